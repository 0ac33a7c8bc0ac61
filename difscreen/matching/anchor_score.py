"""Each examinee's score on an anchor, and on the anchor with one item more or less.

A complete examinee's score is the plain sum. The others get the score that their answered items
imply, which `equating` works out for a batch of examinees at a time.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from difscreen.arrays import MISSING, Array, Floats, Integers, Mask
from difscreen.machine import map_in_threads
from difscreen.matching.equating import Equating, GainBounds
from difscreen.matching.sample import Sample


class _Batch(NamedTuple):
    """Some incomplete examinees of one form. Each is a *row* of the equating."""

    examinees: Integers  # [row]: positions in the sample
    equating: Equating


class _Unsettled(NamedTuple):
    """The rows of a batch whose gain from equating may depend on which item changes the anchor."""

    rows: Integers
    examinees: Integers  # their positions in the sample
    bounds: GainBounds | None  # on their gains, if any are known


class AnchorScore:
    """The matching scores of a sample on one anchor, equated where responses are missing."""

    def __init__(self, sample: Sample, anchor: Mask, share: float = 1.0) -> None:
        """`share` scales the scores to the length of the test that an examinee sees in a bank,
        and is 0.1 for 30 of 300 items.

        It is ignored if nobody has to be equated.
        """
        self._sample = sample
        self._anchor = anchor
        self._observed = sample.anchor_score(anchor)
        self._batches = _batches(sample, self._observed, anchor.astype(float), None, share)
        self._share = share if self._batches else 1.0

    def on_anchor(self) -> Integers:
        """`[examinee]`: the score on the anchor's items."""
        return _with_equated_scores(self._scaled(self._observed), self._batches)

    def by_answer(self, item: int, examinees: Integers) -> Integers:
        """`[category, examinee]`: the score on the anchor plus the item, under each answer to it.

        All of `examinees` must have answered the item.
        """
        exam = self._sample.exam
        credits = (exam.credits or exam.levels)[item]
        if not self._anchor[item]:
            return np.stack([self.with_or_without(item, credit)[examinees] for credit in credits])
        change = credits[:, None] - self._sample.item_score(item).take(examinees)
        return np.asarray(self._with_any_change.take(change * len(self._observed) + examinees))

    @cached_property
    def _with_any_change(self) -> Integers:
        """`[change, examinee]`: the score, had one answer earned that much more.

        The negative changes index from the end. One table serves all the anchor's items.
        """
        exam = self._sample.exam
        most = max(int(credits.max(initial=0)) for credits in exam.credits or exam.levels)
        return np.stack(
            [
                _with_equated_scores(self._scaled(self._observed + change), self._batches, change)
                for change in (*range(most + 1), *range(-most, 0))
            ]
        )

    def with_or_without(self, item: int, supposed_credit: int | None = None) -> Integers:
        """`[examinee]`: the score with an item added to the anchor, or taken out if it is in.

        It is valid only for those who answered the item, as no others enter the item's table.
        `supposed_credit` stands in for everyone's own credit on an item that is added.

        The result is that of a new `AnchorScore`, but making one for every item is slow. What
        equating adds to an observed score, its *gain*, seldom depends on one item. So the gains are
        bounded once for all items, and only those whose bounds differ are equated again.
        """
        sample = self._sample
        sign = -1 if self._anchor[item] else 1
        credit = sign * sample.item_score(item).astype(np.int32)
        if supposed_credit is not None:
            credit[:] = supposed_credit
        if not self._batches:
            return self._observed + credit

        with_least_gain, unsettled_by_batch = self._bounded_gains
        answered = sample.responses(item) != MISSING
        answering, score = sample.answering(item), np.zeros_like(with_least_gain)
        score[answering] = self._scaled(with_least_gain[answering] + credit[answering])
        item_curve = sign * sample.exam.curves.expected[item]
        for batch, unsettled in zip(self._batches, unsettled_by_batch, strict=True):
            chosen = np.flatnonzero(answered.take(unsettled.examinees))
            if not chosen.size:
                continue
            examinees, bounds = unsettled.examinees[chosen], unsettled.bounds
            if bounds is not None:
                bounds = GainBounds(bounds.least[chosen], bounds.most[chosen])
            score[examinees] = batch.equating.scores_with_item(
                unsettled.rows[chosen], item_curve, credit[examinees], bounds
            )
        return score

    @cached_property
    def _bounded_gains(self) -> tuple[Integers, list[_Unsettled]]:
        """Each observed score plus its least gain, and for each batch those who may gain more."""
        with_least_gain = self._observed.copy()
        most_item_points = int(np.ceil(self._sample.exam.curves.expected[:, -1].max()))

        def bound(batch: _Batch) -> _Unsettled:
            if self._share != 1:  # The bounds do not hold for scaled scores.
                return _Unsettled(np.arange(len(batch.examinees)), batch.examinees, None)
            least, most = batch.equating.gain_bounds(most_item_points)
            with_least_gain[batch.examinees] += least
            rows = np.flatnonzero(least != most)
            return _Unsettled(rows, batch.examinees[rows], GainBounds(least[rows], most[rows]))

        unsettled_by_batch = map_in_threads(bound, self._batches, len(with_least_gain))
        return with_least_gain, unsettled_by_batch

    def _scaled(self, score: Integers) -> Integers:
        if self._share == 1:
            return score
        return (score * self._share + 0.5).astype(np.int32)


def equated(sample: Sample, observed: Array, points: Floats, floors: Integers) -> Array:
    """`[examinee]`: a weighted score, equated to a whole number for the incomplete examinees.

    `observed` is the sum of `points[item] * (credit - floors[item])` over the answered items. An
    item with no points is not matched on.
    """
    return _with_equated_scores(observed, _batches(sample, observed, points, floors, 1.0))


def _batches(
    sample: Sample, observed: Array, points: Floats, floors: Integers | None, share: float
) -> list[_Batch]:
    """Prepare to equate a score like that of `equated`. The list is empty if nobody needs it."""
    if not sample.equates(points > 0):
        return []
    batches = []
    for examinees, missing in sample.missing_responses:
        curves = sample.exam.curves.expected.T  # [ability, item]
        if len(missing.items) < len(points):
            curves = curves.take(missing.items, axis=1)
        if floors is not None:
            curves = curves - floors[missing.items]
        equating = Equating(missing, curves, points[missing.items], observed[examinees], share)
        batches.append(_Batch(examinees, equating))
    return batches


def _with_equated_scores(observed: Array, batches: list[_Batch], extra_points: int = 0) -> Array:
    """A copy of `observed`, in which the examinees of the batches have their equated scores.

    They are equated as if they had scored `extra_points` more than the batches hold.
    """
    score = observed.copy()

    def equate(batch: _Batch) -> None:
        score[batch.examinees] = batch.equating.scores(extra_points)

    if batches:
        map_in_threads(equate, batches, len(score))
    return score
