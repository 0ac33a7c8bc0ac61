"""An export with several columns for each question, whatever wrote it. The score is the item.

`fields.py` finds the series of columns, and this module decides which of them holds the scores.
A platform's export then gets items named Q1, Q2 and so on. A file whose columns already have short
names, such as Q1_score and Q1_time, keeps them, and only has the other fields set aside.

Names alone make no export, since the rows of a questionnaire's grids repeat in the same way. Some
field must hold what no item does, such as answers, maxima or times.
"""

import re
from collections.abc import Sequence
from itertools import islice

from difscreen.data import name_hints
from difscreen.data.cell_values import number
from difscreen.data.column import Column
from difscreen.data.layouts.exports.export import (
    BLANKS,
    THE_ANSWER,
    Export,
    Question,
    plain_text,
)
from difscreen.data.layouts.exports.fields import (
    WHOLE_NAME,
    Field,
    QuestionKey,
    fields_beside,
    find_fields,
)
from difscreen.data.limits import MOST_CATEGORIES
from difscreen.data.names import fold
from difscreen.data.sample import determines
from difscreen.data.table import Table

# By the folded pattern of the field of scores.
_PLATFORMS = {
    "* [score]": "Google Forms",
    "points - *": "Microsoft Forms",
    "earnedpoints": "Canvas New Quizzes",
}
_OUT_OF = re.compile(r"(?P<earned>\S+) ?/ ?(?P<possible>\d+(?:[.,]\d+)?)")  # "1.00 / 2"
# A question's name that is no wording: one word, or a short one with a number, as "Question 3a".
_SHORT_NAME = re.compile(r"\S*|\D{0,12}\d+\w?")

# These two bound the work on a wide table. A field is judged by its first columns, and of the
# fields whose names do not say "score", only the likeliest are tried.
_MOST_COLUMNS_JUDGED = 12
_MOST_WORDED_FIELDS_TRIED = 20
# Another score of the same task may reach this many times as high, or the top of a rating from 0
# to 10. Larger numbers are times or the like.
_MOST_TIMES_THE_TOP = 2
_HIGHEST_RATING = 10
# The other responses may be missing codes, such as 99.
_NEARLY_ALL_RESPONSES = 0.8


def recognise(table: Table) -> Export | None:
    """Find a field of scores that has other fields of the same questions beside it."""
    fields = find_fields(table.columns)
    for candidate in _candidates_for_scores(fields):
        others = fields_beside(candidate, fields)
        if not others or not _holds_scores(candidate):
            continue
        if _is_signed_by_a_platform(candidate):
            return _platform_export(table, candidate, others, rivals=[])
        rivals = [field for field in others if _may_hold_items(field, candidate)]
        if not name_hints.named_as_score(candidate.pattern):
            if rivals:  # Neither the names nor the cells single this field out.
                continue
        elif any(name_hints.named_as_score(rival.pattern) for rival in rivals):
            return _with_other_fields_aside(table, candidate, others, rivals)
        if _is_worded(candidate) and len(rivals) < len(others):
            return _platform_export(table, candidate, others, rivals)
        return _with_other_fields_aside(table, candidate, others, rivals)
    return None


def _candidates_for_scores(fields: Sequence[Field]) -> list[Field]:
    """The fields that may hold the scores, the likeliest first."""
    named = [field for field in fields if name_hints.named_as_score(field.pattern)]
    # In another language the word for a score is unknown, and only the cells can show it.
    worded = [
        field
        for field in fields
        if field.pattern != WHOLE_NAME and (_is_worded(field) or field.pattern.endswith("]"))
    ]
    # If all wordings begin with "What", both "Points - *" and "Points - What *" are fields. The
    # right one is that whose questions are the whole names of other columns, the answers.
    whole_names: set[QuestionKey] = set()
    for field in fields:
        if field.pattern == WHOLE_NAME:
            whole_names.update(field.columns)

    def lacks_answers(field: Field) -> bool:
        return not whole_names.issuperset(field.columns)

    named.sort(key=lacks_answers)
    worded.sort(key=lacks_answers)
    return named + worded[:_MOST_WORDED_FIELDS_TRIED]


def _is_worded(field: Field) -> bool:
    """Whether most of its questions go by their wording, or all by nothing but their order."""
    texts = [question.text for question in field.columns]
    if not any(texts):
        return True
    wordings = sum(not _SHORT_NAME.fullmatch(text) for text in texts)
    return wordings > len(texts) / 2


def _holds_scores(field: Field) -> bool:
    """Whether most columns that are not blank hold different numbers, the lowest 0 or below."""
    if name_hints.named_as_beside_a_score(field.pattern):
        return False
    verdicts = []
    for column in _first_columns(field):
        if all(text in BLANKS for text in column.values):
            continue
        marks = _marks(column)
        verdicts.append(2 <= len(marks) <= MOST_CATEGORIES and min(marks) <= 0)
    return sum(verdicts) > len(verdicts) / 2


def _may_hold_items(field: Field, scores: Field) -> bool:
    """Whether a field beside the scores could hold scores too. If not, it shows an export.

    Text, blanks, constants and large numbers are no scores. Nor are answers that fix the score.
    """
    top = max(max(_marks(column), default=0) for column in _first_columns(scores))
    if name_hints.named_as_beside_a_score(field.pattern):
        # Its name speaks against it, so it must be on the very same scale.
        highest = top
    else:
        highest = max(_MOST_TIMES_THE_TOP * top, _HIGHEST_RATING)
    verdicts = []
    for question, column in islice(field.columns.items(), _MOST_COLUMNS_JUDGED):
        score = scores.columns.get(question)
        if score is None or score.has_many_values:
            continue
        verdicts.append(_varies_up_to(column, highest) and not determines(column, score, BLANKS))
    return sum(verdicts) > len(verdicts) / 2


def _varies_up_to(column: Column, highest: float) -> bool:
    """Whether a column holds several numbers, and nearly no response is above `highest`."""
    if column.has_many_values or len(_marks(column)) < 2:
        return False
    given = {text: count for text, count in column.values.items() if text not in BLANKS}
    within = 0
    for text, count in given.items():
        mark = _points_earned(text)
        if mark is not None and mark <= highest:
            within += count
    return within >= _NEARLY_ALL_RESPONSES * sum(given.values())


def _marks(column: Column) -> set[float]:
    return {mark for text in column.values if (mark := _points_earned(text)) is not None}


def _first_columns(field: Field) -> list[Column]:
    """The columns by whose cells a field is judged."""
    usable = (column for column in field.columns.values() if not column.has_many_values)
    return list(islice(usable, _MOST_COLUMNS_JUDGED))


def _is_signed_by_a_platform(scores: Field) -> bool:
    """Whether the scores have a known header, or cells that give the maximum, as "1 / 2" does."""
    if fold(scores.pattern) in _PLATFORMS:
        return True
    return any(
        _OUT_OF.fullmatch(text) for column in _first_columns(scores) for text in column.values
    )


def _with_other_fields_aside(
    table: Table, scores: Field, others: Sequence[Field], rivals: Sequence[Field]
) -> Export | None:
    """Set aside columns such as Q1_time, and leave the items to be detected as usual."""
    aside = [field for field in others if _accompanies_scores(field, scores, table, rivals)]
    if not aside:
        return None
    return Export(None, fields=_field_names(aside), rivals=_field_names(rivals))


def _accompanies_scores(field: Field, scores: Field, table: Table, rivals: Sequence[Field]) -> bool:
    """Whether a field tells more about the scored questions, and is not a subtest numbered alike.

    Its name may show that. So do columns that stand among the scores, since a subtest stands apart.
    """
    # Among wordings, a word such as "time" or "points" says nothing about the column.
    if field in rivals and (field.pattern == WHOLE_NAME or _is_worded(scores)):
        return False
    if name_hints.named_as_beside_a_score(field.pattern):
        return True
    if name_hints.named_as_score(field.pattern):
        return False
    score_positions = _positions(scores, table)
    first, last = min(score_positions), max(score_positions)
    among_scores = sum(first < position < last for position in _positions(field, table))
    return among_scores >= len(score_positions) / 2


def _platform_export(
    table: Table, scores: Field, others: Sequence[Field], rivals: Sequence[Field]
) -> Export | None:
    """A question for each column of scores that has points, if there are several."""
    asides = _field_names([scores, *others])
    wordings = _wordings(table, scores, others)
    ids = next((field.columns for field in others if name_hints.named_as_id(field.pattern)), {})
    questions: list[Question] = []
    for key, marks in scores.columns.items():
        # A question without points, such as the one that asks for the group, is no item.
        if not _has_points(marks):
            if key.text:
                del asides[marks]
            continue
        question = Question(
            name=f"Q{len(questions) + 1}",
            source=marks,
            marks=marks.respelt(_without_points_possible),
            wording=plain_text(wordings.get(key, "")),
            worth=_worth(marks),
            identity=_identity(ids.get(key)),
        )
        questions.append(question)
    if len(questions) < 2:
        return None

    answer_names = set(wordings.values())
    for column in table.columns:
        if column.name in answer_names:
            asides.setdefault(column, THE_ANSWER)
    platform = _PLATFORMS.get(fold(scores.pattern), "quiz")
    return Export(platform, questions, asides, _field_names(rivals))


def _field_names(fields: Sequence[Field]) -> dict[Column, str]:
    """For each column of these fields, the words by which the summary names its field."""
    return {
        column: THE_ANSWER if field.pattern == WHOLE_NAME else field.pattern
        for field in fields
        for column in field.columns.values()
    }


def _wordings(table: Table, scores: Field, others: Sequence[Field]) -> dict[QuestionKey, str]:
    """Each question's wording, as far as the headers give it."""
    if not any(question.text for question in scores.columns):
        return _wordings_by_position(table, scores, others)
    answers = next((field.columns for field in others if field.pattern == WHOLE_NAME), {})
    wordings = {}
    for question in scores.columns:
        # The answer's header still has the punctuation that the key has lost. But where a header
        # is repeated, pandas or R may have added a number to it.
        if question in answers and question.repeat == 0:
            wordings[question] = answers[question].name
        else:
            wordings[question] = question.text
    return wordings


def _wordings_by_position(
    table: Table, scores: Field, others: Sequence[Field]
) -> dict[QuestionKey, str]:
    """Where all scores have the same header, a column shortly before each is named by the wording.

    It stands at the same distance from every score, and belongs to no field.
    """
    in_fields = {column for field in (scores, *others) for column in field.columns.values()}
    positions = _positions(scores, table)
    columns_per_question = positions[1] - positions[0]
    for distance in range(1, min(columns_per_question, positions[0] + 1)):
        neighbours = [table.columns[position - distance] for position in positions]
        if in_fields.isdisjoint(neighbours):
            return dict(zip(scores.columns, (column.name for column in neighbours), strict=True))
    return {}


def _positions(field: Field, table: Table) -> list[int]:
    return [table.columns.index(column) for column in field.columns.values()]


def _identity(id_column: Column | None) -> str:
    """A question's ID, from a column that repeats it on every row that is not blank."""
    if id_column is None or id_column.has_many_values:
        return ""
    return max(id_column.values, default="")


def _has_points(marks: Column) -> bool:
    """Whether a question is worth something, or anyone has a mark other than 0 for it."""
    if marks.has_many_values:
        return False
    return bool(_worth(marks)) or any(map(_points_earned, marks.values))


def _worth(marks: Column) -> float | None:
    """The points possible, where the cells give them as in "1 / 2"."""
    matches = filter(None, map(_OUT_OF.fullmatch, marks.values))
    worths = [number(match["possible"]) for match in matches]
    return max((worth for worth in worths if worth is not None), default=None)


def _points_earned(text: str) -> float | None:
    return number(_without_points_possible(text))


def _without_points_possible(text: str) -> str:
    match = _OUT_OF.fullmatch(text)
    return match["earned"] if match else text
