"""Arrow's arrays as columns. Text, Parquet and data frames all come this way.

pyarrow is imported late, since a simulation needs none. Its `to_numpy` and `array` import pandas,
which takes longer than a small run, and so are avoided.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from difscreen.arrays import Array, Integers, looked_up
from difscreen.data.column import (
    Column,
    code_type,
    coded_column,
    column_of_cells,
    faulty_column,
    row_place,
)
from difscreen.errors import quoted

# Floats between these are long IDs, which must not be written with an exponent.
_LEAST_LONG_ID, _MOST_LONG_ID = 1e15, 1e25
_ASCII, _NULL = 128, 255  # The latter has every bit set, so a bitwise or can write it.
_CELLS_TRIED = 1_000  # enough to show that a column's cells hardly repeat
_CELLS_COMPARED = 100_000  # at a time, so that a column in no order is soon given up
_MOST_CODED_IN_PYTHON = 50_000  # so many cells take less time than importing pyarrow.compute
# Only a narrow file has so many rows in a block. A wide one's IDs are too few to be worth it.
_FEWEST_PACKED = 20_000
_PACKED_BYTES = 8  # those of the widest integer
_LONGEST_REASON = 120  # a library's message may quote whole cells


class Piece(NamedTuple):
    """Consecutive cells of a column. Cell i is `values[codes[i]]`, or `values[i]` without codes."""

    values: Any
    codes: Integers | None
    is_packed: bool = False  # the values are numbers that stand for texts; see `_packed`


class _Texts(Sequence[str]):
    """An array's values, which become strings on demand, as a million IDs seldom have to."""

    def __init__(self, values: Any) -> None:
        self._values = values

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, position: Any) -> Any:
        return cell_text(self._values[position].as_py())

    def __iter__(self) -> Iterator[str]:
        values = self._values.to_pylist()
        are_texts = "string" in str(self._values.type) and not self._values.null_count
        return iter(values) if are_texts else map(cell_text, values)


def cell_text(value: object) -> str:
    """Spell a typed cell as a text file would hold it: 1.0 as "1", None and NaN as a blank."""
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if isinstance(value, float) or (isinstance(value, Real) and not isinstance(value, Integral)):
        if _LEAST_LONG_ID < abs(float(value)) < _MOST_LONG_ID:
            return f"{value:.0f}"
        is_nan = value != value
        return "" if is_nan else str(value).removesuffix(".0")
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def typed_column(name: str, rows: int, read: Callable[[], Any]) -> Column:
    """Code the `ChunkedArray` that `read` gives. A failure is an error only if it is used."""
    import pyarrow as pa

    try:
        return joined_pieces(name, [piece_of(plain(chunk)) for chunk in read().chunks], row_place)
    except MemoryError:
        raise
    except (pa.ArrowException, TypeError, ValueError, OverflowError) as error:
        reason = " ".join(str(error).split())[:_LONGEST_REASON]
        return faulty_column(name, rows, f"Column {quoted(name)} cannot be read ({reason}).")


def plain(array: Any) -> Any:
    """Return the array in a type that Arrow can code and pandas can hold."""
    import pyarrow as pa

    if pa.types.is_dictionary(array.type):
        return plain(array.dictionary).take(array.indices)
    if pa.types.is_string_view(array.type):
        return array.cast(pa.large_string())
    if pa.types.is_nested(array.type) or isinstance(array.type, pa.BaseExtensionType):
        return pa.array(map(cell_text, array.to_pylist()), pa.string())
    return array.cast(pa.float32()) if pa.types.is_float16(array.type) else array


def piece_of(array: Any) -> Piece:
    """Code an array, so that a cell takes about a byte until all of its column has been read."""
    import pyarrow as pa

    # Most responses are one character or a small number, which can be its own code. That is several
    # times as fast as hashing.
    if len(array) and array.type == pa.string() and not array.null_count:
        offsets = _buffer(array, np.int32, len(array) + 1)
        is_filled = offsets[1:] != offsets[:-1]
        if np.count_nonzero(is_filled) == offsets[-1] - offsets[0]:
            codes = np.zeros(len(array), np.uint8)
            codes[is_filled] = np.frombuffer(array.buffers()[2] or b"", np.uint8)[
                offsets[0] : offsets[-1]
            ]
            return Piece(_characters(), codes)
    elif len(array) and (pa.types.is_integer(array.type) or array.type == pa.float64()):
        numbers = _buffer(array, str(array.type), len(array))
        with np.errstate(invalid="ignore"):  # A number that is no byte fails the comparison.
            codes = numbers.astype(np.uint8)
        if array.null_count:
            bits = np.unpackbits(~np.frombuffer(array.buffers()[0], np.uint8), bitorder="little")
            codes |= bits[array.offset :][: len(array)] * np.uint8(_NULL)
        is_own_code = (codes == numbers) & (codes < _ASCII)
        if np.count_nonzero(is_own_code) == len(array) - array.null_count:
            return Piece(_small_numbers(array.type), codes)
    if len(array) < _CELLS_TRIED or _hardly_repeats(array[:_CELLS_TRIED]):
        return Piece(array, None) if len(array) < _FEWEST_PACKED else _packed(Piece(array, None))
    coded = array.dictionary_encode("encode")
    codes = np.from_dlpack(coded.indices).astype(code_type(len(coded.dictionary)))
    return Piece(coded.dictionary, codes)


def joined_pieces(name: str, pieces: Sequence[Piece], place: Callable[[int], str]) -> Column:
    """Join the pieces of a column, and give each different value one code."""
    import pyarrow as pa

    pieces = [piece for piece in pieces if len(piece.values)]
    if not pieces:
        return coded_column(name, [], np.zeros(0, np.uint8), place)
    pieces = _packed_alike(pieces) if any(piece.is_packed for piece in pieces) else pieces
    values = pieces[0].values
    parts = [piece.codes for piece in pieces if piece.values is values and piece.codes is not None]
    is_short = len(values) <= _MOST_CODED_IN_PYTHON and values.type == pa.string()
    if len(pieces) == 1 and not parts and is_short:
        return column_of_cells(name, list(_Texts(values)), place)
    cells = pa.chunked_array([piece.values for piece in pieces])
    if not any(piece.codes is not None for piece in pieces) and _ascend(cells):
        values, parts = cells, [np.arange(len(cells), dtype=code_type(len(cells)))]
    elif len(parts) < len(pieces):
        coded = cells.dictionary_encode("encode")
        values, parts = coded.chunk(0).dictionary, []
        for piece, chunk in zip(pieces, coded.chunks, strict=True):
            codes: Array = np.from_dlpack(chunk.indices)
            if piece.codes is not None:
                codes = looked_up(codes.astype(code_type(len(values))), piece.codes)
            parts.append(codes)
    if pieces[0].is_packed:
        values = _unpacked(values)
    # Python's dates have a narrower range, and its floats would spell 0.1 as 0.10000000149.
    if str(values.type).startswith(("date", "time")) or values.type == pa.float32():
        values = values.cast("string")
    texts = _Texts(values) if len(values) > _CELLS_TRIED else list(_Texts(values))
    codes = np.concatenate(parts, dtype=code_type(len(texts)), casting="unsafe")
    return coded_column(name, texts, codes, place)


def _packed(piece: Piece) -> Piece:
    """Read each text's bytes as one number, if all texts of the piece are short enough.

    A long file's IDs then take less memory, and are hashed twice as fast.
    """
    import pyarrow as pa

    texts = piece.values
    if texts.type != pa.string() or texts.null_count:
        return piece
    offsets = _buffer(texts, np.int32, len(texts) + 1)
    spare_bytes = _PACKED_BYTES - np.diff(offsets)
    if spare_bytes.min() < 0:
        return piece
    joined = bytes((texts.buffers()[2] or b"")[offsets[0] : offsets[-1]])
    if b"\0" in joined:  # A zero would be taken for a spare byte.
        return piece
    from_each_byte = np.ndarray(len(joined) + 1, ">u8", joined + bytes(_PACKED_BYTES), 0, (1,))
    # The first byte is the highest, so that rising IDs rise. Arrow needs the machine's byte order.
    numbers = from_each_byte[offsets[:-1] - offsets[0]].astype(np.uint64)
    numbers >>= (8 * spare_bytes).astype(np.uint8)
    values = pa.Array.from_buffers(pa.uint64(), len(numbers), [None, pa.py_buffer(numbers)])
    return Piece(values, piece.codes, is_packed=True)


def _unpacked(numbers: Any) -> Any:
    """The texts from which `_packed` made these numbers, which may come in chunks."""
    import pyarrow as pa

    chunks = getattr(numbers, "chunks", [numbers])
    padded = np.concatenate(list(map(np.from_dlpack, chunks)), dtype=">u8").view(np.uint8)
    is_text = padded > 0
    offsets = np.append(0, is_text.reshape(-1, _PACKED_BYTES).sum(axis=1).cumsum()).astype(np.int32)
    buffers = pa.py_buffer(offsets), pa.py_buffer(padded[is_text])
    return pa.StringArray.from_buffers(len(numbers), *buffers)


def _packed_alike(pieces: Sequence[Piece]) -> list[Piece]:
    """Pack all of a column's pieces, or none: if some text does not fit, or the texts are few."""
    packed = list(map(_packed, pieces))
    are_many = sum(len(piece.values) for piece in pieces) > _MOST_CODED_IN_PYTHON
    if are_many and all(piece.is_packed for piece in packed):
        return packed
    return [Piece(_unpacked(each.values), None) if each.is_packed else each for each in pieces]


def _ascend(cells: Any) -> bool:
    """Whether the cells rise, as IDs often do. None then repeats, so none needs hashing."""
    from pyarrow import compute, types

    is_text = types.is_string(cells.type) or types.is_large_string(cells.type)
    if cells.null_count or not (is_text or types.is_integer(cells.type)):
        return False
    for start in range(0, len(cells) - 1, _CELLS_COMPARED):
        some = cells[start : start + _CELLS_COMPARED + 1]
        before, after = some[:-1], some[1:]
        rises = compute.less(before, after)
        if is_text:  # The longer text is the greater, so that S10 comes after S9.
            lengths = compute.binary_length(before), compute.binary_length(after)
            rises = compute.if_else(compute.equal(*lengths), rises, compute.less(*lengths))
        if not compute.all(rises).as_py():
            return False
    return True


def _hardly_repeats(cells: Any) -> bool:
    different = set(cells.to_pylist()) if str(cells.type) == "string" else cells.unique()
    return 2 * len(different) > len(cells)


def _buffer(array: Any, dtype: Any, length: int) -> Array:
    """View an array's numbers, or the offsets of its strings. Those of nulls are arbitrary."""
    return np.frombuffer(array.buffers()[1], dtype, array.offset + length)[array.offset :]


@cache
def _characters() -> Any:
    """The array in which a blank stands at 0, and each other ASCII character at its own byte."""
    import pyarrow as pa

    offsets = np.append(0, np.arange(_ASCII)).astype(np.int32)
    buffers = pa.py_buffer(offsets), pa.py_buffer(bytes(range(1, _ASCII)))
    return pa.StringArray.from_buffers(_ASCII, *buffers)


@cache
def _small_numbers(kind: Any) -> Any:
    """The array in which each number below `_ASCII` stands at itself, and nulls after them."""
    import pyarrow as pa

    numbers = np.arange(_NULL + 1)
    buffers = np.packbits(numbers < _ASCII, bitorder="little"), numbers.astype(str(kind))
    return pa.Array.from_buffers(kind, len(numbers), list(map(pa.py_buffer, buffers)))
