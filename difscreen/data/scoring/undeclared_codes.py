"""Recognising numbers that stand for a missing response although nobody declared them."""

from collections.abc import Sequence
from itertools import pairwise

USUAL_CODES = frozenset(
    {9, 66, 77, 88, 96, 97, 98, 99, 666, 777, 888, 996, 997, 998, 999, 9997, 9998, 9999, 99999}
)
_MOST_CODES = 5


def suspected_codes(values: Sequence[float]) -> list[float]:
    """Those of an item's ascending values that stand apart from its scale."""
    negative = [value for value in values if value < 0]
    scale = list(values[len(negative) :])
    if negative and is_centred_scale(values):
        negative = []
    return negative + scale[_end_of_scale(scale) :]


def is_centred_scale(values: Sequence[float]) -> bool:
    """A rating from −2 to 2 is a scale; −1 among 0 and 1 may be a penalty or a code."""
    below, above = sum(value < 0 for value in values), sum(value > 0 for value in values)
    close = all(later - earlier <= 2 for earlier, later in pairwise(values))
    return close and min(below, above) >= 2 and values[0] <= -2 and -values[0] <= values[-1] + 1


def _end_of_scale(values: Sequence[float]) -> int:
    gaps = [later - earlier for earlier, later in pairwise(values)]
    if len(gaps) > 1 and len(set(gaps)) == 1:
        return len(values)  # 0, 3, 6, 9
    ends = range(max(len(values) - _MOST_CODES, 1), len(values))
    for end in ends:
        # An essay scored 0 to 10 may well lack an 8, but then 9 is not its top.
        if gaps[end - 1] >= 2 and USUAL_CODES.issuperset(values[end:]):
            return _end_of_scale(values[:end])
    for end in ends:
        last, first = values[end - 1], values[end]
        step = max(gaps[: end - 1], default=1.0)
        far = first >= 5 and first - last > 2 * step and (first > 2 * last or first in (7, 8))
        # Of two values alone, such as 0 and 10, the second is just the item's points.
        if far and (end > 1 or values[-1] in USUAL_CODES):
            return end
    return 0 if USUAL_CODES.issuperset(values) else len(values)
