"""The one sample of rows in which columns are compared with each other."""

import numpy as np

from difscreen.arrays import Integers, some_examinees
from difscreen.data.cell_values import MissingCodes
from difscreen.data.column import Column
from difscreen.data.names import fold

# A correlation has an error of about 0.01 among this many, so more would only cost time.
_SAMPLED_ROWS = 8_000


def sampled_rows(rows: int) -> Integers:
    """Return all rows, or some that are spread over the whole file, however it is sorted."""
    chosen = some_examinees(rows, _SAMPLED_ROWS)
    return np.arange(rows) if isinstance(chosen, slice) else chosen


def determines(answers: Column, scores: Column, missing: MissingCodes) -> bool:
    """Whether each answer always has the same score, and several scores occur."""
    if answers.has_many_values or scores.has_many_values:
        return False
    rows = sampled_rows(len(answers.codes()))
    score_of: dict[str, str] = {}
    for first, second in set(zip(answers.codes()[rows], scores.codes()[rows], strict=True)):
        answer, score = fold(answers.texts[first]), fold(scores.texts[second])
        if answer in missing or score in missing:
            continue
        if score_of.setdefault(answer, score) != score:
            return False
    return len(set(score_of.values())) > 1
