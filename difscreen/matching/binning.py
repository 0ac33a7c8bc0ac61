"""Ways to cut a criterion into strata."""

from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Integers
from difscreen.stats.common import ratio


class Strata(NamedTuple):
    stratum: Integers  # of each examinee
    scores: Floats  # the criterion's value in each stratum


def equal_frequency_bins(frequencies: Floats, bins: int) -> Integers:
    """The bin of each ascending value on the last axis: the one in which its middle rank falls."""
    middle = frequencies.cumsum(-1) - frequencies / 2
    position = ratio(bins * middle, frequencies.sum(-1, keepdims=True), 0.0)
    return np.minimum(position.astype(np.intp), bins - 1)


def by_value(criterion: Floats, bins: int | None) -> Strata:
    """A stratum per value, or at most `bins` of equal frequency with ties kept together."""
    values, stratum, frequencies = np.unique(criterion, return_inverse=True, return_counts=True)
    if bins is None or len(values) <= bins:
        return Strata(stratum, values)
    merged = equal_frequency_bins(frequencies * 1.0, bins)
    means = ratio(np.bincount(merged, frequencies * values), np.bincount(merged, frequencies), 0.0)
    return Strata(merged[stratum], means)


def by_weighted_score(weighted: Floats, plain: Integers, highest: int, binning: str) -> Strata:
    """Lu, Guo and Dorans's (2021) bins: one for each plain score from 0 to `highest`."""
    possible = np.arange(highest + 1)
    if binning == "naive":
        centres = weighted.min() + np.ptp(weighted) * (possible + 0.5) / (highest + 1)
    elif binning == "linear":
        width = ratio(weighted.std(), plain.std(), 0.0)
        centres = weighted.mean() + width * (possible - plain.mean())
    else:
        at_or_below = np.bincount(plain, minlength=highest + 1).cumsum()
        centres = np.sort(weighted)[np.maximum(at_or_below - 1, 0)]
    boundaries = (centres[:-1] + centres[1:]) / 2
    # A score on a boundary belongs to the lower bin, however the sums were rounded.
    return Strata(np.searchsorted(boundaries + 1e-9, weighted), centres)
