"""A vectorised parser for the regular lines of a block.

It gives exactly the careful parser's cells, or nothing. Odd lines, such as those with a stray quote
or a note that runs on, go to that parser one by one, and it is the only source of errors.

Nearly every response is one ASCII character, whose byte is also its code (see `chunk.py`), so no
string is made for it. Any other field first gets the placeholder `_LONG`. Those fields are then
cut out and numbered together, and only their distinct texts become strings.

All positions are indices into `Lines.data`. A field is ``data[start:end]``, so its end is the
position of the separator after it. A separator is a delimiter or a line feed outside quotes.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import chain, islice

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from difscreen.arrays import Array, Bytes, Integers, Mask
from difscreen.data.byte_cells import as_text, cells_of_spans, cells_of_texts, number_cells
from difscreen.data.column import code_type
from difscreen.data.formats.delimited.careful import read_row
from difscreen.data.formats.delimited.chunk import (
    FIRST_LONG_CODE,
    Chunk,
    Coded,
    ColumnPlan,
    Vocabulary,
    chunk_of,
    interleave,
)
from difscreen.data.formats.delimited.lines import PAD_AFTER, PAD_BEFORE, QUOTE, Lines, RunsOn
from difscreen.errors import DataError

# The placeholder for a field that is neither blank nor one ASCII character. It is the highest byte.
_LONG = np.uint8(255)
# Fields that are numbered together are padded to the longest, so longer ones are kept out.
_LONGEST_COMPARED = 64
# Each common text costs a few passes over every block, so only a few frequent ones are worth it.
_MOST_COMMON = 8
_COMMON_SHARE = 0.02
_FIELDS_SAMPLED = 10_000  # enough to show such a share
# The separator flags (False, True), read as one little-endian 16-bit number.
_CHARACTER_THEN_SEPARATOR = 0x0100
_ALL_ROWS = slice(None)

# Gives the starts and the ends of some fields. It takes one column and `_ALL_ROWS`, or else an
# array of columns and an array of rows, with one pair for each field.
Spans = Callable[[Integers | int, Integers | slice], tuple[Integers, Integers]]


def parse_quickly(block: bytes, plan: ColumnPlan) -> Chunk | None:
    """Parse a block of whole lines, or return None if the careful parser must do it."""
    if plan.syntax.padded or not plan.syntax.delimiter.isascii():
        return None
    parser = _Block(Lines(block, plan.syntax.delimiter), plan)
    try:
        return parser.by_run() or parser.by_field()
    except (DataError, RunsOn):
        # The careful parser finds the fault again, and knows its line number in the file.
        return None


def common_texts(lines: Sequence[str], delimiter: str) -> list[bytes]:
    """Find the spellings of a few characters, such as 1.0 or "0", that fill many first fields.

    `by_field` matches these across a whole block, which is faster than cutting out each one.
    """
    fields = chain.from_iterable(line.removesuffix("\n").split(delimiter) for line in lines)
    counts = Counter(islice(fields, _FIELDS_SAMPLED))
    # Matching looks back over the text and the separator before it, which the padding must cover.
    candidates = [
        text for text, _ in counts.most_common() if 1 < len(text) < PAD_BEFORE and text.isascii()
    ]
    least_count = _COMMON_SHARE * counts.total()
    return [text.encode() for text in candidates[:_MOST_COMMON] if counts[text] > least_count]


class _Block:
    """Two ways to parse one block: `by_run` is faster, and `by_field` takes any block.

    Each finds the shared columns' codes and the fields' `Spans`, and `_chunk` does the rest.
    """

    def __init__(self, lines: Lines, plan: ColumnPlan) -> None:
        self.lines, self.plan, self.data = lines, plan, lines.data
        self.line_count = len(lines.ends)

    def by_field(self) -> Chunk:
        """Parse the block by finding the end of every field."""
        lines, width = self.lines, self.plan.width
        ends: Integers = np.flatnonzero(lines.separator)[PAD_BEFORE:]
        row_starts, row_lines, odd_rows = lines.starts, None, None
        if not self._every_line_is_a_row(ends):
            fields_in_line = np.diff(np.searchsorted(ends, lines.ends), prepend=-1)
            is_odd = (lines.odd | (fields_in_line != width)) & ~lines.blank
            is_regular, odd_rows = self._read_odd_rows(is_odd)
            row_lines = np.flatnonzero(is_regular).astype(np.int32)
            row_starts = lines.starts[row_lines]
            ends = ends[np.repeat(is_regular, fields_in_line)]
        ends = ends.reshape(-1, width)  # [row, column]

        def spans(column: Integers | int, row: Integers | slice) -> tuple[Integers, Integers]:
            # A field starts after the end of the one before it, except in column 0.
            is_first = np.equal(column, 0)
            if is_first.all():
                return row_starts[row], ends[row, column]
            starts = ends[row, column - 1] + 1
            if is_first.any():
                starts = np.where(is_first, row_starts[row], starts)
            return starts, ends[row, column]

        codes, vocabulary = np.zeros((0, len(ends)), np.uint8), Vocabulary()
        if self.plan.shared:
            common_codes = {text: vocabulary[_unquote(as_text(text))] for text in self.plan.common}
            codes = self._code_at_each_byte(common_codes).take(ends).T[self.plan.shared]
        chunk = self._chunk(codes, vocabulary.long_texts, spans, row_lines)
        if odd_rows is not None and len(odd_rows.row_lines):
            return interleave(chunk, odd_rows)
        return chunk

    def by_run(self) -> Chunk | None:
        """Parse a block in which the columns of `plan.run` hold one character each.

        In the line ``17,male,1,0,1,1,2024`` the run is ``1,0,1,1,``. Every other byte of it is a
        code, so separators need be found only for the few fields before and after it. Return None
        unless every line has that form. The run's columns stand together in `plan.shared`, which
        lists those whose cells are coded by one common vocabulary.
        """
        lines, run = self.lines, self.plan.run
        run_bytes = 2 * len(run)
        # The most bytes that a line has outside the run, and so the farthest that a search goes.
        reach = int((lines.ends - lines.starts).max()) + 1 - run_bytes
        if not run or not 0 <= reach <= PAD_AFTER or (lines.odd | lines.blank).any():
            return None

        before = self._field_edges(lines.starts, run.start, reach)
        if before is None:
            return None
        run_starts = before[-1] + 1
        after_run = run_starts + run_bytes
        if (after_run > lines.ends + 1).any():
            return None
        after = self._field_edges(after_run, self.plan.width - run.stop, reach)
        if after is None or not np.array_equal(after[-1], lines.ends):
            return None
        run_codes = self._run_codes(run_starts, run_bytes)
        if run_codes is None:
            return None

        # These are `[field, row]`, for the fields outside the run in the order of their columns.
        starts = np.concatenate([before[:-1], after[:-1]]) + 1
        ends = np.concatenate([before[1:], after[1:]])

        def spans(column: Integers | int, row: Integers | slice) -> tuple[Integers, Integers]:
            run_columns_before = len(run) * (column > run.start)
            field = column - run_columns_before
            return starts[field, row], ends[field, row]

        codes = np.empty((len(self.plan.shared), self.line_count), np.uint8)
        for position, column in enumerate(self.plan.shared):
            if column == run.start:
                codes[position : position + len(run)] = run_codes.T
            elif column not in run:
                codes[position] = self._short_codes(*spans(column, _ALL_ROWS))
        return self._chunk(codes, [], spans, None)

    # The steps of `by_field`.

    def _every_line_is_a_row(self, field_ends: Integers) -> bool:
        """Whether every line has the right number of fields, and none is odd or blank."""
        lines, width = self.lines, self.plan.width
        if len(field_ends) != self.line_count * width or (lines.odd | lines.blank).any():
            return False
        return np.array_equal(field_ends[width - 1 :: width], lines.ends)

    def _read_odd_rows(self, is_odd: Mask) -> tuple[Mask, Chunk]:
        """Give the careful parser each row that begins on an odd line; it may span several.

        Return which lines are left for this parser, and the chunk of the odd rows.
        """
        is_regular = ~self.lines.blank
        rows, row_lines = [], []
        next_line = 0
        for line in np.flatnonzero(is_odd).tolist():
            if line < next_line:
                continue  # It is part of the row before.
            row, next_line = read_row(self.lines.text, line, self.plan, first_line=0)
            is_regular[line:next_line] = False
            if row:
                rows.append(row)
                row_lines.append(line)
        return is_regular, chunk_of(rows, row_lines, self.line_count, self.plan)

    def _code_at_each_byte(self, common_codes: dict[bytes, int]) -> Bytes:
        """For each position, return the code of the field that a separator there would end.

        The caller keeps only the positions of real separators. Working on every byte takes nothing
        but arithmetic on shifted views, which is faster than indexing each field.

        With "|" for a separator and "^" for the position, the cases are:

            |^        blank                  0
            |x^       one ASCII character    its byte
            |1.0^     a common text          its code in `common_codes`
            others                           `_LONG`
        """
        data, separator = self.data, self.lines.separator

        def back(values: Array, steps: int) -> Array:
            """For each position after the padding, the value that lies `steps` before it."""
            return values[PAD_BEFORE - steps : len(values) - steps]

        padded_codes = np.zeros(len(data), np.uint8)
        codes = padded_codes[PAD_BEFORE:]  # This view lines up with those of `back`.
        last_byte = back(data, 1)
        is_long = ~back(separator, 2) | (last_byte >= FIRST_LONG_CODE)
        # A mask viewed as bytes is 0 or 1, so these two lines choose without a branch or a copy.
        np.maximum(last_byte, is_long.view(np.uint8) * _LONG, out=codes)
        codes *= (~back(separator, 1)).view(np.uint8)

        is_byte = {byte: data == byte for byte in set(b"".join(common_codes))}
        for text, code in common_codes.items():
            matches = back(separator, len(text) + 1) & back(is_byte[text[0]], len(text))
            for steps, byte in enumerate(reversed(text[1:]), 1):
                matches &= back(is_byte[byte], steps)
            # A field that matches holds `_LONG`, so this leaves `code` there.
            codes -= matches.view(np.uint8) * np.uint8(_LONG - code)
        return padded_codes

    # The steps of `by_run`.

    def _field_edges(self, starts: Integers, fields: int, reach: int) -> Integers | None:
        """Find the separators around the first `fields` fields from each row's start.

        Return `[edge, row]`: edge 0 is the separator before the start, and edge k ends the k-th
        field. Return None if some row has too few separators within `reach` bytes.
        """
        edges = np.empty((fields + 1, self.line_count), np.intp)
        edges[0] = starts - 1
        if not fields:
            return edges
        # The rows' windows of `reach` bytes are laid end to end, and searched as one array.
        windows = sliding_window_view(self.lines.separator, reach)[starts]
        separators = np.flatnonzero(windows)
        window_starts = reach * np.arange(self.line_count)
        # `wanted[field, row]` indexes `separators`: the first in the row's window, and the next.
        wanted = np.searchsorted(separators, window_starts) + np.arange(fields)[:, None]
        if wanted[-1, -1] >= len(separators):
            return None
        if (separators[wanted[-1]] >= window_starts + reach).any():
            return None
        edges[1:] = separators[wanted] + (starts - window_starts)
        return edges

    def _run_codes(self, run_starts: Integers, run_bytes: int) -> Bytes | None:
        """Return the codes `[row, column]` of the run, or None unless each is one ASCII character.

        A character and its separator are read as one 16-bit number; the low byte is the character.
        """
        flags = sliding_window_view(self.lines.separator, run_bytes)[run_starts].view("<u2")
        pairs = sliding_window_view(self.data, run_bytes)[run_starts].view("<u2")
        codes: Bytes = pairs.astype(np.uint8)
        if (flags != _CHARACTER_THEN_SEPARATOR).any() or codes.max() >= FIRST_LONG_CODE:
            return None
        return codes

    # The steps that both share.

    def _chunk(
        self, codes: Bytes, common: list[str], spans: Spans, row_lines: Integers | None
    ) -> Chunk:
        """Complete the shared columns, and read the separate and the varied ones.

        `codes[column, row]` are those of the shared columns, with placeholders still among them.
        `common` are the long texts that have codes already. `row_lines` is None if every line is
        a row.
        """
        plan = self.plan
        shared = self._without_placeholders(np.ascontiguousarray(codes), common, spans)
        separate = [self._separate_codes(*spans(column, _ALL_ROWS)) for column in plan.separate]
        varied = [
            self._varied_cells(*spans(column, _ALL_ROWS), widest)
            for column, widest in plan.varied.items()
        ]
        lines_of_rows = range(self.line_count) if row_lines is None else row_lines
        return Chunk(shared, separate, varied, lines_of_rows, self.line_count)

    def _without_placeholders(self, codes: Bytes, common: list[str], spans: Spans) -> Coded:
        """Replace each `_LONG` among the shared columns by the code of its field's text."""
        if codes.max(initial=0) < _LONG:
            return Coded(codes, common)
        placeholders = np.flatnonzero(codes == _LONG)
        positions, rows = np.divmod(placeholders, codes.shape[1])
        columns = np.array(self.plan.shared)[positions]
        long_codes, long_texts = self._long_codes(*spans(columns, rows), common)
        complete = codes.astype(long_codes.dtype, copy=False)
        complete.ravel()[placeholders] = long_codes  # It is contiguous, so `ravel` gives a view.
        return Coded(complete, long_texts)

    def _separate_codes(self, starts: Integers, ends: Integers) -> Coded:
        """Code a column that has its own list of texts."""
        if (ends - starts).max(initial=0) <= 1:
            codes = self._short_codes(starts, ends)
            if codes.max(initial=0) < _LONG:
                return Coded(codes, [])
        return self._long_codes(starts, ends, [])

    def _short_codes(self, starts: Integers, ends: Integers) -> Bytes:
        """Give a blank field 0, one ASCII character its byte, and any other field `_LONG`."""
        first_byte = self.data.take(starts) * (ends > starts)
        is_long = (ends > starts + 1) | (first_byte >= FIRST_LONG_CODE)
        return np.where(is_long, _LONG, first_byte)

    def _long_codes(self, starts: Integers, ends: Integers, known: list[str]) -> Coded:
        """Code fields of any length, with codes that follow those of the `known` long texts.

        A text may get two codes, as when it occurs with and without quotes. `Assembly` merges them.
        """
        buffer = self.lines.padded
        # Each very long field gets a code to itself, and stands as a blank among the others.
        is_very_long = ends - starts > _LONGEST_COMPARED
        very_long = np.flatnonzero(is_very_long)
        very_long_fields = [buffer[starts[field] : ends[field]] for field in very_long.tolist()]
        if very_long_fields:
            ends = np.where(is_very_long, starts, ends)

        codes, distinct = number_cells(cells_of_spans(buffer, starts, ends))
        codes[very_long] = len(distinct) + np.arange(len(very_long))
        codes += FIRST_LONG_CODE + len(known)
        new_fields = [*distinct.tolist(), *very_long_fields]
        texts = known + [_unquote(as_text(field)) for field in new_fields]
        return Coded(codes.astype(code_type(FIRST_LONG_CODE + len(texts))), texts)

    def _varied_cells(self, starts: Integers, ends: Integers, widest: int) -> Array:
        """Return the bytes of each field, without its quotes, and cut to `widest`."""
        buffer = self.lines.padded
        if not self.lines.has_quotes:
            return cells_of_spans(buffer, starts, np.minimum(ends, starts + widest))
        is_quoted = self.data[starts] == QUOTE
        text_starts, text_ends = starts + is_quoted, ends - is_quoted
        cells = cells_of_spans(buffer, text_starts, np.minimum(text_ends, text_starts + widest))
        if not (cells.view(np.uint8) == QUOTE).any():
            return cells
        # A quote within a field is written twice. That is rare, and is undone field by field.
        spans = zip(starts.tolist(), ends.tolist(), strict=True)
        return cells_of_texts(
            (_unquote(as_text(buffer[start:end])) for start, end in spans), widest
        )


def _unquote(text: str) -> str:
    return text[1:-1].replace('""', '"') if text.startswith('"') else text
