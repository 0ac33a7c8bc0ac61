"""Small files with a row per item: --item-info and --item-weights."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats
from difscreen.data.cell_values import MissingCodes, number
from difscreen.data.column import Column
from difscreen.data.labels import label_key
from difscreen.data.names import fold, matching_names, tidy
from difscreen.data.table import SideFile
from difscreen.errors import DataError, joined, listed, not_found, quoted

# What the column of items may be called. If a file has two of these, the earlier one is used.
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
_FACT_HEADINGS = ("scale", "bundle", "text", "pretest", "reverse", "use", "recode")
_NOTES_OF_INSPECT = ("why", "values")
INFO_HEADINGS = ("item", *_FACT_HEADINGS)
_WEIGHT_HEADINGS = ("weight", "item weight", "a", "discrimination")
_SWITCHES = dict.fromkeys(("yes", "y", "x", "t"), True) | dict.fromkeys(("no", "n", "f"), False)
# Our own files put an apostrophe before what a spreadsheet would run as a formula, and write a
# control character as its escape.
_GUARD_OF_A_FORMULA = re.compile(r"^'(?=\s*[=+\-@])")
_ESCAPE = re.compile(r"\\x[0-9a-f]{2}|\\u[0-9a-f]{4}")


@dataclass(frozen=True)
class ItemInfo:
    """What --item-info says. Items go by the names that their columns have in the data."""

    scales: dict[str, str] = field(default_factory=dict)
    bundles: dict[str, str] = field(default_factory=dict)
    texts: dict[str, str] = field(default_factory=dict)
    pretest: list[str] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)  # by --decisions, and not by the file
    details: dict[str, dict[str, str]] = field(default_factory=dict)  # as in `AboutItems`
    reverse: list[str] = field(default_factory=list)
    used: list[str] | None = None  # all the items, if the file has a column `use`
    described: Collection[str] = ()  # the columns that have a row
    headings: Collection[str] = ()  # a blank under one of these is the user's word too
    unknown: list[str] = field(default_factory=list)  # names that the data lack, as of a whole bank


class InfoRow(NamedTuple):
    """What --item-info says of one column."""

    name: str
    cells: dict[str, str]  # by heading, without the blank ones
    place: str  # such as "line 3"
    use: bool | None  # None if the file has no such column

    @property
    def spellings(self) -> list[str]:
        """The name as it stands, and as it was before `inspect` wrote it, if that differs."""
        return list(dict.fromkeys((self.name, as_it_was(self.name))))

    @property
    def recode(self) -> str:
        """Its rules. In a codebook without `use`, the cell may be a mere note, such as "R"."""
        text = as_it_was(self.cells.get("recode", ""))
        return text if self.use is not None or "=" in text else ""


class InfoFile(NamedTuple):
    """The rows of --item-info, before they are matched with the data."""

    path: str
    rows: list[InfoRow]
    headings: list[str]
    further: dict[str, str]  # the user's own headings, with their spelling

    @property
    def has_use(self) -> bool:
        return "use" in self.headings


class _WeightRow(NamedTuple):
    item: str
    weight: str
    place: str


def heading_of(cell: str) -> str:
    """The spelling under which headings are compared, so that `Item_ID` is `item id`."""
    return fold(cell.replace("_", " "))


def read_info_file(file: SideFile) -> InfoFile:
    """Read the rows of --item-info, and refuse a file that is not of that kind."""
    header = [heading_of(cell) for cell in file.rows[0]]
    item_column = _find_heading(header, ITEM_HEADINGS)
    if item_column is None or set(header).isdisjoint(_FACT_HEADINGS):
        raise DataError(
            "--item-info needs a column called item, and any of use, scale, reverse, recode, "
            f"bundle, text and pretest; '{file.path}' has {listed(file.rows[0])}."
        )
    has_use = "use" in header
    blanks = MissingCodes()
    rows = []
    for texts, place in zip(file.rows[1:], file.places[1:], strict=True):
        if any(texts[len(header) :]):
            raise DataError(
                f"'{file.path}' has more fields than names on {place}; put a text with commas in "
                "quotes."
            )
        cells = {
            heading: text
            for heading, text in zip(header, texts, strict=False)
            if text not in blanks
        }
        # An item may be called NA.
        name = texts[item_column] if item_column < len(texts) else ""
        row = InfoRow(name, cells, place, use=None)
        rows.append(row._replace(use=_is_on(row, "use", file.path)) if has_use else row)
    ours = {"", header[item_column], *_FACT_HEADINGS, *_NOTES_OF_INSPECT}
    further = {
        name: tidy(cell)
        for name, cell in zip(header, file.rows[0], strict=True)
        if name not in ours
    }
    return InfoFile(file.path, rows, header, further)


def used_names(file: InfoFile, columns: Sequence[Column]) -> tuple[str, ...]:
    """The names of the columns that have yes under `use`."""
    rows, _ = _matched_rows(file, columns)
    return tuple(column.name for column, row in rows.items() if row.use)


def recodes_of(
    file: InfoFile, columns: Sequence[Column], reserved: Collection[Column]
) -> dict[Column, InfoRow]:
    """The rows whose `recode` applies.

    That of an item does. A column with another role, such as the group, is recoded only if its row
    does not take it for an item, since the rules would otherwise be an item's scores.
    """
    recodes = {}
    rows, _ = _matched_rows(file, columns)
    for column, row in rows.items():
        applies = not row.use if column in reserved else row.use is not False
        if row.recode and applies:
            recodes[column] = row
    return recodes


def read_item_info(file: InfoFile, columns: Sequence[Column]) -> ItemInfo:
    """Read what the file says of any of the data's `columns`. It must know at least one."""
    rows, unknown = _matched_rows(file, columns)
    if unknown and not rows:
        raise DataError(unknown_names(unknown, columns))
    # Of a column that is not to be used, nothing else counts.
    in_order_of_file = {column.name: row for column, row in rows.items() if row.use is not False}
    in_order_of_data = {
        column.name: in_order_of_file[column.name]
        for column in columns
        if column.name in in_order_of_file
    }
    texts = {
        item: tidy(row.cells["text"])
        for item, row in in_order_of_file.items()
        if "text" in row.cells
    }
    return ItemInfo(
        scales=_labels(in_order_of_data, "scale"),
        bundles=_labels(in_order_of_data, "bundle"),
        texts=texts,
        details={
            spelling: {
                item: row.cells[name] for item, row in in_order_of_data.items() if name in row.cells
            }
            for name, spelling in file.further.items()
        },
        pretest=_switched_on(in_order_of_file, "pretest", file.path),
        reverse=_switched_on(in_order_of_file, "reverse", file.path),
        used=list(in_order_of_data) if file.has_use else None,
        described={column.name for column in rows},
        headings=file.headings,
        unknown=unknown,
    )


def unknown_names(names: Sequence[str], columns: Sequence[Column]) -> str:
    problem = f"--item-info names {joined(map(quoted, names), 6)}, which the exam does not have"
    return not_found(problem, names[0], dict.fromkeys(each.name for each in columns if each.name))


def read_item_weights(file: SideFile, items: Sequence[str]) -> Floats:
    """`[item]`: the weights of --item-weights. Rows for other items are ignored."""
    weights, path = np.full(len(items), np.nan), file.path
    for name, text, place in _weight_rows(file):
        value = number(text)
        for item in matching_names(name, items):
            given_twice = not np.isnan(weights[item])
            if value is None or value < 0 or given_twice:
                raise DataError(
                    f"'{path}' gives {quoted(name)} the weight {quoted(text)} on {place}; "
                    "each item needs one weight, a number from 0."
                )
            weights[item] = value
    if lacking := [name for name, weight in zip(items, weights, strict=True) if np.isnan(weight)]:
        raise DataError(f"'{path}' has no weight for {listed(lacking)}; add a row for each item.")
    if not weights.any():
        raise DataError(f"All weights in '{path}' are 0, so they match nobody.")
    return weights


def _matched_rows(
    file: InfoFile, columns: Sequence[Column]
) -> tuple[dict[Column, InfoRow], list[str]]:
    """The row of each column, and the names that the data lack, unless they are not to be used."""
    # A name comes before any alias, so that it wins where the two are the same.
    named = [(column.name, column) for column in columns]
    named += [(alias, column) for column in columns for alias in column.aliases]
    names = [name for name, _ in named]
    rows: dict[Column, InfoRow] = {}
    unknown = []
    for row in file.rows:
        matches = [matching_names(spelling, names) for spelling in row.spellings]
        matched = [named[position][1] for position in next(filter(None, matches), [])]
        if not matched and len(alike := _of_the_same_number(row.name, columns)) == 1:
            matched = alike
        if not matched and row.use is not False:
            unknown.append(row.name)
        for column in matched:
            first = rows.setdefault(column, row)
            if first.cells != row.cells:
                remedy = "keep one"
                if len(alike := _of_the_same_number(row.name, columns)) > 1:
                    spellings = listed(each.name for each in alike)
                    remedy = f"a spreadsheet takes {spellings} for one number, so type them as text"
                raise DataError(
                    f"'{file.path}' describes {quoted(row.name)} twice, on {first.place} and "
                    f"{row.place}; {remedy}."
                )
    return rows, unknown


def _of_the_same_number(name: str, columns: Sequence[Column]) -> list[Column]:
    """Return the columns whose names a spreadsheet turns into this one, as it turns 001 into 1."""
    value = number(name)
    return [] if value is None else [column for column in columns if number(column.name) == value]


def as_it_was(text: str) -> str:
    """Undo what makes a text safe in a file of ours."""
    unguarded = _GUARD_OF_A_FORMULA.sub("", text)
    return _ESCAPE.sub(lambda escape: chr(int(escape[0][2:], 16)), unguarded)


def _labels(rows: dict[str, InfoRow], heading: str) -> dict[str, str]:
    """Each item's label under a heading. A label that is spelt in several ways keeps the first."""
    first_spelling: dict[str, str] = {}
    labels = {}
    for item, row in rows.items():
        if heading in row.cells:
            text = _GUARD_OF_A_FORMULA.sub("", row.cells[heading])
            labels[item] = first_spelling.setdefault(label_key(text), tidy(text))
    return labels


def _switched_on(rows: dict[str, InfoRow], heading: str, path: str) -> list[str]:
    return [item for item, row in rows.items() if _is_on(row, heading, path)]


def _is_on(row: InfoRow, heading: str, path: str) -> bool:
    """Whether the row has yes, x, 1 or the like under a heading. A blank means no."""
    text = row.cells.get(heading, "no")
    value = _SWITCHES.get(fold(text), number(text))
    if value not in (0, 1):
        raise DataError(
            f"--item-info has {quoted(text)} under {heading} on {row.place} of '{path}'; "
            "write yes or no."
        )
    return bool(value)


def _weight_rows(file: SideFile) -> list[_WeightRow]:
    """Read rows of item and weight, with or without a header, or a row of items above weights."""
    rows = file.rows
    first_row = [heading_of(cell) for cell in rows[0]]
    item_column = _find_heading(first_row, ITEM_HEADINGS)
    weight_column = _find_heading(first_row, _WEIGHT_HEADINGS)
    # The heading "a" alone shows no header, since it may be the name of an item.
    has_header = item_column is not None or (
        weight_column is not None and first_row[weight_column] != "a"
    )
    if not has_header and len(rows) == 2 and len(rows[0]) == len(rows[1]) > 2:
        return [_WeightRow(item, text, file.places[1]) for item, text in zip(*rows, strict=True)]

    body_start = 1 if has_header else 0
    not_a_list = f"--item-weights needs a file of item,weight rows, and '{file.path}' is not one."
    if item_column is None or weight_column is None:
        # Without both headings, the file must have just two columns: item and then weight.
        filled = [column for column, cell in enumerate(first_row) if cell]
        if len(filled) != 2:
            raise DataError(not_a_list)
        item_column, weight_column = filled
    if len(rows) <= body_start:
        raise DataError(not_a_list)

    weight_rows = []
    for row, place in zip(rows[body_start:], file.places[body_start:], strict=True):
        too_long = any(row[len(first_row) :])
        too_short = len(row) <= max(item_column, weight_column)
        if too_long or too_short or not row[item_column]:
            raise DataError(f"'{file.path}' should have an item and its weight on {place}.")
        weight_rows.append(_WeightRow(row[item_column], row[weight_column], place))
    return weight_rows


def _find_heading(header: list[str], headings: Sequence[str]) -> int | None:
    """The column with the first of these headings that occurs."""
    return next((header.index(heading) for heading in headings if heading in header), None)
