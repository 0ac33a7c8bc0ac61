"""The rivals `bundle`, `time` and `wording`: the flag is part of a firm finding about a set."""

from functools import partial

import numpy as np

from difscreen.screening.comparisons import Draft
from difscreen.screening.result import Look
from difscreen.screening.second_look.rival import Rival, in_each_grouping
from difscreen.screening.sets import BUNDLE, TIME, WORDING

_CAUSES = {
    BUNDLE: "a set of items that differs as a whole",
    TIME: "a difference at the end of the test",
    WORDING: "a difference on the reverse-worded items",
}


def _look(kind: str, draft: Draft) -> list[Look]:
    looks = []
    for comparison in draft.result.comparisons:
        explained = np.zeros(len(comparison.items), bool)
        for leaning in comparison.sets:
            if leaning.is_firm and leaning.kind == kind:
                explained |= leaning.explains & comparison.firm
        looks.append(Look(kind, kind, explained=comparison.items[explained].tolist()))
    return looks


RIVALS = [
    Rival(
        kind,
        in_each_grouping(partial(_look, kind)),
        subject=cause,
        doubt=f"The cause is {cause}, so review that first.",
        method=f"by {cause}",
    )
    for kind, cause in _CAUSES.items()
]
