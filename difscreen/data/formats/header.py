"""Finding the row of column names, below any titles, in text files and worksheets."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

from difscreen.advice import Fix
from difscreen.data.formats.two_row_header import Row, begins_above, continues_below, joined_names
from difscreen.data.names import fold, tidy
from difscreen.data.table import Sought
from difscreen.errors import DataError

ROWS_SEARCHED = 60  # for the header, far more than titles and notes take
ROWS_JUDGED = 3 * ROWS_SEARCHED  # so that most are data, even below the lowest header
# If more different rows than this name a requested column, they are data.
_MOST_NAMING_ROWS = 3
# A title that names a requested column is expected within this many rows above the header.
_MOST_TITLE_ROWS = 5
# Names hardly ever recur in their own columns. Responses do, though an ID among them does not.
_RECURRING_SHARE = 0.7


@dataclass(frozen=True)
class Header:
    """Where the header is, and the evidence for it."""

    row: int  # the one that alone is most like a header
    first_row: int  # These two differ if the names take two rows.
    last_row: int
    names_a_request: bool  # it has a column that an option names
    width: int  # the usual number of fields in the rows below
    agreement: float  # the share of those rows that have it


def is_blank(row: Row) -> bool:
    """Whether no cell holds more than spaces and tabs."""
    return not any(cell.strip(" \t") for cell in row)


def find_header(rows: Sequence[Row], sought: Sought) -> Header:
    """Find the first full row that names a requested column, or else the first full row.

    A row is full if it has over half as many filled cells as the median row, which titles seldom
    have. `rows` must not be empty, nor hold blank ones.
    """
    wanted = sought.folded
    filled_cells = [sum(bool(cell.strip()) for cell in row) for row in rows]
    median = sorted(filled_cells)[len(rows) // 2]
    searched = range(min(len(rows), ROWS_SEARCHED))
    full_rows = [row for row in searched if 2 * filled_cells[row] > median] or [0]

    naming_rows = _rows_naming_a_request(rows, full_rows, filled_cells, wanted)
    if naming_rows:
        # A title such as "Grouped by, gender" names the column too, but in fewer cells.
        nearby = [row for row in naming_rows if row <= naming_rows[0] + _MOST_TITLE_ROWS]
        header_row = max(nearby, key=lambda row: filled_cells[row])
    else:
        header_row = full_rows[0]
    first_row, last_row = _rows_of_names(rows, header_row, wanted)
    headings = chain.from_iterable(rows[first_row : last_row + 1])
    names_a_request = bool(naming_rows) or not wanted.isdisjoint(map(fold, headings))
    width, agreement = _usual_width(rows[header_row], below=rows[last_row + 1 :])
    return Header(header_row, first_row, last_row, names_a_request, width, agreement)


def header_names(rows: Sequence[Row], header: Header, sought: Sought) -> list[str]:
    """The tidied name of each column, from the header's one row or two."""
    if header.first_row == header.last_row:
        return list(map(tidy, rows[header.row]))
    return joined_names(rows[header.first_row], rows[header.last_row], sought.folded)


def _rows_of_names(rows: Sequence[Row], header_row: int, wanted: set[str]) -> tuple[int, int]:
    """The first and the last row of a header that includes `header_row`."""
    header, below = rows[header_row], rows[header_row + 1 :]
    if below and continues_below(header, below[0], below[1:]):
        return header_row, header_row + 1
    above = rows[header_row - 1]
    if header_row and len(above) <= len(header) and begins_above(above, header, below, wanted):
        return header_row - 1, header_row
    return header_row, header_row


def _rows_naming_a_request(
    rows: Sequence[Row], full_rows: list[int], filled_cells: list[int], wanted: set[str]
) -> list[int]:
    """Return those of the full rows that name a requested column, and do not look like data.

    If a label such as F is sought, rows of data name it too. But they are many, and repeat their
    values. The first full row is never taken for data.
    """
    naming_rows = [row for row in full_rows if wanted.intersection(map(fold, rows[row]))]
    are_many = len({tuple(rows[row]) for row in naming_rows}) > _MOST_NAMING_ROWS

    def looks_like_data(row: int) -> bool:
        repeats_values = 2 * len(set(rows[row])) <= filled_cells[row]
        return are_many or repeats_values

    return [row for row in naming_rows if row == full_rows[0] or not looks_like_data(row)]


def _usual_width(header: Row, below: Sequence[Row]) -> tuple[int, float]:
    """Return the rows' number of fields, and the share of them that have it.

    It is the commonest number, or the header's if that is at least half as common.
    """
    widths = Counter(len(row) for row in below or [header])
    width, count = widths.most_common(1)[0]
    if 2 * widths[len(header)] >= count:
        width = len(header)
    return width, widths[width] / widths.total()


def check_header_is_no_row(names: Row, below: Sequence[Row]) -> None:
    """Refuse names that mostly recur in their own columns: they are an examinee's responses."""
    if len(set(names)) == len(names):
        # A header may be repeated further down, even in another order.
        below = [row for row in below if set(map(tidy, row)) != set(names)]
    recurring = 0
    for name, *cells in zip(names, *below, strict=False):
        if name and name in map(str.strip, cells):
            recurring += 1
    if len(names) > 2 and recurring > _RECURRING_SHARE * len(names):
        raise DataError(
            "The first row holds responses and no column names",
            "add ",
            Fix(no_header=True),
            ", which calls the columns V1, V2 and so on",
        )


def numbered_names(width: int) -> list[str]:
    """Name the columns of a file without a header as R does: V1, V2 and so on."""
    return [f"V{position + 1}" for position in range(width)]
