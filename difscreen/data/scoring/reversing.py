"""--reverse: turning an item's scores around, so that 1 becomes 5 on a scale of 1 to 5."""

from collections import Counter
from collections.abc import Collection, Sequence

# An item may belong to a rating scale although nobody chose one category at each end of it.
_MOST_UNUSED_CATEGORIES = 2


def mirror_of(levels: Collection[int], ranges: Sequence[tuple[int, int]]) -> int:
    """Return the number from which an item's `levels` are subtracted to reverse them.

    `ranges` has the lowest and the highest level of every item. An item is mirrored on the range of
    those that are scored like it: if nobody chose 5 on a scale of 1 to 5, a 1 must still become 5.
    """
    low, top = min(levels, default=0), max(levels, default=0)
    # A right-or-wrong item keeps its two scores. But the only item that ends at 1 is taken for a
    # rating whose higher categories nobody chose.
    if low == 0 and len(levels) <= 2 and (top > 1 or sum(top == end for _, end in ranges) > 1):
        return top
    enclosing = Counter((start, end) for start, end in ranges if start <= low and top <= end)
    near = [
        (start, end)
        for start, end in enclosing
        if end - start <= top - low + _MOST_UNUSED_CATEGORIES
    ]
    commonest = enclosing.most_common(1)[0][0]
    return sum(max([*near, commonest], key=lambda ends: ends[1] - ends[0]))
