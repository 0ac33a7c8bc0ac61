"""The steps from a table with a row per examinee to `Responses`, in order.

1. Expand --counts, and read the groups and forms.
2. Fit the key, and detect what each column is. `inspect` shows the result of these two steps.
3. Score each scale's items into a matrix, with the raters' severity taken out.
4. Read all else that is known of the examinees.
   Among the columns that are left, look for clusters.
5. For each scale, run the checks and treat the missing responses.

The steps add their warnings and notices to `Journal`, and users read them in this order.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from difscreen.advice import is_unsure
from difscreen.arrays import MISSING, Bytes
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
from difscreen.data.scoring.everyone import score_everyone
from difscreen.data.scoring.fair_scores import with_fair_scores
from difscreen.data.scoring.key_marking import Marked, mark_items
from difscreen.data.scoring.key_placement import PlacedKey, place_key
from difscreen.data.scoring.missing_policies import apply_to_scales
from difscreen.data.scoring.own_total import lost_in_rounding
from difscreen.data.scoring.scale_scores import (
    ScaleScores,
    score_scales,
    unreached_responses,
    with_items,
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
    """The rows that have a group and a form, and what their columns are."""

    table: Table
    groupings: list[Labels]
    forms: Labels | None
    found: Detection
    key: PlacedKey
    marked: dict[Column, Marked]  # the items that the key has scored


def detect_columns(table: Table, files: SideFiles, options: Options, journal: Journal) -> Detected:
    """Take the first two steps. `options` need not name a group."""
    table = examinee_columns.one_row_per_count(table.listed(), options.counts)
    table, groupings, forms = examinee_columns.read_groups_and_forms(table, options, journal)
    # Later steps would count the columns' values one at a time.
    map_in_threads(lambda column: column.counts, table.columns, table.rows)
    key = place_key(table, files, forms, options, journal.warnings)
    stated, cells = _statements(table, key, files, options), CellReader(table.rows, options)
    choice = choose_items(stated, options, cells)
    marked = mark_items(choice.items, key, cells.missing, journal)
    keyed = {item: marks.column for item, marks in marked.items()}
    found = detect(stated, choice, keyed, cells, groupings, forms, options, journal)
    return Detected(table, groupings, forms, found, key, marked)


def _statements(table: Table, key: PlacedKey, files: SideFiles, options: Options) -> Statements:
    """Look up the names in --item-info and --scale. The key may have given the items new ones."""
    info, columns = ItemInfo(), key.table.columns
    if files.item_info:
        known = {column.name: column for column in (*columns, *table.columns)}
        info = read_item_info(files.item_info, list(known.values()))
    if is_dropped := files.is_dropped:
        wordings = {each.name: info.texts.get(each.name, each.wording) for each in columns}
        info = replace(
            info, dropped=[name for name in wordings if is_dropped(name, wordings[name])]
        )
    scales = scale_members(options.scale, columns, info.scales)
    return Statements(key.table, key.right_answers, info, scales, role_columns(table, options))


def score(
    all_rows: Table, files: SideFiles, options: Options, journal: Journal, for_everyone: bool
) -> ResponsesByScale:
    """Return the responses to each scale, which is scored and checked as if it were the whole file.

    `for_everyone` also asks for what --scores needs.
    """
    table, groupings, forms, found, key, marked = detect_columns(all_rows, files, options, journal)
    if error := found.unscored.error if found.unscored else found.fault:
        raise error
    rows = table.rows + sum(journal.dropped.values())
    scales = [
        with_fair_scores(scale, groupings, MissingCodes(options.na))
        for scale in score_scales(found, marked, options, journal)
    ]

    without_items = examinee_columns.read_examinees(table, groupings, forms, options, journal)
    if sittings := without_items.examinees.sitting:
        _check_common_items([scale.scores.matrix for scale in scales], sittings)

    examinees = replace(without_items.examinees, lost_in_rounding=lost_in_rounding(found, scales))
    ends = unreached_responses(scales, key, without_items.examinees.form, options, journal)
    cluster = _unnamed_cluster(found, groupings, scales, options)
    detected = applied.announce(found, scales, cluster, options, journal)
    if cluster:
        numbers = label_numbers(cluster)
        if (is_blank := numbers < 0).any():
            # Each such examinee is a cluster alone. No option says that, as --cluster drops them.
            numbers[is_blank] = numbers.max() + 1 + np.arange(is_blank.sum())
            del detected["cluster"]
        examinees = replace(examinees, cluster=numbers)
    without_items = replace(without_items, examinees=examinees)
    to_check = [
        ScaleToCheck(
            with_items(without_items, scale, files.item_weights), scale, found, forms, options
        )
        for scale in scales
    ]
    repeats = journal.notices if cluster else journal.warnings
    repeats.extend(repeated_ids.check(to_check[0]))
    warnings = [run_checks(scale) for scale in to_check]
    checked = list(map(_with_findings, to_check, warnings))
    del to_check  # with the figures of the checks, whose memory is needed
    analysed = apply_to_scales(checked, options, ends, journal)
    if is_unsure(journal.warnings):  # these concern every scale
        analysed = [replace(each, about=replace(each.about, unsure=True)) for each in analysed]
    journal.warnings.extend(dict.fromkeys(chain.from_iterable(warnings)))
    source = replace(
        journal.as_source(),
        rows=rows,
        key=key.origin if marked else None,
        left_out=[each for each in found.left_out if not cluster or each.column != cluster.name],
        detected=detected,
        cluster=cluster.name if cluster else options.cluster_column,
        missing_responses=sum(scale.n_missing for scale in analysed),
    )
    analysed = [replace(scale, source=source) for scale in analysed]
    everyone = score_everyone(all_rows, analysed, found, files, options) if for_everyone else None
    return ResponsesByScale(analysed, everyone)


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
    found: Detection, groupings: list[Labels], scales: list[ScaleScores], options: Options
) -> Column | None:
    # The copies of one row that --counts makes are different people, however alike they are.
    if options.cluster or options.counts:
        return None
    table, roles = found.stated.table, found.stated.roles
    unused = [each for each in table.columns if each in found.reasons or roles.get(each) == "--id"]
    matrices = [scale.scores.matrix for scale in scales]
    return find_cluster([*unused, *table.spare_columns], groupings, matrices)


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
