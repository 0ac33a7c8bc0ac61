"""What each item is expected to score at each ability, from the pooled examinees."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from difscreen.arrays import MISSING, Bytes, Floats, Integers, some_examinees
from difscreen.irt.pairwise import (
    Meetings,
    linked_sets,
    step_difficulties,
)
from difscreen.irt.partial_credit import category_chances

_MOST_PRODUCTS = 1_000_000_000  # examinees × categories²
_ALWAYS_USED = 20_000
_BATCH_CELLS = 1_000_000
_MOST_CROSSED = 2_000  # categories; past them each response meets only a few others
_MOST_RESPONSES = 1_000_000
_RESPONSES_AN_ITEM = 200
_PARTNERS = 2
_GRID = 1001
_MARGIN = 10.0  # logits beyond the easiest and the hardest step


class ScoreCurves(NamedTuple):
    expected: Floats  # [item, ability], in what the item adds to the matching score
    unlinked: Integers  # the items that share no examinee with the largest linked set


def score_curves(
    scores: Bytes, levels: Sequence[Integers], credits: Sequence[Integers]
) -> ScoreCurves:
    """Each of an item's different `credits` is a category, so 0/2 is one step, worth two."""
    worth = [np.unique(own) for own in credits]
    sizes = np.array([len(own) for own in worth])
    item_of, starts = np.repeat(np.arange(len(worth)), sizes), sizes.cumsum() - sizes
    category = np.full((len(worth), 256), -1, np.int32)
    for item, (level, credit) in enumerate(zip(levels, credits, strict=True)):
        category[item, level] = starts[item] + np.searchsorted(worth[item], credit)
    count = _all_meetings if len(item_of) <= _MOST_CROSSED else _some_meetings
    meetings = count(scores, category, item_of)

    steps = step_difficulties(meetings, item_of)
    abilities = np.linspace(steps.min() - _MARGIN, steps.max() + _MARGIN, _GRID)
    expected = np.zeros((len(worth), _GRID))
    for item in np.flatnonzero(sizes).tolist():
        own = steps[starts[item] + 1 : starts[item] + sizes[item]]
        expected[item] = worth[item] @ category_chances(abilities - own[:, None])

    pair = item_of[meetings.first], item_of[meetings.second]
    linked = linked_sets(*pair, len(worth))
    # Where only some examinees were looked at, an item that met no other may just be rare.
    judged = sizes > 0 if count is _all_meetings else np.isin(np.arange(len(sizes)), pair)
    largest = np.bincount(linked, judged).argmax()
    return ScoreCurves(expected, np.flatnonzero(judged & (linked != largest)))


def _all_meetings(scores: Bytes, category: Integers, item_of: Integers) -> Meetings:
    size = len(item_of)
    some = some_examinees(scores.shape[1], max(_ALWAYS_USED, _MOST_PRODUCTS // size**2))
    scores = scores if isinstance(some, slice) else scores.take(some, axis=1)
    # A category's scores are consecutive among those that occur.
    holds = category[item_of] == np.arange(size)[:, None]
    lowest = holds.argmax(1).astype(np.uint8)[:, None]
    width = (255 - holds[:, ::-1].argmax(1)).astype(np.uint8)[:, None] - lowest
    together, batch = np.zeros((size, size)), max(256, _BATCH_CELLS // size)
    for start in range(0, scores.shape[1], batch):
        member = (scores[item_of, start : start + batch] - lowest <= width).astype(np.float32)
        together += member @ member.T
    first, second = np.nonzero(np.triu(together, 1))
    return Meetings(first, second, together[first, second])


def _some_meetings(scores: Bytes, category: Integers, item_of: Integers) -> Meetings:
    """Each examinee's responses in a random order, and each paired with the next few."""
    length = (scores[:, some_examinees(scores.shape[1], 200)] != MISSING).sum(0).mean()
    most = max(_MOST_RESPONSES, _RESPONSES_AN_ITEM * len(scores))
    some = some_examinees(scores.shape[1], int(most / max(length, 1)))
    examinees, categories = [], []
    for item, own in enumerate(category):
        row = scores[item, some]
        examinees.append(np.flatnonzero(row != MISSING))
        categories.append(own[row[examinees[-1]]])
    examinee = np.concatenate(examinees)
    order = np.argsort(examinee + np.random.default_rng(0).random(len(examinee)))
    examinee, chosen = examinee[order], np.concatenate(categories)[order]
    first, second = [], []
    for apart in range(1, _PARTNERS + 1):
        same = examinee[apart:] == examinee[:-apart]
        first.append(chosen[:-apart][same])
        second.append(chosen[apart:][same])
    return Meetings(np.concatenate(first), np.concatenate(second), np.ones(sum(map(len, first))))
