"""SIBTEST (Shealy and Stout 1993) and crossing SIBTEST (Chalmers 2018).

Examinees are matched on the anchor without the studied item. Each group's true score at score k is
V = X̄ + α(k − X̄), with its own mean and coefficient alpha. Its item mean Ȳ is moved to the two
groups' average true score, along the slope between the neighbouring scores, which gives Ȳ*.

    β = Σ p(Ȳ*R − Ȳ*F)        SE² = Σ p²(s²R/nR + s²F/nF)

The sums take the scores, other than the lowest and highest, at which each group has more than 5
examinees and some variance; p is their pooled share. β is positive against the focal group.

The crossing test finds where a weighted line through the differences changes sign, and adds the
squared z of the two sides, on one df per side that has scores.
"""

from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Mask, Texts
from difscreen.stats.common import chi2_p, notes, ratio
from difscreen.stats.standardization import mean_and_variance

_FEWEST_AT_A_SCORE = 6


class Sibtest(NamedTuple):
    sib_beta: Floats
    sib_se: Floats
    sib_p: Floats
    csib_beta: Floats
    csib_p: Floats
    note: Texts


def coefficient_alpha(
    counts: Floats, scores: Floats, item_variances: Floats, items: Floats
) -> Floats:
    """Alpha `[..., group]` of a score made of `items` items whose variances have this sum."""
    _, variance = mean_and_variance(np.swapaxes(counts.sum(-1), -1, -2), scores[..., None, :])
    return ratio(items, items - 1)[..., None] * (1 - ratio(item_variances, variance))


def sibtest(counts: Floats, scores: Floats, values: Floats, reliability: Floats) -> Sibtest:
    """Strata must ascend by `scores`; `reliability[..., group]` is that score's alpha."""
    by_group = np.swapaxes(counts, -3, -2)
    size = by_group.sum(-1)
    mean, variance = mean_and_variance(by_group, values[..., None, None, :])
    pooled = size.sum(-2)
    inner = (pooled.cumsum(-1) > pooled) & (pooled.cumsum(-1) < pooled.sum(-1, keepdims=True))
    used = inner & ((size >= _FEWEST_AT_A_SCORE) & (variance > 0)).all(-2)
    reliable = np.asarray((reliability > 0).all(-1))
    used &= reliable[..., None]

    score = np.broadcast_to(scores[..., None, :], size.shape)
    centre = mean_and_variance(size, score)[0][..., None]
    true_score = centre + reliability[..., None] * (score - centre)
    slope = ratio(_across(mean, size > 0), _across(true_score, size > 0), 0.0)
    corrected = mean + slope * (true_score.mean(-2, keepdims=True) - true_score)

    difference = np.where(used, corrected[..., 0, :] - corrected[..., 1, :], 0)
    share = ratio(pooled * used, (pooled * used).sum(-1, keepdims=True))
    effect = share * difference
    error = share**2 * np.where(used, ratio(variance, size).sum(-2), 0)
    beta, se = effect.sum(-1), np.sqrt(error.sum(-1))

    positive = _fitted_line(difference, scores, size.max(-2) * used) > 0
    sides = np.stack([used & positive, used & ~positive])
    side_effect, side_error = (effect * sides).sum(-1), (error * sides).sum(-1)
    crossing_p = chi2_p(ratio(side_effect**2, side_error, 0.0).sum(0), sides.any(-1).sum(0))
    note = notes(
        (~reliable, "needs an anchor whose coefficient alpha is positive in both groups"),
        (~used.any(-1), "too few examinees: no score has more than 5 of each group"),
    )
    crossing_beta = np.abs(side_effect[0] - side_effect[1])
    return Sibtest(beta, se, chi2_p(ratio(beta, se) ** 2), crossing_beta, crossing_p, note)


def _across(series: Floats, present: Mask) -> Floats:
    """The change from the nearest occupied score below to the nearest above.

    Where a group has no examinee on one side, the score itself stands in for that side.
    """
    count = present.shape[-1]
    own = np.arange(count)
    below = np.maximum.accumulate(np.where(present, own, -1), axis=-1)
    above = np.minimum.accumulate(np.where(present, own, count)[..., ::-1], axis=-1)[..., ::-1]
    below, above = np.roll(below, 1, axis=-1), np.roll(above, -1, axis=-1)
    below = np.where((below >= 0) & (below < own), below, own)
    above = np.where((above < count) & (above > own), above, own)
    return np.take_along_axis(series, above, -1) - np.take_along_axis(series, below, -1)


def _fitted_line(y: Floats, x: Floats, weight: Floats) -> Floats:
    def average(series: Floats) -> Floats:
        return ratio((weight * series).sum(-1, keepdims=True), weight.sum(-1, keepdims=True), 0.0)

    centred = x - average(x)
    return average(y) + ratio(average(centred * y), average(centred**2), 0.0) * centred
