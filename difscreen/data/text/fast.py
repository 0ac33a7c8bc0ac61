"""A vectorised parser for regular blocks.

It gives exactly the careful parser's cells, or nothing: a block with a blank or ragged row, an odd
quote or a long field is left to that parser, which is therefore the only source of errors.
"""

import csv

import numpy as np

from difscreen.arrays import Bytes, Integers, Mask
from difscreen.data.table import code_type
from difscreen.data.text.blocks import as_text
from difscreen.data.text.chunk import FIRST_LONG_CODE, SHORT_TEXTS, Chunk, Coded, Plan

_LINE_FEED, _QUOTE, _SPACE, _TAB = b'\n" \t'
_LONGEST_FIELD = 128
_LOW_BYTES = np.array([(1 << 8 * length) - 1 for length in range(9)], np.uint64)


class _Irregular(Exception):
    pass


def parse_quickly(block: bytes, plan: Plan) -> Chunk | None:
    if plan.syntax.padded or not plan.syntax.delimiter.isascii():
        return None
    try:
        return _Block(block, plan).chunk()
    except _Irregular:
        return None


class _Block:
    def __init__(self, block: bytes, plan: Plan) -> None:
        self.plan, self.delimiter = plan, ord(plan.syntax.delimiter)
        # Two line feeds before, and room for an 8-byte read after, spare us any edge cases.
        self.padded = b"".join((b"\n\n", block, bytes(8)))
        self.data: Bytes = np.frombuffer(self.padded, np.uint8)[:-8]
        line_feed = self.data == _LINE_FEED
        self.separator: Mask = (self.data == self.delimiter) | line_feed
        if self.delimiter == _SPACE:
            self._check_single_spaces(block)
        if b'"' in block:
            self._ignore_quoted_separators(line_feed)
        self.rows = int(np.count_nonzero(line_feed)) - 2
        # Each field's end, counted from the start of the block.
        self.ends: Integers = np.flatnonzero(self.separator[2:])
        self._check_rows()

    def chunk(self) -> Chunk:
        plan = self.plan
        # Each byte's code, if it is the last of a field: its own, 0 for none, or the long mark.
        last = self.data[1:-1]
        long = ~self.separator[:-2] | (last >= FIRST_LONG_CODE)
        code = np.maximum(last, long.view(np.uint8) * np.uint8(255)) * ~self.separator[1:-1]
        codes = code.take(self.ends).reshape(self.rows, plan.width)
        shared = self._with_long_texts(codes, plan.shared)
        separate = [self._with_long_texts(codes, [column]) for column in plan.separate]
        separate = [Coded(coded.codes[0], coded.long_texts) for coded in separate]
        return Chunk(shared, separate, range(self.rows), self.rows)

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

    def _check_rows(self) -> None:
        width = self.plan.width
        if len(self.ends) != self.rows * width:
            raise _Irregular
        line_ends = self.ends[width - 1 :: width] + 2
        starts = np.concatenate([[2], line_ends[:-1] + 1])
        if (self.data[line_ends] != _LINE_FEED).any():
            raise _Irregular
        if (line_ends - starts).max() >= csv.field_size_limit():
            raise _Irregular
        # A row that may be blank is one that begins, even after a quote, without content.
        starts_quoted = self.data[starts] == _QUOTE
        if not self._is_content(self.data[starts + starts_quoted]).all() and not (
            np.logical_or.reduceat(self._is_content(self.data), starts).all()
        ):
            raise _Irregular

    def _is_content(self, data: Bytes) -> Mask:
        filler = (data == self.delimiter) | (data == _LINE_FEED) | (data == _QUOTE)
        return np.asarray(~(filler | (data == _SPACE) | (data == _TAB)))

    def _with_long_texts(self, all_codes: Bytes, columns: list[int]) -> Coded:
        codes = all_codes.T[columns]
        if codes.max(initial=0) < FIRST_LONG_CODE:
            return Coded(codes, [])
        long = np.flatnonzero(codes.ravel() >= FIRST_LONG_CODE)
        fields = (np.array(columns)[:, None] + self.plan.width * np.arange(self.rows)).ravel()[long]
        ends = self.ends[fields] + 2
        starts = np.where(fields > 0, self.ends[fields - 1] + 3, 2)
        kind, examples = self._kinds(starts, ends - starts)
        spans = zip(starts[examples].tolist(), ends[examples].tolist(), strict=True)
        texts = [_unquote(as_text(self.padded[start:end])) for start, end in spans]
        filled = codes.astype(code_type(len(SHORT_TEXTS) + len(texts)), order="C")
        filled.ravel()[long] = kind + FIRST_LONG_CODE
        return Coded(filled, texts)

    def _kinds(self, starts: Integers, lengths: Integers) -> tuple[Integers, Integers]:
        """Number the different texts, comparing eight bytes at a time; give one field of each."""
        longest = int(lengths.max())
        if longest > _LONGEST_FIELD:
            raise _Irregular
        words = np.ndarray(len(self.data), "<u8", self.padded, strides=(1,))
        kind, kinds = _number(words[starts] & _LOW_BYTES[np.minimum(lengths, 8)])
        for offset in range(8, longest, 8):
            at = starts + np.minimum(offset, lengths)
            part, parts = _number(words[at] & _LOW_BYTES[np.clip(lengths - offset, 0, 8)])
            kind, kinds = _number(kind * parts + part)
        examples = np.empty(kinds, np.intp)
        examples[kind] = np.arange(len(kind))
        return kind, examples


def _number(keys: Integers) -> tuple[Integers, int]:
    ordered = np.sort(keys)
    distinct = ordered[np.concatenate([[True], ordered[1:] != ordered[:-1]])]
    if len(distinct) > 8:
        return np.searchsorted(distinct, keys), len(distinct)
    rank = np.zeros(len(keys), np.uint8)
    for key in distinct[1:]:
        rank += keys >= key
    return rank.astype(np.intp), len(distinct)


def _unquote(text: str) -> str:
    return text[1:-1].replace('""', '"') if text.startswith('"') else text
