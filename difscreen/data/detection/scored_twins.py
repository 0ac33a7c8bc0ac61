"""Finding questions that a file holds twice: as the answer that was given, and as its score."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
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

    Twins have a part of their names in common, and the answer determines the score. The two lists
    of candidates may overlap.
    """
    by_common_part = defaultdict(list)
    for column in score_columns:
        values = {number(text) for text in column.values if text not in missing}
        for common, kind in _parts(column.name) if len(values) == 2 and 0 in values else ():
            by_common_part[common].append((column, kind))

    kinds_of: dict[Twins, tuple[str, str]] = {}
    for answers in answer_columns:
        for common, kind in _parts(answers.name):
            for scores, other_kind in by_common_part[common]:
                # Two 0/1 columns may determine each other, but only one of them is the answer.
                is_new = kind != other_kind and Twins(scores, answers) not in kinds_of
                if is_new and determines(answers, scores, missing):
                    kinds_of[Twins(answers, scores)] = _difference(kind, other_kind)
    named_alike = Counter(kinds_of.values())
    return [pair for pair, kinds in kinds_of.items() if named_alike[kinds] >= _FEWEST_PAIRS]


def _difference(first: str, second: str) -> tuple[str, str]:
    """Return two kinds without their common start, so that q1a and q1as go with q2 and q2s."""
    shared = len(os.path.commonprefix([first, second]))  # noqa: RUF071
    return first[shared:], second[shared:]


def _parts(name: str) -> Iterator[tuple[object, str]]:
    """Split a name into what says its question and what says its kind, in each likely way.

    The question is the number in Q1_score, and the last part in R's solved.quad.
    """
    if numbers := name_hints.numbers_in(name):
        yield numbers, name_hints.template(name)
    matrix, _, question = name.partition(".")
    if question:
        yield question, matrix
