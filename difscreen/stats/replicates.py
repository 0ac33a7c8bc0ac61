"""Some items' effects without each cluster in turn, for the jackknife.

Making the whole table again for each cluster would cost clusters × strata. But each effect is a
function of sums over the strata, and deleting a cluster changes only the strata that it has
examinees in. So each sum is taken once, and corrected for those strata:

    sum without a cluster = whole sum + Σ over its strata (term without it − term with it)

Deleting a *light* cluster does nearly what deleting each of its examinees alone does, added up.
Examinees of one cell of the table are alike, so that takes only one deletion for each cell.

A *part* is one cluster's share of one stratum. There are no more parts than examinees. The effects
are those of `mantel_haenszel`, `mantel`, `standardization` and `crossing`, which have the formulas.
Group 0 is the reference. The cuts between categories run from the top category down.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from difscreen.arrays import Floats, Integers, numbered
from difscreen.stats.common import DELTA_SCALE, ratio
from difscreen.stats.fourfold import Fourfold, fitted_cell, odds_ratio
from difscreen.stats.mantel import deviations, split_at_each_cut, without_lone_examinees
from difscreen.stats.mantel_haenszel import finite_or_nan
from difscreen.stats.standardization import mean_and_variance

# A cluster is light if it has at most this share of each group. The SEs are then within 2%.
_LIGHT_SHARE = 1 / 50
_FEWEST_FOR_LIGHT = 2_000  # answers; with fewer, deleting every cluster itself is as quick
_ROUNDING_ERROR = 1e-9  # what subtracting weights leaves of an empty cell
# If only one score is left, rounding leaves less than this share of the scores' sum of squares.
_LEAST_SPREAD = 1e-11
# An interpolation may err by e⁻³⁶ of the function's size, which is the rounding error of a float.
_LOG_PRECISION = 36


class ClusteredAnswers(NamedTuple):
    """Those who answered one item, sorted by their cluster."""

    starts: Integers  # [cluster + 1]: where each cluster begins, and last where all end
    shares: Floats  # [cluster]: the larger of its shares of the two groups
    weight: Floats  # [examinee]
    cell: Integers  # [examinee]: in the flattened table [stratum, group, category]
    scores: Floats  # [stratum]: the matching score


class _Parts(NamedTuple):
    """What each deletion takes from one item's table. Deletions are numbered without gaps."""

    deletion: Integers  # [part]
    stratum: Integers  # [part]
    counts: Floats  # [part, group, category]
    whole: Floats  # [stratum, group, category]
    scores: Floats  # [stratum]


def without_each_cluster(items: Sequence[ClusteredAnswers], values: Floats) -> list[Floats]:
    """Return `[cluster, effect]` for each item: its effects when that cluster is deleted.

    The effects are Δ, the standardized difference, crossing, and then the Δ of each cut from the
    lowest up. NaN stands for no finite value. `values[category]` are the scores of all the items.
    """
    plans = [_Plan(answers, len(values)) for answers in items]
    effects = _effects(_Deletions([plan.parts for plan in plans]), values)
    ends = np.cumsum([plan.parts.deletion[-1] + 1 for plan in plans])
    return [
        plan.by_cluster(own) for plan, own in zip(plans, np.split(effects, ends[:-1]), strict=True)
    ]


class _Plan:
    """One item's deletions: each heavy cluster, one examinee of each cell, and last nobody."""

    def __init__(self, answers: ClusteredAnswers, n_categories: int) -> None:
        self._answers, width = answers, 2 * n_categories
        totals = np.bincount(answers.cell, answers.weight, len(answers.scores) * width)
        whole = totals.reshape(-1, 2, n_categories)
        is_used = whole.any((1, 2))

        self._is_heavy = (answers.shares > _LIGHT_SHARE) | (len(answers.cell) < _FEWEST_FOR_LIGHT)
        sizes = np.diff(answers.starts)
        members = np.flatnonzero(np.repeat(self._is_heavy, sizes))
        cluster = np.repeat(np.arange(self._is_heavy.sum()), sizes[self._is_heavy])
        stratum, place = np.divmod(answers.cell[members], width)
        pairs, part = numbered(cluster * len(whole) + stratum, len(sizes) * len(whole))
        of_heavy = np.bincount(part * width + place, answers.weight[members], len(pairs) * width)

        self._cells = np.flatnonzero(totals if len(members) < len(answers.cell) else [])
        self._mean_weight = totals[self._cells] / np.bincount(answers.cell)[self._cells]
        of_cells = np.zeros((len(self._cells) + 1, width))
        of_cells[np.arange(len(self._cells)), self._cells % width] = self._mean_weight
        stratum = np.concatenate([pairs % len(whole), self._cells // width, [is_used.argmax()]])
        self.parts = _Parts(
            np.append(pairs // len(whole), self._is_heavy.sum() + np.arange(len(of_cells))),
            (is_used.cumsum() - 1)[stratum],
            np.append(of_heavy.astype(float), of_cells).reshape(-1, 2, n_categories),
            whole[is_used].astype(float),
            answers.scores[is_used],
        )

    def by_cluster(self, effects: Floats) -> Floats:
        """Turn the `effects[deletion, effect]` into those without each cluster."""
        starts, shares, weight, cell, scores = self._answers
        of_heavy, of_cells, intact = np.split(effects, [self._is_heavy.sum(), -1])
        if not len(of_cells):
            return of_heavy
        by_cell = np.zeros((len(scores) * self.parts.whole[0].size, effects.shape[1]))
        by_cell[self._cells] = (of_cells - intact) / self._mean_weight[:, None]
        change = (
            scipy.sparse.csr_array((weight, cell, starts), (len(shares), len(by_cell))) @ by_cell
        )
        # The rest of a group weighs more once a cluster is deleted, which a sum overlooks.
        replicates = intact + change / (1 - np.minimum(shares, _LIGHT_SHARE))[:, None]
        replicates[self._is_heavy] = of_heavy
        return np.asarray(replicates)


class _Deletions:
    """The tables of some items, and what is left of a stratum when each of its parts is deleted.

    Strata and deletions are numbered through all the items.
    """

    def __init__(self, items: Sequence[_Parts]) -> None:
        n_strata = np.array([len(parts.whole) for parts in items])
        n_deletions = np.array([parts.deletion[-1] + 1 for parts in items])
        n_parts = [len(parts.stratum) for parts in items]
        deletion, stratum, counts, self.whole, scores = map(
            np.concatenate, zip(*items, strict=True)
        )
        self.first_deletions = n_deletions.cumsum() - n_deletions  # [item]
        self.deletion = deletion + np.repeat(self.first_deletions, n_parts)
        self.stratum = stratum + np.repeat(n_strata.cumsum() - n_strata, n_parts)
        self.item_of_stratum, self.item_of_deletion = (
            np.repeat(np.arange(len(items)), sizes) for sizes in (n_strata, n_deletions)
        )
        self.scores = scores - scores.mean()  # so that few digits cancel in a sum of squares
        self.left = _taken(self.whole, self.stratum)  # [part, group, category]
        self.left -= counts
        self.whole[self.whole < _ROUNDING_ERROR] = 0
        self.left[self.left < _ROUNDING_ERROR] = 0

    def whole_sums(self, terms: Floats) -> Floats:
        """`[deletion, ...]`: the sum of its item's `terms[stratum, ...]`."""
        return _taken(_add_up(terms, self.item_of_stratum), self.item_of_deletion)

    def sums(self, term: Callable[[Floats], Floats]) -> Floats:
        """`[deletion, ...]`: the sum of a function of a stratum's counts, after the deletion."""
        return self.sums_of(term(self.whole), term(self.left))

    def sums_of(self, whole: Floats, left: Floats) -> Floats:
        """The same, from the terms `whole[stratum, ...]` and `left[part, ...]`."""

        def corrected(whole: Floats, left: Floats) -> Floats:
            change = _add_up(left - _taken(whole, self.stratum), self.deletion)
            return np.asarray(self.whole_sums(whole) + change)

        # A sum of zeros must be exactly 0, which a subtraction does not promise.
        nonzero_terms = corrected((whole != 0).astype(float), (left != 0).astype(float))
        return np.where(nonzero_terms > 0, corrected(whole, left), 0.0)


def _effects(deletions: _Deletions, values: Floats) -> Floats:
    """Return `[deletion, effect]`."""
    odds, step_odds = map(finite_or_nan, _odds_ratios(deletions))
    weighted_difference, weight = deletions.sums(lambda counts: _difference_terms(counts, values)).T
    is_dichotomous = len(values) == 2
    crossing = (
        _crossing_delta(deletions, odds) if is_dichotomous else _crossing_smd(deletions, values)
    )
    delta, step_deltas = -DELTA_SCALE * np.log(odds), -DELTA_SCALE * np.log(step_odds[:, ::-1])
    return np.column_stack([delta, ratio(weighted_difference, weight), crossing, step_deltas])


def _odds_ratios(deletions: _Deletions) -> tuple[Floats, Floats]:
    """Return Liu and Agresti's α as `[deletion]`, and that of each cut as `[deletion, cut]`.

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


def _crossing_smd(deletions: _Deletions, values: Floats) -> Floats:
    """`[deletion]`: the crossing effect of a polytomous item."""

    def terms(counts: Floats, scores: Floats) -> Floats:
        sizes = counts.sum(-1)
        overlap = ratio(sizes.prod(-1), sizes.sum(-1), 0.0)
        return _trend_terms(deviations(counts, values)[0], overlap, scores)

    whole = terms(deletions.whole, deletions.scores)
    sums = deletions.sums_of(whole, terms(deletions.left, deletions.scores[deletions.stratum]))
    _, variance = mean_and_variance(deletions.sums(lambda counts: counts.sum(1)), values)
    return ratio(_trend_effect(sums, deletions.whole_sums(whole)), np.sqrt(variance))


def _crossing_delta(deletions: _Deletions, odds: Floats) -> Floats:
    """`[deletion]`: the crossing effect of a dichotomous item, given each replicate's odds ratio.

    Every stratum's term depends on that ratio, so the whole sum differs between replicates too.
    """
    is_undefined, odds, scores = np.isnan(odds), np.nan_to_num(odds, nan=1), deletions.scores

    def terms(tables: Fourfold, scores: Floats, odds: Floats) -> Floats:
        expected, variance = fitted_cell(tables.n_ref, tables.n_focal, tables.right, odds)
        return _trend_terms(tables.a - expected, variance, scores)

    tables, item = Fourfold(deletions.whole), deletions.item_of_stratum
    whole = _interpolated(
        lambda at: _add_up(terms(tables, scores, np.exp(at[:, item])).swapaxes(0, 1), item),
        np.log(odds),
        deletions,
    )
    # A stratum without information gains none by a deletion, so its parts are left out.
    used = np.flatnonzero(tables.informative[deletions.stratum])
    stratum, deletion = deletions.stratum[used], deletions.deletion[used]
    before = terms(Fourfold(_taken(deletions.whole, stratum)), scores[stratum], odds[deletion])
    after = terms(Fourfold(_taken(deletions.left, used)), scores[stratum], odds[deletion])
    sums = whole + _add_up(after - before, deletion, len(odds))
    return np.where(is_undefined, np.nan, -DELTA_SCALE * _trend_effect(sums, whole))


def _interpolated(
    sums_at: Callable[[Floats], Floats], log_odds: Floats, deletions: _Deletions
) -> Floats:
    """Return `[deletion, sum]` at `log_odds[deletion]`, from a few Chebyshev points for each item.

    `sums_at` turns log odds `[point, item]` into `[item, point, sum]`. A fitted cell is singular
    only at negative odds ratios, whose logarithms lie π off the real axis. Over a range of ±h, each
    further point therefore divides the error by exp(asinh(π/h)), and about ten are enough.
    """
    low, high = (
        end.reduceat(log_odds, deletions.first_deletions) for end in (np.minimum, np.maximum)
    )
    middle, half_range = (low + high) / 2, np.maximum((high - low) / 2, _ROUNDING_ERROR)
    degree = int(np.ceil(_LOG_PRECISION / np.arcsinh(np.pi / half_range.max())))
    chebyshev, item = np.polynomial.chebyshev, deletions.item_of_deletion
    points = chebyshev.chebpts1(degree + 1)  # between −1 and 1
    series = np.linalg.inv(chebyshev.chebvander(points, degree)) @ sums_at(
        middle + np.outer(points, half_range)
    )
    powers = chebyshev.chebvander((log_odds - middle[item]) / half_range[item], degree)
    by_item = np.split(powers, deletions.first_deletions[1:])
    return np.concatenate(list(map(np.matmul, by_item, series)))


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
