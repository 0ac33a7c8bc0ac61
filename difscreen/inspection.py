"""`inspect`: what each column of a file is taken for, as a sheet that --item-info reads back."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from difscreen.column_keywords import COLUMN_KEYWORDS, with_columns
from difscreen.data.column import Column
from difscreen.data.detection.sheet import (
    ColumnGuess,
    Proposals,
    likely_groups,
    not_judged,
    propose,
)
from difscreen.data.loading import LayoutNotes, as_inputs, read_and_arrange
from difscreen.data.names import fold
from difscreen.data.opened import watched
from difscreen.data.pipeline import detect_columns
from difscreen.data.scoring.population import read_population
from difscreen.data.scoring.recoding import recoded
from difscreen.data.source import Source
from difscreen.declaration import declarations
from difscreen.errors import UsageError, not_found
from difscreen.options import Options
from difscreen.output.csv_file import table_file
from difscreen.output.files import check_outputs, output_path, write_files
from difscreen.progress import Progress, silent

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Inspection", "inspect"]


@dataclass(frozen=True)
class Inspection:
    """What `inspect` found. It holds no examinee's data."""

    proposals: Proposals
    source: Source

    @property
    def table(self) -> "pd.DataFrame":
        """The sheet, with a row for each column of the input."""
        import pandas as pd

        return pd.DataFrame(_sheet_rows(self.proposals), columns=list(ColumnGuess._fields))

    @property
    def items(self) -> list[str]:
        """The columns that are proposed as items."""
        return [column.item for column in self.proposals.columns if column.use]

    @property
    def groups(self) -> list[str]:
        """The columns that could be groups, the likeliest first."""
        return self.proposals.groups

    @property
    def warnings(self) -> list[str]:
        """Doubts about how the file was read, and what a screening would still refuse."""
        return [*self.source.warnings, *self.proposals.problems]

    def __repr__(self) -> str:
        return "\n".join([self.table.to_string(index=False), *self.warnings])


def inspect(
    data: Any, group: Any = None, *, output: str | os.PathLike[str] | None = None, **options: Any
) -> Inspection:
    """Say what each column is taken for and why, and propose scales, reversals and scores.

    Nothing is printed. It needs no group, and works on most data that `screen` would refuse.

    Parameters
    ----------
    data
        A file, a matrix or a frame, as for `screen`.
    group
        As for `screen`, if you know it.
    output
        Write the sheet here, as CSV or .xlsx. Edit it, and give it to `screen` as `item_info`.
    **options
        The keywords of `screen`, but for its outputs. Those that say how to read the data
        matter here, such as `sheet`, `long` or `na`.

    Returns
    -------
    Inspection
        With the sheet as the DataFrame `table`, the `items`, the possible `groups`, and `warnings`.

    Examples
    --------
    >>> inspect("sample_data/questionnaire.csv").groups
    ['age']
    """
    data, options = with_columns(data, dict.fromkeys(COLUMN_KEYWORDS) | options | {"group": group})
    return run(data, reading_options(options), None if output is None else os.fspath(output))


def reading_options(keywords: Mapping[str, Any]) -> Options:
    """Check the options of `inspect`, among which the group may be lacking."""
    known = declarations(Options)
    for name in keywords:
        if name not in known:
            raise UsageError(not_found(f"inspect has no option '{name}'", name, known))
    if keywords.get("group"):
        return Options.from_keywords(keywords)
    return replace(Options.from_keywords({**keywords, "group": "none"}), group=())


def run(
    data: Any,
    options: Options,
    output: str | None,
    progress: Progress = silent,
) -> Inspection:
    """Read and judge the data, and write the sheet to `output` if there is one."""
    inputs = as_inputs(data, options.pool)
    outputs = [] if output is None else [output_path(output)]
    input_paths = [part for part in inputs.values() if isinstance(part, str)]
    check_outputs(outputs, [*input_paths, *options.side_files])

    notes = LayoutNotes()
    with watched() as opened:
        loaded = read_and_arrange(inputs, options, progress, False, notes)
    table, files, journal, as_read, roster = loaded
    check_outputs(outputs, opened)
    # Of a roster or a long file, the table has only the columns that options name.
    not_in_long: list[Column] = []
    if options.long and notes.as_read:
        in_long = set(map(fold, options.long))
        not_in_long = [each for each in notes.as_read.columns if fold(each.name) not in in_long]
    if notes.problem:
        proposals = not_judged(table, options, notes.problem)
    else:
        everyone = read_population(recoded(table, files, options, journal), options, journal)
        found = detect_columns(everyone, files, options, journal).found
        before = [*not_in_long, *(each for each in as_read.columns if not each.fault)]
        proposals = propose(found, before, files.item_info, options)
    elsewhere = [*(roster.columns if roster else ()), *not_in_long]
    groups = dict.fromkeys([*likely_groups(elsewhere, options), *proposals.groups])
    proposals = replace(proposals, groups=list(groups))
    sheet = partial(table_file, "Columns", ColumnGuess._fields, _sheet_rows(proposals))
    journal.warnings.extend(write_files({path: sheet(path) for path in outputs}))
    return Inspection(proposals, journal.as_source())


def _sheet_rows(proposals: Proposals) -> list[list[str]]:
    rows = []
    for item, use, scale, reverse, recode, why, values in proposals.columns:
        rows.append(
            [item, "yes" if use else "no", scale, "yes" if reverse else "", recode, why, values]
        )
    return rows
