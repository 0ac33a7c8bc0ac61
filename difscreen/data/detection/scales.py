"""Judging which sets of items are scales, and so must each be matched on their own score.

Matching on the total of different scales raises false flags. But a set that is screened alone
cannot show a bias that all its items share. So ratings are split readily, and an exam only where
its total would measure nothing.
"""

from collections.abc import Sequence
from itertools import combinations, count
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Mask
from difscreen.data.detection.candidates import Candidates, stand_together
from difscreen.data.detection.dimensionality import Estimate
from difscreen.data.detection.item_sets import (
    DIFFERENT_GAPS,
    SAME_TRAIT,
    UNRELATED,
    ItemSet,
    common_name,
    is_unrelated,
)

# Ratings without names of their own that correlate more may be one scale with a shared bias.
_DISTINCT_TRAITS = 0.7
# The total of an exam still measures something if only this share of it is unlike the rest. Such a
# set is split off only if it is all but unrelated.
_MINOR_PART, _ALL_BUT_UNRELATED = 1 / 3, 0.25


class Division(NamedTuple):
    scales: dict[str, Mask]  # by name; a single scale has none
    is_forced: bool  # some are unrelated or opposed, so that their total measures nothing


def divide(candidates: Candidates, sets: Sequence[ItemSet], scored: Mask) -> Division:
    """Join the sets into scales. Two sets stay in one scale unless they are clearly apart."""
    r, comparable = candidates.r, candidates.comparable(scored)
    signs = [r.aligned(each.members & comparable) for each in sets]
    between = {(a, b): r.between(signs[a], signs[b]) for a, b in combinations(range(len(sets)), 2)}
    is_rated = [candidates.are_ratings(each.members) for each in sets]
    in_questionnaire = is_questionnaire(candidates, [each.members for each in sets])
    of_ratings = {(a, b) for a, b in between if in_questionnaire or (is_rated[a] and is_rated[b])}
    named_apart = {(a, b) for a, b in between if sets[a].series != sets[b].series}
    # Names are followed throughout or not at all, since a reader expects each to be a scale.
    follows_names = any(
        between[a, b].high < SAME_TRAIT or r.gap_difference(signs[a], signs[b]) > DIFFERENT_GAPS
        for a, b in of_ratings & named_apart
    )
    opposed = {pair for pair in named_apart if between[pair].value < 0 < between[pair].low}

    def are_apart(a: int, b: int) -> bool:
        if (a, b) in opposed:
            return True
        if (a, b) in of_ratings:
            by_name = follows_names and (a, b) in named_apart
            return by_name or is_unrelated(between[a, b], _limit(between[a, b], sets[a], sets[b]))
        rated = [sets[at].members for at in (a, b) if is_rated[at]]
        # Ratings from 0 may be partial credit, but those from 1 are no part of an exam.
        if rated and candidates.usual_format(rated[0]).low != 0:
            return True
        smaller = min(sets[a].members.sum(), sets[b].members.sum())
        is_minor = not rated and smaller < _MINOR_PART * scored.sum()
        return is_unrelated(between[a, b], _ALL_BUT_UNRELATED if is_minor else UNRELATED)

    scale_of = np.arange(len(sets))
    for a, b in between:
        if not are_apart(a, b):
            scale_of[scale_of == scale_of[b]] = scale_of[a]
    members = np.array([each.members for each in sets])
    scales = [members[scale_of == code].any(0) for code in dict.fromkeys(scale_of.tolist())]
    is_forced = bool(opposed) or any(map(is_unrelated, between.values()))
    return Division(_by_name(candidates, scales), is_forced)


def _limit(correlation: Estimate, first: ItemSet, second: ItemSet) -> float:
    """Return the size of correlation under which two sets of ratings are scales, without names."""
    if correlation.value >= 0:
        return _DISTINCT_TRAITS
    # Reverse-worded items are scattered among the others, and a second scale is not.
    is_scattered = not (stand_together(first.members) or stand_together(second.members))
    return UNRELATED if is_scattered else SAME_TRAIT


def is_questionnaire(candidates: Candidates, scales: Sequence[Mask]) -> bool:
    """Whether most items are in scales of ratings."""
    in_ratings = sum(each.sum() for each in scales if candidates.are_ratings(each))
    return bool(2 * in_ratings > np.sum(scales))


def better_scales(candidates: Candidates, scales: dict[str, Mask]) -> dict[str, str]:
    """Return, by item, the scale that it clearly fits better than its own."""
    r, names = candidates.r, list(scales)
    loadings = [r.loadings(r.aligned(members)) for members in scales.values()]
    size, se = np.abs([each.value for each in loadings]), np.array([each.se for each in loadings])
    found = {}
    for own, members in enumerate(scales.values()):
        for item in np.flatnonzero(members):
            best = int(size[:, item].argmax())
            lead = Estimate(size[best, item] - size[own, item], np.hypot(*se[[best, own], item]))
            if lead.low > 0:
                found[candidates.names[item]] = names[best]
    return found


def _by_name(candidates: Candidates, scales: Sequence[Mask]) -> dict[str, Mask]:
    """Name each scale after its items if they allow that, and otherwise scale1, scale2..."""
    if len(scales) == 1:
        return {"": scales[0]}
    items = candidates.names_of(np.any(scales, axis=0))
    named: dict[str, Mask] = {}
    for members in scales:
        numbered = next(name for number in count(1) if (name := f"scale{number}") not in named)
        named[common_name(candidates.names_of(members), items, named) or numbered] = members
    return named
