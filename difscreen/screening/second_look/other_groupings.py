"""Another --group column as the rival: one grouping may only stand in for another.

If an item is flagged under both, it is screened again among examinees who are alike in the other.
The flag is then *upheld* if it stays, and *explained* if it goes and its chi-square falls.

Two groupings that nearly coincide leave few such examinees. The second screening is then *thin*,
and a flag that goes is *inconclusive*: it might have gone for want of power alone. That explains
nothing, with the two exceptions in `_look`.

Masks here are `[focal group, item]`, over the items of all scales.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from difscreen.arrays import Mask
from difscreen.data.responses import Responses
from difscreen.screening.comparisons import Draft
from difscreen.screening.flag_rules import FIRM
from difscreen.screening.methods.registry import METHODS
from difscreen.screening.result import GroupingResult, Look
from difscreen.screening.second_look.rescreening import (
    Rescreened,
    not_rescreened,
    rescreen,
    strengths,
)
from difscreen.screening.second_look.rival import Rival

_KIND = "grouping"


def _look(drafts: Sequence[Draft]) -> Iterator[tuple[int, list[Look]]]:
    """For each grouping and rival: the grouping's position, and a look for each comparison."""
    controlled = {
        (first, rival): _control(drafts[first], drafts[rival])
        for first, rival in permutations(range(len(drafts)), 2)
    }
    for (first, rival), outcome in controlled.items():
        result, rival_result = drafts[first].result, drafts[rival].result
        reverse = controlled[rival, first]
        # The rival's flag survived an equally thin screening. So there was power enough, and the
        # inconclusive flag is explained after all.
        outdone = outcome.inconclusive & (reverse.upheld & reverse.thin).any(0)
        # Where each grouping's flag goes under the other, one difference was flagged twice. The
        # flag with the larger chi-square stays firm, or in a tie that of the first grouping.
        mutual = (outcome.explained | outcome.inconclusive) & _loses_every_flag(result, outcome)
        mutual &= _loses_every_flag(rival_result, reverse)
        lead = strengths(result).max(0) - strengths(rival_result).max(0)
        stronger = lead >= 0 if first < rival else lead > 0
        outcome = outcome._replace(
            upheld=outcome.upheld | (mutual & stronger),
            explained=np.where(mutual, ~stronger, outcome.explained | outdone),
            inconclusive=outcome.inconclusive & ~mutual & ~outdone,
        )
        yield first, list(outcome.as_looks(_KIND, rival_result.name, result))


def _control(draft: Draft, rival: Draft) -> Rescreened:
    result = draft.result
    shared = (result.column("evidence") == FIRM) & rival.result.column("flagged").any(0)
    # A crossed grouping, such as gender+language, is no rival to the columns that it is made of.
    crossed = set(result.name.split("+")) & set(rival.result.name.split("+"))
    if crossed or not shared.any():
        return not_rescreened(np.zeros_like(shared), "")
    for rule in result.plan.flag_rules:
        if not METHODS[rule.test].stratified:
            return not_rescreened(shared, f"the {rule.test} test cannot control for it")
    scales = [_with_control(scale, rival.grouping.position) for scale in draft.scales]
    return rescreen(draft, scales, shared)


def _with_control(scale: Responses, grouping: int) -> Responses:
    examinees = scale.examinees
    labels = examinees.groupings[grouping]
    # Those without a label are one more level, so that nobody is lost.
    control = replace(labels, labels=["", *labels.labels], codes=labels.codes + 1)
    return replace(scale, examinees=replace(examinees, controls=(*examinees.controls, control)))


def _loses_every_flag(result: GroupingResult, outcome: Rescreened) -> Mask:
    """`[item]`: those that are firm for some focal group, and stay flagged for none."""
    firm, gone = result.column("evidence") == FIRM, outcome.explained | outcome.inconclusive
    return np.asarray(gone.any(0) & ~(firm & ~gone).any(0))


RIVAL = Rival(
    _KIND,
    _look,
    subject="{}",
    doubt="The difference goes with {}, and fades among examinees who are alike in that.",
    method="by controlling for {}",
)
