"""What each score of an item counts in the matching score, under --match steps.

Points say what an item is worth, not what it tells of ability. A total of unequal points can also
give the studied item's score away: an item worth ½ among items worth 1 has no informative stratum.
"""

from collections.abc import Sequence

import numpy as np

from difscreen.arrays import Integers

_MOST_STEPS = 4


def own_steps(levels: Sequence[Integers]) -> list[Integers]:
    """Each item in the largest step that fits its scores, and a very long one in a few steps."""
    credits = [own // (np.gcd.reduce(np.diff(own)) or 1) for own in levels]
    spans = [int(np.ptp(own)) if own.size else 0 for own in credits]
    typical = float(np.median([span for span in spans if span] or [1]))
    most = max(_MOST_STEPS, round(typical))
    return [
        np.floor((own - own[0]) * most / span + 0.5).astype(np.int64)
        if span > max(_MOST_STEPS, 2 * typical)
        else own
        for own, span in zip(credits, spans, strict=True)
    ]
