"""The matching criteria. Each turns an anchor into the count tables of every item."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from difscreen.arrays import Floats, Integers, Mask
from difscreen.errors import DataError
from difscreen.matching.anchor_score import AnchorScore, equated
from difscreen.matching.binning import Strata, by_value, by_weighted_score, equal_frequency_bins
from difscreen.matching.packing import ItemBlock
from difscreen.matching.sample import Sample, Tables
from difscreen.stats.common import ratio

CONTINUOUS_STRATA = 20
_MOST_UNMATCHED = 0.25
_FINEST_STRATA = 20_000
_MOST_CELLS_TOGETHER = 4_000_000
_MANY_STRATA = 200
_STRATA_KEPT = 12
_WEIGHTED_UNITS = 2_000  # the resolution of an equated weighted score


@dataclass(frozen=True)
class Matcher(ABC):
    sample: Sample
    bins: int | None = None
    rest: bool = False  # leave the studied item out of its own score
    _kept: dict[bytes, Strata] = field(default_factory=dict, init=False)

    @abstractmethod
    def _strata_on(self, matching: Mask) -> Strata:
        """Each examinee's stratum by the score on these items."""

    def tables(self, anchor: Mask) -> Iterator[Tables]:
        """The tables of all studied items. Those that leave the anchor as it is share strata."""
        shares = anchor != self.rest
        for block in self.sample.blocks:
            if shares[block.items].any():
                for tables in self._recount(block, self.on(anchor)):
                    if shares[tables.items].any():
                        yield tables.where(shares[tables.items])
            for position in np.flatnonzero(~shares[block.items]).tolist():
                strata = self._apart(anchor, int(block.items[position]))
                yield from self._recount(block.only(position), strata)

    def strata(self, anchor: Mask, item: int) -> Strata:
        """The stratum of each examinee who answered an item, in that item's table."""
        return self.on(anchor) if anchor[item] != self.rest else self._apart(anchor, item)

    def on(self, matching: Mask) -> Strata:
        return self._remembered(matching.tobytes(), lambda: self._strata_on(matching))

    def _remembered(self, key: bytes, make: Callable[[], Strata]) -> Strata:
        self._kept[key] = self._kept.pop(key) if key in self._kept else make()
        if len(self._kept) > _STRATA_KEPT:
            del self._kept[next(iter(self._kept))]
        return self._kept[key]

    def unbinned(self) -> "Matcher":
        """The same criterion as it is, for methods that model it and need no strata."""
        return self

    def _apart(self, anchor: Mask, item: int) -> Strata:
        """The strata of an item that changes the anchor."""
        return self.on(self._with(anchor, item))

    def _with(self, anchor: Mask, item: int) -> Mask:
        matching = anchor.copy()
        matching[item] = not self.rest
        return matching

    def _recount(self, block: ItemBlock, strata: Strata) -> Iterator[Tables]:
        size = len(strata.scores)
        cell = self.sample.cells(strata.stratum, size)
        cells = block.levels.size * size * self.sample.exam.n_layers * len(self.sample.groups)
        alone = (block.only(position) for position in range(len(block.items)))
        for part in alone if cells > _MOST_CELLS_TOGETHER else [block]:
            yield self._tables(part, self.sample.count(part, cell, size), strata.scores)

    def _tables(self, block: ItemBlock, counts: Floats, scores: Floats) -> Tables:
        return self.sample.tables(block, counts, scores)


@dataclass(frozen=True)
class ScoreMatcher(Matcher):
    """The sum over the anchor, with the studied item (total) or without it (rest)."""

    share: float = 1.0  # of the items that an examinee of a bank sees; the score is scaled to it
    lumps: bool = False  # the tables need not tell apart the scores that only one group has
    _last: list[AnchorScore] = field(default_factory=list, init=False)

    def tables(self, anchor: Mask) -> Iterator[Tables]:
        recount = self.sample.equates(anchor) or self._thin
        return super().tables(anchor) if recount else self._shifted(anchor)

    def strata(self, anchor: Mask, item: int) -> Strata:
        if self.bins is None:
            return super().strata(anchor, item)
        plain = self.on(self._with(anchor, item))
        return by_value(plain.scores[plain.stratum], self.bins)

    def unbinned(self) -> Matcher:
        return (
            self if self.bins is None and not self._thin else replace(self, bins=None, lumps=False)
        )

    @cached_property
    def _thin(self) -> bool:
        """Whether the strata are so many that the tables would outgrow the responses."""
        if not self.lumps or self.bins is not None:
            return False
        exam = self.sample.exam
        strata = self.share * sum(own.max(initial=0) for own in exam.credits or exam.levels)
        return bool(strata / exam.n_forms > max(_MANY_STRATA, len(self.sample.group) / 20))

    def _recount(self, block: ItemBlock, strata: Strata) -> Iterator[Tables]:
        if not self._thin:
            return super()._recount(block, strata)
        return iter([self.sample.lumped_tables(block, *self.sample.lumped(strata))])

    def _strata_on(self, matching: Mask) -> Strata:
        return self._as_strata(self._score(matching).whole(), matching)

    def _apart(self, anchor: Mask, item: int) -> Strata:
        return self._remembered(
            anchor.tobytes() + item.to_bytes(4),
            lambda: self._as_strata(self._score(anchor).changed(item), self._with(anchor, item)),
        )

    def _score(self, anchor: Mask) -> AnchorScore:
        if not self._last or not np.array_equal(self._last[0].anchor, anchor):
            self._last.clear()
            self._last.append(AnchorScore(self.sample, anchor, self.share))
        return self._last[0]

    def _as_strata(self, score: Integers, matching: Mask) -> Strata:
        sample, length = self.sample, round(np.count_nonzero(matching) * self.share)
        scores = sample.exam.matching_scores(length, int(score.max()) + 1)
        if self.rest and (idle := sample.answered_none(matching)).any():
            # They have no score, and a stratum of one group's own counts in no comparison.
            score = np.where(idle, len(scores) + sample.group, score)
            scores = np.append(scores, np.full(len(sample.groups), scores[0]))
        return Strata(score.astype(np.min_scalar_type(len(scores))), scores)

    def _shifted(self, anchor: Mask) -> Iterator[Tables]:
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
                own = (
                    exam.credits[block.items[position]] if exam.credits else block.levels[position]
                )
                for category, level in enumerate(own):
                    layer = counts[position, ..., category]
                    layer[:] = np.roll(layer, direction[position] * level, axis=1)
            length = anchor.sum() + direction[:, None, None]
            yield self._tables(block, counts, exam.matching_scores(length, strata))

    def _tables(self, block: ItemBlock, counts: Floats, scores: Floats) -> Tables:
        if self.bins is not None and self.bins < counts.shape[2]:
            counts, scores = _merge(counts, scores, self.bins)
        return super()._tables(block, counts, scores)


@dataclass(frozen=True)
class CriterionMatcher(Matcher):
    """An external criterion, which no anchor changes."""

    def tables(self, anchor: Mask) -> Iterator[Tables]:
        for block in self.sample.blocks:
            yield from self._recount(block, self._strata)

    def unbinned(self) -> Matcher:
        return replace(self, bins=_FINEST_STRATA)

    @cached_property
    def exact(self) -> bool:
        """Whether the values are whole numbers at which most of the focal group have a match."""
        criterion, focal = self._criterion, self.sample.group > 0
        if self.bins or (criterion != np.round(criterion)).any():
            return False
        stratum, values = by_value(criterion, None)
        if self.sample.layer is not None:
            stratum = stratum + self.sample.layer.astype(np.intp) * len(values)
        unmatched = 1 - np.isin(stratum[focal], stratum[~focal]).mean()
        return bool(unmatched <= _MOST_UNMATCHED and len(values) <= _FINEST_STRATA)

    @property
    def _criterion(self) -> Floats:
        assert self.sample.criterion is not None
        return self.sample.criterion

    def _strata_on(self, matching: Mask) -> Strata:
        return self._strata

    @cached_property
    def _strata(self) -> Strata:
        strata = by_value(self._criterion, None if self.exact else self.bins or CONTINUOUS_STRATA)
        if len(strata.scores) > _FINEST_STRATA:
            raise DataError(
                f"--bins makes {len(strata.scores):,} strata, and the limit is {_FINEST_STRATA:,}."
            )
        return strata


@dataclass(frozen=True, kw_only=True)
class WeightedMatcher(Matcher):
    """The sum of scores weighted by discrimination (Lu, Guo and Dorans 2021)."""

    item_weights: Floats
    binning: str
    _sums: dict[bytes, tuple[Floats, Integers]] = field(default_factory=dict, init=False)

    def _strata_on(self, matching: Mask) -> Strata:
        sample, (weighted, plain) = self.sample, self._summed(matching)
        tops = np.array([1 if len(own) == 2 else own.max(initial=0) for own in sample.exam.levels])
        if sample.equates(matching):
            spans = [own[1] - own[0] if len(own) == 2 else 1 for own in sample.exam.levels]
            floors = np.array([own[0] if len(own) == 2 else 0 for own in sample.exam.levels])
            points = matching / np.array(spans)
            unit = (np.dot(tops * matching, self.item_weights) or 1.0) / _WEIGHTED_UNITS
            weighted = unit * equated(
                sample, weighted / unit, points * self.item_weights / unit, floors
            )
            plain = equated(sample, plain, points, floors)
        if self.bins is not None:
            return by_value(np.round(weighted, 9), self.bins)
        return by_weighted_score(weighted, plain, int(np.dot(tops, matching)), self.binning)

    def _summed(self, items: Mask) -> tuple[Floats, Integers]:
        """The weighted and the plain score, from those of the anchor where it is a part."""
        start, sums = np.zeros(len(items), bool), None
        for key, known in self._sums.items():
            if (
                not ((part := np.frombuffer(key, bool)) & ~items).any()
                and (items & ~part).sum() < 2
            ):
                start, sums = part, known
        size = len(self.sample.group)
        weighted, plain = sums or (np.zeros(size), np.zeros(size, np.int32))
        weighted, plain = weighted.copy(), plain.copy()
        for item in np.flatnonzero(items & ~start).tolist():
            points = self._points(item)
            weighted += self.item_weights[item] * points
            plain += points
        if sums is None:
            self._sums.clear()
            self._sums[items.tobytes()] = weighted, plain
        return weighted, plain

    def _points(self, item: int) -> Integers:
        """A 2PL weight belongs to right against wrong, even if the item is scored 0/2."""
        score, exam = self.sample.item_score(item), self.sample.exam
        return (score == exam.levels[item][1]).view(np.uint8) if exam.dichotomous[item] else score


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
