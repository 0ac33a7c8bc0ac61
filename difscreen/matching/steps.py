"""What each score of an item counts in the matching score, under --match steps.

Points say what an item is worth, not what it tells of ability. A total of unequal points can also
give the studied item's score away: an item worth ½ among items worth 1 has no informative stratum.
"""

from collections.abc import Sequence

import numpy as np

from difscreen.arrays import Integers

# An item may always keep this many steps, which are those of a five-point rating.
_STEPS_ALWAYS_ALLOWED = 4
# An item with over this many times the median item's steps, such as an essay, would rule the score.
_LONG_ITEM_RATIO = 2


def own_steps(levels: Sequence[Integers]) -> list[Integers]:
    """The credit of each score in `levels[item]`, which are the item's scores in ascending order.

    An item is counted in the largest step that fits its scores, so 0, 5, 10 become 0, 1, 2. One
    that still has far more steps than the median item is then rescaled to a few.
    """
    credits = [_in_largest_step(item_levels) for item_levels in levels]
    spans = [int(each[-1] - each[0]) if each.size else 0 for each in credits]
    varying_spans = [span for span in spans if span > 0]
    median_span = float(np.median(varying_spans)) if varying_spans else 1.0
    longest_kept = max(_STEPS_ALWAYS_ALLOWED, _LONG_ITEM_RATIO * median_span)
    new_span = max(_STEPS_ALWAYS_ALLOWED, round(median_span))
    for item, span in enumerate(spans):
        if span > longest_kept:
            rescaled = (credits[item] - credits[item][0]) * new_span / span
            credits[item] = np.floor(rescaled + 0.5).astype(np.int64)
    return credits


def _in_largest_step(levels: Integers) -> Integers:
    if len(levels) < 2 or levels[1] - levels[0] == 1:
        return levels
    return np.asarray(levels // np.gcd.reduce(np.diff(levels)))
