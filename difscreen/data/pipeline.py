"""The steps from a table with a row per examinee to `Responses`, in order.

1. Expand --counts, apply --recode, and read the groups and forms.
2. Fit the key to the columns, and choose the items and their scales.
3. Score each scale's items into a matrix.
4. Read all else that is known of the examinees.
5. For each scale, reverse items, run the checks, and treat the missing responses.

The steps add their warnings and notices to `Journal`, and users read them in this order.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from difscreen.arrays import MISSING, Bytes
from difscreen.data.cell_values import MissingCodes
from difscreen.data.checks import run_checks
from difscreen.data.checks.against_the_rest import opposed_items
from difscreen.data.checks.scored_scale import ScoredScale
from difscreen.data.detection.item_plan import ItemPlan, SideFiles, plan_items, recoded
from difscreen.data.layouts.arranging import Arranged
from difscreen.data.responses import Everyone, Responses
from difscreen.data.scoring import examinee_columns
from difscreen.data.scoring.everyone import score_everyone
from difscreen.data.scoring.missing_policies import apply_to_scales
from difscreen.data.scoring.scale_scores import (
    ScaleScores,
    allowed_scores,
    is_among,
    score_scale,
    unreached_responses,
    with_items,
)
from difscreen.data.source import Journal
from difscreen.data.table import Table
from difscreen.errors import DataError, listed
from difscreen.examinees import Labels
from difscreen.machine import map_in_threads
from difscreen.options import Options


class Scored(NamedTuple):
    scales: list[Responses]
    everyone: Everyone | None


def score(
    arranged: Arranged, files: SideFiles, options: Options, journal: Journal, for_everyone: bool
) -> Scored:
    """The responses to each scale, which is scored and checked as if it were the whole file.

    `for_everyone` also asks for what --scores needs.
    """
    options = replace(options, form=options.form or arranged.table.form)
    all_rows = arranged.with_unlisted or arranged
    arranged = examinee_columns.one_row_per_count(arranged, options.counts)
    rows = arranged.table.rows + sum(journal.dropped.values())
    arranged = recoded(arranged, files, options, journal)
    allowed = allowed_scores(options.allow_score)
    arranged, groupings, forms = examinee_columns.read_groups_and_forms(
        arranged, options, allowed, journal
    )
    _count_values_in_threads(arranged.table)

    missing = MissingCodes(options.na)
    plan = plan_items(arranged, files, forms, options, missing, journal)

    scales = [score_scale(name, plan, allowed, missing, journal) for name in plan.scales]

    without_items = examinee_columns.read_examinees(
        arranged, groupings, forms, options, allowed, journal
    )
    if sittings := without_items.examinees.sitting:
        _check_common_items([scale.scores.matrix for scale in scales], sittings)

    checked = []
    ends = unreached_responses(scales, plan, without_items.examinees.form, options, journal)
    for scale in scales:
        responses = with_items(without_items, scale, plan, files.item_weights, options)
        checked.append(_checked(responses, scale, plan, forms, options, journal))
    analysed = apply_to_scales(checked, options, ends, journal)
    source = replace(
        journal.as_source(),
        rows=rows,
        key=plan.key_origin,
        left_out=plan.left_out,
        missing_responses=sum(scale.n_missing for scale in analysed),
    )
    analysed = [replace(scale, source=source) for scale in analysed]
    if not for_everyone:
        return Scored(analysed, None)
    return Scored(analysed, score_everyone(all_rows, analysed, plan, files, options))


def _count_values_in_threads(table: Table) -> None:
    """Fill the columns' caches of frequencies, which later steps would fill one at a time."""
    columns = [column for column in table.columns if column.has_few_texts]
    map_in_threads(lambda column: column.frequencies, columns, table.rows)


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


def _checked(
    responses: Responses,
    scale: ScaleScores,
    plan: ItemPlan,
    forms: Labels | None,
    options: Options,
    journal: Journal,
) -> Responses:
    """Run the checks, and keep the item statistics that they computed on the way."""
    is_reversed = is_among(responses.items, plan.reverse)
    to_check = ScoredScale(
        responses,
        plan.key.table,
        scale.columns,
        scale.marked,
        is_reversed,
        forms,
        options,
        plan.scales,
        plan.guessed,
    )
    coherence = to_check.coherence
    journal.warnings.extend(run_checks(to_check))
    # Where examinees lack much of their form, as in an adaptive test, correlations run low.
    reliability = np.nan if to_check.sparse else coherence.reliability
    opposed = to_check.item_names(np.flatnonzero(opposed_items(to_check)[0]).tolist())
    about = replace(
        responses.about, rest_r=coherence.rest_r, reliability=reliability, opposed=opposed
    )
    return replace(responses, about=about, item_sets=to_check.item_sets)
