"""Opening an input, and choosing its reader by what it holds rather than by its name."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, NamedTuple

from difscreen.data.formats.delimited import read_delimited
from difscreen.data.formats.fixed_width import read_fixed_width
from difscreen.data.formats.input_file import BLOCK_BYTES, InputFile, unpacked
from difscreen.data.formats.parquet import read_parquet
from difscreen.data.formats.r_data import read_r_data
from difscreen.data.formats.statistical import read_statistical
from difscreen.data.formats.text import count_lines
from difscreen.data.formats.workbook import read_workbook
from difscreen.data.limits import MOST_TEXT_BYTES, check_size
from difscreen.data.opened import opening
from difscreen.data.table import Sought, Table
from difscreen.declaration import declarations
from difscreen.errors import DataError, DifscreenError, UnreadableFileError
from difscreen.options import FormatOptions
from difscreen.progress import Progress, silent
from difscreen.shell import flag

STANDARD_INPUT = "-"
# These show any signature, and the type that an OpenDocument file states within its zip archive.
_START_BYTES = 120
_LONGEST_REASON = 200  # a library's message may quote much of the file


class _Format(NamedTuple):
    """A kind of file, and its reader."""

    read: Callable[[InputFile], Table]
    signatures: tuple[bytes, ...]  # what such a file begins with
    suffixes: tuple[str, ...] = ()  # for files that have no signature
    options: tuple[str, ...] = ()  # those of `FormatOptions` that apply to it


_SHEET_OPTIONS = ("sheet", "skip", "no_header")
FORMATS = {
    "text": _Format(
        lambda file: read_fixed_width(file) if file.options.columns else read_delimited(file),
        (),
        options=("delimiter", "encoding", "no_header", "columns", "skip"),
    ),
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


def read_table(
    source: str,
    options: FormatOptions,
    sought: Sought,
    progress: Progress = silent,
    hashed: bool = False,
) -> tuple[Table, str | None]:
    """Read a file of any format, or standard input if `source` is "-".

    Return the table and, if `hashed`, the SHA-256 of the file as it is stored.
    """
    with opened(source) as (path, kind):
        progress("Reading", None)
        table = FORMATS[kind].read(InputFile(path, kind, options, sought, progress))
        read_as = replace(table.read_as, format=table.read_as.format or kind)
        notices = idle_options(options, FORMATS[kind].options, f"{kind} files")
        return replace(table, read_as=read_as, notices=notices), sha256(path) if hashed else None


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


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


@contextmanager
def opened(source: str) -> Iterator[tuple[Path, str]]:
    """Yield a path to an input, and its format. Any failure to read it becomes a message."""
    kind = "text"
    try:
        with ExitStack() as stack:
            if source != STANDARD_INPUT:
                stream: IO[bytes] = stack.enter_context(open(opening(source), "rb"))
            elif sys.stdin is None:
                raise DataError("Standard input is closed, so there is nothing to read.")
            else:
                stream = sys.stdin.buffer
            path = Path(source)
            if source == STANDARD_INPUT or not os.path.isfile(source):
                path = Path(stack.enter_context(tempfile.TemporaryDirectory()), "data")
                _copy_pipe(stream, path)
            kind = _kind(path, Path(source).suffix.lower())
            yield path, kind
    except (DifscreenError, MemoryError):
        raise
    except FileNotFoundError as error:
        raise UnreadableFileError(f"The file '{source}' does not exist.") from error
    except Exception as error:  # Each library has its own errors for a damaged file.
        if isinstance(error, OSError) and error.strerror and kind == "text":
            raise UnreadableFileError(f"Cannot read '{source}': {error.strerror}.") from error
        advice = "; if it is a zip archive, unpack it first" if kind == "Excel" else ""
        reason = " ".join(str(error).split())[:_LONGEST_REASON]
        raise UnreadableFileError(
            f"'{source}' cannot be read in the {kind} format ({reason}){advice}."
        ) from error


def _copy_pipe(stream: IO[bytes], path: Path) -> None:
    """Keep what comes through a pipe, which cannot be read twice and may never end."""
    lines = 0
    with path.open("wb") as copy:
        while copy.tell() <= MOST_TEXT_BYTES and (block := stream.read(BLOCK_BYTES)):
            check_size(lines, 1)
            lines += count_lines(block)
            copy.write(block)


def _kind(path: Path, suffix: str) -> str:
    """Name a file's format by its first bytes, or else by its suffix; by default it is "text"."""
    with path.open("rb") as file, unpacked(path) as content:
        start, unpacked_start = file.read(_START_BYTES), content.read(_START_BYTES)
    # This comes first because it has the same signature as an .xlsx.
    if start.startswith(b"PK") and b"opendocument.spreadsheet" in start:
        return "OpenDocument"
    for kind, file_format in FORMATS.items():
        # R compresses its files by default, which hides their signature.
        if (unpacked_start if kind == "R" else start).startswith(file_format.signatures):
            return kind
    return next((kind for kind in FORMATS if suffix in FORMATS[kind].suffixes), "text")
