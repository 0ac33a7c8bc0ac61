"""How far imperfect matching could move Δ, judged without a model.

Within a stratum, the groups still differ in ability by about (1 − reliability) × their gap. If they
differ in spread, they also differ at both ends of the scale, where hard and easy items are decided.
"""

from collections.abc import Iterator

import numpy as np

from difscreen.arrays import Floats
from difscreen.matching.counting import Axis, count
from difscreen.matching.matcher import Matcher
from difscreen.screening.matched import MatchedGroups
from difscreen.screening.result import Comparison
from difscreen.stats.common import ratio
from difscreen.stats.standardization import mean_and_variance

# The bias in Δ of an exam's worst item, for each SD of ability that is left within a stratum.
_DELTA_PER_SD = 3.0
# A hard or an easy item is decided this many SDs from the mean, where a ratio r of the groups' SDs
# puts them about that many times ln r apart.
_REACH_OF_SPREAD = 1.5
# A smaller bias changes hardly any verdict: it is a sixth of class B's size, or lost in the SE.
_HARMLESS_BIAS = 0.17
_HARMLESS_SHARE_OF_SE = 1 / 3
# An adaptive test gives each examinee items of even chance, which then seem not to correlate.
_LEAST_ITEM_CORRELATION = 0.05
# The model's errors, for each unit of possible bias. One comes from estimating the item's curve,
# and is a share of the SE. The other comes from an inexact model, and stays in any sample. With
# these, a fair item's corrected Δ over its SE has an SD of 1 or less in simulations.
_ERROR_OF_ESTIMATES = 0.5
_ERROR_OF_MODEL = 0.1


def possible_bias(pair: MatchedGroups, comparison: Comparison) -> float:
    """Return about the largest bias that any item's Δ may have in this comparison."""
    unlikeness = max(map(_unlikeness, _score_counts(pair, comparison)))
    return _DELTA_PER_SD * _unreliability(pair) * unlikeness if unlikeness else 0.0


def is_worth_correcting(bias: float, comparison: Comparison) -> bool:
    """Whether a bias of this size could change verdicts."""
    se = comparison.columns["mh_delta_se"]
    known = se[~np.isnan(se)]
    return bool(known.size and bias > max(_HARMLESS_BIAS, _HARMLESS_SHARE_OF_SE * np.median(known)))


def with_model_error(se: Floats, bias: float) -> Floats:
    """Widen an effect's SE to that of the effect less its expected value."""
    return np.asarray(np.hypot(se, bias * np.hypot(_ERROR_OF_ESTIMATES * se, _ERROR_OF_MODEL)))


def _score_counts(pair: MatchedGroups, comparison: Comparison) -> Iterator[tuple[Floats, Floats]]:
    """Give the anchor's scores as `counts[layer, side, stratum]`, with each stratum's score.

    The sides are the pair's, and then those of each significant split of a measurement.
    """
    yield _counted(pair.matcher, pair)
    if (bands := pair.grouping.bands) is None:
        return
    columns = comparison.columns
    if starts := set(columns["split_at"][columns["split_p"] < pair.options.alpha]):
        counts, scores = _counted(pair.by_band, pair)
        for start in starts:
            is_above = bands.starts >= start
            yield np.stack([counts[:, side].sum(1) for side in (~is_above, is_above)], 1), scores


def _counted(matcher: Matcher, pair: MatchedGroups) -> tuple[Floats, Floats]:
    sample, (stratum, scores) = matcher.sample, matcher.strata_on(pair.anchor)
    layers = [] if sample.layer is None else [Axis(sample.layer, sample.exam.layers.size)]
    counts = count(*layers, sample.group_axis, Axis(stratum, len(scores)), weights=sample.weights)
    return counts.reshape(-1, sample.n_groups, len(scores)), scores


def _unlikeness(counts_and_scores: tuple[Floats, Floats]) -> float:
    """Return how many SDs apart two sides are within the layers, in level and in spread.

    Each difference counts only as far as it exceeds its standard error.
    """
    counts, scores = counts_and_scores
    sizes = counts.sum(-1)  # [layer, side]
    mean, variance = mean_and_variance(counts, scores)
    overlap = ratio(sizes.prod(1), sizes.sum(1), 0.0) * (sizes > 1).all(1)
    pooled_variance = overlap @ np.nan_to_num(variance)  # [side], times the sum of the overlaps
    if not pooled_variance.all():
        return 0.0
    difference = overlap @ np.nan_to_num(mean[:, 1] - mean[:, 0])
    gap = abs(difference) / np.sqrt(pooled_variance.mean() * overlap.sum())
    log_sd_ratio = abs(np.log(pooled_variance[1] / pooled_variance[0])) / 2
    gap_se = 1 / np.sqrt(overlap.sum())  # that of the log ratio is √2 times smaller
    spread = _REACH_OF_SPREAD * max(log_sd_ratio - gap_se / np.sqrt(2), 0)
    return float(max(gap - gap_se, 0) + spread)


def _unreliability(pair: MatchedGroups) -> float:
    """Return 1 − reliability of the anchor's score, by the Spearman–Brown formula.

    If L items correlate ρ with each other, each has r² = (1 + (L − 1)ρ)/L with their sum. That
    gives ρ from the tables, even where nobody answered all items.
    """
    squares = np.full(pair.exam.n_items, np.nan)
    answers = np.zeros(pair.exam.n_items)
    for tables in pair.tables():
        counts = tables.counts[:, :, 0] + tables.counts[:, :, 1]  # [item, stratum, category]
        item_mean, item_variance = mean_and_variance(counts.sum(1), tables.values)
        _, score_variance = mean_and_variance(counts.sum(2), tables.scores)
        answers[tables.items] = counts.sum((1, 2))
        centred = tables.values - item_mean[:, None]
        products = np.einsum("isc,is,ic->i", counts, tables.scores, centred)
        covariance = ratio(products, answers[tables.items])
        squares[tables.items] = ratio(covariance**2, item_variance * score_variance)
    varies = pair.anchor & ~np.isnan(squares)
    sample = pair.sample
    length = answers[varies].sum() / (
        len(sample.group) if sample.weights is None else sample.weights.sum()
    )
    if length <= 1:
        return 1.0
    correlation = (length * squares[varies].mean() - 1) / (length - 1)
    correlation = np.clip(correlation, _LEAST_ITEM_CORRELATION, 1)
    return float((1 - correlation) / (1 + (length - 1) * correlation))
