"""What both parsers make of a block of lines."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from difscreen.arrays import Integers
from difscreen.data.text.layout import Syntax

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


class Coded(NamedTuple):
    codes: Integers
    long_texts: list[str]  # those of the codes from `FIRST_LONG_CODE` on


class Chunk(NamedTuple):
    shared: Coded  # codes [column, row]
    separate: list[Coded]
    row_lines: Sequence[int]  # the line on which each row starts, from 0
    lines: int


class Vocabulary(dict[str, int]):
    """Gives each new text the next code."""

    def __init__(self) -> None:
        super().__init__(zip(SHORT_TEXTS, range(FIRST_LONG_CODE), strict=True))

    def __missing__(self, text: str) -> int:
        self[text] = code = len(self)
        return code
