"""Find the sets of items that may be scales, and write the --scale options that declare them.

A set is a series of names, such as phq_1 to phq_9, or items that the correlations put together.
`set_search` finds the core of each of those. This module places the other items, with the help of
their order and their names, and gives each set a name.
"""

import os
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from difscreen.advice import Fix
from difscreen.arrays import MISSING, Bytes, Floats, Integers, Mask, some_examinees
from difscreen.data import name_hints
from difscreen.data.cell_values import MissingCodes
from difscreen.data.checks.coherence import Coherence
from difscreen.data.checks.set_search import (
    SMALLEST_SET,
    SetCorrelation,
    StandardizedScores,
    find_sets,
    strongest_signs,
)
from difscreen.data.column_lists import as_lists
from difscreen.data.responses import ItemSets, Responses
from difscreen.data.scoring.booklets import given_in_parts

# Subtests of one exam usually correlate more than this, so sets below it are different tests.
_UNRELATED = 0.4
# This bounds the time of the search.
_MOST_EXAMINEES = 8_000
# An item is common if nearly all answered it. Without booklets a gap is an omission, so it is
# enough that most did.
_NEARLY_ALL, _MOST = 0.9, 0.6
# Items could move back and forth between two sets for ever.
_MOST_ROUNDS = 10
# An item fits no set if its best loading is below this share of that set's median loading.
_WEAKEST_MEMBER = 0.3
# A scale's items mostly stand together. So an item joins this many neighbours on each side, if its
# loading on their set is at least this share of its best.
_NEIGHBOURS = 2
_CLOSE_CALL = 0.8
# Fewer items with one stem may share it by accident.
_FEWEST_WITH_STEM = 3
# A longer prefix is the wording of a question, and no name.
_LONGEST_NAME = 20
_NO_SET = -1


def find_likely_scales(
    responses: Responses,
    sample: Integers | slice,
    sample_scores: Bytes,
    scales: Mapping[str, Sequence[str]],
    column_names: Sequence[str],
    scale_option_given: bool,
) -> ItemSets | None:
    """Split the items of `responses` into sets that measure different things, or return None.

    Only the examinees in `sample` are looked at, whose scores are `sample_scores[item, examinee]`.
    The other arguments serve to write the --scale options of the whole run: `scales` holds the item
    names of every present scale, this one among them, and `column_names` are those of the input.
    """
    examinees, items = responses.examinees, responses.items
    # Naming all items as one scale is how a user says that they are one.
    declared_as_one = bool(responses.scale) and len(scales) == 1
    if declared_as_one or examinees.criterion is not None:
        return None
    rows = some_examinees(sample_scores.shape[1], _MOST_EXAMINEES)
    scores = sample_scores[:, rows]
    common = _common_items(responses, scores)
    if responses.scored.sum() < 2 * SMALLEST_SET:
        return None

    set_of_item, lowest = np.full(len(items), _NO_SET), SetCorrelation(np.nan, np.nan)
    if common.sum() >= SMALLEST_SET:  # in an item bank there are none, and only names can tell
        groupings = [
            labels.codes[sample][rows] for labels in (*examinees.groupings, *examinees.controls)
        ]
        standardized = StandardizedScores(scores, groupings)
        usable = responses.scored & standardized.varies
        if search := find_sets(standardized, usable & common, usable & ~common):
            signs, lowest = search
            set_of_item = _place_items(standardized, signs, items)
    series = _named_series(items, responses.scored)
    if series:
        set_of_item = _with_series_apart(set_of_item, series, responses.scored)

    other_scales = {name: names for name, names in scales.items() if name != responses.scale}
    members = named_sets(set_of_item, items, set(other_scales))
    if len(members) < 2 or any((mask & responses.scored).sum() < 2 for mask in members.values()):
        return None
    opposed = np.zeros(len(items), bool)
    for mask in members.values():
        opposed[mask] = _opposed_items(scores[mask], responses.scored[mask])
    new_scales = {name: _names_of(mask, items) for name, mask in members.items()}
    values = [
        f"{name}={item_list}"
        for name, names in (other_scales | new_scales).items()
        for item_list in as_lists(names, column_names)
    ]
    fix = Fix(scale=values, without=["scale"] if scale_option_given else [])
    return ItemSets(
        members, opposed, bool(series), lowest.r, lowest.r + lowest.se < _UNRELATED, fix
    )


def _common_items(responses: Responses, scores: Bytes) -> Mask:
    """The scored items that everyone seems to have been given."""
    share_answered = (scores != MISSING).mean(1)
    common: Mask = responses.scored & (share_answered >= _NEARLY_ALL)
    doubtful = responses.scored & ~common & (share_answered >= _MOST)
    if doubtful.any() and responses.examinees.form is None and not given_in_parts(scores, None):
        common |= doubtful
    return common


def _place_items(scores: StandardizedScores, signs: Floats, items: Sequence[str]) -> Integers:
    """Number every item's set, or give it _NO_SET: by loadings, then neighbours, then names."""
    signs, fit = _refined(scores, signs)
    cores = signs != 0  # [set, item]
    median_fit = np.array([np.median(row[core]) for row, core in zip(fit, cores, strict=True)])
    best_set = fit.argmax(0)
    set_of_item = np.where(fit.max(0) >= _WEAKEST_MEMBER * median_fit[best_set], best_set, _NO_SET)
    set_of_item = _following_neighbours(set_of_item, fit)
    return _following_names(set_of_item, fit, cores, items)


def _refined(scores: StandardizedScores, signs: Floats) -> tuple[Floats, Floats]:
    """Move each member to the set on which it loads most, judged by both halves of the examinees.

    Returns the new signs and the absolute loadings, both `[set, item]`.
    """
    for _ in range(_MOST_ROUNDS):
        loadings = np.array([scores.loadings(set_signs) for set_signs in signs])
        moved = strongest_signs(loadings) * signs.any(0)
        if np.array_equal(moved, signs) or np.count_nonzero(moved, axis=1).min() < SMALLEST_SET:
            break
        signs = moved
    return signs, np.abs(loadings)


def _following_neighbours(set_of_item: Integers, fit: Floats) -> Integers:
    """Give a close call to the set that stands on both sides of it in the file."""
    placed = set_of_item.copy()
    for item in range(_NEIGHBOURS, len(placed) - _NEIGHBOURS):
        neighbours = np.delete(placed[item - _NEIGHBOURS : item + _NEIGHBOURS + 1], _NEIGHBOURS)
        their_set = neighbours[0]
        if their_set == _NO_SET or (neighbours != their_set).any():
            continue
        if fit[their_set, item] >= _CLOSE_CALL * fit[:, item].max():
            placed[item] = their_set
    return placed


def _following_names(
    set_of_item: Integers, fit: Floats, cores: Mask, items: Sequence[str]
) -> Integers:
    """Keep the items of one stem, such as mood1 to mood6, in the sets where that stem prevails."""
    placed = set_of_item.copy()
    stems = np.array([name_hints.stem(name) or "" for name in items])
    main_stems = [Counter(stems[core].tolist()).most_common(1)[0][0] for core in cores]  # [set]
    for stem in dict.fromkeys(stems.tolist()):
        with_stem = stems == stem
        sets = [index for index, main_stem in enumerate(main_stems) if main_stem == stem]
        if sets:
            placed[with_stem] = np.array(sets)[fit[sets][:, with_stem].argmax(0)]
        elif stem and with_stem.sum() >= _FEWEST_WITH_STEM:
            mostly_unplaced = (placed[with_stem] == _NO_SET).sum() > with_stem.sum() / 2
            if mostly_unplaced:  # They are a scale that was too short for the search to find.
                placed[with_stem] = placed.max() + 1
    return placed


def _named_series(items: Sequence[str], scored: Mask) -> list[Mask]:
    """The members `[item]` of each series that could be a scale, if there are at least two."""
    stems = np.array([name_hints.stem(name) or "" for name in items])
    sizes = Counter(stems[scored].tolist())
    series = [stems == stem for stem, size in sizes.items() if stem and size >= SMALLEST_SET]
    return series if len(series) > 1 else []


def _with_series_apart(set_of_item: Integers, series: Sequence[Mask], scored: Mask) -> Integers:
    """Give each named series a set of its own, however well it correlates with another.

    A series that the correlations divide, such as Q1 to Q40 in two subtests, stays divided.
    """
    placed = set_of_item.copy()
    for in_series in series:
        sets, set_sizes = np.unique(set_of_item[in_series & scored], return_counts=True)
        parts = sets[(set_sizes >= SMALLEST_SET) & (sets != _NO_SET)]
        if len(parts) < 2:
            placed[in_series] = placed.max() + 1
            continue
        for part in parts:
            placed[in_series & (set_of_item == part)] = placed.max() + 1
    # What the series leave of a set may be too little to be a scale.
    for code in np.unique(set_of_item):
        if (scored & (placed == code)).sum() < 2:
            placed[placed == code] = _NO_SET
    return placed


def _opposed_items(scores: Bytes, scored: Mask) -> Mask:
    """Which of one set's `scores[item, examinee]` run against most of the others."""
    _, opposed = Coherence(scores, scores != MISSING, scored).aligned()
    return opposed


def named_sets(set_of_item: Integers, items: Sequence[str], taken: set[str]) -> dict[str, Mask]:
    """Each set's members `[item]` in the order of the file, under a name that is not `taken`."""
    members: dict[str, Mask] = {}
    for code in dict.fromkeys(set_of_item[set_of_item != _NO_SET].tolist()):
        mask = set_of_item == code
        members[_set_name(_names_of(mask, items), items, taken | set(members))] = mask
    return members


def _names_of(mask: Mask, items: Sequence[str]) -> list[str]:
    return [name for name, is_member in zip(items, mask, strict=True) if is_member]


def _set_name(members: Sequence[str], items: Sequence[str], taken: set[str]) -> str:
    """What the members' names begin with, if that sets them apart; else scale1, scale2, ..."""
    prefix = os.path.commonprefix(members)  # noqa: RUF071
    candidates = [prefix.rstrip("0123456789")]
    # The digits stay in the "part1_" of part1_a, but not in the "Q1" of Q10 and Q11.
    next_character = members[0][len(prefix) : len(prefix) + 1]
    if not next_character.isdigit():
        candidates.append(prefix)
    for candidate in candidates:
        name = candidate.strip(" _.-")
        # In a sheet, a name such as NA would be read as a blank.
        if name in MissingCodes() or name in taken or "=" in name or len(name) > _LONGEST_NAME:
            continue
        # Over two thirds of the items that begin so must be members.
        if 3 * len(members) > 2 * sum(item.startswith(name) for item in items):
            return name
    number = 1
    while f"scale{number}" in taken:
        number += 1
    return f"scale{number}"
