"""The parser that defines what a file means, on Python's `csv` module. It names every fault."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import count

from difscreen.data.formats.delimited.blocks import split_lines
from difscreen.data.formats.delimited.chunk import Chunk, ColumnPlan, chunk_of
from difscreen.data.formats.header import is_blank
from difscreen.errors import DataError, counted

# Gives a line by its number from the start of the block, or "" past the end of the file.
LineSource = Callable[[int], str]
# A quoted field has swallowed rows if more than this share of its lines look like rows,
_SHARE_THAT_SHOWS_ROWS = 0.8
# and if they have this many cells in all. Fewer might be the commas of a note.
_CELLS_THAT_SHOW_ROWS = 12


def parse_carefully(
    block: bytes, following: Iterator[bytes], plan: ColumnPlan, first_line: int
) -> Iterator[Chunk]:
    """Parse a block whose first line has the number `first_line` in the file.

    If a quoted field runs past its end, further blocks are taken from `following`. Those are then
    parsed here too, so there may be several chunks.
    """
    lines = split_lines(block)

    def get_line(number: int) -> str:
        while number >= len(lines) and (next_block := next(following, b"")):
            lines.extend(split_lines(next_block))
        return lines[number] if number < len(lines) else ""

    while lines:
        rows, row_lines = [], []
        # `get_line` may add to the lines. The rows that begin on those go into the next chunk.
        line_count = len(lines)
        line = 0
        while line < line_count:
            row, next_line = read_row(get_line, line, plan, first_line)
            if row:
                rows.append(row)
                row_lines.append(line)
            line = next_line
        yield chunk_of(rows, row_lines, line, plan)
        del lines[:line]
        first_line += line


def read_row(
    get_line: LineSource, start: int, plan: ColumnPlan, first_line: int
) -> tuple[list[str], int]:
    """Return the cells of the row that begins on line `start`, and the line after that row.

    A blank row has no cells. `first_line` is the file's number for line 0, for messages.
    """
    if '"' in get_line(start) and (row := _row_with_ditto_marks(get_line, start, plan)):
        return row, start + 1

    # The reader draws only the lines that it needs, so the counter shows where the row ends.
    line_numbers = count(start)
    lines = iter(lambda: get_line(next(line_numbers)), "")
    try:
        row = next(plan.syntax.reader(lines, strict=True))
    except csv.Error as error:
        raise DataError(_syntax_fault(error, first_line + start)) from error
    next_line = next(line_numbers)

    if is_blank(row):
        return [], next_line
    if len(row) != plan.width:
        raise DataError(
            f"The row on line {first_line + start} has {counted(len(row), 'field')} where "
            f"{plan.width:,} are expected, with {plan.syntax.delimiter!r} between them; "
            "mend that line."
        )
    if next_line > start + 1 and _look_like_rows(map(get_line, range(start, next_line)), plan):
        raise DataError(
            f"A quote on line {first_line + start} is closed only on line "
            f"{first_line + next_line - 1}, and would swallow the rows between; remove the two "
            'quotes, or write each twice ("") inside a quoted field.'
        )
    return row, next_line


def _look_like_rows(lines: Iterable[str], plan: ColumnPlan) -> bool:
    """Whether the lines that one row spans are really several rows, between two stray quotes."""
    filled = [line for line in lines if line.strip()]
    rows = sum(line.count(plan.syntax.delimiter) == plan.width - 1 for line in filled)
    mostly_rows = rows > max(1, _SHARE_THAT_SHOWS_ROWS * len(filled))
    return mostly_rows and rows * plan.width >= _CELLS_THAT_SHOW_ROWS


def _row_with_ditto_marks(get_line: LineSource, start: int, plan: ColumnPlan) -> list[str] | None:
    """Read a line such as ``7,",1,0``, where a lone quote means "as above" and opens no field.

    Return None unless the line is a whole row only when it is read so, and the next line has
    enough fields to be a row as well.
    """
    line, delimiter = get_line(start), re.escape(plan.syntax.delimiter)
    # This matches a quote with a delimiter, or an end of the line, on both sides.
    lone_quote = rf'(?<![^{delimiter}])"(?![^{delimiter}\n])'
    escaped = re.sub(lone_quote, '""""', line)
    if escaped == line or _whole_row(line, plan):
        return None
    row = _whole_row(escaped, plan)
    if not row:
        return None
    below = next(text for text in map(get_line, count(start + 1)) if text != "\n")
    is_last_row = not below
    if is_last_row or below.count(plan.syntax.delimiter) >= plan.width - 1:
        return row
    return None


def _whole_row(line: str, plan: ColumnPlan) -> list[str] | None:
    """Return a line's cells, if it is a valid row of the right width by itself."""
    try:
        row = next(plan.syntax.reader([line], strict=True))
    except csv.Error:
        return None
    return row if len(row) == plan.width else None


def _syntax_fault(error: csv.Error, line: int) -> str:
    if "field limit" in str(error):
        return (
            f"The row on line {line} has a field longer than the limit of "
            f"{csv.field_size_limit():,} characters; look there for a quote that is never closed."
        )
    return (
        f"The row on line {line} has a quote that is never closed, or text after a closing quote; "
        'inside a quoted field, write a quote twice ("").'
    )
