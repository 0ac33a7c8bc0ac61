"""One item's effects without each cluster in turn, for the jackknife.

Making the whole table again for each cluster would cost clusters × strata. But each effect is a
function of sums over the strata, and deleting a cluster changes only the strata that it has
examinees in. So each sum is taken once, and corrected for those strata:

    sum without a cluster = whole sum + Σ over its strata (term without it − term with it)

A *part* is one cluster's share of one stratum. There are no more parts than examinees. The effects
are those of `mantel_haenszel`, `mantel`, `standardization` and `crossing`, which have the formulas.
Group 0 is the reference. The cuts between categories run from the top category down.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Integers
from difscreen.stats.common import DELTA_SCALE, ratio
from difscreen.stats.fourfold import Fourfold, fitted_cell, odds_ratio
from difscreen.stats.mantel import deviations, split_at_each_cut, without_lone_examinees
from difscreen.stats.mantel_haenszel import finite_or_nan
from difscreen.stats.standardization import mean_and_variance

_ROUNDING_ERROR = 1e-9  # what subtracting weights leaves of an empty cell
# If only one score is left, rounding leaves less than this share of the scores' sum of squares.
_LEAST_SPREAD = 1e-11
# An interpolation may err by e⁻³⁶ of the function's size, which is the rounding error of a float.
_LOG_PRECISION = 36


class Parts(NamedTuple):
    """One item's counts, by cluster and stratum. Both are numbered from 0, without gaps."""

    cluster: Integers  # [part]
    stratum: Integers  # [part]
    counts: Floats  # [part, group, category]


class Cells(NamedTuple):
    """`[examinee]`, of those who answered one item. Clusters are numbered from 0, without gaps."""

    cluster: Integers
    cell: Integers  # in the flattened table [stratum, group, category]
    weight: Floats


class Replicates(NamedTuple):
    """`[cluster]`: each effect when that cluster is deleted; NaN where it has no finite value."""

    delta: Floats
    difference: Floats  # the standardized one
    crossing: Floats
    step_deltas: Floats  # [cluster, cut], from the lowest cut up


class _Deletions:
    """The item's table, and what is left of a stratum when each of its parts is deleted."""

    def __init__(self, parts: Parts, whole: Floats) -> None:
        self.cluster, self.stratum = parts.cluster, parts.stratum
        self.whole = whole  # [stratum, group, category]
        self.left = _taken(self.whole, parts.stratum)  # [part, group, category]
        self.left -= parts.counts
        self.whole[self.whole < _ROUNDING_ERROR] = 0
        self.left[self.left < _ROUNDING_ERROR] = 0

    def sums(self, term: Callable[[Floats], Floats]) -> Floats:
        """`[cluster, ...]`: the sum of a function of a stratum's counts, without each cluster."""
        return self.sums_of(term(self.whole), term(self.left))

    def sums_of(self, whole: Floats, left: Floats) -> Floats:
        """The same, from the terms `whole[stratum, ...]` and `left[part, ...]`."""

        def corrected(whole: Floats, left: Floats) -> Floats:
            return np.asarray(
                whole.sum(0) + _add_up(left - _taken(whole, self.stratum), self.cluster)
            )

        # A sum of zeros must be exactly 0, which a subtraction does not promise.
        nonzero_terms = corrected((whole != 0).astype(float), (left != 0).astype(float))
        return np.where(nonzero_terms > 0, corrected(whole, left), 0.0)


def without_each_cluster(
    parts: Parts, scores: Floats, values: Floats, whole: Floats | None = None
) -> Replicates:
    """`scores[stratum]` are the matching scores, and `values[category]` the item's own.

    The `whole[stratum, group, category]` is needed if the parts do not add up to it.
    """
    deletions = _Deletions(parts, _add_up(parts.counts, parts.stratum) if whole is None else whole)
    odds, step_odds = map(finite_or_nan, _odds_ratios(deletions))
    weighted_difference, weight = deletions.sums(lambda counts: _difference_terms(counts, values)).T
    centred = scores - scores.mean()  # so that few digits cancel in a sum of squares
    if len(values) == 2:
        crossing = _crossing_delta(deletions, centred, odds)
    else:
        crossing = _crossing_smd(deletions, centred, values)
    delta, step_deltas = -DELTA_SCALE * np.log(odds), -DELTA_SCALE * np.log(step_odds[:, ::-1])
    return Replicates(delta, ratio(weighted_difference, weight), crossing, step_deltas)


def linearised(cells: Cells, scores: Floats, values: Floats) -> Replicates:
    """Return nearly what `without_each_cluster` does, for many small clusters.

    Deleting a cluster is taken to do what deleting each of its examinees alone does, added up.
    Examinees of one cell of the table are alike, so there are only as many deletions as cells.
    """
    shape = len(scores), 2, len(values)
    totals = np.bincount(cells.cell, cells.weight, np.prod(shape)).astype(float)
    occurring = np.flatnonzero(totals)
    mean_weight = totals[occurring] / np.bincount(cells.cell)[occurring]
    stratum, group, category = np.unravel_index(occurring, shape)
    used_strata, stratum = np.unique(stratum, return_inverse=True)
    deleted = np.zeros((len(occurring) + 1, *shape[1:]))  # the last part deletes nobody
    deleted[np.arange(len(occurring)), group, category] = mean_weight
    whole = totals.reshape(shape)[used_strata]
    parts = Parts(np.arange(len(deleted)), np.append(stratum, 0), deleted)
    effects = np.column_stack(without_each_cluster(parts, scores[used_strata], values, whole))

    by_cell = np.zeros((effects.shape[1], len(totals)))
    by_cell[:, occurring] = ((effects[:-1] - effects[-1]) / mean_weight[:, None]).T
    sums = _add_up((by_cell.take(cells.cell, axis=1) * cells.weight).T, cells.cluster)
    return Replicates(sums[:, 0], sums[:, 1], sums[:, 2], sums[:, 3:])


def _odds_ratios(deletions: _Deletions) -> tuple[Floats, Floats]:
    """Return Liu and Agresti's α as `[cluster]`, and that of each cut as `[cluster, cut]`.

    For two categories, both are Mantel and Haenszel's.
    """

    def terms(counts: Floats) -> Floats:
        """`[stratum, (AD/T, BC/T, examinees in the category above), cut]`."""
        counts = without_lone_examinees(counts)
        a, b = split_at_each_cut(counts[:, 0])
        c, d = split_at_each_cut(counts[:, 1])
        weight = ratio(1.0, counts.sum((1, 2)), 0.0)[:, None]
        return np.stack([a * d * weight, b * c * weight, counts.sum(1)[:, :0:-1]], axis=1)

    concordant, discordant, just_above = deletions.sums(terms).swapaxes(0, 1)
    chosen = just_above > 0  # a cut at a category that nobody chose repeats its neighbour
    common = odds_ratio((concordant * chosen).sum(1), (discordant * chosen).sum(1))
    return common, odds_ratio(concordant, discordant)


def _difference_terms(counts: Floats, values: Floats) -> Floats:
    """`[stratum, (weight × the difference in mean score, weight)]`."""
    sizes = counts.sum(-1)
    means = ratio((counts * values).sum(-1), sizes, 0.0)
    weight = sizes[:, 1] * (sizes[:, 0] > 0)
    return np.array([weight * (means[:, 1] - means[:, 0]), weight]).T


def _crossing_smd(deletions: _Deletions, scores: Floats, values: Floats) -> Floats:
    """`[cluster]`: the crossing effect of a polytomous item."""

    def terms(counts: Floats, scores: Floats) -> Floats:
        sizes = counts.sum(-1)
        overlap = ratio(sizes.prod(-1), sizes.sum(-1), 0.0)
        return _trend_terms(deviations(counts, values)[0], overlap, scores)

    whole = terms(deletions.whole, scores)
    sums = deletions.sums_of(whole, terms(deletions.left, scores[deletions.stratum]))
    _, variance = mean_and_variance(deletions.sums(lambda counts: counts.sum(1)), values)
    return ratio(_trend_effect(sums, whole.sum(0)), np.sqrt(variance))


def _crossing_delta(deletions: _Deletions, scores: Floats, odds: Floats) -> Floats:
    """`[cluster]`: the crossing effect of a dichotomous item, given each replicate's odds ratio.

    Every stratum's term depends on that ratio, so the whole sum differs between replicates too.
    """
    if np.isnan(odds).any():  # the jackknife needs every replicate
        return np.full(len(odds), np.nan)

    def terms(tables: Fourfold, scores: Floats, odds: Floats) -> Floats:
        expected, variance = fitted_cell(tables.n_ref, tables.n_focal, tables.right, odds)
        return _trend_terms(tables.a - expected, variance, scores)

    # A stratum without information gains none by a deletion, so it is left out.
    informative = Fourfold(deletions.whole).informative
    tables = Fourfold(deletions.whole[informative])
    whole = _interpolated(
        lambda log_odds: terms(tables, scores[informative], np.exp(log_odds)[:, None]).sum(1),
        np.log(odds),
    )
    used = np.flatnonzero(informative[deletions.stratum])  # the parts of those strata
    stratum, cluster = deletions.stratum[used], deletions.cluster[used]
    before = terms(Fourfold(_taken(deletions.whole, stratum)), scores[stratum], odds[cluster])
    after = terms(Fourfold(_taken(deletions.left, used)), scores[stratum], odds[cluster])
    sums = whole + _add_up(after - before, cluster, len(odds))
    return -DELTA_SCALE * _trend_effect(sums, whole)


def _interpolated(function: Callable[[Floats], Floats], log_odds: Floats) -> Floats:
    """`function(log_odds)`, which is `[cluster, sum]`, from its values at a few Chebyshev points.

    A fitted cell is singular only at negative odds ratios, whose logarithms lie π off the real
    axis. Over a range of ±h, each further point therefore divides the error by exp(asinh(π/h)).
    The replicates lie close together, and about ten points leave only rounding error.
    """
    middle = (log_odds.max() + log_odds.min()) / 2
    half_range = max(float(np.ptp(log_odds)) / 2, _ROUNDING_ERROR)
    degree = int(np.ceil(_LOG_PRECISION / np.arcsinh(np.pi / half_range)))
    if degree >= len(log_odds):
        return function(log_odds)
    chebyshev = np.polynomial.chebyshev
    points = chebyshev.chebpts1(degree + 1)  # between −1 and 1
    series = chebyshev.chebfit(points, function(middle + half_range * points), degree)
    return np.asarray(chebyshev.chebval((log_odds - middle) / half_range, series).T)


def _trend_terms(deviation: Floats, weight: Floats, scores: Floats) -> Floats:
    """`[..., stratum, (d, xd, w, wx, wx²)]`, in the notation of `crossing`."""
    terms = [deviation, scores * deviation, weight, weight * scores, weight * scores**2]
    return np.moveaxis(np.array(terms), 0, -1)


def _trend_effect(sums: Floats, whole_sums: Floats) -> Floats:
    """Σ(x−x̄)d / √(Σw(x−x̄)²·Σw), from the sums of `_trend_terms`. It needs two scores."""
    d, xd, w, wx, wxx = sums.T
    mean = ratio(wx, w, 0.0)
    spread = wxx - mean * wx
    two_scores = (w > 0) & (spread > _LEAST_SPREAD * whole_sums[..., -1])
    return ratio(xd - mean * d, np.sqrt(np.where(two_scores, spread * w, np.nan)))


def _taken(array: Floats, rows: Integers) -> Floats:
    """`array[rows]`, stored column by column, where NumPy sums over a short axis much faster."""
    return array.T.take(rows, axis=-1).T


def _add_up(terms: Floats, labels: Integers, n_labels: int = 0) -> Floats:
    """`[label, ...]`: the sum of the `terms[part, ...]` that have each label."""
    sums = np.empty((max(n_labels, labels.max(initial=0) + 1), *terms.shape[1:]), order="F")
    for column in np.ndindex(terms.shape[1:]):
        sums[(..., *column)] = np.bincount(labels, terms[(..., *column)], len(sums))
    return sums
