"""The unsigned Mantel–Haenszel statistic (Kwak, Davison and Davenport 1997).

    S = Σ|A−E|        UMH = max(S − ½, 0)² / ΣV

The paper refers UMH to chi-square on 1 df. That is wrong, because S grows with the number of
strata; it is given as `umh_p_nominal` only. `umh_p` is P(S ≥ observed) with each A hypergeometric:
by enumeration where S has few values, and otherwise from a shifted gamma distribution with the
exact mean, variance and third moment of S.
"""

from typing import NamedTuple

import numpy as np
import scipy

from difscreen.arrays import Floats
from difscreen.stats.common import chi2_p, ratio
from difscreen.stats.fourfold import Fourfold
from difscreen.stats.hypergeometric import Margins, distribution, each_item
from difscreen.stats.mantel_haenszel import CONTINUITY_CORRECTION

# The enumeration gives up past this many sums, which bounds its time. With so many values, S is
# smooth enough for the gamma distribution.
_MOST_OUTCOMES = 20_000
_TIE = 1e-9  # sums this close differ only by rounding
# Below this skewness the gamma's shape is huge, and its limit, the normal distribution, is used.
_LEAST_SKEWNESS = 1e-4


class Unsigned(NamedTuple):
    """The statistic, its sound p, and the paper's p, which is too small."""

    umh_stat: Floats
    umh_p: Floats
    umh_p_nominal: Floats


def unsigned_mantel_haenszel(counts: Floats) -> Unsigned:
    """Test a dichotomous item for differences of either sign. The counts must be whole numbers."""
    t = Fourfold(counts)
    corrected = np.maximum(np.abs(t.deviation).sum(-1) - CONTINUITY_CORRECTION, 0)
    statistic = ratio(corrected**2, t.variance.sum(-1))
    p = np.full(statistic.shape, np.nan)
    for index, strata in each_item(t):
        p[index] = _upper_tail(strata)
    return Unsigned(statistic, p, chi2_p(statistic))


def _upper_tail(strata: Margins) -> float:
    """P(S ≥ observed) for one item."""
    expected = strata.n_ref * strata.right / (strata.n_ref + strata.n_focal)
    observed = float(np.abs(strata.a - expected).sum())
    window = distribution(strata)
    distance = np.abs(window.values - expected[:, None])  # [stratum, position]: |A−E|
    enumerated = _enumerate(distance, window.probability)
    if enumerated is not None:
        sums, probability = enumerated
        return min(1.0, float(probability[sums >= observed - _TIE * len(expected)].sum()))
    return _gamma_tail(distance, window.probability, observed)


def _enumerate(distance: Floats, probability: Floats) -> tuple[Floats, Floats] | None:
    """Every value of S with its probability, or None if there are too many."""
    possible = probability > 0
    sums, weights = np.zeros(1), np.ones(1)
    # The widest strata come first, so that a hopeless enumeration ends at once.
    for stratum in np.argsort(-possible.sum(1), kind="stable"):
        used = possible[stratum]
        if sums.size * used.sum() > _MOST_OUTCOMES:
            return None
        outcomes = np.add.outer(distance[stratum, used], sums).ravel()
        # Equal sums are merged, and their probabilities added.
        order = np.argsort(outcomes)
        starts = np.flatnonzero(np.diff(outcomes[order], prepend=-1.0) > _TIE)
        joint = np.multiply.outer(probability[stratum, used], weights).ravel()
        sums, weights = outcomes[order[starts]], np.add.reduceat(joint[order], starts)
    return sums, weights


def _gamma_tail(distance: Floats, probability: Floats, observed: float) -> float:
    """P(S ≥ observed) by the gamma distribution that has the first three moments of S.

    The strata are independent, so their means, variances and third central moments add up.
    """
    means = (distance * probability).sum(1)
    centred = distance - means[:, None]
    squares = probability * centred * centred
    variance, third = squares.sum(), (squares * centred).sum()
    z = (observed - means.sum()) / np.sqrt(variance)
    skewness = third / variance**1.5
    if skewness < _LEAST_SKEWNESS:
        return float(scipy.special.ndtr(-z))
    shape = 4 / skewness**2
    return float(scipy.special.gammaincc(shape, max(shape + z * np.sqrt(shape), 0.0)))
