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

REACH = 9


class Strata(NamedTuple):
    """The informative strata of one item, in whole counts."""

    a: Floats
    n_ref: Floats
    n_focal: Floats
    right: Floats

    @property
    def lowest(self) -> Floats:
        return np.maximum(0, self.right - self.n_focal)

    @property
    def highest(self) -> Floats:
        return np.minimum(self.n_ref, self.right)

    def fitted(self, log_odds: float) -> tuple[Floats, Floats]:
        return fitted_cell(self.n_ref, self.n_focal, self.right, np.exp(log_odds))


class Window(NamedTuple):
    values: Floats  # [stratum, position], consecutive values of A
    probability: Floats
    log_scale: Floats  # ln E[ψᴬ] under ψ = 1, which turns these back into null probabilities


def each_item(tables: Fourfold) -> Iterator[tuple[tuple[int, ...], Strata]]:
    """The index and strata of every item that has an informative stratum."""
    for index in np.ndindex(tables.a.shape[:-1]):
        used = tables.informative[index]
        if used.any():
            parts = (tables.a, tables.n_ref, tables.n_focal, tables.right)
            yield index, Strata(*(part[index][used] for part in parts))


def distribution(strata: Strata, log_odds: float = 0.0) -> Window:
    centre, variance = strata.fitted(log_odds)
    reach = REACH * (np.sqrt(variance) + 1)
    first = np.maximum(strata.lowest, np.floor(centre - reach))
    last = np.minimum(strata.highest, np.ceil(centre + reach))
    values = first[:, None] + np.arange(int((last - first).max()) + 1)

    # Each probability follows from the one before it, which costs one logarithm per cell.
    _, n_ref, n_focal, right = (part[:, None] for part in strata)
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


def null_log_probability(strata: Strata, a: Floats) -> Floats:
    return (
        _log_choose(strata.n_ref, a)
        + _log_choose(strata.n_focal, strata.right - a)
        - _log_choose(strata.n_ref + strata.n_focal, strata.right)
    )


def tables_probability(counts: Floats, log_odds: float) -> float:
    """The probability of exactly one item's tables, given their margins and the odds ratio."""
    for _, strata in each_item(Fourfold(np.round(counts))):
        tilted = null_log_probability(strata, strata.a) + log_odds * strata.a
        return float(np.exp((tilted - distribution(strata, log_odds).log_scale).sum()))
    return 1.0


def _log_choose(n: Floats, k: Floats) -> Floats:
    return np.asarray(
        scipy.special.gammaln(n + 1)
        - scipy.special.gammaln(k + 1)
        - scipy.special.gammaln(n - k + 1)
    )
