"""Long files whose marks are split between columns, as automatic and manual marks often are."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from difscreen.data import name_hints
from difscreen.data.cell_values import MissingCodes, is_number
from difscreen.data.column import Column, merged_column
from difscreen.data.table import Table

_NO_MARK = MissingCodes(["-"])
_BY_HAND = re.compile(r"manu[ae]l|overrid", re.IGNORECASE)
_AUTOMATIC = re.compile(r"auto", re.IGNORECASE)


def _is_mark(text: str) -> bool:
    return text not in _NO_MARK


def joined_marks(columns: Sequence[Column], is_mark: Callable[[str], bool] = _is_mark) -> Column:
    """One column with the mark of the last of these that has one, as SCORE `A+B` asks."""
    if len(columns) == 1:
        return columns[0]
    source = np.zeros(len(columns[0].codes()), np.intp)
    for position, column in enumerate(columns):
        source[column.where(is_mark)] = position
    own_rows = [np.flatnonzero(source == position) for position in range(len(columns))]
    parts = [(rows, column.take(rows)) for rows, column in zip(own_rows, columns, strict=True)]
    name = "+".join(column.name for column in columns)
    return merged_column(replace(columns[0], name=name), len(source), parts)


def with_other_marks(table: Table, chosen: Sequence[Column]) -> list[Column]:
    """The chosen columns of marks and any that they leave out, with those given by hand last.

    Another column counts if it is named as a score, holds numbers, and has marks where the chosen
    ones have none. It must also lack some, unless its name pairs it with them, because a total or a
    maximum stands on every row.
    """
    others = [column for column in table.columns if column not in chosen and _holds_marks(column)]
    if not others:
        return list(chosen)
    marks = joined_marks(chosen)
    is_marked = marks.where(_is_mark)
    columns = list(chosen)
    for column in others:
        has_mark = column.where(_is_mark)
        fills_gaps = (has_mark & ~is_marked).any()
        has_gaps = (is_marked & ~has_mark).any()
        overrides = _BY_HAND.search(column.name) and _AUTOMATIC.search(marks.name)
        is_overridden = _AUTOMATIC.search(column.name) and _BY_HAND.search(marks.name)
        if overrides or (fills_gaps and (has_gaps or is_overridden)):
            columns.append(column)
    return sorted(columns, key=lambda column: _BY_HAND.search(column.name) is not None)


def _holds_marks(column: Column) -> bool:
    name = column.name
    is_named_so = name_hints.named_as_outcome(name) and name_hints.named_as_score(name)
    if not is_named_so or name_hints.named_as_beside_a_score(name) or column.has_many_values:
        return False
    texts = [text for text in column.values if text not in _NO_MARK]
    return bool(texts) and all(map(is_number, texts))
