"""The Mantel–Haenszel test and common odds ratio (Holland and Thayer 1986).

    χ² = max(|Σ(A−E)| − ½, 0)² / ΣV on 1 df
    α  = Σ(AD/T) / Σ(BC/T)
    Δ  = −2.35 ln α, negative against the focal group
    SE = 2.35 √(Σ[(AD + αBC)(A + D + α(B+C)) / T²] / (2(ΣAD/T)²))

The margins of each stratum are taken as fixed. The notation is that of `fourfold`.
"""

from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Texts
from difscreen.stats.common import DELTA_SCALE, Z_975, chi2_p, notes, ratio
from difscreen.stats.fourfold import Fourfold

CONTINUITY_CORRECTION = 0.5  # half the distance between two values of ΣA


class MantelHaenszel(NamedTuple):
    """Δ with its SE and 95% interval, the common odds ratio, and the test on 1 df."""

    mh_delta: Floats
    mh_delta_se: Floats
    mh_delta_low: Floats
    mh_delta_high: Floats
    mh_alpha: Floats
    mh_chi2: Floats
    mh_p: Floats
    note: Texts


def mantel_haenszel(counts: Floats) -> MantelHaenszel:
    """Test a dichotomous item for uniform DIF, and estimate its size."""
    t = Fourfold(counts)
    corrected = np.maximum(np.abs(t.deviation.sum(-1)) - CONTINUITY_CORRECTION, 0)
    chi2 = ratio(corrected**2, t.variance.sum(-1))
    alpha = finite_or_nan(t.odds_ratio)[..., None]
    terms = (t.a * t.d + alpha * t.b * t.c) * (t.a + t.d + alpha * (t.b + t.c)) / t.total**2
    log_variance = ratio(terms.sum(-1), 2 * (t.a * t.d / t.total).sum(-1) ** 2)
    return on_delta_scale(chi2, t.odds_ratio, log_variance)


def finite_or_nan(odds: Floats) -> Floats:
    """The odds ratios, with NaN for those whose logarithm is not finite."""
    return np.where((odds > 0) & np.isfinite(odds), odds, np.nan)


def as_delta(odds: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(0.0 - DELTA_SCALE * np.log(odds))  # a bare minus gives −0.0 for α = 1


def on_delta_scale(chi2: Floats, odds: Floats, log_variance: Floats) -> MantelHaenszel:
    """Turn a common odds ratio and the variance of its logarithm into Δ and its 95% interval."""
    delta, se = as_delta(odds), DELTA_SCALE * np.sqrt(np.maximum(log_variance, 0))
    note = notes((np.isinf(delta), "the odds ratio is 0 or infinite, so delta has no interval"))
    low, high = delta - Z_975 * se, delta + Z_975 * se
    return MantelHaenszel(delta, se, low, high, odds, chi2, chi2_p(chi2), note)
