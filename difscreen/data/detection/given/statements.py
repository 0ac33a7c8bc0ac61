"""What the options, the key and the item sheet say of a table's columns."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from difscreen.data.column import Column
from difscreen.data.column_lists import select_columns
from difscreen.data.detection.given.item_info import (
    ItemInfo,
)
from difscreen.data.detection.given.scale_members import ScaleMembers
from difscreen.data.table import Table
from difscreen.errors import UsageError
from difscreen.options import Options


class Statements(NamedTuple):
    """The user's word, fitted to the columns."""

    table: Table  # as the key has arranged it, with a column for each item
    right_answers: Mapping[str, Collection[str]]  # by the name of each item of the key
    info: ItemInfo
    scales: ScaleMembers
    roles: dict[Column, str]  # the option that gives a column another role, such as --group


class Treatment(NamedTuple):
    """The names of the items that the user wants treated apart."""

    reverse: Collection[str] = ()
    pretest: Collection[str] = ()
    anchor: Collection[str] = ()
    dropped: Collection[str] = ()  # those of `pretest` that were scored when the exam was sat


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
