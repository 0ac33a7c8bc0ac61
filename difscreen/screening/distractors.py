"""Which options draw one group more than the other, at equal ability."""

from dataclasses import dataclass

import numpy as np

from difscreen.arrays import MISSING, Floats
from difscreen.matching.counting import Axis, count
from difscreen.screening.groups import taking_part
from difscreen.screening.matched import MatchedGroups
from difscreen.stats.common import ratio
from difscreen.stats.standardization import category_differences


@dataclass(frozen=True)
class Distractors:
    options: list[str]
    right: list[bool]  # for each option
    shares: Floats  # [group, option]
    differences: Floats  # [option]: standardized, focal minus reference


def distractors(pair: MatchedGroups, item: int) -> Distractors:
    """The standardized difference of each option (Dorans, Schmitt and Bleistein 1992)."""
    sample, choices = pair.sample, pair.responses.choices[item]
    options, right = list(choices.options), list(choices.right)
    chosen = choices.chosen[taking_part(pair.responses, pair.grouping)][sample.members]
    has_score = sample.responses(item) != MISSING
    if (has_score & (chosen < 0)).any():  # --missing wrong scores an omission like an option
        chosen = np.where(chosen < 0, len(options), chosen)
        options.append("(omitted)")
        right.append(False)
    # Those without a score are counted in one more option, which is then dropped.
    option_axis = Axis(np.where(has_score, chosen, len(options)), len(options) + 1)
    stratum, scores = pair.matcher.strata(pair.anchor, item)
    axes = sample.stratum_axis(stratum, len(scores)), sample.group_axis, option_axis
    counts = count(*axes, weights=sample.weights)[..., :-1]
    totals = counts.sum(0)
    shares = ratio(totals, totals.sum(-1, keepdims=True))
    return Distractors(options, right, shares, category_differences(counts))
