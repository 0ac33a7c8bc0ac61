"""Small files about the items, such as a key, as rows of texts. They may have no header."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from difscreen.advice import NAME, Fix, Message, advise, fixes_of, prefixed
from difscreen.data.formats.delimited import read_small_text
from difscreen.data.formats.frame import as_frame, frame_table
from difscreen.data.formats.header import ROWS_JUDGED, find_header
from difscreen.data.formats.input_file import InputFile
from difscreen.data.formats.opening import FORMATS, opened, sha256
from difscreen.data.formats.text import open_text
from difscreen.data.formats.workbook import read_all_sheets, read_workbook
from difscreen.data.limits import MOST_SIDE_BYTES
from difscreen.data.table import SideFile, Sought, Table
from difscreen.errors import DataError
from difscreen.options import FormatOptions, SheetInMemory

_Rows = tuple[list[list[str]], list[str]]  # the trimmed cells of each row, and its place


def read_side_file(
    source: str,
    option: str,
    headings: Sequence[str],
    encoding: str | None,
    sheet: str | None = None,
) -> SideFile:
    """Read a small file from the first row that has one of the headings.

    `option` is the one that names the file, such as "--key"; errors begin with it.
    """
    return _read(source, option, headings, encoding, sheet, all_sheets=False)[""]


def read_side_sheets(
    source: str, option: str, headings: Sequence[str], encoding: str | None
) -> dict[str, SideFile]:
    """Read every sheet of a workbook as `read_side_file` reads one, by title.

    An empty sheet has a header without cells. Any other file is one sheet with a blank title.
    """
    return _read(source, option, headings, encoding, None, all_sheets=True)


@contextmanager
def errors_about(option: str) -> Iterator[None]:
    """Reword an error for the further file that `option` names, such as a key or a roster.

    The options for reading apply only to the responses, except --encoding. Advice to use any other
    would mislead, so it is replaced or dropped.
    """
    try:
        yield
    except DataError as error:
        message = prefixed(f"{option}: ", error)
        advised = {name for fix in fixes_of(message) for name in fix.options} - {"encoding"}
        if advised and isinstance(message, Message):
            if "sheet" not in advised:
                message = advise(message.cause)
            elif option == "--key":
                message = advise(message.cause, "choose one with ", Fix(key_sheet=NAME))
            else:
                message = advise(message.cause, "save the one that is meant in a file of its own")
        raise DataError(message) from error


def _read(
    source: str,
    option: str,
    headings: Sequence[str],
    encoding: str | None,
    sheet: str | None,
    all_sheets: bool,
) -> dict[str, SideFile]:
    if isinstance(source, SheetInMemory):
        table = frame_table(as_frame(source.frame), Sought())
        rows, places = _cells(table)
        digest = hashlib.sha256(repr([table.names, *rows]).encode()).hexdigest()
        return {"": SideFile(source, [table.names, *rows], ["the header", *places], digest)}
    with errors_about(option), opened(source) as (path, kind):
        options = FormatOptions(sheet=sheet, no_header=True)
        file = InputFile(path, kind, options, Sought(optional=headings, about_people=False))
        if all_sheets and FORMATS[kind].read is read_workbook:
            sheets = {
                title: _from_the_header([*rows.values()], [f"row {at}" for at in rows], file.sought)
                for title, rows in read_all_sheets(file).items()
            }
        else:
            sheets = {"": _rows(file, encoding)}
        if not any(any(map(any, rows)) for rows, _ in sheets.values()):
            raise DataError("The file is empty.")
        about = sha256(path), "sheet" in FORMATS[kind].options
    return {title: SideFile(source, *rows, *about) for title, rows in sheets.items()}


def _rows(file: InputFile, encoding: str | None) -> _Rows:
    if file.kind == "text":
        text = open_text(file.path, None, MOST_SIDE_BYTES)
        # --encoding describes the exam; it is also the best guess for a key that is not Unicode.
        if text.is_guess and encoding:
            text = open_text(file.path, encoding)
        return read_small_text(text, file.sought)
    table = FORMATS[file.kind].read(file)
    rows, places = _cells(table)
    if FORMATS[file.kind].read is read_workbook:
        return _from_the_header(rows, places, file.sought)
    return [table.names, *rows], ["the header", *places]


def _cells(table: Table) -> _Rows:
    cells_by_column = [column.at(range(table.rows)) for column in table.columns]
    rows = [list(row) for row in zip(*cells_by_column, strict=True)]
    return rows, [table.columns[0].place(row) for row in range(len(rows))]


def _from_the_header(rows: list[list[str]], places: list[str], sought: Sought) -> _Rows:
    """Drop the titles above the header of a sheet, and its empty columns."""
    if not rows:
        return [[]], [""]
    header_row = find_header(rows[:ROWS_JUDGED], sought).row
    used_columns = [cells for cells in zip(*rows[header_row:], strict=True) if any(cells)]
    return [list(row) for row in zip(*used_columns, strict=True)] or [[]], places[header_row:]
