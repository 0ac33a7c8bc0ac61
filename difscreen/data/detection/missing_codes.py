"""Recognising numbers that stand for a missing response although nobody declared them.

`values` are the distinct values of one item, in ascending order.
"""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

from difscreen.advice import in_full
from difscreen.data.column_lists import as_lists

USUAL_CODES = frozenset(
    {9, 66, 77, 88, 96, 97, 98, 99, 666, 777, 888, 996, 997, 998, 999, 9997, 9998, 9999, 99999}
)
# A file has a few kinds of missing response. A longer run of high values is part of the scale.
_MOST_CODES = 5
# Below this, a value after a gap is more likely a score, as in 0, 1, 4.
_LOWEST_CODE = 5
# Surveys use 7 and 8 as codes even beside ratings up to 4 or 5, to which they are rather close.
_LOW_CODES = (7, 8)
# Neighbouring values of a rating scale differ by no more, even if nobody chose one between them.
_WIDEST_GAP_IN_RATINGS = 2


def suspected_codes(values: Sequence[float]) -> list[float]:
    """The values that stand apart from the item's scale: negative ones, and high ones."""
    if not values or (values[0] >= 0 and values[-1] < _LOWEST_CODE):  # as on most items
        return []
    negative = [value for value in values if value < 0]
    others = list(values[len(negative) :])
    high_codes = others[_length_of_scale(others) :]
    if negative and is_centred_scale(values):
        return high_codes
    return negative + high_codes


def as_missing(
    codes_of: Mapping[str, set[float]], values_of: Mapping[str, Collection[float]]
) -> dict[str, list[str]]:
    """Return the options that make each item's codes missing, and change no other score.

    --na applies to all items, so a code that is a score of another item is recoded instead. Both
    mappings are by the item's name, and the second has every item.
    """
    scores_of = {
        item: set(values) - codes_of.get(item, set()) for item, values in values_of.items()
    }
    all_scores = set().union(*scores_of.values())
    local = {item: codes & all_scores for item, codes in codes_of.items() if codes & all_scores}
    all_local = frozenset().union(*local.values())
    items_by_codes: dict[frozenset[float], list[str]] = {}
    for item, codes in local.items():
        # One recode serves all the items that have none of these codes as a score.
        shared = all_local if all_local.isdisjoint(scores_of[item]) else frozenset(codes)
        items_by_codes.setdefault(shared, []).append(item)
    recodes = []
    for items in items_by_codes.values():
        occurring = sorted(set().union(*(local[item] for item in items)))
        rules = ",".join(f"{in_full(code)}=NA" for code in occurring)
        recodes.append(f"{','.join(as_lists(items))}:{rules}")
    everywhere = sorted(set().union(*codes_of.values()) - all_scores)
    options = {"na": list(map(in_full, everywhere)), "recode": recodes}
    return {name: values for name, values in options.items() if values}


def is_centred_scale(values: Sequence[float]) -> bool:
    """Whether the values are ratings around 0, such as −2 to 2, so that negative ones are scores.

    It takes two values on each side, since −1 among 0 and 1 may be a penalty or a code.
    """
    n_negative = sum(value < 0 for value in values)
    n_positive = sum(value > 0 for value in values)
    if min(n_negative, n_positive) < 2:
        return False
    lowest, highest = values[0], values[-1]
    unbroken = all(later - earlier <= _WIDEST_GAP_IN_RATINGS for earlier, later in pairwise(values))
    # The top category may be unused, so the scale may reach one further down than up.
    balanced = -lowest <= highest + 1
    return unbroken and balanced and lowest <= -2


def _length_of_scale(values: Sequence[float]) -> int:
    """How many of the values, none of them negative, are scores. The rest look like codes."""
    gaps = [later - earlier for earlier, later in pairwise(values)]
    if len(gaps) > 1 and len(set(gaps)) == 1:
        return len(values)  # Even steps, as in 0, 3, 6, 9, make a scale.
    possible_lengths = range(max(len(values) - _MOST_CODES, 1), len(values))

    # First look for usual codes after a skipped value. An essay scored 0 to 10 may well lack an 8,
    # but then 9 is not its top. Further codes may stand below those that are found.
    for length in possible_lengths:
        if gaps[length - 1] >= 2 and USUAL_CODES.issuperset(values[length:]):
            return _length_of_scale(values[:length])

    for length in possible_lengths:
        # Of two values alone, such as 0 and 10, the second is just the item's points.
        may_be_points = length == 1 and values[-1] not in USUAL_CODES
        widest_step = max(gaps[: length - 1], default=1.0)
        if _is_far_above(values[length], values[length - 1], widest_step) and not may_be_points:
            return length
    return 0 if USUAL_CODES.issuperset(values) else len(values)


def _is_far_above(value: float, top_of_scale: float, widest_step: float) -> bool:
    """Whether a value leaps more than two of a scale's steps, to more than twice its top."""
    if value < _LOWEST_CODE or value - top_of_scale <= 2 * widest_step:
        return False
    return value > 2 * top_of_scale or value in _LOW_CODES
