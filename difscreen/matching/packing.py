"""Counting several items in one pass over the examinees.

An examinee's response to an item is in one of a few *states*: a category, or missing. The states of
up to eight items are stored as the digits of one byte, the first item lowest. With three states,
the responses 1, 0 and missing (2) make the *pattern* 1 + 0·3 + 2·9 = 19.

One pass counts how often each pattern occurs in each cell of a table. An item's count of a category
is then a sum over the patterns that have that digit, which costs nothing per examinee.
`tests/matching/test_packing.py` holds a plain twin that counts one item at a time.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np

from difscreen.arrays import MISSING, Bytes, Floats, Integers, looked_up
from difscreen.machine import map_in_threads

_BYTE_VALUES = 256
# A histogram of cells × patterns may take 32 MB. Beyond that, items are counted one at a time.
_MOST_HISTOGRAM_BINS = 1 << 22
_FEW_ANSWER = 0.4  # below this share, picking them out costs less than counting everyone


@dataclass(frozen=True)
class ItemBlock:
    """The packed responses to some items that have the same number of categories."""

    items: Integers  # their positions in the exam
    levels: Integers  # [item, category]: the score of each category
    n_states: int  # the categories, and a last state if a response can be missing
    items_per_byte: int
    packed: Bytes  # [byte, examinee]
    examinees: Integers | slice = field(default_factory=lambda: slice(None))  # those of `packed`

    def of_examinees(self, examinees: Integers) -> "ItemBlock":
        return replace(self, packed=self.packed.take(examinees, axis=1))

    def only(self, position: int, examinees: Integers | slice = slice(None)) -> "ItemBlock":
        """A block that holds just `items[position]`, and just the responses of `examinees`."""
        byte, digit = divmod(position, self.items_per_byte)
        state_of_pattern = _states(self.n_states, self.items_per_byte)[:, digit].astype(np.uint8)
        states = looked_up(state_of_pattern, self.packed[byte][examinees])[None]
        item = slice(position, position + 1)
        return ItemBlock(self.items[item], self.levels[item], self.n_states, 1, states, examinees)

    def count(self, cell: Integers, n_cells: int, weights: Floats | None) -> Floats:
        """`[item, cell, category]`: how many examinees gave each response, or their total weight.

        `cell[examinee]` is any number below `n_cells`, such as one for each stratum and group.
        Missing responses are not counted. `weights` are those of all the sample's examinees.
        """
        n_items, n_categories = self.levels.shape
        n_patterns = self.n_states**self.items_per_byte
        if self.items_per_byte > 1 and n_cells * n_patterns > _MOST_HISTOGRAM_BINS:
            singles = map(self.only, range(n_items))
            return np.concatenate([single.count(cell, n_cells, weights) for single in singles])

        weights = None if weights is None else weights[self.examinees]
        indicator = _indicator(self.n_states, self.items_per_byte, n_categories)
        counts = np.empty((len(self.packed), self.items_per_byte, n_cells, n_categories))

        def count_bytes(counted: Integers | slice, patterns_by_byte: dict[int, Bytes]) -> None:
            first_bin = cell[counted] * n_patterns  # [counted examinee]
            their_weights = None if weights is None else weights[counted]

            def count_byte(byte: int) -> None:
                bins = first_bin + patterns_by_byte[byte]
                histogram = np.bincount(bins, their_weights, n_cells * n_patterns)
                by_cell = histogram.reshape(n_cells, n_patterns) @ indicator
                counts[byte] = by_cell.reshape(n_cells, -1, n_categories).swapaxes(0, 1)

            map_in_threads(count_byte, patterns_by_byte, len(first_bin))

        for counted, patterns_by_byte in self._to_count:
            count_bytes(counted, patterns_by_byte)
        # The last byte may have digits to spare.
        return counts.reshape(-1, n_cells, n_categories)[:n_items]

    @cached_property
    def _to_count(self) -> list[tuple[Integers | slice, dict[int, Bytes]]]:
        """Sets of examinees, each with their patterns in the bytes for which they are counted.

        The bytes of a booklet have the same examinees, whose cells are then picked out once.
        """
        sets: dict[bytes, tuple[Integers | slice, dict[int, Bytes]]] = {}
        for byte, patterns in enumerate(self.packed):
            counted = self._examinees_to_count(byte)
            key = b"all" if isinstance(counted, slice) else counted.tobytes()
            sets.setdefault(key, (counted, {}))[1][byte] = patterns[counted]
        return list(sets.values())

    def _examinees_to_count(self, byte: int) -> Integers | slice:
        """Return those who answered any of a byte's items if they are few, and else everyone."""
        if self.n_states == self.levels.shape[1]:  # nothing is missing
            return slice(None)
        n_digits = min(self.items_per_byte, len(self.items) - byte * self.items_per_byte)
        answered = self.packed[byte] != self.n_states**n_digits - 1
        are_few = np.count_nonzero(answered) < _FEW_ANSWER * len(answered)
        return np.flatnonzero(answered) if are_few else slice(None)


@cache
def _states(n_states: int, n_digits: int) -> Integers:
    """`[pattern, digit]`: the digits of every possible pattern."""
    return np.asarray(np.c_[: n_states**n_digits] // n_states ** np.arange(n_digits) % n_states)


@cache
def _indicator(n_states: int, n_digits: int, n_categories: int) -> Floats:
    """`[pattern, digit and category]`: 1 where the pattern has that category in that digit."""
    has_category = _states(n_states, n_digits)[..., None] == np.arange(n_categories)
    return np.asarray(has_category.reshape(len(has_category), -1), np.float64)


def pack(
    scores: Bytes,
    items: Sequence[int],
    item_levels: Sequence[Integers],
    n_categories: int,
    n_states: int,
    most_patterns: int,
) -> ItemBlock:
    """Pack some `items` of `scores[item, examinee]`; `item_levels` are the scores seen on each.

    A byte gets at most `most_patterns` patterns. With more patterns than a cell has examinees, the
    histogram would be larger than the data that it sums up.
    """
    most_patterns = min(most_patterns, _BYTE_VALUES)
    items_per_byte = 1
    while items_per_byte < len(items) and n_states ** (items_per_byte + 1) <= most_patterns:
        items_per_byte += 1

    packed = np.zeros((math.ceil(len(items) / items_per_byte), scores.shape[1]), np.uint8)
    block_levels = np.zeros((len(items), n_categories), np.int64)
    for position, (item, levels) in enumerate(zip(items, item_levels, strict=True)):
        block_levels[position, : len(levels)] = levels
        byte, digit = divmod(position, items_per_byte)
        packed[byte] += _states_of(scores[item], levels, n_categories) * np.uint8(n_states**digit)
    return ItemBlock(np.array(items), block_levels, n_states, items_per_byte, packed)


def _states_of(scores: Bytes, levels: Integers, missing_state: int) -> Bytes:
    """`[examinee]`: the rank of each score among the item's `levels`, or `missing_state`."""
    if np.array_equal(levels, np.arange(len(levels))):
        # The scores are their own ranks, and MISSING is above them all.
        return np.asarray(scores.clip(np.uint8(0), np.uint8(missing_state)))
    state_of_score = np.zeros(_BYTE_VALUES, np.uint8)
    state_of_score[levels] = np.arange(len(levels))
    state_of_score[MISSING] = missing_state
    return state_of_score.take(scores)
