"""Whether the items make one test or clear scales. If not, the run is *unsure*.

No rule is right on a whole survey, whose background questions correlate too. And even items that
the user has named may measure nothing.
"""

from collections.abc import Sequence

import numpy as np

from difscreen.advice import FILE, IN_SHEET, LIST, Fix, Message, Remedy, unsure
from difscreen.arrays import Floats, Mask
from difscreen.data.column_lists import as_scales
from difscreen.data.detection import option_numbers
from difscreen.data.detection.candidates import Candidates
from difscreen.data.detection.membership import LIKE_AN_ITEM
from difscreen.data.detection.scales import Division
from difscreen.errors import listed

# A total is no use for matching below the first reliability. At the second, half of it is error.
_USELESS_RELIABILITY, _LOWEST_RELIABILITY = 0.3, 0.5
_WEAK = 1 / 3  # the fit of an item that adds next to nothing to its scale
_MOST_WEAK = 1 / 3  # a sound test has a few such items, but not this share
# Background questions correlate up to this much. Ratings of several formats must show more.
_LOOSE = 0.2
# From this many background questions among the items, there are likely more that do not show.
_MANY_COVARIATES = 3
# A few items against their scale just stay out of its score. Of more, none is surely the wrong one.
_MOST_OPPOSED = 1 / 4


def doubt_about_guess(
    candidates: Candidates, division: Division, column_names: Sequence[str]
) -> tuple[Message | None, list[str]]:
    """Return the warning that the guessed items are no test, if any, and those that fit worst."""
    scales = list(division.scales.values())
    items = np.any(scales, axis=0)
    if items.sum() < 2 or any(option_numbers.fit_a_key(candidates, each).any() for each in scales):
        return None, []
    parts = scales if division.is_forced else [items]
    misfits = candidates.names_of(_misfits(candidates, items, parts))
    # Several scales together may well be unreliable.
    if not misfits and (len(parts) > 1 or not _is_no_test(candidates, items)):
        return None, []
    names = listed(candidates.names_of(items), 6)
    cause = f"Columns {names} were taken for items, but do not look like one test"
    remedy: Remedy = ("name the item columns with ", Fix(items=LIST))
    if len(scales) > 1:
        cause += f": they fall into {len(scales)} sets ({listed(division.scales, 8)})"
        members = {name: candidates.names_of(each) for name, each in division.scales.items()}
        remedy += (", or if the sets are scales, use ", Fix(scale=as_scales(members, column_names)))
    if misfits:
        cause += f", and {listed(misfits, 6)} may be no items"
    elif 2 * option_numbers.could_be_options(candidates, items).sum() > items.sum():
        remedy += (", or if they hold option numbers, give the right answers with ", Fix(key=FILE))
    return unsure(cause, *remedy, ", or use ", Fix(items=IN_SHEET)), misfits


def doubt_about_options(candidates: Candidates, scale: Mask) -> Message | None:
    """Return the warning that a scale's items hold the options chosen, and no scores."""
    options = option_numbers.fit_a_key(candidates, scale)
    options |= option_numbers.are_incoherent(candidates, scale)
    if not options.any():
        return None
    names = listed(candidates.names_of(options), 6)
    cause = f"Items {names} cohere poorly as scores, and look like option numbers"
    return unsure(cause, "give the right answers with ", Fix(key=FILE))


def doubt_about_total(
    candidates: Candidates, scored: Mask, to_reverse: Mask, opposed: Mask
) -> Message | None:
    """Return the warning that the total of a scale's scored items matches nobody."""
    r, items = candidates.r, scored & candidates.r.varies
    if (items & opposed).sum() <= _MOST_OPPOSED * items.sum():
        items &= ~opposed
    signs: Floats = np.where(items, np.where(to_reverse, -1.0, 1.0), 0.0)
    if candidates.are_sparse(items):  # an adaptive test's sound items hardly correlate as they are
        signs = r.aligned(items)
    reliability = r.reliability(signs)
    is_useless = reliability.value < _USELESS_RELIABILITY and reliability.high < _LOWEST_RELIABILITY
    if items.sum() < 2 or not is_useless:
        return None
    return unsure(
        f"The total of {listed(candidates.names_of(scored), 6)} measures next to nothing (its "
        f"reliability is under {_USELESS_RELIABILITY})",
        "check which columns are items, and how they are scored",
    )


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
