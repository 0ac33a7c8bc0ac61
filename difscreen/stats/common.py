"""Arithmetic that every method needs, free of numpy warnings."""

import math

import numpy as np
from numpy.typing import ArrayLike

from difscreen.arrays import Floats, Mask, Texts

DELTA_SCALE = 2.35  # from log odds to the ETS delta scale
LOGISTIC_SCALE = 1.7  # D of the item response models
Z_95 = 1.6448536269514722  # the normal quantile for a one-sided test at 5%
Z_975 = 1.959963984540054  # the normal quantile for a two-sided 95% interval
LARGEST_LOGIT = 700  # whose exponential does not yet overflow
# Near the ends of the range of a float. They stand in for ∞ and 0, whose logarithms would give NaN.
_HUGE = 1e300
_TINY = 1e-300
# A smaller eigenvalue of a correlation matrix is taken for rounding error, and so for 0.
_LEAST_EIGENVALUE = 1e-10
_erfc = np.frompyfunc(math.erfc, 1, 1)


def ratio(top: ArrayLike, bottom: ArrayLike, undefined: float = np.nan) -> Floats:
    """Divide, giving `undefined` where the divisor is zero."""
    quotient = np.full(np.broadcast(top, bottom).shape, undefined)
    np.divide(top, bottom, out=quotient, where=np.not_equal(bottom, 0))
    return quotient


def chi2_p(statistic: ArrayLike, df: ArrayLike = 1) -> Floats:
    """The upper tail on a whole number of df, NaN where there is none.

    It is a finite sum (Abramowitz and Stegun 26.4.4–5). scipy.special has it too, but importing
    that is a third of a default run, which needs nothing else from it.
    """
    half = np.clip(statistic, 0, _HUGE) / 2
    on_one_df = np.asarray(_erfc(np.sqrt(half)), np.float64)
    if np.ndim(df) == 0 and df == 1:
        return on_one_df
    half, df = np.broadcast_arrays(half, np.nan_to_num(df))
    odd = df % 2 == 1
    tail = np.where(odd, on_one_df, 0.0)
    # With y = χ²/2, the terms are e⁻ʸ·yᵏ/k! for the k below df/2: 0, 1, … if df is even, and
    # ½, 1½, … if it is odd.
    for parity in (0, 1):
        chosen = (odd == parity) & (df > 1)
        powers = np.arange(df[chosen].max(initial=0) // 2) + parity / 2
        log_factorials = np.array([math.lgamma(power + 1) for power in powers])
        y = half[chosen][:, None]
        log_terms = powers * np.log(np.maximum(y, _TINY)) - y - log_factorials
        in_sum = powers < df[chosen][:, None] / 2
        tail[chosen] += (np.exp(log_terms) * in_sum).sum(1)
    return np.where(df > 0, np.minimum(tail, 1), np.nan)


def notes(*cases: tuple[Mask, str]) -> Texts:
    """Give each position the text of the first case that holds there."""
    texts = np.full(np.shape(cases[0][0]), "", dtype=object)
    for holds, text in reversed(cases):
        texts[holds] = text
    return texts


def quadratic_form(deviation: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """Return d′Σ⁺d and the rank of Σ, both NaN where the rank is zero.

    d is `deviation[..., k]`, and Σ⁺ the pseudo-inverse of `covariance[..., k, k]`.
    """
    # On the correlation scale a small group is not mistaken for rounding error.
    scale = ratio(1.0, np.sqrt(np.maximum(np.diagonal(covariance, axis1=-2, axis2=-1), 0)), 0.0)
    values, vectors = np.linalg.eigh(covariance * scale[..., :, None] * scale[..., None, :])
    kept = values > _LEAST_EIGENVALUE
    rotated = ((deviation * scale)[..., None, :] @ vectors)[..., 0, :]
    statistic = ratio(rotated**2, values * kept, 0.0).sum(-1)
    rank = kept.sum(-1)
    return np.where(rank > 0, statistic, np.nan), np.where(rank > 0, rank, np.nan)
