"""A vectorised parser for regular blocks.

It gives exactly the careful parser's cells, or nothing: a block with a ragged or blank row, an odd
quote or a long field is left to that parser, which is therefore the only source of errors.
"""

import csv
from array import array
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from difscreen.arrays import Bytes, Integers, Mask
from difscreen.data.table import code_type
from difscreen.data.text.chunk import FIRST_LONG_CODE, Chunk, Coded, Plan
from difscreen.data.text.spans import PADDING, number_texts

_LINE_FEED, _QUOTE, _SPACE, _TAB = b'\n" \t'
_LONGEST_FIELD = 128
_LONG = np.uint8(255)
_START = 2

# From positions in codes[column, row].ravel() to where those fields start and end.
Spans = Callable[[Integers], tuple[Integers, Integers]]


class _Irregular(Exception):
    pass


def parse_quickly(block: bytes, plan: Plan) -> Chunk | None:
    if plan.syntax.padded or not plan.syntax.delimiter.isascii():
        return None
    try:
        parser = _Block(block, plan)
        shared, *separate = parser.by_run() or parser.by_field()
    except _Irregular:
        return _without_empty_lines(block, plan)
    separate = [Coded(codes[0], texts) for codes, texts in separate]
    return Chunk(shared, separate, range(parser.rows), parser.rows)


def _without_empty_lines(block: bytes, plan: Plan) -> Chunk | None:
    """Empty lines, at the end or between all rows, are too common to leave to the slow parser."""
    lines = block.split(b"\n")[:-1]
    filled = array("i", (number for number, line in enumerate(lines) if line))
    if len(filled) in (0, len(lines)):
        return None
    chunk = parse_quickly(b"\n".join(filter(None, lines)) + b"\n", plan)
    return chunk and chunk._replace(row_lines=filled, lines=len(lines))


class _Block:
    def __init__(self, block: bytes, plan: Plan) -> None:
        self.plan, self.delimiter = plan, ord(plan.syntax.delimiter)
        self.wanted = [plan.shared, *([column] for column in plan.separate)]
        # Line feeds before the block and zeros after it spare us any edge cases.
        self.padded = b"".join((b"\n" * _START, block, bytes(max(PADDING, _LONGEST_FIELD))))
        self.data: Bytes = np.frombuffer(self.padded, np.uint8)
        line_feed = self.data == _LINE_FEED
        self.separator: Mask = self.data == self.delimiter
        self.separator |= line_feed
        if self.delimiter == _SPACE:
            self._check_single_spaces(block)
        if b'"' in block:
            self._ignore_quoted_separators(line_feed)
        line_feeds = np.flatnonzero(line_feed)
        self.line_starts, self.line_ends = line_feeds[1:-1] + 1, line_feeds[2:]
        self.longest_line = int((self.line_ends - self.line_starts).max())
        self.rows = len(self.line_ends)
        self._check_lines()

    def by_field(self) -> list[Coded]:
        """Find the end of every field."""
        width = self.plan.width
        ends = np.flatnonzero(self.separator[_START:])
        if not np.array_equal(ends[width - 1 :: width] + _START, self.line_ends):
            raise _Irregular
        if len(ends) != self.rows * width:
            raise _Irregular
        # The code of the field that would end after each byte: that byte, none, or a long text.
        last = self.data[1:-1]
        long = ~self.separator[:-2] | (last >= FIRST_LONG_CODE)
        code = np.maximum(last, long.view(np.uint8) * _LONG) * ~self.separator[1:-1]
        codes = code.take(ends).reshape(self.rows, width)

        def coded(columns: list[int]) -> Coded:
            def spans(cells: Integers) -> tuple[Integers, Integers]:
                field = (np.array(columns)[:, None] + width * np.arange(self.rows)).ravel()[cells]
                return np.where(field > 0, ends[field - 1] + 1, 0) + _START, ends[field] + _START

            return self._with_long_texts(codes.T[columns], spans)

        return list(map(coded, self.wanted))

    def by_run(self) -> list[Coded] | None:
        """Copy a run of one-character items as it stands, and find only the other fields' ends."""
        run, length = self.plan.run, 2 * len(self.plan.run)
        reach = self.longest_line + 1 - length
        if not run or not 0 <= reach <= _LONGEST_FIELD:
            return None
        before = self._edges(self.line_starts, run.start, reach)
        if before is None or (before[-1] + length > self.line_ends).any():
            return None
        after = self._edges(before[-1] + 1 + length, self.plan.width - run.stop, reach)
        if after is None or not np.array_equal(after[-1], self.line_ends):
            return None
        pattern = sliding_window_view(self.separator, length)[before[-1] + 1].view("<u2")
        cells = sliding_window_view(self.data, length)[before[-1] + 1].view("<u2").astype(np.uint8)
        if (pattern != 0x0100).any() or cells.max() >= FIRST_LONG_CODE:
            return None

        # The fields outside the run, in the order of their columns.
        starts = np.concatenate([before[:-1], after[:-1]]) + 1
        ends = np.concatenate([before[1:], after[1:]])

        def outside(columns: list[int]) -> Coded:
            own = [one - len(run) * (one > run.start) for one in columns if one not in run]
            return self._from_spans(starts[own], ends[own])

        (codes, texts), *separate = map(outside, self.wanted)
        at = self.plan.shared.index(run.start)
        shared = np.empty((len(self.plan.shared), self.rows), codes.dtype)
        np.concatenate([codes[:at], cells.T, codes[at:]], out=shared)
        return [Coded(shared, texts), *separate]

    def _from_spans(self, starts: Integers, ends: Integers) -> Coded:
        size = ends - starts
        first = self.data[starts] * (size > 0)
        codes = np.where((size > 1) | (first >= FIRST_LONG_CODE), _LONG, first)
        return self._with_long_texts(codes, lambda at: (starts.ravel()[at], ends.ravel()[at]))

    def _edges(self, starts: Integers, fields: int, reach: int) -> Integers | None:
        """`[edge, row]`: the separator before `starts`, and the ends of the next fields."""
        edges = np.empty((fields + 1, self.rows), np.intp)
        edges[0] = starts - 1
        if fields:
            found = np.flatnonzero(sliding_window_view(self.separator, reach)[starts])
            offsets = reach * np.arange(self.rows)
            wanted = np.searchsorted(found, offsets) + np.arange(fields)[:, None]
            if wanted[-1, -1] >= len(found) or (found[wanted[-1]] >= offsets + reach).any():
                return None
            edges[1:] = found[wanted] + (starts - offsets)
        return edges

    def _with_long_texts(self, codes: Bytes, spans: Spans) -> Coded:
        if codes.max(initial=0) < FIRST_LONG_CODE:
            return Coded(codes, [])
        long = np.flatnonzero(codes.ravel() >= FIRST_LONG_CODE)
        starts, ends = spans(long)
        if (ends - starts).max() > _LONGEST_FIELD:
            raise _Irregular
        numbers, texts = number_texts(self.padded, starts, ends)
        filled = codes.astype(code_type(FIRST_LONG_CODE + len(texts)), order="C")
        filled.ravel()[long] = numbers + FIRST_LONG_CODE
        return Coded(filled, [_unquote(text) for text in texts])

    def _check_single_spaces(self, block: bytes) -> None:
        if b"\t" in block or (self.separator[1:-1] & self.separator[2:]).any():
            raise _Irregular

    def _ignore_quoted_separators(self, line_feed: Mask) -> None:
        quote = self.data == _QUOTE
        quotes = np.flatnonzero(quote)
        if len(quotes) % 2:
            raise _Irregular
        opening, closing = quotes[0::2], quotes[1::2]
        edge = self.separator | quote
        if not (edge[opening - 1].all() and edge[closing + 1].all()):
            raise _Irregular
        runs = np.diff(quotes, prepend=0, append=len(self.data))
        inside = np.repeat(np.arange(len(runs)) % 2 == 1, runs)
        if (inside & line_feed).any():
            raise _Irregular
        self.separator &= ~inside

    def _check_lines(self) -> None:
        if self.longest_line >= csv.field_size_limit():
            raise _Irregular
        # Only a row that begins without content, even after a quote, can be blank.
        starts = self.line_starts
        if not self._is_content(self.data[starts + (self.data[starts] == _QUOTE)]).all():
            content = self._is_content(self.data[: self.line_ends[-1] + 1])
            if not np.logical_or.reduceat(content, starts).all():
                raise _Irregular

    def _is_content(self, data: Bytes) -> Mask:
        filler = (data == self.delimiter) | (data == _LINE_FEED) | (data == _QUOTE)
        return np.asarray(~(filler | (data == _SPACE) | (data == _TAB)))


def _unquote(text: str) -> str:
    return text[1:-1].replace('""', '"') if text.startswith('"') else text
