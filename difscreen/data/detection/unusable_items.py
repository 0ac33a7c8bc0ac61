"""Refusing items that could not be read, that the key lacks, or that are too few."""

from collections.abc import Collection, Mapping, Sequence

from difscreen.advice import COLUMN, LIST, Blank, Fix
from difscreen.data import name_hints
from difscreen.data.cell_values import MissingCodes, number
from difscreen.data.column import Column, Role
from difscreen.data.column_lists import as_lists
from difscreen.data.detection import reasons as why
from difscreen.data.detection.cells import holds_answers
from difscreen.data.detection.series import Series
from difscreen.data.detection.two_digit import two_digit_codes
from difscreen.data.source import LeftOut
from difscreen.data.table import Table
from difscreen.errors import DataError, joined, listed


def refuse_faulty(table: Table, items: Sequence[Column], reasons: Mapping[Column, str]) -> None:
    """Report a column that could not be read properly, if it is an item or may have been one.

    The fault itself may be why it was left out. That is likely if it is named like the items, or if
    hardly any were found.
    """
    names = [item.name for item in items]
    for column in (column for column in table.columns if column.fault):
        was_judged = column in reasons and column.role is not Role.ASIDE and not table.items
        in_series = Series([column.name, *names]).together(column.name, names)
        may_be_item = len(items) < 2 or (in_series and not name_hints.named_as_total(column.name))
        if column in items or (
            was_judged and may_be_item and reasons[column] not in why.BY_THE_USER
        ):
            raise DataError(column.fault)


def refuse_unkeyed(
    items: Sequence[Column], key: Mapping[str, Collection[str]], missing: MissingCodes
) -> None:
    """Refuse items that a key does not name, if they hold answers and not scores."""
    numbered_options = any(number(text) is not None for texts in key.values() for text in texts)
    lacking = []
    for column in items if key else ():
        # A column that has many values or holds two-digit codes has an error of its own.
        if column.name in key or column.has_many_values or two_digit_codes(column):
            continue
        # Where options are numbered, only a 0 tells a column of scores from one of answers.
        may_be_options = numbered_options and 0 not in map(number, column.values)
        if may_be_options or holds_answers(column, missing):
            lacking.append(column.name)
    if lacking:
        raise DataError(
            f"The key has no answer for {listed(lacking)}",
            "add a row for each, or add ",
            Fix(exclude=as_lists(lacking)),
        )


def too_few_items(items: Sequence[Column], left_out: Sequence[LeftOut]) -> DataError:
    cause = f"Only one item was found ({items[0].name})" if items else "No items were found"
    if left_out:
        cause += ", leaving out " + joined((f"{name} ({reason})" for name, reason in left_out), 8)
    return DataError(
        cause,
        "name the item columns with ",
        Fix(items=LIST),
        ", a column of answer strings with ",
        Fix(responses=COLUMN),
        ", or those of a row per response with ",
        Fix(long=Blank("PERSON,ITEM,SCORE")),
    )
