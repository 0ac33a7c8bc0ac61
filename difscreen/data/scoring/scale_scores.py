"""Scoring one scale's columns, and joining the scores to the examinees."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Integers, Mask
from difscreen.data.cell_values import MissingCodes
from difscreen.data.column import Column
from difscreen.data.detection import Detection
from difscreen.data.detection.cells import ItemScores
from difscreen.data.detection.given.item_info import read_item_weights
from difscreen.data.detection.given.scale_members import check_length, fewest_items
from difscreen.data.detection.given.statements import treatment_of
from difscreen.data.responses import AboutItems, Responses
from difscreen.data.scoring.key_marking import Marked
from difscreen.data.scoring.key_placement import PlacedKey
from difscreen.data.scoring.missing_policies import treats_ends_apart
from difscreen.data.scoring.not_reached import Presentation, not_reached_in_scales
from difscreen.data.scoring.reversing import reverse_items
from difscreen.data.scoring.score_matrix import Scores, score_matrix
from difscreen.data.source import Journal
from difscreen.data.table import SideFile
from difscreen.options import Options


class ScaleScores(NamedTuple):
    """One scale's scores, with the user's word on its items. The masks are `[item]`."""

    name: str
    columns: list[Column]  # one for each item, as it was before any key
    scores: Scores
    marked: dict[int, Marked]  # by item, where a key scored it
    reverse: Mask
    anchor: Mask
    about: AboutItems


def score_scales(
    found: Detection, marked: Mapping[Column, Marked], options: Options, journal: Journal
) -> list[ScaleScores]:
    """Score each scale as `found` says, and reverse the items that are worded in reverse."""
    missing, info = MissingCodes(options.na), found.stated.info
    treatment = treatment_of(found.nameable if options.by else found.items, info, options)
    treatment = treatment._replace(reverse={*treatment.reverse, *found.applied.reverse})
    if found.applied.scale_of:
        journal.changes.append(f"divided the items into {len(found.scales)} scales")
    if reversed_items := [item.name for item in found.items if item.name in treatment.reverse]:
        journal.changes.append("reversed " + ", ".join(reversed_items))
    scales = []
    for name, columns in found.scales.items():
        names = [column.name for column in columns]
        reverse, pretest, anchor, dropped = (np.isin(names, list(chosen)) for chosen in treatment)
        check_length(name, np.compress(~pretest, names).tolist(), fewest_items(options))
        items = [
            ItemScores.of(column, missing, found.imputed.get(column.name))
            for column in found.scores_of(columns)
        ]
        scores = score_matrix(items, found.stated.table.rows, journal.notices)
        reverse_items(scores.matrix, reverse)
        texts = {column.name: info.texts.get(column.name, column.wording) for column in columns}
        about = AboutItems(
            texts={item: text for item, text in texts.items() if text},
            bundles=[info.bundles.get(item, "") for item in names],
            pretest=np.compress(pretest, names).tolist(),
            dropped=np.compress(dropped, names).tolist(),
            details=info.details,
            reversed=np.compress(reverse, names).tolist(),
            sets=found.applied.sets.get(name, {}),
            is_questionnaire=found.structure.is_questionnaire,
        )
        keyed = {at: marked[each] for at, each in enumerate(columns) if each in marked}
        scales.append(ScaleScores(name, columns, scores, keyed, reverse, anchor, about))
    return scales


def unreached_responses(
    scales: Sequence[ScaleScores],
    key: PlacedKey,
    form: Integers | None,
    options: Options,
    journal: Journal,
) -> Sequence[Mask | None]:
    """For each scale, the responses that were not reached, if they have a policy of their own."""
    if not treats_ends_apart(options):
        return [None] * len(scales)
    items = {column for scale in scales for column in scale.columns}
    columns = [column for column in key.table.columns if column in items]
    order = Presentation(columns, key.item_orders([column.name for column in columns], form))
    scored = [(scale.columns, scale.scores.matrix) for scale in scales]
    return not_reached_in_scales(scored, form, order, journal.notices)


def with_items(without_items: Responses, scale: ScaleScores, weights: SideFile | None) -> Responses:
    """Join one scale's scores to the examinees. `weights` is the file of --item-weights."""
    items, scores = [column.name for column in scale.columns], scale.scores
    return replace(
        without_items,
        scale=scale.name,
        items=items,
        scores=scores.matrix,
        lowest=scores.lowest,
        step=scores.step,
        rounded_off={
            item: -lost if scale.reverse[item] else lost
            for item, lost in scores.rounded_off.items()
        },
        anchor=scale.anchor if scale.anchor.any() else None,
        item_weights=read_item_weights(weights, items) if weights else None,
        choices={item: marked.choices for item, marked in scale.marked.items() if marked.choices},
        about=scale.about,
    )
