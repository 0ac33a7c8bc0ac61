"""Which items each examinee left unanswered, stored so that sums over them are quick.

Equating adds up a term for each missing response, many times over. So each examinee gets a list of
item numbers. The lists differ in length, and padding them to the longest would waste most of the
work. They are sorted by length instead, and stored by column ("jagged diagonal storage"):

    examinee    column 0   column 1   column 2
       7           2          5          9
       3           0          4
       8           5

Every column then belongs to the first so many examinees, and a sum over the lists takes one array
operation per column. `tests/matching/test_equating.py` holds a plain twin without any lists.
"""

from functools import cached_property

import numpy as np

from difscreen.arrays import MISSING, Bytes, Integers, Mask

# Examinees with one list still differ in score. With fewer to a list, few would agree in both.
_FEWEST_TO_A_PATTERN = 50


class MissingResponses:
    """A list of items for each incomplete examinee, among some who took the same form.

    A list names the missing items. But if most responses are missing, as in an adaptive test, all
    lists name the answered items, which are fewer. A *row* is a place in the order of the lists,
    longest first. Those with no missing response, or with nothing to list, have no row.
    """

    items: Integers  # the form's items in the exam; the lists hold positions in this array
    lists_answered: bool  # whether the lists name the answered items, and not the missing ones
    examinee_of_row: Integers  # [row]: a position among the examinees that were given
    columns: list[Integers]  # [column][row]

    def __init__(
        self, scores: Bytes, items: Integers, examinees: Integers | slice, unequated: Mask | None
    ) -> None:
        """List the missing responses of `examinees` to `items` in `scores[item, examinee]`.

        `unequated[item, examinee]` marks those that count as answers with the lowest score.
        """

        def is_missing(item: int) -> Mask:
            missing: Mask = scores[item, examinees] == MISSING
            return missing if unequated is None else missing & ~unequated[item, examinees]

        self.items = items
        n_missing = np.zeros(scores[0, examinees].shape, np.int16)  # [examinee]
        for item in items.tolist():
            n_missing += is_missing(item)
        n_examinees, incomplete = len(n_missing), n_missing > 0
        self.lists_answered = 2 * int(n_missing.sum(dtype=np.int64)) > len(items) * n_examinees

        lengths = n_missing
        if self.lists_answered:
            lengths = np.where(incomplete, len(items) - n_missing, 0)
        self.examinee_of_row = np.argsort(-lengths, kind="stable")[: np.count_nonzero(lengths)]
        row_of_examinee = np.zeros(n_examinees, np.int32)
        row_of_examinee[self.examinee_of_row] = np.arange(len(self.examinee_of_row))

        # The columns lie end to end in one array.
        with_length = np.bincount(lengths[self.examinee_of_row], minlength=1)
        self._with_at_least = with_length[::-1].cumsum()[::-1]  # [length]
        column_sizes = self._with_at_least[1:]
        column_starts = column_sizes.cumsum() - column_sizes
        entries = np.empty(int(column_sizes.sum()), np.int16)
        self.columns = [
            entries[start : start + size]
            for start, size in zip(column_starts, column_sizes, strict=True)
        ]

        next_column = np.zeros(n_examinees, np.int16)
        for position, item in enumerate(items.tolist()):
            missing = is_missing(item)
            listing = np.flatnonzero(incomplete & ~missing if self.lists_answered else missing)
            column = next_column[listing]
            entries[column_starts[column] + row_of_examinee[listing]] = position
            next_column[listing] = column + 1

    def n_rows_listing(self, n_items: int) -> int:
        """How many lists have at least this many items. They are the first rows."""
        if n_items >= len(self._with_at_least):
            return 0
        return int(self._with_at_least[n_items])

    @cached_property
    def patterns(self) -> Integers | None:
        """Number each row's list, so that equal lists have one number. None if few are equal.

        The lists of booklets are few, and those of omissions nearly all differ.
        """
        n_rows = len(self.examinee_of_row)
        pattern = np.zeros(n_rows, np.int64)
        for column in self.columns:
            longer = pattern * (len(self.items) + 1)
            longer[: len(column)] += column + 1
            distinct, pattern = np.unique(longer, return_inverse=True)
            if len(distinct) * _FEWEST_TO_A_PATTERN > n_rows:
                return None
        return pattern if n_rows else None

    def columns_of(self, rows: Integers) -> list[Integers]:
        """The `columns` of some rows, which must be in ascending order and may repeat."""
        heights = np.searchsorted(rows, [len(column) for column in self.columns]).tolist()
        return [
            column.take(rows[:height])
            for column, height in zip(self.columns, heights, strict=True)
            if height
        ]
