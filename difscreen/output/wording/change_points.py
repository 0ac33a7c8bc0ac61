"""Where an item changes along a measurement, in words."""

import math

import numpy as np

from difscreen.output.wording.vocabulary import vocabulary
from difscreen.screening.ets_classes import CLASS_LEVEL
from difscreen.screening.result import Comparison

# A second change, in the other direction, is mentioned from this z on (p < .01, as it is the best
# of several).
_CLEAR_CHANGE = 2.58


def where_it_changes(comparison: Comparison, item: int) -> str:
    """Say where an item changes along a measurement, as in "harder from about age 71".

    A split can only fall between two bands, so the true place of the change may lie nearby. The
    text is empty for a comparison of groups, and if the item's best split may be chance.
    """
    profile, row = comparison.profile, comparison.rows[item]
    if profile is None or math.isnan(row["split_p"]) or row["split_p"] >= CLASS_LEVEL:
        return ""
    name, z = row["group_by"], profile.split_z[item]
    worse, better = vocabulary(comparison).comparatives

    def start_above(boundary: int) -> str:
        return f"{profile.starts[boundary + 1]:.10g}"

    falls, rises = int(np.nanargmin(z)), int(np.nanargmax(z))
    if z[falls] < -_CLEAR_CHANGE and z[rises] > _CLEAR_CHANGE:
        first, second = sorted((falls, rises))
        at_the_ends = worse if rises < falls else better
        return (
            f"{at_the_ends} at both ends: below about {name} {start_above(first)} and from about "
            f"{start_above(second)}"
        )
    split_at = f"{row['split_at']:.10g}"
    above, below = (worse, better) if row["split_delta"] < 0 else (better, worse)
    if len(profile.starts) > 2 and row["trend_chi2"] > row["split_chi2"]:
        return f"steadily {above} as {name} rises; the clearest split is at about {split_at}"
    # The side with fewer bands is the one that stands out.
    if 2 * np.count_nonzero(profile.starts < row["split_at"]) < len(profile.starts):
        return f"{below} below about {name} {split_at}"
    return f"{above} from about {name} {split_at}"
