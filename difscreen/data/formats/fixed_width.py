"""Text whose fields stand at fixed positions, as scanners, Winsteps and ConQuest write it."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from difscreen.arrays import Array, Integers
from difscreen.data.byte_cells import ByteTexts, as_text, cells_of_spans, cells_of_texts
from difscreen.data.formats.delimited.blocks import Decoder, Text, without_first_lines
from difscreen.data.limits import MOST_LINE_BYTES, check_size
from difscreen.data.table import ReadAs, Request, Table, byte_column, fold, tidy
from difscreen.errors import DataError, UsageError, counted
from difscreen.options import FormatOptions

_FIELD = re.compile(r"(.+?)\s*=\s*(\d{1,7})(?:\s*-\s*(\d{1,7}))?")
_RULER_WIDTH = 78
_RULER_LINES = 6


def read_fixed_width(text: Text, options: FormatOptions, requests: Sequence[Request]) -> Table:
    fields, decode = _fields(options.columns), Decoder()
    pieces: list[list[Array]] = [[cells_of_texts([])] for _ in fields]
    numbers, lengths, line = [np.zeros(0, np.intp)], [np.zeros(0, np.intp)], options.skip + 1
    for block in without_first_lines(text.blocks, options.skip):
        ends = np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n"))
        check_size(line + len(ends), len(fields), sum(map(len, fields.values())))
        starts = np.append(0, ends[:-1] + 1)
        filled = np.flatnonzero(np.maximum.reduceat(np.frombuffer(block, np.uint8), starts) > 32)
        numbers.append(line + filled)
        lengths.append((ends - starts)[filled])
        for own, cells in zip(
            pieces, _cut(block, starts[filled], ends[filled], fields, decode), strict=True
        ):
            own.append(cells)
        line += len(ends)
    lines, longest = np.concatenate(numbers), int(np.concatenate(lengths).max(initial=0))
    if not lines.size:
        raise DataError(
            "The file has no line to read"
            + f" after the {options.skip:,} of --skip" * bool(options.skip)
            + "."
        )

    varied = {fold(one.name) for one in requests if one.varied}
    columns = []
    for (name, span), own in zip(fields.items(), pieces, strict=True):
        if span.start >= longest:
            raise DataError(
                f"--columns puts {name} at {span.start + 1}, but the longest line has "
                f"{counted(longest, 'character')}."
            )
        column = byte_column(name, ByteTexts(np.concatenate(own)), lambda row: f"line {lines[row]}")
        columns.append(column if fold(name) in varied else column.compacted())
    return Table(
        columns, len(lines), decode.warnings, ReadAs(encoding=text.encoding or decode.encoding)
    )


def looks_fixed(lines: Sequence[str]) -> bool:
    return 2 * max(Counter(map(len, lines)).values()) > len(lines)


def with_ruler(message: str, lines: Sequence[str]) -> DataError:
    """An error whose note shows the positions above the first lines."""
    shown = [line.rstrip("\n")[:_RULER_WIDTH] for line in lines[:_RULER_LINES]]
    width = min(max(10, -(-max(map(len, shown)) // 10) * 10), _RULER_WIDTH)
    tens = "".join(f"{number:>10}" for number in range(10, width + 1, 10))
    error = DataError(message)
    error.add_note("\n".join([tens, ("1234567890" * 8)[:width], *map(Decoder(), shown)]))
    return error


def _fields(specs: Sequence[str]) -> dict[str, range]:
    fields: dict[str, range] = {}
    for spec in specs:
        found = _FIELD.fullmatch(spec)
        first, last = (int(found[2]), int(found[3] or found[2])) if found else (0, 0)
        if not found or not 1 <= first <= last <= MOST_LINE_BYTES:
            raise UsageError(
                f"--columns '{spec}' should be NAME=FIRST-LAST or NAME=POSITION, from 1."
            )
        if tidy(found[1]) in fields:
            raise UsageError(f"--columns names '{found[1]}' twice.")
        for name, other in fields.items():
            # One field may lie within another, as a school's code does within an ID.
            if (
                other.start < first - 1 < other.stop < last
                or first - 1 < other.start < last < other.stop
            ):
                raise UsageError(
                    f"--columns '{spec}' overlaps {name}; each position counts from 1."
                )
        fields[tidy(found[1])] = range(first - 1, last)
    return fields


def _cut(
    block: bytes, starts: Integers, ends: Integers, fields: dict[str, range], decode: Decoder
) -> Iterator[Array]:
    """Positions count characters. The spaces that editors strip from a line are put back."""
    if block.isascii():
        for span in fields.values():
            cells = cells_of_spans(
                block, *(np.minimum(starts + at, ends) for at in (span.start, span.stop))
            )
            characters = cells.view(np.uint8).reshape(len(cells), cells.itemsize)[:, : len(span)]
            characters[characters == 0] = ord(" ")
            yield cells
    else:
        lines = [decode(as_text(block[start:end])) for start, end in zip(starts, ends, strict=True)]
        for span in fields.values():
            yield cells_of_texts(line[span.start : span.stop].ljust(len(span)) for line in lines)
