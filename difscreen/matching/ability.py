"""What each item is expected to score at each ability, from the pooled examinees."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Bytes, Floats, Integers, some_examinees
from difscreen.stats.partial_credit import category_chances, linked_with, step_difficulties

_MOST_PRODUCTS = 1_000_000_000  # examinees × categories²
_ALWAYS_USED = 20_000
_BATCH_CELLS = 1_000_000
_GRID = 1001
_MARGIN = 10.0  # logits beyond the easiest and the hardest step


class ScoreCurves(NamedTuple):
    expected: Floats  # [item, ability], in the item's own steps
    unlinked: Integers  # the items that share no examinee with the largest linked set


def score_curves(
    scores: Bytes, levels: Sequence[Integers], credits: Sequence[Integers]
) -> ScoreCurves:
    """The model runs on each item's observed categories, so 0/2 is one step, worth two."""
    item_of = np.repeat(np.arange(len(levels)), [len(own) for own in levels])
    level = np.concatenate(levels).astype(np.uint8)
    some = some_examinees(scores.shape[1], max(_ALWAYS_USED, _MOST_PRODUCTS // len(level) ** 2))
    scores = scores if isinstance(some, slice) else scores.take(some, axis=1)
    together = np.zeros((len(level), len(level)))
    batch = max(256, _BATCH_CELLS // len(level))
    for start in range(0, scores.shape[1], batch):
        member = (scores[item_of, start : start + batch] == level[:, None]).astype(np.float32)
        together += member @ member.T

    steps = step_difficulties(together, item_of)
    abilities = np.linspace(steps.min() - _MARGIN, steps.max() + _MARGIN, _GRID)
    expected = np.zeros((len(levels), _GRID))
    for item in np.unique(item_of).tolist():
        expected[item] = credits[item] @ category_chances(steps[item_of == item], abilities)
    return ScoreCurves(expected, _unlinked(together, item_of))


def _unlinked(together: Floats, item_of: Integers) -> Integers:
    items, starts = np.unique(item_of, return_index=True)
    shared = np.add.reduceat(np.add.reduceat(together, starts, 0), starts, 1) > 0
    unplaced, largest = shared.diagonal().copy(), np.zeros(len(items), bool)
    while unplaced.any():
        linked = linked_with(int(unplaced.argmax()), shared)
        unplaced &= ~linked
        largest = max(largest, linked, key=np.count_nonzero)
    return np.asarray(items[shared.diagonal() & ~largest])
