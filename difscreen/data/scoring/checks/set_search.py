"""Sets of items that measure different things, found in one half and judged in the other.

Correlations from booklets and adaptive tests are not comparable. So sets are sought only among the
items that nearly everyone answered. The rotated items count as one more set, if they were handed
out regardless of ability.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from difscreen.arrays import MISSING, Bytes, Floats, Integers, Mask

SMALLEST_SET = 4
_SAME = 0.8
_MOST_ITEMS = 500
_MOST_SETS = 25
_SURE = 3.0  # standard errors
_MOST_TARGETING = 0.25  # SDs between the abilities of those who get different items


class Sums(NamedTuple):
    """Each examinee's standardized responses to a set, turned by the items' signs."""

    total: Floats
    answered: Floats
    squares: Floats

    @property
    def within(self) -> float:
        """The mean correlation of two of its items."""
        pairs = float(self.answered @ (self.answered - 1))
        return float(self.total @ self.total - self.squares.sum()) / max(pairs, 1)

    @property
    def coheres(self) -> bool:
        products = self.total**2 - self.squares
        return bool(products.sum() > _SURE * products.std() * np.sqrt(len(products)))

    def correlation(self, other: "Sums") -> tuple[float, float]:
        """Their items' mean correlation over the geometric mean of each one's own; and its SE."""
        products = self.total * other.total
        scale = float(self.answered @ other.answered) * np.sqrt(self.within * other.within)
        if not scale:
            return 1.0, np.inf
        return float(products.sum() / scale), float(products.std() * np.sqrt(len(products)) / scale)


class Standardized:
    def __init__(self, scores: Bytes, labels: list[Integers]) -> None:
        """Centred within each group, so that neither DIF nor the gap makes a factor."""
        self.answered = (scores != MISSING).astype(np.float32)
        self.z = scores * self.answered
        for codes in labels:
            member = (codes[:, None] == np.unique(codes)).astype(np.float32)
            means = self.z @ member / np.maximum(self.answered @ member, 1)
            self.z -= (means @ member.T) * self.answered
        self._sizes = self.answered.sum(1)
        spread = np.sqrt((self.z**2).sum(1) / np.maximum(self._sizes, 1))
        self.varies: Mask = spread > 1e-3
        self.z *= (self.varies / np.maximum(spread, 1e-3))[:, None]
        self._squares = self._sizes * self.varies

    def sums(self, signs: Floats, half: slice = slice(None)) -> Sums:
        """`signs` is 0 for the items outside the set."""
        own = signs != 0
        z = self.z[own][:, half]
        parts = signs[own].astype(np.float32) @ z, self.answered[own][:, half].sum(0), (z**2).sum(0)
        return Sums(*(one.astype(np.float64) for one in parts))

    def loadings(self, signs: Floats) -> Floats:
        """Every item's correlation with what the other items of a set measure."""
        sums = self.sums(signs)
        products = self.z @ sums.total.astype(np.float32) - signs * self._squares
        pairs = self.answered @ sums.answered.astype(np.float32) - np.abs(signs) * self._sizes
        return np.asarray(products / np.maximum(pairs, 1) / np.sqrt(max(sums.within, 1e-6)))


def find_sets(data: Standardized, common: Mask, rotated: Mask) -> tuple[Floats, float, float]:
    """The signs `[set, item]`, and the lowest correlation of two sets, in size, with its SE."""
    first, second = slice(0, None, 2), slice(1, None, 2)
    sets = [one for one in _components(data, common, first) if data.sums(one, second).coheres]
    if sets and rotated.sum() >= SMALLEST_SET and not _targeted(data, sets, rotated):
        sets += [rotated * 1.0] * data.sums(rotated * 1.0, second).coheres
    while len(sets) > 1:
        sums = [data.sums(one, second) for one in sets]
        found = {(a, b): sums[a].correlation(sums[b]) for a, b in combinations(range(len(sets)), 2)}
        (a, b), (closest, _) = max(found.items(), key=lambda one: abs(one[1][0]))
        if abs(closest) < _SAME:
            lowest, error = min(found.values(), key=lambda one: abs(one[0]) + one[1])
            return np.array(sets), abs(lowest), error
        sets[a] = sets[a] + np.sign(closest) * sets.pop(b)
    return np.zeros((0, len(common))), 1.0, 0.0


def _components(data: Standardized, items: Mask, half: slice) -> list[Floats]:
    """Each item joins the rotated component on which it loads most, with that sign."""
    if not SMALLEST_SET <= items.sum() <= _MOST_ITEMS:
        return []
    z, answered = (np.ascontiguousarray(one[items][:, half]) for one in (data.z, data.answered))
    covariance = (z @ z.T / np.maximum(answered @ answered.T, 1)).astype(np.float64)
    spread = np.sqrt(np.maximum(covariance.diagonal(), 1e-6))
    values, vectors = np.linalg.eigh(covariance / np.outer(spread, spread))
    by_chance = (1 + np.sqrt(len(z) / max(answered.sum(1).mean(), 1))) ** 2
    if not (kept := np.flatnonzero(values > by_chance)[-_MOST_SETS:]).size:
        return []
    loadings = _varimax(vectors[:, kept] * np.sqrt(values[kept]))
    signs = np.zeros((len(kept), len(items)))
    signs[:, items] = np.sign(loadings.T) * (np.abs(loadings).argmax(1) == np.c_[: len(kept)])
    return [one for one in signs if np.count_nonzero(one) >= SMALLEST_SET]


def _varimax(loadings: Floats) -> Floats:
    """Kaiser's (1958) rotation, by repeated singular value decomposition."""
    rotated, reached = loadings, 0.0
    for _ in range(100):
        left, sizes, right = np.linalg.svd(
            loadings.T @ (rotated**3 - rotated * (rotated**2).mean(0))
        )
        rotated = loadings @ left @ right
        if sizes.sum() <= reached * (1 + 1e-6):
            break
        reached = sizes.sum()
    return rotated


def _targeted(data: Standardized, sets: list[Floats], rotated: Mask) -> bool:
    answered = data.answered[rotated]
    sizes = np.maximum(answered.sum(1), 1)
    for total in (data.sums(one).total for one in sets):
        means = answered @ (total / total.std()).astype(np.float32) / sizes
        if np.average(means**2 - 1 / sizes, weights=sizes) > _MOST_TARGETING**2:
            return True
    return False
