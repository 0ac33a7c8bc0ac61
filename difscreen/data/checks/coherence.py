"""How the items hang together: item–rest correlations, and coefficient alpha.

An examinee's rest score is the mean deviation from the item means over the other items answered.
Without missing responses both figures are the textbook ones.
"""

from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from difscreen.arrays import Array, Floats, Mask

# The standard errors by which the checks want a figure to exceed chance. They look at many items,
# and a sound exam must draw no warning.
BEYOND_CHANCE = 3.0

# Sparse matrices pay off only for a large matrix that is mostly empty, as that of an item bank is.
_MANY_CELLS = 3_000_000
_CELLS_PER_RESPONSE = 5
# If every item–rest correlation reaches this, no item opposes the others.
_CLEARLY_POSITIVE = 0.1
# Only the signs of the loadings are used, so the iteration need not converge closely.
_POWER_ITERATIONS = 30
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
        self.answer_counts: Floats = answered.sum(1).astype(np.float64)  # [item]
        means = (scores * answered).sum(1) / np.maximum(self.answer_counts, 1)
        # Both are [item, examinee], dense or sparse, and 0 where the item was not answered.
        self._indicators: Any  # 1 for each response
        self._deviations: Any  # of each response from its item's mean
        if answered.size > max(_MANY_CELLS, _CELLS_PER_RESPONSE * self.answer_counts.sum()):
            cells = np.nonzero(answered)
            items = cells[0]
            deviations = scores[cells] - means[items]
            self._indicators = scipy.sparse.csr_array((np.ones(len(items)), cells), answered.shape)
            self._deviations = scipy.sparse.csr_array((deviations, cells), answered.shape)
        else:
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

    def aligned(self) -> tuple["Coherence", Mask]:
        """Negate the items that oppose the majority; return the new coherence and those items.

        Many reverse-worded items spoil every rest score, so that `rest_r` alone cannot tell which
        they are. The first principal component can.
        """
        unchanged = self, np.zeros(len(self.scored), bool)
        if not (self.rest_r < _CLEARLY_POSITIVE).any():
            return unchanged
        opposed = self._opposed_items()
        if not opposed.any():
            return unchanged
        aligned = self._with_negated(opposed)
        # Where items are targeted, the first component may be the contrast of easy and hard ones.
        if aligned.reliability <= self.reliability:
            return unchanged
        return aligned, opposed

    def _opposed_items(self) -> Mask:
        """The items whose loading on the first principal component has the rarer sign."""
        norms = np.sqrt(self._squares.sum(1))
        to_unit_length = self._in_total / np.where(norms > 0, norms, 1)
        # The start is uneven, since an even one is orthogonal to a component with balanced signs.
        loadings = np.where(self._in_total, 1 + np.linspace(1, 0, len(norms)), 0)
        for _ in range(_POWER_ITERATIONS):
            component = (to_unit_length * loadings) @ self._deviations  # [examinee]
            loadings = to_unit_length * (self._deviations @ component)
            loadings /= np.abs(loadings).max() or 1
        majority = np.sign(np.sign(loadings).sum())
        if majority == 0:  # In a tie, the first item is taken to be worded forwards.
            majority = np.sign(loadings[self._in_total.argmax()])
        return np.asarray(loadings * majority < 0)

    def _with_negated(self, items: Mask) -> "Coherence":
        negated = copy(self)
        vars(negated).pop("rest_r", None)  # The cached value does not hold for the copy.
        negated._deviations = self._deviations * np.where(items, -1, 1)[:, None]
        if not isinstance(negated._deviations, np.ndarray):
            # The product has another sparse format, whose rows cannot be indexed.
            negated._deviations = negated._deviations.tocsr()
        negated._total = self._in_total @ negated._deviations
        return negated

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


def option_correlations(chosen: Array, option_count: int, rest_score: Floats) -> Floats:
    """The point-biserial correlation `[option]` of choosing each option with the rest score.

    `chosen` and `rest_score` are `[examinee]`, for those who answered. An undefined one is 0.
    """
    examinees = len(rest_score)
    if examinees < 3 or not rest_score.std():  # Two points always correlate perfectly.
        return np.zeros(option_count)
    share = np.bincount(chosen, minlength=option_count) / examinees
    covariance = np.bincount(chosen, rest_score - rest_score.mean(), option_count) / examinees
    sd_product = np.sqrt(share * (1 - share)) * rest_score.std()
    return np.asarray(covariance / np.where(sd_product > 0, sd_product, 1))
