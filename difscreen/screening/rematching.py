"""Matching a pair on some of its items alone, to see which flags depend on the others.

The result keeps the anchor that purification gave. What is found here bears only on the verdicts.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Mask
from difscreen.errors import CannotTest
from difscreen.screening.anchor import caught_by
from difscreen.screening.ets_classes import at_least
from difscreen.screening.flag_rules import CORRECTED, OMITTED, RULES, Rule
from difscreen.screening.matched import MatchedGroups

_SHARE_DROPPED = 0.05  # of a long anchor in each round, which bounds the number of rounds


class Rematched(NamedTuple):
    caught: Mask  # [item]: those that show DIF on the new anchor
    has_fair_majority: bool  # half of the items or more show none against each other


def rematched(pair: MatchedGroups, items: Mask, rules: Sequence[Rule]) -> Rematched:
    """Match on these items, and drop those with DIF from them, the largest first.

    Dropping all at once could empty a short scale, where one item's DIF shifts all the others.
    """
    anchor, fewest = items.copy(), max(items.sum() / 2, 2)
    while True:
        again = pair.on(anchor.copy())
        has_dif = anchor & at_least(again.rough_mh["ets_class"], "B")
        n_to_drop = min(
            int(_SHARE_DROPPED * anchor.sum()) + 1, has_dif.sum(), anchor.sum() - fewest
        )
        if n_to_drop < 1:
            break
        size = np.where(has_dif, np.abs(again.rough_mh["mh_delta"]), -1)
        anchor[np.argsort(-size)[: int(n_to_drop)]] = False
    # These two rules do not go by the tables of an anchor.
    on_tables = [rule for rule in rules if rule.name not in (CORRECTED, OMITTED)]
    try:
        caught = caught_by(again, [RULES["ets"], *on_tables])
    except CannotTest:
        caught = np.zeros_like(items)
    return Rematched(caught, not has_dif.any())
