"""Count tables of a simulated exam, by the matchers that `screen` uses."""

import numpy as np

from difscreen.matching.exam import Exam
from difscreen.matching.matchers import ScoreMatcher
from difscreen.matching.sample import Sample, Tables


def everyone(exam: Exam) -> Sample:
    return Sample(exam, range(len(exam.sizes)))


def unpurified_tables(exam: Exam, rest: bool = False) -> Tables:
    """The tables of the studied items, which must be few enough for one block."""
    (tables,) = ScoreMatcher(everyone(exam), rest=rest).tables(np.ones(exam.n_items, bool))
    return tables
