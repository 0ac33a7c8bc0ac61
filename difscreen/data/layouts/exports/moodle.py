"""Moodle's grades report: `Grade/10.00`, then `Q. 1 /0.53` and so on, in any language."""

import re
from itertools import takewhile

import numpy as np

from difscreen.data.cell_values import MissingCodes, number
from difscreen.data.layouts.exports.export import UNANSWERED, Export, Question
from difscreen.data.table import Table
from difscreen.errors import counted

_GRADE = re.compile(r"\D+/\s?\d+([.,]\d+)?")
_QUESTION = re.compile(r"\D{0,15}?(\d+\w?)\D{0,15} /\s?(\d+(?:[.,]\d+)?)")
_BLANKS = MissingCodes(UNANSWERED)
_MOST_AVERAGES = 2  # the group's and the overall one


def recognise(table: Table) -> Export | None:
    found = [(_QUESTION.fullmatch(one.name), one) for one in table.columns]
    first = next((at for at, (match, _) in enumerate(found) if match), 0)
    grade = next((at for at in range(first) if _GRADE.fullmatch(table.names[at])), None)
    questions = [
        Question(f"Q{match[1]}", one, worth=number(match[2]))
        for match, one in found
        if match and number(match[2])
    ]
    if grade is None or len(questions) < 2 or len({one.name for one in questions}) < len(questions):
        return None

    averages = _averages(table, grade)
    # An attempt in progress or never submitted has no grade. One that awaits marking has words.
    marked = np.any(
        [
            one.marks.convert(lambda text: number(text) is not None, np.bool_)
            for one in questions
            if one.marks.readable
        ],
        axis=0,
    )
    open_rows = []
    if (grades := table.columns[grade]).readable:
        dash = grades.convert(lambda text: bool(text) and text in UNANSWERED, np.bool_)
        open_rows = np.flatnonzero(
            dash | (grades.convert(_BLANKS.__contains__, np.bool_) & ~marked)
        ).tolist()
    notices = [f"Left out {counted(len(open_rows), 'attempt')} in progress or never submitted."]
    return Export(questions, other_rows=[*averages, *open_rows], notices=notices * bool(open_rows))


def _averages(table: Table, grade: int) -> list[int]:
    """A row of averages has its title in the first column, and no state or time."""
    about = [
        one for one in table.columns[1:grade] if one.readable and one.at([0])[0] not in _BLANKS
    ]
    last = range(table.rows - 1, max(table.rows - 1 - _MOST_AVERAGES, 0), -1)
    return list(
        takewhile(lambda row: about and all(one.at([row])[0] in _BLANKS for one in about), last)
    )
