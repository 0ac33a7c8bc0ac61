"""How the items hang together: item–rest correlations, and coefficient alpha.

An examinee's rest score is the mean deviation from the item means over the other items answered.
Without missing responses both figures are the textbook ones.
"""

from functools import cached_property
from typing import Any

import numpy as np
import scipy

from difscreen.arrays import Array, Floats, Mask

# Sparse matrices pay off only for a large matrix that is mostly empty, as that of an item bank is.
_MANY_CELLS = 3_000_000
_CELLS_PER_RESPONSE = 5
# A variance, or a product of two, below these is rounding error.
_ZERO_VARIANCE = 1e-12
_ZERO_VARIANCE_PRODUCT = 1e-9


class Coherence:
    """The item–rest correlations and the reliability of a set of items.

    `scores` and `answered` are `[item, examinee]`. Only the items in `scored[item]` count in a
    rest score; the others, such as pretest items, still get a correlation.
    """

    def __init__(self, scores: Array, answered: Mask, scored: Mask) -> None:
        self.answered, self.scored = answered, scored
        self.answer_counts: Floats = np.fromiter(map(np.count_nonzero, answered), float)  # [item]
        divisors = np.maximum(self.answer_counts, 1)
        # Both are [item, examinee], dense or sparse, and 0 where the item was not answered.
        self._indicators: Any  # 1 for each response
        self._deviations: Any  # of each response from its item's mean
        if answered.size > max(_MANY_CELLS, _CELLS_PER_RESPONSE * self.answer_counts.sum()):
            cells = np.unravel_index(np.flatnonzero(answered), answered.shape)
            items = cells[0]
            means = np.bincount(items, scores[cells], len(scores)) / divisors
            deviations = scores[cells] - means[items]
            self._indicators = scipy.sparse.csr_array((np.ones(len(items)), cells), answered.shape)
            self._deviations = scipy.sparse.csr_array((deviations, cells), answered.shape)
        else:
            means = (scores * answered).sum(1) / divisors
            self._indicators = answered.astype(np.float64)
            self._deviations = scores - means[:, None]
            self._deviations *= self._indicators
        self._squares = self._deviations**2
        self._in_total = scored & (self._squares.sum(1) > 0)  # [item]; a constant item is left out
        self._items_in_total = self._in_total @ self._indicators  # [examinee]
        self._total = self._in_total @ self._deviations  # [examinee]

    @cached_property
    def rest_r(self) -> Floats:
        """Each item's correlation with its rest score; NaN where either does not vary."""
        of_scored = self._correlations(item_in_total=True)
        if self.scored.all():
            return of_scored
        return np.where(self.scored, of_scored, self._correlations(item_in_total=False))

    @property
    def reliability(self) -> float:
        """Alpha from the mean variance and covariance, at the mean number of items answered."""
        items_answered = self.scored @ self._indicators  # [examinee]
        sum_of_squares = float((self.scored @ self._squares).sum())
        pairs = float(items_answered @ (items_answered - 1))
        if not sum_of_squares or not pairs:
            return np.nan
        variance = sum_of_squares / items_answered.sum()
        covariance = (self._total @ self._total - sum_of_squares) / pairs
        length = items_answered @ items_answered / items_answered.sum()
        total_variance_per_item = variance + (length - 1) * covariance
        if total_variance_per_item > _ZERO_VARIANCE:
            return float(length * covariance / total_variance_per_item)
        return np.nan

    def rest_score(self, item: int) -> Floats:
        """The rest score `[examinee]` for an item. It is valid for those who answered that item."""
        total, items = self._total, self._items_in_total
        if self._in_total[item]:
            # The product gives a dense row, whether the matrix is dense or sparse.
            total = total - np.ones(1) @ self._deviations[[item]]
            items = items - 1
        return np.asarray(total / np.maximum(items, 1))

    def _correlations(self, item_in_total: bool) -> Floats:
        """Correlate every item with its rest score, without forming a rest score for each item.

        For one examinee, let e be the deviation on the item, w be 1 over the number of other
        items answered, and t be w times the total deviation. The rest score is r = t − w·e if the
        item is in the total, and else r = t. Each sum over an item's examinees that Pearson's
        formula needs thus expands into sums of e, t and w. `sum_et` is the sum of e·t `[item]`,
        and so on.
        """
        other_items = self._items_in_total - int(item_in_total)
        has_rest = (other_items > 0).astype(np.float64)
        w = has_rest / np.maximum(other_items, 1)
        t = self._total * w
        n, sum_t, sum_tt = np.stack([has_rest, t, t**2]) @ self._indicators.T
        sum_e, sum_et, sum_ew, sum_etw = np.stack([has_rest, t, w, t * w]) @ self._deviations.T
        sum_ee, sum_eew, sum_eeww = np.stack([has_rest, w, w**2]) @ self._squares.T
        if item_in_total:
            sum_r = sum_t - sum_ew
            sum_rr = sum_tt - 2 * sum_etw + sum_eeww
            sum_er = sum_et - sum_eew
        else:
            sum_r, sum_rr, sum_er = sum_t, sum_tt, sum_et
        variance_product = (n * sum_ee - sum_e**2) * (n * sum_rr - sum_r**2)
        variance_product[variance_product <= _ZERO_VARIANCE_PRODUCT] = np.nan
        return np.asarray((n * sum_er - sum_e * sum_r) / np.sqrt(variance_product))
