"""Which of a person's attempts came first: by their numbers or times, where the file has them."""

import re
from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from difscreen.advice import Fix, advise
from difscreen.arrays import Floats, Integers, Mask
from difscreen.data import name_hints
from difscreen.data.cell_values import is_number, number
from difscreen.data.column import DATE, TIME_OF_DAY, Column
from difscreen.data.layouts import times
from difscreen.data.layouts.id_scope import (
    are_different_people,
    folded_id,
    label_numbers,
    paired,
    scope_of_ids,
)
from difscreen.data.layouts.instructions import Instructions, id_names
from difscreen.data.table import Table
from difscreen.errors import DataError, counted, quoted

# A few attempts may lack their time, so this many are looked at to find the columns of times.
_ROWS_TRIED_AS_TIMES = 20
# Names of columns that may say when an attempt was made, and of times that do not.
_MOMENT = re.compile(r"^\D*(?<![a-z])(date|datum|time|start|submit|finish|completed)\D*$", re.I)
_EVENT = re.compile(r"time|stamp|epoch|unix|submi|creat|modif|updat|ended|[ _]at$|^ts$|zeit", re.I)
_UNIX_TIME = re.compile(r"[12]\d{9}(\d{3}){0,3}([.,]\d+)?")  # from 2001 to 2065
_NO_MOMENT = re.compile(
    r"birth|geburt|(?<![a-z])dob|duration|dauer|time.?taken|spent|elapsed", re.I
)


def one_attempt_each(table: Table, told: Instructions) -> Table:
    """Keep one attempt of each person, in each sitting and level. Rows without an ID all stay."""
    attempt, journal = told.options.attempt, told.journal
    if not attempt or told.options.long:  # A long file's were chosen when it was widened.
        return table
    ids = table.find(id_names(told.options)[0], "--id")
    person = ids.numbered(folded_id)
    scopes = [column.numbered(folded_id) for column in told.columns_for("--by", table)]
    scopes += [table.sitting.codes] if table.sitting else []
    owners = np.where(person < 0, -1, reduce(paired, scopes, person))
    kept, basis = choose_attempts(table, owners, attempt, journal.warnings)
    if not kept.all():
        groups = told.columns_for("--group", table)
        journal.warnings += _warnings_of_shared_ids(table, ids, owners, groups)
    journal.changes.append(
        f"kept the {attempt} attempt of each {ids.name} (by {basis}), dropping "
        f"{counted(int((~kept).sum()), 'other attempt')}"
    )
    return table.take(kept)


def repeated_rows(owners: Integers) -> Integers:
    """The rows that share their number with another. The number -1 is nobody's."""
    _, owner_of_row, attempts = np.unique(owners, return_inverse=True, return_counts=True)
    return np.flatnonzero((attempts[owner_of_row] > 1) & (owners >= 0))


def choose_attempts(
    table: Table, owners: Integers, attempt: str, warnings: list[str]
) -> tuple[Mask, str]:
    """Return the rows of each owner's "first" or "last" attempt, and what showed their order.

    Rows with the same number in `owners` are attempts at the same thing: one person's at the test,
    or in a long file one person's at one item.
    """
    repeated = repeated_rows(owners)
    ordered, basis = _earliest_first(table, repeated, owners[repeated], warnings)
    ordered = ordered if attempt == "first" else ordered[::-1]
    kept = np.ones(table.rows, bool)
    kept[repeated] = False
    kept[ordered[np.unique(owners[ordered], return_index=True)[1]]] = True
    return kept, basis


def _warnings_of_shared_ids(
    table: Table, ids: Column, owners: Integers, groups: Sequence[Column]
) -> list[str]:
    labels = [label_numbers(column) for column in groups]
    if not are_different_people(owners, labels):
        return []
    cause = (
        f"Rows with the same {ids.name} often differ in their group, so those that were dropped "
        "as other attempts may be other people"
    )
    if scope := scope_of_ids(owners, labels, table.columns):
        fix = Fix(id=f"{scope.name}+{ids.name}")
        return [advise(cause, f"if the IDs start again in each {scope.name}, use ", fix)]
    return [advise(cause, "name a column that differs for each person, or screen every row")]


def _earliest_first(
    table: Table, rows: Integers, owners: Integers, warnings: list[str]
) -> tuple[Integers, str]:
    """Sort the rows so that each owner's attempts are in order, and say what showed that order.

    Attempt numbers come first. Their ties are broken by dates, and those by times of day.
    """
    columns = [column for column in table.columns if not _NO_MOMENT.search(column.name)]
    numbered = [column for column in columns if name_hints.named_as_attempt(column.name)]
    dates = [
        column
        for column in columns
        if _holds(column, rows, DATE, times.is_date) or _holds_unix_times(column, rows)
    ]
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
        if not np.array_equal(finer[0], ranks[0]):
            used.append(column.name)
        ranks = finer
    named = (column for column in columns if _MOMENT.search(column.name))
    suspects = list(dict.fromkeys([*readings, *named]))
    if suspects and len(np.unique(ranks[0])) < len(rows):
        warnings.append(_left_to_the_file(suspects, readings, rows))
    basis = " and ".join(used) or "the order of the file"
    return rows[np.argsort(ranks[0], kind="stable")], basis


def _holds(column: Column, rows: Integers, kind: str, is_of_kind: Callable[[str], bool]) -> bool:
    """Whether the file gives the column that type, or most of its first cells are of that kind."""
    texts = column.at(rows[:_ROWS_TRIED_AS_TIMES])
    return column.aside == kind or 2 * sum(map(is_of_kind, texts)) >= max(sum(map(bool, texts)), 1)


def _holds_unix_times(column: Column, rows: Integers) -> bool:
    """Whether it is named as a time, and holds seconds or milliseconds since 1970."""
    is_named_so = _MOMENT.search(column.name) or _EVENT.search(column.name)
    return bool(is_named_so) and _holds(
        column, rows, DATE, lambda text: bool(_UNIX_TIME.fullmatch(text))
    )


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
            cause = f"{column.holds_at(row)}, which cannot be read as a time or a number"
    return (
        f"{cause}, so the order of the file decided; if that is wrong, write the times as "
        "2026-03-01 14:30, or number the attempts in a column called attempt."
    )
