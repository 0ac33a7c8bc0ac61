"""Purifying the anchor: dropping the items that show DIF from the matching score."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Mask

MOST_ROUNDS = 10


class Purified(NamedTuple):
    anchor: Mask
    rounds: list[tuple[Mask, Mask]]  # the anchor that each round used, and what it caught
    outcome: str  # "converged", "two-step", "cycle", "floor" or "limit"


def anchor_floor(items: int) -> float:
    return max(4, items / 4)


def purify(catch: Callable[[Mask], Mask], items: int, iterative: bool) -> Purified:
    """`catch` tests all items on an anchor, and marks those that must leave it."""
    anchor = np.ones(items, bool)
    rounds: list[tuple[Mask, Mask]] = []
    for _ in range(MOST_ROUNDS if iterative else 1):
        caught = catch(anchor)
        rounds.append((anchor, caught))
        following = ~caught
        repeats = [at for at, (used, _) in enumerate(rounds) if np.array_equal(used, following)]
        if repeats == [len(rounds) - 1]:
            return Purified(anchor, rounds, "converged")
        if repeats:
            following = ~np.any([caught for _, caught in rounds[repeats[0] :]], axis=0)
        if following.sum() < anchor_floor(items):
            return Purified(anchor, rounds, "floor")
        if repeats:
            return Purified(following, rounds, "cycle")
        anchor = following
    return Purified(anchor, rounds, "limit" if iterative else "two-step")
