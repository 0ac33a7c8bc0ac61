"""The score on the items without DIF, put on the scale of the whole test.

It is the same function of the responses for every group, so it can be used for grades.
"""

import numpy as np

from difscreen.arrays import Floats, Mask
from difscreen.data.responses import Responses
from difscreen.examinees import Examinees
from difscreen.matching.by_score import ScoreMatcher
from difscreen.matching.exam import Exam
from difscreen.matching.sample import Sample
from difscreen.screening.score_range import range_of_totals

_DECIMALS = 9  # the further ones are errors of floating point
# So small a share of a straight line changes no grade, and keeps unequal scores unequal.
_SHARE_OF_LINE = 0.001


def adjusted_scores(scale: Responses, in_set: Mask, reference: Floats, analysed: Floats) -> Floats:
    """Return each examinee's score without the set, equated to the whole test.

    `reference` and `analysed` weigh the examinees, with 0 for those who are not. Each form is
    equated apart. A form that too few of the reference took goes by all who are analysed.
    """
    item_sets = [scale.scored, scale.scored & ~in_set]
    (whole, whole_ends), (others, other_ends) = _scores_by_policy(scale, item_sets)
    if not in_set.any():
        return whole
    form = np.zeros(len(whole), np.intp) if scale.examinees.form is None else scale.examinees.form
    adjusted = np.full(len(whole), np.nan)
    for code in np.unique(form):
        takers = np.flatnonzero(~np.isnan(others) & (form == code))
        ends = other_ends[:, code], whole_ends[:, code]
        for weights in (reference[takers], analysed[takers]):
            if len(np.unique(others[takers][weights > 0])) > 1:
                adjusted[takers] = _equated(others[takers], whole[takers], weights, *ends)
                break
    return adjusted


def _equated(
    scores: Floats, target: Floats, weights: Floats, ends: Floats, target_ends: Floats
) -> Floats:
    """Convert `scores` to the distribution of `target`, and their `ends` to the target's.

    This is equipercentile equating: those who share a score get the mean of the targets at their
    ranks. The first three arrays are `[examinee]`, and the ends are the lowest and the highest.
    """
    counted = weights > 0
    values, value_of = np.unique(scores[counted], return_inverse=True)
    ranks = np.append(0, np.bincount(value_of, weights[counted]).cumsum())  # of each value's edges
    order = np.argsort(target)
    target_ranks = np.append(0, weights[order].cumsum())
    target_sums = np.append(0, (weights * target)[order].cumsum())
    means = np.diff(np.interp(ranks, target_ranks, target_sums)) / np.diff(ranks)
    inner = (ends[0] < values) & (values < ends[1])
    knots = [ends[0], *values[inner], ends[1]], [target_ends[0], *means[inner], target_ends[1]]
    by_rank, by_line = np.interp(scores, *knots), np.interp(scores, ends, target_ends)
    return np.asarray(by_rank + _SHARE_OF_LINE * (by_line - by_rank))


def _scores_by_policy(scale: Responses, sets_of_items: list[Mask]) -> list[tuple[Floats, Floats]]:
    """Each examinee's points on each set of items, with blanks treated as --missing says.

    They are NaN for those who answered none of the items. Beside them come the lowest and the
    highest points that are possible, as `[2, form]`.
    """
    examinees = Examinees(scale.examinees.row, form=scale.examinees.form)
    one_group = np.zeros(len(examinees), np.int16)
    exam = Exam(
        scale.scores, one_group, examinees, scale.lowest, scale.step, scale.equate, scale.unequated
    )
    sample = Sample.of_all_groups(exam)
    # An exam that is given in parts is scored on the length of the test that each was given.
    share = exam.exposure.share_of_test(scale.scored) if scale.in_parts else 1.0
    matcher = ScoreMatcher(sample, bank_share=share)
    form = one_group if examinees.form is None else examinees.form
    by_set = []
    for items in sets_of_items:
        steps, points = matcher.strata_on(items)
        # The strata count the lowest score for every item, even for those of other forms.
        not_on_form = (~exam.on_form[items]).sum(0)  # [form]
        scores = points[steps] - scale.lowest * np.round(not_on_form * share)[form]
        for item, lost in scale.rounded_off.items():
            scores += lost * items[item]
        unscored = sample.answered_none(items) | (not_on_form == items.sum())[form]
        ends = (share * range_of_totals(scale, items)).round(_DECIMALS)
        scores = np.clip(scores.round(_DECIMALS), *ends[:, form])
        by_set.append((np.where(unscored, np.nan, scores), ends))
    return by_set
