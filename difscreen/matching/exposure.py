"""Who was given which items, as far as the responses show it where no form is named."""

from functools import cached_property

import numpy as np

from difscreen.arrays import MISSING, Bytes, Integers, Mask, some_examinees

_EXAMINEES_COMPARED = 4_000
_ITEMS_COMPARED = 20
_TOGETHER = 0.6  # of those who answered either of two items, the share who answered both


class Exposure:
    def __init__(self, scores: Bytes, form: Integers | None, on_form: Mask) -> None:
        some = some_examinees(scores.shape[1], _EXAMINEES_COMPARED)
        self._answered = scores[:, some] != MISSING
        self._on_form = on_form
        self._form = np.zeros(self._answered.shape[1], np.intp) if form is None else form[some]

    def typical_share(self, items: Mask) -> float:
        """How many of these items the median examinee answers, as a share of those on the form."""
        answered, held = self._answered[items].sum(0), self._on_form[items].sum(0)[self._form]
        shares = answered[answered > 0] / held[answered > 0]
        return float(np.median(shares)) if shares.size else 1.0

    def share_of_test(self, items: Mask) -> float:
        """The share of these items that an examinee is given, on average."""
        chosen = np.flatnonzero(items & (self._sizes > 0))
        some = chosen[:: len(chosen) // _ITEMS_COMPARED + 1].tolist()
        answered = self._sizes[items].sum() / self._on_form[items].sum(0)[self._form].sum()
        return float(min(answered / np.mean([self.response_rate(one) for one in some]), 1))

    def response_rate(self, item: int) -> float:
        """Among those who were given the item: those who answered another item of its block.

        In a bank no items go together, and what was not answered is taken as not given.
        """
        both = self._answered[:, self._answered[item]].sum(1)
        together = both / np.maximum(self._sizes + self._sizes[item] - both, 1)
        together[item] = 0
        closest = int(together.argmax())
        if self._fixed_length or together[closest] < _TOGETHER:
            return 1.0
        return float(both[closest] / self._sizes[closest])

    @cached_property
    def _sizes(self) -> Integers:
        return np.asarray(self._answered.sum(1))

    @cached_property
    def _fixed_length(self) -> bool:
        """Nearly all answered as many items, so that nothing was omitted."""
        lengths = self._answered.sum(0)
        return bool(np.bincount(lengths).max() >= 0.9 * len(lengths))
