"""What each column of a table is. `inspect` shows that, and a screening applies it.

It asks three sources in turn, and opens no file:

1. The user's word: the options, the key and the item sheet (`given`). It always wins.
2. The names and the cells of each column (`choice`, `by_name`).
3. The correlations among the columns (`structure`), which may overrule the names.

A screening applies the scales and the directions unless the guess is unsure. It applies no guess
about missing codes or the scores of words, but refuses the file with the options that would.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from difscreen.advice import Fix, advise
from difscreen.data.column import Column
from difscreen.data.column_lists import as_lists
from difscreen.data.detection import reasons as why
from difscreen.data.detection import unusable_items
from difscreen.data.detection.cells import CellReader, RatingRange
from difscreen.data.detection.choice import ItemChoice, choose_items
from difscreen.data.detection.given.item_info import unknown_names
from difscreen.data.detection.given.scale_members import by_scale, fewest_items
from difscreen.data.detection.given.statements import Statements
from difscreen.data.detection.item_values import check_values
from difscreen.data.detection.structure import Structure, find_structure
from difscreen.data.detection.unscored import Unscored, find_unscored
from difscreen.data.source import Journal, LeftOut
from difscreen.errors import DataError, joined, listed
from difscreen.examinees import Labels
from difscreen.options import Options


@dataclass(frozen=True)
class Detection:
    """What the columns of `stated.table` are."""

    stated: Statements
    items: list[Column]
    reasons: dict[Column, str]  # why each other column is no item, unless an option gives it a role
    keyed: Mapping[Column, Column]  # the scores that the key gives each of its items
    imputed: dict[str, RatingRange]  # by the name of an item with imputed fractions
    structure: Structure
    unscored: Unscored | None = None  # all else is as if these items had the proposed scores
    fault: DataError | None = None  # why even then the items could not be screened

    @property
    def scales(self) -> dict[str, list[Column]]:
        """The items of each scale that was named or surely found. Without any, they make one."""
        return by_scale(self.items, self.stated.scales.scale_of or self.applied.scale_of)

    @property
    def applied(self) -> Structure:
        """The structure without the proposals of an unsure guess."""
        if not self.structure.unsure:
            return self.structure
        return replace(self.structure, scale_of={}, better_scales={}, sets={}, reverse=[])

    @property
    def nameable(self) -> list[Column]:
        """The items and the empty columns, which may be the items of another level of --by."""
        named = {*self.items, *(each for each in self.reasons if self.reasons[each] == why.EMPTY)}
        return [column for column in self.stated.table.columns if column in named]

    @property
    def left_out(self) -> list[LeftOut]:
        """The unused columns, apart from those that have neither a name nor any content."""
        return [
            LeftOut(column.name or f"column {position}", self.reasons[column])
            for position, column in enumerate(self.stated.table.columns, 1)
            if column in self.reasons
            and (column.name or column.has_many_values or any(column.values))
        ]

    def scores_of(self, items: Sequence[Column]) -> list[Column]:
        """Return the columns that hold these items' scores, which the key may have made."""
        return [self.keyed.get(item, item) for item in items]


def detect(
    stated: Statements,
    by_name: ItemChoice,
    keyed: Mapping[Column, Column],
    cells: CellReader,
    groupings: Sequence[Labels],
    forms: Labels | None,
    options: Options,
    journal: Journal,
) -> Detection:
    """Judge every column, given the choice `by_name` and the scores of the `keyed` items.

    What is wrong with the items is returned, and not raised.
    """
    structure = find_structure(by_name, keyed, stated, groupings, forms, options, cells)
    choice = by_name.revised(structure.brought_in, structure.left_out)

    items = [keyed.get(item, item) for item in choice.items]
    if unscored := find_unscored(stated.table, items, choice.reasons, not structure.unsure, cells):
        stated = stated._replace(table=unscored.as_proposed(stated.table))
        by_name, structure = choose_items(stated, options, cells), Structure()
        if not unscored.awaited:
            structure = find_structure(by_name, keyed, stated, groupings, forms, options, cells)
        choice = by_name.revised([*structure.brought_in, *unscored.awaited], structure.left_out)

    imputed = {item.name: ratings for item in choice.items if (ratings := cells[item].imputed)}
    found = Detection(stated, choice.items, choice.reasons, keyed, imputed, structure, unscored)
    journal.warnings.extend(_warnings(found))
    journal.notices.extend(_notices(found))
    try:
        unusable_items.refuse_faulty(stated.table, found.items, found.reasons)
        unusable_items.refuse_unkeyed(found.items, stated.right_answers, cells.missing)
        if len(found.items) < fewest_items(options):
            raise unusable_items.too_few_items(found.items, found.left_out)
        if not (unscored and unscored.awaited):
            scales = [found.scores_of(items) for items in found.scales.values()]
            scales = [
                [each.ratings().scores if each.ratings else each for each in of] for of in scales
            ]
            journal.warnings.extend(check_values(scales, cells))
    except DataError as error:
        return replace(found, fault=error)
    return found


def _warnings(found: Detection) -> Iterator[str]:
    """Name the columns that may be items and were left out, so that none is lost in silence."""
    info, table, left_out = found.stated.info, found.stated.table, found.structure.left_out
    if lost := [name for name, reason in found.left_out if reason == why.NOT_IN_SHEET]:
        yield (
            f"Left out {listed(lost, 6)}, for which --item-info has no row; add one, with yes or "
            "no under use."
        )
    # The sheet may describe a whole bank. An unknown name is a slip only if an item lacks a row.
    unscaled = [column for column, reason in found.reasons.items() if reason == why.NO_SCALE]
    if info.unknown and (
        lost or any(each.name not in info.described for each in found.items + unscaled)
    ):
        yield unknown_names(info.unknown, table.columns)
    if left_out and not found.structure.unsure:
        all_names = [each.name for each in table.columns if each in left_out or each in found.items]
        yield advise(
            f"Left out {listed((column.name for column in left_out), 6)}, which neither go with "
            "the other items nor form a scale of their own",
            "to bring them in, add ",
            Fix(items=as_lists(all_names, table.names)),
        )


def _notices(found: Detection) -> Iterator[str]:
    if names := [column.name for column in found.structure.brought_in]:
        yield advise(
            f"Took {listed(names, 6)} for {'items' if names[1:] else 'an item'}, by the scores and "
            "despite the name",
            "if that is wrong, add ",
            Fix(exclude=as_lists(names, found.stated.table.names)),
        )
    if better := found.applied.better_scales:
        moves = joined((f"{item} with {scale}" for item, scale in better.items()), 6)
        yield f"These items stay where their names put them, but go better elsewhere: {moves}."
    if found.imputed:
        yield (
            f"A few fractions among the whole ratings of {listed(found.imputed, 6)} look imputed, "
            "and count as the nearest rating in the tables."
        )
