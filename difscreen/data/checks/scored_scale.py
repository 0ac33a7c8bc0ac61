"""What every check is given: one scale just after scoring, and the figures that checks share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from difscreen.arrays import MISSING, Bytes, Integers, Mask, some_examinees
from difscreen.data.checks.coherence import Coherence
from difscreen.data.checks.likely_scales import find_likely_scales
from difscreen.data.column import Column
from difscreen.data.column_lists import select_columns
from difscreen.data.detection.given.key_marking import Marked
from difscreen.data.responses import ItemSets, Responses
from difscreen.data.table import Table
from difscreen.examinees import Labels
from difscreen.options import Options

# The checks look for gross faults, which a sample shows as well as a whole large exam. The sample
# holds about this many responses, but never fewer than this many examinees.
_SAMPLED_RESPONSES = 2_000_000
_FEWEST_SAMPLED_EXAMINEES = 4_000
# With a smaller share of their forms answered, examinees were hardly all shown the same items.
_SPARSE_BELOW = 0.6


@dataclass(frozen=True)
class ScoredScale:
    """The responses to one scale, before any policy for missing responses, and their origin.

    An item is given by its index in `responses.items`. In the arrays computed here, the examinee
    axis covers only the `sample`.
    """

    responses: Responses
    table: Table  # every column of the input
    columns: Sequence[Column]  # [item], as they were before any key scored them
    marked: Mapping[int, Marked]  # the options chosen, for each item that a key scored
    reversed: Mask  # [item], mirrored at the user's request
    forms: Labels | None
    options: Options
    scales: Mapping[str, Sequence[Column]]  # the items of every scale, this one among them
    items_were_guessed: bool  # no option, key or layout says which columns are items

    @cached_property
    def sample(self) -> Integers | slice:
        """The examinees who answered and are not dropped: all, unless the exam is very large."""
        items, examinees = self.responses.scores.shape
        size = max(_FEWEST_SAMPLED_EXAMINEES, _SAMPLED_RESPONSES // items)
        sample = some_examinees(examinees, size)
        positions = np.arange(examinees) if isinstance(sample, slice) else sample
        takes_part = self.responses.scores.take(positions, axis=1).min(0) != MISSING
        if self.responses.usable is not None:
            takes_part &= self.responses.usable[positions]
        return sample if takes_part.all() or not takes_part.any() else positions[takes_part]

    @cached_property
    def scores(self) -> Bytes:
        """The sample's scores `[item, examinee]`, in steps above the lowest score, or MISSING."""
        if isinstance(self.sample, slice):
            return self.responses.scores
        return self.responses.scores.take(self.sample, axis=1)

    @cached_property
    def levels(self) -> list[Integers]:
        """For each item, the distinct values in `scores`, ascending and without MISSING."""
        return [np.flatnonzero(np.bincount(row)[:MISSING]) for row in self.scores]

    @cached_property
    def coherence(self) -> Coherence:
        """The item–rest correlations and the reliability of the items as they were scored."""
        return Coherence(self.scores, self.scores != MISSING, self.responses.scored)

    @cached_property
    def sparse(self) -> bool:
        """Whether examinees lack much of their form, perhaps by ability as in an adaptive test.

        A right answer then leads to harder items, which lowers every correlation.
        """
        answered = self.coherence.answered[self.responses.scored]
        form = self.responses.examinees.form
        form = np.zeros(answered.shape[1], np.intp) if form is None else form[self.sample]
        possible_responses = 0
        for code in np.unique(form):
            on_form = answered[:, form == code]
            possible_responses += on_form.any(1).sum() * on_form.shape[1]
        return bool(answered.sum() < _SPARSE_BELOW * possible_responses)

    @cached_property
    def aligned(self) -> tuple[Coherence, Mask]:
        """The coherence with the items negated that oppose the majority, and which those are."""
        # In an adaptive test the first component is the contrast of easy and hard items.
        if self.sparse:
            return self.coherence, np.zeros(len(self.scores), bool)
        return self.coherence.aligned()

    @cached_property
    def item_sets(self) -> ItemSets | None:
        """The scales into which the correlations would split this one, if there are several."""
        return find_likely_scales(
            self.responses,
            self.sample,
            self.scores,
            {name: [column.name for column in items] for name, items in self.scales.items()},
            self.table.names,
            scale_option_given=bool(self.options.scale),
        )

    def named_by(self, lists: Sequence[str]) -> list[str]:
        """The items, of any scale, that the values of an option such as --reverse choose."""
        item_columns = {column for items in self.scales.values() for column in items}
        in_order = [column for column in self.table.columns if column in item_columns]
        return [column.name for column in select_columns(lists, in_order, "").columns]

    def item_names(self, items: Sequence[int] | Integers) -> list[str]:
        return [self.responses.items[item] for item in items]
