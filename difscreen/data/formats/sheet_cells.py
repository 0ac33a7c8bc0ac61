"""The cells of each tab of a workbook.

calamine reads nearly all. But it fills the whole rectangle around a sheet's cells, so that one
stray cell can take gigabytes and end the process, and it gives a formula without a stored value as
a blank. Such an .xlsx goes to the slower openpyxl. No library reads an .ods within a bound on
memory, since a few bytes can repeat a cell a billion times, so its XML is walked here.
"""

import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import IO, Any
from xml.etree import ElementTree

from difscreen.data.formats.input_file import BLOCK_BYTES, InputFile
from difscreen.data.limits import MOST_COLUMNS, MOST_SHEET_CELLS, check_sheet_size
from difscreen.errors import DataError, import_extra

Rows = dict[int, list[Any]]  # of equal length, by their numbers from 1
# Each tab's name, with a function that reads its rows. A chart has None.
Tabs = dict[str, Callable[[], Rows] | None]
UNCALCULATED = "#UNCALCULATED!"  # stands for a formula without a stored value

# A cell with a formula and no value, unless its result is the empty text. Tags may have a prefix.
_EMPTY_FORMULA = re.compile(
    rb'c (?![^>]*t="str")[^<>]*><(\w+:)?f\b[^>]*(/>|>[^<]*</(\w+:)?f>)'
    rb"(</?(\w+:)?v ?/?>)*</(\w+:)?c>"
)
_LAST_CELL = re.compile(rb'dimension ref="\w+:([A-Z]{1,3}\d+)"')
# A workbook with a password looks like an .xls, and has a part of this name.
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_TEXT_WEIGHT = 3  # what is no sheet's XML may be all content, so its bytes count so many times
# A column beyond more empty ones than any table has, and with so few cells, holds only strays.
_WIDEST_GAP, _MOST_STRAYS = 50, 5
_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text")
)


def open_tabs(file: InputFile) -> Tabs:
    """Open a workbook of any kind, unless it passes the limits."""
    calamine = import_extra("python_calamine", "excel", "Reading a workbook")
    data = file.path.read_bytes()
    if file.kind == "Excel 97" and _ENCRYPTED in data:
        raise DataError("The workbook has a password; save a copy without one.")
    if file.kind != "Excel 97":
        archive = zipfile.ZipFile(io.BytesIO(data))
        sizes = {member.filename: member.file_size for member in archive.infolist()}
        sheets = [name for name in sizes if re.search(r"worksheets/[^/]*\.xml$", name)]
        other_bytes = sum(size for name, size in sizes.items() if name not in sheets)
        check_sheet_size(0, 0, _TEXT_WEIGHT * other_bytes + sum(map(sizes.__getitem__, sheets)))
        if file.kind == "OpenDocument":
            return dict(_ods_tabs(archive.open("content.xml")))
        if [name for name in sheets if _defeats_calamine(archive.open(name))]:
            return _openpyxl_tabs(data)
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))

    @cache
    def read_rows(name: str) -> Rows:
        sheet = book.get_sheet_by_name(name, load_merged_cells=False)
        check_sheet_size(sheet.total_height, sheet.total_width)
        return dict(enumerate(sheet.to_python(skip_empty_area=False, preserve_errors=True), 1))

    worksheet = calamine.SheetTypeEnum.WorkSheet
    return {
        tab.name: partial(read_rows, tab.name) if tab.typ == worksheet else None
        for tab in book.sheets_metadata
    }


def _defeats_calamine(xml: IO[bytes]) -> bool:
    """Whether a sheet has a vast rectangle or an empty formula. One past the limit is refused."""
    cells, last_cell, has_empty_formula, rest = 0, None, False, b""
    while more := xml.read(BLOCK_BYTES):
        cells += more.count(b"/c>") + more.count(b":c>")
        check_sheet_size(cells, 1)
        last_cell = last_cell or (not rest and _LAST_CELL.search(more))
        if b"<f" in (both := rest + more) or b":f" in both:
            has_empty_formula = has_empty_formula or bool(_EMPTY_FORMULA.search(both))
        rest = more  # A cell may lie across two blocks.
    letters, digits = re.findall(rb"\D+|\d+", last_cell[1] if last_cell else b"A1")
    width = sum(26**place * (letter - ord("@")) for place, letter in enumerate(letters[::-1]))
    return has_empty_formula or width > MOST_COLUMNS or width * int(digits) > MOST_SHEET_CELLS


def _openpyxl_tabs(data: bytes) -> Tabs:
    openpyxl = import_extra("openpyxl", "excel", "Reading a workbook")
    with warnings.catch_warnings(action="ignore"):  # They are about styles and extensions.
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=stored)
            for stored in (True, False)
        )

    @cache
    def read_rows(name: str) -> Rows:
        values[name].reset_dimensions()  # Otherwise each row is filled up to the farthest cell.
        formulas[name].reset_dimensions()
        filled: dict[int, dict[int, Any]] = {}
        with warnings.catch_warnings(action="ignore"):
            for stored, written in zip(values[name].rows, formulas[name].rows, strict=True):
                for cell, source in zip(stored, written, strict=True):
                    if cell.value is not None:
                        filled.setdefault(cell.row, {})[cell.column - 1] = cell.value
                    elif source.data_type == "f" and cell.data_type != "str":
                        filled.setdefault(cell.row, {})[cell.column - 1] = UNCALCULATED
        return _as_rectangle(filled)

    worksheets = {sheet.title: partial(read_rows, sheet.title) for sheet in values.worksheets}
    return {name: worksheets.get(name) for name in values.sheetnames}


def _ods_tabs(xml: IO[bytes]) -> Iterator[tuple[str, Callable[[], Rows]]]:
    filled: dict[int, dict[int, Any]] = {}
    row_number, cells = 1, 0
    for _, element in ElementTree.iterparse(xml):
        if element.tag == _TABLE + "table-row":
            row: dict[int, Any] = {}
            column = 0
            for cell in element:
                width = int(cell.get(_TABLE + "number-columns-repeated", 1))
                if value := _ods_value(cell):
                    check_sheet_size(1, len(row) + width)
                    row.update(dict.fromkeys(range(column, column + width), value[0]))
                column += width
            height = int(element.get(_TABLE + "number-rows-repeated", 1))
            cells += height * len(row)
            check_sheet_size(cells, 1)
            filled.update(dict.fromkeys(range(row_number, row_number + height * bool(row)), row))
            row_number += height
            element.clear()
        elif element.tag == _TABLE + "table":
            yield element.get(_TABLE + "name", ""), cache(partial(_as_rectangle, filled))
            filled, row_number = {}, 1


def _ods_value(cell: ElementTree.Element) -> list[Any]:
    """A cell's value in a list, which is empty if it has none."""
    # Some writers, such as pandas 2, give a text or a truth value this attribute too.
    is_number = cell.get(_OFFICE + "value-type") in ("float", "percentage", "currency")
    if is_number and (number := cell.get(_OFFICE + "value")):
        return [float(number)]
    if truth := cell.get(_OFFICE + "boolean-value"):
        return [truth.lower() == "true"]
    for spaces in cell.iter(_TEXT + "s"):
        spaces.text = " " * min(int(spaces.get(_TEXT + "c", 1)), MOST_COLUMNS)
    shown = "\n".join("".join(line.itertext()) for line in cell.findall(_TEXT + "p"))
    text = cell.get(_OFFICE + "date-value") or cell.get(_OFFICE + "string-value") or shown
    return [text] if text else []


def _as_rectangle(filled: dict[int, dict[int, Any]]) -> Rows:
    """Lay out cells that come by row and column, without the stray ones."""
    cells_in = Counter(column for row in filled.values() for column in row)
    kept = [
        at for at in cells_in if at < len(cells_in) + _WIDEST_GAP or cells_in[at] > _MOST_STRAYS
    ]
    columns = range(max(kept or cells_in, default=0) + 1)
    check_sheet_size(len(filled), len(columns))
    return {number: [row.get(column, "") for column in columns] for number, row in filled.items()}
