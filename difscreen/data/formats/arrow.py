"""Arrow's arrays, read from their buffers: its own `to_numpy` imports pandas, which is slower."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from difscreen.arrays import Array, Mask
from difscreen.data.byte_cells import cells_of_spans

OFFSETS = {"string": np.int32, "large_string": np.int64}


def joined(parts: Sequence[Array]) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def numbers(array: Any, dtype: Any, extra: int = 0) -> Array:
    length = array.offset + len(array) + extra
    return np.frombuffer(array.buffers()[1], dtype, length)[array.offset :]


def nulls(array: Any) -> Mask:
    if not array.null_count:
        return np.zeros(len(array), bool)
    bits = np.unpackbits(~np.frombuffer(array.buffers()[0], np.uint8), bitorder="little")
    return bits[array.offset : array.offset + len(array)].view(bool)


def text_cells(chunks: Any, widest: int) -> Array:
    """The bytes of each string; a null has none."""

    def cells(array: Any) -> Array:
        offsets = numbers(array, OFFSETS[str(array.type)], extra=1).astype(np.intp)
        starts, lengths = offsets[:-1], np.minimum(np.diff(offsets), widest) * ~nulls(array)
        return cells_of_spans(bytes(array.buffers()[2] or b""), starts, starts + lengths)

    return joined([cells(one) for one in chunks.chunks if len(one)])
