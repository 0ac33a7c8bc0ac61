"""What every check is given: one scale just after scoring, and the figures that checks share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from difscreen.arrays import MISSING, Bytes, Integers, Mask, columns_at, some_examinees
from difscreen.data.booklets import is_sparse
from difscreen.data.checks.coherence import Coherence
from difscreen.data.column_lists import select_columns
from difscreen.data.detection import Detection
from difscreen.data.detection.structure import runs_against, tells_who_is_abler
from difscreen.data.labels import read_labels
from difscreen.data.name_hints import named_as_form
from difscreen.data.responses import Responses
from difscreen.data.scoring.scale_scores import ScalePlan
from difscreen.data.table import Table
from difscreen.examinees import Labels
from difscreen.options import Options

# The checks look for gross faults, which a sample shows as well as a whole large exam. The sample
# holds about this many responses, but never fewer than this many examinees.
_SAMPLED_RESPONSES = 2_000_000
_FEWEST_SAMPLED_EXAMINEES = 4_000
_MOST_FORMS = 100  # a column with more values holds no forms, whatever its name


@dataclass(frozen=True)
class ScaleToCheck:
    """The responses to one scale, before any policy for missing responses, and their origin.

    An item is given by its index in `responses.items`. In the arrays computed here, the examinee
    axis covers only the `sample`.
    """

    responses: Responses
    items: ScalePlan  # their columns, and what the key and the user made of them
    found: Detection
    forms: Labels | None
    options: Options

    @property
    def table(self) -> Table:
        return self.found.stated.table

    @cached_property
    def forms_in_file(self) -> Labels | None:
        """The forms of --form, or else those of the first column whose name suggests forms."""
        for column in () if self.forms else self.table.columns:
            if (
                named_as_form(column.name)
                and not (column.fault or column.has_many_values)
                and len(column.values) <= _MOST_FORMS
            ):
                return read_labels(column, "--form", _MOST_FORMS, (), [])
        return self.forms

    @cached_property
    def _sampled(self) -> tuple[Integers | slice, Bytes]:
        items, examinees = self.responses.scores.shape
        size = max(_FEWEST_SAMPLED_EXAMINEES, _SAMPLED_RESPONSES // items)
        sample = some_examinees(examinees, size)
        scores = columns_at(self.responses.scores, sample)
        takes_part = scores.min(0) != MISSING
        if self.responses.usable is not None:
            takes_part &= self.responses.usable[sample]
        if takes_part.all() or not takes_part.any():
            return sample, scores
        return np.arange(examinees)[sample][takes_part], scores.compress(takes_part, 1)

    @property
    def sample(self) -> Integers | slice:
        """The examinees who answered and are not dropped: all, unless the exam is very large."""
        return self._sampled[0]

    @property
    def scores(self) -> Bytes:
        """The sample's scores `[item, examinee]`, in steps above the lowest score, or MISSING."""
        return self._sampled[1]

    @cached_property
    def levels(self) -> list[Integers]:
        """For each item, the distinct values in `scores`, ascending and without MISSING."""
        return [np.bincount(row[row != MISSING]).nonzero()[0] for row in self.scores]

    @cached_property
    def coherence(self) -> Coherence:
        """The item–rest correlations and the reliability of the items as they were scored."""
        return Coherence(self.scores, self.scores != MISSING, self.responses.scored)

    @cached_property
    def sparse(self) -> bool:
        form = self.responses.examinees.form
        answered = self.coherence.answered[self.responses.scored]
        return is_sparse(answered, None if form is None else form[self.sample])

    @cached_property
    def opposed(self) -> Mask:
        """`[item]`: those that run against the rest. A bank is too large for detection to say."""
        if (names := self.found.structure.opposed) is not None:
            return np.isin(self.responses.items, names)
        rest_r = np.nan_to_num(self.coherence.rest_r)
        against = runs_against(rest_r, self.coherence.answer_counts, self.sparse)
        return against & tells_who_is_abler(rest_r, self.sparse)

    @cached_property
    def aligned(self) -> Coherence:
        """The coherence with the opposed items negated."""
        if not self.opposed.any():
            return self.coherence
        negated = self.scores * np.where(self.opposed, -1, 1).astype(np.int16)[:, None]
        return Coherence(negated, self.coherence.answered, self.responses.scored)

    def named_by(self, lists: Sequence[str]) -> list[str]:
        """The items, of any scale, that the values of an option such as --reverse choose."""
        return [column.name for column in select_columns(lists, self.found.nameable, "").columns]

    def item_names(self, items: Sequence[int] | Integers) -> list[str]:
        return [self.responses.items[item] for item in items]
