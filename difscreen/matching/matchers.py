"""The matching criteria. Each turns an anchor into the count tables of every item."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from difscreen.arrays import Floats, Integers, Mask
from difscreen.errors import DataError
from difscreen.matching.binning import Strata, by_value, by_weighted_score, equal_frequency_bins
from difscreen.matching.packing import ItemBlock
from difscreen.matching.sample import Sample, Tables
from difscreen.stats.common import ratio

_CONTINUOUS_STRATA = 20
_FINEST_STRATA = 20_000
_MOST_CELLS_TOGETHER = 4_000_000


@dataclass(frozen=True)
class Matcher(ABC):
    sample: Sample
    bins: int | None = None

    @abstractmethod
    def tables(self, anchor: Mask) -> Iterator[Tables]:
        """The tables of all studied items, a block at a time."""

    @abstractmethod
    def strata(self, anchor: Mask, item: int) -> Strata:
        """Each examinee's stratum in the table of one item."""

    def unbinned(self) -> "Matcher":
        """The same criterion as it is, for methods that model it and need no strata."""
        return self

    def _recount(self, block: ItemBlock, strata: Strata) -> Iterator[Tables]:
        size = len(strata.scores)
        cell = self.sample.cells(strata.stratum, size)
        cells = block.levels.size * size * self.sample.exam.n_forms * len(self.sample.groups)
        alone = (block.only(position) for position in range(len(block.items)))
        for part in alone if cells > _MOST_CELLS_TOGETHER else [block]:
            yield self.sample.tables(part, self.sample.count(part, cell, size), strata.scores)


@dataclass(frozen=True)
class ScoreMatcher(Matcher):
    """The sum over the anchor, with the studied item (total) or without it (rest)."""

    rest: bool = False

    def tables(self, anchor: Mask) -> Iterator[Tables]:
        """Count once on the anchor's score, then shift each item's categories between strata.

        Adding an item to the score, or taking it out, moves the examinees in one of its categories
        by that category's score (Holland and Thayer 1986, end of section 4).
        """
        sample, exam = self.sample, self.sample.exam
        score = sample.anchor_score(anchor)
        strata = int(score.max()) + 1 + max(int(block.levels.max()) for block in sample.blocks)
        cell = sample.cells(score, strata)
        for block in sample.blocks:
            counts = sample.count(block, cell, strata)
            direction = (~anchor[block.items]).astype(int) - self.rest
            for position in np.flatnonzero(direction):
                for category, level in enumerate(block.levels[position]):
                    layer = counts[position, ..., category]
                    layer[:] = np.roll(layer, direction[position] * level, axis=1)
            length = anchor.sum() + direction[:, None, None]
            scores = exam.lowest * length + exam.step * np.arange(strata)
            if self.bins is not None and self.bins < strata:
                counts, scores = _merge(counts, scores, self.bins)
            yield sample.tables(block, counts, scores)

    def strata(self, anchor: Mask, item: int) -> Strata:
        matching = anchor.copy()
        matching[item] = not self.rest
        return by_value(self.sample.anchor_score(matching) * 1.0, self.bins)

    def unbinned(self) -> Matcher:
        return self if self.bins is None else replace(self, bins=None)


@dataclass(frozen=True)
class CriterionMatcher(Matcher):
    """An external criterion, which no anchor changes."""

    def tables(self, anchor: Mask) -> Iterator[Tables]:
        for block in self.sample.blocks:
            yield from self._recount(block, self._strata)

    def strata(self, anchor: Mask, item: int) -> Strata:
        return self._strata

    def unbinned(self) -> Matcher:
        return replace(self, bins=_FINEST_STRATA)

    @cached_property
    def _strata(self) -> Strata:
        criterion = self.sample.criterion
        assert criterion is not None
        whole = bool((criterion == np.round(criterion)).all())
        strata = by_value(criterion, self.bins or (None if whole else _CONTINUOUS_STRATA))
        if len(strata.scores) > _FINEST_STRATA:
            raise DataError(
                f"--match-column makes {len(strata.scores):,} strata, and the limit is "
                f"{_FINEST_STRATA:,}; if it is a score and not an ID, add --bins 20."
            )
        return strata


@dataclass(frozen=True, kw_only=True)
class WeightedMatcher(Matcher):
    """The sum of scores weighted by discrimination (Lu, Guo and Dorans 2021)."""

    item_weights: Floats
    binning: str

    def tables(self, anchor: Mask) -> Iterator[Tables]:
        """The anchor's items share their strata; any other item changes the bins."""
        weighted, plain = self._sums(anchor)
        shared = self._bin(weighted, plain, anchor)
        for block in self.sample.blocks:
            for tables in self._recount(block, shared):
                if anchor[tables.items].any():
                    yield tables.where(anchor[tables.items])
            for position in np.flatnonzero(~anchor[block.items]).tolist():
                strata = self._with_item(weighted, plain, anchor, int(block.items[position]))
                yield from self._recount(block.only(position), strata)

    def strata(self, anchor: Mask, item: int) -> Strata:
        matching = anchor.copy()
        matching[item] = True
        return self._bin(*self._sums(matching), matching)

    def _points(self, item: int) -> Integers:
        """A 2PL weight belongs to right against wrong, even if the item is scored 0/2."""
        score, exam = self.sample.item_score(item), self.sample.exam
        return (score == exam.levels[item][1]).view(np.uint8) if exam.dichotomous[item] else score

    def _sums(self, items: Mask) -> tuple[Floats, Integers]:
        weighted = np.zeros(len(self.sample.group))
        plain = np.zeros(len(weighted), np.int32)
        for item in np.flatnonzero(items).tolist():
            points = self._points(item)
            weighted += self.item_weights[item] * points
            plain += points
        return weighted, plain

    def _with_item(self, weighted: Floats, plain: Integers, anchor: Mask, item: int) -> Strata:
        points, matching = self._points(item), anchor.copy()
        matching[item] = True
        return self._bin(weighted + self.item_weights[item] * points, plain + points, matching)

    def _bin(self, weighted: Floats, plain: Integers, items: Mask) -> Strata:
        if self.bins is not None:
            return by_value(np.round(weighted, 9), self.bins)
        exam = self.sample.exam
        tops = [1 if len(levels) == 2 else levels.max(initial=0) for levels in exam.levels]
        return by_weighted_score(weighted, plain, int(np.dot(tops, items)), self.binning)


def _merge(counts: Floats, scores: Floats, bins: int) -> tuple[Floats, Floats]:
    """Merge the scores of each item and form into strata of equal frequency."""
    frequencies = counts.sum((-2, -1))
    item, form, _ = np.indices(frequencies.shape, sparse=True)
    target = (item, form, equal_frequency_bins(frequencies, bins))
    merged = np.zeros((*counts.shape[:2], bins, *counts.shape[3:]))
    score_sums = np.zeros(merged.shape[:3])
    np.add.at(merged, target, counts)
    np.add.at(score_sums, target, frequencies * scores)
    return merged, ratio(score_sums, merged.sum((-2, -1)), 0.0)
