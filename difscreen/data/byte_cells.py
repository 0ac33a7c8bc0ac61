"""Cells as rows of bytes, so that millions of different texts need no string each."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from difscreen.arrays import Array, Integers

WORD = 8  # the bytes that must follow the last span of a buffer
_LOW_BYTES = np.array([(1 << 8 * length) - 1 for length in range(WORD + 1)], np.uint64)
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_FEW = 8


class LazyTexts(Sequence[str]):
    """The texts of some values, each made only when it is asked for."""

    def __init__(self, values: Callable[[], Any], spell: Callable[[Any], str]) -> None:
        self.values, self.spell = values, spell

    def __len__(self) -> int:
        return len(self.values())

    def __getitem__(self, position: Any) -> Any:
        return self.spell(self.values()[position])


class ByteTexts(LazyTexts):
    """`cells` is a numpy array of bytes whose width is a whole number of words."""

    def __init__(self, cells: Array, decode: Callable[[str], str] = str) -> None:
        super().__init__(lambda: cells, lambda cell: decode(as_text(cell)))
        self.cells, self.decode = cells, decode


def as_text(data: bytes) -> str:
    return data.decode("utf-8", "surrogateescape")


def cells_of_texts(texts: Iterable[str], widest: int | None = None) -> Array:
    cells = np.array([text.encode("utf-8", "surrogateescape")[:widest] for text in texts], "S")
    return cells.astype(f"S{-(-cells.itemsize // WORD) * WORD}")


def cells_of_spans(buffer: bytes, starts: Integers, ends: Integers) -> Array:
    lengths = ends - starts
    shortest, longest = (int(lengths.min()), int(lengths.max())) if len(starts) else (0, 0)
    words = np.ndarray(len(buffer) - WORD + 1, "<u8", buffer, strides=(1,))
    cells = np.empty((len(starts), max(-(-longest // WORD), 1)), "<u8")
    for word, offset in enumerate(range(0, WORD * cells.shape[1], WORD)):
        if offset + WORD <= shortest:
            cells[:, word] = words[starts + offset]
        else:
            own = words[starts + np.minimum(offset, lengths)]
            cells[:, word] = own & _LOW_BYTES.take(lengths - offset, mode="clip")
    return cells.view(f"S{WORD * cells.shape[1]}")[:, 0]


def fingerprints(cells: Array) -> Integers:
    """Equal cells have equal numbers, and others all but never do."""
    words = _words(cells)
    keys = words[:, 0]
    for word in words.T[1:]:
        keys = (keys ^ (keys >> np.uint64(29))) * _MIXER + word
    return keys


def number_cells(cells: Array) -> tuple[Integers, Array]:
    """Each cell's number, and each number's cell."""
    # In a file that is sorted by a column, only the first cell of each run needs a number.
    keys = fingerprints(cells)
    changes = keys[1:] != keys[:-1]
    if 4 * np.count_nonzero(changes) < len(keys):
        starts = np.append(0, np.flatnonzero(changes) + 1)
        numbers, kinds = _rank(keys[starts])
        numbers = np.repeat(numbers, np.diff(starts, append=len(keys)))
    else:
        numbers, kinds = _rank(keys)
    if cells.itemsize == WORD:
        return numbers, kinds.view(cells.dtype)
    examples = np.zeros(len(kinds), np.intp)
    examples[numbers] = np.arange(len(numbers))
    if np.array_equal(_words(cells[examples]).take(numbers, axis=0), _words(cells)):
        return numbers, cells[examples]
    distinct, numbers = np.unique(cells, return_inverse=True)
    return numbers, distinct


def _words(cells: Array) -> Integers:
    return np.ascontiguousarray(cells).view("<u8").reshape(len(cells), cells.itemsize // WORD)


def _rank(keys: Integers) -> tuple[Integers, Integers]:
    # With the first byte as the highest, names that follow each other are near in the search.
    keys = keys.byteswap()
    ordered = np.sort(keys)
    distinct = ordered[np.append(True, ordered[1:] != ordered[:-1])[: len(keys)]]
    if len(distinct) > _FEW:
        rank = np.searchsorted(distinct, keys).astype(np.min_scalar_type(len(distinct)))
    else:
        rank = np.zeros(len(keys), np.uint8)
        for key in distinct[1:]:
            rank += keys >= key
    return rank, distinct.byteswap()
