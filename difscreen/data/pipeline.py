"""The steps from a table with a row per examinee to `Responses`, in order.

1. Expand --counts, and read the groups and forms.
2. Fit the key, and detect what each column is. `inspect` shows the result of these two steps.
3. Score each scale, once, for every row that holds responses.
4. Read all else that is known of those who are analysed, and look for clusters.
5. For each scale, run the checks and treat the missing responses.

The steps add their warnings and notices to `Journal`, and users read them in this order.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from difscreen.advice import is_unsure
from difscreen.arrays import MISSING, Bytes, Integers, Mask, columns_at
from difscreen.data.cell_values import MissingCodes
from difscreen.data.checks import applied, repeated_ids, run_checks
from difscreen.data.checks.scale_to_check import ScaleToCheck
from difscreen.data.column import Column
from difscreen.data.detection import Detection, detect
from difscreen.data.detection.cells import CellReader
from difscreen.data.detection.choice import choose_items
from difscreen.data.detection.clusters import find_cluster
from difscreen.data.detection.given.item_info import ItemInfo, read_item_info
from difscreen.data.detection.given.roles import role_columns
from difscreen.data.detection.given.scale_members import scale_members
from difscreen.data.detection.given.statements import Statements
from difscreen.data.layouts.id_scope import label_numbers
from difscreen.data.responses import Everyone, Responses
from difscreen.data.scoring import examinee_columns
from difscreen.data.scoring.examinee_columns import read_examinees
from difscreen.data.scoring.key_marking import Marked, mark_items
from difscreen.data.scoring.key_placement import PlacedKey, place_key
from difscreen.data.scoring.missing_policies import apply_to_scales
from difscreen.data.scoring.not_reached import not_reached
from difscreen.data.scoring.own_total import lost_in_rounding
from difscreen.data.scoring.population import Population, described_rows, read_population
from difscreen.data.scoring.scale_scores import (
    ScalePlan,
    can_be_scored,
    of_the_analysed,
    plan_scales,
    scored,
)
from difscreen.data.scoring.side_files import SideFiles
from difscreen.data.source import Journal
from difscreen.data.table import Table
from difscreen.errors import DataError, listed
from difscreen.examinees import Labels
from difscreen.machine import map_in_threads
from difscreen.options import Options


class ResponsesByScale(NamedTuple):
    """What `score` hands to a screening."""

    scales: list[Responses]
    everyone: Everyone | None


class Detected(NamedTuple):
    """What the columns are, as the analysed rows show."""

    found: Detection
    key: PlacedKey
    marked: dict[Column, Marked]  # the items that the key scores
    keyed: Population  # all who could be scored, with a column for each item of the key
    analysed: Population


def detect_columns(
    everyone: Population, files: SideFiles, options: Options, journal: Journal
) -> Detected:
    """Take the second step. `options` need not name a group."""
    table = everyone.table
    keyed, key = place_key(everyone.on_analysed_forms(), files, options, journal.warnings)
    analysed = keyed.take(keyed.is_analysed)
    # Later steps would count the columns' values one at a time.
    map_in_threads(lambda column: column.counts, analysed.table.columns, table.rows)
    stated = _statements(analysed.table, table, key, files, options)
    cells = CellReader(analysed.table.rows, options)
    choice = choose_items(stated, options, cells)
    marked = mark_items(choice.items, key, analysed.variant, cells.missing, journal)
    scores = {item: marked[item].scores(item, analysed.variant, cells.missing) for item in marked}
    found = detect(
        stated, choice, scores, cells, analysed.groupings, analysed.forms, options, journal
    )
    return Detected(found, key, marked, keyed, analysed)


def _statements(
    table: Table, before_key: Table, key: PlacedKey, files: SideFiles, options: Options
) -> Statements:
    """Look up the names in --item-info and --scale. The key may have given the items new ones."""
    info, columns = ItemInfo(), table.columns
    if files.item_info:
        known = {column.name: column for column in (*columns, *before_key.columns)}
        info = read_item_info(files.item_info, list(known.values()))
    if is_dropped := files.is_dropped:
        wordings = {each.name: info.texts.get(each.name, each.wording) for each in columns}
        info = replace(
            info, dropped=[name for name in wordings if is_dropped(name, wordings[name])]
        )
    scales = scale_members(options.scale, columns, info.scales)
    return Statements(table, key.right_answers, info, scales, role_columns(table, options))


def score(
    table: Table, files: SideFiles, options: Options, journal: Journal, for_everyone: bool
) -> ResponsesByScale:
    """Return the responses to each scale, which is scored and checked as if it were the whole file.

    `for_everyone` also asks for what --scores needs.
    """
    everyone, missing = read_population(table, options, journal), MissingCodes(options.na)
    detected = detect_columns(everyone, files, options, journal)
    found = detected.found
    if error := found.unscored.error if found.unscored else found.fault:
        raise error
    plans = plan_scales(found, detected.marked, options, journal)
    population = detected.keyed.take(can_be_scored(detected.keyed, plans, missing))
    scales = [scored(plan, population, found, missing) for plan in plans]
    examinees = replace(
        scales[0].examinees, lost_in_rounding=lost_in_rounding(found, scales, population)
    )
    scales = [replace(scale, examinees=examinees) for scale in scales]
    ends: Sequence[Mask | None] = [None] * len(scales)
    if options.not_reached not in (None, options.missing):
        ends = not_reached(scales, population, detected.key, journal.notices)

    rows = slice(None) if population.is_analysed.all() else np.flatnonzero(population.is_analysed)
    analysed = _analysed(scales, plans, ends, rows, detected, files, options, journal)
    if not for_everyone:
        return ResponsesByScale(analysed, None)
    scales = (
        analysed if isinstance(rows, slice) else apply_to_scales(scales, options, ends, Journal())
    )
    in_input, places = described_rows(table, everyone, options), np.arange(len(examinees))
    return ResponsesByScale(analysed, Everyone(in_input, scales, population.position, places[rows]))


def _analysed(
    scales: Sequence[Responses],
    plans: Sequence[ScalePlan],
    ends: Sequence[Mask | None],
    rows: Integers | slice,
    detected: Detected,
    files: SideFiles,
    options: Options,
    journal: Journal,
) -> list[Responses]:
    """Take the last two steps, for the analysed `rows`. `ends` are the responses not reached."""
    found, population = detected.found, detected.analysed
    n_rows = population.table.rows + sum(journal.dropped.values())
    known = scales[0].examinees.take(rows)
    without_items = read_examinees(population.table, population.groupings, known, options, journal)
    scales = [
        of_the_analysed(scale, plan, rows, without_items, files.item_weights)
        for scale, plan in zip(scales, plans, strict=True)
    ]
    if known.sitting:
        _check_common_items([scale.scores for scale in scales], known.sitting)

    cluster = _unnamed_cluster(found, population.groupings, scales, options)
    applied_options = applied.announce(found, scales, cluster, options, journal)
    if cluster:
        numbers = label_numbers(cluster)
        if (is_blank := numbers < 0).any():
            # Each such examinee is a cluster alone. No option says that, as --cluster drops them.
            numbers[is_blank] = numbers.max() + 1 + np.arange(is_blank.sum())
            del applied_options["cluster"]
        examinees = replace(without_items.examinees, cluster=numbers)
        scales = [replace(scale, examinees=examinees) for scale in scales]
    to_check = [
        ScaleToCheck(scale, plan, found, population.forms, options)
        for scale, plan in zip(scales, plans, strict=True)
    ]
    repeats = journal.notices if cluster else journal.warnings
    repeats.extend(repeated_ids.check(to_check[0]))
    warnings = [run_checks(scale) for scale in to_check]
    checked = list(map(_with_findings, to_check, warnings))
    del to_check  # with the figures of the checks, whose memory is needed
    ends = [None if each is None else columns_at(each, rows) for each in ends]
    analysed = apply_to_scales(checked, options, ends, journal)
    if is_unsure(journal.warnings):  # these concern every scale
        analysed = [replace(each, about=replace(each.about, unsure=True)) for each in analysed]
    journal.warnings.extend(dict.fromkeys(chain.from_iterable(warnings)))
    source = replace(
        journal.as_source(),
        rows=n_rows,
        key=detected.key.origin if detected.marked else None,
        left_out=[each for each in found.left_out if not cluster or each.column != cluster.name],
        detected=applied_options,
        cluster=cluster.name if cluster else options.cluster_column,
        missing_responses=sum(scale.n_missing for scale in analysed),
    )
    return [replace(scale, source=source) for scale in analysed]


def _check_common_items(matrices: Sequence[Bytes], sittings: Labels) -> None:
    """Refuse a sitting that shares no item with another. Each scale has one score matrix."""
    items_given = []
    for code in range(len(sittings.labels)):
        members = sittings.codes == code
        given = [(scores[:, members] != MISSING).any(1) for scores in matrices]
        items_given.append(np.concatenate(given))
    if isolated := examinee_columns.isolated_sittings(sittings.labels, np.array(items_given)):
        raise DataError(
            f"Sitting {listed(isolated)} has no item in common with another, so there is nothing "
            "to pool; items are matched by name, so name them alike, or screen the files without "
            "--pool."
        )


def _unnamed_cluster(
    found: Detection, groupings: list[Labels], scales: list[Responses], options: Options
) -> Column | None:
    # The copies of one row that --counts makes are different people, however alike they are.
    if options.cluster or options.counts:
        return None
    table, roles = found.stated.table, found.stated.roles
    unused = [each for each in table.columns if each in found.reasons or roles.get(each) == "--id"]
    return find_cluster(
        [*unused, *table.spare_columns], groupings, [each.scores for each in scales]
    )


def _with_findings(scale: ScaleToCheck, warnings: list[str]) -> Responses:
    """Keep what the checks found, and the item statistics that they computed on the way."""
    about = replace(
        scale.responses.about,
        rest_r=scale.coherence.rest_r,
        # Where examinees lack much of their form, as in an adaptive test, correlations run low.
        reliability=np.nan if scale.sparse else scale.coherence.reliability,
        opposed=scale.item_names(np.flatnonzero(scale.opposed)),
        unsure=is_unsure(warnings),
    )
    return replace(scale.responses, about=about)
