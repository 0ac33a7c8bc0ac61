"""The platforms whose headings show their questions. A new one is an entry in `PLATFORMS`."""

import re
from collections.abc import Callable
from typing import NamedTuple

from difscreen.data.cell_values import number
from difscreen.data.layouts.exports.export import (
    THE_ANSWER,
    Export,
    Question,
    numbered_columns,
    plain_text,
)
from difscreen.data.names import fold
from difscreen.data.table import Table

_WORTH = r"(?P<worth>\d+(?:[.,]\d+)?)"
MOODLE_GRADE = r"\D+/\s?\d+([.,]\d+)?"  # such as Grade/10.00, in any language


class Platform(NamedTuple):
    """Regular expressions for whole headings. Each is optional but `marks`.

    Their groups may capture a question's `number`, `wording`, `worth` and `identity`.
    """

    name: str
    marks: str  # of each question's points
    answers: str = ""  # of the column just before those
    before: str = ""  # of some column before the first question
    anywhere: str = ""  # of some column
    finish: Callable[[Table, Export], Export | None] = lambda _, export: export

    def recognise(self, table: Table) -> Export | None:
        """Know the export by several questions that have points, and different numbers."""
        names, questions, answers = table.names, [], {}
        found = [
            (position, marks.groupdict() | answer.groupdict())
            for position, (previous, name) in enumerate(zip(["", *names], names, strict=False))
            if (marks := re.fullmatch(self.marks, name))
            and (answer := re.fullmatch(self.answers or ".*", previous))
        ]
        # A question without points is no item, but counts in the numbering.
        for count, (position, about) in enumerate(found, 1):
            worth = number(about.get("worth", ""))
            if worth != 0:
                name, wording = f"Q{about.get('number', count)}", about.get("wording") or ""
                source, identity = table.columns[position], about.get("identity", "")
                questions.append(Question(name, source, plain_text(wording), worth, identity))
                if self.answers:
                    answers[table.columns[position - 1]] = THE_ANSWER
        if len(questions) < 2 or len({question.name for question in questions}) < len(questions):
            return None
        for pattern, among in ((self.before, names[: found[0][0]]), (self.anywhere, names)):
            if pattern and not any(re.fullmatch(pattern, name) for name in among):
                return None
        return self.finish(table, Export(self.name, questions, fields=answers))


def _by_zipgrades_keys(table: Table, export: Export) -> Export | None:
    """Keep the questions that have a key. If the versions' keys differ, a version is a form."""
    keys = {f"Q{at}": key for at, key in numbered_columns(table, r"prikey ?(\d+)").items()}
    if keys.keys() != {question.name for question in export.questions}:
        return None
    # An answer sheet has room for more questions than most quizzes use.
    keyed = [question for question in export.questions if any(keys[question.name].values)]
    versions = [name for name in table.names if fold(name).replace(" ", "") == "keyversion"]
    if not versions or all(len(set(key.values) - {""}) < 2 for key in keys.values()):
        return export._replace(questions=keyed)
    notice = (
        f"The versions have different keys, so examinees were matched within {versions[0]}; a "
        "question must have the same number on every version."
    )
    return export._replace(questions=keyed, form=versions[0], notices=[notice])


PLATFORMS = (
    # "Q. 1 /0.53". The word for "question" may stand on either side of the number.
    Platform("Moodle", r"\D{0,15}?(?P<number>\d+\w?)\D{0,15} /\s?" + _WORTH, before=MOODLE_GRADE),
    # "9100: wording", then "1.0". pandas numbers a repeated name, so the second may be "1.0.1".
    Platform("Canvas", _WORTH + r"(\.\d+)?", answers=r"(?P<identity>\d+): ?(?P<wording>.*)"),
    Platform(
        "Gradescope",  # "1.2: Title (2.0 pts)", with or without the title
        rf"(?P<number>\d+(?:\.\d+)*)(?:: ?(?P<wording>.*?))? ?\({_WORTH} pts?\)",
        anywhere="(?i)total score|max points",
    ),
    Platform(
        "ZipGrade",
        r"(?i)points ?(?P<number>\d+)",
        anywhere=r"(?i)stu ?\d+",
        finish=_by_zipgrades_keys,
    ),
)
