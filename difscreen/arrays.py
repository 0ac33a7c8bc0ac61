"""Names for the kinds of array that the packages pass to each other, and helpers for long ones."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Bytes = NDArray[np.uint8]
Mask = NDArray[np.bool_]
Texts = NDArray[np.object_]

# A score matrix has a byte per response. Its low seven bits hold the steps above the test's lowest
# score. A missing response is the top bit alone, so `& SCORE_BITS` makes it the lowest score.
MISSING = 128
SCORE_BITS = 127
# On shorter arrays, the several calls of `tally` cost more than one `np.bincount`.
_FEWEST_FOR_COMPARISONS = 10_000
_RARITY = 20  # picking out the codes that differ pays only if under 1 in so many does
# A piece of 8-byte numbers takes 1 MB, which is about the size of a core's cache.
_ROWS_PER_PIECE = 1 << 17


def tally(codes: Integers) -> Integers:
    """Return `np.bincount(codes)`, quickly if there are only a few different codes.

    `np.bincount` first widens every code to 8 bytes, so comparing all codes with one value is many
    times faster. The two lowest and the two highest values are tried, which covers an item with 0,
    1 and MISSING. If they do not account for every code, `np.bincount` does the work after all.
    """
    if codes.size < _FEWEST_FOR_COMPARISONS:
        return np.bincount(codes)
    is_rare = codes != codes[-1]
    if _RARITY * np.count_nonzero(is_rare) < codes.size:  # as in a bank, where most are blank
        counts = np.bincount(codes[is_rare], minlength=int(codes[-1]) + 1)
        counts[codes[-1]] = codes.size - counts.sum()
        return counts
    lowest, highest = int(codes.min()), int(codes.max())
    counts = np.zeros(highest + 1, np.int64)
    # If all codes are equal, the loop ends before it could step outside their range.
    for code in (lowest, highest, lowest + 1, highest - 1):
        counts[code] = np.count_nonzero(codes == code)
        if counts.sum() == codes.size:
            return counts
    if highest >= _ROWS_PER_PIECE:
        return np.bincount(codes)
    return np.asarray(
        sum(np.bincount(codes[at], minlength=highest + 1) for at in pieces(len(codes)))
    )


def looked_up(table: Array, codes: Integers) -> Array:
    """Return `table[codes]`. Where both hold bytes, the codes need not be widened first."""
    if codes.dtype == np.uint8 and table.itemsize == 1:
        return np.frombuffer(
            bytearray(codes.data).translate(table[:256].tobytes().ljust(256)), table.dtype
        )
    return table.take(codes)


def pieces(rows: int) -> list[slice]:
    """Slices that cover this many rows in order.

    Working a piece at a time keeps temporary arrays small, and lets threads share the work.
    """
    return [slice(start, start + _ROWS_PER_PIECE) for start in range(0, rows, _ROWS_PER_PIECE)]


@lru_cache(maxsize=4)  # Each comparison of a run asks for the same sample.
def some_examinees(examinees: int, most: int) -> Integers | slice:
    """An index of all the examinees, or of `most` in a random sample that every run repeats."""
    if examinees <= most:
        return slice(None)
    # One is drawn from each stretch of the file. A fixed stride could keep step with the forms.
    edges = np.linspace(0, examinees, most + 1).astype(np.intp)
    return np.asarray(np.random.default_rng(0).integers(edges[:-1], edges[1:]))


def columns_at(array: Array, index: Integers | slice) -> Array:
    """Return `array[..., index]` with each row in one piece, which is several times as fast."""
    return array[..., index] if isinstance(index, slice) else array.take(index, axis=-1)


def equal_frequency_bins(frequencies: Floats, bins: int) -> Integers:
    """`[..., value]`: the bin of each value, given `frequencies[..., value]` in ascending order.

    The examinees are ranked and cut into `bins` equal parts. All who share a value go to the part
    that holds their middle rank, so a bin can be empty.
    """
    middle_rank = frequencies.cumsum(-1) - frequencies / 2
    total = frequencies.sum(-1, keepdims=True)
    position = bins * middle_rank / np.where(total > 0, total, 1)
    return np.asarray(np.minimum(position.astype(np.intp), bins - 1))


def numbered(codes: Integers, size: int) -> tuple[Integers, Integers]:
    """The codes that occur, all below `size`, and the place of each of `codes` among them."""
    if size > len(codes):
        return np.unique(codes, return_inverse=True)
    occurs = np.bincount(codes) > 0  # quicker than sorting
    return np.flatnonzero(occurs), (occurs.cumsum() - 1)[codes]


class Bins:
    """A division of the examinees, such as by form, in which to count the cells of many items."""

    def __init__(self, codes: Integers, n_bins: int) -> None:
        self.codes = codes  # [examinee]
        counts = tally(codes)
        self.sizes: Integers = np.pad(counts, (0, n_bins - len(counts)))

    def count(self, chosen: Mask) -> Integers:
        """`[item, bin]`: how many of its examinees are `chosen[item, examinee]`."""
        # The rarer kind is the quicker to count.
        are_most = 2 * np.count_nonzero(chosen) > chosen.size
        cells = np.flatnonzero(~chosen if are_most else chosen)
        (n_items, n_examinees), n_bins = chosen.shape, len(self.sizes)
        item = cells // n_examinees
        index = item * n_bins + self.codes.take(cells - item * n_examinees)
        counts = np.bincount(index, minlength=n_items * n_bins).reshape(n_items, n_bins)
        return self.sizes - counts if are_most else counts
