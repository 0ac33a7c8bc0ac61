"""Joining the chunks of a file into columns, without copying the cells."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from difscreen.arrays import Array, Integers, look_up
from difscreen.data.byte_cells import WORD, ByteTexts
from difscreen.data.formats.delimited.chunk import FIRST_LONG_CODE, Chunk, Coded, Plan, Vocabulary
from difscreen.data.table import Column, byte_column, code_type, coded_column, unread_column

_SLAB_BYTES = 1 << 27


class _Store:
    """Chunks of codes, each with the table that turns its own codes into common ones."""

    def __init__(self) -> None:
        self.vocabulary = Vocabulary()
        self._pieces: list[tuple[Integers, Array | None]] = []

    def add(self, coded: Coded) -> None:
        common = [*range(FIRST_LONG_CODE), *map(self.vocabulary.__getitem__, coded.long_texts)]
        table = np.array(common, code_type(len(self.vocabulary)))
        self._pieces.append((coded.codes, None if common == [*range(len(common))] else table))

    def codes(self, column: int | slice = slice(None)) -> Integers:
        parts: list[Integers] = [np.zeros(0, np.uint8)]
        for codes, table in self._pieces:
            part = codes[column]
            if table is not None and part.max(initial=0) >= FIRST_LONG_CODE:
                part = look_up(table, part)
            parts.append(part)
        return np.concatenate(parts)


class _Cells:
    """A varied column, filled as the chunks come. Room that is never filled takes no memory."""

    def __init__(self) -> None:
        self._slabs: list[Array] = []
        self._room, self._used = np.zeros(0, f"S{WORD}"), 0

    def add(self, cells: Array) -> None:
        width = max(cells.itemsize, self._room.itemsize)
        if self._used + len(cells) > len(self._room) or width > self._room.itemsize:
            self._make_room(len(cells), width)
        self._room[self._used : self._used + len(cells)] = cells
        self._used += len(cells)

    def joined(self) -> Array:
        last = self._room[: self._used]
        return np.concatenate([*self._slabs, last]) if self._slabs else last

    def _make_room(self, rows: int, width: int) -> None:
        # A large slab is set aside uncopied, so that a file past the limits can get its refusal.
        filled = self._room[: self._used]
        if filled.nbytes > _SLAB_BYTES // 2:
            self._slabs.append(filled)
            filled = filled[:0]
        needed = len(filled) + rows
        self._room = np.empty(needed + min(16 * needed, _SLAB_BYTES // width), f"S{width}")
        self._room[: len(filled)], self._used = filled, len(filled)


class Assembly:
    def __init__(self, plan: Plan, first_line: int) -> None:
        self.plan, self.rows, self.next_line = plan, 0, first_line
        self._shared = _Store()
        self._separate = {column: _Store() for column in plan.separate}
        self._varied = {column: _Cells() for column in plan.varied}
        self._first_rows: list[int] = []
        self._lines: list[tuple[int, range | Integers]] = []

    def add(self, chunk: Chunk) -> None:
        self._shared.add(chunk.shared)
        for store, coded in zip(self._separate.values(), chunk.separate, strict=True):
            store.add(coded)
        for column, cells in zip(self._varied.values(), chunk.varied, strict=True):
            column.add(cells)
        self._first_rows.append(self.rows)
        self._lines.append((self.next_line, chunk.row_lines))
        self.rows += len(chunk.row_lines)
        self.next_line += chunk.lines

    def long_texts_seen(self, column: int) -> int:
        return len(self._separate[column].vocabulary) - FIRST_LONG_CODE

    def place(self, row: int) -> str:
        chunk = bisect_right(self._first_rows, row) - 1
        first_line, row_lines = self._lines[chunk]
        return f"line {first_line + row_lines[row - self._first_rows[chunk]]}"

    def columns(self, names: Sequence[str], decode: Callable[[str], str]) -> list[Column]:
        columns = [unread_column(name, self.place) for name in names]
        for at in self.plan.varied:
            cells = self._varied.pop(at).joined()
            columns[at] = byte_column(names[at], ByteTexts(cells, decode), self.place)
        texts = list(map(decode, self._shared.vocabulary))
        for position, at in enumerate(self.plan.shared):
            codes = partial(self._shared.codes, position)
            columns[at] = Column(names[at], texts, codes, self.place)
        for at in self.plan.separate:
            store = self._separate.pop(at)
            own = list(map(decode, store.vocabulary))
            columns[at] = coded_column(names[at], own, store.codes(), self.place)
        return columns
