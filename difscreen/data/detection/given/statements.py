"""What the options, the key and the item sheet say of a table's columns."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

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
from difscreen.data.detection.given.labelled_missing import without_labelled_missing
from difscreen.data.detection.given.recoding import recode, recode_by_sheet
from difscreen.data.detection.given.roles import role_columns
from difscreen.data.detection.given.scale_members import ScaleMembers, scale_members
from difscreen.data.layouts.arranging import Arranged
from difscreen.data.source import Journal
from difscreen.data.table import SideFile, Table
from difscreen.errors import UsageError
from difscreen.examinees import Labels
from difscreen.options import Options


class SideFiles(NamedTuple):
    """The small files about the items, where the run has them."""

    key: Key | None = None
    item_info: InfoFile | None = None
    item_weights: SideFile | None = None
    # Whether --decisions drops the item of this name and wording. The wording may be blank.
    is_dropped: Callable[[str, str], object] | None = None


class Statements(NamedTuple):
    """The user's word, fitted to the columns."""

    key: PlacedKey
    info: ItemInfo
    scales: ScaleMembers
    roles: dict[Column, str]  # the option that gives a column another role, such as --group

    @property
    def table(self) -> Table:
        """The table as the key has arranged it, with a column for each item."""
        return self.key.table

    def with_table(self, table: Table) -> "Statements":
        return self._replace(key=replace(self.key, table=table))


class Treatment(NamedTuple):
    """The names of the items that the user wants treated apart."""

    reverse: Collection[str] = ()
    pretest: Collection[str] = ()
    anchor: Collection[str] = ()
    dropped: Collection[str] = ()  # those of `pretest` that were scored when the exam was sat


def recoded(arranged: Arranged, files: SideFiles, options: Options, journal: Journal) -> Arranged:
    """Apply --recode, the `recode` of --item-info, and the file's own labels of missing values.

    Nothing is done twice.
    """
    if arranged.is_recoded:
        return arranged
    # --recode may name the column that became all the items: the answer strings, or SCORE of
    # --long PERSON,ITEM,SCORE.
    whole_test = [options.responses] if options.responses else options.long[2:]
    table = recode(arranged.table, options.recode, whole_test, journal)
    if info := files.item_info:
        rows = recodes_of(info, table.columns, role_columns(table, options))
        table = recode_by_sheet(table, rows, info.path, journal)
    # Among the options of a knowledge test, "Don't know" is a wrong answer.
    labelled = role_columns(table, options) if files.key or arranged.key_rows else table.columns
    table = without_labelled_missing(table, labelled, options, journal)
    return arranged._replace(table=table, is_recoded=True)


def read_statements(
    arranged: Arranged,
    files: SideFiles,
    forms: Labels | None,
    options: Options,
    warnings: list[str],
) -> Statements:
    """Fit the key to the columns, and then look up the names in --item-info and --scale."""
    table, info = arranged.table, ItemInfo()
    roles = role_columns(table, options)
    # --key wins over a key in rows of the data, which wins over a sheet that is called a key.
    key = files.key if options.key else key_of_rows(arranged.key_rows, options.form) or files.key
    used = used_names(files.item_info, table.columns) if key and files.item_info else ()
    # A key without names applies to the columns that are to be used, in order.
    for_the_key = replace(options, items=options.items or used)
    placed = place_key(key, arranged, roles, forms, for_the_key, warnings)
    if files.item_info:
        # A key may have renamed the columns, and the file may use either name.
        known = {column.name: column for column in (*placed.table.columns, *table.columns)}
        info = read_item_info(files.item_info, list(known.values()))
    if files.is_dropped:
        dropped = [
            column.name
            for column in placed.table.columns
            if files.is_dropped(column.name, info.texts.get(column.name, column.wording))
        ]
        info = replace(info, dropped=dropped)
    scales = scale_members(options.scale, placed.table.columns, info.scales)
    return Statements(placed, info, scales, roles)


def treatment_of(items: Sequence[Column], info: ItemInfo, options: Options) -> Treatment:
    """Look up --reverse, --pretest and --anchor among the items, and add what the sheet says."""

    def named(lists: Sequence[str], option: str) -> set[str]:
        selection = select_columns(lists, items, f"{option} (among the items)")
        return {item.name for item in selection.columns}

    reverse = named(options.reverse, "--reverse").union(info.reverse)
    pretest = named(options.pretest, "--pretest").union(info.pretest)
    anchor = named(options.anchor, "--anchor")
    if options.anchor and not anchor:
        raise UsageError("--anchor names no item.")
    dropped = set(info.dropped) - pretest
    return Treatment(reverse, pretest | dropped, anchor, dropped)
