"""A look at a worksheet's XML for what calamine would get wrong, and a copy that mends it.

calamine gives error cells and formulas without a stored value as blanks, and it fills the whole
rectangle around the cells, so that one stray cell far away costs gigabytes.
"""

import io
import posixpath
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from difscreen.arrays import Integers, Mask
from difscreen.data.limits import check_sheet_size

UNCALCULATED = "#UNCALCULATED!"
_PIECE_BYTES = 1 << 22
_FAR_COLUMNS, _FAR_ROWS = 50, 1_000  # empty ones before a stray cell
_FEW_CELLS = 200
_EMPTY_FORMULA = re.compile(
    rb"<((?:\w+:)?)c\b([^>]*)><(?:\w+:)?f\b[^>]*?(?:/>|>[^<]*</(?:\w+:)?f>)"
    rb"(<(?:\w+:)?v ?/>|<(?:\w+:)?v></(?:\w+:)?v>)?</(?:\w+:)?c>"
)


class _Cells(NamedTuple):
    """Those of a piece of XML that have content."""

    starts: Integers  # within the opening tag
    ends: Integers
    columns: Integers
    rows: Integers


def sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """The member that holds each tab."""
    check_sheet_size(
        0, 0, 3 * sum(one.file_size for one in archive.infolist() if "sheets/" not in one.filename)
    )
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {one.get("Id"): posixpath.join("/xl", one.get("Target", "")) for one in relations}
    return {
        tab.get("name", ""): posixpath.normpath(targets[value]).lstrip("/")
        for tab in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, value in tab.items()
        if key.endswith("}id")
    }


def mended(archive: zipfile.ZipFile, part: str) -> bytes | None:
    """The workbook with this sheet made safe to read, or None if it is so already."""
    check_sheet_size(0, 0, archive.getinfo(part).file_size)
    columns, rows, misread = Counter[int](), Counter[int](), False
    for piece, cells in _located(archive, part):
        for counts, own in ((columns, cells.columns), (rows, cells.rows)):
            lines, filled = np.unique(own, return_counts=True)
            counts.update(dict(zip(lines.tolist(), filled.tolist(), strict=True)))
        check_sheet_size(columns.total(), 1)
        misread = misread or _with_faults_as_text(piece) != piece
    width, height = _extent(columns, _FAR_COLUMNS), _extent(rows, _FAR_ROWS)
    check_sheet_size(height, width)
    if not misread and width == max(columns, default=0) and height == max(rows, default=0):
        return None

    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as copy:
        for name in archive.namelist():
            if "worksheets/" not in name and name != part:
                copy.writestr(name, archive.read(name))
        with copy.open(part, "w") as target:
            for piece, cells in _located(archive, part):
                target.write(_with_faults_as_text(_within(piece, cells, width, height)))
    return buffer.getvalue()


def _pieces(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """Whole rows at a time."""
    with archive.open(part) as stream:
        rest = b""
        while more := stream.read(_PIECE_BYTES):
            piece = rest + more
            end = (
                piece.rfind(b"row>") + 4
                if b"row>" in piece
                else len(piece) * (len(piece) > 4 * _PIECE_BYTES)
            )
            yield piece[:end]
            rest = piece[end:]
        yield rest


def _located(archive: zipfile.ZipFile, part: str) -> Iterator[tuple[bytes, _Cells]]:
    last_row = 0
    for piece in _pieces(archive, part):
        cells, last_row = _cells(piece, last_row)
        yield piece, cells


def _cells(piece: bytes, last_row: int) -> tuple[_Cells, int]:
    """A row or cell without an r= attribute follows the one before it."""
    data = np.frombuffer(piece + bytes(16), np.uint8)

    def among(places: Integers, characters: bytes) -> Mask:
        return np.isin(np.arange(256), list(characters))[data[places]]

    def named(name: bytes, before: bytes, after: bytes) -> Integers:
        found = np.flatnonzero(data[:-16] == name[0])
        for offset, letter in enumerate(name[1:], 1):
            found = found[data[found + offset] == letter]
        return found[among(found - 1, before) & among(found + len(name), after)]

    def tags(name: bytes) -> tuple[Integers, Integers]:
        """Where the name stands in opening tags, and in closing ones."""
        found = named(name, b"</:", b" \t\r\n>/")
        closing = data[found - 1] == ord("/")
        if (prefixed := data[found - 1] == ord(":")).any():
            opens = np.flatnonzero(data == ord("<"))
            before = np.append(-1, opens)[np.searchsorted(opens, found)]
            closing |= prefixed & (data[before + 1] == ord("/"))
        return found[~closing], found[closing]

    def number(first: Integers, zero: int, base: int, most: int) -> Integers:
        value, going = np.zeros(len(first), np.int64), np.ones(len(first), bool)
        for offset in range(most):
            digit = data[first + offset].astype(np.int64) - zero
            going &= (digit >= (base > 10)) & (digit < base + (base > 10))
            if not going.any():
                break
            value = np.where(going, value * base + digit, value)
        return value

    def stated(starts: Integers, references: Integers, values: Integers) -> Integers:
        own = np.zeros(len(starts) + 1, np.int64)
        own[np.searchsorted(starts, references)] = values
        return own[1:]

    (starts, ends), (row_starts, _) = tags(b"c"), tags(b"row")
    references = named(b"r=", b" \t\r\n", b"\"'") + 3
    lettered = data[references] >= ord("A")
    of_cells, of_rows = references[lettered], references[~lettered]
    row_numbers = stated(row_starts, of_rows, number(of_rows, ord("0"), 10, 10))
    row_numbers = _continued(np.append(last_row, row_numbers))
    row_of = np.searchsorted(row_starts, starts)
    columns = stated(starts, of_cells, number(of_cells, ord("A") - 1, 26, 6))
    columns[(np.diff(row_of, prepend=-1) > 0) & (columns == 0)] = 1
    rows = row_numbers[row_of]
    opening = np.searchsorted(starts, ends) - 1
    filled = opening[opening >= 0]
    cells = _Cells(
        starts[filled], ends[opening >= 0] + 2, _continued(columns)[filled], rows[filled]
    )
    return cells, int(row_numbers[-1])


def _continued(numbers: Integers) -> Integers:
    """Each 0 after the first place becomes one more than the number before it."""
    places = np.arange(len(numbers))
    known = np.maximum.accumulate(np.where(numbers > 0, places, 0))
    return np.asarray(numbers[known] + places - known)


def _extent(counts: Counter[int], far: int) -> int:
    """The last line of cells, but for a few that lie far beyond all the others."""
    beyond, last = counts.total(), 0
    for line in sorted(counts):
        if last and line - last > far and beyond <= min(_FEW_CELLS, counts.total() // 20):
            break
        beyond, last = beyond - counts[line], line
    return last


def _within(piece: bytes, cells: _Cells, width: int, height: int) -> bytes:
    for at in np.flatnonzero((cells.columns > width) | (cells.rows > height))[::-1]:
        piece = piece[: piece.rfind(b"<", 0, cells.starts[at])] + piece[cells.ends[at] :]
    return piece


def _with_faults_as_text(piece: bytes) -> bytes:
    def marked(cell: re.Match[bytes]) -> bytes:
        prefix, attributes, value = cell.groups()
        if value and b't="str"' in attributes:  # calculated, and the result is ""
            return cell[0]
        attributes = re.sub(rb' t="\w+"', b"", attributes)
        return b'<%bc%b t="str"><%bv>%b</%bv></%bc>' % (
            prefix,
            attributes,
            prefix,
            UNCALCULATED.encode(),
            prefix,
            prefix,
        )

    if b"<f" in piece or b":f" in piece:
        piece = _EMPTY_FORMULA.sub(marked, piece)
    return piece.replace(b' t="e"', b' t="str"')
