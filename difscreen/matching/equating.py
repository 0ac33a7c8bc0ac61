"""The score on all matching items that an examinee's answered items imply.

An examinee's ability is the one at which the answered items are expected to give the observed
score. The *equated score* is the expected score on all matching items at that ability, rounded.

No ability has to be solved for. Let *threshold* k be the ability at which all matching items are
expected to give k + ½, where the rounded score steps from k to k + 1. An examinee *passes* it if

    observed score ≥ the expected score on the answered items at threshold k.

Expected scores rise with ability, so the equated score is the number of thresholds passed, and a
bisection finds it. `tests/matching/test_equating.py` holds a plain twin that tries every threshold.
"""

from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Integers
from difscreen.matching.missing_responses import MissingResponses

# A curve ends just short of its item's highest score. Adding this makes its end an upper bound.
_CURVE_SHORTFALL = 1e-3


class GainBounds(NamedTuple):
    """`[row]`: limits on the *gain*, which is the equated score less the observed score."""

    least: Integers
    most: Integers


class _Thresholds(NamedTuple):
    """The thresholds of one or more tests, end to end, and the terms at them.

    The last one of each test stands at the highest possible score. It is a *sentinel* that nobody
    passes, so a search may ask for it in place of any threshold beyond the end.
    """

    sentinels: Integers  # [test]
    # These are [threshold].
    base: Floats  # the part of the score needed to pass that is the same for every examinee
    table_start: Integers  # where the grid point below it starts in the tables
    fraction: Floats  # how far it lies from that grid point towards the next
    # These tables are [grid point, item], flattened.
    terms: Floats
    rises: Floats  # of the terms, up to the next grid point

    def score_needed(self, threshold: Integers, columns: list[Integers]) -> Floats:
        """`[row]`: what the first rows must score to pass a `threshold[row]` of their own.

        `columns` hold the rows' lists, as in `MissingResponses`.
        """
        table_start = self.table_start.take(threshold)
        terms, rises = np.zeros((2, len(threshold)), np.float32)
        for column in columns:
            rows = slice(min(len(threshold), len(column)))
            index = table_start[rows] + column[rows]
            terms[rows] += self.terms.take(index)
            rises[rows] += self.rises.take(index)
        return np.asarray(self.base.take(threshold) + terms + self.fraction.take(threshold) * rises)


class Equating:
    """Equates the examinees of one `MissingResponses` on one set of matching items.

    The score needed to pass a threshold is a base, plus a *term* for each item on the examinee's
    list. If the lists name missing items, the base is the expected score on all matching items,
    and a term takes one item's part away. If they name answered items, a term adds that part.
    """

    def __init__(
        self,
        missing: MissingResponses,
        curves: Floats,
        points: Floats,
        observed: Floats,
        share: float,
    ) -> None:
        """`curves[ability, item]` are the expected credits on `missing.items`.

        `points[item]` is what a credit is worth, and zero for the items that are not matched on.
        `observed[row]` is the score on the answered matching items. The equated score is multiplied
        by `share` before it is rounded.
        """
        self._missing = missing
        self._share = share
        self._observed = observed.astype(np.float32)
        self._test_curve = curves @ points  # [ability]
        self._most_per_item = (curves[-1] * points).max(initial=0) + _CURVE_SHORTFALL
        self._curves, self._factors = curves, points if missing.lists_answered else -points

    def scores(self, extra_points: int = 0) -> Integers:
        """`[row]`: the equated scores, if everyone had scored `extra_points` more.

        Each score starts at a lower bound, and tries steps of ..., 4, 2, 1. It takes a step if the
        examinee passes the last threshold on the way. The rows are sorted by how many items they
        list, most first, so those who lack enough items to gain a step are always the first rows.
        """
        thresholds = self._thresholds(self._test_curve[None])
        sentinel = int(thresholds.sentinels[0])
        observed = np.maximum(self._observed + extra_points, 0)
        # Missing items can only add to the observed score, but scaling can lower it.
        score = observed.astype(np.int32) if self._share == 1 else np.zeros(len(observed), np.int32)
        if self._missing.patterns is not None:
            high = np.maximum(score, sentinel)
            return self._search(thresholds, np.arange(len(score)), observed, score, high, 0)
        # A score that was rounded down is already part of the way to its next step.
        rounded_down = bool((score != observed).any())
        for power in reversed(range(sentinel.bit_length())):
            step = 2**power
            n_rows = self._n_rows_that_can_gain(step - 1 if rounded_down else step)
            if n_rows == 0:
                continue
            threshold = np.minimum(score[:n_rows] + (step - 1), sentinel)
            passes = thresholds.score_needed(threshold, self._missing.columns) <= observed[:n_rows]
            score[:n_rows] += passes * np.int32(step)
        return score

    def gain_bounds(self, item_points: int) -> GainBounds:
        """Bound the gains after any one answered item joins or leaves the matching items.

        An item worth `item_points` or less moves the ability no further than scoring that many
        points more or fewer would, and the gain rises with the ability. The scores must be
        unscaled whole numbers.
        """
        observed = self._observed.astype(np.int32)
        top_score = round(self._test_curve[-1])
        lower, higher = self.scores(-item_points), self.scores(item_points)
        # At either end of the scale the ability has no limit, so any gain is possible that way.
        least = np.where(observed > item_points, lower - (observed - item_points), 0)
        most = np.where(
            higher < top_score, higher - (observed + item_points), top_score + item_points
        )
        return GainBounds(least, most)

    def scores_with_item(
        self,
        rows: Integers,
        item: Integers,
        item_curves: Floats,
        credit: Integers,
        bounds: GainBounds | None,
    ) -> Integers:
        """The equated scores of some `rows`, each with one more item that was answered.

        `item[row]` is its position in `item_curves[item, ability]`, the expected scores, and
        `credit[row]` what was scored on it. Both of these are negated for an item that leaves the
        matching items. `bounds` shorten the search.
        """
        thresholds = self._thresholds(self._test_curve + item_curves)
        observed = self._observed[rows] + credit
        # Each row searches among the thresholds of its own item's test.
        start = np.append(0, thresholds.sentinels[:-1] + 1).take(item)
        low, high = np.zeros_like(start), thresholds.sentinels.take(item) - start
        if bounds is not None:
            plain = observed.astype(np.int32)
            low = np.maximum(np.minimum(plain + bounds.least, high), plain)
            high = np.maximum(np.minimum(plain + bounds.most, high), plain)
        found = self._search(thresholds, rows, observed, start + low, start + high, item)
        return np.asarray(found - start)

    def _search(
        self,
        thresholds: _Thresholds,
        rows: Integers,
        observed: Floats,
        low: Integers,
        high: Integers,
        item: Integers | int,
    ) -> Integers:
        """Return the equated scores of some `rows`, which lie from `low` to `high`."""
        distinct = twin = np.arange(len(rows))
        if (patterns := self._missing.patterns) is not None:
            # Those who agree in their list, their item and their score are equated only once.
            list_and_item = patterns[rows] * (np.max(item) + 1) + item
            key = list_and_item * float(observed.max() + 1) + observed
            _, distinct, twin = np.unique(key, return_index=True, return_inverse=True)
        order = np.argsort(rows[distinct])  # the longest lists first
        chosen = distinct[order]
        rows, observed, low, high = rows[chosen], observed[chosen], low[chosen], high[chosen]

        columns = self._missing.columns_of(rows)
        while (undecided := low < high).any():
            middle = np.minimum((low + high) // 2, thresholds.sentinels[-1])
            passes = thresholds.score_needed(middle, columns) <= observed
            low = np.where(undecided & passes, middle + 1, low)
            high = np.where(undecided & ~passes, middle, high)
        score = np.empty_like(low)
        score[order] = low
        return score[twin]

    def _thresholds(self, test_curves: Floats) -> _Thresholds:
        """Find the thresholds of tests whose expected scores are `test_curves[test, ability]`."""
        grid = np.arange(len(self._test_curve))
        by_test = [  # the expected scores, before scaling
            (np.arange(round(curve[-1] * self._share) + 1) + 0.5) / self._share
            for curve in test_curves
        ]
        place = np.concatenate(
            [np.interp(*each, grid) for each in zip(by_test, test_curves, strict=True)]
        )
        base, sentinels = np.concatenate(by_test), np.cumsum(list(map(len, by_test))) - 1
        if self._missing.lists_answered:
            # The terms cover the matching items. Only an item that joins or leaves them remains.
            base -= np.interp(place, grid, self._test_curve)
        base[sentinels] = np.inf

        below = place.astype(np.intp)
        used, table_row = np.unique(below, return_inverse=True)
        terms, next_terms = (
            (self._curves[points] * self._factors).astype(np.float32)
            for points in (used, np.minimum(used + 1, grid[-1]))
        )
        return _Thresholds(
            sentinels,
            base.astype(np.float32),
            table_start=table_row * terms.shape[1],
            fraction=(place - below).astype(np.float32),
            terms=terms.ravel(),
            rises=(next_terms - terms).ravel(),
        )

    def _n_rows_that_can_gain(self, points: int) -> int:
        """How many of the first rows lack enough items to gain this much; all, if that is unknown.

        Most examinees lack only a few items, so this spares them all but the smallest steps.
        """
        if self._missing.lists_answered or self._share != 1:
            return len(self._observed)
        return self._missing.n_rows_listing(int(np.ceil(points / self._most_per_item)))
