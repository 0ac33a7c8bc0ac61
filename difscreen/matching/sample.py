"""The examinees of the groups that one comparison takes, and their count tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from difscreen.arrays import SCORE_BITS, Array, Bytes, Floats, Integers, Mask
from difscreen.matching.exam import Exam, check_table_size
from difscreen.matching.packing import ItemBlock


@dataclass(frozen=True)
class Tables:
    """The tables of items that have the same number of categories."""

    items: Integers
    counts: Floats  # [item, stratum, group, category]
    scores: Floats  # [item, stratum]: the matching score
    values: Floats  # [item, category]: the item's own scores
    forms: Integers  # [stratum]

    @property
    def dichotomous(self) -> bool:
        return int(self.counts.shape[-1]) == 2

    def where(self, chosen: Mask) -> "Tables":
        items, counts = self.items[chosen], self.counts[chosen]
        return Tables(items, counts, self.scores[chosen], self.values[chosen], self.forms)


class Sample:
    def __init__(self, exam: Exam, groups: Sequence[int]) -> None:
        """`groups` are codes of the exam, the reference first."""
        self.exam, self.groups = exam, list(groups)
        position = np.full(len(exam.sizes), -1, np.int16)
        position[self.groups] = range(len(groups))
        group = position[exam.group]
        everyone = len(groups) == len(exam.sizes)
        self.examinees: Integers | slice = slice(None) if everyone else np.flatnonzero(group >= 0)
        self.group: Integers = group[self.examinees]
        self.weights: Floats | None = self._own(exam.effective_weights)
        self.form: Integers | None = self._own(exam.form)
        self.criterion: Floats | None = self._own(exam.criterion)

    @cached_property
    def blocks(self) -> list[ItemBlock]:
        if isinstance(self.examinees, slice):
            return self.exam.blocks
        return [block.of_examinees(self.examinees) for block in self.exam.blocks]

    def item_score(self, item: int) -> Bytes:
        """A missing response scores the test's lowest score."""
        return self.exam.scores[item, self.examinees] & np.uint8(SCORE_BITS)

    def anchor_score(self, anchor: Mask) -> Integers:
        score = self.exam.total[self.examinees].copy()
        for item in np.flatnonzero(~anchor).tolist():
            score -= self.item_score(item)
        return score

    def cells(self, stratum: Integers, strata: int) -> Integers:
        """Each examinee's flat index into `[form, stratum, group]`."""
        check_table_size(self.exam.n_forms * strata * len(self.groups))
        cell = stratum.astype(np.intp)
        if self.form is not None:
            cell += self.form.astype(np.intp) * strata
        cell *= len(self.groups)
        cell += self.group
        return cell

    def count(self, block: ItemBlock, cell: Integers, strata: int) -> Floats:
        """Counts `[item, form, stratum, group, category]`."""
        shape = (self.exam.n_forms, strata, len(self.groups))
        counts = block.count(cell, int(np.prod(shape)), self.weights)
        return counts.reshape(len(block.items), *shape, -1)

    def tables(self, block: ItemBlock, counts: Floats, scores: Floats) -> Tables:
        """Cross forms with strata and drop the empty ones; `scores` broadcasts to those axes."""
        items, forms, strata, groups, categories = counts.shape
        kept = np.flatnonzero(counts.sum(0).any((2, 3)))
        kept = kept if kept.size else np.zeros(1, np.intp)
        return Tables(
            block.items,
            counts.reshape(items, -1, groups, categories).take(kept, axis=1),
            np.broadcast_to(scores, (items, forms, strata)).reshape(items, -1).take(kept, axis=1),
            self.exam.lowest + self.exam.step * block.levels,
            kept // strata,
        )

    def head_counts(self, block: ItemBlock) -> Floats:
        """Examinees `[item, group]` who answered, whatever their weights."""
        if block.states == block.levels.shape[1]:
            return np.tile(self.exam.sizes[self.groups] * 1.0, (len(block.items), 1))
        return np.asarray(block.count(self.group.astype(np.intp), len(self.groups), None).sum(-1))

    def _own(self, values: Array | None) -> Array | None:
        return None if values is None else values[self.examinees]
