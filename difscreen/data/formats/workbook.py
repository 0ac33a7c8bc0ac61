"""A sheet of a workbook as a `Table`."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from difscreen.data.column import Column, column_of_cells
from difscreen.data.formats.arrow import cell_text
from difscreen.data.formats.header import (
    ROWS_JUDGED,
    ROWS_SEARCHED,
    check_header_is_no_row,
    find_header,
    header_names,
    is_blank,
    numbered_names,
)
from difscreen.data.formats.input_file import InputFile
from difscreen.data.formats.sheet_cells import UNCALCULATED, Rows, Tabs, open_tabs
from difscreen.data.formats.sheet_choice import only_fitting_sheet
from difscreen.data.names import matching_names, tidy
from difscreen.data.table import ReadAs, Table
from difscreen.errors import DataError, listed, not_found, quoted

# Excel writes a control character as its code, such as _x000D_ for a carriage return.
_ESCAPED_CONTROL = re.compile(r"_x(00[01][0-9A-Fa-f])_")


def read_workbook(file: InputFile) -> Table:
    """Read the sheet that --sheet names, or else the only one that fits the requested columns."""
    options = file.options
    tabs = open_tabs(file)
    if options.sheet is not None:
        sheet = _sheet_called(options.sheet, tabs)
    else:
        sheet = _unnamed_sheet(tabs, file)
    numbered_rows = _filled_rows(tabs[sheet], options.skip)
    if not numbered_rows:
        raise DataError(f"The sheet {quoted(sheet)} is empty.")

    top_rows = [_texts(row) for _, row in numbered_rows[:ROWS_JUDGED]]
    if options.no_header:
        names, data_start = numbered_names(len(top_rows[0])), 0
    else:
        header = find_header(top_rows, file.sought)
        names, data_start = header_names(top_rows, header, file.sought), header.last_row + 1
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


def read_all_sheets(file: InputFile) -> dict[str, dict[int, list[str]]]:
    """Return the trimmed cells of each filled row, by its tab's name and its own number."""
    return {
        name: {
            number: ["" if text == UNCALCULATED else text.strip() for text in _texts(row)]
            for number, row in _filled_rows(read_rows)
        }
        for name, read_rows in open_tabs(file).items()
    }


def _column(name: str, cells: Sequence[Any], place: Callable[[int], str]) -> Column:
    """Code a column's cells. An uncalculated formula is an error only if the column is used."""
    if not {str, float}.issuperset(map(type, cells)):
        # As keys of a dict, True and 1 are the same, and an error is no key at all.
        cells = [cell if isinstance(cell, float) else _text(cell) for cell in cells]
    column = column_of_cells(name, cells, place, _text)
    if UNCALCULATED not in column.texts:
        return column
    first_place = place(column.first(UNCALCULATED.__eq__))
    fault = (
        f"Column {quoted(name)} has a formula without a stored value on {first_place}; open the "
        "workbook in a spreadsheet program and save it, so that its formulas are calculated."
    )
    blanked = ["" if text == UNCALCULATED else text for text in column.texts]
    return replace(column, texts=blanked, fault=fault)


def _text(cell: Any) -> str:
    text = cell_text(getattr(cell, "value", cell))  # An error, such as #N/A, has a `value`.
    return _ESCAPED_CONTROL.sub(lambda escape: chr(int(escape[1], 16)), text)


def _texts(row: Sequence[Any]) -> list[str]:
    return list(map(_text, row))


def _filled_rows(
    read_rows: Callable[[], Rows] | None, skip: int = 0
) -> list[tuple[int, list[Any]]]:
    """Return the rows after the first `skip` that are not blank, with their numbers from 1."""

    def has_content(row: list[Any]) -> bool:
        return any(not isinstance(cell, str) or not is_blank([cell]) for cell in row)

    rows = read_rows() if read_rows else {}
    return [(number, row) for number, row in rows.items() if number > skip and has_content(row)]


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


def _unnamed_sheet(tabs: Tabs, file: InputFile) -> str:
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
    return only_fitting_sheet(top_rows, file.sought)
