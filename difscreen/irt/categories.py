"""From item scores to the categories that a model can estimate."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from difscreen.arrays import MISSING, Bytes, Floats, Integers, Mask, look_up, tally
from difscreen.irt.likelihood import Group


class Categorised(NamedTuple):
    items: Integers  # those left with two categories or more, the shortest first
    values: list[Floats]  # the mean score in each of their categories
    merged: Mask
    groups: list[Group]


def categorise(
    scores: Bytes, members: Sequence[Integers], weights: Floats | None, in_each_group: bool
) -> Categorised:
    """`in_each_group` merges a category that some group never uses with its neighbour."""
    codes = [np.empty((len(scores), len(own)), np.uint8) for own in members]
    values, merged = [], []
    for item, row in enumerate(scores):
        rows, counts = [row[own] for own in members], np.zeros((len(members), MISSING + 1))
        for own, seen in zip(counts, map(tally, rows), strict=True):
            own[: len(seen)] = seen
        levels = np.flatnonzero(counts[:, :MISSING].any(0))
        pooled = counts[:, levels].sum(0)
        category = _merged(counts[:, levels] > 0) if in_each_group else np.arange(len(levels))
        values.append(np.bincount(category, pooled * levels) / np.bincount(category, pooled))
        merged.append(len(values[-1]) < len(levels))
        table = np.full(256, MISSING, np.uint8)
        table[levels] = category
        for coded, own in zip(codes, rows, strict=True):
            coded[item] = look_up(table, own, [*levels.tolist(), MISSING])
    sizes = np.array([len(own) for own in values])
    items = np.argsort(sizes, kind="stable")[np.count_nonzero(sizes < 2) :]
    in_order = np.array_equal(items, np.arange(len(scores)))
    groups = [
        Group(
            coded if in_order else coded[items],
            sizes[items],
            None if weights is None else weights[own],
        )
        for coded, own in zip(codes, members, strict=True)
    ]
    return Categorised(items, [values[at] for at in items], np.array(merged)[items], groups)


def _merged(used: Mask) -> Integers:
    """From the lowest score up, a category is closed as soon as every group is in it."""
    category, number, seen = np.zeros(used.shape[1], np.intp), 0, np.zeros(len(used), bool)
    for level, own in enumerate(used.T):
        category[level], seen = number, seen | own
        if seen.all():
            number, seen = number + 1, seen & False
    return np.minimum(category, max(number - 1, 0))
