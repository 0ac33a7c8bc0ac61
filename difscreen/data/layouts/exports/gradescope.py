"""Gradescope's grades: `Total Score`, then `1.2: Title (2.0 pts)` or `1.2 (2.0 pts)`."""

import re

from difscreen.data.cell_values import number
from difscreen.data.layouts.exports.export import Export, Question
from difscreen.data.table import Table

_QUESTION = re.compile(r"(\d+(?:\.\d+)*)(?:: ?(.*?))? ?\((\d+(?:[.,]\d+)?) pts?\)")


def recognise(table: Table) -> Export | None:
    questions = [
        Question(f"Q{found[1]}", column, found[2] or "", number(found[3]))
        for column in table.columns
        if (found := _QUESTION.fullmatch(column.name)) and number(found[3])
    ]
    if len(questions) < 2 or not (table.has("Total Score") or table.has("Max Points")):
        return None
    return Export(questions)
