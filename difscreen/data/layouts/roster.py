"""Joining a roster to the responses. No message here shows an ID."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from difscreen.advice import Blank, Fix
from difscreen.arrays import Integers
from difscreen.data.column import Column, Role, coded_column
from difscreen.data.labels import label_key
from difscreen.data.layouts.id_scope import (
    folded_id,
)
from difscreen.data.layouts.instructions import Instructions, id_names
from difscreen.data.names import fold
from difscreen.data.table import Table
from difscreen.errors import DataError, not_found, quoted

_NO_MATCH = -1
# A float keeps 15 digits or so. A longer ID is rounded by a spreadsheet, and may get an exponent.
_TOO_LONG_FOR_A_FLOAT = re.compile(r"\d{16,24}|\d\.\d{9,}[eE]\+?[12]\d")
_LEADING_ZEROS = re.compile(r"(?<![^+])0+(?=\d)")  # also of each part of A+B


def join_roster(table: Table, told: Instructions) -> Table:
    """Add the roster's columns that have a role, and mark the examinees whom it lists.

    They take the place of any of the same names. The roster's other columns become spare ones.
    """
    if not (roster := told.roster):
        return table
    for role in told.roles:
        if not (role.optional or table.has(role.name) or roster.has(role.name)):
            problem = f"Neither the data nor the roster has {quoted(role.name)} for {role.option}"
            raise DataError(not_found(problem, role.name, filter(None, roster.names + table.names)))
    in_roster = (
        roster.find(role.name, role.option) for role in told.roles if roster.has(role.name)
    )
    wanted = list(dict.fromkeys(in_roster))
    name, name_in_roster = id_names(told.options)
    ids, roster_ids = table.find(name, "--id"), roster.find(name_in_roster, "--id")
    roster_rows = _match_ids(ids, _row_of_each_id(roster_ids, wanted))
    matched = np.flatnonzero(roster_rows != _NO_MATCH)
    if not matched.size:
        raise DataError(
            f"No ID in {quoted(ids.name)} is in the roster's {quoted(roster_ids.name)}",
            "name two columns that hold the same IDs with ",
            Fix(id=Blank("COL=ROSTER_COL")),
        )
    if len(matched) < table.rows:
        told.journal.dropped["no match in the roster"] = table.rows - len(matched)

    def for_each_row(column: Column) -> Column:
        """Those who are not listed get a blank, which is put after the roster's last row."""
        codes = np.append(column.codes(), len(column.texts))[roster_rows]
        return replace(
            coded_column(column.name, [*column.texts, ""], codes),
            place=lambda row: f"{column.place(int(roster_rows[row]))} of the roster",
            value_labels=column.value_labels,
            fault=column.fault,
            role=Role.ASIDE,
            aside=column.aside,
        )

    others = [
        column
        for column in roster.columns
        if column not in (*wanted, roster_ids) and not table.has(column.name)
    ]
    joined_names = {fold(column.name) for column in wanted}
    kept = [column for column in table.columns if fold(column.name) not in joined_names]
    return replace(
        table,
        columns=[*kept, *map(for_each_row, wanted)],
        spare_columns=[*table.spare_columns, *map(for_each_row, others)],
        is_listed=roster_rows != _NO_MATCH,
    )


def _row_of_each_id(roster_ids: Column, wanted: Sequence[Column]) -> dict[str, int]:
    """The first row of each ID in the roster. Its later rows must agree in the `wanted` columns."""
    people = roster_ids.at(range(len(roster_ids.codes())))
    first_row_of: dict[str, int] = {}
    firsts = np.array(
        [first_row_of.setdefault(each, row) if each else row for row, each in enumerate(people)],
        np.intp,
    )
    for column in wanted:
        labels = column.numbered(label_key)
        for row in np.flatnonzero(labels != labels[firsts]).tolist():
            raise DataError(
                f"The roster gives one ID two different rows, on {roster_ids.place(firsts[row])} "
                f"and {roster_ids.place(row)}, which differ in {quoted(column.name)}; keep one of "
                "them."
            )
    return first_row_of


def _match_ids(ids: Column, row_of_id: Mapping[str, int]) -> Integers:
    """`[row]`: the roster's row for each ID of the responses, or `_NO_MATCH`.

    An ID is looked up as written, then whatever its case and spaces, then without leading zeros,
    and last as a rounded number. A loose match counts only if nobody else could be meant.
    """
    people = {folded_id(text) for text in ids.values}

    def unambiguous_rows(spelling: Callable[[str], str]) -> dict[str, int]:
        """The rows by this spelling, where it fits one person only in each of the two files."""
        in_responses = Counter(map(spelling, people))
        rows = _rows_by_unique_spelling(row_of_id, spelling)
        return {text: row for text, row in rows.items() if in_responses[text] == 1}

    row_of_folded = unambiguous_rows(folded_id)
    row_of_unpadded = unambiguous_rows(_without_leading_zeros)
    row_of_rounded = _rows_by_unique_spelling(row_of_id, _rounded_as_float)

    def roster_row(text: str) -> int:
        if text in row_of_id:
            return row_of_id[text]
        if (folded := folded_id(text)) in row_of_folded:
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


def _without_leading_zeros(text: str) -> str:
    return _LEADING_ZEROS.sub("", folded_id(text))


def _rounded_as_float(text: str) -> str:
    """The digits that a long numeric ID has after it was stored as a float."""
    return f"{float(text):.0f}" if _TOO_LONG_FOR_A_FLOAT.fullmatch(text) else text
