"""Count tables of a simulated exam, by the matchers that `screen` uses."""

import numpy as np

from difscreen.arrays import Mask
from difscreen.matching.exam import Exam
from difscreen.matching.matchers import ScoreMatcher
from difscreen.matching.sample import Sample, Tables


def everyone(exam: Exam) -> Sample:
    return Sample(exam, range(len(exam.sizes)))


def anchored_tables(sample: Sample, anchor: Mask, rest: bool = False) -> Tables:
    """The tables of the studied items, which must be few enough for one block."""
    (tables,) = ScoreMatcher(sample, rest=rest).tables(anchor)
    return tables


def unpurified_tables(exam: Exam, rest: bool = False) -> Tables:
    return anchored_tables(everyone(exam), np.ones(exam.n_items, bool), rest)
