"""Arithmetic that every method needs, free of numpy warnings."""

import math

import numpy as np
import scipy
from numpy.typing import ArrayLike

from difscreen.arrays import Floats, Mask, Texts

DELTA_SCALE = 2.35  # from log odds to the ETS delta scale
LOGISTIC_SCALE = 1.7  # D of the item response models
Z_975 = 1.959963984540054
_erfc = np.frompyfunc(math.erfc, 1, 1)


def ratio(top: ArrayLike, bottom: ArrayLike, undefined: float = np.nan) -> Floats:
    """Divide, giving `undefined` where the divisor is zero."""
    quotient = np.full(np.broadcast(top, bottom).shape, undefined)
    np.divide(top, bottom, out=quotient, where=np.not_equal(bottom, 0))
    return quotient


def chi2_p(statistic: ArrayLike, df: ArrayLike = 1) -> Floats:
    # Importing scipy.special is a third of a short run, and one df is all that most runs need.
    if np.ndim(df) == 0 and df == 1:
        return np.asarray(_erfc(np.sqrt(np.maximum(statistic, 0) / 2)), np.float64)
    usable = np.greater(df, 0)
    tail = scipy.special.chdtrc(np.where(usable, df, 1), np.maximum(statistic, 0))
    return np.where(usable, tail, np.nan)


def notes(*cases: tuple[Mask, str]) -> Texts:
    """Give each position the text of the first case that holds there."""
    texts = np.full(np.shape(cases[0][0]), "", dtype=object)
    for holds, text in reversed(cases):
        texts[holds] = text
    return texts


def quadratic_form(deviation: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """Return d′Σ⁺d and the rank of Σ, both NaN where the rank is zero."""
    # On the correlation scale a small group is not mistaken for rounding error.
    scale = ratio(1.0, np.sqrt(np.maximum(np.diagonal(covariance, axis1=-2, axis2=-1), 0)), 0.0)
    values, vectors = np.linalg.eigh(covariance * scale[..., :, None] * scale[..., None, :])
    kept = values > 1e-10
    rotated = ((deviation * scale)[..., None, :] @ vectors)[..., 0, :]
    statistic = ratio(rotated**2, values * kept, 0.0).sum(-1)
    rank = kept.sum(-1)
    return np.where(rank > 0, statistic, np.nan), np.where(rank > 0, rank, np.nan)
