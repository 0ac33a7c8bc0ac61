"""Find sets of items that measure different things.

Rotated principal components of one half of the examinees propose the sets. The other half judges
them, so that chance cannot both make a set and confirm it. A set is held as its signs `[item]`:
1 for a member, −1 for a member that runs the other way, and 0 for any other item.

Correlations from booklets and adaptive tests are not comparable. So sets are sought only among the
common items, which nearly everyone answered. The booklet items, which only some were given, count
as one more set if they were handed out regardless of ability.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from difscreen.arrays import MISSING, Bytes, Floats, Integers, Mask
from difscreen.data.checks.coherence import BEYOND_CHANCE

# Fewer items that go together are likelier to share a passage than to be a scale.
SMALLEST_SET = 4
# Sets whose abilities correlate this much are taken to measure the same thing.
SAME_ABILITY = 0.8
# These two bound the time of the eigendecomposition and of the rotation.
_MOST_ITEMS = 500
_MOST_SETS = 25
# Items were handed out by ability if the mean ability of an item's examinees has a larger SD over
# the items than this, in SDs of ability.
_MOST_TARGETING = 0.25
# An SD or a variance below these is rounding error in single precision.
_ZERO_SD = 1e-3
_ZERO_VARIANCE = 1e-6
# The rotation stops once a step gains less than this share, or after this many steps.
_VARIMAX_TOLERANCE = 1e-6
_VARIMAX_STEPS = 100

_EVERYONE = slice(None)
_PROPOSING_HALF, _JUDGING_HALF = slice(0, None, 2), slice(1, None, 2)


class SetCorrelation(NamedTuple):
    """The correlation of what two sets measure, corrected for their unreliability."""

    r: float
    se: float


class SetSums(NamedTuple):
    """Sums `[examinee]` over the standardized responses to one set, each times its item's sign."""

    total: Floats
    items_answered: Floats
    squares: Floats

    @property
    def mean_inter_item_r(self) -> float:
        pairs = float(self.items_answered @ (self.items_answered - 1))
        return float(self.total @ self.total - self.squares.sum()) / max(pairs, 1)

    @property
    def coheres(self) -> bool:
        """Whether the items correlate with each other by more than chance."""
        products = self.total**2 - self.squares  # summed over each examinee's pairs of items
        return bool(products.sum() > BEYOND_CHANCE * products.std() * np.sqrt(len(products)))

    def correlation(self, other: "SetSums") -> SetCorrelation:
        """The mean correlation across the two sets, over the geometric mean of those within."""
        products = self.total * other.total
        pairs = float(self.items_answered @ other.items_answered)
        divisor = pairs * np.sqrt(self.mean_inter_item_r * other.mean_inter_item_r)
        if not divisor:  # Nobody answered both, so nothing tells them apart.
            return SetCorrelation(1.0, np.inf)
        se = products.std() * np.sqrt(len(products)) / divisor
        return SetCorrelation(float(products.sum() / divisor), float(se))


class StandardizedScores:
    """Scores as `z[item, examinee]`, with unit variance, and 0 where a response is missing.

    They are centred within the groups of each of the `groupings` (codes `[examinee]`), so that
    neither DIF nor a gap in ability makes a factor.
    """

    def __init__(self, scores: Bytes, groupings: list[Integers]) -> None:
        self.answered = (scores != MISSING).astype(np.float32)
        self.z = scores * self.answered
        for codes in groupings:
            in_group = (codes[:, None] == np.unique(codes)).astype(np.float32)  # [examinee, group]
            means = self.z @ in_group / np.maximum(self.answered @ in_group, 1)
            self.z -= (means @ in_group.T) * self.answered
        self._answer_counts = self.answered.sum(1)
        sd = np.sqrt((self.z**2).sum(1) / np.maximum(self._answer_counts, 1))
        self.varies: Mask = sd > _ZERO_SD  # [item]
        self.z *= (self.varies / np.maximum(sd, _ZERO_SD))[:, None]
        self._sum_of_squares = self._answer_counts * self.varies

    def sums(self, signs: Floats, examinees: slice = _EVERYONE) -> SetSums:
        """Sum each examinee's responses to the set with these `signs[item]`."""
        members = signs != 0
        z = self.z[members][:, examinees]
        return SetSums(
            total=(signs[members].astype(np.float32) @ z).astype(np.float64),
            items_answered=self.answered[members][:, examinees].sum(0).astype(np.float64),
            squares=(z**2).sum(0).astype(np.float64),
        )

    def loadings(self, signs: Floats) -> Floats:
        """Every item's correlation with what the other items of a set measure."""
        sums = self.sums(signs)
        # The subtractions take out each member's product with itself.
        products = self.z @ sums.total.astype(np.float32) - signs * self._sum_of_squares
        pairs = self.answered @ sums.items_answered.astype(np.float32)
        pairs = pairs - np.abs(signs) * self._answer_counts
        mean_loading = np.sqrt(max(sums.mean_inter_item_r, _ZERO_VARIANCE))
        return np.asarray(products / np.maximum(pairs, 1) / mean_loading)


def find_sets(
    scores: StandardizedScores, common_items: Mask, booklet_items: Mask
) -> tuple[Floats, SetCorrelation] | None:
    """Return the signs `[set, item]`, and the absolute correlation of the two least alike.

    The result is None unless at least two sets measure different things.
    """
    proposed = _proposed_sets(scores, common_items)
    sets = [signs for signs in proposed if scores.sums(signs, _JUDGING_HALF).coheres]
    if sets and booklet_items.sum() >= SMALLEST_SET and not _targeted(scores, sets, booklet_items):
        booklet_set = booklet_items.astype(np.float64)
        if scores.sums(booklet_set, _JUDGING_HALF).coheres:
            sets.append(booklet_set)

    # The two closest sets are merged until all that remain are distinct.
    while len(sets) > 1:
        sums = [scores.sums(signs, _JUDGING_HALF) for signs in sets]
        correlations = {
            (first, second): sums[first].correlation(sums[second])
            for first, second in combinations(range(len(sets)), 2)
        }
        first, second = max(correlations, key=lambda pair: abs(correlations[pair].r))
        closest = correlations[first, second].r
        if abs(closest) < SAME_ABILITY:
            # Adding the SE keeps a pair from being the lowest by chance alone.
            lowest = min(correlations.values(), key=lambda pair: abs(pair.r) + pair.se)
            return np.array(sets), SetCorrelation(abs(lowest.r), lowest.se)
        sets[first] = sets[first] + np.sign(closest) * sets.pop(second)
    return None


def strongest_signs(loadings: Floats) -> Floats:
    """Turn `loadings[set, item]` into signs: each item joins the set on which it loads most."""
    is_strongest = np.abs(loadings).argmax(0) == np.arange(len(loadings))[:, None]
    return np.asarray(np.sign(loadings) * is_strongest)


def _proposed_sets(scores: StandardizedScores, items: Mask) -> list[Floats]:
    """The signs of a set for each rotated principal component of these items."""
    if not SMALLEST_SET <= items.sum() <= _MOST_ITEMS:
        return []
    z = np.ascontiguousarray(scores.z[items][:, _PROPOSING_HALF])
    answered = np.ascontiguousarray(scores.answered[items][:, _PROPOSING_HALF])
    covariance = (z @ z.T / np.maximum(answered @ answered.T, 1)).astype(np.float64)
    sd = np.sqrt(np.maximum(covariance.diagonal(), _ZERO_VARIANCE))
    eigenvalues, eigenvectors = np.linalg.eigh(covariance / np.outer(sd, sd))
    # Uncorrelated items reach this eigenvalue, the upper edge of the Marchenko–Pastur law.
    by_chance = (1 + np.sqrt(len(z) / max(answered.sum(1).mean(), 1))) ** 2
    kept = np.flatnonzero(eigenvalues > by_chance)[-_MOST_SETS:]
    if not kept.size:
        return []
    loadings = _varimax(eigenvectors[:, kept] * np.sqrt(eigenvalues[kept]))
    sets = np.zeros((len(kept), len(items)))
    sets[:, items] = strongest_signs(loadings.T)
    return [signs for signs in sets if np.count_nonzero(signs) >= SMALLEST_SET]


def _varimax(loadings: Floats) -> Floats:
    """Kaiser's (1958) rotation of `loadings[item, component]`, by repeated SVD."""
    rotated, criterion = loadings, 0.0
    for _ in range(_VARIMAX_STEPS):
        gradient = loadings.T @ (rotated**3 - rotated * (rotated**2).mean(0))
        left, singular_values, right = np.linalg.svd(gradient)
        rotated = loadings @ left @ right
        if singular_values.sum() <= criterion * (1 + _VARIMAX_TOLERANCE):
            break
        criterion = singular_values.sum()
    return rotated


def _targeted(scores: StandardizedScores, sets: list[Floats], booklet_items: Mask) -> bool:
    """Whether who was given the booklet items depends on the total of any of the sets."""
    answered = scores.answered[booklet_items]
    answer_counts = np.maximum(answered.sum(1), 1)
    for signs in sets:
        total = scores.sums(signs).total
        mean_ability = answered @ (total / total.std()).astype(np.float32) / answer_counts  # [item]
        # Chance alone gives each mean a variance of 1 / n.
        variance = np.average(mean_ability**2 - 1 / answer_counts, weights=answer_counts)
        if variance > _MOST_TARGETING**2:
            return True
    return False
