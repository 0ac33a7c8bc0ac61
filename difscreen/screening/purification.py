"""Purifying the anchor: dropping the items that show DIF from the matching score."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Mask

MOST_ROUNDS = 10


class Purified(NamedTuple):
    anchor: Mask
    rounds: list[tuple[Mask, Mask]]  # the anchor that each round used, and what it caught
    outcome: str  # "converged", "two-step", "cycle", "floor" or "limit"
    restarted: bool = False  # the rounds are those of the second start

    @property
    def uncaught(self) -> int:
        return int((~self.rounds[-1][1] if self.outcome == "floor" else self.anchor).sum())


def anchor_floor(items: int) -> float:
    return max(4, items / 4)


def purify_robustly(catch: Callable[[Mask], Mask], effects: Floats, slack: int = 0) -> Purified:
    """Start again from the most alike majority of the items, where the first start catches many.

    Much DIF of one sign shifts every unpurified effect, so that the fair items are caught too.
    """
    items = len(effects)
    first = purify(catch, items, iterative=True, slack=slack)
    order = np.argsort(effects)[: np.count_nonzero(~np.isnan(effects))]
    if 4 * (items - first.uncaught) < items or not order.size:
        return first
    ranked, size = np.clip(effects[order], -1e6, 1e6), len(order) // 2 + 1
    lowest = int((ranked[size - 1 :] - ranked[: len(order) - size + 1]).argmin())
    start = np.isnan(effects)
    start[order[lowest : lowest + size]] = True
    second = purify(catch, items, iterative=True, start=start, slack=slack)
    better = second.uncaught > max(first.uncaught, items / 2)
    return second._replace(restarted=True) if better else first


def purify(
    catch: Callable[[Mask], Mask],
    items: int,
    iterative: bool,
    start: Mask | None = None,
    slack: int = 0,
) -> Purified:
    """`catch` tests all items on an anchor, and marks those that must leave it.

    From the third round on, an anchor that changes by `slack` items or fewer has settled.
    """
    anchor = np.ones(items, bool) if start is None else start
    rounds: list[tuple[Mask, Mask]] = []
    for _ in range(MOST_ROUNDS if iterative else 1):
        caught = catch(anchor)
        rounds.append((anchor, caught))
        following = ~caught
        repeats = [at for at, (used, _) in enumerate(rounds) if np.array_equal(used, following)]
        if (following != anchor).sum() <= slack * (len(rounds) > 2):
            return Purified(anchor, rounds, "converged")
        if repeats:
            following = ~np.any([caught for _, caught in rounds[repeats[0] :]], axis=0)
        if following.sum() < anchor_floor(items):
            return Purified(anchor, rounds, "floor")
        if repeats:
            return Purified(following, rounds, "cycle")
        anchor = following
    return Purified(anchor, rounds, "limit" if iterative else "two-step")
