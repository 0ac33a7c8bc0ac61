"""What the first lines of a text file say about the rest: separator, header and width."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from difscreen.data.formats.header import (
    ROWS_JUDGED,
    Header,
    find_header,
    header_names,
    numbered_names,
)
from difscreen.data.formats.splitting import Syntax, ragged_rows
from difscreen.data.formats.two_row_header import Row
from difscreen.data.limits import check_size
from difscreen.data.name_hints import named_as_id
from difscreen.data.table import Sought
from difscreen.errors import DataError

# Where two fit equally, the earlier wins: commas and spaces also occur inside fields.
_DELIMITERS = "\t;|, "
# Excel takes a first line such as "sep=;" to name the delimiter.
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\t ]*$', re.IGNORECASE)
# The right delimiter gives nearly all rows one width; the others may be titles or faults.
_LEAST_AGREEMENT = 0.8
_ROW_NAMES = (
    "The header is one name short, so the first field of each row was taken as a row name, as R "
    "writes it; if another column lost its name, mend the header."
)


class Dialect(NamedTuple):
    """What must be known of a file before its rows can be parsed."""

    syntax: Syntax
    names: list[str]
    header_line: int  # from 0
    lines_before_data: int
    sample: list[Row]  # the first rows of data that have a cell for each name
    warnings: list[str]


class _Trial(NamedTuple):
    """The first rows of a file, as one possible delimiter splits them."""

    syntax: Syntax
    rows: list[Row]
    end_lines: list[int]  # the line on which each row ends, from 1
    header: Header

    @property
    def merit(self) -> tuple[bool, ...]:
        """The signs that this delimiter is the right one, strongest first, for comparing trials."""
        header = self.header
        name_count = len(self.rows[header.row])
        splits = header.width > 1 and name_count > 1
        # R's row names, or a delimiter at the end of a line, make a difference of one.
        header_fits_rows = abs(name_count - header.width) <= 1
        return (
            splits and header.names_a_request,
            splits and header_fits_rows,
            header.agreement > _LEAST_AGREEMENT,
        )


def detect_dialect(
    lines: Sequence[str], sought: Sought, delimiter: str | None, has_header: bool
) -> Dialect:
    """Judge a file by its first lines. Unless `delimiter` is given, each likely one is tried."""
    hint_lines = 0
    if lines and (hint := _EXCEL_HINT.match(lines[0].rstrip("\n"))):
        delimiter = delimiter or hint[1]
        hint_lines, lines = 1, lines[1:]
    start = "".join(lines[:ROWS_JUDGED])
    candidates = delimiter or [each for each in _DELIMITERS if each in start] or ","
    text, in_header = "".join(lines).encode(), sought if has_header else Sought()
    trials = [_try_delimiter(candidate, text, in_header) for candidate in candidates]
    syntax, rows, end_lines, header = max(trials, key=lambda trial: trial.merit)

    check_size(0, max(header.width, len(rows[header.last_row])))
    first_row = header.last_row + 1 if has_header else 0
    sample = [row for row in rows[first_row:] if len(row) == header.width]
    written = header_names(rows, header, sought) if has_header else numbered_names(header.width)
    if header.first_row < header.last_row:
        written = (written + [""] * header.width)[: max(header.width, len(rows[header.last_row]))]
    names = _fit_names(list(written), sample)
    lines_above = [hint_lines + line for line in (0, *end_lines)]  # [row]
    return Dialect(
        syntax,
        names,
        header_line=lines_above[header.row],
        lines_before_data=lines_above[first_row],
        sample=sample if len(names) == header.width else [],
        warnings=[_ROW_NAMES] if names == ["", *written] else [],
    )


def _try_delimiter(delimiter: str, text: bytes, sought: Sought) -> _Trial:
    syntax = Syntax(delimiter)
    rows, end_lines = ragged_rows(text, syntax)
    # A cell keeps its quote if spaces precede it, as in ``1, "a"``.
    if b' "' in text and any(re.match(' +"', cell) for row in rows for cell in row):
        syntax = Syntax(delimiter, padded=True)
        rows, end_lines = ragged_rows(text, syntax)
    if not rows:
        raise DataError("The file is empty.")
    return _Trial(syntax, rows, end_lines, find_header(rows[:ROWS_JUDGED], sought))


def _fit_names(names: list[str], sample: Sequence[Row]) -> list[str]:
    """Reconcile a header with rows of another width, where only one reading is possible."""
    if not sample:
        return names
    width = len(sample[0])
    while len(names) > width and not names[-1]:
        names.pop()
    if len(names) == width - 1:
        rows_end_in_delimiter = not any(row[-1].strip() for row in sample)
        if rows_end_in_delimiter:
            return [*names, ""]
        if _begin_with_row_names(sample, first_name=names[0]):
            return ["", *names]
    return names


def _begin_with_row_names(sample: Sequence[Row], first_name: str) -> bool:
    """Whether the field that the header lacks is the row name of R's `write.table`."""

    def all_differ(column: int) -> bool:
        return len({row[column] for row in sample}) == len(sample)

    # Two rows can differ by chance.
    if len(sample) <= 2 or not all_differ(0):
        return False
    # A name such as "id" belongs to the first field, unless the second could be an ID too. It is
    # then some other column that has lost its name.
    return all_differ(1) or not named_as_id(first_name)
