"""Which of a person's attempts came first: by their numbers or times, where the file has them."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Integers
from difscreen.data import name_hints
from difscreen.data.cell_values import is_number, number
from difscreen.data.column import DATE, TIME_OF_DAY, Column
from difscreen.data.layouts import times
from difscreen.data.layouts.id_scope import paired
from difscreen.data.table import Table
from difscreen.errors import DataError, quoted

# A few attempts may lack their time, so this many are looked at to find the columns of times.
_ROWS_TRIED_AS_TIMES = 20
# Names of columns that may say when an attempt was made, and of times that do not.
_MOMENT = re.compile(r"^\D*(?<![a-z])(date|datum|time|start|submit|finish|completed)\D*$", re.I)
_NO_MOMENT = re.compile(
    r"birth|geburt|(?<![a-z])dob|duration|dauer|time.?taken|spent|elapsed", re.I
)


class ChosenAttempts(NamedTuple):
    rows: Integers
    basis: str  # what showed the order of the attempts: a column's name, or the order of the file
    warnings: list[str]


def choose_attempts(
    table: Table, repeated: Integers, owners: Integers, attempt: str
) -> ChosenAttempts:
    """Of the `repeated` rows, choose each owner's "first" or "last" attempt.

    `owners` has a number for every row of the table. Rows with the same number are attempts at the
    same thing: one person's at the test, or in a long file one person's at one item.
    """
    earliest_first = _earliest_first(table, repeated, owners[repeated])
    ordered = earliest_first.rows if attempt == "first" else earliest_first.rows[::-1]
    _, first_of_each_owner = np.unique(owners[ordered], return_index=True)
    return earliest_first._replace(rows=ordered[first_of_each_owner])


def _earliest_first(table: Table, rows: Integers, owners: Integers) -> ChosenAttempts:
    """Sort the rows so that each owner's attempts are in order, and say what showed that order.

    Attempt numbers come first. Their ties are broken by dates, and those by times of day.
    """
    columns = [column for column in table.columns if not _NO_MOMENT.search(column.name)]
    numbered = [column for column in columns if name_hints.named_as_attempt(column.name)]
    dates = [column for column in columns if _holds(column, rows, DATE, times.is_date)]
    clocks = [column for column in columns if _holds(column, rows, TIME_OF_DAY, times.is_clock)]
    readings = {column: _readings(column, rows) for column in (*numbered, *dates, *clocks)}
    readable = [column for column, of_column in readings.items() if not np.isnan(of_column).any()]
    if not set(dates) & set(readable):  # a time of day says nothing without its date
        readable = [column for column in readable if column not in clocks]

    # The attempts' ranks, with the day first and with the month first. Equal ranks are ties.
    ranks: list[Integers] = [np.unique(owners, return_inverse=True)[1]] * 2
    used = []
    for column in readable:
        either_way = readings[column][0], readings[column][-1]
        finer = [
            paired(rank, np.unique(values, return_inverse=True)[1])
            for rank, values in zip(ranks, either_way, strict=True)
        ]
        if not np.array_equal(finer[0], finer[1]):
            raise DataError(
                f"The dates in {quoted(column.name)} could have the day or the month first, which "
                "changes the order of the attempts; write them as 2026-03-01, or add a column "
                "called attempt."
            )
        used += [column.name] * (not np.array_equal(finer[0], ranks[0]))
        ranks = finer
    named = (column for column in columns if _MOMENT.search(column.name))
    suspects = list(dict.fromkeys([*readings, *named]))
    warnings = []
    if suspects and len(np.unique(ranks[0])) < len(rows):
        warnings.append(_left_to_the_file(suspects, readings, rows))
    basis = " and ".join(used) or "the order of the file"
    return ChosenAttempts(rows[np.argsort(ranks[0], kind="stable")], basis, warnings)


def _holds(column: Column, rows: Integers, kind: str, is_of_kind: Callable[[str], bool]) -> bool:
    """Whether the file gives the column that type, or most of its first cells are of that kind."""
    texts = column.at(rows[:_ROWS_TRIED_AS_TIMES])
    return column.aside == kind or 2 * sum(map(is_of_kind, texts)) >= max(sum(map(bool, texts)), 1)


def _readings(column: Column, rows: Integers) -> list[Floats]:
    """Return numbers that rise with time, as `times.readings` does. Typed times are numbers."""
    texts = column.at(rows)
    if any(map(is_number, texts[:_ROWS_TRIED_AS_TIMES])):
        return [np.array([number(text) for text in texts], float)]
    return times.readings(texts)


def _left_to_the_file(
    suspects: list[Column], readings: dict[Column, list[Floats]], rows: Integers
) -> str:
    """Say why the columns that look like times leave some attempts in the order of the file."""
    why = "leaves ties between attempts" if suspects[-1] in readings else "was not read as one"
    cause = f"Column {quoted(suspects[-1].name)} looks like a time, but {why}"
    for column, (values, *_) in reversed(readings.items()):
        for row in rows[np.isnan(values)][:1].tolist():
            (text,) = column.at([row])
            cause = (
                f"Column {quoted(column.name)} has {quoted(text) if text else 'a blank'} on "
                f"{column.place(row)}, which cannot be read as a time or a number"
            )
    return (
        f"{cause}, so the order of the file decided; if that is wrong, write the times as "
        "2026-03-01 14:30, or number the attempts in a column called attempt."
    )
