"""Fitting a key to the data: which column holds each item for whom, and what is right there.

A variant is a set of examinees who share a key: a form, a sitting, or everyone.

Mostly each column is an item, and the key names it. But the columns may stand for positions on the
answer sheet, so that the first holds one item on form A and another on form B. They are then called
slots, and each item gets a new column, put together from its slot in every variant.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from difscreen.advice import COLUMN, Fix
from difscreen.arrays import Integers
from difscreen.data.cell_values import MissingCodes, number
from difscreen.data.column import Column, Role, merged_column
from difscreen.data.detection.cells import holds_answers
from difscreen.data.detection.choice import answer_columns
from difscreen.data.detection.given.item_info import used_names
from difscreen.data.detection.given.roles import role_columns
from difscreen.data.labels import find_label
from difscreen.data.names import matching_names
from difscreen.data.scoring.key_file import Entry, Key, alternatives, form_spellings
from difscreen.data.scoring.population import Population
from difscreen.data.scoring.side_files import SideFiles
from difscreen.data.table import KeyRow, Table
from difscreen.errors import DataError, counted, joined, listed, not_found, quoted
from difscreen.examinees import Labels
from difscreen.options import Options

_NUMBERED_NAME = re.compile(r"\D*(\d{1,6})")  # such as Q12 or 12
_ABSENT = -1  # the code of a form that the key has and the data do not


@dataclass(frozen=True)
class PlacedKey:
    """A key that is fitted to the data. The default stands for no key."""

    # By the name of the item, its entry in each variant, or None where the variant lacks it.
    entries: dict[str, list[Entry | None]] = field(default_factory=dict)
    variant_names: Sequence[str] = ("",)
    origin: str | None = None  # where the key was found, in words

    @property
    def right_answers(self) -> dict[str, list[str]]:
        """By the name of the item, what is right in any variant."""
        return {
            name: [answer for entry in entries if entry for answer in entry.answers]
            for name, entries in self.entries.items()
        }

    def item_orders(self, items: Sequence[str], population: Population) -> dict[int, list[int]]:
        """By the code of a form, its items in the order of the key, as positions in `items`.

        A form is left out unless the key gives its order, and there are no orders at all if an
        item has no key, since its place among the others is unknown.
        """
        form, variant_of = population.form, population.variant
        if form is None or variant_of is None or not all(name in self.entries for name in items):
            return {}
        orders = {}
        for code, first_examinee in zip(*np.unique(form, return_index=True), strict=True):
            variant = variant_of[first_examinee]
            position_of = {}
            for item, name in enumerate(items):
                entry = self.entries[name][variant]
                if entry and entry.position:
                    position_of[item] = entry.position
            if position_of:
                orders[int(code)] = sorted(position_of, key=position_of.__getitem__)
        return orders


class _Variants(NamedTuple):
    codes: Integers | None  # [examinee], or None if all share one key
    names: list[str]  # such as "form A of 2023"
    entries: list[list[Entry]]  # for each variant, those that apply to it


def _key_of_rows(rows: Sequence[KeyRow], form_column: str | None) -> Key | None:
    """The key that stood in rows of the data, if any. Each form and sitting may have one row."""
    if not rows:
        return None
    entries = []
    for row in rows:
        names = list(row.cells)
        matches = matching_names(form_column or "", names)
        form = row.cells[names[matches[0]]] if matches else None
        for name, text in row.cells.items():
            entries.append(Entry(name, alternatives(text), form, sitting=row.sitting))
    places = joined((row.place for row in rows), 4)
    if len({(entry.form, entry.sitting, entry.item) for entry in entries}) < len(entries):
        raise DataError(
            f"The data hold several keys, on {places}",
            "name the column that tells their forms apart with ",
            Fix(form=COLUMN),
        )
    return Key(entries, f"the key on {places}", asked_for=False)


def place_key(
    population: Population, files: SideFiles, options: Options, warnings: list[str]
) -> tuple[Population, PlacedKey]:
    """Give each examinee a variant of the key, and each of its items a column."""
    table = population.table
    # --key wins over a key in rows of the data, which wins over a sheet that is called a key.
    key = files.key if options.key else _key_of_rows(table.key_rows, table.form) or files.key
    if key is None:
        return population, PlacedKey()

    def candidates() -> list[Column]:
        analysed = table.take(population.is_analysed)
        used = used_names(files.item_info, table.columns) if files.item_info else ()
        return answer_columns(analysed, role_columns(analysed, options), used, options)

    entries = key.entries
    if not key.asked_for:
        entries = _entries_that_fit(entries, candidates(), MissingCodes(options.na))
    if not entries:
        return population, PlacedKey()
    warnings += key.warnings
    variants = _variants(entries, table, population.forms, warnings)
    slots = _slots(variants.entries, table, candidates)

    item_entries: dict[str, list[Entry | None]] = {}
    item_sources: dict[str, dict[int, Column]] = {}  # by item and variant, where the answers are
    for code, variant_entries in enumerate(variants.entries):
        if slots:
            located = _in_slots(variant_entries, slots)
        else:
            located = [(entry, _named_column(entry.item or "", table)) for entry in variant_entries]
        for entry, column in located:
            name = column.name
            if slots and entry.item and not entry.item.isdecimal():
                name = entry.item
            by_variant = item_entries.setdefault(name, [None] * len(variants.entries))
            # Several rows for one item give alternative answers.
            if earlier := by_variant[code]:
                entry = entry._replace(answers=(*earlier.answers, *entry.answers))
            by_variant[code] = entry
            item_sources.setdefault(name, {})[code] = column
    if slots:
        table = _with_items_for_slots(table, slots, item_sources, variants.codes)
    population = population._replace(table=table, variant=variants.codes)
    return population, PlacedKey(item_entries, variants.names, key.origin)


def _entries_that_fit(
    entries: Sequence[Entry], columns: Sequence[Column], missing: MissingCodes
) -> list[Entry]:
    """Of a key that nobody asked for, the entries for columns that hold unscored answers.

    Those are the columns of letters or, if there are none, of numbers other than 0 and 1. Beside
    lettered answers, a number in a key's row is a total or the top of a scale.
    """
    unscored = [column.name for column in columns if holds_answers(column, missing)]
    if not unscored:
        unscored = [column.name for column in columns if _has_numbers_beyond_0_and_1(column)]
    if not unscored:
        return []
    # An entry with a position or a number in place of a name cannot be judged, and stays.
    return [
        entry
        for entry in entries
        if not entry.item or entry.item.isdecimal() or matching_names(entry.item, unscored)
    ]


def _has_numbers_beyond_0_and_1(column: Column) -> bool:
    return any(number(text) not in (None, 0, 1) for text in column.values)


def _variants(
    entries: Sequence[Entry], table: Table, forms: Labels | None, warnings: list[str]
) -> _Variants:
    """Divide the examinees by form, by sitting or by both, as far as the key tells them apart."""
    key_forms = list(dict.fromkeys(entry.form for entry in entries if entry.form))
    if len(key_forms) > 1 and not forms:
        raise DataError(
            f"The key has answers for the forms {listed(key_forms)}",
            "name the column that gives each examinee's form with ",
            Fix(form=COLUMN),
        )
    if not key_forms:
        forms = None  # All forms share the key.
    sittings = table.sitting if any(entry.sitting for entry in entries) else None
    if not forms and not sittings:
        return _Variants(None, [""], [list(entries)])

    all_alike = np.zeros(table.rows, np.intp)
    form = forms.codes.astype(np.intp) if forms else all_alike
    sitting = sittings.codes.astype(np.intp) if sittings else all_alike
    n_forms = int(form.max()) + 1
    pairs, codes = np.unique(sitting * n_forms + form, return_inverse=True)

    code_of_form = _form_codes(key_forms, forms, warnings) if forms else {}
    names, by_variant = [], []
    for sitting_code, form_code in zip(*np.divmod(pairs, n_forms), strict=True):
        of_form = f"form {forms.labels[form_code]}" if forms else None
        of_sitting = sittings.labels[sitting_code] if sittings else None
        name = " of ".join(filter(None, (of_form, of_sitting)))
        # An entry without a sitting or a form applies to all of them.
        applying = [
            entry
            for entry in entries
            if entry.sitting in (None, of_sitting)
            and code_of_form.get(entry.form) in (None, form_code)
        ]
        lacks_this_form = forms is not None and not any(entry.form for entry in applying)
        if not applying or lacks_this_form:
            raise DataError(
                f"The key has no answers for {name} (it has "
                f"{listed(key_forms) or 'other sittings'}); add them, or correct the label."
            )
        names.append(name)
        by_variant.append(applying)
    return _Variants(codes, names, by_variant)


def _form_codes(
    key_forms: Sequence[str], forms: Labels, warnings: list[str]
) -> dict[str | None, int]:
    """The code that each of the key's forms has in the data, or `_ABSENT`."""
    code_of: dict[str | None, int] = {}
    for label in key_forms:
        matches = (find_label(forms, spelling) for spelling in form_spellings(label))
        code_of[label] = next((code for code in matches if code is not None), _ABSENT)
    if absent := [label for label in key_forms if code_of[label] == _ABSENT]:
        warnings.append(
            f"The key has answers for form {listed(absent)}, which does not occur in "
            f"{forms.name}; check its spelling."
        )
    return code_of


def _slots(
    by_variant: Sequence[Sequence[Entry]], table: Table, candidates: Callable[[], list[Column]]
) -> list[Column]:
    """The columns that stand for positions, in order; none if each column is an item."""
    if slots := [column for column in table.columns if column.role is Role.POSITION]:
        _check_length(by_variant, slots, f"the answer strings have {len(slots)}")
        return slots

    entries = [entry for variant_entries in by_variant for entry in variant_entries]
    last_position = max(entry.position or 0 for entry in entries)
    matches = [matching_names(entry.item or "", table.names) for entry in entries]
    if all(matches):
        # The key's items are all columns. These are still positions if several variants each
        # give the items their places, but not if there are more items than positions.
        named = [table.columns[index] for index in sorted({match[0] for match in matches})]
        return named if len(by_variant) > 1 and len(named) == last_position else []

    items_are_numbers = all(entry.item and entry.item.isdecimal() for entry in entries)
    if not last_position and not items_are_numbers:
        return []
    slots = [table.find(column.name, "--key") for column in candidates()]
    names = listed((slot.name for slot in slots), 6)
    _check_length(
        by_variant, slots, f"the data have {len(slots)} ({names}), which --items can name"
    )
    return slots


def _check_length(
    by_variant: Sequence[Sequence[Entry]], slots: Sequence[Column], about_the_data: str
) -> None:
    """The longest variant must fill all the slots."""
    longest = max(
        len({entry.item or entry.position for entry in entries}) for entries in by_variant
    )
    if longest != len(slots):
        raise DataError(
            f"The key has {counted(longest, 'item')} but {about_the_data}; it needs an answer for "
            "each position."
        )


def _in_slots(entries: Sequence[Entry], slots: Sequence[Column]) -> list[tuple[Entry, Column]]:
    """One variant's entries in the order of their positions, each with its slot."""
    implied = _implied_positions(entries)
    positions = [entry.position or implied[entry.item] for entry in entries]
    # An item may have several rows, for alternative answers. One without a name is its position.
    items = [entry.item or position for entry, position in zip(entries, positions, strict=True)]
    n_pairs = len(set(zip(items, positions, strict=True)))
    one_to_one = len(set(items)) == len(set(positions)) == n_pairs
    if not one_to_one or max(positions) > len(slots):
        of_form = f" of form {entries[0].form}" if entries[0].form else ""
        raise DataError(
            f"The key must give each item{of_form} a position of its own, from 1 to {len(slots)}."
        )
    in_order = sorted(zip(positions, entries, strict=True), key=lambda pair: pair[0])
    return [
        (entry._replace(position=position), slots[position - 1]) for position, entry in in_order
    ]


def _implied_positions(entries: Sequence[Entry]) -> dict[str | None, int]:
    """Each item's position where the key states none: that of its row among the items.

    Names that are numbered 1 to n give their own positions, whatever the order of the rows.
    """
    items = list(dict.fromkeys(entry.item for entry in entries))
    matches = [_NUMBERED_NAME.fullmatch(item or "") for item in items]
    numbers = [int(match[1]) for match in matches if match]
    one_to_n = list(range(1, len(items) + 1))
    positions = numbers if sorted(numbers) == one_to_n else one_to_n
    return dict(zip(items, positions, strict=True))


def _named_column(item: str, table: Table) -> Column:
    matches = matching_names(item, table.names)
    if len(matches) != 1:
        problem = f"The key names {quoted(item)}, which is not a column of the data"
        raise DataError(not_found(problem, item, filter(None, table.names)))
    return table.columns[matches[0]]


def _with_items_for_slots(
    table: Table,
    slots: Sequence[Column],
    item_sources: dict[str, dict[int, Column]],
    variant: Integers | None,
) -> Table:
    """Replace the slots by a column for each item. `item_sources` has its slot in each variant."""
    columns = [
        column
        for column in table.columns
        if column not in slots and column.name not in item_sources
    ]
    for name, slot_by_variant in item_sources.items():
        column = replace(next(iter(slot_by_variant.values())), name=name)
        if variant is not None:
            parts = []
            for code, slot in slot_by_variant.items():
                members = np.flatnonzero(variant == code)
                parts.append((members, slot.take(members)))
            column = merged_column(column, table.rows, parts)
        columns.append(column)
    return replace(table, columns=columns)
