"""The ETS classes (Zieky 1993; Zwick 2012), always at the 5% level and unadjusted."""

import numpy as np

from difscreen.arrays import Floats, Mask, Texts
from difscreen.stats.common import DELTA_SCALE, notes, ratio
from difscreen.stats.hypergeometric import tables_probability
from difscreen.stats.mantel_haenszel import MantelHaenszel

# All of these are part of the published rules, which is why --alpha does not move them.
CLASS_LEVEL = 0.05
MODERATE_DELTA, LARGE_DELTA = 1.0, 1.5
MODERATE_SMD, LARGE_SMD = 0.17, 0.25  # for polytomous items, in the item's SDs, as in NAEP


def dichotomous_class(mh: MantelHaenszel, counts: Floats, critical: Floats | float) -> Texts:
    """A: not significant, or |Δ| < 1. C: |Δ| ≥ 1.5 and significantly above 1. B: the rest.

    `counts` is `[item, stratum, group, category]`. `critical` is the one-sided 5% point of Δ over
    its SE. An item that could not be tested gets "".
    """
    size = np.abs(mh.mh_delta)
    negligible = (mh.mh_p >= CLASS_LEVEL) | (size < MODERATE_DELTA)
    large = (size >= LARGE_DELTA) & (ratio(size - MODERATE_DELTA, mh.mh_delta_se) > critical)
    # An infinite Δ has no SE. Its tables are the most extreme that their margins allow, so their
    # probability at |Δ| = 1 is the exact one-sided p.
    for item in np.flatnonzero(np.isinf(size) & ~negligible):
        log_odds = -np.sign(mh.mh_delta[item]) * MODERATE_DELTA / DELTA_SCALE
        large[item] = tables_probability(counts[item], log_odds) < CLASS_LEVEL
    return notes((np.isnan(mh.mh_p), ""), (negligible, "A"), (large, "C"), (~large, "B"))


def polytomous_class(p: Floats, effect_size: Floats) -> Texts:
    """AA: not significant, or a small standardized mean difference. CC: a large one. Else BB."""
    size = np.abs(effect_size)
    negligible = (p >= CLASS_LEVEL) | (size <= MODERATE_SMD)
    large = size > LARGE_SMD
    return notes((np.isnan(p + size), ""), (negligible, "AA"), (large, "CC"), (~large, "BB"))


def has_moderate_size(delta: Floats, effect_size: Floats) -> Mask:
    """Which items are large enough for class B or BB. Only polytomous ones have an effect size."""
    is_dichotomous = np.isnan(effect_size)
    return np.where(
        is_dichotomous, np.abs(delta) >= MODERATE_DELTA, np.abs(effect_size) > MODERATE_SMD
    )


def favoured(effect: Floats) -> Texts:
    """Whom each effect favours. A negative effect is against the focal group."""
    return notes((effect < 0, "reference"), (effect > 0, "focal"))


def at_least(classes: Texts, letter: str) -> Mask:
    """Which items are of this class or a graver one. BB and CC count as B and C."""
    return np.array([ets_class >= letter for ets_class in classes], bool)
