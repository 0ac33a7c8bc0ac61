"""Opening an input, and choosing its reader by what it holds rather than by its name."""

import gzip
import hashlib
import io
import os
import sys
import zlib
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeVar

from difscreen.advice import NAME, Fix, Message, advise, fixes_of, flag, prefixed
from difscreen.data.formats.binary import Binary
from difscreen.data.formats.delimited.blocks import BLOCK_BYTES, GZIP_MAGIC, Text, open_text
from difscreen.data.formats.delimited.reader import read_small_text, read_text
from difscreen.data.formats.fixed_width import read_fixed_width
from difscreen.data.formats.header import ROWS_JUDGED, find_header
from difscreen.data.formats.parquet import read_parquet
from difscreen.data.formats.r_data import read_r_data
from difscreen.data.formats.statistical import read_statistical
from difscreen.data.formats.workbook import read_all_sheets, read_workbook
from difscreen.data.limits import MOST_CELLS, MOST_ROWS, MOST_SIDE_BYTES
from difscreen.data.opened import opening
from difscreen.data.table import Request, SideFile, Table
from difscreen.declaration import declarations
from difscreen.errors import DataError, DifscreenError, UnreadableFileError
from difscreen.options import FormatOptions, SheetInMemory
from difscreen.progress import Progress, silent

STANDARD_INPUT = "-"
_START_BYTES = 2048  # enough to show any format's signature, even through gzip
# A gzip whose start grows this many times when unpacked may hide a file past the limits.
_SUSPECT_EXPANSION = 30
_EXPANSION_SAMPLE_BYTES = 1 << 16
_MOST_UNPACKED_BYTES = 4 * MOST_CELLS  # a cell such as "1.0," takes four
_GZIP_WBITS = 16 + zlib.MAX_WBITS  # tells zlib to expect a gzip header
# An OpenDocument file is a zip archive that states its type within this many bytes.
_MIME_TYPE_BYTES = 120
_LONGEST_REASON = 200  # a library's message may quote much of the file
_Read = TypeVar("_Read")


class _Format(NamedTuple):
    """A binary format. A file of none of these is of the kind "text"."""

    read: Callable[[Binary], Table]
    signatures: tuple[bytes, ...]  # what such a file begins with
    suffixes: tuple[str, ...] = ()  # for files that have no signature
    options: tuple[str, ...] = ()  # those of `FormatOptions` that apply to it


_TEXT_OPTIONS = ("delimiter", "encoding", "no_header", "columns", "skip")
_SHEET_OPTIONS = ("sheet", "skip", "no_header")
_FORMATS = {
    "Excel": _Format(read_workbook, (b"PK\x03\x04",), options=_SHEET_OPTIONS),
    "Excel 97": _Format(read_workbook, (b"\xd0\xcf\x11\xe0",), options=_SHEET_OPTIONS),
    "OpenDocument": _Format(read_workbook, (), options=_SHEET_OPTIONS),
    "Parquet": _Format(read_parquet, (b"PAR1\x15",)),
    "SPSS": _Format(read_statistical, (b"$FL2", b"$FL3"), options=("encoding",)),
    "SPSS portable": _Format(read_statistical, (), (".por",)),
    "Stata": _Format(read_statistical, (b"<stata_dta>",), (".dta",), ("encoding",)),
    "SAS": _Format(read_statistical, (bytes(12) + b"\xc2\xea\x81\x60",), options=("encoding",)),
    "SAS transport": _Format(
        read_statistical, (b"HEADER RECORD*******LIB",), options=("encoding",)
    ),
    "R": _Format(
        read_r_data,
        (b"X\n\0\0", b"RDX2\n", b"RDX3\n"),
        (".rds", ".rda", ".rdata"),
        ("sheet", "encoding"),
    ),
}


class _Tap(io.RawIOBase):
    """Counts and hashes the bytes of a stream as they pass, since a pipe cannot be read twice.

    `start` holds the first bytes, by which the format is recognised. `read` still gives them.
    """

    def __init__(self, stream: IO[bytes], hashed: bool) -> None:
        self._stream = stream
        self.start = self._unread = stream.read(_START_BYTES)
        self.position = 0  # the bytes that `read` has given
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

    @property
    def sha256(self) -> str:
        """The hash of the bytes that were read, or a blank if none was asked for."""
        return self.digest.hexdigest() if self.digest else ""


def read_table(
    source: str,
    options: FormatOptions,
    requests: Sequence[Request],
    progress: Progress = silent,
    hashed: bool = False,
) -> tuple[Table, str | None]:
    """Read a file of any format, or standard input if `source` is "-".

    `requests` are the columns that options name. Return the table and, if `hashed`, the SHA-256 of
    the file as it is stored.
    """
    with _opened(source, hashed) as (tap, kind):
        notices = idle_options(options, _options_of(kind), f"{kind} files")
        progress("Reading", None)
        if kind != "text":
            table = _read_binary(_FORMATS[kind].read, tap, kind, source, options, requests)
        elif options.columns:
            table = read_fixed_width(_text(tap, options.encoding), options, requests)
            kind = "fixed width"
        else:
            table = _read_delimited(tap, source, options, requests, progress)
        table = replace(table, read_as=replace(table.read_as, format=kind), notices=notices)
        return table, tap.sha256 or None


def idle_options(options: FormatOptions, applying: Collection[str], what: str) -> list[str]:
    """Return a notice, if any, of the options that were given but are not among `applying`.

    They are not refused, since one config may serve files of several formats. `what` names the
    input, as in "Parquet files".
    """
    idle = [
        flag(name)
        for name, declaration in declarations(FormatOptions).items()
        if getattr(options, name) != declaration.default and name not in applying
    ]
    if not idle:
        return []
    verb = "does not apply" if len(idle) == 1 else "do not apply"
    return [f"{' and '.join(idle)} {verb} to {what}, and had no effect on this one."]


def read_side_file(
    source: str,
    option: str,
    headings: Sequence[str],
    encoding: str | None,
    sheet: str | None = None,
) -> SideFile:
    """Read a small file about the items, from the first row that has one of the headings.

    `option` is the one that names the file, such as "--key"; errors begin with it.
    """
    if isinstance(source, SheetInMemory):
        places = [f"row {number}" for number in range(len(source.rows))]
        digest = hashlib.sha256(repr(source.rows).encode())
        return SideFile(source, source.rows, places, digest.hexdigest())
    requests = [Request(name, option, optional=True) for name in headings]
    with _opened_for(option, source) as (tap, kind):
        return _side_file(tap, kind, source, requests, encoding, sheet)


def read_side_sheets(
    source: str, option: str, headings: Sequence[str], encoding: str | None
) -> dict[str, SideFile]:
    """Read every sheet of a workbook as `read_side_file` reads one, by title.

    An empty sheet has a header without cells. Any other file is one sheet with a blank title.
    """
    if isinstance(source, SheetInMemory):
        return {"": read_side_file(source, option, headings, encoding)}
    requests = [Request(name, option, optional=True) for name in headings]
    with _opened_for(option, source) as (tap, kind):
        if kind == "text" or _FORMATS[kind].read is not read_workbook:
            return {"": _side_file(tap, kind, source, requests, encoding)}
        tabs = _read_binary(read_all_sheets, tap, kind, source, FormatOptions(), requests)
        if not any(tabs.values()):
            raise DataError("The file is empty.")
    sheets = {}
    for title, by_number in tabs.items():
        rows, places = list(by_number.values()), [f"row {number}" for number in by_number]
        rows, places = _from_the_header(rows, places, requests) if rows else ([[]], [""])
        sheets[title] = SideFile(source, rows, places, tap.sha256, has_sheets=True)
    return sheets


def about_side_file(error: DataError, option: str) -> DataError:
    """Reword an error for the further file that `option` names, such as a key or a roster.

    The options for reading apply only to the responses, except --encoding. Advice to use any other
    would mislead, so it is replaced or dropped.
    """
    message = prefixed(f"{option}: ", error)
    advised = {name for fix in fixes_of(message) for name in fix.options} - {"encoding"}
    if not advised or not isinstance(message, Message):
        return DataError(message)
    if "sheet" in advised and option == "--key":
        return DataError(advise(message.cause, "choose one with ", Fix(key_sheet=NAME)))
    if "sheet" in advised:
        return DataError(advise(message.cause, "save the one that is meant in a file of its own"))
    return DataError(advise(message.cause))


@contextmanager
def _opened_for(option: str, source: str) -> Iterator[tuple[_Tap, str]]:
    """Open the further file that `option` names, and begin each error with that option."""
    try:
        with _opened(source, hashed=True) as opened:
            yield opened
    except DataError as error:
        raise about_side_file(error, option) from error


def _side_file(
    tap: _Tap,
    kind: str,
    source: str,
    requests: Sequence[Request],
    encoding: str | None,
    sheet: str | None = None,
) -> SideFile:
    if kind == "text":
        rows, places = read_small_text(_small_text(tap, encoding), requests)
    else:
        # A key may have no header, so a sheet's first row must be kept as cells.
        options, read = FormatOptions(sheet=sheet, no_header=True), _FORMATS[kind].read
        table = _read_binary(read, tap, kind, source, options, requests)
        rows, places = _side_rows(table, requests, read is read_workbook)
    if not any(map(any, rows)):
        raise DataError("The file is empty.")
    return SideFile(source, rows, places, tap.sha256, "sheet" in _options_of(kind))


def _options_of(kind: str) -> tuple[str, ...]:
    return _TEXT_OPTIONS if kind == "text" else _FORMATS[kind].options


def _read_delimited(
    tap: _Tap, source: str, options: FormatOptions, requests: Sequence[Request], progress: Progress
) -> Table:
    # A pipe has no size, and cannot be opened again to count its lines.
    size = os.path.getsize(source) if os.path.isfile(source) else 0

    def show_progress() -> None:
        progress("Reading", tap.position / size if size else None)

    text = _text(tap, options.encoding)
    known_lines = _lines_if_packed_tightly(source, tap.start) if size else 0
    return read_text(text, options, requests, show_progress, known_lines)


def _side_rows(
    table: Table, requests: Sequence[Request], is_workbook: bool
) -> tuple[list[list[str]], list[str]]:
    """Return a table as rows of texts, from its header on, and the place of each row."""
    cells_by_column = [column.at(range(table.rows)) for column in table.columns]
    rows = [list(row) for row in zip(*cells_by_column, strict=True)]
    places = list(map(table.columns[0].place, range(table.rows)))
    if not is_workbook:
        return [table.names, *rows], ["the header", *places]
    return _from_the_header(rows, places, requests)


def _from_the_header(
    rows: list[list[str]], places: list[str], requests: Sequence[Request]
) -> tuple[list[list[str]], list[str]]:
    """Drop the titles above the header of a sheet, and its empty columns."""
    header_row = find_header(rows[:ROWS_JUDGED], requests).row
    used_columns = [cells for cells in zip(*rows[header_row:], strict=True) if any(cells)]
    return [list(row) for row in zip(*used_columns, strict=True)] or [[]], places[header_row:]


def _small_text(tap: _Tap, encoding: str | None) -> bytes:
    """Read a whole side file. `encoding` is used only if the file is not UTF-8."""
    data = bytearray()
    for block in _text(tap, None).blocks:
        data += block
        if len(data) > MOST_SIDE_BYTES:
            raise DataError(f"The file passes the limit of {MOST_SIDE_BYTES:,} bytes.")
    try:
        data.decode()
    except UnicodeDecodeError:
        # --encoding describes the exam; it is also the best guess for a key that is not UTF-8.
        return b"".join(open_text(io.BytesIO(data), False, encoding).blocks)
    return bytes(data)


def _lines_if_packed_tightly(path: str, start: bytes) -> int:
    """Count the lines of a small gzip that may hold more than the limits; for other files, 0.

    Counting keeps nothing, so such a file is refused before it fills memory. Damage is left for
    the reader to report.
    """
    if not start.startswith(GZIP_MAGIC):
        return 0
    with open(path, "rb") as file:
        packed = file.read(_EXPANSION_SAMPLE_BYTES)
    if len(_unpacked(packed)) < _SUSPECT_EXPANSION * len(packed):
        return 0
    lines = size = 0
    with suppress(EOFError, gzip.BadGzipFile, zlib.error), gzip.open(path) as stream:
        while lines <= MOST_ROWS and (piece := stream.read(BLOCK_BYTES)):
            lines += piece.count(b"\n")
            size += len(piece)
            if size > _MOST_UNPACKED_BYTES:
                raise DataError(
                    f"The file passes the limit of {_MOST_UNPACKED_BYTES:,} unpacked bytes."
                )
    return lines


def _unpacked(start: bytes) -> bytes:
    """Unpack the first bytes of a gzip. Other bytes, and damaged ones, are returned as they are."""
    if start.startswith(GZIP_MAGIC):
        with suppress(zlib.error):
            return zlib.decompressobj(_GZIP_WBITS).decompress(start)
    return start


def _kind(source: str, start: bytes) -> str:
    """Name a file's format by its first bytes, or else by its suffix; by default it is "text"."""
    # This comes first because it has the same signature as an .xlsx.
    if start.startswith(b"PK") and b"opendocument.spreadsheet" in start[:_MIME_TYPE_BYTES]:
        return "OpenDocument"
    for kind, file_format in _FORMATS.items():
        # R compresses its files by default, which hides their signature.
        first_bytes = _unpacked(start) if kind == "R" else start
        if first_bytes.startswith(file_format.signatures):
            return kind
    suffix = Path(source).suffix.lower()
    for kind, file_format in _FORMATS.items():
        if suffix in file_format.suffixes:
            return kind
    return "text"


def _text(tap: Any, encoding: str | None) -> Text:
    return open_text(tap, tap.start.startswith(GZIP_MAGIC), encoding)


@contextmanager
def _opened(source: str, hashed: bool) -> Iterator[tuple[_Tap, str]]:
    """Yield the open input and its kind. An `OSError`, even during reading, becomes a message."""
    try:
        with ExitStack() as stack:
            if source != STANDARD_INPUT:
                stream: IO[bytes] = stack.enter_context(open(opening(source), "rb"))
            elif sys.stdin is None:
                raise DataError("Standard input is closed, so there is nothing to read.")
            else:
                stream = sys.stdin.buffer
            tap = _Tap(stream, hashed)
            yield tap, _kind(source, tap.start)
    except FileNotFoundError as error:
        raise UnreadableFileError(f"The file '{source}' does not exist.") from error
    except OSError as error:
        raise UnreadableFileError(f"Cannot read '{source}': {error.strerror or error}.") from error


def _read_binary(
    read: Callable[[Binary], _Read],
    tap: _Tap,
    kind: str,
    source: str,
    options: FormatOptions,
    requests: Sequence[Request],
) -> _Read:
    path = None if source == STANDARD_INPUT else Path(source)
    try:
        return read(Binary(tap.read(), kind, path, options, requests))
    except (DifscreenError, MemoryError):
        raise
    except Exception as error:  # Each library has its own errors for a damaged file.
        advice = "; if it is a zip archive, unpack it first" if kind == "Excel" else ""
        reason = " ".join(str(error).split())[:_LONGEST_REASON]
        raise UnreadableFileError(
            f"'{source}' cannot be read in the {kind} format ({reason}){advice}."
        ) from error
