"""The exact conditional test of ΣA (Birch 1964), two-sided.

p is the probability, given every stratum's margins, of all values of ΣA that are no likelier
than the observed one. The strata's hypergeometric distributions are convolved by FFT. Rounding
hides probabilities below 1e-16 of the peak, so a far tail is computed under the odds ratio that
centres the distribution on it, and then scaled back.
"""

from typing import NamedTuple

import numpy as np
import scipy

from difscreen.arrays import Floats
from difscreen.stats.fourfold import Fourfold
from difscreen.stats.hypergeometric import REACH, Margins, distribution, each_item

_TIE = 1e-7  # outcomes this close in log probability count as equally likely
_TRUSTED = 1e-6  # share of the peak down to which the FFT keeps enough digits to judge a tie
_UNDERFLOW = -760.0  # a log probability; the smallest float is about e⁻⁷⁴⁵
_TINY = 1e-300  # stands in for a probability that rounding in the FFT made 0 or negative
# The least and the greatest ΣA are its mean only under an odds ratio of 0 or infinity, so the
# target of a centring is kept this far inside them.
_INSIDE_THE_ENDS = 0.25
_CENTRED_WITHIN = 0.1  # SDs; the target only has to lie among the trusted values
_MOST_CENTRING_STEPS = 100  # each of at most 1 in log odds, so enough for any table of counts


class Exact(NamedTuple):
    """The two-sided p; NaN for an item without an informative stratum."""

    exact_p: Floats


class _SumDistribution(NamedTuple):
    """The null distribution of ΣA over a window of its values."""

    values: Floats  # consecutive, ascending
    log_null: Floats  # the log probability of each under an odds ratio of 1
    trusted: Floats  # the values whose probability is accurate


def exact_test(counts: Floats) -> Exact:
    """Test a dichotomous item for uniform DIF. The counts must be whole numbers."""
    p = np.full(counts.shape[:-3], np.nan)
    for index, strata in each_item(Fourfold(counts)):
        p[index] = min(1.0, _two_sided(strata))
    return Exact(p)


def _two_sided(strata: Margins) -> float:
    """One item's p: the sum of the null probabilities that are no higher than the observed one."""
    observed = strata.a.sum()
    mean = strata.fitted(0.0)[0].sum()
    if observed < mean:
        # With right and wrong swapped, the observed value lies in the upper tail.
        wrong = strata.n_ref + strata.n_focal - strata.right
        strata = Margins(strata.n_ref - strata.a, strata.n_ref, strata.n_focal, wrong)
        observed, mean = strata.a.sum(), strata.n_ref.sum() - mean

    central = _convolve(strata, 0.0)
    if observed in central.trusted:
        level = central.log_null[central.values == observed][0] + _TIE
        return float(np.exp(central.log_null[central.log_null <= level]).sum())

    # The observed value is so far out that each tail needs a distribution centred on it.
    upper = _convolve(strata, _centring_log_odds(strata, observed))
    level = upper.log_null[upper.values == observed][0] + _TIE
    if level < _UNDERFLOW:
        return 0.0
    tail = np.exp(scipy.special.logsumexp(upper.log_null[upper.values >= observed]))
    return float(tail) + _lower_tail(strata, level, mean, guess=2 * mean - observed)


def _lower_tail(strata: Margins, level: float, mean: float, guess: float) -> float:
    """The probability of the values below the mean whose log probability is at most `level`.

    Only a window of values is accurate at a time. So the end of the tail is sought by bisection,
    beginning with a window around `guess`.
    """
    low, high = strata.lowest.sum(), np.floor(mean)
    while low <= high:
        centre = np.clip(np.round(guess), low, high)
        window = _convolve(strata, _centring_log_odds(strata, centre))
        judged = np.isin(window.values, window.trusted) & (window.values <= mean)
        rare = window.values[judged & (window.log_null <= level)]
        if rare.size == 0:  # the tail ends below this window
            high = min(centre, window.trusted[0]) - 1
        elif rare[-1] == window.trusted[-1] and centre < high:  # it may end above it
            low = max(centre + 1, min(rare[-1], high))
        else:
            return float(np.exp(window.log_null[window.values <= rare[-1]]).sum())
        guess = (low + high) / 2
    return 0.0


def _centring_log_odds(strata: Margins, target: float) -> float:
    """A log odds ratio under which ΣA has about this mean, by Newton's method."""
    target = np.clip(
        target, strata.lowest.sum() + _INSIDE_THE_ENDS, strata.highest.sum() - _INSIDE_THE_ENDS
    )
    log_odds = 0.0
    for _ in range(_MOST_CENTRING_STEPS):
        means, variances = strata.fitted(log_odds)
        mean, variance = means.sum(), variances.sum()
        if abs(target - mean) < _CENTRED_WITHIN * np.sqrt(variance):
            break
        log_odds += np.clip((target - mean) / variance, -1, 1)
    return log_odds


def _convolve(strata: Margins, log_odds: float) -> _SumDistribution:
    """The null distribution of ΣA, accurate near the mean that it has under `log_odds`."""
    window = distribution(strata, log_odds)
    means = (window.values * window.probability).sum(1)
    variance = ((window.values - means[:, None]) ** 2 * window.probability).sum()
    needed = max(2 * REACH * (np.sqrt(variance) + 2), window.values.shape[1])
    size = 2 ** int(np.ceil(np.log2(needed)))
    # The FFT gives the sum modulo `size`, which is wide enough that what overlaps is negligible.
    wrapped = np.fft.irfft(np.fft.rfft(window.probability, size).prod(0), size)

    values = np.round(means.sum()) + np.arange(-size // 2, size // 2)
    values = values[(values >= strata.lowest.sum()) & (values <= strata.highest.sum())]
    tilted = wrapped[(values - window.values[:, 0].sum()).astype(np.int64) % size]
    # Dividing by ψ to the power of ΣA, and rescaling, leads back to the null distribution.
    log_null = np.log(np.maximum(tilted, _TINY)) - log_odds * values + window.log_scale.sum()
    return _SumDistribution(values, log_null, values[tilted > _TRUSTED * tilted.max()])
