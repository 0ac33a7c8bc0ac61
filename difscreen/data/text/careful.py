"""The parser that defines what a file means, on Python's `csv` module. It names every fault."""

import csv
from array import array
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from difscreen.data.header import is_blank
from difscreen.data.table import code_type
from difscreen.data.text.blocks import as_text
from difscreen.data.text.chunk import FIRST_LONG_CODE, Chunk, Coded, Plan, Vocabulary
from difscreen.errors import DataError, counted


def split_lines(block: bytes) -> list[str]:
    return [line + "\n" for line in as_text(block).split("\n")[:-1]]


def parse_carefully(
    block: bytes, following: Iterator[bytes], plan: Plan, first_line: int
) -> Iterator[Chunk]:
    """Parse a block, and those that follow it for as long as a quoted field runs on."""
    lines = split_lines(block)
    while lines:
        chunk = _parse_lines(lines, following, plan, first_line)
        yield chunk
        lines, first_line = lines[chunk.lines :], first_line + chunk.lines


def _parse_lines(
    lines: list[str], following: Iterator[bytes], plan: Plan, first_line: int
) -> Chunk:
    """Parse the rows that begin in these lines. A row that runs on adds the next block to them."""
    read, own_lines = 0, len(lines)

    def feed() -> Iterator[str]:
        nonlocal read
        while read < len(lines):
            read += 1
            yield lines[read - 1]
            # Control returns here only when the reader asks for another line.
            if read == len(lines):
                lines.extend(split_lines(next(following, b"")))

    rows, row_lines = [], array("i")
    reader = plan.syntax.reader(feed(), strict=True)
    while (start := read) < own_lines:
        try:
            row = next(reader)
        except csv.Error as error:
            raise DataError(_syntax_fault(error, first_line + start)) from error
        if is_blank(row):
            continue
        if len(row) != plan.width:
            raise DataError(
                f"The row on line {first_line + start} has {counted(len(row), 'field')} where "
                f"{plan.width:,} are expected; mend it, or set the separator with --delimiter."
            )
        rows.append(row)
        row_lines.append(start)

    columns = list(zip(*rows, strict=True)) or [()] * plan.width
    codes, long_texts = _encode(chain.from_iterable(columns[at] for at in plan.shared))
    shared = Coded(codes.reshape(len(plan.shared), len(rows)), long_texts)
    return Chunk(shared, [_encode(columns[at]) for at in plan.separate], row_lines, read)


def _encode(cells: Iterable[str]) -> Coded:
    vocabulary = Vocabulary()
    codes = np.fromiter(map(vocabulary.__getitem__, cells), np.int64)
    return Coded(codes.astype(code_type(len(vocabulary))), list(vocabulary)[FIRST_LONG_CODE:])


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
