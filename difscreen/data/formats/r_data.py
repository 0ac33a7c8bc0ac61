"""R's .rds and .rda files, through rdata."""

import bz2
import gzip
import io
import lzma
import re
import struct
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from difscreen.advice import NAME, Fix, advise
from difscreen.data.formats.binary import Binary
from difscreen.data.formats.frame import frame_table
from difscreen.data.formats.r_frames import LABELS, TIMES, constructors, side_by_side
from difscreen.data.limits import check_size
from difscreen.data.names import matching_names
from difscreen.data.table import ReadAs, Request, Table
from difscreen.errors import DataError, import_extra, listed, not_found

_MOST_BYTES = 1_000_000_000  # unpacked; rdata holds all of it, and then copies it
_PIECE_BYTES = 1 << 24
# The places where R's serial format states a number of rows. Each is a pattern that captures the
# number, and the number's format for `struct`.
_ROW_COUNTS = (
    (rb"\x0d\0\0\0\x02\x80\0\0\0([\x81-\xfd]...)\0\0", ">i"),  # default row names, c(NA, -n)
    (rb"row\.names\0\0\0[\x0d\x10](....)", ">i"),  # the length of a vector of row names
    (rb"compact_(?:int|real)seq.{0,80}?\0\0\0\x0e\0\0\0\x03([\x40\x41].{7})", ">d"),  # 1:n
)
# R's three kinds of compression, by their first bytes.
_UNPACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}


def read_r_data(source: Binary) -> Table:
    """Read one data frame of the file. Factors give their labels; a matrix counts as a frame."""
    rdata = import_extra("rdata", "r", "Reading a file from R")
    data = _unpacked(source.data)
    _check_row_counts(data)
    extension = ".rda" if data.startswith(b"RD") else ".rds"
    with warnings.catch_warnings():
        # rdata warns about classes such as tibbles, which it reads as frames all the same.
        warnings.simplefilter("ignore")
        parsed = rdata.parser.parse_data(data, extension=extension)
        content = rdata.conversion.convert(
            parsed, constructors(rdata), default_encoding=source.options.encoding or "utf-8"
        )
    is_key = any(request.option == "--key" for request in source.requests)
    frames = dict(_frames_within(content, name="", with_vectors=is_key))
    lists = content if extension == ".rda" else {"": content}
    joined = {} if is_key else dict(_joined_lists(lists, source.requests))
    if not (frames or joined):
        raise DataError("The R file holds no data frame, nor a matrix with column names.")
    if source.options.sheet is not None:
        name = _frame_called(source.options.sheet, frames | joined)
    else:
        apart = {key: frame for key, frame in frames.items() if _list_of(key) not in joined}
        name = _only_fitting_frame(apart | joined, source.requests)
    frame = (frames | joined)[name]
    table = frame_table(frame, source.requests, *map(frame.attrs.get, (LABELS, TIMES)))
    return replace(table, read_as=ReadAs(sheet=name or None))


def _joined_lists(values: dict[str, Any], requests: Sequence[Request]) -> Iterator[tuple[str, Any]]:
    """Give as one frame each list whose parts hold the same examinees and different columns."""
    for name, value in values.items():
        if not isinstance(value, dict):
            continue
        parts = {key: part for key, part in value.items() if getattr(part, "ndim", 0) in (1, 2)}
        tables = [part for part in parts.values() if part.ndim == 2]
        if not tables:
            continue
        largest = max(tables, key=lambda table: table.size)
        parts = {key: part for key, part in parts.items() if len(part) == len(largest)}
        names = [column for key in parts for column in side_by_side({key: parts[key]})]
        is_whole = _has_a_request(side_by_side({"": largest}), requests)
        if len(parts) > 1 and len(set(names)) == len(names) and not is_whole:
            yield name, side_by_side(parts)


def _frames_within(value: Any, name: str, with_vectors: bool) -> Iterator[tuple[str, Any]]:
    """Yield the tables in a value, through nested lists, with names such as "exam$data".

    With `with_vectors`, a vector counts as the table of a key.
    """
    import pandas as pd

    if isinstance(value, dict | list):
        members = value.items() if isinstance(value, dict) else enumerate(value, 1)
        for key, member in members:
            yield from _frames_within(member, f"{name}${key}".removeprefix("$"), with_vectors)
        return
    # rdata gives a matrix or vector with names as an xarray.
    if hasattr(value, "to_pandas") and value.ndim <= 2:
        value = value.to_pandas()
    if isinstance(value, pd.DataFrame):
        yield name, value
    elif with_vectors and isinstance(value, pd.Series):
        yield name, pd.DataFrame({"item": value.index, "key": value.to_numpy()})
    elif with_vectors and getattr(value, "ndim", 0) == 1:
        yield name, pd.DataFrame({"key": value})


def _unpacked(data: bytes) -> bytes:
    for mark, module in _UNPACKERS.items():
        if data.startswith(mark):
            with module.open(io.BytesIO(data)) as stream:
                # The first pass keeps nothing, so that a file past the limit takes no memory.
                size = 0
                for _ in range(_MOST_BYTES // _PIECE_BYTES):
                    size += len(stream.read(_PIECE_BYTES))
                if stream.read(1):
                    raise DataError(
                        f"The R file passes the limit of {_MOST_BYTES:,} unpacked bytes; save the "
                        "responses as CSV or Parquet."
                    )
                stream.seek(0)
                return bytes(stream.read(size))
    return data


def _check_row_counts(data: bytes) -> None:
    """Refuse too many rows before rdata copies the columns, or writes out a sequence 1:n."""
    for pattern, number_format in _ROW_COUNTS:
        for match in re.finditer(pattern, data, re.DOTALL):
            (rows,) = struct.unpack(number_format, match[1])
            check_size(int(abs(rows)), 1)


def _list_of(name: str) -> str:
    """Shorten "exam$data" to "exam"."""
    return name.rpartition("$")[0]


def _has_a_request(frame: Any, requests: Sequence[Request]) -> bool:
    columns = list(map(str, frame.columns))
    return any(matching_names(request.name, columns) for request in requests)


def _last_part(name: str) -> str:
    """Shorten "exam$data" to "data"."""
    return name.rpartition("$")[2]


def _frame_called(wanted: str, frames: dict[str, Any]) -> str:
    names = [name for name in frames if wanted in (name, _last_part(name))]
    if len(names) != 1:
        raise DataError(not_found(f"There is no data frame '{wanted}' for --sheet", wanted, frames))
    return names[0]


def _only_fitting_frame(frames: dict[str, Any], requests: Sequence[Request]) -> str:
    """Prefer frames with a requested column; for a key, then those with a name such as "key"."""
    fitting = [name for name in frames if _has_a_request(frames[name], requests)] or list(frames)
    key_headings = {request.name for request in requests if request.option == "--key"}
    fitting = [name for name in fitting if _last_part(name).lower() in key_headings] or fitting
    if len(fitting) > 1:
        raise DataError(
            advise(
                f"The R file has several data frames ({listed(fitting)})",
                "choose one with ",
                Fix(sheet=NAME),
            )
        )
    return fitting[0]
