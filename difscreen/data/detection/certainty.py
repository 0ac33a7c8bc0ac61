"""Whether columns that were only guessed to be items make one test or clear scales.

No rule is right on a whole survey, whose background questions correlate too. Where they do not, the
guess is *unsure*: no flag is then firm, and no item is cleared.
"""

from collections.abc import Sequence

import numpy as np

from difscreen.advice import FILE, LIST, Fix, Message, Remedy, advise
from difscreen.arrays import Mask
from difscreen.data.detection import option_numbers
from difscreen.data.detection.candidates import Candidates
from difscreen.data.detection.membership import LIKE_AN_ITEM
from difscreen.data.responses import ItemSets
from difscreen.errors import listed

# A total is no use for matching below the first reliability. At the second, half of it is error.
_USELESS_RELIABILITY, _LOWEST_RELIABILITY = 0.3, 0.5
_WEAK = 1 / 3  # the fit of an item that adds next to nothing to its scale
_MOST_WEAK = 1 / 3  # a sound test has a few such items, but not this share
# Background questions correlate up to this much. Ratings of several formats must show more.
_LOOSE = 0.2
# From this many background questions among the items, there are likely more that do not show.
_MANY_COVARIATES = 3


def doubt_about(
    candidates: Candidates,
    scales: Sequence[Mask],
    sets: ItemSets | None,
    is_guess: bool,
) -> tuple[Message | None, list[str]]:
    """Return the warning that these scales are no tests, if any, and the items that fit worst."""
    items = np.any(scales, axis=0)
    options = np.any([option_numbers.fit_a_key(candidates, each) for each in scales], axis=0)
    if is_guess and items.sum() > 1 and not options.any():
        parts = scales if sets and sets.must_part else [items]
        misfits = candidates.names_of(_misfits(candidates, items, parts))
        # Several scales together may well be unreliable.
        if misfits or (len(parts) == 1 and _is_no_test(candidates, items)):
            return _not_one_test(candidates, items, sets, misfits), misfits
    for each in scales:
        options |= option_numbers.are_incoherent(candidates, each)
    if not options.any():
        return None, []
    names = listed(candidates.names_of(options), 6)
    cause = f"Items {names} cohere poorly as scores, and look like option numbers"
    return advise(cause, "give the right answers with ", Fix(key=FILE)), []


def _not_one_test(
    candidates: Candidates, items: Mask, sets: ItemSets | None, misfits: Sequence[str]
) -> Message:
    names = listed(candidates.names_of(items), 6)
    cause = f"Columns {names} were taken for items, but do not look like one test"
    remedy: Remedy = ("name the item columns with ", Fix(items=LIST))
    if sets and sets.proposed:
        cause += f": they fall into {len(sets.members)} sets ({listed(sets.members, 8)})"
        remedy += (", or if the sets are scales, use ", sets.fix)
    if misfits:
        cause += f", and {listed(misfits, 6)} may be no items"
    elif 2 * option_numbers.could_be_options(candidates, items).sum() > items.sum():
        remedy += (", or if they hold option numbers, give the right answers with ", Fix(key=FILE))
    return advise(cause, *remedy)


def _is_no_test(candidates: Candidates, items: Mask) -> bool:
    """Whether the items clearly measure too little, however they are reversed."""
    r, varying = candidates.r, items & candidates.r.varies
    reliability = r.reliability(r.aligned(varying))
    is_useless = reliability.value < _USELESS_RELIABILITY or not r.is_scale(varying)
    # Names that form a series speak for a test, even for a weak one.
    is_series = 2 * candidates.in_series(items).sum() > items.sum()
    return bool((is_useless or not is_series) and reliability.high < _LOWEST_RELIABILITY)


def _misfits(candidates: Candidates, items: Mask, parts: Sequence[Mask]) -> Mask:
    """Return the items that put the guess in doubt. `parts` must be screened apart."""
    scales = candidates.scales_among(items)
    if not scales:
        return np.zeros_like(items)
    fit, judged = candidates.fit(scales), candidates.comparable(items)
    weak = judged & (fit.high < _WEAK)
    several, in_series = len(parts) > 1, candidates.in_series(items)
    unlike, unreliable = np.zeros((2, len(items)), bool)
    for members in parts:
        usual = candidates.usual_format(members)
        fits = np.array([usual.encloses(own) for own in candidates.formats])
        # An exam's items may each have their own points, from 0.
        from_zero = np.array([usual.low == own.low == 0 for own in candidates.formats])
        fits |= from_zero & (usual.dichotomous | in_series)
        signs = candidates.r.aligned(members & judged)
        may_mix_formats = not several and candidates.r.mean_r(signs) > _LOOSE
        unlike |= members & ~fits & ~(may_mix_formats & (fit.value >= LIKE_AN_ITEM))
        reliability = candidates.r.reliability(signs)
        unreliable |= members & (several and reliability.high < _LOWEST_RELIABILITY)
    in_a_scale = np.any(scales, axis=0)
    strangers = judged & ~in_a_scale & (fit.value < LIKE_AN_ITEM)
    suspects: Mask = weak | unlike | unreliable | strangers
    is_unsure = (
        weak.sum() > _MOST_WEAK * items.sum()
        or unreliable.any()
        or (several and (unlike & ~in_series).any())
        or unlike.sum() >= _MANY_COVARIATES
    )
    return suspects & is_unsure
