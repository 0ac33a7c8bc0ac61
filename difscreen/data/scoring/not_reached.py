"""The run of missing responses that ends each examinee's test, in the order that was seen."""

import heapq
from collections.abc import Sequence

import numpy as np

from difscreen.advice import Fix
from difscreen.arrays import MISSING, Bytes, Integers, Mask
from difscreen.data.labels import natural_order
from difscreen.data.responses import Responses
from difscreen.data.scoring.key_placement import PlacedKey
from difscreen.data.scoring.population import Population
from difscreen.errors import DataError


def not_reached(
    scales: Sequence[Responses], population: Population, key: PlacedKey, notices: list[str]
) -> list[Mask]:
    """Return `[item, examinee]` for each scale: the items after the last one that was answered.

    A test ends once, however many scales it has. Its order is that of the key, or else of the
    columns' `turns`, which a long or pooled file has, or else of the columns.
    """
    rows = {
        item: row for scale in scales for item, row in zip(scale.items, scale.scores, strict=True)
    }
    columns = [column for column in population.table.columns if column.name in rows]
    names = [column.name for column in columns]
    scores, form = np.array([rows[name] for name in names]), population.form
    orders, turns = key.item_orders(names, population), None
    if all(column.turns for column in columns):
        turns = np.array([column.turns() for column in columns if column.turns], np.int32)

    unreached = np.zeros(scores.shape, bool)
    for code in [0] if form is None else np.unique(form).tolist():
        members = slice(None) if form is None else np.flatnonzero(form == code)
        form_scores = scores[:, members]
        positions: Integers  # [item, examinee], or [item, 1] if all share one order
        if code in orders:
            positions = np.zeros((len(scores), 1), np.intp)
            positions[orders[code], 0] = range(len(orders[code]))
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
    position_of = {name: position for position, name in enumerate(names)}
    return [unreached[[position_of[item] for item in scale.items]] for scale in scales]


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
