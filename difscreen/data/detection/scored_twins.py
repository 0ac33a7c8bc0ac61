"""Finding questions that a file holds twice: as the answer that was given, and as its score."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from difscreen.data import name_hints
from difscreen.data.cell_values import MissingCodes, number
from difscreen.data.column import Column
from difscreen.data.sample import determines

# Two items that few got right may agree by chance, but not several pairs that are named alike.
_FEWEST_PAIRS = 3


class Twins(NamedTuple):
    """The two columns of one question, such as Q1 and Q1_score."""

    answers: Column
    scores: Column


def scored_twins(
    answer_columns: Sequence[Column], score_columns: Sequence[Column], missing: MissingCodes
) -> list[Twins]:
    """Pair columns of answers with the columns that hold their right-or-wrong scores.

    Twins have the same numbers in names that otherwise differ, and the answer determines the
    score. The two lists of candidates may overlap.
    """
    by_numbers: dict[tuple[int, ...], list[Column]] = {}
    for column in score_columns:
        values = {number(text) for text in column.values if text not in missing}
        numbers = name_hints.numbers_in(column.name)
        if numbers and len(values) == 2 and 0 in values:
            by_numbers.setdefault(numbers, []).append(column)

    pairs: list[Twins] = []
    for answers in answer_columns:
        for scores in by_numbers.get(name_hints.numbers_in(answers.name), ()):
            if name_hints.template(scores.name) == name_hints.template(answers.name):
                continue
            # Two 0/1 columns may determine each other, but only one of them is the answer.
            paired_in_reverse = Twins(scores, answers) in pairs
            if not paired_in_reverse and determines(answers, scores, missing):
                pairs.append(Twins(answers, scores))
                break
    named_alike = Counter(map(_templates, pairs))
    return [pair for pair in pairs if named_alike[_templates(pair)] >= _FEWEST_PAIRS]


def _templates(twins: Twins) -> tuple[str, str]:
    """The two names with their numbers ignored."""
    return name_hints.template(twins.answers.name), name_hints.template(twins.scores.name)
