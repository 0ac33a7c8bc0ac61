"""Small files with a row per item: --item-info and --item-weights."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from difscreen.arrays import Floats
from difscreen.data.cell_values import MissingCodes, number
from difscreen.data.labels import label_key
from difscreen.data.table import SideFile, fold, matching_names, tidy
from difscreen.errors import DataError, listed, not_found, quoted

ITEM_HEADINGS = (
    "item",
    "items",
    "question",
    "item id",
    "itemid",
    "name",
    "variable",
    "question number",
    "q",
)
INFO_HEADINGS = ("item", "scale", "bundle", "text", "pretest", "reverse")
_WEIGHT_HEADINGS = ("weight", "item weight", "a", "discrimination")
_SWITCHES = dict.fromkeys(("yes", "y", "x", "t"), True) | dict.fromkeys(("no", "n", "f"), False)


@dataclass(frozen=True)
class ItemInfo:
    """By the names of the columns."""

    scales: dict[str, str] = field(default_factory=dict)
    bundles: dict[str, str] = field(default_factory=dict)
    texts: dict[str, str] = field(default_factory=dict)
    pretest: list[str] = field(default_factory=list)
    reverse: list[str] = field(default_factory=list)


def heading_of(cell: str) -> str:
    return fold(cell.replace("_", " "))


def read_item_info(file: SideFile, items: Sequence[str], warnings: list[str]) -> ItemInfo:
    """`items` are all columns. The file may also describe the rest of an item bank."""
    header = [heading_of(cell) for cell in file.rows[0]]
    item_heading = next((one for one in ITEM_HEADINGS if one in header), None)
    if item_heading is None or not set(INFO_HEADINGS[1:]) & set(header):
        raise DataError(
            "--item-info needs a column called item, and any of scale, bundle, text, pretest and "
            f"reverse; '{file.path}' has {listed(file.rows[0])}."
        )
    rows: dict[int, tuple[dict[str, str], str]] = {}
    unknown = []
    for row, place in list(zip(file.rows, file.places, strict=True))[1:]:
        if any(row[len(header) :]):
            raise DataError(
                f"'{file.path}' has more fields than names on {place}; put a text with commas in "
                "quotes."
            )
        cells = {
            name: text
            for name, text in zip(header, row, strict=False)
            if text not in MissingCodes()
        }
        name = cells.get(item_heading, "")
        if not (found := matching_names(name, items)):
            unknown.append(name)
        for at in found:
            if rows.setdefault(at, (cells, place))[0] != cells:
                raise DataError(
                    f"'{file.path}' describes {quoted(name)} twice, on {rows[at][1]} and {place}; "
                    "keep one."
                )
    if unknown:
        problem = not_found(
            f"--item-info names {listed(map(quoted, unknown), 6)}, which the exam does not have",
            unknown[0],
            filter(None, items),
        )
        if not rows:
            raise DataError(problem)
        warnings.append(problem)

    def marked(heading: str) -> list[str]:
        return [
            items[at]
            for at, (cells, place) in rows.items()
            if _is_set(cells.get(heading, "0"), f"under {heading} on {place} of '{file.path}'")
        ]

    def labels(heading: str) -> dict[str, str]:
        spelling: dict[str, str] = {}
        return {
            items[at]: spelling.setdefault(label_key(cells[heading]), tidy(cells[heading]))
            for at, (cells, _) in sorted(rows.items())
            if heading in cells
        }

    return ItemInfo(
        labels("scale"),
        labels("bundle"),
        {items[at]: tidy(cells["text"]) for at, (cells, _) in rows.items() if "text" in cells},
        marked("pretest"),
        marked("reverse"),
    )


def _is_set(text: str, where: str) -> bool:
    if (value := _SWITCHES.get(fold(text), number(text))) not in (0, 1):
        raise DataError(f"--item-info has {quoted(text)} {where}; write yes or no.")
    return bool(value)


def read_item_weights(file: SideFile, items: Sequence[str]) -> Floats:
    weights, path = np.full(len(items), np.nan), file.path
    for item, text, place in _weight_rows(file):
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
    return weights


def _weight_rows(file: SideFile) -> list[tuple[str, str, str]]:
    """Rows of item and weight, with or without a header; or a row of items above their weights."""
    rows, first = file.rows, [heading_of(cell) for cell in file.rows[0]]
    item_at, value_at = (
        next((first.index(one) for one in own if one in first), None)
        for own in (ITEM_HEADINGS, _WEIGHT_HEADINGS)
    )
    has_header = item_at is not None or (value_at is not None and len(first[value_at]) > 1)
    if not has_header and len(rows) == 2 and len(rows[0]) == len(rows[1]) > 2:
        return [(item, value, file.places[1]) for item, value in zip(*rows, strict=True)]

    named = [at for at, cell in enumerate(first) if cell]
    if not has_header or (len(named) == 2 and None in (item_at, value_at)):
        item_at, value_at = named[:2] if len(named) == 2 else (None, None)
    if item_at is None or value_at is None or len(rows) <= has_header:
        raise DataError(
            f"--item-weights needs a file of item,weight rows, and '{file.path}' is not one."
        )
    entries = []
    for row, place in zip(rows[has_header:], file.places[has_header:], strict=True):
        if any(row[len(first) :]) or len(row) <= max(item_at, value_at) or not row[item_at]:
            raise DataError(f"'{file.path}' should have an item and its weight on {place}.")
        entries.append((row[item_at], row[value_at], place))
    return entries
