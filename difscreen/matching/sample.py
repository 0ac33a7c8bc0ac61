"""The examinees whom one test compares: a focal group and its reference, or all groups."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from difscreen.arrays import MISSING, Bytes, Floats, Integers, Mask, columns_at, looked_up, pieces
from difscreen.machine import map_in_threads, side_by_side
from difscreen.matching.binning import Strata
from difscreen.matching.counting import Axis
from difscreen.matching.exam import Exam, relative_weights
from difscreen.matching.missing_responses import MissingResponses
from difscreen.matching.packing import ItemBlock
from difscreen.stats.common import ratio

# Whether a group answered an item is nearly always settled by this many of its members.
_FIRST_MEMBERS = 800


def effective_weights(weights: Floats, group: Integers) -> Floats:
    """Rescale sampling weights so that each group's add up to its effective size, (Σw)²/Σw² (Kish).

    All arrays are `[examinee]`.
    """
    relative, sums = relative_weights(weights, group, 0)
    return np.asarray(relative * _kish_factors(sums).take(group))


def _kish_factors(sums: Floats) -> Floats:
    """`[group]`: Σw/Σw², which makes weights effective, from `sums[(Σw, Σw²), group]`."""
    return ratio(sums[0], sums[1], 0.0)


class Sample:
    """Some groups of an exam, numbered afresh from 0. Its arrays hold only their examinees."""

    def __init__(self, exam: Exam, sides: Sequence[Sequence[int]]) -> None:
        """Each of `sides` lists the exam's groups that make one group here, the reference first.

        `[[0], [2]]` compares group 2 with the reference, and `[[0, 1], [2]]` with the rest.
        """
        self.exam = exam
        self.sides = [tuple(side) for side in sides]
        self.group_sizes: Integers = np.array(
            [exam.group_sizes[list(side)].sum() for side in sides]
        )

        side_of_group = np.full(len(exam.group_sizes), -1, np.int16)
        for number, side in enumerate(sides):
            side_of_group[list(side)] = number
        side_of_examinee = side_of_group[exam.group]
        # Their positions in the exam. A slice spares a copy of every array if that is all of them.
        self.members: Integers | slice = slice(None)
        if (side_of_group < 0).any():
            self.members = np.flatnonzero(side_of_examinee >= 0)

        self.group: Integers = side_of_examinee[self.members]
        self.examinees = exam.examinees.take(self.members)
        layer = exam.layers.of_examinee
        self.layer: Integers | None = None if layer is None else layer[self.members]

    @classmethod
    def of_all_groups(cls, exam: Exam) -> "Sample":
        return cls(exam, [[group] for group in range(len(exam.group_sizes))])

    @property
    def n_groups(self) -> int:
        return len(self.sides)

    def members_of(self, group: int) -> Integers:
        """The positions in the exam of one group's examinees."""
        return self.in_exam(np.flatnonzero(self.group == group))

    @cached_property
    def weights(self) -> Floats | None:
        """The `effective_weights`, for which each counts in a table; None if all count once."""
        if self.examinees.weights is None:
            return None
        relative, _ = self.exam.relative_weights
        return np.asarray(relative[self.members] * self._weight_factors.take(self.group))

    @cached_property
    def _weight_factors(self) -> Floats:
        """`[group]`: what turns the exam's relative weights into effective ones."""
        if self.examinees.weights is None:
            return np.ones(self.n_groups)
        _, of_groups = self.exam.relative_weights
        return _kish_factors(np.transpose([of_groups[:, list(side)].sum(1) for side in self.sides]))

    def merging(self, apart: "Sample") -> Floats:
        """`[group, group apart]`: what turns the counts of a sample of smaller groups into ours."""
        holds = [[other[0] in side for other in apart.sides] for side in self.sides]
        return ratio(holds * np.c_[self._weight_factors], apart._weight_factors, 0.0)

    # Scores.

    def responses(self, item: int) -> Bytes:
        """Each examinee's level on the item, or MISSING."""
        return self.exam.scores[item, self.members]

    def item_score(self, item: int, chosen: Integers | slice = slice(None)) -> Bytes:
        """What the item adds to each chosen examinee's matching score."""
        in_exam = self.members if isinstance(chosen, slice) else self.in_exam(chosen)
        return self.exam.credit(item, in_exam)

    def anchor_score(self, anchor: Mask) -> Integers:
        """The plain sum over the anchor. Few items lie outside it, so those are subtracted."""
        score = self.exam.total[self.members].copy()
        for item in np.flatnonzero(~anchor).tolist():
            score -= self.item_score(item)
        return score

    # Counting.

    @cached_property
    def blocks(self) -> list[ItemBlock]:
        if isinstance(self.members, slice):
            return self.exam.blocks
        return [block.of_examinees(self.members) for block in self.exam.blocks]

    @property
    def group_axis(self) -> Axis:
        return Axis(self.group, self.n_groups)

    def stratum_axis(
        self, stratum: Integers, n_strata: int, chosen: Integers | slice = slice(None)
    ) -> Axis:
        """The strata `[chosen examinee]` of a score, repeated for each layer in turn."""
        if self.layer is None:
            return Axis(stratum, n_strata)
        layer = self.layer[chosen].astype(np.intp)
        return Axis(layer * n_strata + stratum, self.exam.layers.size * n_strata)

    def item_axes(
        self, item: int, strata: Strata, chosen: Integers | slice = slice(None)
    ) -> tuple[list[Axis], Floats]:
        """The axes `[stratum, group, category]` of one item's table, and each stratum's score.

        Only the layers whose form holds the item get strata. A missing response is one more
        category after the others, and so all examinees of the other forms fall in that.
        """
        stratum, scores = columns_at(strata.stratum, chosen), strata.scores
        if self.layer is not None:
            held = self.exam.on_form[item][self.exam.layers.form]
            rank_among_held = np.maximum(held.cumsum() - 1, 0)
            stratum = (rank_among_held * len(scores)).take(columns_at(self.layer, chosen)) + stratum
            scores = np.tile(scores, max(int(held.sum()), 1))
        levels = self.exam.levels[item]
        category_of_level = np.full(256, len(levels), np.uint8)
        category_of_level[levels] = np.arange(len(levels))
        category = looked_up(category_of_level, columns_at(self.responses(item), chosen))
        return [
            Axis(stratum, len(scores)),
            Axis(columns_at(self.group, chosen), self.n_groups),
            Axis(category, len(levels) + 1),
        ], scores

    @cached_property
    def head_counts(self) -> Floats:
        """`[item, group]`: how many answered, whatever their weights."""
        by_group = self.exam.answers_by_group
        return np.stack([by_group[:, list(side)].sum(1) for side in self.sides], axis=1)

    # Missing responses.

    def equates(self, matching: Mask) -> bool:
        """Whether the score on these items has to be equated for anyone."""
        return bool((self.exam.to_equate & matching).any())

    def prepare_to_equate(self) -> None:
        """Fit the exam's curves, and meanwhile list and pack the responses, which need none."""
        side_by_side(
            lambda: self.exam.curves,
            lambda: (self.missing_responses, self.exam.blocks),
            cells=self.exam.scores.size,
        )

    def answered_none(self, matching: Mask) -> Mask:
        """`[examinee]`: those whose score cannot be equated, as they answered none of the items."""
        unanswered = np.full(len(self.group), self.equates(matching))
        for item in np.flatnonzero(matching).tolist():
            if not unanswered.any():
                break
            unanswered &= self.responses(item) == MISSING
        return unanswered

    @cached_property
    def answered_in_every_group(self) -> Mask:
        """`[item]`: whether each group has at least one response to it."""
        answered = np.ones(self.exam.n_items, bool)
        if not self.exam.incomplete.any():
            return answered
        for group in range(self.n_groups):
            members = self.members_of(group)
            unsettled = (self.exam.scores.take(members[:_FIRST_MEMBERS], 1) == MISSING).all(1)
            is_member = np.bincount(members, minlength=len(self.exam.group)) > 0
            for item in np.flatnonzero(unsettled).tolist():
                answered[item] &= (is_member & (self.exam.scores[item] != MISSING)).any()
        return answered

    def share_given(self, item: int) -> float:
        """The share of a pair's focal group who were given the item, answered or not."""
        exam, form, focal = self.exam, self.examinees.form, self._focal
        weights = None if self.weights is None else self.weights[focal]
        share = 1.0
        if form is not None:
            share = np.average(exam.on_form[item][form[focal]], weights=weights)
        if exam.in_parts:
            answered = np.average(self.responses(item).take(focal) != MISSING, weights=weights)
            share = min(share, answered / exam.exposure.response_rate(item))
        return float(share)

    @cached_property
    def _focal(self) -> Integers:
        return np.flatnonzero(self.group == 1)

    def given(self, chosen: Integers) -> Mask:
        """`[item, chosen examinee]`: whether their form holds the item."""
        form, on_form = self.examinees.form, self.exam.on_form
        return on_form.repeat(len(chosen), 1) if form is None else on_form.take(form[chosen], 1)

    def answered(self, item: int) -> Mask:
        """`[examinee]`: who answered the item."""
        return np.asarray(self.responses(item) != MISSING)

    def answering(self, item: int) -> Integers | slice:
        """An index of those who answered the item, or of everyone if that is most of them."""
        are_few = 2 * self.exam.answers[item].sum() < len(self.exam.group)
        return np.flatnonzero(self.answered(item)) if are_few else slice(None)

    @cached_property
    def missing_responses(self) -> list[tuple[Integers, MissingResponses]]:
        """Those who have missing responses, and which items they lack.

        They come in batches of one form each, which are small enough to be equated in threads.
        All samples that hold the whole exam share them.
        """
        if not isinstance(self.members, slice):
            return self._list_missing_responses()
        if not self.exam.missing_responses:
            self.exam.missing_responses.extend(self._list_missing_responses())
        return self.exam.missing_responses

    def _list_missing_responses(self) -> list[tuple[Integers, MissingResponses]]:
        form = self.examinees.form
        batches = []
        for code in np.flatnonzero(self.exam.omitted_on_form.any(0)).tolist():
            takers = np.arange(len(self.group)) if form is None else np.flatnonzero(form == code)
            batches += [(code, takers[piece]) for piece in pieces(len(takers))]
        return map_in_threads(lambda batch: self._missing_of(*batch), batches, len(self.group))

    def _missing_of(self, form: int, takers: Integers) -> tuple[Integers, MissingResponses]:
        in_exam = self.in_exam(takers)
        consecutive = in_exam[-1] - in_exam[0] == len(in_exam) - 1
        missing = MissingResponses(
            self.exam.scores,
            np.flatnonzero(self.exam.on_form[:, form]),
            slice(in_exam[0], in_exam[-1] + 1) if consecutive else in_exam,
            self.exam.unequated,
        )
        return takers[missing.examinee_of_row], missing

    def in_exam(self, positions: Integers) -> Integers:
        """Where the examinees at these positions of the sample stand in the exam."""
        return positions if isinstance(self.members, slice) else self.members[positions]
