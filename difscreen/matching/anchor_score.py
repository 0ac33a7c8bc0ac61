"""Each examinee's score on an anchor, and on the anchor with one item more or less.

A complete examinee's score is the plain sum. The others get the score that their answered items
imply, which `equating` works out for a batch of examinees at a time.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Array, Floats, Integers, Mask, tally
from difscreen.machine import map_in_threads
from difscreen.matching.equating import Equating, GainBounds
from difscreen.matching.sample import Sample

# Items that few answered are equated together, up to this many answers, to spare numpy's calls.
_ANSWERS_AT_A_TIME = 100_000


class _Batch(NamedTuple):
    """Some incomplete examinees of one form. Each is a *row* of the equating."""

    examinees: Integers  # [row]: positions in the sample
    equating: Equating


class _Gains(NamedTuple):
    """What equating adds to a score, whichever one item changes the anchor.

    An examinee is *unsettled* if it may depend on the item.
    """

    with_least: Integers  # [examinee]: the observed score plus the least gain
    batch: Integers  # [examinee]: that of an unsettled one, counted from 1; else 0
    row: Integers  # [examinee]: in that batch
    bounds: list[GainBounds | None]  # [batch], if any are known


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
        self._worked_ahead: dict[int, tuple[Integers, Integers]] = {}  # as from `_equated_again`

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
        if not self._batches:
            return self._observed + self._credit(item, slice(None), supposed_credit)
        answering, score = self._sample.answering(item), np.zeros_like(self._observed)
        credit = self._credit(item, answering, supposed_credit)
        score[answering] = self._scaled(self._gains.with_least[answering] + credit)
        if supposed_credit is not None:
            examinees, again = self._equated_again([item], supposed_credit)[item]
        else:
            if item not in self._worked_ahead:
                self._worked_ahead = self._equated_again(self._with_the_next(item), None)
            examinees, again = self._worked_ahead[item]
        score[examinees] = again
        return score

    def _with_the_next(self, item: int) -> list[int]:
        """Return an item, and those after it that are likely to be asked for next."""
        alike = item + np.flatnonzero(self._anchor[item:] == self._anchor[item])
        # An item's thresholds, about one for each score, cost as much as so many answers.
        thresholds = len(self._anchor) * self._share
        answers = (self._sample.exam.answers[alike].sum(1) + thresholds).cumsum()
        return [item, *alike[1:][answers[1:] <= _ANSWERS_AT_A_TIME].tolist()]

    def _credit(self, item: int, chosen: Integers | slice, supposed: int | None) -> Integers:
        """`[chosen examinee]`: what the item adds to the anchor's score, or takes from it."""
        credit = self._sample.item_score(item, chosen).astype(np.int32)
        if supposed is not None:
            return np.full_like(credit, supposed)
        return -credit if self._anchor[item] else credit

    def _equated_again(
        self, items: list[int], supposed_credit: int | None
    ) -> dict[int, tuple[Integers, Integers]]:
        """By item, the unsettled examinees who answered it, and their scores with or without it."""
        sample, gains = self._sample, self._gains
        is_unsettled = gains.batch > 0
        examinees = [np.flatnonzero(is_unsettled & sample.answered(item)) for item in items]
        sizes = list(map(len, examinees))
        # These are [answer], through all the items.
        examinee, item = np.concatenate(examinees), np.repeat(np.arange(len(items)), sizes)
        credit = np.concatenate(
            [self._credit(*each, supposed_credit) for each in zip(items, examinees, strict=True)]
        )
        batch, score = gains.batch.take(examinee), np.empty(len(examinee), np.int32)

        curves = sample.exam.curves.expected[items] * (-1 if self._anchor[items[0]] else 1)
        for number in np.flatnonzero(tally(batch)).tolist():
            chosen = np.flatnonzero(batch == number)
            rows, bounds = gains.row.take(examinee[chosen]), gains.bounds[number - 1]
            if bounds is not None:
                bounds = GainBounds(bounds.least[rows], bounds.most[rows])
            score[chosen] = self._batches[number - 1].equating.scores_with_item(
                rows, item[chosen], curves, credit[chosen], bounds
            )
        scores = np.split(score, np.cumsum(sizes)[:-1])
        return dict(zip(items, zip(examinees, scores, strict=True), strict=True))

    @cached_property
    def _gains(self) -> _Gains:
        size, n_batches = len(self._observed), len(self._batches)
        with_least, row = self._observed.copy(), np.zeros(size, np.int32)
        batch = np.zeros(size, np.min_scalar_type(n_batches))
        most_item_points = int(np.ceil(self._sample.exam.curves.expected[:, -1].max()))

        def bound(number: int) -> GainBounds | None:
            examinees, equating = self._batches[number]
            unsettled, bounds = np.arange(len(examinees)), None
            if self._share == 1:  # The bounds do not hold for scaled scores.
                bounds = equating.gain_bounds(most_item_points)
                with_least[examinees] += bounds.least
                unsettled = np.flatnonzero(bounds.least != bounds.most)
            batch[examinees[unsettled]], row[examinees[unsettled]] = number + 1, unsettled
            return bounds

        return _Gains(with_least, batch, row, map_in_threads(bound, range(n_batches), size))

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
