"""The partial-credit model (Masters 1982), by pairwise conditional estimation (Zwinderman 1995).

    P(category c) / P(category c − 1) = exp(θ − δ_c)

Of the examinees who passed one of two steps on different items and failed the other, the share
who passed step s is 1 / (1 + exp(δ_s − δ_t)) whatever their abilities. So the estimates need only
counts, and no assumption about how ability is distributed. With two categories this is Rasch's
model.
"""

import numpy as np

from difscreen.arrays import Floats, Integers, Mask

_PRIOR_PRECISION = 0.1  # keeps a step that nobody passed, or an unlinked item, finite
_MOST_ITERATIONS = 30


def step_difficulties(together: Floats, item_of: Integers) -> Floats:
    """δ of the step up to each category; 0 for an item's first.

    `together[a, b]` counts the examinees in both categories, and `item_of` ascends.
    """
    upper = np.flatnonzero(item_of[1:] == item_of[:-1]) + 1
    wins = together[np.ix_(upper, upper - 1)] * (item_of[upper, None] != item_of[upper])
    meetings = wins + wins.T
    steps = np.zeros(len(upper))
    for _ in range(_MOST_ITERATIONS):
        chance = 1 / (1 + np.exp(steps[:, None] - steps))
        gradient = (meetings * chance - wins).sum(1) - _PRIOR_PRECISION * steps
        weight = meetings * chance * (1 - chance)
        move = np.linalg.solve(np.diag(weight.sum(1) + _PRIOR_PRECISION) - weight, gradient)
        largest = np.abs(move).max(initial=0)
        steps += move / max(1, largest / 2)
        if largest < 1e-6:
            break
    difficulties = np.zeros(len(item_of))
    difficulties[upper] = steps
    return difficulties


def category_chances(steps: Floats, abilities: Floats) -> Floats:
    """`[category, ability]` for one item."""
    log_weight = np.arange(len(steps))[:, None] * abilities - steps.cumsum()[:, None]
    weight = np.exp(log_weight - log_weight.max(0))
    return np.asarray(weight / weight.sum(0))


def linked_with(first: int, shares_examinees: Mask) -> Mask:
    """The items that a chain of common examinees ties to one item."""
    linked = shares_examinees[first]
    while not np.array_equal(wider := shares_examinees[linked].any(0), linked):
        linked = wider
    return np.asarray(linked)
