"""Canvas's student analysis: `9100: question`, then its score under the points possible."""

import re
from itertools import pairwise

from difscreen.data.cell_values import number
from difscreen.data.layouts.exports.export import Export, Question, plain_text
from difscreen.data.table import Table

_QUESTION = re.compile(r"\d+: ?(.*)")
_POINTS = re.compile(r"(\d+(?:[.,]\d+)?)(\.\d+)?")  # pandas numbers a repeated name: 1.0.1


def recognise(table: Table) -> Export | None:
    found = [
        (question[1], number(points[1]), marks)
        for answers, marks in pairwise(table.columns)
        if (question := _QUESTION.fullmatch(answers.name))
        and (points := _POINTS.fullmatch(marks.name))
    ]
    questions = [
        Question(f"Q{position}", marks, plain_text(wording))
        for position, (wording, possible, marks) in enumerate(found, 1)
        if possible and not marks.skipped
    ]
    return Export(questions) if len(questions) > 1 else None
