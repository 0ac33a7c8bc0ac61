"""Which sheet of a workbook is meant, where --sheet does not say."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest

from difscreen.advice import NAME, Fix
from difscreen.data.cell_values import is_number
from difscreen.data.formats.header import find_header, header_names
from difscreen.data.formats.two_row_header import Row
from difscreen.data.names import fold
from difscreen.data.table import Sought
from difscreen.errors import DataError, listed

# A sheet with fewer rows below its header is too small to screen, and may be a legend or a summary.
_FEWEST_ROWS_OF_RESPONSES = 10
# One cell may equal another sheet's column name by chance.
_FEWEST_NAMES_LISTED = 2


def only_fitting_sheet(top_rows: Mapping[str, Sequence[Row]], sought: Sought) -> str:
    """Choose the sheet whose header names the requested columns; refuse to guess among several.

    `top_rows` has the first rows of each sheet that is not empty. If the sheet sought
    is about people, as responses are and a key is not, codebooks and summaries are passed over.
    """
    names_of, data_of = {}, {}
    for sheet, rows in top_rows.items():
        header = find_header(rows, sought)
        names_of[sheet] = set(map(fold, header_names(rows, header, sought)))
        data_of[sheet] = rows[header.last_row + 1 :]
    sheets = list(top_rows)

    # A sheet that names a required column beats one that names an optional one, as a key does.
    required = set(map(fold, sought.required))
    requested = sought.folded
    fitting = (
        [sheet for sheet in sheets if required and required <= names_of[sheet]]
        or [sheet for sheet in sheets if required & names_of[sheet]]
        or [sheet for sheet in sheets if requested & names_of[sheet]]
    )
    candidates = fitting or sheets
    if sought.about_people:
        candidates = [
            sheet
            for sheet in candidates
            if len(data_of[sheet]) >= _FEWEST_ROWS_OF_RESPONSES
            and not any(
                _lists_names(top_rows[sheet], names_of[other] - names_of[sheet])
                for other in candidates
            )
        ] or candidates
    if len(candidates) == 1:
        return candidates[0]

    # If the headers do not decide, a sheet's own name may, such as "Key".
    named_as_request = [sheet for sheet in sheets if fold(sheet) in requested]
    if len(named_as_request) == 1:
        return named_as_request[0]
    raise DataError(
        f"The workbook has several sheets ({listed(candidates)})",
        "choose one with ",
        Fix(sheet=NAME),
    )


def _lists_names(rows: Sequence[Row], names: set[str]) -> bool:
    """Whether a column consists mostly of these folded names, as the first of a codebook does."""
    for cells in zip_longest(*rows, fillvalue=""):
        words = {fold(cell) for cell in cells if cell.strip() and not is_number(cell.strip())}
        # A single letter is more likely an answer or a group than a name.
        listed_names = {word for word in words & names if len(word) > 1}
        if len(listed_names) >= max(_FEWEST_NAMES_LISTED, len(words) / 2):
            return True
    return False
