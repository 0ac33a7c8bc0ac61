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
from difscreen.stats.hypergeometric import REACH, Strata, distribution, each_item

_TIE = 1e-7  # outcomes this close in log probability count as equally likely
_TRUSTED = 1e-6  # share of the peak down to which the FFT keeps enough digits to judge a tie
_UNDERFLOW = -760.0


class Exact(NamedTuple):
    exact_p: Floats


class _Sum(NamedTuple):
    values: Floats
    log_null: Floats
    trusted: Floats  # the values whose probability is accurate


def exact_test(counts: Floats) -> Exact:
    p = np.full(counts.shape[:-3], np.nan)
    for index, strata in each_item(Fourfold(counts)):
        p[index] = min(1.0, _two_sided(strata))
    return Exact(p)


def _two_sided(strata: Strata) -> float:
    observed = strata.a.sum()
    mean = strata.fitted(0.0)[0].sum()
    if observed < mean:
        # With right and wrong swapped, the observed value lies in the upper tail.
        wrong = strata.n_ref + strata.n_focal - strata.right
        strata = Strata(strata.n_ref - strata.a, strata.n_ref, strata.n_focal, wrong)
        observed, mean = strata.a.sum(), strata.n_ref.sum() - mean

    central = _convolve(strata, 0.0)
    if observed in central.trusted:
        level = central.log_null[central.values == observed][0] + _TIE
        return float(np.exp(central.log_null[central.log_null <= level]).sum())

    upper = _convolve(strata, _centring(strata, observed))
    level = upper.log_null[upper.values == observed][0] + _TIE
    if level < _UNDERFLOW:
        return 0.0
    tail = np.exp(scipy.special.logsumexp(upper.log_null[upper.values >= observed]))
    return float(tail) + _lower_tail(strata, level, mean, guess=2 * mean - observed)


def _lower_tail(strata: Strata, level: float, mean: float, guess: float) -> float:
    """The probability of the values below the mean whose log probability is at most `level`."""
    low, high = strata.lowest.sum(), np.floor(mean)
    while low <= high:
        centre = np.clip(np.round(guess), low, high)
        part = _convolve(strata, _centring(strata, centre))
        judged = np.isin(part.values, part.trusted) & (part.values <= mean)
        rare = part.values[judged & (part.log_null <= level)]
        if rare.size == 0:
            high = min(centre, part.trusted[0]) - 1
        elif rare[-1] == part.trusted[-1] and centre < high:
            low = max(centre + 1, min(rare[-1], high))
        else:
            return float(np.exp(part.log_null[part.values <= rare[-1]]).sum())
        guess = (low + high) / 2
    return 0.0


def _centring(strata: Strata, target: float) -> float:
    """A log odds ratio under which ΣA has about this mean."""
    target = np.clip(target, strata.lowest.sum() + 0.25, strata.highest.sum() - 0.25)
    log_odds = 0.0
    for _ in range(100):
        mean, variance = (part.sum() for part in strata.fitted(log_odds))
        if abs(target - mean) < 0.1 * np.sqrt(variance):
            break
        log_odds += np.clip((target - mean) / variance, -1, 1)
    return log_odds


def _convolve(strata: Strata, log_odds: float) -> _Sum:
    window = distribution(strata, log_odds)
    means = (window.values * window.probability).sum(1)
    variance = ((window.values - means[:, None]) ** 2 * window.probability).sum()
    needed = max(2 * REACH * (np.sqrt(variance) + 2), window.values.shape[1])
    size = 1 << int(np.ceil(np.log2(needed)))
    wrapped = np.fft.irfft(np.fft.rfft(window.probability, size).prod(0), size)

    values = np.round(means.sum()) + np.arange(-size // 2, size // 2)
    values = values[(values >= strata.lowest.sum()) & (values <= strata.highest.sum())]
    tilted = wrapped[(values - window.values[:, 0].sum()).astype(np.int64) % size]
    log_null = np.log(np.maximum(tilted, 1e-300)) - log_odds * values + window.log_scale.sum()
    return _Sum(values, log_null, values[tilted > _TRUSTED * tilted.max()])
