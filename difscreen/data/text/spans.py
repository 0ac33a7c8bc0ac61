"""Numbering the different texts among many spans of a buffer, without making a string of each."""

import numpy as np

from difscreen.arrays import Integers
from difscreen.data.text.blocks import as_text

PADDING = 8  # the bytes that must follow the last span
_LOW_BYTES = np.array([(1 << 8 * length) - 1 for length in range(9)], np.uint64)
_FEW = 8


def number_texts(buffer: bytes, starts: Integers, ends: Integers) -> tuple[Integers, list[str]]:
    """Each span's number, and each number's text. Spans are compared eight bytes at a time."""
    lengths = ends - starts
    words = np.ndarray(len(buffer) - PADDING + 1, "<u8", buffer, strides=(1,))
    numbers, kinds = _rank(words[starts] & _LOW_BYTES[np.minimum(lengths, 8)])
    for offset in range(8, int(lengths.max()), 8):
        at = starts + np.minimum(offset, lengths)
        part, parts = _rank(words[at] & _LOW_BYTES[np.clip(lengths - offset, 0, 8)])
        numbers, kinds = _rank(numbers * parts + part)
    examples = np.empty(kinds, np.intp)
    examples[numbers] = np.arange(len(numbers))
    spans = zip(starts[examples].tolist(), ends[examples].tolist(), strict=True)
    return numbers, [as_text(buffer[start:end]) for start, end in spans]


def _rank(keys: Integers) -> tuple[Integers, int]:
    ordered = np.sort(keys)
    distinct = ordered[np.concatenate([[True], ordered[1:] != ordered[:-1]])]
    if len(distinct) > _FEW:
        return np.searchsorted(distinct, keys), len(distinct)
    rank = np.zeros(len(keys), np.uint8)
    for key in distinct[1:]:
        rank += keys >= key
    return rank.astype(np.intp), len(distinct)
