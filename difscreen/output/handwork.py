"""Telling whether a file holds a person's work that its replacement would lose.

A workbook of ours carries a seal: a checksum of its parts, as the comment of its zip archive. No
program that saves a workbook writes that seal again. A CSV has no room for one, so its cells are
compared with those of its replacement.
"""

import hashlib
import io
import re
import zipfile
from enum import Enum
from pathlib import Path

from difscreen.data.formats.delimited import first_lines, read_small_text
from difscreen.data.formats.text import open_text
from difscreen.data.names import fold
from difscreen.data.table import Sought
from difscreen.errors import DataError
from difscreen.screening.decisions import WORDS

# An .xlsx or .ods is a zip archive. An .xls, or any workbook with a password, is a compound file.
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_LINES_SEARCHED = 20  # for the header of a CSV, above which a person may have put a title
# The heading `item` or `decision`, after a delimiter or else before one.
_KNOWN_HEADING = re.compile(
    r'([,;\t|])[" ]*(?:item|decision)[" ]*(?:\1|$)|^\W*(?:item|decision)[" ]*([,;\t|])',
    re.IGNORECASE,
)
_PLACE_HEADINGS = ("item", "by", "group_by", "focal")


class Seal(Enum):
    """What a workbook held when difscreen wrote it."""

    FIGURES = "figures"  # only what a run can make again
    COMMITTEE = "committee"  # also decisions or sheets that were carried into it


def add_seal(workbook: io.BytesIO, seal: Seal) -> None:
    """Mark a finished workbook as untouched."""
    with zipfile.ZipFile(workbook, "a") as archive:
        archive.comment = _seal_text(archive, seal)


def seal_of(path: Path) -> Seal | None:
    """Return the seal of a workbook that nobody has saved since we wrote it, and otherwise None."""
    try:
        with zipfile.ZipFile(path) as archive:
            return next(
                (each for each in Seal if archive.comment == _seal_text(archive, each)), None
            )
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return None


def would_be_lost(old: Path, new: Path) -> bool:
    """Whether the file `old` may hold something that a person wrote, and that `new` lacks."""
    try:
        with old.open("rb") as file:
            if not file.read(len(_WORKBOOK_SIGNATURES[0])).startswith(_WORKBOOK_SIGNATURES):
                typed = _typed_cells(old)
                return bool(typed) and not typed <= _typed_cells(new)
    except (PermissionError, DataError):  # What cannot be read cannot be ruled out.
        return True
    seal = seal_of(old)
    # A new workbook with the committee's seal has taken over all such work from the old one.
    return seal is None or (seal is Seal.COMMITTEE and seal_of(new) is not Seal.COMMITTEE)


def _seal_text(archive: zipfile.ZipFile, seal: Seal) -> bytes:
    parts = [(part.filename, part.CRC, part.file_size) for part in archive.infolist()]
    return f"difscreen {seal.value} {hashlib.sha256(repr(parts).encode()).hexdigest()}".encode()


def _typed_cells(path: Path) -> set[tuple[str, ...]]:
    """Return the cells of a CSV that a person may have typed, each with its place and heading.

    These are decisions and comments, and all that was added to the right of a result.
    """
    text = open_text(path, None)
    if not any(_KNOWN_HEADING.search(line.strip()) for line in first_lines(text)[:_LINES_SEARCHED]):
        return set()
    (headings, *rows), _ = read_small_text(text, Sought(optional=("item", "decision")))
    header = list(map(fold, headings))
    # A result ends with `note`, so whatever stands after that was added.
    last_of_ours = header.index("note") if "note" in header else len(header) - 1
    to_fill = [n for n, name in enumerate(header) if name.startswith(("decision", "comment"))]
    places = [n for n, name in enumerate(header) if name in _PLACE_HEADINGS]

    typed = set()
    for row in rows:
        for n, cell in enumerate(row):
            if cell and (n in to_fill or n > last_of_ours or cell.lower() in WORDS):
                place = (row[each] for each in places if each < len(row))
                typed.add((*place, *header[n : n + 1], cell))
    if typed:  # A column that the new file lacks is a person's too, wherever it stands.
        typed.update((heading,) for heading in header)
    return typed
