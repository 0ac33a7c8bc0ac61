"""What every matching criterion does: turn an anchor into the count tables of each item.

A criterion says only which stratum each examinee is in, given the items that it is taken over.
The three criteria are in `by_score`, `by_weighted_score` and `by_criterion`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from math import prod

import numpy as np

from difscreen.arrays import Array, Floats, Integers, Mask, columns_at
from difscreen.matching.binning import Strata
from difscreen.matching.counting import Axis, Tables, cell_index, check_table_size, stacked
from difscreen.matching.packing import ItemBlock
from difscreen.matching.sample import Sample

# Larger tables (32 MB) are counted an item at a time, and not a block at a time.
_MOST_CELLS_TOGETHER = 4_000_000
# Enough for the anchors of a purification, or for the few items outside the last one. The impact
# asks for them again.
_STRATA_REMEMBERED = 12


@dataclass(frozen=True)
class Matcher(ABC):
    """Turns an anchor into each item's count tables.

    An item's *matching items* are the anchor with the item itself, or without it if `rest`.
    """

    sample: Sample
    bins: int | None = None  # merge the strata into this many, of equal frequency
    rest: bool = False
    bank_share: float = 1.0  # of the items that one examinee of a bank sees; scores scale by it
    _recent_strata: dict[bytes, Strata] = field(default_factory=dict, init=False)

    @abstractmethod
    def _make_strata(self, matching: Mask) -> Strata:
        """Each examinee's stratum by the score on these items."""

    def tables(self, anchor: Mask) -> Iterator[Tables]:
        """The tables of all studied items.

        Most items are matched on the anchor as it is, and are counted together. Each of the
        others has strata of its own, and so a count of its own.
        """
        on_the_anchor = self._matched_on_the_anchor(anchor)
        for block in self.sample.blocks:
            if on_the_anchor[block.items].any():
                for tables in self._count_block(block, self.strata_on(anchor)):
                    if on_the_anchor[tables.items].any():
                        yield tables.of_items(on_the_anchor[tables.items])
            others = np.flatnonzero(~on_the_anchor[block.items]).tolist()
            yield from stacked(self._count_each(block, others, anchor))

    def strata(self, anchor: Mask, item: int) -> Strata:
        """The strata of one item's table. They hold for the examinees who answered that item."""
        if self._matched_on_the_anchor(anchor)[item]:
            return self.strata_on(anchor)
        return self._strata_off_the_anchor(anchor, item)

    def expected_tables(
        self, anchor: Mask, item: int, examinees: Integers, chances: Floats, weights: Floats
    ) -> Tables:
        """Count predicted answers to one item, each in the stratum to which it would lead.

        `chances[case, category, examinee]` and `weights` belong to `examinees`, who answered the
        item. The result has a table for each case, in place of one for each item. The cases differ
        only in group 1, which is a pair's focal group; all others have the first.
        """
        sample, levels = self.sample, self.sample.exam.levels[item]
        stratum, scores = self._strata_by_answer(anchor, item, examinees)
        shape = sample.exam.layers.size, len(scores), sample.n_groups, len(levels)
        check_table_size(size := prod(shape))
        group = sample.group[examinees]
        layer = 0 if sample.layer is None else sample.layer[examinees].astype(np.intp)
        start = layer * (size // shape[0]) + group.astype(np.intp) * len(levels)
        cell = stratum * np.array([sample.n_groups * len(levels)]) + start + np.c_[: len(levels)]

        def counted(case: Floats, chosen: Integers | slice) -> Array:
            weighted = columns_at(case, chosen) * weights[chosen]
            return np.bincount(columns_at(cell, chosen).ravel(), weighted.ravel(), size).reshape(
                shape
            )

        counts = np.stack([counted(chances[0], slice(None))] * len(chances), dtype=float)
        focal = np.flatnonzero(group == 1)
        for case in range(1, len(chances)):
            counts[case, :, :, 1] = counted(chances[case], focal)[:, :, 1]
        items = np.full(len(chances), item)
        return self._as_tables(items, np.tile(levels, (len(items), 1)), counts, scores)

    def strata_on(self, matching: Mask) -> Strata:
        """The strata by the score on exactly these items."""
        make = partial(self._make_strata, matching)
        return remembered(self._recent_strata, matching.tobytes(), make)

    @property
    def n_bins(self) -> int | None:
        """How many strata the criterion is cut into; None if that goes by its values."""
        return self.bins

    def unbinned(self) -> "Matcher":
        """The same criterion with a stratum for each value, for methods that model it."""
        return self

    def _matched_on_the_anchor(self, anchor: Mask) -> Mask:
        """`[item]`: whether its matching items are just the anchor."""
        return ~anchor if self.rest else anchor

    def _matching_items(self, anchor: Mask, item: int) -> Mask:
        matching = anchor.copy()
        matching[item] = not self.rest
        return matching

    def _strata_off_the_anchor(self, anchor: Mask, item: int) -> Strata:
        """The strata of an item that has to be added to the anchor, or taken out of it."""
        return self.strata_on(self._matching_items(anchor, item))

    def _strata_by_answer(self, anchor: Mask, item: int, examinees: Integers) -> Strata:
        """The strata `[category, examinee]` that these examinees would have with each answer.

        Here the answer makes no difference. A criterion that includes the item overrides this.
        """
        stratum, scores = Matcher.strata(self, anchor, item)
        return Strata(stratum[None, examinees], scores)

    def _count_each(self, block: ItemBlock, positions: list[int], anchor: Mask) -> Iterator[Tables]:
        """Count some items of a block, each in its own strata and among those who answered it."""
        for position in positions:
            item = int(block.items[position])
            stratum, scores = self._strata_off_the_anchor(anchor, item)
            answering = self.sample.answering(item)
            strata = Strata(stratum[answering], scores)
            yield from self._count_block(block.only(position, answering), strata)

    def _count_block(self, block: ItemBlock, strata: Strata) -> Iterator[Tables]:
        """Count a block's items. The `strata` are those of the block's examinees."""
        sample, n_strata = self.sample, len(strata.scores)
        cell = self._cells(strata.stratum, n_strata, block.examinees)
        table_cells = block.levels.size * sample.exam.layers.size * n_strata * sample.n_groups
        parts: Iterator[ItemBlock] = iter([block])
        if table_cells > _MOST_CELLS_TOGETHER and len(block.items) > 1:
            parts = map(block.only, range(len(block.items)))
        for part in parts:
            counts = self._count(part, cell, n_strata)
            yield self._as_tables(part.items, part.levels, counts, strata.scores)

    def _cells(self, stratum: Integers, n_strata: int, chosen: Integers | slice) -> Integers:
        """Each chosen examinee's index into the flattened `[layer, stratum, group]`."""
        groups = Axis(self.sample.group[chosen], self.sample.n_groups)
        return cell_index(self.sample.stratum_axis(stratum, n_strata, chosen), groups)

    def _count(self, block: ItemBlock, cell: Integers, n_strata: int) -> Floats:
        """Counts `[item, layer, stratum, group, category]`."""
        shape = (self.sample.exam.layers.size, n_strata, self.sample.n_groups)
        counts = block.count(cell, prod(shape), self.sample.weights)
        return counts.reshape(len(block.items), *shape, -1)

    def _as_tables(
        self, items: Integers, levels: Integers, counts: Floats, scores: Floats
    ) -> Tables:
        """Join the layer and stratum axes of `counts`, and drop the strata that are empty.

        `levels` is `[item, category]`, and `scores` broadcasts to `[item, layer, stratum]`.
        """
        n_items, n_layers, n_strata, n_groups, n_categories = counts.shape
        occupied = np.flatnonzero(counts.sum(0).any((2, 3)))
        if not occupied.size:  # the tests expect a stratum, even if nobody answered
            occupied = np.zeros(1, np.intp)
        scores = np.broadcast_to(scores, (n_items, n_layers, n_strata)).reshape(n_items, -1)
        return Tables(
            items,
            counts.reshape(n_items, -1, n_groups, n_categories).take(occupied, axis=1),
            scores.take(occupied, axis=1),
            self.sample.exam.lowest + self.sample.exam.step * levels,
            occupied // n_strata,
        )


def remembered(recent: dict[bytes, Strata], key: bytes, make: Callable[[], Strata]) -> Strata:
    """Keep the strata that were used last. A dict holds its keys in the order of entry."""
    recent[key] = recent.pop(key) if key in recent else make()
    if len(recent) > _STRATA_REMEMBERED:
        del recent[next(iter(recent))]
    return recent[key]
