"""What a reviewer needs to see behind the figures: curves, distractors, score distributions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from difscreen.arrays import MISSING, Floats, Integers, Mask
from difscreen.data.responses import Choices
from difscreen.irt.likelihood_ratio import Tested
from difscreen.matching.binning import equal_frequency_bins
from difscreen.matching.matchers import ScoreMatcher
from difscreen.matching.sample import Tables
from difscreen.screening.matched import Matched
from difscreen.stats.common import Z_975, ratio
from difscreen.stats.standardization import category_differences, mean_and_variance

_POINTS = (4, 10)  # the fewest and the most in a chart
_ENOUGH = 100  # of the smaller group at each


@dataclass(frozen=True)
class Curve:
    """An item's mean in the reference and focal group, in bands of the matching score."""

    scores: Floats
    means: Floats  # [band, group]: the proportion right, or the mean score of a polytomous item
    low: Floats  # the 95% interval of each mean
    high: Floats
    value_range: tuple[float, float]


@dataclass(frozen=True)
class ModelCurves:
    """Expected scores `[group, ability]` under the model of the likelihood-ratio test."""

    items: dict[int, Floats]  # each from the fit in which it is free
    test: Floats  # the anchor's items being equal in both groups
    focal_ability: tuple[float, float]  # the mean and SD; the reference's are 0 and 1


@dataclass(frozen=True)
class Distractors:
    options: list[str]
    right: list[bool]
    shares: Floats  # [group, option]
    differences: Floats  # standardized, focal minus reference


@dataclass(frozen=True)
class Distribution:
    scores: Floats
    frequencies: Floats  # [group, score]

    def gap_and_sd(self, sides: Sequence[Sequence[int]]) -> tuple[float, float]:
        """The focal mean less the reference's, in their pooled SD; and the SD of both together."""
        both = np.stack([self.frequencies[list(side)].sum(0) for side in sides])
        mean, variance = mean_and_variance(both, self.scores)
        gap = ratio(mean[1] - mean[0], np.sqrt(variance.mean()), 0.0)
        return float(gap), float(np.sqrt(mean_and_variance(both.sum(0), self.scores)[1]))

    def spread_ratio(self, sides: Sequence[Sequence[int]]) -> float:
        """The larger SD over the smaller."""
        both = np.stack([self.frequencies[list(side)].sum(0) for side in sides])
        variance = mean_and_variance(both, self.scores)[1]
        return float(np.sqrt(ratio(variance.max(), variance.min(), 1.0)))


def item_curve(tables: Tables, position: int) -> Curve:
    """Within a band both groups are weighted to the same scores, so that a difference in
    ability inside the band cannot pass for DIF. Scores that one group lacks are left out."""
    values = np.array([0.0, 1.0]) if tables.dichotomous else tables.values[position]
    counts, scores = tables.counts[position], tables.scores[position]
    order = np.argsort(scores, kind="stable")
    order = order[counts[order].any(-1).all(-1)]
    counts, scores = counts[order], scores[order]
    sizes = counts.sum(-1)
    overlap = sizes.prod(-1) / sizes.sum(-1)
    score_at = np.unique(scores, return_inverse=True)[1]
    bands = int(np.clip(sizes.sum(0).min() // _ENOUGH, *_POINTS))
    band = equal_frequency_bins(np.bincount(score_at, overlap) * 1.0, bands)[score_at]
    weight = (band == np.unique(band)[:, None]) * overlap
    weight /= weight.sum(1, keepdims=True)

    means = weight @ (counts @ values / sizes)
    effective = 1 / (weight**2 @ (1 / sizes))
    variance = np.maximum(weight @ (counts @ values**2 / sizes) - means**2, 0)
    # Wilson's interval, which does not vanish where everyone has the same score.
    middle, half, pull = values[[0, -1]].mean(), np.ptp(values) / 2, Z_975**2 / effective
    centre = (means + pull * middle) / (1 + pull)
    reach = np.sqrt(pull * variance + (pull * half) ** 2) / (1 + pull)
    ends = float(values[0]), float(values[-1])
    return Curve(
        weight @ scores,
        means,
        np.clip(centre - reach, ends[0], means),
        np.clip(centre + reach, means, ends[1]),
        ends,
    )


def model_curves(tested: Tested | str, scored: Mask) -> ModelCurves | None:
    if isinstance(tested, str):
        return None
    test = np.sum([curve for item, curve in tested.baseline.items() if scored[item]], axis=0)
    return ModelCurves(tested.expected, test, tested.focal_ability)


def distractors(
    matched: Matched, item: int, choices: Choices, examinees: Integers | slice
) -> Distractors:
    """The standardized difference of each option (Dorans, Schmitt and Bleistein 1992)."""
    sample = matched.matcher.sample
    strata = matched.matcher.strata(matched.anchor, item)
    chosen = choices.chosen[examinees][sample.examinees]
    options, right = list(choices.options), list(choices.right)
    counted = matched.exam.scores[item, sample.examinees] != MISSING
    if (counted & (chosen < 0)).any():  # --missing wrong
        chosen = np.where(chosen < 0, len(options), chosen)
        options.append("(omitted)")
        right.append(False)
    keys = sample.cells(strata.stratum, len(strata.scores)) * len(options) + chosen
    weights = None if sample.weights is None else sample.weights[counted]
    cells = matched.exam.n_layers * len(strata.scores) * 2 * len(options)
    counts = np.bincount(keys[counted], weights, cells).reshape(-1, 2, len(options)) * 1.0
    totals = counts.sum(0)
    shares = ratio(totals, totals.sum(-1, keepdims=True))
    return Distractors(options, right, shares, category_differences(counts))


def score_distribution(totals: ScoreMatcher, scored: Mask) -> Distribution:
    sample, (total, scores) = totals.sample, totals.on(scored)
    keys = sample.group.astype(np.intp) * len(scores) + total
    frequencies = np.bincount(keys, sample.weights, len(sample.groups) * len(scores))
    return Distribution(scores, frequencies.reshape(-1, len(scores)) * 1.0)
