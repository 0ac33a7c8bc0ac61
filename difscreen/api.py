"""Reading, screening and writing, as one call."""

import inspect
import os
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import wraps
from typing import TYPE_CHECKING, Any, ParamSpec, Protocol, TypeAlias

from difscreen import options as declared
from difscreen.advice import prefixed
from difscreen.data.in_memory import with_columns
from difscreen.data.loading import Loaded, as_inputs, load
from difscreen.data.opened import watched
from difscreen.data.pipeline import Scored, score
from difscreen.declaration import declarations
from difscreen.errors import DataError, UsageError, not_found
from difscreen.options import Options, OutputOptions
from difscreen.output.destinations import Destinations
from difscreen.output.result import Result
from difscreen.progress import Progress, silent
from difscreen.screening.analysis import analyse
from difscreen.screening.levels import in_level, stacked
from difscreen.screening.plan import make_plan
from difscreen.screening.scores import Scores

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
    purify_on: str | None = None,
    alpha: float = Options.alpha,
    adjust: declared.Adjust = Options.adjust,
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
    return run(data, options, Destinations(**paths), keep_responses=True)


def run(
    data: Any,
    options: Options,
    destinations: Destinations,
    progress: Progress = silent,
    protected: tuple[str, ...] = (),
    keep_responses: bool = False,
) -> Result:
    """Read the data, screen it and write the files. The command line and `screen` both call this.

    `data` is what `screen` takes. `protected` names further files, such as the config file, that
    no output may replace. With `keep_responses` the result has `scores` even if no file does.
    """
    # Whatever can be refused without the data is refused before they are read.
    make_plan(options)
    inputs = as_inputs(data, options.pool)
    input_paths = [source for source in inputs.values() if isinstance(source, str)]
    destinations.check([*input_paths, *options.side_files, *protected])
    with watched() as opened:
        whole, levels = load(inputs, options, progress, destinations.cite_the_input)
    destinations.check(opened)  # reading may have opened files that no option names

    results, errors = {}, {}
    for label in list(levels):
        try:
            # The table is handed over, so that its memory is free once it is scored.
            scored = _scored(
                levels.pop(label), options, keep_responses or bool(destinations.scores)
            )
            results[label] = _screened(scored, label, options, bool(destinations.scores), progress)
        except DataError as error:
            errors[label] = error
    if not results:
        label, failure = next(iter(errors.items()))
        if options.by:
            failure = DataError(
                prefixed(f"No level could be screened; {options.by} {label}: ", failure)
            )
        raise failure
    rescoring = {
        label: scores for result in results.values() for label, scores in result.rescoring.items()
    }
    result = Result.of(stacked(results, errors, whole), rescoring) if options.by else results[""]
    destinations.write(result, progress)
    return result


def _scored(loaded: Loaded, options: Options, for_everyone: bool) -> Scored:
    return score(loaded.arranged, loaded.files, options, loaded.journal, for_everyone)


def _screened(
    scored: Scored, level: str, options: Options, writes_scores: bool, progress: Progress
) -> Result:
    """Screen the whole input, or one level of --by."""
    scales, everyone = scored
    if scales[0].examinees.weights is None:  # weights that only repeat --counts are not used
        options = replace(options, weights=None)
    analysis = analyse(scales, options, progress)
    if options.by:
        analysis = in_level(analysis, level)
    if not everyone:
        return Result.of(analysis, {})
    with_abilities = "lrt" in analysis.groupings[0].plan.tests
    scores = Scores(everyone, scales, frozenset(analysis.flagged_items), options, with_abilities)
    if writes_scores:
        progress("Scoring the examinees", None)
        notices, advice = [*analysis.notices, *scores.notices], [*analysis.advice, *scores.cautions]
        analysis = replace(analysis, notices=notices, advice=advice)
    return Result.of(analysis, {level: scores})
