"""Matching on the sum of the item scores: --match auto, steps, total and rest.

The tables are counted in one of three ways, which give the same figures:

- A complete exam is counted once per anchor, and each item's counts are shifted between strata.
- Where scores are equated, an item that changes the anchor is counted again, as in any `Matcher`.
- Where there are more strata than the examinees can fill, only the useful ones are counted.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from difscreen.arrays import Floats, Integers, Mask, equal_frequency_bins
from difscreen.matching.anchor_score import AnchorScore
from difscreen.matching.binning import Strata, by_value
from difscreen.matching.counting import Tables
from difscreen.matching.matcher import Matcher, remembered
from difscreen.matching.packing import ItemBlock
from difscreen.stats.common import ratio

# Strata are thin if there are more than this many, and fewer than so many examinees to each. Below
# those limits, full tables cost less than finding out which strata are needed.
_MANY_STRATA = 200
_FEW_EXAMINEES_PER_STRATUM = 20
# Each occupied stratum costs about one examinee's information. --match auto merges strata where
# that would lose over a fifth of it.
_MOST_INFORMATION_LOST = 1 / 5
_EXAMINEES_PER_MERGED_STRATUM = 10
_FEWEST_MERGED_STRATA = 8  # wider ones would let a gap in ability pass for DIF


@dataclass(frozen=True)
class ScoreMatcher(Matcher):
    """A matcher for which each sum over the matching items is a stratum."""

    # Whether scores that only one group has may share a stratum. No comparison within strata uses
    # them, but a method that models the score does.
    merge_unmatched: bool = False
    # The score on the latest anchor, by that anchor's bytes. It is too large to keep several.
    _latest_score: dict[bytes, AnchorScore] = field(default_factory=dict, init=False)
    # Of items off the anchor. A bank has hundreds, which must not push out the anchors' own.
    _recent_item_strata: dict[bytes, Strata] = field(default_factory=dict, init=False)

    def tables(self, anchor: Mask) -> Iterator[Tables]:
        if self.sample.equates(anchor) or self._thin_strata:
            return super().tables(anchor)
        return self._shifted_tables(anchor)

    def strata(self, anchor: Mask, item: int) -> Strata:
        if self.bins is None:
            return super().strata(anchor, item)
        stratum, scores = self.strata_on(self._matching_items(anchor, item))
        return by_value(scores[stratum], self.bins)

    @property
    def merges_strata(self) -> bool:
        return self.bins is not None or self._thin_strata

    def unbinned(self) -> Matcher:
        return replace(self, bins=None, merge_unmatched=False) if self.merges_strata else self

    def merged_if_sparse(self, matching: Mask) -> "ScoreMatcher":
        """Return a matcher that merges neighbouring scores, if too few examinees share a score.

        That is judged by the score on the `matching` items. Otherwise it returns this matcher.
        """
        sample = self.sample
        n_examinees, n_layers = len(sample.group), sample.exam.layers.size
        most_strata = _MOST_INFORMATION_LOST * n_examinees
        if n_layers * (self._highest_total + 1) <= most_strata:
            return self
        stratum, scores = self.strata_on(matching)
        n_occupied = len(np.unique(sample.stratum_axis(stratum, len(scores)).codes))
        per_layer = n_examinees / n_layers / _EXAMINEES_PER_MERGED_STRATUM
        bins = max(round(per_layer), _FEWEST_MERGED_STRATA)
        if n_occupied <= most_strata or len(np.unique(stratum)) <= bins:
            return self
        return replace(self, bins=bins)

    # The strata.

    @cached_property
    def _highest_total(self) -> int:
        exam = self.sample.exam
        return int(sum(credits.max(initial=0) for credits in exam.credits or exam.levels))

    def _make_strata(self, matching: Mask) -> Strata:
        return self._as_strata(self._anchor_score(matching).on_anchor(), matching)

    def _strata_off_the_anchor(self, anchor: Mask, item: int) -> Strata:
        def make() -> Strata:
            score = self._anchor_score(anchor).with_or_without(item)
            return self._as_strata(score, self._matching_items(anchor, item))

        return remembered(self._recent_item_strata, anchor.tobytes() + item.to_bytes(4), make)

    def _strata_by_answer(self, anchor: Mask, item: int, examinees: Integers) -> Strata:
        if self.rest:
            return super()._strata_by_answer(anchor, item, examinees)
        score = self._anchor_score(anchor).by_answer(item, examinees)
        return self._as_strata(score, self._matching_items(anchor, item))

    def _anchor_score(self, anchor: Mask) -> AnchorScore:
        key = anchor.tobytes()
        if key not in self._latest_score:
            self._latest_score.clear()
            self._latest_score[key] = AnchorScore(self.sample, anchor, self.bank_share)
        return self._latest_score[key]

    def _as_strata(self, score: Integers, matching: Mask) -> Strata:
        sample = self.sample
        test_length = round(np.count_nonzero(matching) * self.bank_share)
        scores = sample.exam.matching_scores(test_length, int(score.max(initial=0)) + 1)
        if self.rest and (without_score := sample.answered_none(matching)).any():
            # Each group gets one more stratum for them, which therefore enters no comparison.
            score = np.where(without_score, len(scores) + sample.group, score)
            scores = np.append(scores, np.full(sample.n_groups, scores[0]))
        return Strata(score.astype(np.min_scalar_type(len(scores))), scores)

    # The tables.

    def _shifted_tables(self, anchor: Mask) -> Iterator[Tables]:
        """Count once on the anchor's score, then shift each item's categories between strata.

        Adding an item to the score, or taking it out, moves the examinees in one of its categories
        by that category's credit (Holland and Thayer 1986, end of section 4).
        """
        sample, exam = self.sample, self.sample.exam
        score = sample.anchor_score(anchor)
        room_to_shift = max(int(block.levels.max()) for block in sample.blocks)
        n_strata = int(score.max()) + 1 + room_to_shift
        cell = self._cells(score, n_strata, slice(None))
        # By item: +1 if it joins the anchor in its own score, -1 if it leaves, and otherwise 0.
        change = -1 * anchor if self.rest else 1 * ~anchor
        for block in sample.blocks:
            counts = self._count(block, cell, n_strata)
            for position in np.flatnonzero(change[block.items]):
                item = block.items[position]
                credits = exam.credits[item] if exam.credits else block.levels[position]
                for category, credit in enumerate(credits):
                    in_category = counts[position, ..., category]  # [layer, stratum, group]
                    in_category[:] = np.roll(in_category, change[item] * credit, axis=1)
            test_length = anchor.sum() + change[block.items, None, None]
            scores = exam.matching_scores(test_length, n_strata)
            yield self._as_tables(block.items, block.levels, counts, scores)

    def _as_tables(
        self, items: Integers, levels: Integers, counts: Floats, scores: Floats
    ) -> Tables:
        if self.bins is not None and self.bins < counts.shape[2]:
            counts, scores = _merged_into_bins(counts, scores, self.bins)
        return super()._as_tables(items, levels, counts, scores)

    @cached_property
    def _thin_strata(self) -> bool:
        """Whether the strata are so many that full tables would outgrow the responses."""
        if not self.merge_unmatched or self.bins is not None:
            return False
        per_form = self.bank_share * self._highest_total / len(self.sample.exam.form_sizes)
        filled = len(self.sample.group) / _FEW_EXAMINEES_PER_STRATUM
        return bool(per_form > max(_MANY_STRATA, filled))

    def _count_block(self, block: ItemBlock, strata: Strata) -> Iterator[Tables]:
        if self._thin_strata:
            return iter([self._count_thin(block, strata)])
        # A small sample on a long test has few of the possible scores.
        is_small = len(strata.stratum) < _FEW_EXAMINEES_PER_STRATUM * len(strata.scores)
        if is_small and self.bins is not None:
            occurs, stratum = np.unique(strata.stratum, return_inverse=True)
            if len(occurs) > self.bins:
                strata = Strata(stratum, strata.scores[occurs])
        return super()._count_block(block, strata)

    def _count_thin(self, block: ItemBlock, strata: Strata) -> Tables:
        """Count the strata that hold two groups or more. The others are merged into one for each
        layer and group, which keeps their examinees in the totals and out of every comparison.

        A layer is one form with one combination of --control labels, and has strata of its own.
        """
        sample, n_scores, n_groups = self.sample, len(strata.scores), self.sample.n_groups
        # [examinee]: (layer * n_scores + stratum) * n_groups + group
        cell = self._cells(strata.stratum, n_scores, block.examinees)
        # Below, a "full" stratum is one of the n_layers * n_scores that a full table would have.
        present = np.zeros((sample.exam.layers.size * n_scores, n_groups), bool)
        present.ravel()[cell] = True
        occupied = np.flatnonzero(present.any(1))
        is_shared = present[occupied].sum(1) > 1
        # Strata with equal keys are merged. The keys of the unshared come after all others.
        layer_and_group = occupied // n_scores * n_groups + present[occupied].argmax(1)
        keys = np.where(is_shared, occupied, len(present) + layer_and_group)
        _, first, merged = np.unique(keys, return_index=True, return_inverse=True)
        merged_of_full = np.zeros(len(present), np.intp)
        merged_of_full[occupied] = merged

        merged_cell = merged_of_full[cell // n_groups] * n_groups + cell % n_groups
        counts = block.count(merged_cell, len(first) * n_groups, sample.weights)
        counts = counts.reshape(len(block.items), len(first), n_groups, -1)
        layers, score_positions = np.divmod(occupied[first], n_scores)
        scores = np.broadcast_to(strata.scores[score_positions], counts.shape[:2])
        values = sample.exam.lowest + sample.exam.step * block.levels
        return Tables(block.items, counts, scores, values, layers)


def _merged_into_bins(counts: Floats, scores: Floats, bins: int) -> tuple[Floats, Floats]:
    """Merge the strata of `counts[item, layer, stratum, group, category]` into bins of equal
    frequency, for each item and layer. Also gives each bin's mean score."""
    n_items, n_layers, n_strata = counts.shape[:3]
    n_tables, n_cells = n_items * n_layers, counts[0, 0, 0].size
    # Strata are merged because they are thin, so it is quickest to visit only the filled cells.
    filled = np.flatnonzero(counts != 0)
    stratum, cell = np.divmod(filled, n_cells)  # numbered through all the tables
    examinees = counts.ravel()[filled]
    by_stratum = np.bincount(stratum, examinees, n_tables * n_strata)
    frequencies = by_stratum.astype(float, copy=False).reshape(n_tables, n_strata)
    bin_of = (equal_frequency_bins(frequencies, bins) + bins * np.c_[:n_tables]).ravel()

    merged = np.bincount(bin_of[stratum] * n_cells + cell, examinees, n_tables * bins * n_cells)
    score_sums, sizes = (
        np.bincount(bin_of, values.ravel(), n_tables * bins).reshape(n_items, n_layers, bins)
        for values in (frequencies.reshape(counts.shape[:3]) * scores, frequencies)
    )
    shape = n_items, n_layers, bins, *counts.shape[3:]
    return merged.astype(float, copy=False).reshape(shape), ratio(score_sums, sizes, 0.0)
