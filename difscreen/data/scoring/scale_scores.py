"""The plan for each scale, and applying it to all who can be scored."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Integers, Mask, columns_at
from difscreen.data.cell_values import MissingCodes
from difscreen.data.column import Column, ratings_of
from difscreen.data.detection import Detection
from difscreen.data.detection.cells import ItemScores
from difscreen.data.detection.given.item_info import read_item_weights
from difscreen.data.detection.given.scale_members import check_length, fewest_items
from difscreen.data.detection.given.statements import treatment_of
from difscreen.data.responses import AboutItems, Responses
from difscreen.data.scoring.fair_scores import with_fair_scores
from difscreen.data.scoring.key_marking import Marked
from difscreen.data.scoring.population import Population
from difscreen.data.scoring.rubric import Rubric, rubric_of, score_matrix
from difscreen.data.source import Journal
from difscreen.data.table import SideFile, Table
from difscreen.examinees import Examinees
from difscreen.options import Options

_LONGEST_OPTION = 2  # characters; a longer answer that nobody else gave is taken for a note


class ScalePlan(NamedTuple):
    """How one scale is scored, with the user's word on its items. The masks are `[item]`."""

    name: str
    columns: list[Column]  # of the analysed examinees, as they were before any key
    rubric: Rubric
    marked: dict[int, Marked]  # by item, where a key scores it
    reverse: Mask
    anchor: Mask
    about: AboutItems

    def columns_in(self, table: Table) -> list[Column]:
        by_name = {column.name: column for column in table.columns}
        return [by_name[column.name] for column in self.columns]


def plan_scales(
    found: Detection, marked: Mapping[Column, Marked], options: Options, journal: Journal
) -> list[ScalePlan]:
    """Work out each scale's rubric as `found` says, with the items that are worded in reverse."""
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
        rubric = rubric_of(items, reverse, journal.notices)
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
        scales.append(ScalePlan(name, columns, rubric, keyed, reverse, anchor, about))
    return scales


def can_be_scored(
    population: Population, plans: Sequence[ScalePlan], missing: MissingCodes
) -> Mask:
    """`[row]`: whether each of its cells is blank, or is like an analysed examinee's response."""
    possible = np.ones(population.table.rows, bool)
    for plan in () if population.is_analysed.all() else plans:
        for item, column in enumerate(plan.columns_in(population.table)):
            unseen = {
                text
                for text in column.values.keys() - plan.columns[item].values.keys()
                if text not in missing
            }
            if item in plan.marked:
                strange = {text for text in unseen if len(text) > _LONGEST_OPTION}
            else:
                strange = {text for text in unseen if not plan.rubric.could_be_score(text)}
            if strange:
                possible &= ~column.where(strange.__contains__)
    return possible


def scored(
    plan: ScalePlan, population: Population, found: Detection, missing: MissingCodes
) -> Responses:
    """Return everyone's responses to a scale, with the raters' severity taken out."""
    table, rubric = population.table, plan.rubric
    columns, items = plan.columns_in(table), list(rubric.items)
    for item, column in enumerate(() if population.is_analysed.all() else columns):
        if item in plan.marked:
            column = plan.marked[item].scores(column, population.variant, missing)
        items[item] = ItemScores.of(column, missing, found.imputed.get(column.name))
    matrix, rounded_off = score_matrix(rubric, items, table.rows)
    responses = Responses(
        [column.name for column in columns],
        matrix,
        Examinees(table.rows_in_input, sitting=table.sitting, form=population.form),
        rubric.lowest,
        rubric.step,
        plan.name,
        about=plan.about,
        rounded_off=rounded_off,
    )
    rated = {
        item: (
            column.ratings(),
            ItemScores.of(ratings_of(plan.columns[item]).scores, missing, None),
        )
        for item, column in enumerate(columns)
        if column.ratings and item not in plan.marked
    }
    return with_fair_scores(responses, rated, rubric, population.groupings, missing)


def of_the_analysed(
    scale: Responses,
    plan: ScalePlan,
    rows: Integers | slice,
    without_items: Responses,
    weights: SideFile | None,
) -> Responses:
    """Keep some `rows`, and add all that is known of them. `weights` is --item-weights."""
    return replace(
        scale,
        scores=columns_at(scale.scores, rows),
        rounded_off={item: lost[rows] for item, lost in scale.rounded_off.items()},
        examinees=without_items.examinees,
        usable=without_items.usable,
        anchor=plan.anchor if plan.anchor.any() else None,
        item_weights=read_item_weights(weights, scale.items) if weights else None,
        choices={item: marked.choices for item, marked in plan.marked.items() if marked.choices},
    )
