"""Moodle's grades report: `Grade/10.00`, then `Q. 1 /0.53` and so on, in any language."""

import re

from difscreen.data.cell_values import number
from difscreen.data.layouts.exports.export import Export, Question
from difscreen.data.table import Table

_GRADE = re.compile(r"\D+/\s?\d+([.,]\d+)?")
_QUESTION = re.compile(r"\D{0,15}?(\d+\w?)\D{0,15} /\s?(\d+(?:[.,]\d+)?)")
_MOST_AVERAGES = 2  # the group's and the overall one


def recognise(table: Table) -> Export | None:
    found = [(_QUESTION.fullmatch(one.name), one) for one in table.columns]
    first = next((at for at, (match, _) in enumerate(found) if match), 0)
    grade = next((at for at in range(first) if _GRADE.fullmatch(table.names[at])), None)
    questions = [
        Question(f"Q{match[1]}", one) for match, one in found if match and number(match[2])
    ]
    if grade is None or len(questions) < 2 or len({one.name for one in questions}) < len(questions):
        return None

    # A row of averages has its title in the first column, and no state or time.
    about = [one for one in table.columns[1:grade] if one.readable and any(one.at([0]))]
    averages = []
    for row in range(table.rows - 1, max(table.rows - 1 - _MOST_AVERAGES, 0), -1):
        if not about or any(one.at([row])[0] for one in about):
            break
        averages.append(row)
    return Export(questions, other_rows=averages)
