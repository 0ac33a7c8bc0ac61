"""A vectorised parser for the regular lines of a block.

It gives exactly the careful parser's cells, or nothing. Odd lines, such as those with a stray quote
or a note that runs on, go to that parser one by one, and it is the only source of errors.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import chain, islice

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from difscreen.arrays import Array, Bytes, Integers, Mask
from difscreen.data.byte_cells import as_text, cells_of_spans, cells_of_texts, number_cells
from difscreen.data.formats.delimited.careful import read_row
from difscreen.data.formats.delimited.chunk import (
    FIRST_LONG_CODE,
    Chunk,
    Coded,
    Plan,
    Vocabulary,
    chunk_of,
    interleave,
)
from difscreen.data.formats.delimited.lines import QUOTE, REACH, START, Lines, RunsOn
from difscreen.data.table import code_type
from difscreen.errors import DataError

_LONG = np.uint8(255)
_LONGEST_COMPARED = 64
_FIELDS_SAMPLED = 10_000
_COMMON_SHARE = 0.02
_MOST_COMMON = 8

# From some columns and rows to where those fields start and end.
Spans = Callable[[Integers | int, Integers | slice], tuple[Integers, Integers]]


def parse_quickly(block: bytes, plan: Plan) -> Chunk | None:
    if plan.syntax.padded or not plan.syntax.delimiter.isascii():
        return None
    parser = _Block(Lines(block, plan.syntax.delimiter), plan)
    try:
        return parser.by_run() or parser.by_field()
    except (DataError, RunsOn):
        return None


def common_texts(lines: Sequence[str], delimiter: str) -> list[bytes]:
    """The short spellings, such as 1.0 or "0", that fill much of the first fields."""
    fields = chain.from_iterable(line.removesuffix("\n").split(delimiter) for line in lines)
    seen = Counter(islice(fields, _FIELDS_SAMPLED))
    short = (text for text, _ in seen.most_common() if 1 < len(text) < START and text.isascii())
    return [
        text.encode()
        for text in islice(short, _MOST_COMMON)
        if seen[text] > _COMMON_SHARE * seen.total()
    ]


class _Block:
    def __init__(self, lines: Lines, plan: Plan) -> None:
        self.lines, self.plan, self.data = lines, plan, lines.data
        self.count = len(lines.ends)

    def by_field(self) -> Chunk:
        """Find the end of every field."""
        lines, width = self.lines, self.plan.width
        ends: Integers = np.flatnonzero(lines.separator)[START:]
        line_starts, row_lines, apart = lines.starts, None, None
        regular = len(ends) == self.count * width and not (lines.odd | lines.blank).any()
        if not regular or not np.array_equal(ends[width - 1 :: width], lines.ends):
            fields = np.diff(np.searchsorted(ends, lines.ends), prepend=-1)
            plain, apart = self._read_apart((lines.odd | (fields != width)) & ~lines.blank)
            row_lines = np.flatnonzero(plain).astype(np.int32)
            ends, line_starts = ends[np.repeat(plain, fields)], line_starts[row_lines]
        ends = ends.reshape(-1, width)

        def spans(column: Integers | int, row: Integers | slice) -> tuple[Integers, Integers]:
            if not np.any(column):
                return line_starts[row], ends[row, column]
            starts = ends[row, column - 1] + 1
            if not np.all(column):
                starts = np.where(column, starts, line_starts[row])
            return starts, ends[row, column]

        codes, vocabulary = np.zeros((0, len(ends)), np.uint8), Vocabulary()
        if self.plan.shared:
            code_of = {text: vocabulary[_unquote(as_text(text))] for text in self.plan.common}
            codes = self._code_at_each_byte(code_of).take(ends).T[self.plan.shared]
        chunk = self._chunk(codes, list(vocabulary)[FIRST_LONG_CODE:], spans, row_lines)
        return interleave(chunk, apart) if apart and len(apart.row_lines) else chunk

    def by_run(self) -> Chunk | None:
        """Copy a run of one-character items as it stands, and find only the other fields' ends."""
        lines, run, length = self.lines, self.plan.run, 2 * len(self.plan.run)
        reach = int((lines.ends - lines.starts).max()) + 1 - length
        if not run or not 0 <= reach <= REACH or (lines.odd | lines.blank).any():
            return None
        before = self._edges(lines.starts, run.start, reach)
        if before is None or (before[-1] + length > lines.ends).any():
            return None
        after = self._edges(before[-1] + 1 + length, self.plan.width - run.stop, reach)
        if after is None or not np.array_equal(after[-1], lines.ends):
            return None
        pattern = sliding_window_view(lines.separator, length)[before[-1] + 1].view("<u2")
        cells = sliding_window_view(self.data, length)[before[-1] + 1].view("<u2").astype(np.uint8)
        if (pattern != 0x0100).any() or cells.max() >= FIRST_LONG_CODE:
            return None

        # The fields outside the run, in the order of their columns.
        starts = np.concatenate([before[:-1], after[:-1]]) + 1
        ends = np.concatenate([before[1:], after[1:]])

        def spans(column: Integers | int, row: Integers | slice) -> tuple[Integers, Integers]:
            outside = column - len(run) * (column > run.start)
            return starts[outside, row], ends[outside, row]

        codes = np.empty((len(self.plan.shared), self.count), np.uint8)
        for at, column in enumerate(self.plan.shared):
            if column == run.start:
                codes[at : at + len(run)] = cells.T
            elif column not in run:
                codes[at] = self._short_codes(*spans(column, slice(None)))
        return self._chunk(codes, [], spans, None)

    def _chunk(
        self, codes: Bytes, common: list[str], spans: Spans, row_lines: Integers | None
    ) -> Chunk:
        """`codes[column, row]` are those of the shared columns, and `common` their long texts."""
        plan, shared = self.plan, Coded(np.ascontiguousarray(codes), common)
        if codes.max(initial=0) == _LONG:
            long = np.flatnonzero(shared.codes == _LONG)
            position, row = np.divmod(long, codes.shape[1])
            numbers, texts = self._long_codes(*spans(np.array(plan.shared)[position], row), common)
            shared = Coded(shared.codes.astype(numbers.dtype, copy=False), texts)
            shared.codes.ravel()[long] = numbers

        def separate(starts: Integers, ends: Integers) -> Coded:
            if (ends - starts).max(initial=0) < 2:
                own = self._short_codes(starts, ends)
                if own.max(initial=0) < _LONG:
                    return Coded(own, [])
            return self._long_codes(starts, ends, [])

        return Chunk(
            shared,
            [separate(*spans(at, slice(None))) for at in plan.separate],
            [self._cells(*spans(at, slice(None)), widest) for at, widest in plan.varied.items()],
            range(self.count) if row_lines is None else row_lines,
            self.count,
        )

    def _short_codes(self, starts: Integers, ends: Integers) -> Bytes:
        own = self.data.take(starts) * (ends > starts)
        return np.where((ends > starts + 1) | (own >= FIRST_LONG_CODE), _LONG, own)

    def _read_apart(self, odd: Mask) -> tuple[Mask, Chunk]:
        """The lines that are left to this parser, and the rows that begin on odd lines."""
        plain, rows, row_lines, after = ~self.lines.blank, [], [], 0
        for start in np.flatnonzero(odd).tolist():
            if start >= after:
                row, after = read_row(self.lines.text, start, self.plan, 0)
                plain[start:after] = False
                if row:
                    rows.append(row)
                    row_lines.append(start)
        return plain, chunk_of(rows, row_lines, self.count, self.plan)

    def _code_at_each_byte(self, common: dict[bytes, int]) -> Bytes:
        """The code of the field that a separator there would end."""
        data, separator = self.data, self.lines.separator

        def back(values: Array, steps: int) -> Array:
            return values[START - steps : len(values) - steps]

        codes = np.zeros(len(data), np.uint8)
        last, code = back(data, 1), codes[START:]
        long = ~back(separator, 2) | (last >= FIRST_LONG_CODE)
        np.maximum(last, long.view(np.uint8) * _LONG, out=code)
        code *= (~back(separator, 1)).view(np.uint8)
        holds = {byte: data == byte for byte in {*b"".join(common)}}
        for text, number in common.items():
            match = back(separator, len(text) + 1) & back(holds[text[0]], len(text))
            for steps, byte in enumerate(reversed(text[1:]), 1):
                match &= back(holds[byte], steps)
            code -= match.view(np.uint8) * np.uint8(_LONG - number)
        return codes

    def _edges(self, starts: Integers, fields: int, reach: int) -> Integers | None:
        """`[edge, row]`: the separator before `starts`, and the ends of the next fields."""
        edges = np.empty((fields + 1, self.count), np.intp)
        edges[0] = starts - 1
        if fields:
            found = np.flatnonzero(sliding_window_view(self.lines.separator, reach)[starts])
            offsets = reach * np.arange(self.count)
            wanted = np.searchsorted(found, offsets) + np.arange(fields)[:, None]
            if wanted[-1, -1] >= len(found) or (found[wanted[-1]] >= offsets + reach).any():
                return None
            edges[1:] = found[wanted] + (starts - offsets)
        return edges

    def _long_codes(self, starts: Integers, ends: Integers, known: list[str]) -> Coded:
        """Codes that follow those of the `known` texts. The few very long fields go one by one."""
        padded, long = self.lines.padded, np.flatnonzero(ends - starts > _LONGEST_COMPARED)
        own = [padded[starts[at] : ends[at]] for at in long.tolist()]
        if own:
            ends = np.where(ends - starts > _LONGEST_COMPARED, starts, ends)
        numbers, distinct = number_cells(cells_of_spans(padded, starts, ends))
        numbers[long] = len(distinct) + np.arange(len(long))
        numbers += FIRST_LONG_CODE + len(known)
        texts = known + [_unquote(as_text(text)) for text in (*distinct.tolist(), *own)]
        return Coded(numbers.astype(code_type(FIRST_LONG_CODE + len(texts))), texts)

    def _cells(self, starts: Integers, ends: Integers, widest: int) -> Array:
        padded = self.lines.padded
        if not self.lines.quoted:
            return cells_of_spans(padded, starts, np.minimum(ends, starts + widest))
        quoted = self.data[starts] == QUOTE
        cells = cells_of_spans(
            padded, starts + quoted, np.minimum(ends - quoted, starts + quoted + widest)
        )
        if not (cells.view(np.uint8) == QUOTE).any():
            return cells
        spans = zip(starts.tolist(), ends.tolist(), strict=True)
        return cells_of_texts((_unquote(as_text(padded[a:b])) for a, b in spans), widest)


def _unquote(text: str) -> str:
    return text[1:-1].replace('""', '"') if text.startswith('"') else text
