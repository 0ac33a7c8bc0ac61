"""Excel workbooks, through openpyxl (.xlsx) and xlrd (.xls)."""

import io
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import IO, Any

from difscreen.data.frames import cell_text
from difscreen.data.header import ROWS_SEARCHED, find_header, is_blank, numbered_names
from difscreen.data.limits import check_size
from difscreen.data.table import (
    ReadAs,
    Request,
    Table,
    check_names,
    column_of,
    matching_names,
    tidy,
)
from difscreen.errors import DataError, import_extra, listed, not_found

Sheet = Callable[[], Iterable[Sequence[Any]]]


def read_workbook(
    stream: IO[bytes],
    legacy: bool,
    sheet: str | None,
    requests: Sequence[Request],
    has_header: bool,
) -> Table:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
        sheets = _legacy_sheets(stream) if legacy else _sheets(stream)
        chosen = _choose(sheets, sheet, requests)
        numbered = list(_rows(sheets[chosen]))
    if not numbered:
        raise DataError("The sheet is empty.")
    width = max(len(row) for _, row in numbered)
    rows = [row + [""] * (width - len(row)) for _, row in numbered]
    start = find_header(rows[: 3 * ROWS_SEARCHED], requests).row + 1 if has_header else 0
    names = list(map(tidy, rows[start - 1])) if has_header else numbered_names(width)
    check_names(names)
    numbers = [number for number, _ in numbered[start:]]
    columns = [
        column_of(name, [row[at] for row in rows[start:]], lambda row: f"row {numbers[row]}")
        for at, name in enumerate(names)
    ]
    return Table(columns, len(numbers), read_as=ReadAs(sheet=chosen))


def _sheets(stream: IO[bytes]) -> dict[str, Sheet]:
    openpyxl = import_extra("openpyxl", "excel", "Reading an Excel workbook")
    workbook = openpyxl.load_workbook(stream, read_only=True, data_only=True)
    for sheet in workbook.worksheets:
        sheet.reset_dimensions()  # some programs record too small a range
    return {one.title: partial(one.iter_rows, values_only=True) for one in workbook.worksheets}


def _legacy_sheets(stream: IO[bytes]) -> dict[str, Sheet]:
    xlrd = import_extra("xlrd", "excel", "Reading an Excel workbook")

    def rows(sheet: Any) -> Iterator[list[Any]]:
        for row in sheet.get_rows():
            # xlrd gives an error cell as a small number, which would pass for a score.
            yield [
                xlrd.error_text_from_code[cell.value]
                if cell.ctype == xlrd.XL_CELL_ERROR
                else cell.value
                for cell in row
            ]

    workbook = xlrd.open_workbook(file_contents=stream.read(), logfile=io.StringIO())
    return {sheet.name: partial(rows, sheet) for sheet in workbook.sheets()}


def _rows(sheet: Sheet) -> Iterator[tuple[int, list[str]]]:
    for number, cells in enumerate(sheet(), 1):
        row = list(map(cell_text, cells))
        while row and not row[-1]:
            row.pop()
        if not is_blank(row):
            check_size(number, len(row))
            yield number, row


def _choose(sheets: dict[str, Sheet], wanted: str | None, requests: Sequence[Request]) -> str:
    names = list(sheets)
    if wanted is not None:
        if found := matching_names(wanted, [tidy(name) for name in names]):
            return names[found[0]]
        if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
            return names[int(wanted) - 1]
        raise DataError(not_found(f"There is no sheet '{wanted}' for --sheet", wanted, names))

    tops = {name: [row for _, row in islice(_rows(sheets[name]), ROWS_SEARCHED)] for name in names}
    filled = [name for name in names if tops[name]]
    fitting = [name for name in filled if find_header(tops[name], requests).names_a_request]
    candidates = fitting or filled or names[:1]
    if len(candidates) > 1:
        raise DataError(
            f"The workbook has several sheets ({listed(candidates)}); choose one with --sheet."
        )
    return candidates[0]
