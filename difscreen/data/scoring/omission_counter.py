"""Counting the missing responses to each item in each group."""

import numpy as np

from difscreen.arrays import MISSING, Bins, Integers, Mask
from difscreen.data.column import code_type
from difscreen.data.responses import Omissions, Responses


class OmissionCounter:
    """Fills `omissions`, which holds one `Omissions` for each grouping, a few items at a time.

    For some items, call `count_missing` first, and then the other methods. Calls for different
    items write to different rows, and so may run in different threads. Every mask is
    `[item, examinee]`.
    """

    def __init__(self, responses: Responses, counted: Mask | None) -> None:
        """Only the `counted[examinee]` count; None stands for all."""
        self._scores, form = responses.scores, responses.examinees.form
        n_forms = 1 if form is None else int(form.max()) + 1
        self._forms = None if form is None else Bins(form, n_forms)
        self.omissions: list[Omissions] = []
        # For each grouping, a bin for each group, after bin 0 for those who are in no group or
        # are not counted.
        self._groups: list[Bins] = []
        self._sizes: list[Integers] = []  # for each grouping, the examinees [form, group]
        for grouping in responses.examinees.groupings:
            n_bins = len(grouping.labels) + 1
            codes = (grouping.codes + 1).astype(code_type(n_bins))
            by_group = by_form = Bins(codes if counted is None else codes * counted, n_bins)
            if form is not None:
                by_form = Bins(form.astype(np.intp) * n_bins + by_group.codes, n_forms * n_bins)
            self._groups.append(by_group)
            self._sizes.append(by_form.sizes.reshape(n_forms, n_bins)[:, 1:])
            shape = len(Omissions._fields), len(self._scores), len(grouping.labels)
            self.omissions.append(Omissions(*np.zeros(shape, np.int64)))

    def count_missing(self, items: slice) -> Mask:
        """Count those whose form holds an item, and count and return those who did not answer it.

        A form holds an item if any of its examinees answered it.
        """
        absent: Mask = self._scores[items] == MISSING
        if self._forms is None:
            on_form: Mask = np.c_[~absent.all(1)]
            absent[~on_form[:, 0]] = False
        else:
            on_form = self._forms.count(absent) < self._forms.sizes
            absent &= on_form.take(self._forms.codes, axis=1)
        for omissions, groups, sizes in zip(self.omissions, self._groups, self._sizes, strict=True):
            omissions.offered[items] = on_form @ sizes
            omissions.missing[items] = groups.count(absent)[:, 1:]
        return absent

    def count_excluded(self, items: slice, excluded: Mask) -> None:
        """Count by group the missing responses that lower a matching score, under `exclude`."""
        for omissions, groups in zip(self.omissions, self._groups, strict=True):
            # An item that a whole group lacks leaves the anchor, and so lowers no score.
            is_in_anchor = _groups_that_answered(omissions, items).all(1, keepdims=True)
            omissions.excluded[items] = groups.count(excluded)[:, 1:] * is_in_anchor

    def in_groups_that_answered(self, items: slice, chosen: Mask) -> Mask:
        """These responses, less those of any group in which nobody answered the item."""
        for omissions, groups in zip(self.omissions, self._groups, strict=True):
            bin_answered = np.insert(_groups_that_answered(omissions, items), 0, True, axis=1)
            chosen = chosen & bin_answered.take(groups.codes, axis=1)
        return chosen


def _groups_that_answered(omissions: Omissions, items: slice) -> Mask:
    """`[item, group]`: whether at least one member answered."""
    return np.asarray(omissions.missing[items] < omissions.offered[items])
