"""Whether columns that were only guessed to be items make one test or clear scales.

No rule is right on a whole survey, whose background questions correlate too. Where they do not, the
guess is *unsure*: no flag is then firm, and no item is cleared.
"""

from collections.abc import Sequence

import numpy as np

from difscreen.arrays import Floats, Mask
from difscreen.data.detection.candidates import Candidates
from difscreen.data.detection.membership import LIKE_AN_ITEM

# A total is no use for matching below the first reliability. At the second, half of it is error.
_USELESS_RELIABILITY, _LOWEST_RELIABILITY = 0.3, 0.5
_WEAK = 1 / 3  # the fit of an item that adds next to nothing to its scale
_MOST_WEAK = 1 / 3  # a sound test has a few such items, but not this share
# Background questions correlate up to this much. Ratings of several formats must show more.
_LOOSE = 0.2
# From this many background questions among the items, there are likely more that do not show.
_MANY_COVARIATES = 3


def is_no_test(candidates: Candidates, items: Mask) -> bool:
    """Whether the items clearly measure nothing, however they are reversed."""
    r = candidates.r
    reliability = r.reliability(r.aligned(items & r.varies))
    is_useless = reliability.value < _USELESS_RELIABILITY or not r.is_scale(items & r.varies)
    return bool(is_useless and reliability.high < _LOWEST_RELIABILITY)


def misfits(
    candidates: Candidates,
    items: Mask,
    scales: Sequence[Floats],
    parts: Sequence[Mask],
    n_covariates: int,
) -> Mask:
    """Return the items that put the guess in doubt. There are none if it is sure.

    `scales` are the clear ones among the items, and `parts` the sets that must be screened apart.
    `n_covariates` were taken out one by one.
    """
    fit, judged = candidates.fit(scales), candidates.comparable(items)
    weak = judged & (fit.high < _WEAK)
    several = len(parts) > 1
    unlike, unreliable = np.zeros((2, len(items)), bool)
    for members in parts:
        usual = candidates.usual_format(members)
        # An exam's items may each have their own points, from 0.
        fits = [usual.encloses(own) or usual.low == own.low == 0 for own in candidates.formats]
        signs = candidates.r.aligned(members & judged)
        may_mix_formats = not several and candidates.r.mean_r(signs) > _LOOSE
        unlike |= members & ~np.array(fits) & ~(may_mix_formats & (fit.value >= LIKE_AN_ITEM))
        reliability = candidates.r.reliability(signs)
        unreliable |= members & (several and reliability.high < _LOWEST_RELIABILITY)
    in_a_scale = np.any(scales, axis=0)
    strangers = judged & ~in_a_scale & (fit.value < LIKE_AN_ITEM)
    suspects: Mask = weak | unlike | unreliable | strangers
    is_unsure = (
        weak.sum() > _MOST_WEAK * items.sum()
        or unreliable.any()
        or n_covariates + unlike.sum() >= _MANY_COVARIATES
    )
    return suspects & is_unsure
