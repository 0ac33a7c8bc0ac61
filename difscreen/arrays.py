"""Names for the kinds of array that the packages pass to each other."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Bytes = NDArray[np.uint8]
Mask = NDArray[np.bool_]
Texts = NDArray[np.object_]

# A score matrix holds steps above the test's lowest score in its low seven bits. A missing
# response is the top bit alone, so masking that bit gives it the lowest score.
MISSING = 128
SCORE_BITS = 127
_FEW_CODES = 6
_PIECE = 1 << 17


def look_up(table: Array, codes: Integers, occurring: Collection[int] = ()) -> Array:
    """Return ``table[codes]``. For bytes it is several times faster, most so if few codes occur."""
    if codes.dtype != np.uint8 or table.dtype != np.uint8:
        return table[codes]
    if 0 < len(occurring) <= _FEW_CODES:
        # Digits mostly become scores by one subtraction, and a comparison mends each of the rest.
        shifts = {code: (int(table[code]) - code) % 256 for code in occurring}
        usual = max(shifts.values(), key=list(shifts.values()).count)
        values: Bytes = codes.view(np.uint8) + np.uint8(usual)
        for code, shift in shifts.items():
            if shift != usual:
                values += (codes == code).view(np.uint8) * np.uint8((shift - usual) % 256)
        return values
    translated = codes.tobytes().translate(table[:256].tobytes().ljust(256, b"\0"))
    return np.frombuffer(translated, np.uint8).reshape(codes.shape)


def tally(codes: Integers) -> Integers:
    """Return ``np.bincount(codes)``, quickly where there are few codes, as in most items."""
    if codes.size < 10_000:
        return np.bincount(codes)
    low, high = int(codes.min()), int(codes.max())
    counts = np.zeros(high + 1, np.int64)
    for code in dict.fromkeys((low, high, min(low + 1, high), max(high - 1, low))):
        counts[code] = np.count_nonzero(codes == code)
        if counts.sum() == codes.size:
            return counts
    return np.bincount(codes)


def pieces(rows: int) -> list[slice]:
    """Long arrays are worked a piece at a time, since fresh memory costs more than arithmetic."""
    return [slice(start, start + _PIECE) for start in range(0, rows, _PIECE)]


def some_examinees(examinees: int, most: int) -> Integers | slice:
    """All of them, or a random sample that is the same in every run."""
    if examinees <= most:
        return slice(None)
    # One from each stretch of the file, since a fixed stride could keep step with the forms.
    edges = np.linspace(0, examinees, most + 1).astype(np.intp)
    return np.asarray(np.random.default_rng(0).integers(edges[:-1], edges[1:]))
