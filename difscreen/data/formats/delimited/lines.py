"""The lines and separators of a block, and which lines are too odd for the fast parser."""

import csv

import numpy as np

from difscreen.arrays import Bytes, Integers, Mask
from difscreen.data.byte_cells import as_text

QUOTE = ord('"')
START = 8  # line feeds before the block, and
REACH = 128  # zeros after it, spare us any edge cases
_LINE_FEED, _SPACE, _TAB = b"\n \t"


class RunsOn(Exception):
    """A row needs a line of the next block."""


class Lines:
    def __init__(self, block: bytes, delimiter: str) -> None:
        self.delimiter = ord(delimiter)
        self.padded = b"".join((b"\n" * START, block, bytes(REACH)))
        self.data: Bytes = np.frombuffer(self.padded, np.uint8)
        line_feed = self.data == _LINE_FEED
        self.separator: Mask = self.data == self.delimiter
        self.separator |= line_feed
        line_feeds = np.flatnonzero(line_feed)
        self.starts, self.ends = line_feeds[START - 1 : -1] + 1, line_feeds[START:]
        self.odd: Mask = self.ends - self.starts >= csv.field_size_limit()
        self.quoted = b'"' in block
        if self.delimiter == _SPACE:
            doubled = self.separator[START - 1 : -1] & self.separator[START:]
            self._mark_odd(np.flatnonzero(doubled | (self.data[START:] == _TAB)) + START)
        if self.quoted:
            self._ignore_quoted_separators()
        self.blank: Mask = self._blank()

    def text(self, number: int) -> str:
        if number >= len(self.ends):
            raise RunsOn
        return as_text(self.padded[self.starts[number] : self.ends[number] + 1])

    def _mark_odd(self, positions: Integers) -> None:
        self.odd[np.searchsorted(self.ends, positions)] = True

    def _ignore_quoted_separators(self) -> None:
        quote = self.data == QUOTE
        inside = _running_parity(quote)
        if (open_at_end := inside[self.ends]).any():
            # Closing each open quote at the end of its line keeps it from spoiling the others.
            unbalanced = np.diff(open_at_end, prepend=False)
            self.odd |= unbalanced
            closed = quote.copy()
            closed[self.ends[unbalanced]] = True
            inside = _running_parity(closed)
        # An opening quote must follow a separator or a quote, and a closing one precede one.
        inner, own = ~(self.separator | quote), inside[1:-1]
        misplaced = quote[1:-1] & ((own & inner[:-2]) | (~own & inner[2:]))
        if misplaced.any():
            self._mark_odd(np.flatnonzero(misplaced) + 1)
        self.separator &= ~inside

    def _blank(self) -> Mask:
        # Only a row that begins without content, even after a quote, can be blank.
        first = self.data.take(self.starts)
        if self.quoted:
            first = self.data.take(self.starts + (first == QUOTE))
        empty = self.starts == self.ends
        if (self._is_content(first) | empty).all():
            return np.asarray(empty)
        data = self.data[: self.ends[-1] + 1]
        bare = ~np.logical_or.reduceat(self._is_content(data), self.starts)
        if self.quoted and bare.any():
            self.odd |= bare & np.logical_or.reduceat(data == QUOTE, self.starts)
        return np.asarray(empty | (bare & ~self.odd))

    def _is_content(self, data: Bytes) -> Mask:
        filler = (data == self.delimiter) | (data == _LINE_FEED) | (data == QUOTE)
        return np.asarray(~(filler | (data == _SPACE) | (data == _TAB)))


def _running_parity(marks: Mask) -> Mask:
    """Whether an odd number of marks lie at or before each position, 64 positions at a time."""
    bits = np.packbits(marks, bitorder="little")
    words = np.append(bits, np.zeros(-len(bits) % 8, np.uint8)).view("<u8")
    for shift in (1, 2, 4, 8, 16, 32):
        words ^= words << np.uint64(shift)
    carried = np.bitwise_xor.accumulate(words[:-1] >> np.uint64(63))
    words[1:] ^= carried * ~np.uint64(0)
    return np.unpackbits(words.view(np.uint8), count=len(marks), bitorder="little").view(bool)
