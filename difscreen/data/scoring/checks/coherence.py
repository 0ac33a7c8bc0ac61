"""How the items hang together: item–rest correlations, and coefficient alpha.

An examinee's rest score is the mean deviation from the item means over the other items answered.
Without missing responses both figures are the textbook ones.
"""

from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from difscreen.arrays import Array, Floats, Mask

_ITERATIONS = 30
_MANY_CELLS = 3_000_000


class Coherence:
    def __init__(self, values: Array, answered: Mask, scored: Mask) -> None:
        """`values[item, examinee]`; only the `scored` items count in a rest score."""
        self.answered, self.scored = answered, scored
        self.sizes: Floats = answered.sum(1) * 1.0
        means = (values * answered).sum(1) / np.maximum(self.sizes, 1)
        self._given: Any
        self._centred: Any
        if answered.size > max(_MANY_CELLS, 5 * self.sizes.sum()):  # an item bank
            cells = np.nonzero(answered)
            self._given, self._centred = (
                scipy.sparse.csr_array((own, cells), answered.shape)
                for own in (np.ones(len(cells[0])), values[cells] - means[cells[0]])
            )
        else:
            self._given = answered.astype(np.float64)
            self._centred = values - means[:, None]
            self._centred *= self._given
        self._squares = self._centred**2
        self._varies = scored & (self._squares.sum(1) > 0)
        self._count = self._varies @ self._given
        self._total = self._varies @ self._centred

    @cached_property
    def rest_r(self) -> Floats:
        r = self._correlations(own=True)
        return r if self.scored.all() else np.where(self.scored, r, self._correlations(own=False))

    @property
    def reliability(self) -> float:
        """Alpha from the mean variance and covariance, at the mean number of items answered."""
        count = self.scored @ self._given
        squares, pairs = float((self.scored @ self._squares).sum()), float(count @ (count - 1))
        if not squares or not pairs:
            return np.nan
        variance, covariance = squares / count.sum(), (self._total @ self._total - squares) / pairs
        length = count @ count / count.sum()
        whole = variance + (length - 1) * covariance
        return float(length * covariance / whole) if whole > 1e-12 else np.nan

    def rest(self, item: int) -> Floats:
        own = bool(self._varies[item])
        centred = np.ones(1) @ self._centred[[item]]
        return np.asarray((self._total - own * centred) / np.maximum(self._count - own, 1))

    def aligned(self) -> tuple["Coherence", Mask]:
        """With the items turned that oppose the majority, by the first principal component."""
        if not (self.rest_r < 0.1).any():
            return self, np.zeros(len(self.scored), bool)
        spread = np.sqrt(self._squares.sum(1))
        scale = self._varies / np.where(spread > 0, spread, 1)
        loading = np.where(self._varies, 1 + np.linspace(1, 0, len(scale)), 0)
        for _ in range(_ITERATIONS):
            loading = scale * (self._centred @ ((scale * loading) @ self._centred))
            loading /= np.abs(loading).max() or 1
        turned = (
            loading * (np.sign(np.sign(loading).sum()) or np.sign(loading[self._varies.argmax()]))
            < 0
        )
        if not turned.any():
            return self, turned
        aligned = copy(self)
        vars(aligned).pop("rest_r")
        aligned._centred = self._centred * np.where(turned, -1, 1)[:, None]
        if not isinstance(aligned._centred, np.ndarray):  # many forms make it sparse too
            aligned._centred = aligned._centred.tocsr()
        aligned._total = self._varies @ aligned._centred
        # Where items are targeted, the first component may be the contrast of easy and hard ones.
        return (
            (aligned, turned)
            if not aligned.reliability <= self.reliability
            else (self, turned & False)
        )

    def _correlations(self, own: bool) -> Floats:
        """All sums of the rest score, R − own·w·e, come from three matrix products."""
        others = self._count - own
        w = (others > 0) / np.maximum(others, 1)
        used, whole = (others > 0) * 1.0, self._total * w
        n, s_r, s_rr = np.stack([used, whole, whole**2]) @ self._given.T
        s_e, s_er, s_ew, s_erw = np.stack([used, whole, w, whole * w]) @ self._centred.T
        s_ee, s_eew, s_eeww = np.stack([used, w, w**2]) @ self._squares.T
        if own:
            s_r, s_rr, s_er = s_r - s_ew, s_rr - 2 * s_erw + s_eeww, s_er - s_eew
        spread = (n * s_ee - s_e**2) * (n * s_rr - s_r**2)
        return np.asarray((n * s_er - s_e * s_r) / np.sqrt(np.where(spread > 1e-9, spread, np.nan)))


def option_correlations(chosen: Array, options: int, rest: Floats) -> Floats:
    """Of choosing each option with the rest score, among examinees who all chose one."""
    if len(rest) < 3 or not rest.std():
        return np.zeros(options)
    share = np.bincount(chosen, minlength=options) / len(rest)
    covariance = np.bincount(chosen, rest - rest.mean(), options) / len(rest)
    spread = np.sqrt(share * (1 - share)) * rest.std()
    return np.asarray(covariance / np.where(spread > 0, spread, 1))
