"""Rows of a response file that hold the right answers, as scanners write them."""

import re
from collections.abc import Sequence

import numpy as np

from difscreen.arrays import Mask
from difscreen.data.table import Column, Role, Table, fold

_LABEL = re.compile(
    r"(answer|master)?[ _-]?key([ _-]?\w{0,3})?|answers|correct( answers?)?|solutions?"
)
_MOST_SEARCHED = 1_000


def find_key_rows(table: Table, groups: Sequence[Column], ids: Column | None) -> dict[int, Column]:
    """Each such row, and the column that calls it so. An examinee named Key has a group."""

    def unlabelled(column: Column) -> Mask:
        return column.compacted().convert(lambda text: not text or _is_label(text), np.bool_)

    telling = groups or ([ids] if ids else [])
    if not any(not text or _is_label(text) for one in telling for text in one.compacted().values):
        return {}
    rows = np.flatnonzero(np.all([unlabelled(one) for one in telling], axis=0))[:_MOST_SEARCHED]
    found: dict[int, Column] = {}
    for column in table.columns:
        if column.role in (Role.UNKNOWN, Role.ASIDE) and rows.size:
            cells = column.at(rows)
            # Among scores such as correct and wrong, the word is no label.
            if column.skipped or sum(
                n for text, n in column.compacted().values.items() if _is_label(text)
            ) <= len(rows):
                found |= {
                    int(row): column
                    for row, text in zip(rows, cells, strict=True)
                    if _is_label(text)
                }
    return found


def _is_label(text: str) -> bool:
    return len(text) < 20 and _LABEL.fullmatch(fold(text)) is not None
