"""A text file in any encoding, as blocks of whole lines in UTF-8, each line ended by LF."""

import codecs
import io
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from difscreen.advice import NAME, Fix, advise
from difscreen.data.formats.header import ROWS_JUDGED
from difscreen.data.formats.input_file import BLOCK_BYTES, unpacked, unpacked_blocks
from difscreen.data.limits import MOST_LINE_BYTES, MOST_TEXT_BYTES, check_size
from difscreen.errors import DataError, UsageError

CODE_PAGE = "cp1252"  # what Excel writes in Western Europe and the Americas
# Given all its encodings to choose from, chardet mistakes that code page for others.
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", CODE_PAGE)
_NOT_TEXT = (
    "The file is not text: it holds zero bytes or control characters, so it is damaged, in a "
    "format that difscreen does not read, or in an encoding that --encoding must name."
)


class Text(NamedTuple):
    """A text file whose encoding and length are known."""

    path: Path
    encoding: str
    is_guess: bool  # the encoding is a code page, and nobody has named it
    lines: int

    @property
    def warnings(self) -> list[str]:
        cause = "The file is not UTF-8, so it was read as Windows-1252"
        remedy = "if its names or labels are misspelt, name its code page with "
        warning = advise(cause, remedy, Fix(encoding=NAME), " (such as cp1250)")
        return [warning] if self.is_guess else []

    def check_size(self, columns: int, row_bytes: int = 0) -> None:
        """Refuse too many rows before they are parsed. The first lines may be titles."""
        check_size(self.lines - ROWS_JUDGED, columns, row_bytes)

    def blocks(self, skip: int = 0, size: int = 0) -> Iterator[bytes]:
        """Yield the lines after the first `skip`, at least `size` characters at a time."""
        with unpacked(self.path) as stream:
            errors = "replace" if self.is_guess else "strict"
            reader = io.TextIOWrapper(stream, self.encoding, errors)
            try:
                while skip and reader.readline(MOST_LINE_BYTES):
                    skip -= 1
                while start := reader.read(max(size, BLOCK_BYTES)):
                    yield _whole_lines(start, reader.readline(MOST_LINE_BYTES))
            except UnicodeError as error:
                cause = f"Line {self._first_invalid_line()} is not valid {self.encoding}"
                remedy = "name the file's own with "
                raise DataError(cause, remedy, Fix(encoding=NAME)) from error
            finally:
                reader.detach()

    def _first_invalid_line(self) -> int:
        line, decoder = 1, codecs.getincrementaldecoder(self.encoding)()
        try:
            for block in unpacked_blocks(self.path, MOST_TEXT_BYTES):
                line += decoder.decode(block).count("\n")
        except UnicodeError as error:
            line += getattr(error, "object", b"")[: getattr(error, "start", 0)].count(b"\n")
        return line


def open_text(path: Path, encoding: str | None, most_bytes: int = MOST_TEXT_BYTES) -> Text:
    """Count a file's lines, and find its encoding unless that is named."""
    lines, evidence = 0, b""
    for block in unpacked_blocks(path, most_bytes):
        lines += count_lines(block)
        check_size(lines - ROWS_JUDGED, 1)
        # ASCII is the same in UTF-8 and in the code page, so only other bytes tell them apart.
        if not evidence and (not block.isascii() or b"\0" in block):
            evidence = block
    if encoding:
        check_encoding(encoding)
    if encoding or not evidence:
        return Text(path, encoding or "utf-8", False, lines)
    import chardet

    found = chardet.detect(evidence, max_bytes=len(evidence), include_encodings=_ENCODINGS)
    if not found["encoding"]:
        raise DataError(_NOT_TEXT)
    name = codecs.lookup(found["encoding"]).name.removesuffix("-sig")
    return Text(path, name, name == CODE_PAGE, lines)


def count_lines(block: bytes) -> int:
    """Count the line feeds, several times as fast as `bytes.count` does."""
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def check_encoding(encoding: str) -> None:
    """Refuse a name that Python does not know as an encoding of text."""
    try:
        "".encode(encoding)
        codecs.getincrementaldecoder(encoding)
    except (LookupError, ValueError) as error:
        raise UsageError(
            f"--encoding '{encoding}' is unknown; try utf-8, utf-16, cp1252 or cp1250."
        ) from error


def _whole_lines(start: str, rest_of_line: str) -> bytes:
    if len(rest_of_line) + len(start) - start.rfind("\n") > MOST_LINE_BYTES:
        raise DataError(
            f"A line is longer than the limit of {MOST_LINE_BYTES:,} bytes; "
            "the file should have one line per examinee."
        )
    # A byte order mark may begin a file, and old Windows programs end one with Ctrl-Z.
    block = (start + rest_of_line).removeprefix("\ufeff").removesuffix("\x1a").encode()
    if b"\0" in block:
        raise DataError(_NOT_TEXT)
    return block if block.endswith(b"\n") else block + b"\n"
