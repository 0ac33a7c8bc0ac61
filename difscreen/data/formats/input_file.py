"""What the reader of each format is given."""

import bz2
import gzip
import lzma
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

from difscreen.data.table import Sought
from difscreen.errors import DataError
from difscreen.options import FormatOptions
from difscreen.progress import Progress, silent

BLOCK_BYTES = 1 << 21  # a larger block no longer fits the processor's cache while it is parsed


def _open_zstd(file: IO[bytes]) -> Any:
    import pyarrow as pa

    return pa.CompressedInputStream(file, "zstd")


# The name of each kind of compression and the function that opens it, by its first bytes.
_COMPRESSIONS: dict[bytes, tuple[str, Any]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZh9": ("bzip2", bz2.open),
    b"\xfd7zXZ": ("xz", lzma.open),
    b"\x28\xb5\x2f\xfd": ("zstd", _open_zstd),
}


class InputFile(NamedTuple):
    """A file that can be read more than once, with what the user has said about it."""

    path: Path  # of a temporary copy, if the input was a pipe
    kind: str  # the format's name in `opening.py`, such as "SPSS"
    options: FormatOptions
    sought: Sought
    progress: Progress = silent


@contextmanager
def unpacked(path: Path) -> Iterator[IO[bytes]]:
    """Open a file, and unpack it while it is read if it is compressed."""
    with path.open("rb") as file:
        marks = [mark for mark in _COMPRESSIONS if file.peek().startswith(mark)]
        if not marks:
            yield file
            return
        name, open_packed = _COMPRESSIONS[marks[0]]
        try:
            with open_packed(file) as stream:
                yield stream
        except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
            raise DataError(f"The {name} file is damaged or cut short ({error}).") from error


def unpacked_blocks(path: Path, most_bytes: int) -> Iterator[bytes]:
    """Yield a file's content without keeping it, so that one past a limit takes no memory."""
    size = 0
    with unpacked(path) as stream:
        while block := stream.read(BLOCK_BYTES):
            size += len(block)
            if size > most_bytes:
                raise DataError(f"The file passes the limit of {most_bytes:,} unpacked bytes.")
            yield block
