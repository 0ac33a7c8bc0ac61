"""Tables as an Excel workbook. It needs the `excel` extra."""

import io
import math
import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

from openpyxl import Workbook, load_workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from difscreen.errors import OutputError
from difscreen.output import record
from difscreen.output.decision_files import ALL_ITEMS, REVIEW, SUPERSEDED, Carried, DecisionFile
from difscreen.output.handwork import Seal, add_seal
from difscreen.output.parameter_table import parameter_table
from difscreen.output.rater_table import rater_table
from difscreen.output.review_sheet import review_table, superseded_table
from difscreen.output.wording import outcome
from difscreen.output.wording.names import printable
from difscreen.screening.decisions import WORDS
from difscreen.screening.result import Analysis
from difscreen.version import __version__

Sheet = tuple[Sequence[str], Iterable[Sequence[Any]]]  # the headings, and the rows

_CLASS_FILLS = {"A": "DFF0DA", "B": "FBE3A6", "C": "F4B0AA"}
_LIKE_AN_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")  # _x0041_ would be read as A
_ESCAPED_UNDERSCORE = "_x005F_"
_NOT_IN_XML = {0xFFFE: "\ufffd", 0xFFFF: "\ufffd"}  # to the replacement character
# openpyxl writes through lxml where that is installed, and lxml has its own error for a full disk.
_DISK_ERRORS = (OSError, getattr(sys.modules.get("lxml.etree"), "SerialisationError", OSError))
_LONGEST_TEXT = 32_767  # that Excel allows in a cell
# Widths in characters: a column holds any number, and a long note does not fill the screen.
_NARROWEST, _WIDEST = 9, 60
# These set the widths, and get colours and formats. The rest of a table is not held in memory.
_STYLED_ROWS = 10_000
_TO_FILL = {"decision": 12, "comment": 50}  # the committee's columns, with their widths
_SPARE_ROWS = 100  # in which it may decide on items without a flag
_FILTER_BUTTON = 4  # which covers the end of a heading


def result_workbook(result: Analysis, first_sheet: str, carried: Carried) -> Iterator[bytes]:
    """All the tables of a result and its settings, with all that it carries for the committee.

    The workbook opens on `first_sheet`, except that Review stands in for the flagged items.
    """
    names = list(result.columns)
    rows = list(zip(*(values.tolist() for values in result.columns.values()), strict=True))
    flagged, evidence = map(names.index, ("flagged", "evidence"))
    if result.about.texts:
        names.append("text")
        parts = result.parts.values()
        texts = [part.about.texts.get(item) for part in parts for item in part.columns["item"]]
        rows = [(*row, text) for row, text in zip(rows, texts, strict=True)]
    flagged_rows = [row for row in rows if row[flagged]]
    flagged_rows.sort(key=lambda row: row[evidence])  # "firm" sorts before "tentative"
    sheets: dict[str, Sheet] = {
        "Flagged items": (names, flagged_rows),
        ALL_ITEMS: (names, rows),
        "Impact": (result.impact_columns, result.impact_rows),
        "Settings": (("setting", "value"), _settings(result)),
    }
    if step_rows := result.step_rows:
        sheets["Steps"] = result.step_columns, step_rows
    if any(comparison.parameters for comparison in result.comparisons):
        sheets["Parameters"] = parameter_table(result)
    if any(comparison.raters for comparison in result.comparisons):
        sheets["Raters"] = rater_table(result)
    sheets[REVIEW] = review_table(result, carried.decisions)
    headings, superseded = superseded_table(result, carried.decisions)
    if superseded:
        sheets[SUPERSEDED] = headings, superseded
    opens_on = REVIEW if first_sheet == "Flagged items" else first_sheet
    return workbook({first_sheet: sheets[first_sheet]} | sheets, opens_on, carried)


def workbook(
    sheets: Mapping[str, Sheet], opens_on: str | None = None, carried: Carried | None = None
) -> Iterator[bytes]:
    """The bytes of a workbook with these sheets, by title, and then the committee's own.

    It is a generator so that the work is done while the file is written, and a failure is reported
    under that file's name.
    """
    book, buffer = Workbook(write_only=True), io.BytesIO()
    if carried and carried.earlier.own_sheets:
        book = _with_only_own_sheets(carried.earlier, taken=list(sheets))
    has_work = carried and (carried.decisions.all or carried.decisions.archived or book.sheetnames)
    try:
        for position, (title, (names, rows)) in enumerate(sheets.items()):
            sheet = book.create_sheet(title, position)
            sheet.sheet_view.tabSelected = title == opens_on
            _fill(sheet, names, iter(rows))
        book.active = list(sheets).index(opens_on) if opens_on else 0
        book.save(buffer)
    except _DISK_ERRORS as error:
        # openpyxl keeps each sheet in a temporary file, and would fail again as Python exits.
        for sheet in book.worksheets if book.write_only else ():
            with suppress(Exception):
                sheet.close()
        cause = getattr(error, "strerror", None) or error
        raise OSError(f"{cause}, in the folder for temporary files") from error
    add_seal(buffer, Seal.COMMITTEE if has_work else Seal.FIGURES)
    yield buffer.getvalue()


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


def _fill(sheet: Any, names: Sequence[str], rows: Iterator[Sequence[Any]]) -> None:
    """Write a table with filters, fixed headings and coloured classes."""
    sheet.freeze_panes = "B2"
    first_rows = list(islice(rows, _STYLED_ROWS))
    for position, name in enumerate(names):
        width = _column_width(name, (row[position] for row in first_rows))
        letter = get_column_letter(position + 1)
        is_to_fill = sheet.title == REVIEW and name in _TO_FILL
        sheet.column_dimensions[letter].width = _TO_FILL[name] if is_to_fill else width
        if is_to_fill and name == "decision":
            words = DataValidation("list", formula1=f'"{",".join(WORDS)}"', allow_blank=True)
            words.showErrorMessage = True
            words.add(f"{letter}2:{letter}{len(first_rows) + _SPARE_ROWS}")
            sheet.data_validations.append(words)

    headings = [_cell(sheet, name) for name in names]
    for cell in headings:
        cell.font = Font(bold=True)
    sheet.append(headings)

    fills = {
        letter: PatternFill("solid", fgColor=colour) for letter, colour in _CLASS_FILLS.items()
    }
    for row in first_rows:
        cells = [_cell(sheet, value) for value in row]
        # Green would call an undecided item of class A fair.
        is_cleared = "cleared" in names and row[names.index("cleared")]
        for name, value, cell in zip(names, row, cells, strict=True):
            if name.endswith("class") and isinstance(value, str) and value[:1] in fills:
                cell.fill = fills[value[0]] if is_cleared or value[0] != "A" else PatternFill()
            elif sheet.title == REVIEW and name in ("text", "finding", "status", "comment"):
                cell.alignment = Alignment(wrap_text=True)
        sheet.append(cells)
    n_rows = len(first_rows)
    for row in rows:
        sheet.append([_plain(sheet, value) for value in row])
        n_rows += 1
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(names))}{n_rows + 1}"


def _column_width(heading: str, values: Iterable[Any]) -> int:
    longest_text = max((len(value) for value in values if isinstance(value, str)), default=0)
    needed = max(len(heading) + _FILTER_BUTTON, longest_text + 1)
    return min(max(needed, _NARROWEST), _WIDEST)


def _cell(sheet: Any, value: Any) -> Any:
    """Write one value into the sheet.

    As in the CSV, NaN is blank and infinity is the text "inf". Fractions show three decimals.
    """
    if isinstance(value, str):
        return _text_cell(sheet, value) if value else WriteOnlyCell(sheet, None)
    if isinstance(value, float) and math.isnan(value):
        return WriteOnlyCell(sheet, None)
    if isinstance(value, float) and math.isinf(value):
        return _text_cell(sheet, str(value))
    cell = WriteOnlyCell(sheet, value)
    if isinstance(value, float) and not value.is_integer():
        cell.number_format = "0.000"
    return cell


def _plain(sheet: Any, value: Any) -> Any:
    """Return what `_cell` writes, but as a bare value if that is safe, which is much quicker."""
    if isinstance(value, str):
        return value if value.isalnum() else _cell(sheet, value) if value else None
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else _cell(sheet, value)
    return value


def _text_cell(sheet: Any, text: str) -> Any:
    text = printable(text).translate(_NOT_IN_XML)
    text = _LIKE_AN_ESCAPE.sub(_ESCAPED_UNDERSCORE, text)
    cell = WriteOnlyCell(sheet, text[:_LONGEST_TEXT])
    # Even if it begins like a formula, it is text, and stays text when someone edits the cell.
    cell.data_type = "s"
    cell.quotePrefix = text[0] in "=+-@"
    return cell


def _settings(result: Analysis) -> list[tuple[str, Any]]:
    """The part of the run record that a person may want to read, as names and values."""
    rows: list[tuple[str, Any]] = [("program", f"difscreen {__version__}")]
    said = outcome.in_each_part(result, outcome.conclusion, outcome.not_checked)
    rows += [("result", text) for text in said]
    for file in result.source.inputs:
        rows += [("input", file.name), ("input_sha256", file.sha256)]
    for name, value in record.settings(result).items():
        rows.append((name, ", ".join(value) if isinstance(value, list | tuple) else value))
    rows += [("change", text) for text in result.source.changes]
    rows += [("warning", text) for text in (*result.warnings, *result.notices, *result.advice)]
    return rows
