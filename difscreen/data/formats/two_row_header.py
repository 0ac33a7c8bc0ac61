"""Column names that take two rows, as in SurveyMonkey's exports and in sheets with merged cells.

    ID   Gender     How often do you feel...                   <- upper row
         Response   calm                       tense   tired   <- lower row

A heading of the upper row *spans* its own column, and the following ones in which that row is blank
or repeats it. The names here are ID, Gender, calm, tense and tired.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from itertools import zip_longest

from difscreen.data.cell_values import MissingCodes, is_number
from difscreen.data.name_hints import is_unnamed
from difscreen.data.names import fold, tidy

Row = Sequence[str]

# What SurveyMonkey writes below a question that has no parts. It says nothing about the column.
_FILLERS = ("response", "open-ended response")
# One odd cell may be a slip in the first examinee's row.
_FEWEST_HEADINGS = 2
# A heading may look like data by chance, as that of question 1 does above scores of 0 and 1.
_HEADINGS_PER_CELL_OF_DATA = 2
_BLANKS = MissingCodes()


def continues_below(upper: Row, lower: Row, data: Sequence[Row]) -> bool:
    """Whether the row below a header holds further headings, and is not the first examinee's.

    A row of question texts below complete names is left to `layouts`, which keeps the texts.
    """
    upper, lower = _aligned(upper, lower)
    has_span = any(len(span) > 1 and lower[span[1]] for span in _spans(upper))
    if not has_span and not any(fold(cell) in _FILLERS for cell in lower):
        return False
    if _numbers_the_parts(upper, lower):
        return True
    verdicts = Counter(
        _is_heading(cell, _cells_of_column(data, column)) for column, cell in enumerate(lower)
    )
    return verdicts[True] >= max(_FEWEST_HEADINGS, _HEADINGS_PER_CELL_OF_DATA * verdicts[False])


def begins_above(upper: Row, lower: Row, data: Sequence[Row], wanted: Collection[str]) -> bool:
    """Whether the row above a header is no title, since the header cannot do without it.

    `wanted` holds the folded names of the columns that options name.
    """
    upper, lower = _aligned(upper, lower)
    if _surplus_names(joined_names(upper, lower, wanted)) < _surplus_names(lower):
        return True
    lower = _without_fillers(lower)
    only_above = [column for column, heading in enumerate(upper) if heading and not lower[column]]
    # A title may well stand above the unnamed first column that R and pandas write.
    return any(
        (column > 0 or fold(upper[column]) in wanted) and _cells_of_column(data, column)
        for column in only_above
    )


def joined_names(upper: Row, lower: Row, wanted: Collection[str]) -> list[str]:
    """Give each column the heading that tells it from the others, or both as "upper - lower".

    A heading that is `wanted`, which holds folded names, is preferred to the other one.
    """
    upper, lower = _aligned(upper, lower)
    lower = _without_fillers(lower)
    uses = Counter(map(fold, lower))
    names = list(lower)
    for span in _spans(upper):
        first = span[0]
        heading = upper[first]
        parts = [column for column in span if lower[column]]
        if any(uses[fold(lower[column])] > 1 or is_number(lower[column]) for column in parts):
            for column in parts:
                names[column] = f"{heading} - {lower[column]}"
        stands_alone = parts in ([], [first])
        is_wanted = fold(heading) in wanted and not uses[fold(heading)]
        if not lower[first] or ((stands_alone or is_wanted) and fold(names[first]) not in wanted):
            names[first] = heading
    return names


def _aligned(upper: Row, lower: Row) -> tuple[list[str], list[str]]:
    """Return both rows, tidied and at one length. Names that pandas or R made up are blanked."""
    pairs = [
        ["" if is_unnamed(cell.partition("_level_")[0]) else tidy(cell) for cell in pair]
        for pair in zip_longest(upper, lower, fillvalue="")
    ]
    return [above for above, _ in pairs], [below for _, below in pairs]


def _numbers_the_parts(upper: Row, lower: Row) -> bool:
    """Whether the lower row counts 1, 2, ... below each span, and is blank below other headings.

    Such numbers may all be scores too, but no examinee has them in that order throughout.
    """
    below = [[lower[column] for column in span] for span in _spans(upper)]
    counting = [[str(part + 1) for part in range(len(cells))] for cells in below]
    return sum(len(cells) > 1 and any(cells) for cells in below) >= _FEWEST_HEADINGS and all(
        cells == numbers or not any(cells) for cells, numbers in zip(below, counting, strict=True)
    )


def _without_fillers(lower: Row) -> list[str]:
    return ["" if fold(cell) in _FILLERS else cell for cell in lower]


def _spans(upper: Row) -> list[range]:
    """The columns below each heading."""
    starts: list[int] = []
    for column, heading in enumerate(upper):
        if heading and not (starts and heading == upper[starts[-1]]):
            starts.append(column)
    return [
        range(start, stop) for start, stop in zip_longest(starts, starts[1:], fillvalue=len(upper))
    ]


def _cells_of_column(data: Sequence[Row], column: int) -> list[str]:
    """The cells that are not missing."""
    cells = (row[column].strip() for row in data if column < len(row))
    return [cell for cell in cells if cell not in _BLANKS]


def _is_heading(cell: str, cells_below: Sequence[str]) -> bool | None:
    """Whether a cell is unlike those below it. None if the column cannot show that."""
    if cell in _BLANKS or not cells_below:
        return None
    values = set(cells_below)
    if cell in values:
        # A tick box holds its own heading or nothing.
        return None if len(values) == 1 and not is_number(cell) else False
    values_repeat = 2 * len(values) <= len(cells_below)
    if values_repeat:
        return True
    return not is_number(cell) if all(map(is_number, values)) else None


def _surplus_names(names: Row) -> int:
    """How many columns have the name of an earlier one."""
    filled = [name for name in names if name]
    return len(filled) - len(set(filled))
