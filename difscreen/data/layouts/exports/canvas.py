"""Canvas's student analysis: `9100: question`, then its score under the points possible."""

import re
from dataclasses import replace
from itertools import pairwise

from difscreen.data.cell_values import number
from difscreen.data.layouts.exports.export import Export, Question, plain_text
from difscreen.data.table import PER_QUESTION, Table

_QUESTION = re.compile(r"(\d+): ?(.*)")
_POINTS = re.compile(r"(\d+(?:[.,]\d+)?)(\.\d+)?")  # pandas numbers a repeated name: 1.0.1


def recognise(table: Table) -> Export | None:
    found = [
        (question, number(points[1]), answers, marks)
        for answers, marks in pairwise(table.columns)
        if (question := _QUESTION.fullmatch(answers.name))
        and (points := _POINTS.fullmatch(marks.name))
    ]
    questions = [
        Question(f"Q{position}", marks, plain_text(question[2]), possible, question[1])
        for position, (question, possible, _, marks) in enumerate(found, 1)
        if possible and not marks.skipped
    ]
    answers = {column for _, possible, column, _ in found if possible}
    columns = [
        replace(one, aside=PER_QUESTION + "the answer") if one in answers else one
        for one in table.columns
    ]
    return Export(questions, columns) if len(questions) > 1 else None
