"""Choosing the item columns: by what the user names, by the key, by the layout, or by their names.

The steps collect `reasons`, which say why a column is left out. The columns without one are items.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from difscreen.data.column import Column, Role
from difscreen.data.column_lists import select_columns
from difscreen.data.detection import reasons as why
from difscreen.data.detection.by_name import reasons_by_name
from difscreen.data.detection.cells import CellReader, holds_answers
from difscreen.data.detection.given.scale_members import ScaleMembers
from difscreen.data.detection.given.statements import Statements
from difscreen.data.detection.scored_twins import scored_twins
from difscreen.data.detection.series import Series
from difscreen.data.detection.unscored import unscored_columns
from difscreen.data.table import Table
from difscreen.errors import DataError, listed
from difscreen.options import Options

# A scale's range or glob settles these doubts about the columns that it covers.
_SETTLED_BY_A_PATTERN = {*why.DOUBTFUL, why.OTHER_SCALE, why.TEXT, why.NOT_IN_KEY} - {*why.UNSCORED}
# It may catch these in passing, and a codebook may list them under their scale.
_NO_ITEM_OF_A_SCALE = (why.ID, why.TOTAL, why.MANY_VALUES)


@dataclass(frozen=True)
class ItemChoice:
    """What each column of a table is taken for, apart from those that have another role."""

    columns: list[Column]
    reasons: dict[Column, str]  # why a column is no item
    is_settled: bool  # an option, the key or the sheet has said which are items

    @property
    def items(self) -> list[Column]:
        return [column for column in self.columns if column not in self.reasons]

    def revised(self, items: Collection[Column], reasons: Mapping[Column, str]) -> "ItemChoice":
        """Return the choice with these further items, and with these further reasons."""
        kept = {column: reason for column, reason in self.reasons.items() if column not in items}
        return replace(self, reasons={**kept, **reasons})


def choose_items(stated: Statements, options: Options, cells: CellReader) -> ItemChoice:
    """Say which columns are items, whether or not they can be screened as they are.

    --items decides if it is given, or else the column `use` of --item-info. Otherwise the key does,
    or the file's layout, or the names. If there are scales, an item must also be in one.
    """
    table, key, info, scales = stated.table, stated.right_answers, stated.info, stated.scales
    is_named = bool(options.items) or info.used is not None
    # A key says nothing of the columns beside a layout's items.
    wanted = {*scales.scale_of, *(() if table.items else key)}
    candidates, by_user = _candidates(table, stated.roles, options, info.used, wanted)
    # Excluded columns are judged too, since they show the naming pattern and make up the totals.
    # The reason that an option gives then replaces the one that was found.
    reasons = {}
    if key and not is_named:
        reasons = _reasons_beside_key(candidates, key, cells)
    elif not (is_named or table.items):
        reasons = _guessed_reasons(candidates, cells)
    reasons |= by_user
    if scales.scale_of:
        reasons = _reasons_under_scales(candidates, reasons, scales, cells)
        if info.used is not None and scales.from_file and not options.items:
            _refuse_items_without_a_scale(reasons)
    if options.by:  # an item that nobody of this level has is another level's
        reasons |= {each: why.EMPTY for each in candidates if cells.is_empty(each)}
    reasons |= dict.fromkeys(
        _lost_rows(candidates, reasons, info.described, cells), why.NOT_IN_SHEET
    )

    columns = [column for column in table.columns if column not in stated.roles]
    by_layout = {column: column.aside or "no item" for column in set(columns) - set(candidates)}
    return ItemChoice(columns, by_layout | reasons, is_named or bool(key or scales.scale_of))


def answer_columns(
    table: Table, reserved: Collection[Column], used: Collection[str], options: Options
) -> list[Column]:
    """Return the columns to which a key without names applies, in order.

    Those of --exclude are among them, since the key still has an answer in their place. `used` has
    the names with yes in --item-info.
    """
    per_question = [column.name for column in table.columns if column.per_question]
    wanted = [] if table.items else per_question
    candidates, reasons = _candidates(table, reserved, options, used or None, wanted)
    if options.items or used or table.items:
        return [each for each in candidates if reasons.get(each) in (None, why.EXCLUDED)]
    cells = CellReader(table.rows, options)
    reasons = reasons_by_name(candidates, cells)
    unscored = unscored_columns(reasons, cells)
    series = Series(column.name for column in unscored)
    if lettered := [column.name for column in unscored if unscored[column] == why.ANSWERS]:
        return [
            each
            for each in unscored
            if each.name in lettered or series.together(each.name, lettered)
        ]
    # Options that are numbered look like scores.
    return list(unscored) or [column for column in candidates if column not in reasons]


def _candidates(
    table: Table,
    reserved: Collection[Column],
    options: Options,
    used: Collection[str] | None,
    wanted: Collection[str],
) -> tuple[list[Column], dict[Column, str]]:
    """The columns that may be items, and the user's reasons to leave some of them out.

    A column that the layout does not take for an item is one only if --items, the names `used` by
    --item-info or `wanted` have it.
    """
    named = set(select_columns(options.items, table.columns, "--items").columns)
    excluded = set(select_columns(options.exclude, table.columns, "--exclude").columns)
    if named:
        not_named = why.NOT_IN_ITEMS
    elif used is not None:
        not_named, used = why.NOT_USED, set(used)
        named = {column for column in table.columns if column.name in used}
    else:
        not_named = None

    by_layout = set(table.items) or {
        column for column in table.columns if column.role is not Role.ASIDE
    }
    candidates, reasons = [], {}
    for column in table.columns:
        if column in reserved:
            continue
        if column in by_layout or column in named or column.name in wanted:
            candidates.append(column)
            if not_named and column not in named:
                reasons[column] = not_named
            elif column in excluded:
                reasons[column] = why.EXCLUDED
        elif column in excluded and column.may_be_item:
            reasons[column] = why.EXCLUDED
    return candidates, reasons


def _guessed_reasons(columns: Sequence[Column], cells: CellReader) -> dict[Column, str]:
    """Return the reasons to leave columns out when neither an option, a key nor the layout says."""
    reasons = reasons_by_name(columns, cells)
    unscored = unscored_columns(reasons, cells)
    scored = [column for column in columns if column not in reasons]
    twins = scored_twins(list(unscored), scored, cells.missing)
    return reasons | unscored | {each.answers: why.SCORED_ELSEWHERE for each in twins}


def _reasons_beside_key(
    columns: Sequence[Column], key: Collection[str], cells: CellReader
) -> dict[Column, str]:
    """Return the reasons to leave out columns that the key does not name.

    Such a column stays an item if it is in a series of the key's items and looks like one, as an
    essay that people have scored does.
    """
    series, by_name = Series(column.name for column in columns), reasons_by_name(columns, cells)
    keyed = [column for column in columns if column.name in key]
    unkeyed = [column for column in columns if column.name not in key]
    reasons = {}
    for column in unkeyed:
        if not series.together(column.name, key):
            reasons[column] = by_name.get(column, why.NOT_IN_KEY)
        # A column of letters stays, so that the key is refused for lacking its answer.
        elif column in by_name and (
            column.has_many_values or not holds_answers(column, cells.missing)
        ):
            reasons[column] = by_name[column]
    scored = [column for column in unkeyed if column not in reasons]
    twins = scored_twins(keyed, scored, cells.missing)
    return reasons | {each.scores: why.SCORES_OF_KEYED for each in twins}


def _reasons_under_scales(
    columns: Sequence[Column],
    reasons: Mapping[Column, str],
    scales: ScaleMembers,
    cells: CellReader,
) -> dict[Column, str]:
    """Leave out the columns that are in no scale, and take back the guesses about the others."""
    members = [column for column in columns if column.name in scales.scale_of]
    undoubted = [column for column in members if column not in reasons]

    def is_settled(column: Column, reason: str) -> bool:
        if reason in (why.EXCLUDED, why.NOT_IN_ITEMS):
            return False
        if column.name in scales.spelt_out or reason in _SETTLED_BY_A_PATTERN:
            return True
        if reason in _NO_ITEM_OF_A_SCALE:
            return cells.is_scored_like(column, undoubted)
        return scales.from_file

    revised = dict(reasons)
    for column in columns:
        reason = reasons.get(column)
        if column.name in scales.scale_of:
            if reason and is_settled(column, reason):
                del revised[column]
        elif reason is None or reason in why.UNSCORED:
            revised[column] = why.NO_SCALE
    return revised


def _refuse_items_without_a_scale(reasons: Mapping[Column, str]) -> None:
    """The column `use` has made them items, so they may not be dropped for lack of a scale."""
    if names := [column.name for column, reason in reasons.items() if reason == why.NO_SCALE]:
        raise DataError(
            f"--item-info has yes under use for {listed(names, 6)} but no scale, "
            "while the other items have one; fill in the scale, or write no."
        )


def _lost_rows(
    columns: Sequence[Column],
    reasons: Mapping[Column, str],
    in_sheet: Collection[str],
    cells: CellReader,
) -> list[Column]:
    """Return the columns that look like the sheet's items, but have no row in it."""
    unused = [column for column in columns if reasons.get(column) == why.NOT_USED]
    lacking = [column for column in unused if column.name not in in_sheet]
    items = [column for column in columns if column not in reasons]
    by_name = reasons_by_name(columns, cells) if lacking else {}
    return [each for each in lacking if each not in by_name and cells.is_scored_like(each, items)]
