"""The score on the items without DIF, put on the scale of the whole test as it was sat.

It is the same function of the responses for every group, so it can be used for grades.
"""

import numpy as np

from difscreen.arrays import Floats, Integers, Mask
from difscreen.data.responses import Responses
from difscreen.screening.marks import DECIMALS_THAT_COUNT, Marks
from difscreen.screening.score_range import range_of_totals
from difscreen.screening.scores.estimated import estimated_scores

_LEAST_SLOPE = 0.001  # it changes no grade, and keeps unequal scores unequal


def adjusted_scores(
    scale: Responses, marks: Marks, in_set: Mask, form: Integers | None, populations: list[Floats]
) -> Floats:
    """Return each examinee's score without the set, equated to the whole test.

    Each `form` is equated apart, in the first of the `populations` whose scores on it vary. They
    weigh the examinees, with 0 for those who are not members.
    """
    sat = scale.sat
    rest = sat & ~in_set
    if scale.about.is_questionnaire or (scale.in_parts and scale.equate):
        (whole, whole_ends), (others, other_ends) = estimated_scores(scale, [sat, rest], form)
    else:
        own_form = scale.examinees.form
        whole, others = marks.total(scale, sat), scale.points_as_marked(rest)
        whole_ends = marks.unrounded(range_of_totals(scale, sat, own_form))
        other_ends = range_of_totals(scale, rest, own_form)
        if form is None and own_form is not None:  # All go on the scale of the reference sitting.
            whole_ends = whole_ends[:, [own_form[populations[0].argmax()]]]
            # Sittings with items of their own are worth less, each alone, than all together.
            if (other_ends != range_of_totals(scale, rest, None)).any():
                ((others, other_ends),) = estimated_scores(scale, [rest], None)
    if not in_set.any():
        return whole

    codes = np.zeros(len(whole), np.intp) if form is None else form
    adjusted = np.full(len(whole), np.nan)
    for code in np.unique(codes):
        takers = np.flatnonzero(~np.isnan(others) & (codes == code))
        ends = other_ends[:, code], whole_ends[:, code]
        for weights in (each[takers] for each in populations):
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

    # Blanks earn nothing, so a total can lie below the sum of the lowest marks.
    lowest, highest = min(ends[0], scores.min()), ends[1].round(DECIMALS_THAT_COUNT)
    bottom, top = min(target_ends[0], target[counted].min()), max(target_ends[1], means[-1])
    if scores.min() < ends[0]:
        bottom = min(bottom, target.min())
    inner = (lowest < values) & (values < highest)
    knots = np.array([lowest, *values[inner], highest])
    # Ties are broken upwards, since a hair below a whole mark would fail at that mark.
    slope = _LEAST_SLOPE * knots
    level = np.maximum.accumulate(np.array([bottom, *means[inner], top]) - slope)
    rising = np.minimum(level, top - slope[-1]) + slope
    return np.asarray(np.interp(scores, knots, rising).round(DECIMALS_THAT_COUNT))
