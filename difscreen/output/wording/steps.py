"""At which steps of a polytomous item the groups part, in words."""

import numpy as np

from difscreen.arrays import Floats
from difscreen.output.wording.figures import is_b_or_c
from difscreen.output.wording.kinds import flag_rules
from difscreen.output.wording.names import focal_group, series
from difscreen.screening.ets_classes import MODERATE_DELTA
from difscreen.screening.flag_rules import DSF
from difscreen.screening.result import Comparison


def where_groups_part(comparison: Comparison, item: int) -> str:
    """Name the steps of class C, as in "gender = F is less often at 2 or more".

    The text is blank unless the rule `dsf` flagged the item. It is also blank if all steps differ
    alike, since the item's class then says it all.
    """
    row, steps = comparison.rows[item], comparison.steps
    delta = steps.delta[item]
    tested = delta[~np.isnan(delta)]
    alike = (tested >= MODERATE_DELTA).all() or (tested <= -MODERATE_DELTA).all()
    if DSF not in flag_rules(row) or (alike and is_b_or_c(row)):
        return ""
    large = steps.ets_class[item] == "C"
    phrases = [
        f"{how} often {_at(steps.score[item, chosen])}"
        for how, chosen in (("less", large & (delta < 0)), ("more", large & (delta > 0)))
        if chosen.any()
    ]
    return f"{focal_group(row)} is {', and '.join(phrases)}"


def _at(scores: Floats) -> str:
    return series([f"at {score:.10g} or more" for score in scores])
