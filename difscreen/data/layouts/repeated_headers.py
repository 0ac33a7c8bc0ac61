"""Rows among the data that hold column names, and so are no examinees.

Files that were pasted together repeat their header. ILIAS writes one above each examinee of a
shuffled or random test, with that examinee's questions in the order in which they were shown.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from difscreen.arrays import Integers
from difscreen.data.cell_values import is_number
from difscreen.data.column import Column, merged_column
from difscreen.data.layouts.instructions import Instructions
from difscreen.data.limits import check_size
from difscreen.data.names import fold, tidy
from difscreen.data.table import Table
from difscreen.errors import DataError, counted, quoted

# One cell may equal a name by chance, as in a column `male` that holds "male" and "female".
_FEWEST_NAMES = 2
# Names differ and are no numbers, while responses repeat or are numbers. This share of a header may
# be otherwise, as when two questions have one title.
_MOST_UNLIKE_NAMES = 0.2
_MOST_TEXTS_SEARCHED = 20_000  # a header shows in the items, so IDs and the like need no search


def follow_repeated_headers(table: Table, _: Instructions) -> Table:
    """Remove the rows of names, and put the cells below each into the columns that it names."""
    headers = _header_rows(table)
    if not headers:
        return table
    is_examinee = np.ones(table.rows, bool)
    is_examinee[list(headers)] = False
    if not is_examinee.any():
        raise DataError("The data have column names but no examinees.")
    first_place = table.columns[0].place(min(headers))
    repeats = f"The column names stand again on {counted(len(headers), 'row')}, from {first_place}"

    known = {fold(name) for name in table.names}
    orders = {row: _names_below(table, row, headers, known) for row in headers}
    if all(names == table.names for names in orders.values()):
        notice = f"{repeats}; such rows were left out."
        return replace(table.take(is_examinee), notices=[*table.notices, notice])
    warning = (
        f"{repeats}, and not always in one order; each cell was read as belonging to the last "
        "name above it, so the rows must not have been sorted."
    )
    columns = _rearranged(table, orders)
    return replace(table, columns=columns, warnings=[*table.warnings, warning]).take(is_examinee)


def _header_rows(table: Table) -> dict[int, list[str]]:
    """The tidied cells of each row that holds names."""
    # A name such as "3" or "B" is no evidence, since a response may be the same.
    words = {fold(name) for name in table.names if len(name) > 1 and not is_number(name)}
    rows = _rows_with_a_name(table, words)
    if not rows.size:
        return {}
    cells_by_column = [list(map(tidy, column.at(rows))) for column in table.columns]
    own_names = list(map(fold, table.names))
    known = set(own_names)
    tick_boxes = {position for position, column in enumerate(table.columns) if _is_tick_box(column)}

    headers = {}
    for row, *cells in zip(rows.tolist(), *cells_by_column, strict=True):
        folded = list(map(fold, cells))
        # The first row may hold the questions' texts, some of which equal their names.
        if row == 0 and folded != own_names:
            continue
        evidence = [
            position
            for position, cell in enumerate(folded)
            if cell in words and position not in tick_boxes
        ]
        in_place = sum(folded[position] == own_names[position] for position in evidence)
        filled = list(filter(None, folded))
        has_names = in_place >= _FEWEST_NAMES or (
            len(evidence) >= _FEWEST_NAMES and 2 * len(known.intersection(filled)) > len(filled)
        )
        like_names = {cell for cell in filled if cell in known or not is_number(cell)}
        is_like_a_header = len(like_names) >= (1 - _MOST_UNLIKE_NAMES) * len(filled)
        if folded == own_names or (has_names and is_like_a_header):
            headers[row] = cells
    return headers


def _rows_with_a_name(table: Table, words: set[str]) -> Integers:
    """The rows that hold one of these folded names. The texts alone show that most have none."""
    has_name = np.zeros(table.rows, bool)
    for column in table.columns:
        may_have = len(column.texts) <= _MOST_TEXTS_SEARCHED
        if may_have and not words.isdisjoint(map(fold, column.texts)) and not _is_tick_box(column):
            has_name |= column.where(lambda text: fold(text) in words)
    return np.flatnonzero(has_name)


def _is_tick_box(column: Column) -> bool:
    """Whether the column holds its own name or just one other text, such as a blank."""
    return not column.has_many_values and len({*map(fold, column.values)} - {fold(column.name)}) < 2


def _names_below(
    table: Table, row: int, headers: Mapping[int, Sequence[str]], known: set[str]
) -> list[str]:
    """The name that each column has below a header. A blank cell leaves the name as it was."""
    cells = headers[row]
    own_names = table.names
    is_own = [fold(cell) == fold(name) for cell, name in zip(cells, own_names, strict=True)]
    moves_a_name = any(
        cell and fold(cell) in known and not same for cell, same in zip(cells, is_own, strict=True)
    )
    # Headings in two rows are not the names themselves, which were made from both.
    if not moves_a_name and (row - 1 in headers or row + 1 in headers):
        return own_names
    spelling = {fold(name): name for name in own_names}
    names = list(own_names)
    for position, cell in enumerate(cells):
        if cell and not is_own[position]:
            names[position] = spelling.get(fold(cell), cell)
    filled = list(filter(None, names))
    if names != own_names and len(set(filled)) < len(filled):
        twice = next(name for name in filled if filled.count(name) > 1)
        raise DataError(
            f"The column names stand again on {table.columns[0].place(row)}, in another order in "
            f"which {quoted(twice)} cannot be placed; give each column its own name, or put all "
            "rows in the order of the first header."
        )
    return names


def _rearranged(table: Table, orders: Mapping[int, Sequence[str]]) -> list[Column]:
    """A column for each name in any header. `orders` has the names below each row of names."""
    starts = [0, *(row + 1 for row in orders)]
    stops = [*orders, table.rows]
    # For each name, the runs of rows in which it stands at each position.
    runs: dict[str, dict[int, list[range]]] = {}
    for start, stop, names in zip(starts, stops, [table.names, *orders.values()], strict=True):
        for position, name in enumerate(names):
            if name:
                runs.setdefault(name, {}).setdefault(position, []).append(range(start, stop))
    check_size(table.rows, len(runs))

    columns = []
    for name, runs_at in runs.items():
        like = replace(table.columns[next(iter(runs_at))], name=name)
        parts = []
        for position, position_runs in runs_at.items():
            rows = np.concatenate([np.arange(run.start, run.stop) for run in position_runs])
            parts.append((rows, table.columns[position].take(rows).in_turn(position)))
        columns.append(merged_column(like, table.rows, parts))
    return columns
