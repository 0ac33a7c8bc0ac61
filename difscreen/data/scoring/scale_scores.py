"""Scoring one scale's columns by the plan, and joining the scores to the examinees."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Integers, Mask
from difscreen.data.cell_values import MissingCodes, number
from difscreen.data.column import Column
from difscreen.data.detection.given.item_info import (
    read_item_weights,
)
from difscreen.data.detection.given.key_marking import Marked, mark
from difscreen.data.detection.given.key_placement import PlacedKey
from difscreen.data.detection.given.scale_members import check_length
from difscreen.data.detection.item_columns import (
    fewest_items,
)
from difscreen.data.detection.item_plan import (
    ItemPlan,
)
from difscreen.data.responses import AboutItems, Responses
from difscreen.data.scoring.missing_policies import treats_ends_apart
from difscreen.data.scoring.not_reached import Presentation, not_reached_in_scales
from difscreen.data.scoring.reversing import reverse_items
from difscreen.data.scoring.score_matrix import Scores, score_matrix
from difscreen.data.source import Journal
from difscreen.data.table import SideFile
from difscreen.errors import UsageError
from difscreen.options import Options


class ScaleScores(NamedTuple):
    name: str
    columns: list[Column]  # one for each item, as it was before any key
    scores: Scores
    marked: dict[int, Marked]  # by item, where a key scored it


def allowed_scores(texts: Sequence[str]) -> set[float]:
    """The values of --allow-score: real scores, although they look like missing codes or slips."""
    allowed = set()
    for text in texts:
        value = number(text.strip())
        if value is None:
            raise UsageError(f"--allow-score takes a number, not '{text}'.")
        allowed.add(value)
    return allowed


def score_scale(
    name: str, plan: ItemPlan, allowed: Collection[float], missing: MissingCodes, journal: Journal
) -> ScaleScores:
    columns = plan.scales[name]
    marked = mark_keyed_items(columns, plan.key, missing, journal)
    score_columns = [
        marked[item].column if item in marked else column for item, column in enumerate(columns)
    ]
    keyed = {score_columns[item] for item in marked}
    scores = score_matrix(score_columns, keyed, plan.key.table.rows, missing, allowed, journal)
    return ScaleScores(name, columns, scores, marked)


def mark_keyed_items(
    columns: Sequence[Column], key: PlacedKey, missing: MissingCodes, journal: Journal
) -> dict[int, Marked]:
    """Score the answers to each item that has a key. The result is by position in `columns`."""
    marked = {}
    # `mark` warns only while this list is empty, so that a scale draws one such warning at most.
    warnings: list[str] = []
    states_points = False
    for item, column in enumerate(columns):
        if column.name not in key.entries:
            continue
        entries = key.entries[column.name]
        marked[item] = mark(column, entries, key.variant, key.variant_names, missing, warnings)
        states_points |= any(entry.points != 1 for entry in entries if entry)
    journal.warnings.extend(warnings)
    change = "gave each right answer the points that the key states"
    if states_points and change not in journal.changes:
        journal.changes.append(change)
    return marked


def unreached_responses(
    scales: Sequence[ScaleScores],
    plan: ItemPlan,
    form: Integers | None,
    options: Options,
    journal: Journal,
) -> Sequence[Mask | None]:
    """For each scale, the responses that were not reached, if they have a policy of their own."""
    if not treats_ends_apart(options):
        return [None] * len(scales)
    items = {column for scale in scales for column in scale.columns}
    columns = [column for column in plan.key.table.columns if column in items]
    order = Presentation(columns, plan.key.item_orders([column.name for column in columns], form))
    scored = [(scale.columns, scale.scores.matrix) for scale in scales]
    return not_reached_in_scales(scored, form, order, journal.notices)


def with_items(
    without_items: Responses,
    scale: ScaleScores,
    plan: ItemPlan,
    weights_file: SideFile | None,
    options: Options,
) -> Responses:
    """Join one scale's scores to the examinees. Items are reversed in the scale's own matrix."""
    items = [column.name for column in scale.columns]
    scored_items = [item for item in items if item not in plan.pretest]
    check_length(scale.name, scored_items, fewest_items(options))
    reverse_items(scale.scores.matrix, is_among(items, plan.reverse))
    anchor = is_among(items, plan.anchor)
    return replace(
        without_items,
        scale=scale.name,
        items=items,
        scores=scale.scores.matrix,
        lowest=scale.scores.lowest,
        step=scale.scores.step,
        rounded_off={
            item: -lost if items[item] in plan.reverse else lost
            for item, lost in scale.scores.rounded_off.items()
        },
        anchor=anchor if anchor.any() else None,
        item_weights=read_item_weights(weights_file, items) if weights_file else None,
        choices={item: marked.choices for item, marked in scale.marked.items() if marked.choices},
        about=_about_items(scale.columns, plan),
    )


def _about_items(columns: Sequence[Column], plan: ItemPlan) -> AboutItems:
    texts = {}
    for column in columns:
        if text := plan.info.texts.get(column.name, column.wording):
            texts[column.name] = text
    return AboutItems(
        texts=texts,
        bundles=[plan.info.bundles.get(column.name, "") for column in columns],
        pretest=[column.name for column in columns if column.name in plan.pretest],
    )


def is_among(items: Sequence[str], chosen: Collection[str]) -> Mask:
    return np.array([item in chosen for item in items])
