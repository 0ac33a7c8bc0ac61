"""The dimensionality of some columns: which sets measure something, and how alike those are.

It is the multiple group method of factor analysis (Holzinger 1944), in which a factor is the sum of
a *set* of columns. With r(A, B) the mean correlation between the members of two sets,

    the loading of column j on A = r(j, A) / √r(A, A)
    the correlation of A and B   = r(A, B) / √(r(A, A) · r(B, B))

Sets are proposed by the names, or by the principal components that exceed chance (Marchenko and
Pastur 1967), rotated by varimax (Kaiser 1958). A set is held as its *signs* `[column]`: 1 for a
member, −1 for a member that runs the other way, and 0 for any other column.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from difscreen.arrays import Floats, Integers, Mask

MOST_COLUMNS = 1_000  # the time of the components grows with the cube of their number
# The standard errors by which a figure must exceed chance where many items are looked at.
BEYOND_CHANCE = 3.0
SMALLEST_SET = 3  # two items are too few to match on
_FEWEST_PER_PAIR = 10  # a correlation among fewer examinees is all error
# A scale's items correlate at least this much on average; ten then have a reliability of about ½.
_WEAKEST_SCALE = 0.1
# Several short scales together have a low average. An eigenvalue of 2 is a scale in any case.
_EXCESS_EIGENVALUE_OF_A_SCALE = 1.0
_WEAKEST_MEMBER = 0.3  # of a component's set: its loading, as a share of the largest
_MOST_COMPONENTS = 25  # which bounds the time of the rotation
_VARIMAX_STEPS, _VARIMAX_TOLERANCE = 100, 1e-6
_TINY = 1e-6  # a variance below this is rounding error in single precision


class Estimate(NamedTuple):
    """A figure, or an array of them. Its size lies from `low` to `high` *beyond doubt*."""

    value: Any
    se: Any

    @property
    def low(self) -> Any:
        return np.abs(self.value) - 2 * self.se

    @property
    def high(self) -> Any:
        return np.abs(self.value) + 2 * self.se


class Correlations:
    """The correlations of `scores[column, examinee]`, in which NaN is a missing response.

    They are taken within the groups of each grouping (codes `[examinee]`), so that neither DIF nor
    a gap in ability makes a factor.
    """

    def __init__(
        self, scores: Floats, groupings: Sequence[Integers] = (), dichotomous: Mask | None = None
    ) -> None:
        answered = (~np.isnan(scores)).astype(np.float32)
        deviations = np.nan_to_num(scores).astype(np.float32)
        by_grouping = []
        for codes in (np.zeros(scores.shape[1]), *groupings):
            in_group = (codes[:, None] == np.unique(codes)).astype(np.float32)  # [examinee, group]
            means = deviations @ in_group / np.maximum(answered @ in_group, 1)
            deviations -= (means @ in_group.T) * answered
            by_grouping.append((means, in_group.sum(0)))
        variance = (deviations**2).sum(1) / np.maximum(answered.sum(1), 1)
        self.varies: Mask = variance > _TINY
        sd = np.sqrt(np.where(self.varies, variance, np.inf))[:, None]
        self.z: Floats = deviations / sd  # 0 where a response is missing
        self._answered, self._sd = answered, np.sqrt(variance) * self.varies
        self._groups = [(means / sd, sizes) for means, sizes in by_grouping[1:]]
        pairs = (answered @ answered.T).astype(np.float64)  # [column, column]
        pairs *= (pairs >= _FEWEST_PER_PAIR) & self.varies & self.varies[:, None]
        np.fill_diagonal(pairs, 0)
        self._pairs, self._products = pairs, (self.z @ self.z.T) * (pairs > 0)
        self._r = self._products / np.maximum(pairs, 1)
        self._ceiling = _highest_correlations(scores, dichotomous)

    def aligned(self, members: Mask) -> Floats:
        """Return the signs of the members on their first principal component, most of them 1."""
        signs = members.astype(np.float64)
        if members.any() and (self._r[members] @ signs).min() < _WEAKEST_SCALE * members.sum():
            first = np.where(np.linalg.eigh(self._among(members))[1][:, -1] < 0, -1, 1)
            signs[members] = first * (np.sign(first.sum()) or first[0])
        return max(members.astype(np.float64), signs, key=self.mean_r)

    def mean_r(self, first: Floats, second: Floats | None = None) -> float:
        """Return the mean correlation within a set, or between two."""
        second = first if second is None else second
        pairs = np.abs(first) @ self._pairs @ np.abs(second)
        return float(first @ self._products @ second) / max(float(pairs), 1)

    def is_scale(self, members: Mask) -> bool:
        """Whether the members clearly share a trait. False if the sample is too small to tell."""
        excess, least, by_chance = self._first_eigenvalue(members)
        return bool(excess.value > max(least, by_chance))

    def is_no_scale(self, members: Mask) -> bool:
        """Whether they clearly share none. This too is False if the sample is too small to tell."""
        excess, least, _ = self._first_eigenvalue(members)
        return bool(excess.high < least)

    def reliability(self, signs: Floats) -> Estimate:
        """Return coefficient alpha, with its large-sample SE for parallel items."""
        length, r = int(np.count_nonzero(signs)), max(self.mean_r(signs), 0)
        alpha = length * r / (1 + (length - 1) * r)
        se = (1 - alpha) * np.sqrt(
            2 * length / (max(length - 1, 1) * self._examinees(signs, signs))
        )
        return Estimate(alpha, se)

    def loadings(self, signs: Floats) -> Estimate:
        """Return every column's correlation with what the other members of a set measure."""
        within, pairs = max(self.mean_r(signs), _TINY), self._pairs @ np.abs(signs)
        others = (self._pairs > 0) @ np.abs(signs)
        variance = np.maximum(1 + (others - 1) * within, 1) / np.maximum(pairs, _TINY)
        mean_r = self._products @ signs / np.maximum(pairs, 1)
        return Estimate(mean_r / np.sqrt(within), np.sqrt(variance / within))

    def rest_r(self, signs: Floats) -> Floats:
        """Return every column's correlation with the sum of the other members."""
        weights = (signs * self._sd).astype(np.float32)
        total, squares = weights @ self.z, np.einsum("ce,ce->c", self.z, self.z)
        products = self.z @ total - weights * squares
        rest_squares = self._answered @ total**2 - weights * (2 * products + weights * squares)
        return np.asarray(products / np.sqrt(np.maximum(squares * rest_squares, 1)))

    def between(self, first: Floats, second: Floats) -> Estimate:
        """Return the correlation of what two sets measure. It is 1 if nothing tells them apart.

        An easy and a hard item cannot correlate highly, even if they measure one thing. So each
        mean correlation is taken as a share of the highest possible, as in Loevinger's H.
        """
        within = self.mean_r(first), self.mean_r(second)
        if min(within) < _TINY or not np.abs(first) @ self._pairs @ np.abs(second):
            return Estimate(1.0, np.inf)
        room_within = np.sqrt(self._room(first, first) * self._room(second, second))
        stretch = max(room_within / self._room(first, second), 1)
        r = np.clip(stretch * self.mean_r(first, second) / np.sqrt(np.prod(within)), -1, 1)
        both = self.reliability(first).value * self.reliability(second).value
        se = (1 - r**2 * both) / np.sqrt(both * self._examinees(first, second))
        return Estimate(r, stretch * se)

    def gap_difference(self, first: Floats, second: Floats) -> float:
        """Return by how many SDs some group's gap on one set clearly exceeds its gap on the other.

        A set's gap is that of its median item, so that an item with DIF does not count.
        """
        r = self.between(first, second)
        if np.isinf(r.se):
            return 0.0
        sets = first, np.sign(r.value) * second
        variance = sum(1 / self.reliability(signs).value for signs in sets) - 2 * abs(r.value)
        largest = 0.0
        for means, sizes in self._groups:
            one, other = (
                np.median((signs[:, None] * means)[signs != 0], 0) / np.sqrt(self.mean_r(signs))
                for signs in sets
            )
            outside = np.maximum(1 - sizes / sizes.sum(), _TINY)  # each is held against the rest
            difference = Estimate((one - other) / outside, np.sqrt(variance / (sizes * outside)))
            largest = max(largest, difference.low.max())
        return largest

    def components(self, columns: Mask) -> list[Floats]:
        """Return a set for each rotated principal component of these columns that is a scale."""
        eigenvalues, vectors = np.linalg.eigh(self._among(columns) + np.eye(columns.sum()))
        by_chance = (1 + np.sqrt(columns.sum() / self._examinees(columns, columns))) ** 2
        kept = np.flatnonzero(eigenvalues > by_chance)[-_MOST_COMPONENTS:]
        if not kept.size:
            return []
        loadings = np.zeros((len(kept), len(columns)))
        loadings[:, columns] = _varimax(vectors[:, kept] * np.sqrt(eigenvalues[kept])).T
        size = np.abs(loadings)
        members = (size == size.max(0)) & (size > _WEAKEST_MEMBER * size.max(1, keepdims=True))
        return [self.aligned(each) for each in members if self.is_scale(each)]

    def _room(self, first: Floats, second: Floats) -> float:
        """Return the mean of the highest correlations that pairs of these columns could have."""
        among = np.ix_(first != 0, second != 0)
        return float(np.average(self._ceiling[among], weights=self._pairs[among]))

    def _among(self, members: Mask) -> Floats:
        return self._r[np.ix_(members, members)]

    def _examinees(self, first: Floats | Mask, second: Floats | Mask) -> float:
        """Return how many examinees answered a typical pair of these columns."""
        pairs = self._pairs[np.ix_(first != 0, second != 0)]
        return max(float(pairs.sum()) / max(int(np.count_nonzero(pairs)), 1), 1.0)

    def _first_eigenvalue(self, members: Mask) -> tuple[Estimate, float, float]:
        """Return its excess over 1, the excess that a scale needs, and what chance could give."""
        length, examinees = int(members.sum()), self._examinees(members, members)
        if length < SMALLEST_SET:
            return Estimate(0.0, np.inf), 0.0, 0.0
        lowest, *_, excess = np.linalg.eigvalsh(self._among(members))
        by_chance = (2 * np.sqrt(length) + 2) / np.sqrt(examinees) + length / examinees
        # A trait lifts one eigenvalue. Tick boxes that exclude each other sink one instead.
        if -lowest > excess + by_chance / 2:
            excess = 0.0
        least = min(_WEAKEST_SCALE * (length - 1), _EXCESS_EIGENVALUE_OF_A_SCALE)
        return Estimate(excess, (1 + excess) * np.sqrt(2 / examinees)), least, by_chance


def _highest_correlations(scores: Floats, dichotomous: Mask | None) -> Floats:
    """Return `[column, column]`: √(the lower odds / the higher) for dichotomous ones, else 1."""
    log_odds = np.full(len(scores), np.nan)
    for column in () if dichotomous is None else np.flatnonzero(dichotomous):
        given = scores[column][~np.isnan(scores[column])]
        right = np.count_nonzero(given > given.min(initial=np.inf))
        log_odds[column] = np.log((right + 0.5) / (len(given) - right + 0.5))
    return np.asarray(np.nan_to_num(np.exp(-np.abs(log_odds[:, None] - log_odds) / 2), nan=1.0))


def _varimax(loadings: Floats) -> Floats:
    """Rotate `loadings[column, component]`, by repeated singular value decomposition."""
    rotated, criterion = loadings, 0.0
    for _ in range(_VARIMAX_STEPS):
        gradient = loadings.T @ (rotated**3 - rotated * (rotated**2).mean(0))
        left, singular_values, right = np.linalg.svd(gradient)
        rotated = loadings @ left @ right
        if singular_values.sum() <= criterion * (1 + _VARIMAX_TOLERANCE):
            break
        criterion = singular_values.sum()
    return rotated
