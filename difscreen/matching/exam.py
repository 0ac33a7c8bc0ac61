"""One scale as the examinees of one grouping took it, prepared once for any number of counts.

Everything here holds for all groups together, and is worked out when it is first needed. What
depends on which groups are compared is in `sample`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from difscreen.arrays import MISSING, SCORE_BITS, Bins, Bytes, Floats, Integers, Mask, tally
from difscreen.examinees import Examinees
from difscreen.irt.score_curves import ScoreCurves, score_curves
from difscreen.machine import map_over_items
from difscreen.matching.counting import check_table_size
from difscreen.matching.exposure import Exposure
from difscreen.matching.layers import Layers, find_layers
from difscreen.matching.missing_responses import MissingResponses
from difscreen.matching.packing import ItemBlock, pack
from difscreen.matching.steps import own_steps

# The tables of one block of items take 8 MB, so that a test's working copies stay small.
_CELLS_PER_BLOCK = 1_000_000
# Sums are twice as quick in 16 bits, which hold this many items of up to 127 steps each.
_ITEMS_PER_16_BITS = 256


@dataclass(frozen=True, eq=False)
class Exam:
    """The scores of one scale, with each examinee's group.

    An item's *levels* are the scores seen on it, in steps above `lowest`. What a level adds to the
    matching score is its *credit*: the level itself, unless --match steps says otherwise.
    """

    scores: Bytes  # [item, examinee]: a level, or MISSING
    group: Integers  # [examinee]; 0 is the reference, unless each is compared with the rest
    examinees: Examinees
    lowest: float = 0.0  # a score in points is lowest + step * level
    step: float = 1.0
    equate: bool = False  # match on the score that the answered items imply
    unequated: Mask | None = None  # [item, examinee]: missing, yet counted as the lowest score
    in_parts: bool = False  # examinees were given different items, beyond what their form says
    in_steps: bool = False  # match on each item's own steps, and not on its points
    studied: Sequence[int] | None = None  # the items to make tables for; by default all

    def regrouped(self, group: Integers, n_groups: int) -> "Exam":
        """The same examinees in other groups. What was worked out for the items is kept."""
        exam = replace(self, group=group)
        for name in ("levels", "incomplete", "answers", "curves", "total", "layers", "blocks"):
            if name in vars(self):  # where `cached_property` keeps a value
                vars(exam)[name] = vars(self)[name]
        vars(exam)["group_sizes"] = np.bincount(group, minlength=n_groups)  # one may be empty
        return exam

    def borrow_curves(self, others: Iterable["Exam"]) -> None:
        """Spare the fit that equates scores, if another grouping has made it on the same scores."""
        for other in others:
            if other.scores is self.scores and "curves" in vars(other):
                vars(self)["curves"] = other.curves

    def of_examinees(self, chosen: Integers) -> "Exam":
        """Some of the examinees, who keep the items' levels and the curves that equate scores."""
        unequated = None if self.unequated is None else self.unequated[:, chosen]
        exam = replace(
            self,
            scores=self.scores.take(chosen, axis=1),
            group=self.group[chosen],
            examinees=self.examinees.take(chosen),
            unequated=unequated,
        )
        vars(exam)["levels"] = self.levels  # where `cached_property` keeps a value
        vars(exam)["group_sizes"] = np.bincount(exam.group, minlength=len(self.group_sizes))
        if self.to_equate.any():
            vars(exam)["curves"] = self.curves
        return exam

    # The examinees.

    @cached_property
    def group_sizes(self) -> Integers:
        return tally(self.group)

    @cached_property
    def relative_weights(self) -> tuple[Floats, Floats]:
        assert self.examinees.weights is not None
        return relative_weights(self.examinees.weights, self.group, len(self.group_sizes))

    @cached_property
    def form_sizes(self) -> Integers:
        """`[form]`: how many took each. Without forms, everyone took form 0."""
        form = self.examinees.form
        return np.array([len(self.group)]) if form is None else np.bincount(form)

    @cached_property
    def layers(self) -> Layers:
        return find_layers(self.examinees)

    # The items.

    @property
    def n_items(self) -> int:
        return len(self.scores)

    @cached_property
    def levels(self) -> list[Integers]:
        """The levels of each item, in ascending order."""
        return list(chain.from_iterable(map_over_items(self._levels_of, *self.scores.shape)))

    @cached_property
    def dichotomous(self) -> Mask:
        return np.array([len(levels) == 2 for levels in self.levels])

    @cached_property
    def polytomous(self) -> Mask:
        return np.array([len(levels) > 2 for levels in self.levels])

    def right_or_wrong(self, chosen: Integers | slice = slice(None)) -> Bytes:
        """`[dichotomous item, chosen examinee]`: 0, 1 or MISSING, whatever the item's points."""
        items = np.flatnonzero(self.dichotomous)
        coded = np.empty((len(items), len(self.group[chosen])), np.uint8)
        for position, item in enumerate(items):
            scores = self.scores[item][chosen]
            is_right = scores == self.levels[item][1]
            coded[position] = is_right.view(np.uint8) | (scores & MISSING)
        return coded

    # Missing responses.

    @cached_property
    def incomplete(self) -> Mask:
        """`[item]`: whether it has a missing response."""
        return np.asarray(self.answers.sum(1) < len(self.group))

    @cached_property
    def answers_by_group(self) -> Floats:
        """`[item, group]`: how many examinees answered."""
        return self._answers_in(self.group, len(self.group_sizes)).astype(float)

    @cached_property
    def answers(self) -> Integers:
        """`[item, form]`: how many examinees answered."""
        return self._answers_in(self.examinees.form, len(self.form_sizes))

    def _answers_in(self, codes: Integers | None, n_bins: int) -> Integers:
        """`[item, bin]`: how many answered. Without `codes[examinee]`, all are in one bin."""
        bins = None if codes is None else Bins(codes, n_bins)

        def count(items: slice) -> Integers:
            answered = self.scores[items] != MISSING
            return bins.count(answered) if bins else np.c_[list(map(np.count_nonzero, answered))]

        return np.concatenate(map_over_items(count, *self.scores.shape))

    @property
    def on_form(self) -> Mask:
        """`[item, form]`: whether anybody who took the form answered the item."""
        return self.answers > 0

    @property
    def omitted_on_form(self) -> Mask:
        """`[item, form]`: the form holds the item, and yet someone who took it did not answer."""
        return self.on_form & (self.answers < self.form_sizes)

    @cached_property
    def to_equate(self) -> Mask:
        """`[item]`: whether a matching score that holds the item must be equated for someone."""
        return np.asarray(self.omitted_on_form.any(1) & self.equate)

    @cached_property
    def curves(self) -> ScoreCurves:
        """Each item's expected credit by ability, from which scores are equated."""
        return score_curves(self.scores, self.levels, self.credits or self.levels)

    @cached_property
    def missing_responses(self) -> list[tuple[Integers, MissingResponses]]:
        """`Sample.missing_responses` of everyone. It is empty until a sample has listed them."""
        return []

    @cached_property
    def exposure(self) -> Exposure:
        return Exposure(self.scores, self.examinees.form, self.on_form)

    # The matching score.

    @cached_property
    def credits(self) -> list[Integers] | None:
        """The credit of each item's levels; None in the usual case, where they are the levels."""
        if not self.in_steps:
            return None
        credits = own_steps(self.levels)
        return None if all(map(np.array_equal, credits, self.levels)) else credits

    def credit(self, item: int, chosen: Integers | slice = slice(None)) -> Bytes:
        """What the item adds to each chosen examinee's score. A missing response adds nothing."""
        scores = self.scores[item, chosen]
        if not self.credits:
            return scores & np.uint8(SCORE_BITS)
        credit_of_level = np.zeros(256, np.uint8)
        credit_of_level[self.levels[item]] = self.credits[item]
        return credit_of_level.take(scores)

    @cached_property
    def total(self) -> Integers:
        """`[examinee]`: the sum of the credits of all items."""
        total = np.zeros(len(self.group), np.int32)
        for start in range(0, self.n_items, _ITEMS_PER_16_BITS):
            subtotal = np.zeros(len(total), np.int16)
            for item in range(start, min(start + _ITEMS_PER_16_BITS, self.n_items)):
                subtotal += self.credit(item)
            total += subtotal
        return total

    def matching_scores(self, n_items: int | Integers, n_strata: int) -> Floats:
        """The scores that sums of 0, 1, 2... credits stand for, on a test of so many items.

        They are in the file's points, unless credits differ from levels and so have no unit.
        """
        lowest, step = (0.0, 1.0) if self.credits else (self.lowest, self.step)
        return np.asarray(lowest * n_items + step * np.arange(n_strata))

    @cached_property
    def blocks(self) -> list[ItemBlock]:
        """The studied items, packed into blocks that are counted and tested together.

        The items of a block have the same number of categories, so that their tables fit one
        array, and the same forms, so that the strata of the other forms can be dropped from it.
        """
        if self.studied is None:
            levels = dict(enumerate(self.levels))
        else:
            levels = {item: self._levels_of(slice(item, item + 1))[0] for item in self.studied}
        on_form = self.on_form
        alike: dict[tuple[int, bytes], list[int]] = {}
        for item in levels:
            n_categories = max(len(levels[item]), 2)
            alike.setdefault((n_categories, on_form[item].tobytes()), []).append(item)

        n_groups = len(self.group_sizes)
        n_strata = self.layers.size * (int(self.total.max()) + 1)
        examinees_per_stratum = 2 * len(self.group) // n_groups // n_strata  # in a typical pair
        blocks = []
        for (n_categories, _), items in alike.items():
            cells_per_item = n_strata * n_groups * n_categories
            check_table_size(cells_per_item)
            block_size = max(1, _CELLS_PER_BLOCK // cells_per_item)
            for start in range(0, len(items), block_size):
                together = items[start : start + block_size]
                n_states = n_categories + 1 if self.incomplete[together].any() else n_categories
                their_levels = [levels[item] for item in together]
                blocks.append(
                    pack(
                        self.scores,
                        together,
                        their_levels,
                        n_categories,
                        n_states,
                        examinees_per_stratum,
                    )
                )
        return blocks

    def _levels_of(self, items: slice) -> list[Integers]:
        scores = self.scores[items]
        lowest, highest = scores.min(1).tolist(), (scores & np.uint8(SCORE_BITS)).max(1).tolist()
        return [  # Most items are 0/1, and need no tally.
            np.arange(low, 2) if high == 1 else np.flatnonzero(tally(row)[:MISSING])
            for row, low, high in zip(scores, lowest, highest, strict=True)
        ]


def relative_weights(weights: Floats, group: Integers, n_groups: int) -> tuple[Floats, Floats]:
    """Return the weights `[examinee]` as shares of the largest, and their `[(Σw, Σw²), group]`."""
    relative = weights / weights.max()  # so that no square overflows
    return relative, np.array([np.bincount(group, w, n_groups) for w in (relative, relative**2)])
