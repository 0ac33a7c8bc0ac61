"""What both parsers make of a block of lines."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Array, Integers
from difscreen.data.byte_cells import cells_of_texts
from difscreen.data.formats.delimited.dialect import Syntax
from difscreen.data.table import code_type

# The blank and the single ASCII characters are their own codes, 0 to 127.
SHORT_TEXTS = ["", *map(chr, range(1, 128))]
FIRST_LONG_CODE = len(SHORT_TEXTS)


@dataclass(frozen=True)
class Plan:
    """Which columns to keep, and how. Any other column is only checked for its presence."""

    syntax: Syntax
    width: int
    shared: list[int]  # possible items, whose few texts share one list of codes
    separate: list[int]  # requested columns, each with its own list
    run: range = range(0)  # consecutive shared columns that are likely to hold one character each
    varied: Mapping[int, int] = field(default_factory=dict)  # kept as bytes, up to this many
    common: Sequence[bytes] = ()  # short spellings that the fast parser looks for first


class Coded(NamedTuple):
    codes: Integers
    long_texts: list[str]  # those of the codes from `FIRST_LONG_CODE` on


class Chunk(NamedTuple):
    shared: Coded  # codes [column, row]
    separate: list[Coded]
    varied: list[Array]
    row_lines: range | Integers  # the line on which each row starts, from 0
    lines: int


class Vocabulary(dict[str, int]):
    """Gives each new text the next code."""

    def __init__(self) -> None:
        super().__init__(zip(SHORT_TEXTS, range(FIRST_LONG_CODE), strict=True))

    def __missing__(self, text: str) -> int:
        self[text] = code = len(self)
        return code


def chunk_of(
    rows: Sequence[Sequence[str]], row_lines: Sequence[int], lines: int, plan: Plan
) -> Chunk:
    columns = list(zip(*rows, strict=True)) or [()] * plan.width
    codes, long_texts = _encode(chain.from_iterable(columns[at] for at in plan.shared))
    return Chunk(
        Coded(codes.reshape(len(plan.shared), len(rows)), long_texts),
        [_encode(columns[at]) for at in plan.separate],
        [cells_of_texts(columns[at], widest) for at, widest in plan.varied.items()],
        np.array(row_lines, np.int32),
        lines,
    )


def interleave(first: Chunk, second: Chunk) -> Chunk:
    """The rows of two chunks from one block, in the order of their lines."""
    row_lines = np.concatenate([first.row_lines, second.row_lines])
    order = np.argsort(row_lines, kind="stable")

    def joined(*parts: Array) -> Array:
        return np.concatenate(parts, axis=-1).take(order, axis=-1)

    def coded(own: Coded, other: Coded) -> Coded:
        texts = own.long_texts + other.long_texts
        later = other.codes.astype(code_type(FIRST_LONG_CODE + len(texts)))
        later[later >= FIRST_LONG_CODE] += len(own.long_texts)
        return Coded(joined(own.codes, later), texts)

    return Chunk(
        coded(first.shared, second.shared),
        list(map(coded, first.separate, second.separate)),
        list(map(joined, first.varied, second.varied)),
        row_lines[order],
        first.lines,
    )


def _encode(cells: Iterable[str]) -> Coded:
    vocabulary = Vocabulary()
    codes = np.fromiter(map(vocabulary.__getitem__, cells), np.int64)
    return Coded(codes.astype(code_type(len(vocabulary))), list(vocabulary)[FIRST_LONG_CODE:])
