"""Who each row is: choosing among attempts, and joining a roster. No message here shows an ID."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from difscreen.advice import Blank, Fix, advise
from difscreen.arrays import Integers, Mask
from difscreen.data.column import Column, Role, merged_column
from difscreen.data.labels import label_key
from difscreen.data.layouts.attempts import choose_attempts
from difscreen.data.layouts.id_scope import (
    are_different_people,
    label_numbers,
    paired,
    scope_of_ids,
)
from difscreen.data.names import fold
from difscreen.data.table import Table
from difscreen.errors import DataError, quoted

_NO_ID = -1
_NO_MATCH = -1
# A float keeps 15 digits or so. A longer ID is rounded by a spreadsheet, and may get an exponent.
_TOO_LONG_FOR_A_FLOAT = re.compile(r"\d{16,24}|\d\.\d{9,}[eE]\+?[12]\d")
_LEADING_ZEROS = re.compile(r"(?<![^+])0+(?=\d)")  # also of each part of A+B


def person_numbers(ids: Column) -> Integers:
    """`[row]`: a number for each ID, whatever its case and spaces, and -1 for a blank."""
    number_of = {"": _NO_ID}
    return ids.compacted().convert(
        lambda text: number_of.setdefault(_folded_id(text), len(number_of)), np.int64
    )


def one_attempt_each(
    table: Table,
    ids: Column,
    attempt: str,
    sitting: Integers | None,
    groups: Sequence[Column],
    warnings: list[str],
) -> tuple[Mask, str]:
    """Keep each person's "first" or "last" attempt in each sitting. Rows without an ID all stay.

    Returns which rows to keep, and what showed the order of the attempts. The columns of `groups`
    show whether the rows of one ID can be one person's.
    """
    person = person_numbers(ids)
    owners = person
    if sitting is not None:
        owners = np.where(person == _NO_ID, _NO_ID, paired(person, sitting))
    _, owner_of_row, attempts = np.unique(owners, return_inverse=True, return_counts=True)
    kept = (person == _NO_ID) | (attempts[owner_of_row] == 1)
    chosen = choose_attempts(table, np.flatnonzero(~kept), owners, attempt)
    warnings += chosen.warnings
    if not kept.all():
        warnings += _warnings_of_shared_ids(table, ids, owners, groups)
    kept[chosen.rows] = True
    return kept, chosen.basis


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


def join_roster(
    table: Table, ids: Column, roster: Table, roster_ids: Column, wanted: Sequence[Column]
) -> tuple[Table, Mask]:
    """Add the `wanted` columns of the roster to the table, in place of any of the same names.

    Also returns which rows have a match in the roster. The others are blank in the new columns.
    The roster's other columns become spare ones.
    """
    others = [
        column
        for column in roster.columns
        if column.readable and column not in (*wanted, roster_ids) and not table.has(column.name)
    ]
    ids = ids.compacted()
    roster_ids = roster_ids.compacted()
    wanted = [column.compacted() for column in wanted]
    roster_rows = _match_ids(ids, _row_of_each_id(roster_ids, wanted))
    has_match = roster_rows != _NO_MATCH
    if not has_match.any():
        raise DataError(
            advise(
                f"No ID in {quoted(ids.name)} is in the roster's {quoted(roster_ids.name)}",
                "name two columns that hold the same IDs with ",
                Fix(id=Blank("COL=ROSTER_COL")),
            )
        )
    matched = np.flatnonzero(has_match)

    def for_each_row(column: Column) -> Column:
        cells = _placed_in_roster(column).take(roster_rows[matched])
        return merged_column(replace(column, role=Role.ASIDE), table.rows, [(matched, cells)])

    joined = list(map(for_each_row, wanted))
    spare = [*table.spare_columns, *map(for_each_row, others)]
    joined_names = {fold(column.name) for column in joined}
    kept = [column for column in table.columns if fold(column.name) not in joined_names]
    return replace(table, columns=[*kept, *joined], spare_columns=spare), has_match


def _row_of_each_id(roster_ids: Column, wanted: Sequence[Column]) -> dict[str, int]:
    """The first row of each ID in the roster. Its later rows must agree in the `wanted` columns."""
    all_rows = range(len(roster_ids.codes()))
    labels_by_column = {column: list(map(label_key, column.at(all_rows))) for column in wanted}
    first_row_of: dict[str, int] = {}
    for row, person in enumerate(roster_ids.at(all_rows)):
        if not person:
            continue
        first_row = first_row_of.setdefault(person, row)
        if first_row == row:
            continue
        for column, labels in labels_by_column.items():
            if labels[row] != labels[first_row]:
                raise DataError(
                    f"The roster gives one ID two different rows, on {roster_ids.place(first_row)} "
                    f"and {roster_ids.place(row)}, which differ in {quoted(column.name)}; keep one "
                    "of them."
                )
    return first_row_of


def _match_ids(ids: Column, row_of_id: Mapping[str, int]) -> Integers:
    """`[row]`: the roster's row for each ID of the responses, or `_NO_MATCH`.

    An ID is looked up as written, then whatever its case and spaces, then without leading zeros,
    and last as a rounded number. A loose match counts only if nobody else could be meant.
    """
    people = {_folded_id(text) for text in ids.values}

    def unambiguous_rows(spelling: Callable[[str], str]) -> dict[str, int]:
        """The rows by this spelling, where it fits one person only in each of the two files."""
        in_responses = Counter(map(spelling, people))
        rows = _rows_by_unique_spelling(row_of_id, spelling)
        return {text: row for text, row in rows.items() if in_responses[text] == 1}

    row_of_folded = unambiguous_rows(_folded_id)
    row_of_unpadded = unambiguous_rows(_without_leading_zeros)
    row_of_rounded = _rows_by_unique_spelling(row_of_id, _rounded_as_float)

    def roster_row(text: str) -> int:
        if text in row_of_id:
            return row_of_id[text]
        if (folded := _folded_id(text)) in row_of_folded:
            return row_of_folded[folded]
        if (unpadded := _without_leading_zeros(text)) in row_of_unpadded:
            return row_of_unpadded[unpadded]
        # An ID in plain digits matches only if it is the rounded number itself. Rounding it here
        # would match people whose IDs differ in their last digits.
        rounded = text if text.isdecimal() else _rounded_as_float(text)
        return row_of_rounded.get(rounded, _NO_MATCH)

    return ids.convert(roster_row, np.int64)


def _rows_by_unique_spelling(
    row_of_id: Mapping[str, int], spelling: Callable[[str], str]
) -> dict[str, int]:
    """The rows by another spelling of their IDs, without the IDs that it makes equal."""
    spelt = list(map(spelling, row_of_id))
    counts = Counter(spelt)
    return {
        text: row for text, row in zip(spelt, row_of_id.values(), strict=True) if counts[text] == 1
    }


def _placed_in_roster(column: Column) -> Column:
    """A copy whose messages say "line 12 of the roster"."""
    return replace(column, place=lambda row: f"{column.place(row)} of the roster")


def _folded_id(text: str) -> str:
    """An ID's `label_key`, without any spaces."""
    # Most IDs are plain letters and digits, for which this gives the same with far less work.
    if text.isascii() and text.isalnum():
        return text.casefold()
    return label_key(text).replace(" ", "")


def _without_leading_zeros(text: str) -> str:
    return _LEADING_ZEROS.sub("", _folded_id(text))


def _rounded_as_float(text: str) -> str:
    """The digits that a long numeric ID has after it was stored as a float."""
    return f"{float(text):.0f}" if _TOO_LONG_FOR_A_FLOAT.fullmatch(text) else text
