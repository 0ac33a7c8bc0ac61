"""The score on all matching items that an examinee's answered items imply.

The ability is the one at which the answered items are expected to give the observed score, and the
equated score is the expected score on all items there, rounded. No ability need be solved for: with
θ_k the ability at which the whole test is expected to give k + ½, the equated score exceeds k
exactly if the observed score reaches what the answered items are expected to give at θ_k. A
bisection over k finds it.
"""

from typing import NamedTuple

import numpy as np

from difscreen.arrays import MISSING, Array, Bytes, Floats, Integers, Mask

_MOST_GATHERED = 1 << 20


class Gaps:
    """The missing responses of the examinees who took one form."""

    def __init__(
        self, scores: Bytes, items: Integers, examinees: Integers | slice, unequated: Mask | None
    ) -> None:
        """`unequated[item, examinee]` marks missing responses that count as the lowest score."""

        def absent(item: int) -> Mask:
            missing: Mask = scores[item, examinees] == MISSING
            return missing if unequated is None else missing & ~unequated[item, examinees]

        self.items = items
        count = np.zeros(scores[0, examinees].shape, np.int16)
        for item in items.tolist():
            count += absent(item)
        # The shorter list is kept: an adaptive test leaves most items unanswered.
        self.lists_answers = 2 * int(count.sum(dtype=np.int64)) > len(items) * len(count)
        length = np.where(count > 0, len(items) - count, 0) if self.lists_answers else count
        self.who = np.argsort(-length, kind="stable")[: np.count_nonzero(length)]
        self.length = length[self.who]

        # Layer r holds the r-th listed item of all who have one: a prefix of `who`.
        self.at_least = np.bincount(self.length, minlength=1)[::-1].cumsum()[::-1]
        sizes = self.at_least[1:]
        self._starts = sizes.cumsum() - sizes
        # The last entry names an item beyond the others, which pads the shorter lists.
        self._listed = np.full(int(sizes.sum()) + 1, len(items), np.int16)
        rank = np.zeros(len(count), np.int32)
        rank[self.who] = np.arange(len(self.who))
        filled = np.zeros(len(count), np.int16)
        for position, item in enumerate(items.tolist()):
            own = np.flatnonzero(~absent(item) if self.lists_answers else absent(item))
            own = own[count[own] > 0] if self.lists_answers else own
            layer = filled[own]
            self._listed[self._starts[layer] + rank[own]] = position
            filled[own] = layer + 1
        self.layers = np.split(self._listed[:-1], self._starts[1:]) if len(sizes) else []

    def lists(self, rows: Integers) -> Integers:
        """`[layer, row]`: the listed items of some of `who`, in ascending rows."""
        layer = np.arange(self.length[rows[0]])[:, None]
        return self._listed[np.where(layer < self.length[rows], self._starts[layer] + rows, -1)]


class _Marks(NamedTuple):
    """Each θ_k on the grid. The observed score needed there is `base` plus the listed terms."""

    start: Integers
    fraction: Floats
    base: Floats


class Equating:
    """One set of matching items, and the examinees of one `Gaps`."""

    def __init__(self, gaps: Gaps, expected: Floats, observed: Floats, share: float) -> None:
        """`expected[item, ability]` is for this form's items, and zero for those not matched on.

        The equated score is multiplied by `share` before it is rounded.
        """
        self._gaps, self._share, self._observed = gaps, share, observed.astype(np.float32)
        self._whole, self._most = expected.sum(0), expected[:, -1].max(initial=0) + 1e-3
        # A value and its rise to the next ability are one complex number, and so one look-up.
        terms = np.zeros((expected.shape[1], len(expected) + 1, 2), np.float32)
        terms[:, :-1, 0] = expected.T if gaps.lists_answers else -expected.T
        terms[:-1, :, 1] = np.diff(terms[..., 0], axis=0)
        self._terms, self._width = terms.view(np.complex64).ravel(), len(expected) + 1

    def scores(self, more: int = 0) -> Integers:
        """The equated scores of `who`, if they had scored `more`."""
        gaps, marks, scaled = self._gaps, self._marks(self._whole), self._share != 1
        observed, last = np.maximum(self._observed + more, 0), len(marks.base) - 1
        score = observed.astype(np.int32) * (not scaled)
        rounding = float((score != observed).any())
        for bit in reversed(range(last.bit_length())):
            # Only those who lack enough items can gain this much.
            lacking = int(np.ceil(((1 << bit) - rounding) / self._most))
            fewest = 0 if gaps.lists_answers or scaled else lacking
            if fewest >= len(gaps.at_least):
                continue
            some = int(gaps.at_least[fewest])
            mark = np.minimum(score[:some] + ((1 << bit) - 1), last)
            start, terms = marks.start.take(mark), np.zeros(some, np.complex64)
            for layer in gaps.layers:
                part = min(some, len(layer))
                terms[:part] += self._terms.take(start[:part] + layer[:part])
            score[:some] += (_needed(marks, mark, terms) <= observed[:some]) * np.int32(1 << bit)
        return score

    def gains(self, reach: int) -> tuple[Integers, Integers]:
        """The least and the most that equating can add, if one item joins or leaves the set.

        An item worth `reach` or less moves the ability no further than that many points would.
        """
        observed, top = self._observed.astype(np.int32), round(self._whole[-1])
        highest = self.scores(reach)
        most = np.where(highest < top, highest - observed - reach, top + reach)
        return np.where(observed > reach, self.scores(-reach) - observed + reach, 0), most

    def changed(
        self,
        rows: Integers,
        expected: Floats,
        credit: Integers,
        bounds: tuple[Integers, Integers] | None,
    ) -> Integers:
        """The scores of some of `who`, with one more item that they answered.

        Its `expected` score and their `credit` are negative if it leaves the set.
        """
        marks, observed = self._marks(self._whole + expected), self._observed[rows] + credit
        last, plain = len(marks.base) - 1, observed.astype(np.int32)
        if bounds is None:
            low, high = 0 * plain, np.full(len(rows), last)
        else:
            low, high = (np.maximum(np.minimum(plain + gain, last), plain) for gain in bounds)
        batch = _MOST_GATHERED // len(self._gaps.layers) + 1
        for part in (slice(start, start + batch) for start in range(0, len(rows), batch)):
            lists = self._gaps.lists(rows[part])
            while (undecided := low[part] < high[part]).any():
                mark = np.minimum((low[part] + high[part]) // 2, last)
                terms = self._terms.take(marks.start[mark] + lists).sum(0)
                passes = _needed(marks, mark, terms) <= observed[part]
                low[part] = np.where(undecided & passes, mark + 1, low[part])
                high[part] = np.where(undecided & ~passes, mark, high[part])
        return low

    def _marks(self, whole: Floats) -> _Marks:
        """With a last one that nobody passes."""
        grid = np.arange(len(whole))
        marks = (np.arange(round(whole[-1] * self._share) + 1) + 0.5) / self._share
        place = np.interp(marks, whole, grid)
        base = marks - np.interp(place, grid, self._whole) * self._gaps.lists_answers
        base[-1], below = np.inf, place.astype(np.int32)
        fraction = (place - below).astype(np.float32)
        return _Marks(below * np.int32(self._width), fraction, base.astype(np.float32))


def _needed(marks: _Marks, mark: Integers, terms: Array) -> Floats:
    return np.asarray(marks.base.take(mark) + terms.real + marks.fraction.take(mark) * terms.imag)
