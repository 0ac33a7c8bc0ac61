"""Small files that give one value per item: keys and item weights."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats
from difscreen.data.cells import number
from difscreen.data.sources import read_side_file
from difscreen.data.table import fold, matching_names, tidy
from difscreen.errors import DataError, listed, quoted

_ITEM_HEADINGS = ("item", "items", "question", "item_id", "item id", "itemid", "name", "variable")
_VALUE_HEADINGS = {
    "key": ("key", "answer", "correct", "correct answer", "correct_answer", "right"),
    "weight": ("weight", "item_weight", "a", "discrimination"),
}


class Entry(NamedTuple):
    item: str
    value: str
    place: str


def read_item_values(
    path: str, option: str, heading: str, encoding: str | None
) -> tuple[list[Entry], str]:
    """Rows of item and value, with or without a header; or a row of items above one of values."""
    try:
        rows, places, sha256 = read_side_file(path, encoding)
    except DataError as error:
        raise DataError(f"{option}: {error}") from error
    first = [fold(cell) for cell in rows[0]]
    item_at = next((first.index(one) for one in _ITEM_HEADINGS if one in first), None)
    headings = _VALUE_HEADINGS[heading]
    # Without an item heading, "A" in the first row is an answer and not a column's name.
    value_at = next((first.index(one) for one in headings if one in first), None)
    has_header = item_at is not None or (value_at is not None and len(first[value_at]) > 1)
    if not has_header and len(rows) == 2 and len(rows[0]) == len(rows[1]) > 2:
        return [
            Entry(tidy(item), value, places[1]) for item, value in zip(*rows, strict=True)
        ], sha256

    named = [at for at, cell in enumerate(first) if cell]
    if not has_header or (len(named) == 2 and None in (item_at, value_at)):
        item_at, value_at = named[:2] if len(named) == 2 else (None, None)
    if item_at is None or value_at is None or len(rows) <= has_header:
        raise DataError(f"{option} needs a file of item,{heading} rows, and '{path}' is not one.")
    entries = []
    for row, place in zip(rows[has_header:], places[has_header:], strict=True):
        if any(row[len(first) :]) or len(row) <= max(item_at, value_at) or not row[item_at]:
            advice = "; write alternative answers as A|B" if heading == "key" else ""
            raise DataError(f"'{path}' should have an item and its {heading} on {place}{advice}.")
        entries.append(Entry(tidy(row[item_at]), row[value_at], place))
    return entries, sha256


def read_item_weights(path: str, items: Sequence[str], encoding: str | None) -> tuple[Floats, str]:
    entries, sha256 = read_item_values(path, "--item-weights", "weight", encoding)
    weights = np.full(len(items), np.nan)
    for item, text, place in entries:
        value = number(text)
        for at in matching_names(item, items):
            if value is None or value < 0 or not np.isnan(weights[at]):
                raise DataError(
                    f"'{path}' gives {quoted(item)} the weight {quoted(text)} on {place}; "
                    "each item needs one weight, a number from 0."
                )
            weights[at] = value
    if lacking := [item for item, weight in zip(items, weights, strict=True) if np.isnan(weight)]:
        raise DataError(f"'{path}' has no weight for {listed(lacking)}; add a row for each item.")
    if not weights.any():
        raise DataError(f"All weights in '{path}' are 0, so they match nobody.")
    return weights, sha256
