"""Carrying the sheets that a committee has added into a new workbook."""

import io
import warnings
from collections.abc import Sequence
from copy import copy
from itertools import chain
from typing import Any

from openpyxl import load_workbook

from difscreen.errors import OutputError
from difscreen.output.decision_files import DecisionFile

_STYLES = ("font", "fill", "alignment", "number_format", "quotePrefix")


def with_own_sheets(ours: io.BytesIO, earlier: DecisionFile) -> io.BytesIO:
    """Return a workbook with our sheets, and after them the committee's own."""
    new = load_workbook(ours)
    book, joined = _with_only_own_sheets(earlier, taken=new.sheetnames), io.BytesIO()
    for position, sheet in enumerate(new):
        _copy(sheet, book.create_sheet(sheet.title, position))
    book.active = new.index(new.active)
    book.save(joined)
    return joined


def _copy(source: Any, target: Any) -> None:
    """Copy all that `workbook` gives a sheet. openpyxl does that only within one workbook."""
    for part in ("views", "auto_filter", "data_validations"):
        setattr(target, part, getattr(source, part))
    for letter, column in source.column_dimensions.items():
        own = target.column_dimensions[letter]
        own.min, own.max, own.width = column.min, column.max, column.width
    for cell in chain.from_iterable(source.rows):
        own = target.cell(cell.row, cell.column, cell.value)
        own.data_type = cell.data_type
        for part in _STYLES if cell.has_style else ():
            setattr(own, part, copy(getattr(cell, part)))


def _with_only_own_sheets(earlier: DecisionFile, taken: Sequence[str]) -> Any:
    """Open the workbook that is to be replaced, and remove the sheets that a run writes anew.

    The committee's sheets so keep their formats, formulas, notes and links. One whose title is
    `taken` gets another.
    """
    try:
        # openpyxl warns of each feature that it drops, such as a shape. The numbered copy has it.
        with warnings.catch_warnings(action="ignore"), open(earlier.path, "rb") as file:
            book = load_workbook(file, rich_text=True)
    except Exception as error:  # It has many errors for a file that it cannot read.
        raise OutputError(
            f"Cannot carry over the sheets of '{earlier.path}' ({error}); rename that workbook."
        ) from error
    for title in book.sheetnames:
        sheet = book[title]
        if title not in earlier.own_sheets:
            book.remove(sheet)
            continue
        if title.casefold() in map(str.casefold, taken):
            sheet.title = f"{title} (committee)"
        # Excel would type into all the selected sheets at once.
        views = sheet.views if sheet in book.worksheets else sheet.sheetViews
        for view in views.sheetView:
            view.tabSelected = False
    return book
