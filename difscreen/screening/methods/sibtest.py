"""Feeding SIBTEST, which matches on the rest score and needs that score's reliability."""

from collections.abc import Iterator

import numpy as np

from difscreen.arrays import Floats
from difscreen.errors import CannotTest
from difscreen.matching.by_score import ScoreMatcher
from difscreen.matching.counting import Tables
from difscreen.matching.exam import Exam
from difscreen.matching.sample import Sample
from difscreen.screening.findings import Part
from difscreen.screening.matched import MatchedGroups
from difscreen.stats.common import ratio
from difscreen.stats.sibtest import coefficient_alpha, sibtest
from difscreen.stats.standardization import mean_and_variance


def run_sibtest(matched: MatchedGroups) -> Iterator[Part]:
    """Each item on the anchor without itself, with each group's alpha of that rest score."""
    sample, anchor = matched.sample, matched.anchor
    _check_design(sample)
    blocks = list(ScoreMatcher(sample, rest=True).tables(anchor))
    variances = np.zeros((len(anchor), 2))  # [item, group]; 0 outside the anchor
    for tables in blocks:
        variances[tables.items] = _item_variances(tables, sample.exam) * anchor[tables.items, None]
    # A score equated from fewer items has that much more error variance.
    variances[:] = ratio(variances, _share_answered(sample)[anchor].mean(0))
    for tables in blocks:
        rest_variance = variances.sum(0) - variances[tables.items]
        rest_length = anchor.sum() - anchor[tables.items].astype(float)
        alpha = coefficient_alpha(tables.counts, tables.scores, rest_variance, rest_length)
        yield tables.items, sibtest(tables.counts, tables.scores, tables.values, alpha)


def _check_design(sample: Sample) -> None:
    """The regression correction needs everyone's score to be on the same items."""
    examinees, exam = sample.examinees, sample.exam
    if examinees.criterion is not None:
        raise CannotTest("needs the anchor's score, not --match-column")
    if examinees.form is not None and examinees.form.min() != examinees.form.max():
        raise CannotTest("cannot pool several forms")
    if not exam.equate or exam.unequated is not None:
        answered = _share_answered(sample)
        if ((answered > 0) & (answered < 1)).any():
            raise CannotTest("cannot run where missing responses are excluded (see --missing)")


def _item_variances(tables: Tables, exam: Exam) -> Floats:
    """`[item, group]`, in the unit of the matching score."""
    values = tables.values.copy()
    if exam.credits:
        for position, item in enumerate(tables.items):
            values[position, : len(exam.credits[item])] = exam.credits[item]
    return mean_and_variance(tables.counts.sum(1), values[:, None, :])[1]


def _share_answered(sample: Sample) -> Floats:
    """`[item, group]`"""
    return np.asarray(sample.head_counts / sample.group_sizes)
