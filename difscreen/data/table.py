"""The form that every kind of input takes before its cells mean anything.

The readers in `formats` return a `Table`, which `layouts` rearranges and `scoring` interprets.
`column.py` says how a column holds its cells.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Integers, Mask
from difscreen.data.column import Column
from difscreen.data.names import find_name, fold, matching_names
from difscreen.errors import DataError
from difscreen.examinees import Labels


@dataclass(frozen=True)
class ReadAs:
    """How a file was read, whether options said so or it was detected."""

    format: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    layout: str | None = None  # the platform whose export it is


class KeyRow(NamedTuple):
    """A row of the data that holds the right answers, and is no examinee."""

    cells: dict[str, str]  # by the name of the column, without blanks and the word "key" itself
    place: str  # such as "line 2"
    sitting: str | None = None


@dataclass(frozen=True)
class Table:
    """Columns of equal length, with what the user should be told about how they were read."""

    columns: list[Column]
    rows: int  # how many, without the header
    warnings: list[str] = field(default_factory=list)  # what may have been read wrongly
    read_as: ReadAs = field(default_factory=ReadAs)
    notices: list[str] = field(default_factory=list)  # what was merged or left out
    form: str | None = None  # the name of the column of test forms, by --form or by the layout
    other_sheets: list[str] = field(default_factory=list)  # of a workbook; one may hold the key
    # What else a roster or a long file says of each examinee. Only clusters are sought there.
    spare_columns: list[Column] = field(default_factory=list)
    # What `rows_in_input` returns. It is None while the rows are as they were read, to save memory.
    traced_rows: Integers | None = None
    sitting: Labels | None = None  # of each row, if several were pooled
    key_rows: Sequence[KeyRow] = ()  # They have been taken out of the table.
    is_listed: Mask | None = None  # [row]: in the roster. Only --scores has a use for the others.

    @property
    def rows_in_input(self) -> Integers:
        """`[row]`: the row of data in the input that each row came from.

        The rows are counted from 0 as they were read. So the header does not count, nor does a
        wholly blank row of a text file or sheet, but a key row or a row of question texts does.
        Each pooled sitting is counted by itself. A person in a long file has their first row.
        """
        if self.traced_rows is None:
            return np.arange(self.rows, dtype=np.int32)
        return self.traced_rows

    def trace(self, rows: Integers) -> Integers:
        """`rows_in_input[rows]`, without building an array as long as the whole table."""
        if self.traced_rows is None:
            return rows.astype(np.int32, copy=False)
        return self.traced_rows[rows]

    @property
    def items(self) -> list[Column]:
        """The columns that the layout shows to be items. A plain table has none."""
        return [column for column in self.columns if column.is_layout_item]

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def find(self, name: str, option: str) -> Column:
        """The column that `option` names; a `DataError` if it is absent, ambiguous or faulty."""
        column = self.columns[find_name(name, self.names, option)]
        if column.fault:
            raise DataError(column.fault)
        return column

    def has(self, name: str) -> bool:
        """Whether any column has this name, whatever its case and spaces."""
        return bool(matching_names(name, self.names))

    def replaced(self, new: Mapping[Column, Column]) -> "Table":
        """The table with new columns in the places of some old ones."""
        return replace(self, columns=[new.get(column, column) for column in self.columns])

    def take(self, rows: Mask) -> "Table":
        """A table of the rows where the mask is true."""
        return self if rows.all() else self.at(np.flatnonzero(rows))

    def listed(self) -> "Table":
        """The table without those whom a roster does not list."""
        return self if self.is_listed is None else self.take(self.is_listed)

    def at(self, rows: Integers) -> "Table":
        """A table of the rows with these numbers, in this order. A row may come several times."""
        columns = [column.take(rows) for column in self.columns]
        spare = [column.take(rows) for column in self.spare_columns]
        sitting = self.sitting.take(rows) if self.sitting else None
        listed = None if self.is_listed is None else self.is_listed[rows]
        taken = replace(
            self, columns=columns, spare_columns=spare, sitting=sitting, is_listed=listed
        )
        return replace(taken, rows=len(rows), traced_rows=self.trace(rows))


@dataclass(frozen=True)
class SideFile:
    """The trimmed cells of a small file about the items, such as a key."""

    path: str
    rows: list[list[str]]
    places: list[str]  # where each row stands in the file, such as "line 12"
    sha256: str
    has_sheets: bool = False  # its format has sheets, as a workbook does


class Request(NamedTuple):
    """A column that an option names."""

    name: str
    option: str  # such as "--group", for messages
    optional: bool = False  # it may be in another file, or go by another name


class Sought(NamedTuple):
    """The names by which a reader tells the header from titles, and the right sheet from others."""

    required: Sequence[str] = ()
    optional: Sequence[str] = ()
    about_people: bool = True  # or else about items, as a key is
    label: str = "group"  # what to call the column of labels, if the file has no names

    @property
    def folded(self) -> set[str]:
        return {fold(name) for name in (*self.required, *self.optional)}
