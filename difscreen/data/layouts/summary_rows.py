"""Rows above or below the examinees that hold totals, means or the points possible."""

import re
from dataclasses import replace

import numpy as np

from difscreen.arrays import Integers, Mask
from difscreen.data.cell_values import is_number
from difscreen.data.names import fold
from difscreen.data.table import Table
from difscreen.errors import joined

# "Max" and "Min" alone are people's names.
_LABEL = re.compile(
    r"((class|grand|overall|item) )?(totals?|sum|mean|average|median|sd|std\.? ?dev\w*)( score)?"
    r"|(possible|available|total|max\.?|maximum) (points?|marks?|score)( possible)?|maximum|minimum"
    r"|(points|marks) (possible|available)|out of|(%|percent) correct"
    r"|summe|gesamt|mittelwert|moyenne|promedio"
)
_ROWS_AT_EACH_END = 8  # a spreadsheet's footer has a few statistics at most
_COLUMNS_WITH_LABELS = 4  # a label stands where the examinees have their IDs and names
# A row without a label shows itself by numbers that no examinee has. That is judged in a few of
# the columns whose values mostly recur, which takes this many rows for each value.
_COLUMNS_JUDGED, _FEWEST_COLUMNS_JUDGED = 12, 4
_ROWS_PER_VALUE = 8


def without_summary_rows(table: Table) -> Table:
    """Leave out such rows, and say so."""
    top = np.arange(min(_ROWS_AT_EACH_END, table.rows))
    ends = np.union1d(top, table.rows - 1 - top)
    rows = ends[_have_a_label(table, ends) | _have_numbers_of_their_own(table, ends)]
    if not rows.size or rows.size == table.rows:
        return table
    places = joined(map(table.columns[0].place, rows.tolist()))
    notice = f"Left out {places}, with totals, means or points possible and no examinee."
    is_examinee = np.ones(table.rows, bool)
    is_examinee[rows] = False
    return replace(table.take(is_examinee), notices=[*table.notices, notice])


def _have_a_label(table: Table, rows: Integers) -> Mask:
    labelled = np.zeros(len(rows), bool)
    for column in table.columns[:_COLUMNS_WITH_LABELS]:
        for position, text in enumerate(column.at(rows)):
            # A word that many rows have, such as "average", is an answer.
            if _LABEL.fullmatch(fold(text).strip(" :*")):
                labelled[position] |= not column.has_few_texts or column.values[text] == 1
    return labelled


def _have_numbers_of_their_own(table: Table, rows: Integers) -> Mask:
    spread = table.columns[:: len(table.columns) // _COLUMNS_JUDGED + 1]
    judged = [
        column
        for column in spread
        if column.has_few_texts and _ROWS_PER_VALUE * len(column.values) <= table.rows
    ]
    own_numbers: list[list[str]] = [[] for _ in rows]
    for column in judged:
        own = {text for text, count in column.values.items() if count == 1 and is_number(text)}
        texts = column.at(rows)
        # Imputed values are numbers of their own too, but they stand all over the file.
        for of_row, text in zip(own_numbers, texts, strict=True):
            if text in own and own.issubset(texts):
                of_row.append(text)
    fewest = max(_FEWEST_COLUMNS_JUDGED, len(judged) / 2)
    # One number throughout is the missing code of someone who was absent.
    return np.array([len(texts) >= fewest and len(set(texts)) > 1 for texts in own_numbers])
