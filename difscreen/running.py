"""Reading, screening and writing, as one call."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from difscreen.advice import prefixed
from difscreen.data.loading import Loaded, as_inputs, load
from difscreen.data.opened import watched
from difscreen.data.pipeline import ResponsesByScale, score
from difscreen.data.source import Source
from difscreen.errors import DataError
from difscreen.options import Options
from difscreen.output.decision_files import (
    Carried,
    DecisionFile,
    carried_into,
    is_among,
    joined_decisions,
    read_files,
    read_replaced,
)
from difscreen.output.destinations import Destinations
from difscreen.output.label_census import Census, has_code_names
from difscreen.output.result import Result
from difscreen.output.wording import committee
from difscreen.progress import Progress, silent
from difscreen.screening.analysis import analyse
from difscreen.screening.decisions import Decisions, item_key
from difscreen.screening.levels import in_level, stacked
from difscreen.screening.plan import make_plan
from difscreen.screening.review import refuse_dropped_sets, with_decisions
from difscreen.screening.scores import Scores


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
    files = read_files(options, destinations.paths, destinations.workbooks)
    for path in destinations.workbooks:
        if not is_among(path, options.decisions):
            read_replaced(path, options)  # for its errors, such as a misspelt decision
    with watched() as opened:
        whole, levels = load(inputs, options, progress, destinations.are_passed_around)
    destinations.check(opened)  # reading may have opened files that no option names
    decisions = joined_decisions(files, _wordings(levels))

    census = _census(levels if destinations.are_passed_around else {}, options)

    results, errors, writes_scores = {}, {}, bool(destinations.scores)
    for_everyone = keep_responses or writes_scores or options.cut_score is not None
    for label in list(levels):
        try:
            # The table is handed over, so that its memory is free once it is scored.
            scored = _scored(levels.pop(label), label, options, decisions, for_everyone)
            if destinations.are_passed_around:
                census.count_examinees(scored.scales[0].examinees, label)
            results[label] = _screened(scored, label, options, decisions, writes_scores, progress)
        except DataError as error:
            if not options.by:
                raise
            errors[label] = error
    result = _joined(results, errors, whole) if options.by else results[""]
    if files:
        refuse_dropped_sets(result)
        hashes = {"decisions": ",".join(file.sha256 for file in files)}
        source = replace(result.source, side_files=result.source.side_files | hashes)
        result = replace(result, source=source)

    carried = {
        path: carried_into(path, files, decisions.wordings, options)
        for path in destinations.workbooks
    }
    result = replace(result, notices=[*result.notices, *_committee_notices(result, files, carried)])
    copies = destinations.write(result, census, progress, carried)
    return replace(result, notices=[*result.notices, *copies])


def as_first_given(options: Options, data: Any) -> Options:
    """Return the settings of a run record with the rare labels that it hid, from the same data."""
    if not has_code_names(options):
        return options
    _, levels = load(as_inputs(data, options.pool), replace(options, recode=()))
    return _census(levels, options).restored()


def _census(levels: Mapping[str, Loaded], options: Options) -> Census:
    census = Census(options)
    for loaded in levels.values():
        census.count_table(loaded.as_read)
    return census


def _wordings(levels: Mapping[str, Loaded]) -> list[str]:
    """Return the wording of each item, from --item-info or else from the export."""
    texts: dict[str, str] = {}
    for loaded in levels.values():
        texts |= {item_key(each.name): each.wording for each in loaded.table.columns}
        info = loaded.files.item_info.rows if loaded.files.item_info else ()
        texts |= {item_key(row.name): row.cells["text"] for row in info if "text" in row.cells}
    return list(texts.values())


def _committee_notices(
    result: Result, files: Sequence[DecisionFile], carried: Mapping[str, Carried]
) -> list[str]:
    """Tell of each decision that the result does not follow, although someone wrote it."""
    notices = [notice for file in files for notice in file.notices]
    for path, (held, earlier) in carried.items():
        is_named = is_among(path, result.options.decisions)
        notices += earlier.notices
        notices += committee.overruled(result, held)
        notices += committee.not_applied(result, held, path, is_named)
    if not carried:
        notices += committee.overruled(result, result.decisions)
    return list(dict.fromkeys(notices))


def _joined(results: dict[str, Result], errors: dict[str, DataError], whole: Source) -> Result:
    """Stack the levels of --by."""
    if not results:
        label, error = next(iter(errors.items()))
        raise DataError(prefixed(f"No level could be screened; {label}: ", error))
    rescoring = {label: each.rescoring[label] for label, each in results.items() if each.rescoring}
    return Result.of(stacked(results, errors, whole), rescoring)


def _scored(
    loaded: Loaded, level: str, options: Options, decisions: Decisions, for_everyone: bool
) -> ResponsesByScale:
    files = loaded.files._replace(
        is_dropped=lambda item, wording: decisions.about(item, wording).drops(level)
    )
    return score(loaded.table, files, options, loaded.journal, for_everyone)


def _screened(
    scored: ResponsesByScale,
    level: str,
    options: Options,
    decisions: Decisions,
    writes_scores: bool,
    progress: Progress,
) -> Result:
    """Screen the whole input, or one level of --by."""
    scales, everyone = scored
    analysis = analyse(scales, options, progress)
    if options.by:
        analysis = in_level(analysis, level)
    if options.decisions:
        analysis = with_decisions(analysis, decisions)
    if not everyone:
        return Result.of(analysis, {})
    with_abilities = "lrt" in analysis.groupings[0].plan.tests
    firm = frozenset(analysis.items_to_review(firm=True))
    scores = Scores(everyone, scales, firm, options, with_abilities)
    analysis = replace(analysis, changes_of_side=scores.changes_of_side)
    if writes_scores:
        progress("Scoring the examinees", None)
        analysis = replace(analysis, notices=[*analysis.notices, *scores.notices])
    return Result.of(analysis, {level: scores})
