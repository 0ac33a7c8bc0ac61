"""A firm flag must also survive the rival explanations that the data can test.

In a large sample an artefact is as sure as the real thing. A rival is one module and one entry in
`RIVALS`. It gives a `Look` at the flags of each comparison: a flag is upheld, or explained, or the
rival could not be tested on it. Only one that is explained becomes tentative, and its `doubt` names
the rival.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from difscreen.screening.comparisons import Draft
from difscreen.screening.flag_rules import TENTATIVE
from difscreen.screening.result import Comparison, Look
from difscreen.screening.second_look import (
    anchor,
    matching,
    other_groupings,
    scoring,
    sets,
    withheld,
)

# In the order in which they are tried.
RIVALS = {
    rival.kind: rival
    for rival in (
        withheld.RIVAL,
        scoring.RIVAL,
        *sets.RIVALS,
        anchor.RIVAL,
        matching.RIVAL,
        other_groupings.RIVAL,
    )
}


def look_again(drafts: Sequence[Draft]) -> list[Draft]:
    """Try the rivals in turn, each on the flags that are still firm."""
    drafts = list(drafts)
    for rival in RIVALS.values():
        for position, looks in list(rival.test(drafts)):
            draft = drafts[position]
            comparisons = map(_with_look, draft.result.comparisons, looks)
            drafts[position] = draft.with_comparisons(comparisons)
    return drafts


def _with_look(comparison: Comparison, look: Look) -> Comparison:
    if not look.items:
        return comparison
    columns = comparison.columns
    doubted = comparison.firm & np.isin(comparison.items, look.explained)
    changed = {
        "evidence": np.where(doubted, TENTATIVE, columns["evidence"]),
        "doubt": np.where(doubted, look.rival, columns["doubt"]),
    }
    return replace(comparison, columns=columns | changed, looks=[*comparison.looks, look])
