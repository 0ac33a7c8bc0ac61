"""ZipGrade's full export: `Stu1`, `PriKey1`, `Points1` and `Mark1` for each question."""

from difscreen.data.layouts.exports.export import Export, Question, numbered
from difscreen.data.table import Table, fold


def recognise(table: Table) -> Export | None:
    answers, keys, points = (
        numbered(table, rf"{word} ?(\d+)") for word in ("stu", "prikey", "points")
    )
    if len(points) < 2 or not answers.keys() == keys.keys() == points.keys():
        return None
    # A sheet has more rows than most quizzes use, and the spare ones have no key.
    questions = [Question(f"Q{at}", marks) for at, marks in points.items() if any(keys[at].values)]
    version = next(
        (name for name in table.names if fold(name).replace(" ", "") == "keyversion"), None
    )
    if version and any(len(set(key.values) - {""}) > 1 for key in keys.values()):
        notice = (
            f"The versions have different keys, so examinees were matched within {version}; a "
            "question must have the same number on every version."
        )
        return Export(questions, form=version, notices=[notice])
    return Export(questions)
