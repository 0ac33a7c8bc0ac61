"""Matching on scores weighted by discrimination (Lu, Guo and Dorans 2021): --match weighted."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Bytes, Floats, Integers, Mask
from difscreen.matching.anchor_score import equated
from difscreen.matching.binning import Strata, by_value, by_weighted_score
from difscreen.matching.matcher import Matcher

# Equating gives whole numbers, so a weighted score is counted in this many units for it. That is
# far finer than the bins into which the score is then cut.
_UNITS_IN_FULL_SCORE = 2_000
# Sums that differ only by rounding error must be ties when they are binned.
_DECIMALS_THAT_COUNT = 9


class _Sums(NamedTuple):
    """Each examinee's weighted and plain score on some items."""

    items: Mask
    weighted: Floats
    plain: Integers


@dataclass(frozen=True, kw_only=True)
class WeightedMatcher(Matcher):
    """A matcher whose strata are bins of a weighted score.

    A 2PL weight belongs to right against wrong, so a dichotomous item counts 0 or 1 here, even if
    it is scored 0/2.
    """

    item_weights: Floats  # [item]
    binning: str
    # The sums that were last made from nothing, which as a rule are the anchor's.
    _base: list[_Sums] = field(default_factory=list, init=False)

    def _make_strata(self, matching: Mask) -> Strata:
        sums = self._equated(self._sums(matching))
        if self.bins is not None:
            return by_value(np.round(sums.weighted, _DECIMALS_THAT_COUNT), self.bins)
        highest = int(self._top_scores[matching].sum())
        return by_weighted_score(sums.weighted, sums.plain, highest, self.binning)

    def _strata_by_answer(self, anchor: Mask, item: int, examinees: Integers) -> Strata:
        """The bins were cut for the given answers, so a score goes to that of the next one up."""
        matching, exam = self._matching_items(anchor, item), self.sample.exam
        (stratum, scores), sums = self.strata_on(matching), self._sums(matching)
        given = self._equated(sums).weighted
        order = np.argsort(given)
        by_answer = []
        for score in range(2) if exam.dichotomous[item] else exam.levels[item]:
            change = score - self._item_score(item).astype(np.int32)
            weighted = sums.weighted + self.item_weights[item] * change
            supposed = self._equated(sums._replace(weighted=weighted)).weighted[examinees]
            rank = np.searchsorted(given[order], supposed - 10.0**-_DECIMALS_THAT_COUNT)
            by_answer.append(stratum[order.take(rank, mode="clip")])
        return Strata(np.stack(by_answer), scores)

    @cached_property
    def _top_scores(self) -> Integers:
        """`[item]`: the highest score, before it is weighted."""
        exam = self.sample.exam
        return np.where(exam.dichotomous, 1, [levels.max(initial=0) for levels in exam.levels])

    def _equated(self, sums: _Sums) -> _Sums:
        """The sums that the answered items imply for all of the items."""
        sample, exam = self.sample, self.sample.exam
        if not sample.equates(sums.items):
            return sums
        full_score = float(np.dot(self._top_scores * sums.items, self.item_weights))
        # A dichotomous item's 0 or 1 is (level - floor) / span.
        floors, spans = np.zeros(exam.n_items, np.int64), np.ones(exam.n_items)
        for item in np.flatnonzero(exam.dichotomous):
            wrong, right = exam.levels[item]
            floors[item], spans[item] = wrong, right - wrong
        points = sums.items / spans
        unit = (full_score or 1.0) / _UNITS_IN_FULL_SCORE
        in_units = equated(sample, sums.weighted / unit, points * self.item_weights / unit, floors)
        return _Sums(sums.items, unit * in_units, equated(sample, sums.plain, points, floors))

    def _sums(self, items: Mask) -> _Sums:
        """Each item outside the anchor asks for the anchor's sums with itself added, so the
        anchor's are kept and added to."""
        if self._base:
            base = self._base[0]
            if not (base.items & ~items).any() and (items & ~base.items).sum() <= 1:
                return self._extended(base, items)
        size = len(self.sample.group)
        nothing = _Sums(np.zeros(len(items), bool), np.zeros(size), np.zeros(size, np.int32))
        self._base[:] = [self._extended(nothing, items)]
        return self._base[0]

    def _extended(self, base: _Sums, items: Mask) -> _Sums:
        weighted, plain = base.weighted.copy(), base.plain.copy()
        for item in np.flatnonzero(items & ~base.items).tolist():
            score = self._item_score(item)
            weighted += self.item_weights[item] * score
            plain += score
        return _Sums(items.copy(), weighted, plain)

    def _item_score(self, item: int) -> Bytes:
        exam, score = self.sample.exam, self.sample.item_score(item)
        return (score == exam.levels[item][1]).view(np.uint8) if exam.dichotomous[item] else score
