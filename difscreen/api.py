"""Reading, screening and writing, as one call."""

import os
from typing import TYPE_CHECKING, Any

from difscreen.data.loading import load
from difscreen.options import Options
from difscreen.output.destinations import Destinations
from difscreen.progress import Progress, silent
from difscreen.screening.analysis import analyse
from difscreen.screening.result import Result
from difscreen.screening.rules import make_plan

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Result", "run", "screen"]

FilePath = str | os.PathLike[str]


def screen(
    data: "pd.DataFrame | FilePath",
    group: str | list[str] | tuple[str, ...],
    *,
    output: FilePath | None = None,
    all_items: FilePath | None = None,
    json: FilePath | None = None,
    report: FilePath | None = None,
    **options: Any,
) -> Result:
    """Screen every item of an exam for differential item functioning.

    `data` is a DataFrame or a file with one row per examinee, and `group` names its grouping
    column or columns. The keywords are the options of ``difscreen screen``, with underscores:
    ``screen(frame, "gender", reference="M", tests=["mh", "logistic"], min_group=50)``.

    Nothing is printed, and a file is written only where `output`, `all_items`, `json` or `report`
    names one. The result has the DataFrames `table` and `flagged`, the `purification` history and
    the `warnings`. Bad data raise `DataError`, and bad options `UsageError`.
    """
    settings = Options.from_keywords({"group": group, **options})
    paths = (
        None if path is None else os.fspath(path) for path in (output, all_items, json, report)
    )
    return run(data, settings, Destinations(*paths))


def run(
    data: Any,
    options: Options,
    destinations: Destinations,
    progress: Progress = silent,
    protected: tuple[str, ...] = (),
) -> Result:
    """`protected` names further inputs, which no output may replace."""
    # Whatever can be refused without the data is refused before they are read.
    make_plan(options)
    own = os.fspath(data) if isinstance(data, str | os.PathLike) else None
    destinations.check([*filter(None, (own, options.key, options.item_weights)), *protected])
    hashed = bool(destinations.json or destinations.report)
    result = analyse(load(data, options, progress, hashed), options, progress)
    destinations.write(result, progress)
    return result
