"""Angoff's delta plot, with the threshold of Magis and Facon (2012).

    δ = 13 + 4Φ⁻¹(1 − p) in each group, with p held within .001 and .999

The major axis δF = a + b·δR is fitted to the anchor. An item's distance from it is
(b·δR + a − δF) / √(b² + 1), negative against the focal group, and the threshold is z(1 − α/2)
times the SD of the anchor's distances. No examinees are matched.
"""

from typing import NamedTuple

import numpy as np
import scipy

from difscreen.arrays import Floats, Mask

_FEWEST_ITEMS = 3


class DeltaPlot(NamedTuple):
    plot_distance: Floats
    plot_threshold: Floats
    plot_delta_ref: Floats
    plot_delta_focal: Floats


def delta_plot(right: Floats, anchor: Mask, alpha: float) -> DeltaPlot | str:
    """`right[item, group]` is the proportion right. Text says why there is no plot."""
    reference, focal = (13 + 4 * scipy.special.ndtri(1 - np.clip(right, 0.001, 0.999))).T
    fitted = anchor & ~np.isnan(reference + focal)
    if fitted.sum() < _FEWEST_ITEMS:
        return f"needs {_FEWEST_ITEMS} dichotomous items in the anchor"
    (var_ref, covariance), (_, var_focal) = np.cov(reference[fitted], focal[fitted])
    if covariance <= 1e-12:
        return "the two groups' item difficulties do not rise together"
    slope = (var_focal - var_ref + np.hypot(var_focal - var_ref, 2 * covariance)) / (2 * covariance)
    intercept = focal[fitted].mean() - slope * reference[fitted].mean()
    distance = (slope * reference + intercept - focal) / np.hypot(slope, 1)
    threshold = scipy.special.ndtri(1 - alpha / 2) * distance[fitted].std(ddof=1)
    return DeltaPlot(distance, np.full(len(distance), threshold), reference, focal)
