"""Who was given which items, as far as the responses show it where no form is named.

A missing response may mean that the item was omitted, or that it was never shown. In a booklet
design, items are shown in blocks, so whoever answered an item's neighbour was given the item too.
"""

from functools import cached_property

import numpy as np

from difscreen.arrays import MISSING, Bytes, Integers, Mask, columns_at, some_examinees

# Only rough shares are needed. Samples of the examinees and the items keep them quick to find.
_EXAMINEES_COMPARED = 4_000
_ITEMS_COMPARED = 20
# Two items are in one block if, of those who answered either, this share answered both. It leaves
# room for omissions, and is above the third that items of two half-overlapping blocks would reach.
_SAME_BLOCK_OVERLAP = 0.6
# If examinees answer fewer of the items than this, the exam is an item bank. A score equated to
# the whole bank would have far more strata than their few answers can tell apart.
_BANK_BELOW = 0.5
# A test has a fixed length if this share answered equally many items; a few may have broken off.
_FIXED_LENGTH_SHARE = 0.9


class Exposure:
    """Estimates, from a sample of the examinees, of how much of an exam each was given."""

    def __init__(self, scores: Bytes, form: Integers | None, on_form: Mask) -> None:
        """The arrays are `scores[item, examinee]`, `form[examinee]` and `on_form[item, form]`."""
        sampled = some_examinees(scores.shape[1], _EXAMINEES_COMPARED)
        self._answered = columns_at(scores, sampled) != MISSING  # [item, examinee]
        self._on_form = on_form
        self._form = np.zeros(self._answered.shape[1], np.intp) if form is None else form[sampled]

    def bank_share(self, items: Mask) -> float:
        """In a bank, the share of these items on the form that the median examinee answers; else 1.

        Examinees who answered none of them are left out.
        """
        n_answered = self._answered[items].sum(0, np.int16)
        took_part = n_answered > 0
        shares = n_answered[took_part] / self._n_on_form(items)[took_part]
        share = float(np.median(shares)) if shares.size else 1.0
        return share if share < _BANK_BELOW else 1.0

    def share_of_test(self, items: Mask) -> float:
        """The share of these items on the form that an examinee is given, on average.

        The share answered is the share given times the response rate, so it is divided by that.
        """
        share_answered = self._n_answers[items].sum() / self._n_on_form(items).sum()
        answered_items = np.flatnonzero(items & (self._n_answers > 0))
        stride = len(answered_items) // _ITEMS_COMPARED + 1
        rates = [self.response_rate(item) for item in answered_items[::stride].tolist()]
        return float(min(share_answered / np.mean(rates), 1))

    def response_rate(self, item: int) -> float:
        """The share who answered the item, among those who were given it.

        Those who answered its closest neighbour in the same block stand for those who were given
        it. In a bank no items go together, and a test of fixed length has no omissions. There the
        rate is 1: what was not answered is taken as not given.
        """
        if self.share_at_one_length >= _FIXED_LENGTH_SHARE:
            return 1.0
        answered_both = self._answered[:, self._answered[item]].sum(1)  # [other item]
        answered_either = self._n_answers + self._n_answers[item] - answered_both
        overlap = answered_both / np.maximum(answered_either, 1)
        overlap[item] = 0
        neighbour = int(overlap.argmax())
        if overlap[neighbour] < _SAME_BLOCK_OVERLAP:
            return 1.0
        return float(answered_both[neighbour] / self._n_answers[neighbour])

    def _n_on_form(self, items: Mask) -> Integers:
        """`[examinee]`: how many of these items the examinee's form holds."""
        return np.asarray(self._on_form[items].sum(0)[self._form])

    @cached_property
    def _n_answers(self) -> Integers:
        """`[item]`: how many of the sampled examinees answered it."""
        return np.asarray(self._answered.sum(1, np.int16), np.int64)

    @cached_property
    def share_at_one_length(self) -> float:
        """The share of the examinees who answered the commonest number of items."""
        lengths = self._answered.sum(0, np.int16)
        return float(np.bincount(lengths).max() / len(lengths))
