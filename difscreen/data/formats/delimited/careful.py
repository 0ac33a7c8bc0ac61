"""The parser that defines what a file means, on Python's `csv` module. It names every fault."""

import csv
import re
from collections.abc import Callable, Iterator
from itertools import count

from difscreen.data.formats.delimited.blocks import split_lines
from difscreen.data.formats.delimited.chunk import Chunk, Plan, chunk_of
from difscreen.data.formats.header import is_blank
from difscreen.errors import DataError, counted

# A block's line by its number, or "" past the end of the file.
Lines = Callable[[int], str]
_CELLS_THAT_SHOW_ROWS = 12  # fewer might be the commas of a note


def parse_carefully(
    block: bytes, following: Iterator[bytes], plan: Plan, first_line: int
) -> Iterator[Chunk]:
    """Parse a block, and those that follow it for as long as a quoted field runs on."""
    lines = split_lines(block)

    def line(number: int) -> str:
        while number >= len(lines) and (more := next(following, b"")):
            lines.extend(split_lines(more))
        return lines[number] if number < len(lines) else ""

    while own_lines := len(lines):
        rows, row_lines, number = [], [], 0
        while number < own_lines:
            row, after = read_row(line, number, plan, first_line)
            if row:
                rows.append(row)
                row_lines.append(number)
            number = after
        yield chunk_of(rows, row_lines, number, plan)
        del lines[:number]
        first_line += number


def read_row(line: Lines, start: int, plan: Plan, first_line: int) -> tuple[list[str], int]:
    """The cells of the row that begins on a line, none if it is blank; and the line after it."""
    if '"' in line(start) and (row := _with_ditto_marks(line, start, plan)):
        return row, start + 1
    numbers = count(start)
    try:
        row = next(plan.syntax.reader(iter(lambda: line(next(numbers)), ""), strict=True))
    except csv.Error as error:
        raise DataError(_syntax_fault(error, first_line + start)) from error
    after = next(numbers)
    if is_blank(row):
        return [], after
    if len(row) != plan.width:
        raise DataError(
            f"The row on line {first_line + start} has {counted(len(row), 'field')} where "
            f"{plan.width:,} are expected, with {plan.syntax.delimiter!r} between them; "
            "mend that line."
        )
    if after > start + 1:
        spanned = [text for text in map(line, range(start, after)) if text.strip()]
        rows = sum(text.count(plan.syntax.delimiter) == plan.width - 1 for text in spanned)
        if rows > max(1, 0.8 * len(spanned)) and rows * plan.width >= _CELLS_THAT_SHOW_ROWS:
            raise DataError(
                f"A quote on line {first_line + start} is closed only on line "
                f"{first_line + after - 1}, and would swallow the rows between; remove the two "
                'quotes, or write each twice ("") inside a quoted field.'
            )
    return row, after


def _with_ditto_marks(line: Lines, start: int, plan: Plan) -> list[str] | None:
    """A cell that is just a quote opens no field, if its line and the next are whole rows."""
    edge, text = re.escape(plan.syntax.delimiter), line(start)
    escaped = re.sub(rf'(?<![^{edge}])"(?![^{edge}\n])', '""""', text)
    if escaped == text or _whole_row(text, plan) or not (row := _whole_row(escaped, plan)):
        return None
    after = next(text for text in map(line, count(start + 1)) if text != "\n")
    return row if not after or after.count(plan.syntax.delimiter) >= plan.width - 1 else None


def _whole_row(text: str, plan: Plan) -> list[str] | None:
    try:
        row = next(plan.syntax.reader([text], strict=True))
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
