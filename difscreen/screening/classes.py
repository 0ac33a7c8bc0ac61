"""The ETS classes (Zieky 1993; Zwick 2012), always at the 5% level and unadjusted."""

import numpy as np

from difscreen.arrays import Floats, Mask, Texts
from difscreen.stats.common import DELTA_SCALE, notes, ratio
from difscreen.stats.hypergeometric import tables_probability
from difscreen.stats.jackknife import t_quantile
from difscreen.stats.mantel_haenszel import MantelHaenszel

_LEVEL = 0.05
_Z_95 = 1.6448536269514722


def dichotomous_class(mh: MantelHaenszel, counts: Floats, df: Floats | None = None) -> Texts:
    """A: not significant, or |Δ| < 1. C: |Δ| ≥ 1.5 and significantly above 1. B: the rest."""
    size = np.abs(mh.mh_delta)
    negligible = (mh.mh_p >= _LEVEL) | (size < 1)
    critical = _Z_95 if df is None else t_quantile(1 - _LEVEL, df)
    large = (size >= 1.5) & (ratio(size - 1, mh.mh_delta_se) > critical)
    # An infinite Δ has no SE. Its tables are the most extreme that their margins allow, so their
    # probability at |Δ| = 1 is the exact one-sided p.
    for item in np.flatnonzero(np.isinf(size) & ~negligible):
        log_odds = -np.sign(mh.mh_delta[item]) / DELTA_SCALE
        large[item] = tables_probability(counts[item], log_odds) < _LEVEL
    return notes((np.isnan(mh.mh_p), ""), (negligible, "A"), (large, "C"), (~large, "B"))


def polytomous_class(p: Floats, effect_size: Floats) -> Texts:
    size = np.abs(effect_size)
    negligible, large = (p >= _LEVEL) | (size <= 0.17), size > 0.25
    return notes((np.isnan(p + size), ""), (negligible, "AA"), (large, "CC"), (~large, "BB"))


def favoured(effect: Floats) -> Texts:
    """Whom an effect favours that is negative against the focal group."""
    return notes((effect < 0, "reference"), (effect > 0, "focal"))


def at_least(classes: Texts, letter: str) -> Mask:
    """BB and CC count as B and C."""
    return np.array([one >= letter for one in classes], bool)
