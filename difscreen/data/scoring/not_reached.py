"""The run of missing responses that ends each examinee's test, in the order that was seen."""

import heapq
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from difscreen.advice import Fix
from difscreen.arrays import MISSING, Bytes, Integers, Mask
from difscreen.data.column import Column
from difscreen.data.labels import natural_order
from difscreen.errors import DataError


class Presentation(NamedTuple):
    """What is known of the order in which the items were shown.

    The key's order counts first, then the columns' `turns`, and last the order of the columns.
    """

    # One for each item. Those of a long or pooled file have `turns`, which say when each
    # examinee met the item.
    columns: Sequence[Column]
    by_key: Mapping[int, Sequence[int]]  # by the code of a form, its items in order


def not_reached_in_scales(
    scales: Sequence[tuple[Sequence[Column], Bytes]],
    form: Integers | None,
    order: Presentation,
    notices: list[str],
) -> list[Mask]:
    """The responses that were not reached in each scale, given as its columns and its scores.

    A test ends once, however many scales it has. `order` is that of the items of all scales.
    """
    if len(scales) == 1 and list(scales[0][0]) == list(order.columns):
        return [_not_reached(scales[0][1], form, order, notices)]
    position_of = {column: position for position, column in enumerate(order.columns)}
    positions = [[position_of[column] for column in columns] for columns, _ in scales]
    whole_test = np.empty((len(order.columns), scales[0][1].shape[1]), np.uint8)
    for items, (_, scores) in zip(positions, scales, strict=True):
        whole_test[items] = scores
    unreached = _not_reached(whole_test, form, order, notices)
    return [unreached[items] for items in positions]


def _not_reached(
    scores: Bytes, form: Integers | None, order: Presentation, notices: list[str]
) -> Mask:
    """`[item, examinee]`: whether the item came after the last one that the examinee answered."""
    names = [column.name for column in order.columns]
    turns = None
    if all(column.turns for column in order.columns):
        turns = np.array([column.turns() for column in order.columns if column.turns], np.int32)

    unreached = np.zeros(scores.shape, bool)
    for code in [0] if form is None else np.unique(form).tolist():
        members = slice(None) if form is None else np.flatnonzero(form == code)
        form_scores = scores[:, members]
        positions: Integers  # [item, examinee], or [item, 1] if all share one order
        if code in order.by_key:
            positions = np.zeros((len(scores), 1), np.intp)
            positions[order.by_key[code], 0] = range(len(order.by_key[code]))
        elif turns is not None:
            positions = _positions_from_turns(turns[:, members], form_scores, names, notices)
        else:
            positions = np.arange(len(scores))[:, None]
        last_answered = np.max(
            np.broadcast_to(positions, form_scores.shape),
            axis=0,
            initial=-1,
            where=form_scores != MISSING,
        )
        unreached[:, members] = positions > last_answered
    return unreached


def _positions_from_turns(
    turns: Integers, scores: Bytes, names: Sequence[str], notices: list[str]
) -> Integers:
    """Numbers that put the items of one form in the order in which they were shown.

    `turns` is `[item, examinee]`, and is -1 where the file has no row for that response. The
    result is `[item, 1]` if one order fits everyone, and otherwise `[item, examinee]`.
    """
    listed = turns >= 0
    unlisted_last = np.where(listed, turns, np.iinfo(turns.dtype).max)
    common = _common_order(*_consecutive_items(unlisted_last, listed), names)
    if common is not None:
        shown = [names[item] for item in common if listed[item].any()]
        if shown == sorted(shown) and shown != sorted(shown, key=natural_order):
            notices.append(
                "The rows seem sorted as text (Q1, Q10, Q2), so the items were taken in the "
                "order of their numbers."
            )
            common.sort(key=lambda item: natural_order(names[item]))
        return np.argsort(common)[:, None]

    # The examinees' orders differ. They can be used only if each examinee's rows stand together
    # and include the blanks, since a blank without a row could have come at any point.
    rows_are_together = (turns.max(0) - unlisted_last.min(0) < listed.sum(0)).all()
    if rows_are_together and (listed.all() or (listed & (scores == MISSING)).any()):
        return unlisted_last
    raise DataError(
        "The rows are in no order that fits all examinees, nor do they list each one's blanks "
        "in turn, so what was not reached is unknown",
        "sort each examinee's rows as the items were shown, or run without ",
        Fix(without=["not_reached"]),
    )


def _consecutive_items(turns: Integers, listed: Mask) -> tuple[Integers, Integers]:
    """The pairs of items of which someone met the second right after the first.

    Return the earlier and the later item of each distinct pair, sorted by the earlier. Items that
    are not `listed` must have the highest turns.
    """
    n_items = len(turns)
    sequence = np.argsort(turns, axis=0)[: listed.sum(0).max()]  # [turn, examinee]: an item
    has_next = np.take_along_axis(listed, sequence[1:], 0)
    pairs = np.unique(sequence[:-1][has_next] * n_items + sequence[1:][has_next])
    earlier, later = np.divmod(pairs, n_items)
    return earlier, later


def _common_order(earlier: Integers, later: Integers, names: Sequence[str]) -> list[int] | None:
    """The items in an order that agrees with every pair, or None if the pairs contradict it.

    This is a topological sort, in which the names settle what the pairs leave open.
    """
    unplaced_predecessors = np.bincount(later, minlength=len(names))
    first_pair = np.searchsorted(earlier, np.arange(len(names) + 1))
    without_predecessor = np.flatnonzero(unplaced_predecessors == 0).tolist()
    ready = [(natural_order(names[item]), item) for item in without_predecessor]
    heapq.heapify(ready)
    order = []
    while ready:
        _, item = heapq.heappop(ready)
        order.append(item)
        successors = later[first_pair[item] : first_pair[item + 1]]
        unplaced_predecessors[successors] -= 1
        for successor in successors[unplaced_predecessors[successors] == 0].tolist():
            heapq.heappush(ready, (natural_order(names[successor]), successor))
    return order if len(order) == len(names) else None
