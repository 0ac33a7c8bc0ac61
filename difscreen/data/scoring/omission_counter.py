"""Counting the missing responses to each item in each group."""

import numpy as np

from difscreen.arrays import MISSING, Integers, Mask, tally
from difscreen.data.column import code_type
from difscreen.data.responses import Omissions, Responses


class OmissionCounter:
    """Fills `omissions`, which holds one `Omissions` for each grouping, an item at a time.

    For an item, call `count_offered` first, then `count_missing`, then the other methods. Calls
    for different items write to different rows, and so may run in different threads. Every mask
    is `[examinee]`.
    """

    def __init__(self, responses: Responses, counted: Mask | None) -> None:
        """Only the `counted` examinees count; None stands for all."""
        self._scores = responses.scores
        self._form = responses.examinees.form
        self._n_forms = 1 if self._form is None else int(self._form.max()) + 1
        self.omissions: list[Omissions] = []
        # For each grouping, every examinee's bin: the group's code plus 1, or 0 for those who
        # are in no group or are not counted. Multiplying by a mask moves all others into bin 0,
        # which selects examinees without indexing.
        self._bins: list[Integers] = []
        self._sizes: list[Integers] = []  # for each grouping, the examinees [form, group]
        for grouping in responses.examinees.groupings:
            n_bins = len(grouping.labels) + 1
            bins = (grouping.codes + 1).astype(code_type(n_bins))
            if counted is not None:
                bins *= counted
            sizes = _group_sizes_by_form(bins, n_bins, self._form)
            # An item without missing responses is never counted, and was offered to everyone.
            offered = np.tile(sizes.sum(0), (len(self._scores), 1))
            self.omissions.append(
                Omissions(
                    missing=np.zeros_like(offered), offered=offered, excluded=np.zeros_like(offered)
                )
            )
            self._bins.append(bins)
            self._sizes.append(sizes)

    def count_offered(self, item: int) -> Mask:
        """Count those whose form holds the item, and return those of them who did not answer.

        A form holds an item if any of its examinees answered it.
        """
        absent: Mask = self._scores[item] == MISSING
        if self._form is None:
            on_form = np.array([not absent.all()])
            if not on_form[0]:
                absent[:] = False
        else:
            on_form = np.zeros(self._n_forms, bool)
            on_form[self._form[~absent]] = True
            absent &= on_form[self._form]
        for omissions, sizes in zip(self.omissions, self._sizes, strict=True):
            omissions.offered[item] = on_form @ sizes
        return absent

    def count_missing(self, item: int, absent: Mask) -> None:
        """Count by group the examinees whom `count_offered` returned."""
        # The rarer kind is the quicker to count. In a bank, that is those who answered.
        most_are_absent = 2 * np.count_nonzero(absent) > len(absent)
        rarer = np.flatnonzero(~absent if most_are_absent else absent)
        for omissions, bins, sizes in zip(self.omissions, self._bins, self._sizes, strict=True):
            counts = np.bincount(bins.take(rarer))[1:]
            omissions.missing[item, : len(counts)] = counts
            if most_are_absent:
                omissions.missing[item] = sizes.sum(0) - omissions.missing[item]

    def count_excluded(self, item: int, excluded: Mask) -> None:
        """Count by group the missing responses that lower a matching score, under `exclude`."""
        for omissions, bins in zip(self.omissions, self._bins, strict=True):
            # An item that a whole group lacks leaves the anchor, and so lowers no score.
            if _groups_that_answered(omissions, item).all():
                counts = tally(bins * excluded)[1:]
                omissions.excluded[item, : len(counts)] = counts

    def in_groups_that_answered(self, item: int, examinees: Mask) -> Mask:
        """These examinees, less those of any group in which nobody answered the item."""
        for omissions, bins in zip(self.omissions, self._bins, strict=True):
            bin_answered = np.append(True, _groups_that_answered(omissions, item))
            examinees = examinees & bin_answered[bins]
        return examinees


def _groups_that_answered(omissions: Omissions, item: int) -> Mask:
    """`[group]`: whether at least one member answered the item."""
    return np.asarray(omissions.missing[item] < omissions.offered[item])


def _group_sizes_by_form(bins: Integers, n_bins: int, form: Integers | None) -> Integers:
    """The examinees `[form, group]`, without bin 0. An exam without forms has one row."""
    cells = bins if form is None else form.astype(np.intp) * n_bins + bins
    counts = tally(cells)
    # The tally ends at the last cell that occurs, which may be short of a whole row.
    counts = np.pad(counts, (0, -len(counts) % n_bins))
    return counts.reshape(-1, n_bins)[:, 1:]
