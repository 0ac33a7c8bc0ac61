"""Joining the chunks of a file into columns, without copying the cells."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from difscreen.arrays import Array, Integers
from difscreen.data.byte_cells import WORD, ByteTexts
from difscreen.data.column import Column, byte_column, code_type, coded_column, unread_column
from difscreen.data.formats.delimited.chunk import (
    FIRST_LONG_CODE,
    Chunk,
    Coded,
    ColumnPlan,
    Vocabulary,
)

# A varied column is written into arrays, called slabs, that have at most this much spare room.
_SLAB_BYTES = 1 << 27
# Spare room takes no memory until it is written, so a slab can grow in few and large steps.
_SPARE_ROWS_PER_ROW = 16


class _CodeStore:
    """The codes of one column, or of all the shared ones, as the chunks brought them.

    Each chunk has numbered its long texts in its own way. Its codes are kept as they are, beside a
    table that translates them to those of the whole file when a column is asked for.
    """

    def __init__(self) -> None:
        self.vocabulary = Vocabulary()
        # The table is None where it would change no code.
        self._codes_and_tables: list[tuple[Integers, Array | None]] = []

    def add(self, coded: Coded) -> None:
        file_codes = list(range(FIRST_LONG_CODE))
        file_codes += [self.vocabulary[text] for text in coded.long_texts]
        table = None
        if file_codes != list(range(len(file_codes))):
            table = np.array(file_codes, code_type(len(self.vocabulary)))
        self._codes_and_tables.append((coded.codes, table))

    def codes(self, position: int | slice = slice(None)) -> Integers:
        """Return each row's code in `vocabulary`. `position` picks one of the shared columns."""
        parts: list[Integers] = [np.zeros(0, np.uint8)]
        for codes, table in self._codes_and_tables:
            part = codes[position]
            if table is not None and part.max(initial=0) >= FIRST_LONG_CODE:
                part = table.take(part)
            parts.append(part)
        return np.concatenate(parts)


class _CellStore:
    """The bytes of a varied column, in an array that grows longer and wider as the chunks come."""

    def __init__(self) -> None:
        self._full_slabs: list[Array] = []
        self._slab = np.zeros(0, f"S{WORD}")
        self._rows_used = 0

    def add(self, cells: Array) -> None:
        width = max(cells.itemsize, self._slab.itemsize)
        if self._rows_used + len(cells) > len(self._slab) or width > self._slab.itemsize:
            self._make_room(len(cells), width)
        self._slab[self._rows_used : self._rows_used + len(cells)] = cells
        self._rows_used += len(cells)

    def cells(self) -> Array:
        filled = self._slab[: self._rows_used]
        return np.concatenate([*self._full_slabs, filled]) if self._full_slabs else filled

    def _make_room(self, new_rows: int, width: int) -> None:
        """Start a new slab. A small old one is copied into it, and a large one is set aside."""
        carried = self._slab[: self._rows_used]
        # Copying a large slab could exhaust memory before a file past the limits is refused.
        if carried.nbytes > _SLAB_BYTES // 2:
            self._full_slabs.append(carried)
            carried = carried[:0]
        needed_rows = len(carried) + new_rows
        spare_rows = min(_SPARE_ROWS_PER_ROW * needed_rows, _SLAB_BYTES // width)
        self._slab = np.empty(needed_rows + spare_rows, f"S{width}")
        self._slab[: len(carried)] = carried
        self._rows_used = len(carried)


class Assembly:
    """Collects a file's chunks in order with `add`, and then gives its `columns`.

    `rows` counts the rows so far, and `next_line` is the file's number for the next chunk's first
    line.
    """

    def __init__(self, plan: ColumnPlan, first_line: int) -> None:
        self.plan, self.rows, self.next_line = plan, 0, first_line
        self._shared = _CodeStore()
        self._separate = {column: _CodeStore() for column in plan.separate}
        self._varied = {column: _CellStore() for column in plan.varied}
        # For each chunk: its first row; and its first line, with its rows' lines counted from that.
        self._first_rows: list[int] = []
        self._lines: list[tuple[int, range | Integers]] = []

    def add(self, chunk: Chunk) -> None:
        self._shared.add(chunk.shared)
        for code_store, coded in zip(self._separate.values(), chunk.separate, strict=True):
            code_store.add(coded)
        for cell_store, cells in zip(self._varied.values(), chunk.varied, strict=True):
            cell_store.add(cells)
        self._first_rows.append(self.rows)
        self._lines.append((self.next_line, chunk.row_lines))
        self.rows += len(chunk.row_lines)
        self.next_line += chunk.lines

    def long_texts_seen(self, column: int) -> int:
        """Count the different texts so far in a separate column, apart from `SHORT_TEXTS`."""
        return len(self._separate[column].vocabulary) - FIRST_LONG_CODE

    def place(self, row: int) -> str:
        """Say where a row starts in the file, such as "line 12"."""
        chunk = bisect_right(self._first_rows, row) - 1
        first_line, row_lines = self._lines[chunk]
        return f"line {first_line + row_lines[row - self._first_rows[chunk]]}"

    def columns(self, names: Sequence[str], decode: Callable[[str], str]) -> list[Column]:
        """Return a column for each name; those outside the plan are unread.

        It can be called only once, since it drops each store that it has used, to free memory.
        """
        columns = [unread_column(name, self.place) for name in names]
        for column in self.plan.varied:
            cells = self._varied.pop(column).cells()
            columns[column] = byte_column(names[column], ByteTexts(cells, decode), self.place)
        shared_texts = list(map(decode, self._shared.vocabulary))
        for position, column in enumerate(self.plan.shared):
            # These are most of the file, so each is joined only when its codes are asked for.
            codes = partial(self._shared.codes, position)
            columns[column] = Column(names[column], shared_texts, codes, self.place)
        for column in self.plan.separate:
            store = self._separate.pop(column)
            texts = list(map(decode, store.vocabulary))
            columns[column] = coded_column(names[column], texts, store.codes(), self.place)
        return columns
