"""R's .rds and .rda files, through rdata."""

import bz2
import gzip
import io
import lzma
import warnings
from dataclasses import replace
from typing import Any

from difscreen.data.formats.binary import Binary
from difscreen.data.formats.frame import frame_table
from difscreen.data.table import ReadAs, Table, matching_names
from difscreen.errors import DataError, import_extra, listed, not_found

_MOST_BYTES = 1_000_000_000
_UNPACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}


def read_r_data(source: Binary) -> Table:
    """Factors give their labels, and a matrix counts as a data frame."""
    rdata = import_extra("rdata", "r", "Reading a file from R")
    data = _unpacked(source.data)
    several = data.startswith(b"RD")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about classes such as tibbles, which are read as frames
        parsed = rdata.parser.parse_data(data, extension=".rda" if several else ".rds")
        content = rdata.conversion.convert(
            parsed, default_encoding=source.options.encoding or "utf-8"
        )
    frames = {
        str(name): one.to_pandas() if hasattr(one, "to_pandas") else one
        for name, one in (content if several else {"": content}).items()
        if getattr(one, "ndim", 0) == 2 and (hasattr(one, "to_pandas") or hasattr(one, "columns"))
    }
    if not frames:
        raise DataError("The R file holds no data frame, nor a matrix with column names.")
    name = _choose(frames, source) if several else ""
    return replace(frame_table(frames[name], source.requests), read_as=ReadAs(sheet=name or None))


def _unpacked(data: bytes) -> bytes:
    for mark, module in _UNPACKERS.items():
        if data.startswith(mark):
            with module.open(io.BytesIO(data)) as stream:
                size = sum(map(len, (stream.read(1 << 24) for _ in range(_MOST_BYTES >> 24))))
                if stream.read(1):
                    raise DataError(
                        f"The R file passes the limit of {_MOST_BYTES:,} unpacked bytes; save the "
                        "responses as CSV or Parquet."
                    )
                stream.seek(0)
                return bytes(stream.read(size))
    return data


def _choose(frames: dict[str, Any], source: Binary) -> str:
    if (wanted := source.options.sheet) is not None:
        if wanted not in frames:
            raise DataError(
                not_found(f"There is no data frame '{wanted}' for --sheet", wanted, frames)
            )
        return wanted
    fitting = [
        name
        for name, frame in frames.items()
        if any(matching_names(one.name, list(map(str, frame.columns))) for one in source.requests)
    ] or list(frames)
    if len(fitting) > 1:
        raise DataError(
            f"The R file has several data frames ({listed(fitting)}); choose one with --sheet."
        )
    return fitting[0]
