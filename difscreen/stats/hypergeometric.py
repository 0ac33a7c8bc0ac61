"""The distribution of cell A in each stratum of one item, given the margins.

Under an odds ratio ψ, P(A = a) ∝ C(nR, a)·C(nF, m1−a)·ψᵃ (Fisher's noncentral hypergeometric).
Only values within `REACH` standard deviations of the centre are computed, so a stratum of a
million examinees costs a few thousand cells.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from difscreen.arrays import Floats
from difscreen.stats.fourfold import Fourfold, fitted_cell

REACH = 9  # beyond 9 SDs a normal tail holds 1e-19, less than a float can add to 1


class Margins(NamedTuple):
    """`[stratum]`: cell A and the margins of one item's informative strata, in whole counts."""

    a: Floats
    n_ref: Floats
    n_focal: Floats
    right: Floats

    @property
    def lowest(self) -> Floats:
        """The least A that the margins allow."""
        return np.maximum(0, self.right - self.n_focal)

    @property
    def highest(self) -> Floats:
        """The greatest A that the margins allow."""
        return np.minimum(self.n_ref, self.right)

    def fitted(self, log_odds: float) -> tuple[Floats, Floats]:
        """The approximate mean and variance of A under this log odds ratio."""
        return fitted_cell(self.n_ref, self.n_focal, self.right, np.exp(log_odds))


class Window(NamedTuple):
    """The values of A that are not negligible in each stratum, and their probabilities."""

    values: Floats  # [stratum, position], consecutive values of A
    probability: Floats  # [stratum, position]
    log_scale: Floats  # [stratum]: ln E[ψᴬ] under ψ = 1, which leads back to null probabilities


def each_item(tables: Fourfold) -> Iterator[tuple[tuple[int, ...], Margins]]:
    """The index and strata of every item that has an informative stratum."""
    for index in np.ndindex(tables.a.shape[:-1]):
        used = tables.informative[index]
        if used.any():
            fields = (tables.a, tables.n_ref, tables.n_focal, tables.right)
            yield index, Margins(*(field[index][used] for field in fields))


def distribution(strata: Margins, log_odds: float = 0.0) -> Window:
    """The distribution of A in each stratum under this log odds ratio."""
    centre, variance = strata.fitted(log_odds)
    reach = REACH * (np.sqrt(variance) + 1)  # the 1 allows for the skew of a thin stratum
    first = np.maximum(strata.lowest, np.floor(centre - reach))
    last = np.minimum(strata.highest, np.ceil(centre + reach))
    values = first[:, None] + np.arange(int((last - first).max()) + 1)

    # Each probability follows from the one before it, which costs one logarithm per cell.
    _, n_ref, n_focal, right = (field[:, None] for field in strata)
    a = np.minimum(values[:, :-1], strata.highest[:, None] - 1)
    steps = np.log((n_ref - a) * (right - a) / ((a + 1) * (n_focal - right + a + 1))) + log_odds
    log_weight = np.zeros(values.shape)
    np.cumsum(steps, axis=1, out=log_weight[:, 1:])
    log_weight[values > last[:, None]] = -np.inf
    peak = log_weight.max(1)
    weight = np.exp(log_weight - peak[:, None])
    mass = weight.sum(1)
    log_scale = null_log_probability(strata, first) + log_odds * first + peak + np.log(mass)
    return Window(values, weight / mass[:, None], log_scale)


def null_log_probability(strata: Margins, a: Floats) -> Floats:
    """`[stratum]`: ln P(A = a) under an odds ratio of 1."""
    return (
        _log_choose(strata.n_ref, a)
        + _log_choose(strata.n_focal, strata.right - a)
        - _log_choose(strata.n_ref + strata.n_focal, strata.right)
    )


def tables_probability(counts: Floats, log_odds: float) -> float:
    """The probability of exactly one item's tables, given their margins and the odds ratio."""
    informative = list(each_item(Fourfold(np.round(counts))))
    if not informative:  # the margins allow no other tables
        return 1.0
    _, strata = informative[0]
    tilted = null_log_probability(strata, strata.a) + log_odds * strata.a
    return float(np.exp((tilted - distribution(strata, log_odds).log_scale).sum()))


def _log_choose(n: Floats, k: Floats) -> Floats:
    return np.asarray(
        scipy.special.gammaln(n + 1)
        - scipy.special.gammaln(k + 1)
        - scipy.special.gammaln(n - k + 1)
    )
