"""Dividing items into sets, by their names and their correlations.

`scales.py` judges which sets are scales. The others may still share a cause of bias.
"""

import os
from collections.abc import Callable, Collection, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Integers, Mask
from difscreen.data.cell_values import MissingCodes
from difscreen.data.column_lists import as_lists
from difscreen.data.detection.candidates import Candidates
from difscreen.data.detection.dimensionality import SMALLEST_SET, Correlations, Estimate
from difscreen.data.detection.series import Series

# Subtests of one exam usually correlate more than the first, so sets below it are different tests.
# Sets that reach the second measure the same thing.
UNRELATED, _SAME_ABILITY = 0.4, 0.8
SAME_TRAIT = 0.9  # the scales of a questionnaire are meant to differ, however little
DIFFERENT_GAPS = 0.2  # in SDs; from about here, matching on the total raises false flags
# A scale's items mostly stand together. So an item joins this many neighbours on each side, if its
# loading on their set is at least this share of its best.
_NEIGHBOURS, _CLOSE_CALL = 2, 0.8
_LARGEST_FACET = 1 / 4  # of a named scale of ratings
_PLACINGS = 3  # each gives better sets for the next
_LONGEST_NAME = 20  # a longer prefix is the wording of a question


class ItemSet(NamedTuple):
    members: Mask  # [candidate]
    series: (
        int | None
    )  # a number for the series that most members are named in, if there are several


def find_item_sets(candidates: Candidates, items: Mask, scored: Mask) -> list[ItemSet]:
    """Put each item in one set. Pretest items, not `scored`, make no set of their own."""
    r = candidates.r
    are_ratings = 2 * (scored & ~candidates.dichotomous).sum() > scored.sum()
    set_of = _placed(r, _by_correlation(r, candidates.components(scored)), items, scored)
    named = _by_name(candidates, items, scored, are_ratings)
    if named:
        set_of = _with_names_apart(r, set_of, named, scored, are_ratings)
    sets = []
    for code in dict.fromkeys(set_of[items].tolist()):
        members = items & (set_of == code)
        shared = [int((members & series).sum()) for series in named]
        is_named = 2 * max(shared, default=0) >= members.sum()
        sets.append(ItemSet(members, int(np.argmax(shared)) if is_named else None))
    return sets


def sets_within(
    candidates: Candidates, scale: Mask, sets: Sequence[ItemSet]
) -> dict[str, list[str]]:
    """Return the parts of a scale that may differ as a whole: its `sets`, series and blocks."""
    parts = [
        *candidates.blocks(scale, whole_series=True).values(),
        *candidates.blocks(scale).values(),
        *(each.members for each in sets),
    ]
    items = candidates.names_of(scale)
    found: dict[str, list[str]] = {}
    for members in map(candidates.names_of, parts):
        # A set is held against the other items, which must be at least as many.
        if 2 * len(members) <= len(items) and members not in found.values():
            name = common_name(members, items, found) or ",".join(as_lists(members, items))
            found[name] = members
    return found


def is_unrelated(correlation: Estimate, limit: float = UNRELATED) -> bool:
    return bool(abs(correlation.value) + correlation.se < limit)


def _by_correlation(r: Correlations, sets: list[Floats]) -> list[Floats]:
    """Return the components that measure different things."""
    sets = _merged(
        r, sets, lambda first, second: abs(r.between(first, second).value) >= _SAME_ABILITY
    )

    def shares_a_passage(signs: Floats) -> bool:
        """So few items that go with the others, and more with each other, are no scale."""
        related = (
            r.between(signs, other).value >= UNRELATED for other in sets if other is not signs
        )
        return np.count_nonzero(signs) == SMALLEST_SET and any(related)

    return [signs for signs in sets if not shares_a_passage(signs)]


def _by_name(candidates: Candidates, items: Mask, scored: Mask, are_ratings: bool) -> list[Mask]:
    """Return the series of an exam, or the blocks of a questionnaire, if there are several.

    An exam's blocks are the parts of its tasks. Series are never merged because they correlate.
    """
    r, stem = candidates.r, Series(candidates.names_of(items)).stem
    common = candidates.common(items)  # an adaptive test's other items hardly correlate
    blocks = [
        r.aligned(block)
        for block in candidates.blocks(items, whole_series=not are_ratings).values()
        if (block & scored).sum() >= SMALLEST_SET and not r.is_no_scale(block & common)
    ]

    def are_one(first: Floats, second: Floats) -> bool:
        stems = {stem[name] for name in candidates.names_of(first + second != 0)}
        alike = len(stems) == 1 and r.between(first, second).high >= SAME_TRAIT
        return alike and r.gap_difference(first, second) < DIFFERENT_GAPS

    named = [signs != 0 for signs in _merged(r, blocks, are_one)]
    return named if len(named) > 1 else []


def _merged(
    r: Correlations, sets: Sequence[Floats], are_one: Callable[[Floats, Floats], bool]
) -> list[Floats]:
    """Let each set, the largest first, join the most alike earlier one that it is one with."""
    merged: list[Floats] = []
    for signs in sorted(sets, key=np.count_nonzero, reverse=True):
        alike = {
            position: r.between(other, signs).value
            for position, other in enumerate(merged)
            if are_one(other, signs)
        }
        if alike:
            best = max(alike, key=lambda position: abs(alike[position]))
            merged[best] = merged[best] + np.sign(alike[best]) * signs
        else:
            merged.append(signs)
    return merged


def _placed(r: Correlations, sets: Sequence[Floats], items: Mask, scored: Mask) -> Integers:
    """Number each item by the set on which it loads most, or nearly so among its neighbours."""
    set_of = np.zeros(len(items), np.intp)
    if len(sets) < 2:
        return set_of
    positions = np.flatnonzero(items)
    for _ in range(_PLACINGS):
        loadings = np.abs([r.loadings(signs).value for signs in sets])  # [set, column]
        set_of = loadings.argmax(0)
        for index, item in enumerate(positions[_NEIGHBOURS:-_NEIGHBOURS]):
            theirs = set(set_of[np.delete(positions[index:][: 2 * _NEIGHBOURS + 1], _NEIGHBOURS)])
            if (
                len(theirs) == 1
                and loadings[[*theirs], item] >= _CLOSE_CALL * loadings[:, item].max()
            ):
                set_of[item] = theirs.pop()
        members = [scored & (set_of == code) for code in range(len(sets))]
        large = [each for each in members if each.sum() >= SMALLEST_SET]
        if len(large) < len(sets):
            return _placed(r, list(map(r.aligned, large)), items, scored)
        sets = list(map(r.aligned, members))
    return set_of


def _with_names_apart(
    r: Correlations, set_of: Integers, named: Sequence[Mask], scored: Mask, are_ratings: bool
) -> Integers:
    """Give each named set a number of its own.

    One that the correlations divide stays divided, as Q1 to Q40 in two subtests. Ratings nearly
    always have facets, so their parts must be large and unrelated for that.
    """
    placed = set_of.copy()
    for members in named:
        parts = [members & (set_of == code) for code in np.unique(set_of[members])]
        fewest = max(SMALLEST_SET, are_ratings * _LARGEST_FACET * members.sum())
        large = [r.aligned(part) for part in parts if (part & scored).sum() >= fewest]
        unrelated = any(is_unrelated(r.between(*pair)) for pair in combinations(large, 2))
        for part in parts if len(large) > 1 and (unrelated or not are_ratings) else [members]:
            placed[part] = placed.max() + 1
    # What is left of a set may be too little to be a scale, and joins the one that it fits best.
    codes = [
        code for code in np.unique(placed) if (scored & (placed == code)).sum() >= SMALLEST_SET
    ]
    loadings = [np.abs(r.loadings(r.aligned(scored & (placed == code))).value) for code in codes]
    return np.where(np.isin(placed, codes), placed, np.take(codes, np.argmax(loadings, 0)))


def common_name(members: Sequence[str], items: Sequence[str], taken: Collection[str]) -> str:
    """Return what the members' names begin with, if that sets them apart; or else a blank."""
    prefix = os.path.commonprefix(members)  # noqa: RUF071
    # The digits stay in the "part1_" of part1_a, but not in the "Q1" of Q10 and Q11.
    is_cut = members[0][len(prefix) : len(prefix) + 1].isdigit()
    for candidate in (prefix.rstrip("0123456789"), *([] if is_cut else [prefix])):
        name = candidate.strip(" _.-:[(")
        # In a sheet, a name such as NA would be read as a blank.
        if name in MissingCodes() or name in taken or "=" in name or len(name) > _LONGEST_NAME:
            continue
        # Over two thirds of the items that begin so must be members.
        if 3 * len(members) > 2 * sum(item.startswith(name) for item in items):
            return name
    return ""
