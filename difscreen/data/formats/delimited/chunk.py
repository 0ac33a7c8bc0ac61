"""What both parsers make of a block of lines: a `Chunk`, laid out by a `ColumnPlan`.

A cell is kept as a code, which is its text's place in a list. Every list begins with the same
short texts. The long texts after them differ from chunk to chunk, until `Assembly` merges them.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Array, Integers
from difscreen.data.byte_cells import cells_of_texts
from difscreen.data.column import code_type
from difscreen.data.formats.delimited.dialect import Syntax

# A blank has the code 0, and a single ASCII character has its own byte as its code.
SHORT_TEXTS = ["", *map(chr, range(1, 128))]
FIRST_LONG_CODE = len(SHORT_TEXTS)


@dataclass(frozen=True)
class ColumnPlan:
    """Which columns to keep, by position, and how. Any other is only checked for its presence."""

    syntax: Syntax
    width: int  # the number of fields in a row
    shared: list[int]  # possible items, whose few texts share one list
    separate: list[int]  # columns that options name, each with its own list
    run: range = range(0)  # consecutive shared columns that are likely to hold one character each
    # Columns such as IDs are kept as bytes, not codes. Each has the most bytes to keep of a cell.
    varied: Mapping[int, int] = field(default_factory=dict)
    common: Sequence[bytes] = ()  # frequent texts, such as 1.0, that the fast parser tries first


class Coded(NamedTuple):
    """Cells whose texts are ``(SHORT_TEXTS + long_texts)[code]``."""

    codes: Integers
    long_texts: list[str]


class Chunk(NamedTuple):
    """The rows of one block. Its columns are in the order of the plan's lists."""

    shared: Coded  # codes `[column, row]`
    separate: list[Coded]  # for each column, codes `[row]`
    varied: list[Array]  # for each column, bytes `[row]`
    row_lines: range | Integers  # the line of the block on which each row starts, from 0
    lines: int  # how many lines were read, blank ones included


class Vocabulary(dict[str, int]):
    """The code of each text. Looking up a new text gives it the next code."""

    def __init__(self) -> None:
        super().__init__(zip(SHORT_TEXTS, range(FIRST_LONG_CODE), strict=True))

    def __missing__(self, text: str) -> int:
        code = len(self)
        self[text] = code
        return code

    @property
    def long_texts(self) -> list[str]:
        """The texts that have been added, in the order of their codes."""
        return list(self)[FIRST_LONG_CODE:]


def chunk_of(
    rows: Sequence[Sequence[str]], row_lines: Sequence[int], lines: int, plan: ColumnPlan
) -> Chunk:
    """Encode rows of strings, as the careful parser gives them."""
    cells = list(zip(*rows, strict=True)) if rows else [()] * plan.width  # [column][row]
    codes, long_texts = _encode(chain.from_iterable(cells[column] for column in plan.shared))
    return Chunk(
        shared=Coded(codes.reshape(len(plan.shared), len(rows)), long_texts),
        separate=[_encode(cells[column]) for column in plan.separate],
        varied=[cells_of_texts(cells[column], widest) for column, widest in plan.varied.items()],
        row_lines=np.array(row_lines, np.int32),
        lines=lines,
    )


def interleave(first: Chunk, second: Chunk) -> Chunk:
    """Merge two chunks from one block, with their rows in the order of their lines."""
    row_lines = np.concatenate([first.row_lines, second.row_lines])
    order = np.argsort(row_lines, kind="stable")

    def merge_rows(of_first: Array, of_second: Array) -> Array:
        return np.concatenate([of_first, of_second], axis=-1).take(order, axis=-1)

    def merge_coded(of_first: Coded, of_second: Coded) -> Coded:
        # The second's long texts go after the first's, so their codes move up.
        long_texts = of_first.long_texts + of_second.long_texts
        moved = of_second.codes.astype(code_type(FIRST_LONG_CODE + len(long_texts)))
        moved[moved >= FIRST_LONG_CODE] += len(of_first.long_texts)
        return Coded(merge_rows(of_first.codes, moved), long_texts)

    return Chunk(
        shared=merge_coded(first.shared, second.shared),
        separate=list(map(merge_coded, first.separate, second.separate)),
        varied=list(map(merge_rows, first.varied, second.varied)),
        row_lines=row_lines[order],
        lines=first.lines,
    )


def _encode(cells: Iterable[str]) -> Coded:
    vocabulary = Vocabulary()
    codes = np.fromiter(map(vocabulary.__getitem__, cells), np.int64)
    return Coded(codes.astype(code_type(len(vocabulary))), vocabulary.long_texts)
