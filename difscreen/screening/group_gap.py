"""How far apart two groups are on the total, with and without some items.

This is no measure of DIF. It says how much of an observed difference rests on those items.
"""

from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Mask
from difscreen.irt.likelihood_ratio import Tested
from difscreen.matching.counting import Axis, cell_index, count
from difscreen.screening.matched import MatchedGroups
from difscreen.screening.score_distribution import on_the_total
from difscreen.stats.common import ratio
from difscreen.stats.standardization import mean_and_variance


class Gap(NamedTuple):
    """The focal mean less the reference's, in their pooled SD."""

    gap_sd: float
    gap_sd_se: float
    gap_sd_without: float  # on the test without the items; NaN if none is left


def gaps(pair: MatchedGroups, sets_of_items: list[Mask]) -> list[Gap]:
    """One for each set of items. Missing responses are treated as in the matching."""
    matcher, scored = on_the_total(pair, pair.matcher), pair.responses.scored
    sample = matcher.sample
    form = sample.examinees.form
    # Forms differ in difficulty and length, so the groups are compared within each.
    by_form = [] if form is None else [Axis(form, len(sample.exam.form_sizes))]

    def tabulated(items: Mask) -> tuple[list[Axis], Floats, Floats]:
        total, scores = matcher.strata_on(items)
        axes = [*by_form, sample.group_axis, Axis(total, len(scores))]
        return axes, count(*axes, weights=sample.weights).reshape(-1, 2, len(scores)), scores

    axes, counts, scores = tabulated(scored)
    gap, influence_by_cell = _standardized_gap(counts, scores)
    examinees = pair.errors.examinees_for_sums()
    cell = cell_index(*(Axis(axis.codes[examinees], axis.size) for axis in axes))
    weights = 1.0 if sample.weights is None else sample.weights[examinees]
    se, _ = pair.errors.test_sum(gap, influence_by_cell.take(cell) * weights)

    def without(items: Mask) -> float:
        if not (scored & items).any():
            return gap
        if not (scored & ~items).any():
            return np.nan
        return _standardized_gap(*tabulated(scored & ~items)[1:])[0]

    return [Gap(gap, se, without(items)) for items in sets_of_items]


def latent_gap(pair: MatchedGroups, tested: Tested, observed_se: float) -> tuple[float, float]:
    """Return the focal mean in the baseline of `lrt`, in the reference's SDs, and its SE.

    The model knows nothing of clusters, so they widen its SE as they do that of `gap_sd`.
    """
    widening = 1.0
    if pair.errors.allow_for_clusters:
        sizes = np.bincount(pair.sample.group, pair.sample.weights)
        widening = max(observed_se / np.sqrt((1 / sizes).sum()), 1.0)
    return tested.focal_ability[0], tested.focal_mean_se * widening


def _standardized_gap(counts: Floats, scores: Floats) -> tuple[float, Floats]:
    """The gap of `counts[form, group, score]`, and how far one examinee in each cell moves it.

    Forms are weighted as strata are in Mantel–Haenszel. The pooled variance is the mean of the two
    groups' variances.
    """
    sizes = counts.sum(-1)  # [form, group]
    overlap = ratio(sizes.prod(-1), sizes.sum(-1), 0.0)
    form_weights = ratio(overlap, overlap.sum())
    mean, variance = map(np.nan_to_num, mean_and_variance(counts, scores))
    sd = np.sqrt(form_weights @ variance.mean(1))
    gap = float(ratio(form_weights @ (mean[:, 1] - mean[:, 0]), sd))

    deviation = scores - mean[..., None]
    on_the_means = ratio(np.array([-1, 1])[:, None] * deviation, sd)
    on_the_sd = -gap * ratio(deviation**2 - variance[..., None], 4 * sd**2)
    share_of_one = ratio(form_weights[:, None], sizes, 0.0)[..., None]
    return gap, share_of_one * (on_the_means + on_the_sd)
