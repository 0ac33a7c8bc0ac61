"""Workbooks: .xlsx, .xlsb and .ods through calamine, and .xls through xlrd."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from difscreen.data.column import Column, coded_column
from difscreen.data.formats.binary import Binary
from difscreen.data.formats.frame import cell_text
from difscreen.data.formats.header import (
    ROWS_JUDGED,
    ROWS_SEARCHED,
    check_header_is_no_row,
    find_header,
    header_names,
    is_blank,
    numbered_names,
)
from difscreen.data.formats.ods_scan import CONTENT, mended_ods
from difscreen.data.formats.sheet_choice import only_fitting_sheet
from difscreen.data.formats.xlsx_scan import UNCALCULATED, UNSCANNED_WEIGHT, mended, sheet_parts
from difscreen.data.limits import check_sheet_size
from difscreen.data.names import matching_names, tidy
from difscreen.data.table import ReadAs, Table
from difscreen.errors import DataError, import_extra, listed, not_found, quoted

Rows = list[list[Any]]
# Each tab's name, with a function that reads its rows. A chart has None.
Tabs = dict[str, Callable[[], Rows] | None]
# Excel writes a control character as its code, such as _x000D_ for a carriage return.
_ESCAPED_CONTROL = re.compile(r"_x(00[01][0-9A-Fa-f])_")
# A workbook with a password looks like an .xls, and has a part of this name.
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")


def read_workbook(source: Binary) -> Table:
    """Read the sheet that --sheet names, or else the only one that fits the requested columns."""
    options = source.options
    tabs = _tabs(source)
    if options.sheet is not None:
        sheet = _sheet_called(options.sheet, tabs)
    else:
        sheet = _unnamed_sheet(tabs, source)
    numbered_rows = _filled_rows(tabs[sheet], options.skip)
    if not numbered_rows:
        raise DataError(f"The sheet {quoted(sheet)} is empty.")

    top_rows = [_texts(row) for _, row in numbered_rows[:ROWS_JUDGED]]
    if options.no_header:
        names, data_start = numbered_names(len(top_rows[0])), 0
    else:
        header = find_header(top_rows, source.requests)
        names, data_start = header_names(top_rows, header, source.requests), header.last_row + 1
        if len(set(names)) < len(names):
            check_header_is_no_row(names, top_rows[data_start:])

    row_numbers = [number for number, _ in numbered_rows[data_start:]]
    rows = [row for _, row in numbered_rows[data_start:]]
    cells_by_column = list(zip(*rows, strict=True)) or [()] * len(names)
    columns = [
        _column(name, cells, lambda row: f"row {row_numbers[row]}")
        for name, cells in zip(names, cells_by_column, strict=True)
    ]
    other_sheets = [name for name in _worksheets(tabs) if name != sheet]
    return Table(columns, len(rows), read_as=ReadAs(sheet=sheet), other_sheets=other_sheets)


def read_all_sheets(source: Binary) -> dict[str, dict[int, list[str]]]:
    """Return the trimmed cells of each filled row, by its tab's name and its own number."""
    return {
        name: {
            number: ["" if text == UNCALCULATED else text.strip() for text in _texts(row)]
            for number, row in _filled_rows(read_rows)
        }
        for name, read_rows in _tabs(source).items()
    }


def _tabs(source: Binary) -> Tabs:
    if source.kind != "Excel 97":
        return _zipped_tabs(source.data)
    if _ENCRYPTED in source.data:
        raise DataError("The workbook has a password; save a copy without one.")
    return _xls_tabs(source.data)


def _column(name: str, cells: Sequence[Any], place: Callable[[int], str]) -> Column:
    """Code a column's cells. An uncalculated formula is an error only if the column is used."""
    if bool in set(map(type, cells)):
        # As keys of a dict, True and 1 are the same, and so are False and 0.
        cells = [str(cell) if isinstance(cell, bool) else cell for cell in cells]
    code_of = {value: code for code, value in enumerate(dict.fromkeys(cells))}
    codes = np.fromiter(map(code_of.__getitem__, cells), np.int32, len(cells))
    texts = _texts(list(code_of))
    column = coded_column(name, texts, codes, place)
    if UNCALCULATED not in code_of:
        return column
    first_place, _ = column.first(lambda text: text == UNCALCULATED)
    fault = (
        f"Column {quoted(name)} has a formula without a stored value on {first_place}; open the "
        "workbook in a spreadsheet program and save it, so that its formulas are calculated."
    )
    blanked = ["" if text == UNCALCULATED else text for text in texts]
    return replace(column, texts=blanked, fault=fault)


def _texts(cells: Sequence[Any]) -> list[str]:
    def control_character(escape: re.Match[str]) -> str:
        return chr(int(escape[1], 16))

    return [_ESCAPED_CONTROL.sub(control_character, cell_text(cell)) for cell in cells]


def _filled_rows(
    read_rows: Callable[[], Rows] | None, skip: int = 0
) -> list[tuple[int, list[Any]]]:
    """Return the rows after the first `skip` that are not blank, with their numbers from 1."""

    def has_content(row: list[Any]) -> bool:
        return any(not isinstance(cell, str) or not is_blank([cell]) for cell in row)

    rows = read_rows() if read_rows else []
    return [
        (number, row) for number, row in enumerate(rows, 1) if number > skip and has_content(row)
    ]


def _zipped_tabs(data: bytes) -> Tabs:
    """Open an .xlsx, .xlsb or .ods. Sizes are checked before calamine can exhaust memory."""
    calamine = import_extra("python_calamine", "excel", "Reading a workbook")
    archive = zipfile.ZipFile(io.BytesIO(data))
    # Only an .xlsx has sheets that can be scanned and mended one by one.
    parts = sheet_parts(archive) if "xl/workbook.xml" in archive.namelist() else {}
    if not parts:
        unpacked_bytes = sum(member.file_size for member in archive.infolist())
        check_sheet_size(0, 0, UNSCANNED_WEIGHT * unpacked_bytes)
    if CONTENT in archive.namelist():
        data = mended_ods(archive) or data
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))

    @cache
    def read_rows(name: str) -> Rows:
        copy = mended(archive, parts[name]) if name in parts else None
        safe_book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(copy)) if copy else book
        with warnings.catch_warnings():
            # Merged ranges are never used here, and older versions of calamine lack the option.
            warnings.filterwarnings("ignore", ".*load_merged_cells", DeprecationWarning)
            sheet = safe_book.get_sheet_by_name(name)
        check_sheet_size(sheet.total_height, sheet.total_width)
        rows: Rows = sheet.to_python(skip_empty_area=False)
        return rows

    worksheet = calamine.SheetTypeEnum.WorkSheet
    return {
        tab.name: partial(read_rows, tab.name) if tab.typ == worksheet else None
        for tab in book.sheets_metadata
    }


def _xls_tabs(data: bytes) -> Tabs:
    """Open an .xls. Only xlrd keeps its error cells, and only calamine lists its charts."""
    xlrd = import_extra("xlrd", "excel", "Reading a workbook")
    calamine = import_extra("python_calamine", "excel", "Reading a workbook")

    def value_of(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def read_rows(sheet: Any) -> Rows:
        return [list(map(value_of, row)) for row in sheet.get_rows()]

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO())
    tab_names = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data)).sheet_names
    tabs: Tabs = dict.fromkeys(tab_names)
    for sheet in book.sheets():
        tabs[sheet.name] = partial(read_rows, sheet)
    return tabs


def _worksheets(tabs: Tabs) -> list[str]:
    """Return the names of the tabs that are not charts."""
    return [name for name, read_rows in tabs.items() if read_rows]


def _sheet_called(wanted: str, tabs: Tabs) -> str:
    """Find a tab by its name, or else by its number from 1."""
    names = list(tabs)
    if positions := matching_names(wanted, [tidy(name) for name in names]):
        name = names[positions[0]]
    elif wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        name = names[int(wanted) - 1]
    else:
        raise DataError(not_found(f"There is no sheet '{wanted}'", wanted, names))
    if tabs[name] is None:
        raise DataError(
            f"Tab {quoted(name)} is a chart; --sheet takes one of {listed(_worksheets(tabs))}."
        )
    return name


def _unnamed_sheet(tabs: Tabs, source: Binary) -> str:
    """Choose a sheet where --sheet names none."""
    sheets = _worksheets(tabs) or list(tabs)[:1]
    if len(sheets) == 1:
        return sheets[0]
    top_rows = {}
    for name in sheets:
        if rows := _filled_rows(tabs[name])[:ROWS_SEARCHED]:
            top_rows[name] = [_texts(row) for _, row in rows]
    if not top_rows:
        return sheets[0]
    # A key or another file about the items is read as if it had no header.
    return only_fitting_sheet(top_rows, source.requests, not source.options.no_header)
