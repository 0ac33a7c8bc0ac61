"""An export with several columns for each question, whatever wrote it. The score is the item."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from difscreen.data import name_hints
from difscreen.data.cell_values import MissingCodes, number
from difscreen.data.layouts.exports.export import UNANSWERED, Export, Question, plain_text
from difscreen.data.layouts.exports.fields import Field, beside, find_fields
from difscreen.data.table import PER_QUESTION, Column, Role, Table, fold

_PLATFORMS = {
    "* [score]": "Google Forms",
    "points - *": "Microsoft Forms",
    "earnedpoints": "Canvas New Quizzes",
}
_OUT_OF = re.compile(r"(\S+) ?/ ?(\d+(?:[.,]\d+)?)")
_CODE = re.compile(r"\S*|\D{0,12}\d+\w?")  # a question's name that is no wording
_MOST_COLUMNS_JUDGED = 12
_BLANKS = MissingCodes(UNANSWERED)


def recognise(table: Table) -> Export | None:
    fields = find_fields(table.columns)
    named = [one for one in fields if name_hints.named_as_score(one.pattern)]
    # In another language, only what the cells hold shows the score.
    worded = [
        one for one in fields if one.pattern != "*" and (_is_worded(one) or one.pattern[-1] == "]")
    ]
    # Wordings may begin alike, and then the answers' own columns show where they begin.
    whole = {key for one in fields if one.pattern == "*" for key in one.columns}
    for own in (named, worded):
        own.sort(key=lambda one: not whole.issuperset(one.columns))
    for field in [*named, *worded[:20]]:
        if (others := beside(field, fields)) and _holds_scores(field, others, field in named):
            return _export(table, field, others)
    return None


def _export(table: Table, scores: Field, others: Sequence[Field]) -> Export | None:
    platform = _PLATFORMS.get(fold(scores.pattern), "")
    fractions = any(_OUT_OF.fullmatch(text) for one in _some(scores) for text in one.values)
    from_a_platform = bool(platform or fractions or _is_worded(scores))
    if not from_a_platform:
        # Columns such as Q1_time keep their names, and a numeric series may be a subtest.
        others = [one for one in others if _is_no_subtest(one, scores, table)]
    reasons = {
        column: PER_QUESTION
        + field.pattern.replace("*", "*" if field.pattern != "*" else "the answer")
        for field in (scores, *others)
        for column in field.columns.values()
        if from_a_platform or field is not scores
    }
    if not from_a_platform:
        columns = [
            replace(one, role=Role.ASIDE, aside=reasons[one]) if one in reasons else one
            for one in table.columns
        ]
        return Export(columns=columns) if reasons else None

    wordings, questions = _wordings(table, scores, others), list[Question]()
    ids = next((one.columns for one in others if name_hints.named_as_id(one.pattern)), {})
    for key, marks in scores.columns.items():
        cells = [_mark(text) for text in marks.values] if not marks.skipped else []
        worth = max((out_of for _, out_of in cells if out_of is not None), default=None)
        # A question without points, such as the one for the group, is no item.
        if worth or any(mark for mark, _ in cells):
            earned = marks.respelt(
                lambda text: found[1] if (found := _OUT_OF.fullmatch(text)) else text
            )
            identity = (
                max(ids[key].values, default="") if key in ids and not ids[key].skipped else ""
            )
            questions.append(
                Question(
                    f"Q{len(questions) + 1}",
                    earned,
                    plain_text(wordings.get(key, "")),
                    worth,
                    identity,
                )
            )
        elif key[0]:
            del reasons[marks]
    reasons |= {
        one: PER_QUESTION + "the answer"
        for one in table.columns
        if one.name in wordings.values() and one not in reasons
    }
    columns = [replace(one, aside=reasons.get(one, "")) for one in table.columns]
    return Export(questions, columns, platform=platform or "quiz") if len(questions) > 1 else None


def _wordings(table: Table, scores: Field, others: Sequence[Field]) -> dict[tuple[str, int], str]:
    """From the names; or from the column beside each score that belongs to no field."""
    answers = next((one.columns for one in others if one.pattern == "*"), {})
    if any(question for question, _ in scores.columns):
        return {
            key: answers[key].name if key in answers and not key[1] else key[0]
            for key in scores.columns
        }
    in_fields = {column for field in (scores, *others) for column in field.columns.values()}
    places = [table.columns.index(one) for one in scores.columns.values()]
    for before in range(1, places[1] - places[0]):
        if places[0] >= before and in_fields.isdisjoint(
            own := [table.columns[at - before] for at in places]
        ):
            return dict(zip(scores.columns, (one.name for one in own), strict=True))
    return {}


def _holds_scores(field: Field, others: Sequence[Field], named: bool) -> bool:
    if name_hints.named_as_beside_a_score(field.pattern) or not _are_marks(field):
        return False
    return named or not any(_are_marks(one, most=2) for one in others)


def _are_marks(field: Field, most: int = 101) -> bool:
    """Whether most of its columns vary, from nothing or less."""
    scales = [
        {mark for text in column.values if (mark := _mark(text)[0]) is not None}
        for column in _some(field)
        if any(text not in _BLANKS for text in column.values)
    ]
    return 2 * sum(1 < len(own) <= most and min(own) <= 0 for own in scales) > len(scales)


def _is_no_subtest(field: Field, scores: Field, table: Table) -> bool:
    places = sorted(map(table.columns.index, scores.columns.values()))
    between = sum(
        places[0] < table.columns.index(one) < places[-1] for one in field.columns.values()
    )
    if name_hints.named_as_beside_a_score(field.pattern):
        return True
    return 2 * between >= len(places) and not name_hints.named_as_score(field.pattern)


def _is_worded(field: Field) -> bool:
    """Or named by nothing but its place."""
    questions = [question for question, _ in field.columns]
    return not any(questions) or 2 * sum(not _CODE.fullmatch(one) for one in questions) > len(
        questions
    )


def _some(field: Field) -> list[Column]:
    return list(
        islice((one for one in field.columns.values() if not one.skipped), _MOST_COLUMNS_JUDGED)
    )


def _mark(text: str) -> tuple[float | None, float | None]:
    """The points earned, and those possible if the cell has them too."""
    found = _OUT_OF.fullmatch(text)
    return (number(found[1]), number(found[2])) if found else (number(text), None)
