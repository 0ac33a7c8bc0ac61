"""Sizes far above real use. Past them the input is refused before it exhausts memory."""

from difscreen.advice import Blank, Fix
from difscreen.arrays import SCORE_BITS
from difscreen.errors import DataError

MOST_COLUMNS = 10_000
MOST_ROWS = 50_000_000
MOST_GROUPS = 500  # a column with more labels is an ID or a measurement
MOST_FORMS = 1_000  # likewise
# Raters, and tasks times groups. Their equations take 300 MB, in a few working copies.
MOST_RATER_TERMS = 6_000
MOST_CATEGORIES = 101  # enough for an item scored 0 to 100
MOST_SCORE_STEPS = SCORE_BITS  # a score must fit the seven bits that are kept for it
MOST_LINE_BYTES = 5_000_000  # 500 for each of the most columns
MOST_CELLS = 1_000_000_000  # a gigabyte, at a byte for each response
# --counts makes a row for each examinee. Within these, a file of a few lines needs under 2 GB.
MOST_COUNTED = 5_000_000
MOST_COUNTED_CELLS = 125_000_000
MOST_TEXT_BYTES = 4 * MOST_CELLS  # a cell such as "1.0," takes four
MOST_SHEET_CELLS = 30_000_000  # fewer, since each cell of a sheet becomes a Python object
MOST_SHEET_BYTES = 1_500_000_000  # of a workbook's XML, unpacked
MOST_SIDE_BYTES = 50_000_000  # of a key or other file about the items, which is read whole


def most_rows(columns: int) -> int:
    """Return how many rows of this width stay within the limits on both rows and cells."""
    return min(MOST_ROWS, MOST_CELLS // max(columns, 1))


def check_size(rows: int, columns: int, row_bytes: int = 0) -> None:
    """Refuse a table that is too large.

    `row_bytes` is the memory that a row takes, where that is more than a byte for each column.
    """
    if columns > MOST_COLUMNS:
        raise DataError(
            f"The data have {columns:,} columns and the limit is {MOST_COLUMNS:,}; "
            "there should be one row per examinee and one column per item."
        )
    if rows > most_rows(max(columns, row_bytes)):
        raise DataError(
            f"The data pass the limit of {MOST_ROWS:,} rows or {MOST_CELLS:,} cells; "
            "screen a sample of the examinees, or one form at a time."
        )


def check_counts(total: float, rows: int, columns: int) -> None:
    """Refuse counts that would make a table of so many rows too large."""
    most = max(rows, min(MOST_COUNTED, MOST_COUNTED_CELLS // columns))
    if total > most:
        raise DataError(
            f"The counts add up to {total:,.0f}, and the limit of --counts is {MOST_COUNTED:,} "
            f"examinees or {MOST_COUNTED_CELLS:,} cells; screen a sample of {most:,} at most."
        )


def check_sheet_size(rows: int, columns: int, unpacked_bytes: int = 0) -> None:
    """Like `check_size`, with the lower limits of a workbook. A size not yet known is 0."""
    if rows * columns > MOST_SHEET_CELLS or unpacked_bytes > MOST_SHEET_BYTES:
        raise DataError(
            f"The workbook passes the limit of {MOST_SHEET_CELLS:,} cells or "
            f"{MOST_SHEET_BYTES:,} unpacked bytes; save the sheet as CSV."
        )
    check_size(rows, columns)


def too_many_labels(column: str, option: str, limit: int) -> DataError:
    """Return the error for a column with more different values than its option allows."""
    problem = (
        f"Column '{column}' has more than {limit:,} different values, the limit for {option}, "
        "and so looks like an ID or a measurement"
    )
    if option == "--form":
        return DataError(problem + ".")
    bands = Fix(recode=Blank(f"{column}:..A=low,B..=high"), for_items=False)
    return DataError(problem, "a measurement can be banded with ", bands)
