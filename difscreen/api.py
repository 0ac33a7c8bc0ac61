"""`screen`, with a keyword for each option."""

import inspect
import os
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from typing import TYPE_CHECKING, Any, ParamSpec, Protocol, TypeAlias

from threadpoolctl import threadpool_limits

from difscreen import options as declared
from difscreen.column_keywords import with_columns
from difscreen.declaration import declarations
from difscreen.errors import UsageError, not_found
from difscreen.options import Options, OutputOptions
from difscreen.output.destinations import Destinations
from difscreen.output.result import Result
from difscreen.running import as_first_given, run

if TYPE_CHECKING:
    import pandas as pd

    from difscreen.arrays import Array
    from difscreen.inspection import Inspection

    class ArrowStream(Protocol):
        def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...

    Data: TypeAlias = pd.DataFrame | Array | ArrowStream | str | os.PathLike[str]

__all__ = ["Result", "run", "screen"]

FilePath = str | os.PathLike[str]
Label = str | float
Names = str | Iterable[str]
Labels = Label | Iterable[Label]
_Keywords = ParamSpec("_Keywords")
_DESCRIPTION_WIDTH = 84  # with its indent, a line of the docstring then has 88 characters


def _declared_keywords(function: Callable[_Keywords, Result]) -> Callable[_Keywords, Result]:
    """Tie a function's keywords to the options that `options.py` declares.

    A misspelt keyword gets a `UsageError` with a hint, and each option's description takes the
    place of `{keywords}` in the docstring.
    """
    known = declarations(Options) | declarations(OutputOptions)

    @wraps(function)
    def checked(*arguments: _Keywords.args, **keywords: _Keywords.kwargs) -> Result:
        for name in keywords:
            if name != "data" and name not in known:
                raise UsageError(not_found(f"There is no option '{name}'", name, known))
        return function(*arguments, **keywords)

    entries = []
    for name, declaration in known.items():
        description = textwrap.fill(declaration.description, _DESCRIPTION_WIDTH)
        entries.append(f"{name}\n{textwrap.indent(description, '    ')}")
    checked.__doc__ = (inspect.getdoc(function) or "").replace("{keywords}", "\n".join(entries))
    return checked


@_declared_keywords
def screen(
    data: "Data | Sequence[Data] | Mapping[str, Data]",
    group: str | Iterable[Any] | None = None,
    *,
    continuous: str | Iterable[Any] | None = None,
    reference: Labels | Mapping[str, Label] | None = None,
    focal: Labels | Mapping[str, Labels] | None = None,
    against: declared.Against = Options.against,
    by: str | None = None,
    min_group: int = Options.min_group,
    min_answers: int | None = None,
    items: Names | None = None,
    exclude: Names | None = None,
    pretest: Names | None = None,
    scale: Names | Mapping[str, Names] | None = None,
    item_info: "FilePath | pd.DataFrame | Inspection | None" = None,
    key: FilePath | None = None,
    key_sheet: str | int | None = None,
    recode: Names | None = None,
    reverse: Names | None = None,
    na: Labels | None = None,
    allow_score: Labels | None = None,
    missing: declared.Missing = Options.missing,
    not_reached: declared.NotReached | None = None,
    weights: str | None = None,
    counts: str | None = None,
    form: str | None = None,
    cluster: str | None = None,
    id: str | None = None,
    roster: FilePath | None = None,
    attempt: declared.Attempt | None = None,
    pool: bool = Options.pool,
    responses: str | None = None,
    long: Names | None = None,
    rater: Names | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    no_header: bool = Options.no_header,
    sheet: str | int | None = None,
    columns: Names | None = None,
    skip: int = Options.skip,
    match: declared.Match = Options.match,
    match_column: str | None = None,
    control: Names | None = None,
    bins: int | None = None,
    binning: declared.Binning = Options.binning,
    item_weights: FilePath | None = None,
    anchor: Names | None = None,
    purify: declared.Purify = Options.purify,
    tests: Names | None = None,
    irt_model: declared.IrtModel = Options.irt_model,
    flag_on: Names | None = None,
    purify_on: Names | None = None,
    alpha: float = Options.alpha,
    adjust: declared.Adjust = Options.adjust,
    decisions: "FilePath | pd.DataFrame | Sequence[FilePath | pd.DataFrame] | None" = None,
    cut_score: float | None = None,
    output: FilePath | None = None,
    all_items: FilePath | None = None,
    json: FilePath | None = None,
    report: FilePath | None = None,
    impact: FilePath | None = None,
    scores: FilePath | None = None,
    class_counts: FilePath | None = None,
) -> Result:
    """Screen every item of an exam for differential item functioning.

    The keywords are the options of ``difscreen screen``, with underscores; one that repeats takes
    a value or a list. Nothing is printed, and only the files that are named are written.

    Parameters
    ----------
    data
        A file, a matrix, or a frame from pandas, polars or pyarrow, with one row per examinee.
        Beside one in memory, `group` may be an array or a Series. With ``pool=True``, a list of
        them, or a dict from each sitting's name to its data.
    {keywords}

    Returns
    -------
    Result
        With the DataFrames `table`, `flagged`, `impact` and `scores`, `plot()`, and the `warnings`.

    Raises
    ------
    DataError, UsageError, OutputError
        For bad data, bad options, and a file that cannot be written.

    Examples
    --------
    >>> result = screen("sample_data/exam.csv", "gender", tests=["mh", "logistic"])
    >>> result.flagged_items
    ['Q07', 'Q18']
    """
    # No variable is set before this line, so `locals()` holds just the arguments.
    data, arguments = with_columns(data, locals())
    options = Options.from_keywords({name: arguments[name] for name in declarations(Options)})
    paths = {
        name: os.fspath(arguments[name])
        for name in declarations(OutputOptions)
        if arguments[name] is not None
    }
    # As in the command. More threads add in another order, which a model's fit can magnify.
    with threadpool_limits(1, "blas"):
        return run(data, as_first_given(options, data), Destinations(**paths), keep_responses=True)
