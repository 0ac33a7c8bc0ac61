"""The form that every kind of input takes before its cells mean anything."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from difscreen.arrays import Array, Integers, Mask, look_up, tally
from difscreen.errors import DataError, listed, not_found, quoted


def tidy(text: str) -> str:
    """Trim a name or label, and make its spaces and accents uniform."""
    visible = unicodedata.normalize("NFC", text).replace("\ufeff", "").replace("\u200b", "")
    return " ".join(visible.split())


def fold(text: str) -> str:
    """The form under which names that differ only in case and spaces are equal."""
    return tidy(unicodedata.normalize("NFKC", text)).casefold()


@dataclass(frozen=True, eq=False)
class Column:
    """Cells as codes into a list of texts, so that each text is interpreted once."""

    name: str
    texts: Sequence[str]  # as written; not all need occur, and two may be equal
    codes: Callable[[], Integers]
    place: Callable[[int], str]  # where a row stands in the input, such as "line 12"
    value_labels: Mapping[str, str] = field(default_factory=dict)
    skipped: bool = False  # so many different values that they were not read

    @cached_property
    def frequencies(self) -> dict[int, int]:
        """How often each code occurs."""
        counts = tally(self.codes())
        return {code: int(counts[code]) for code in np.flatnonzero(counts).tolist()}

    @cached_property
    def values(self) -> Counter[str]:
        """How often each trimmed text occurs."""
        values: Counter[str] = Counter()
        for code, count in self.frequencies.items():
            values[self.texts[code].strip()] += count
        return values

    def convert(self, meaning: Callable[[str], float], dtype: type[np.generic]) -> Array:
        """Give every cell the meaning of its trimmed text."""
        table: Array = np.zeros(len(self.texts), dtype)
        for code in self.frequencies:
            table[code] = meaning(self.texts[code].strip())
        codes = self.codes()
        if dtype is not np.uint8:
            return table[codes]
        # Digits become scores by one subtraction, which is ten times as fast as any table.
        offsets = {code - int(table[code]) for code in self.frequencies}
        if codes.dtype == np.uint8 and len(offsets) == 1 and min(offsets) >= 0:
            return codes - np.uint8(min(offsets))
        return look_up(table, codes)

    def first(self, condition: Callable[[str], bool]) -> tuple[str, str]:
        """The place and the trimmed text of the first cell that meets a condition."""
        row = int(self.convert(condition, np.bool_).argmax())
        return self.place(row), self.texts[self.codes()[row]].strip()

    def holds(self, condition: Callable[[str], bool]) -> str:
        """Begin a message about the first cell that meets a condition."""
        place, text = self.first(condition)
        return f"Column {quoted(self.name)} has {quoted(text) if text else 'a blank'} on {place}"

    def take(self, rows: Mask) -> "Column":
        if self.skipped:
            return self
        return replace(
            self,
            codes=lambda: self.codes()[rows],
            place=lambda row: self.place(int(np.flatnonzero(rows)[row])),
        )


@dataclass(frozen=True)
class ReadAs:
    """How a file was read, whether options said so or it was detected."""

    format: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    rows: int
    warnings: list[str] = field(default_factory=list)
    read_as: ReadAs = field(default_factory=ReadAs)

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def find(self, name: str, option: str) -> Column:
        return self.columns[find_name(name, self.names, option)]

    def take(self, rows: Mask) -> "Table":
        return replace(self, columns=[one.take(rows) for one in self.columns], rows=int(rows.sum()))


@dataclass(frozen=True)
class Request:
    """A column that an option names. Readers use it to find the header and to refuse early."""

    name: str
    option: str
    most_values: int | None = None


def matching_names(name: str, names: Sequence[str]) -> list[int]:
    """The position of the name as written, or else of those equal but for case and spaces."""
    exact, loose = tidy(name), fold(name)
    if exact and exact in names:
        return [names.index(exact)]
    return [position for position, other in enumerate(names) if other and fold(other) == loose]


def find_name(name: str, names: Sequence[str], option: str) -> int:
    found = matching_names(name, names)
    if len(found) > 1:
        spellings = listed(names[position] for position in found)
        raise DataError(f"{option} {quoted(name)} could be {spellings}; spell it as in the file.")
    if not found:
        problem = f"There is no column {quoted(name)} for {option}"
        raise DataError(not_found(problem, name, filter(None, names)))
    return found[0]


def check_names(names: Sequence[str]) -> None:
    for name, count in Counter(filter(None, names)).items():
        if count > 1:
            places = listed(str(at + 1) for at, other in enumerate(names) if other == name)
            raise DataError(
                f"The column name {quoted(name)} is a duplicate (columns {places}); "
                "give each column its own name, or add --no-header if the file has no names."
            )


def column_of(name: str, cells: Sequence[str], place: Callable[[int], str]) -> Column:
    known: dict[str, int] = {}
    codes = np.array([known.setdefault(cell, len(known)) for cell in cells], np.int64)
    return coded_column(name, list(known), codes, place)


def coded_column(
    name: str, texts: Sequence[str], codes: Integers, place: Callable[[int], str]
) -> Column:
    compact = codes.astype(code_type(len(texts)))
    return Column(name, texts, lambda: compact, place)


def code_type(texts: int) -> np.dtype[np.unsignedinteger]:
    return np.min_scalar_type(max(texts - 1, 0))
