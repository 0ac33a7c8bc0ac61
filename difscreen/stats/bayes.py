"""Empirical Bayes estimates of Δ (Zwick, Thayer and Lewis 1999).

The true Δ of the items are taken as normal with mean μ = mean(Δ) and variance
τ² = max(var(Δ) − mean(SE²), 0). With W = τ²/(τ² + SE²), an item's posterior is normal with mean
WΔ + (1−W)μ and variance W·SE².
"""

from typing import NamedTuple

import numpy as np
import scipy

from difscreen.arrays import Floats, Texts
from difscreen.stats.common import notes, ratio

_FEWEST_ITEMS = 3


class EmpiricalBayes(NamedTuple):
    eb_delta: Floats
    eb_delta_sd: Floats
    eb_prob_b: Floats
    eb_prob_c: Floats
    eb_tau2: Floats
    note: Texts


def empirical_bayes(delta: Floats, se: Floats) -> EmpiricalBayes:
    """The last axis holds the items of one test."""
    usable = np.isfinite(delta) & np.isfinite(se)
    items = usable.sum(-1, keepdims=True)
    too_few = np.broadcast_to(items < _FEWEST_ITEMS, usable.shape)
    delta = np.where(usable & ~too_few, delta, np.nan)
    error = np.where(usable, se**2, np.nan)
    prior = ratio(np.nansum(delta, -1, keepdims=True), items)
    spread = ratio(np.nansum((delta - prior) ** 2, -1, keepdims=True), items - 1)
    tau2 = np.maximum(spread - ratio(np.nansum(error, -1, keepdims=True), items), 0)
    tau2 = np.where(too_few, np.nan, tau2)
    shrinkage = ratio(tau2, tau2 + error)
    mean = shrinkage * delta + (1 - shrinkage) * prior
    sd = np.sqrt(shrinkage * error)

    def beyond(size: float) -> Floats:
        tails = scipy.special.ndtr(ratio(mean - size, sd)) + scipy.special.ndtr(
            ratio(-size - mean, sd)
        )
        return np.where(sd == 0, np.abs(mean) >= size, tails)

    note = notes(
        (too_few, f"needs {_FEWEST_ITEMS} items with a finite delta"),
        (~usable, "needs a finite delta"),
        (tau2 == 0, "the deltas vary no more than chance, so all shrink to their mean"),
    )
    return EmpiricalBayes(mean, sd, beyond(1.0), beyond(1.5), tau2, note)
