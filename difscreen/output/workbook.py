"""Tables as an Excel workbook, through XlsxWriter. It needs the `excel` extra."""

import io
import math
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import chain, islice
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from difscreen.output.decision_files import REVIEW, Carried
from difscreen.output.handwork import Seal, add_seal
from difscreen.output.wording.names import printable
from difscreen.screening.decisions import WORDS

Sheet = tuple[Sequence[str], Iterable[Sequence[Any]]]  # the headings, and the rows

_CLASS_FILLS = {"A": "#DFF0DA", "B": "#FBE3A6", "C": "#F4B0AA"}
# Widths in characters: a column holds any number, and a long note does not fill the screen.
_NARROWEST, _WIDEST = 9, 60
_ROWS_MEASURED = 10_000  # These set the widths. The rest of a table is not held in memory.
_TO_FILL = {"decision": 12, "comment": 50}  # the committee's columns, with their widths
_WRAPPED = ("text", "finding", "status", "comment")  # the long columns of Review
_SPARE_ROWS = 100  # in which it may decide on items without a flag
_FILTER_BUTTON = 4  # which covers the end of a heading


def workbook(
    sheets: Mapping[str, Sheet], opens_on: str | None = None, carried: Carried | None = None
) -> Iterator[bytes]:
    """The bytes of a workbook with these sheets, by title, and then the committee's own.

    It is a generator so that the work is done while the file is written, and a failure is reported
    under that file's name.
    """
    buffer, has_own_sheets = io.BytesIO(), carried and carried.earlier.own_sheets
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            book = Workbook(buffer, {"constant_memory": True, "tmpdir": folder})
            for title, (names, rows) in sheets.items():
                _Writer(book, title, names).fill(iter(rows))
            book.get_worksheet_by_name(opens_on or next(iter(sheets))).activate()
            book.close()
        if carried and has_own_sheets:
            from difscreen.output.own_sheets import with_own_sheets

            buffer = with_own_sheets(buffer, carried.earlier)
    except (OSError, FileCreateError) as error:
        cause = error.args[0] if isinstance(error, FileCreateError) else error
        raise OSError(f"{cause.strerror or cause}, in the folder for temporary files") from error
    has_work = carried and (carried.decisions.all or carried.decisions.archived or has_own_sheets)
    add_seal(buffer, Seal.COMMITTEE if has_work else Seal.FIGURES)
    yield buffer.getvalue()


class _Writer:
    """Writes one table, with filters, fixed headings and coloured classes."""

    def __init__(self, book: Any, title: str, names: Sequence[str]) -> None:
        self._sheet, self._names, self._is_review = (
            book.add_worksheet(title),
            names,
            title == REVIEW,
        )
        self._format = cache(lambda **settings: book.add_format(settings))
        self._with_a_look = {
            at for at, name in enumerate(names) if name.endswith("class") or self._is_review
        }

    def fill(self, rows: Iterator[Sequence[Any]]) -> None:
        """As in the CSV, NaN is blank and infinity is the text "inf"."""
        sheet, names, first_rows = self._sheet, self._names, list(islice(rows, _ROWS_MEASURED))
        for column, name in enumerate(names):
            self._set_up(column, [row[column] for row in first_rows])
            self._write_text(0, column, name, {"bold": True})
        three_decimals, number = self._format(num_format="0.000"), 0
        for number, row in enumerate(chain(first_rows, rows), 1):
            for column, value in enumerate(row):
                if isinstance(value, bool):
                    sheet.write_boolean(number, column, value)
                elif value is not None and not isinstance(value, str) and math.isfinite(value):
                    sheet.write_number(number, column, value, three_decimals if value % 1 else None)
                elif value and value == value:
                    look = self._look(row, column) if column in self._with_a_look else {}
                    self._write_text(number, column, str(value), look)
        sheet.freeze_panes(1, 1)
        sheet.autofilter(0, 0, number, len(names) - 1)

    def _set_up(self, column: int, values: Sequence[Any]) -> None:
        name = self._names[column]
        longest_text = max((len(value) for value in values if isinstance(value, str)), default=0)
        width = min(max(len(name) + _FILTER_BUTTON, longest_text + 1, _NARROWEST), _WIDEST)
        if self._is_review:
            look = self._format(text_wrap=name in _WRAPPED)
            self._sheet.set_column(column, column, _TO_FILL.get(name, width), look)
        else:
            self._sheet.set_column(column, column, width)
        if self._is_review and name == "decision":
            words = {"validate": "list", "source": list(WORDS)}
            self._sheet.data_validation(1, column, len(values) + _SPARE_ROWS, column, words)

    def _look(self, row: Sequence[Any], column: int) -> dict[str, Any]:
        names, name = self._names, self._names[column]
        if name.endswith("class") and (letter := str(row[column])[0]) in _CLASS_FILLS:
            # Green would call an undecided item of class A fair.
            is_filled = letter != "A" or ("cleared" in names and row[names.index("cleared")])
            return {"bg_color": _CLASS_FILLS[letter]} if is_filled else {}
        return {"text_wrap": True} if self._is_review and name in _WRAPPED else {}

    def _write_text(self, row: int, column: int, text: str, look: dict[str, Any]) -> None:
        if text[:1] in "=+-@":  # It then stays text, even when someone edits the cell.
            look["quote_prefix"] = True
        self._sheet.write_string(
            row, column, printable(text), self._format(**look) if look else None
        )
