"""The score on all matching items that an examinee's answered items imply.

The ability is the one at which the answered items are expected to give the observed score, and the
equated score is the expected score on all items there, rounded. No ability need be solved for: with
θ_k the ability at which the whole test is expected to give k + ½, the equated score exceeds k
exactly if the observed score reaches what the answered items are expected to give at θ_k. A
bisection over k finds it.
"""

import numpy as np

from difscreen.arrays import MISSING, Bytes, Floats, Integers, Mask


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
        self._lists_answers = 2 * int(count.sum(dtype=np.int64)) > len(items) * len(count)
        length = np.where(count > 0, len(items) - count, 0) if self._lists_answers else count
        self.who = np.argsort(-length, kind="stable")[: np.count_nonzero(length)]

        # Layer r holds the r-th listed item of all who have one: a prefix of `who`.
        self._at_least = np.bincount(length[self.who], minlength=1)[::-1].cumsum()[::-1]
        sizes = self._at_least[1:]
        starts = sizes.cumsum() - sizes
        listed = np.zeros(int(sizes.sum()), np.int16)
        rank = np.zeros(len(count), np.int32)
        rank[self.who] = np.arange(len(self.who))
        filled = np.zeros(len(count), np.int16)
        for position, item in enumerate(items.tolist()):
            own = np.flatnonzero(
                ~absent(item) & (count > 0) if self._lists_answers else absent(item)
            )
            layer = filled[own]
            listed[starts[layer] + rank[own]] = position
            filled[own] = layer + 1
        self._layers = np.split(listed, starts[1:]) if len(sizes) else []

    def equate(self, observed: Floats | Integers, expected: Floats) -> Integers:
        """The equated scores of `who`, from their observed ones.

        `expected[item, ability]` is for this form's items, and zero for those not matched on.
        """
        whole = expected.sum(0)
        marks = np.arange(round(whole[-1])) + 0.5
        place = np.interp(marks, whole, np.arange(len(whole)))
        below = np.minimum(place.astype(np.intp), len(whole) - 2)
        at_marks = expected[:, below] + (place - below) * (
            expected[:, below + 1] - expected[:, below]
        )
        # The observed score needed to pass a mark is `base` plus the terms of the listed items.
        base = marks - at_marks.sum(0) if self._lists_answers else marks
        base = np.append(base, np.inf).astype(np.float32)
        terms = np.zeros((len(base), len(expected)), np.float32)
        terms[:-1] = at_marks.T if self._lists_answers else -at_marks.T

        observed = observed.astype(np.float32)
        score = observed.astype(np.int32)
        most = expected[:, -1].max(initial=0) + 1e-3
        rounding = float((score != observed).any())
        for bit in reversed(range(len(marks).bit_length())):
            # Only those who lack enough items can gain this much.
            fewest = 0 if self._lists_answers else int(np.ceil(((1 << bit) - rounding) / most))
            if fewest >= len(self._at_least):
                continue
            some = int(self._at_least[fewest])
            mark = np.minimum(score[:some] + ((1 << bit) - 1), len(marks))
            needed = base.take(mark)
            mark *= len(expected)
            for layer in self._layers:
                part = min(some, len(layer))
                needed[:part] += terms.take(mark[:part] + layer[:part])
            score[:some] += (needed <= observed[:some]) * np.int32(1 << bit)
        return score
