"""A Google Forms quiz: the answer under the question, then `1.00 / 1` under `question [Score]`."""

import re
from itertools import pairwise

from difscreen.data.cell_values import number
from difscreen.data.layouts.exports.export import Export, Question
from difscreen.data.table import Table

_TAGGED = re.compile(r"(.*?) ?\[[^\[\]]+\](\.\d+)?")
_MARK = re.compile(r"(\S+) ?/ ?(\d+(?:[.,]\d+)?)")


def recognise(table: Table) -> Export | None:
    questions: list[Question] = []
    for _, marks in pairwise(table.columns):
        if not (tagged := _TAGGED.fullmatch(marks.name)) or marks.skipped:
            continue
        cells = [_MARK.fullmatch(text) for text in marks.values if text]
        # A question without points, such as the one for the group, is no item.
        if all(cells) and any(cell and number(cell[2]) for cell in cells):
            earned = marks.respelt(lambda text: text.partition("/")[0].strip())
            questions.append(Question(f"Q{len(questions) + 1}", earned, tagged[1]))
    return Export(questions) if len(questions) > 1 else None
