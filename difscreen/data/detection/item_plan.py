"""Which columns are items and how each is treated, by the options, the key and the item sheet."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from difscreen.data.cell_values import MissingCodes
from difscreen.data.column import Column
from difscreen.data.column_lists import select_columns
from difscreen.data.detection.given.item_info import (
    InfoFile,
    ItemInfo,
    read_item_info,
    recodes_of,
    used_names,
)
from difscreen.data.detection.given.key_file import Key
from difscreen.data.detection.given.key_placement import PlacedKey, key_of_rows, place_key
from difscreen.data.detection.given.recoding import recode, recode_by_sheet
from difscreen.data.detection.given.scale_members import by_scale, scale_members
from difscreen.data.detection.item_columns import (
    ItemChoice,
    choose_items,
    columns_left_out,
    refuse_unusable_items,
)
from difscreen.data.layouts.arranging import Arranged
from difscreen.data.scoring import examinee_columns
from difscreen.data.source import Journal, LeftOut
from difscreen.data.table import SideFile
from difscreen.errors import UsageError
from difscreen.examinees import Labels
from difscreen.options import Options


class SideFiles(NamedTuple):
    """The small files about the items, where the run has them."""

    key: Key | None = None
    item_info: InfoFile | None = None
    item_weights: SideFile | None = None


class JudgedColumns(NamedTuple):
    """What the columns of a table were taken for, before anything is refused."""

    key: PlacedKey  # Its table holds the items' columns, even if there is no key.
    key_origin: str | None  # where the key was found
    info: ItemInfo
    scale_of: dict[str, str]  # by the name of an item
    choice: ItemChoice


@dataclass(frozen=True)
class ItemPlan:
    """Which columns are items, and how each is to be treated. The sets hold names of items."""

    key: PlacedKey  # Its table holds the items' columns, even if there is no key.
    key_origin: str | None  # where the key was found, if it scores any item
    info: ItemInfo
    scales: dict[str, list[Column]]  # the items, by the name of their scale
    left_out: list[LeftOut]
    guessed: bool  # no option, key or layout says which columns are items
    reverse: set[str]
    pretest: set[str]
    anchor: set[str]


def recoded(arranged: Arranged, files: SideFiles, options: Options, journal: Journal) -> Arranged:
    """Apply --recode, and then the `recode` of --item-info."""
    # --recode may name the column that became all the items: the answer strings, or SCORE of
    # --long PERSON,ITEM,SCORE.
    whole_test = [options.responses] if options.responses else options.long[2:]
    table = recode(arranged.table, options.recode, whole_test, journal)
    if info := files.item_info:
        reserved = examinee_columns.role_columns(table, options)
        rows = recodes_of(info, table.columns, reserved)
        table = recode_by_sheet(table, rows, info.path, journal)
    return arranged._replace(table=table)


def judge_columns(
    arranged: Arranged,
    files: SideFiles,
    forms: Labels | None,
    options: Options,
    warnings: list[str],
) -> JudgedColumns:
    """Fit the key to the columns, read --item-info and the scales, and choose the items."""
    missing = MissingCodes(options.na)
    reserved = examinee_columns.role_columns(arranged.table, options)
    key = _chosen_key(arranged, files, options)
    placed = placed_key(arranged, files, forms, options, warnings)

    info = ItemInfo()
    if files.item_info:
        # A key may have renamed the columns, and the file may use either name.
        known = {column.name: column for column in (*placed.table.columns, *arranged.table.columns)}
        info = read_item_info(files.item_info, list(known.values()), warnings)
    scales = scale_members(options.scale, placed.table.columns, info.scales)
    choice = choose_items(placed.table, reserved, options, placed.entries, info, scales, missing)
    return JudgedColumns(placed, key.origin if key else None, info, scales.scale_of, choice)


def plan_items(
    arranged: Arranged,
    files: SideFiles,
    forms: Labels | None,
    options: Options,
    missing: MissingCodes,
    journal: Journal,
) -> ItemPlan:
    placed, key_origin, info, scale_of, choice = judge_columns(
        arranged, files, forms, options, journal.warnings
    )
    refuse_unusable_items(choice, placed.table, options, placed.entries, missing)
    journal.warnings.extend(choice.warnings)
    journal.notices.extend(choice.notices)

    columns = choice.items
    items = [column.name for column in columns]
    reverse = named_items(options.reverse, columns, "--reverse") | set(info.reverse)
    pretest = named_items(options.pretest, columns, "--pretest") | set(info.pretest)
    anchor = named_items(options.anchor, columns, "--anchor")
    if options.anchor and not anchor:
        raise UsageError("--anchor names no item.")
    if reversed_items := [item for item in items if item in reverse]:
        journal.changes.append("reversed " + ", ".join(reversed_items))

    key_is_used = any(item in placed.entries for item in items)
    return ItemPlan(
        key=placed,
        key_origin=key_origin if key_is_used else None,
        info=info,
        scales=by_scale(columns, scale_of),
        left_out=columns_left_out(choice, placed.table),
        guessed=choice.guessed,
        reverse=reverse,
        pretest=pretest,
        anchor=anchor,
    )


def _chosen_key(arranged: Arranged, files: SideFiles, options: Options) -> Key | None:
    """--key wins over a key in rows of the data, which wins over a sheet that is called a key."""
    if options.key:
        return files.key
    return key_of_rows(arranged.key_rows, options.form) or files.key


def placed_key(
    arranged: Arranged,
    files: SideFiles,
    forms: Labels | None,
    options: Options,
    warnings: list[str],
) -> PlacedKey:
    key = _chosen_key(arranged, files, options)
    reserved = examinee_columns.role_columns(arranged.table, options)
    if key and files.item_info and not options.items:
        # A key without names applies to the columns that are to be used, in order.
        options = replace(options, items=used_names(files.item_info, arranged.table.columns))
    return place_key(key, arranged, reserved, forms, options, MissingCodes(options.na), warnings)


def named_items(lists: Sequence[str], items: Sequence[Column], option: str) -> set[str]:
    """The names of the items that the values of an option, such as --reverse, choose."""
    selection = select_columns(lists, items, f"{option} (among the items)")
    return {item.name for item in selection.columns}
