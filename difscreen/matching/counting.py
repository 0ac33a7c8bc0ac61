"""Counting examinees into a table with any axes, and the tables that the tests are given."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import prod
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Integers, Mask
from difscreen.errors import DataError

# This many float64 counts take 400 MB, and a test makes a few working copies of them.
MOST_TABLE_CELLS = 50_000_000


class Axis(NamedTuple):
    """One way of sorting the examinees, such as by group or by stratum."""

    codes: Integers  # [examinee], from 0 to size - 1
    size: int


def count(*axes: Axis, weights: Floats | None = None) -> Floats:
    """How many examinees fall in each cell, or the sum of their weights; a dimension per axis."""
    shape = [axis.size for axis in axes]
    counts = np.bincount(cell_index(*axes), weights, prod(shape))
    return counts.astype(np.float64, copy=False).reshape(shape)


def cell_index(first: Axis, *others: Axis) -> Integers:
    """`[examinee]`: the cell of each in the flattened table, the last axis varying fastest."""
    check_table_size(prod(axis.size for axis in (first, *others)))
    index = first.codes.astype(np.intp, copy=bool(others))
    for axis in others:
        index *= axis.size
        index += axis.codes
    return index


def check_table_size(cells: int) -> None:
    """Refuse a table that would not fit in memory, before it is made."""
    if cells > MOST_TABLE_CELLS:
        raise DataError(
            f"One item's table would have {cells:,} cells (forms x scores x groups x categories), "
            f"and the limit is {MOST_TABLE_CELLS:,}; screen fewer groups at a time."
        )


@dataclass(frozen=True)
class Tables:
    """The count tables of some items that have the same number of categories."""

    items: Integers  # their positions in the exam
    counts: Floats  # [item, stratum, group, category]
    scores: Floats  # [item, stratum]: the matching score that each stratum stands for
    values: Floats  # [item, category]: the item's own scores, in points
    layers: Integers  # [stratum]: its layer, which is its form and control; see `Layers`

    @property
    def dichotomous(self) -> bool:
        return int(self.counts.shape[-1]) == 2

    @property
    def sizes(self) -> Floats:
        """`[item, stratum, group]`. A product is many times as quick as a sum over a short axis."""
        n_categories = self.counts.shape[-1]
        return (self.counts.reshape(-1, n_categories) @ np.ones(n_categories)).reshape(
            self.counts.shape[:3]
        )

    def of_items(self, chosen: Mask) -> "Tables":
        items, counts = self.items[chosen], self.counts[chosen]
        return Tables(items, counts, self.scores[chosen], self.values[chosen], self.layers)

    def of_strata(self, chosen: Mask) -> "Tables":
        counts, scores = self.counts[:, chosen], self.scores[:, chosen]
        return Tables(self.items, counts, scores, self.values, self.layers[chosen])


def stacked(tables: Iterable[Tables]) -> Iterator[Tables]:
    """Join those of a block's tables that have as many strata, so that a test takes fewer calls."""
    alike: dict[bytes, list[Tables]] = {}
    for each in tables:
        alike.setdefault(each.layers.tobytes(), []).append(each)
    for parts in alike.values():
        arrays = ((each.items, each.counts, each.scores, each.values) for each in parts)
        items, counts, scores, values = map(np.concatenate, zip(*arrays, strict=True))
        yield Tables(items, counts, scores, values, parts[0].layers)
