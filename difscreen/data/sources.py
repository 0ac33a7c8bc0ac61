"""Opening an input, and choosing its reader by what it holds rather than by its name."""

import hashlib
import io
import os
import sys
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from difscreen.data.statistical import read_parquet, read_statistical
from difscreen.data.table import Request, Table
from difscreen.data.text.blocks import GZIP_MAGIC, Text, open_text
from difscreen.data.text.reader import read_rows, read_text
from difscreen.data.workbooks import read_workbook
from difscreen.errors import DataError, DifscreenError, UsageError
from difscreen.options import Options
from difscreen.progress import Progress

STANDARD_INPUT = "-"
_SIGNATURES = {
    b"PK\x03\x04": "Excel",
    b"\xd0\xcf\x11\xe0": "Excel 97",
    b"PAR1\x15": "Parquet",
    b"$FL2": "SPSS",
    b"$FL3": "SPSS",
    b"<stata_dta>": "Stata",
    bytes(12) + b"\xc2\xea\x81\x60": "SAS",
    b"HEADER RECORD*******LIB": "SAS transport",
}
_UNSIGNED = {".dta": "Stata", ".por": "SPSS portable"}


class _Tap(io.RawIOBase):
    """Counts and hashes the bytes of a stream as they pass, since a pipe cannot be read twice."""

    def __init__(self, stream: IO[bytes], hashed: bool) -> None:
        self._stream = stream
        self.start = self._unread = stream.read(32)
        self.position = 0
        self.digest = hashlib.sha256() if hashed else None

    def read(self, size: int = -1) -> bytes:
        if self._unread and size >= 0:
            data, self._unread = self._unread[:size], self._unread[size:]
        else:
            data, self._unread = self._unread + self._stream.read(size), b""
        self.position += len(data)
        if self.digest:
            self.digest.update(data)
        return data


def read_table(
    source: str,
    options: Options,
    requests: Sequence[Request],
    answer_columns: Collection[str],
    progress: Progress,
    hashed: bool,
) -> tuple[Table, str | None]:
    """The table, and the SHA-256 of the file as it is stored if that is asked for."""
    with _opened(source, hashed) as (tap, kind):
        if options.sheet is not None and not kind.startswith("Excel"):
            raise UsageError(f"--sheet applies to Excel workbooks, and '{source}' is not one.")
        if kind == "text":
            size = os.path.getsize(source) if os.path.isfile(source) else 0
            table = read_text(
                _text(tap, options.encoding),
                options,
                requests,
                answer_columns,
                lambda: progress("Reading", tap.position / size if size else None),
            )
        else:
            progress("Reading", None)
            table = _read_binary(tap, kind, source, options, requests)
        table = replace(table, read_as=replace(table.read_as, format=kind))
        return table, tap.digest.hexdigest() if tap.digest else None


def read_side_file(source: str, encoding: str | None) -> tuple[list[list[str]], list[str], str]:
    """The rows of a key or of item weights, the place of each, and the file's SHA-256."""
    with _opened(source, hashed=True) as (tap, kind):
        if kind == "text":
            rows, places = _side_rows(tap, encoding)
        else:
            table = _read_binary(tap, kind, source, Options(), [Request("item", "")])
            cells = [[one.texts[code].strip() for code in one.codes()] for one in table.columns]
            rows = [table.names, *map(list, zip(*cells, strict=True))]
            places = ["the first row", *map(table.columns[0].place, range(table.rows))]
        assert tap.digest is not None
        return rows, places, tap.digest.hexdigest()


def _side_rows(tap: _Tap, encoding: str | None) -> tuple[list[list[str]], list[str]]:
    data = b"".join(_text(tap, None).blocks)
    try:
        data.decode()
    except UnicodeDecodeError:
        # --encoding describes the exam; it is also the best guess for a key that is not UTF-8.
        return read_rows(open_text(io.BytesIO(data), False, encoding).blocks, "item")
    return read_rows(iter([data]), "item")


def _text(tap: Any, encoding: str | None) -> Text:
    return open_text(tap, tap.start.startswith(GZIP_MAGIC), encoding)


@contextmanager
def _opened(source: str, hashed: bool) -> Iterator[tuple[_Tap, str]]:
    try:
        with ExitStack() as stack:
            if source != STANDARD_INPUT:
                stream: IO[bytes] = stack.enter_context(open(source, "rb"))
            elif sys.stdin is None:
                raise DataError("Standard input is closed, so there is nothing to read.")
            else:
                stream = sys.stdin.buffer
            tap = _Tap(stream, hashed)
            kinds = (kind for mark, kind in _SIGNATURES.items() if tap.start.startswith(mark))
            yield tap, next(kinds, _UNSIGNED.get(Path(source).suffix.lower(), "text"))
    except FileNotFoundError as error:
        raise DataError(f"The file '{source}' does not exist.") from error
    except OSError as error:
        raise DataError(f"Cannot read '{source}': {error.strerror or error}.") from error


def _read_binary(
    tap: _Tap, kind: str, source: str, options: Options, requests: Sequence[Request]
) -> Table:
    stream = io.BytesIO(tap.read())
    try:
        if kind.startswith("Excel"):
            legacy = kind == "Excel 97"
            return read_workbook(stream, legacy, options.sheet, requests, not options.no_header)
        if kind == "Parquet":
            return read_parquet(stream)
        path = None if source == STANDARD_INPUT else Path(source)
        return read_statistical(stream, path, kind, options.encoding)
    except (DifscreenError, MemoryError):
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        advice = "; if it is a zip archive, unpack it first" if kind == "Excel" else ""
        reason = " ".join(str(error).split())[:200]
        raise DataError(
            f"'{source}' cannot be read in the {kind} format ({reason}){advice}."
        ) from error
