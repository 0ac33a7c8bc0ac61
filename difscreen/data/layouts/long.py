"""A row per response, turned into a row per examinee."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from difscreen.arrays import Integers
from difscreen.data.labels import label_key
from difscreen.data.limits import check_size
from difscreen.data.table import (
    Column,
    Role,
    Table,
    check_names,
    code_type,
    coded_column,
    fold,
    tidy,
)
from difscreen.errors import DataError, counted, quoted
from difscreen.options import LayoutOptions


def widen(
    table: Table, options: LayoutOptions, carried: Sequence[Column], changes: list[str]
) -> Table:
    """The examinees' `carried` columns, then the items."""
    person, item, score = (table.find(name, "--long") for name in options.long)
    attempt = options.attempt
    person = person.compacted()
    person_of, first_rows = _identify(person, exact=True)
    item_of, item_rows = _identify(item, exact=False)
    items, people = list(map(tidy, item.at(item_rows))), len(first_rows)
    check_size(people, len(items))
    check_names(items)

    # Where a cell is assigned twice the later row stays.
    rows, order = (
        np.arange(table.rows, dtype=np.int32),
        slice(None, None, -1 if attempt == "first" else 1),
    )
    cell = item_of * np.int32(people) + person_of
    source = np.full((len(items), people), -1, np.int32)
    source.ravel()[cell[order]] = rows[order]
    if repeats := table.rows - int(np.count_nonzero(source >= 0)):
        if not attempt:
            row = int((source.ravel()[cell] != rows).argmax())
            who = "One examinee" if options.roster else quoted(person.at([row])[0])
            raise DataError(
                f"{who} answers {quoted(items[item_of[row]])} twice, on {item.place(row)} "
                f"and {item.place(int(source.ravel()[cell[row]]))}; --long needs one row per "
                "person and item, or --attempt first or last to choose one."
            )
        changes.append(
            f"kept the {attempt} response to each item, dropping {counted(repeats, 'row')}"
        )
    del rows, cell, item_of
    # Row -1, for a response that has no row, is a blank.
    texts = [*score.texts, ""]
    scores = np.append(
        score.codes().astype(code_type(len(texts))), code_type(len(texts)).type(len(score.texts))
    )

    def item_column(name: str, rows: Integers) -> Column:
        column = coded_column(
            name, texts, scores.take(rows), lambda row: score.place(int(rows[row]))
        )
        return replace(column, role=Role.ITEM)

    about = [_per_person(one, person_of, first_rows) for one in carried if one.name != person.name]
    ids = replace(person.take(first_rows), role=Role.ASIDE)
    codes = ids.codes()
    columns = [replace(ids, codes=lambda: codes), *about, *map(item_column, items, source)]
    return replace(table, columns=columns, rows=people)


def _identify(column: Column, exact: bool) -> tuple[Integers, Integers]:
    """Each row's name as a number in order of appearance, and each name's first row."""
    if "" in column.values:
        raise DataError(f"{column.holds(lambda text: not text)}; --long needs it on every row.")
    known: dict[str, int] = {}
    same = str if exact else fold
    number = column.convert(lambda text: known.setdefault(same(text), len(known)), np.int32)
    first_rows = np.zeros(len(known), np.int32)
    first_rows[number[::-1]] = np.arange(len(number) - 1, -1, -1, dtype=np.int32)
    order = np.argsort(first_rows)
    return np.argsort(order).astype(np.int32).take(number), first_rows[order]


def _per_person(column: Column, person_of: Integers, first_rows: Integers) -> Column:
    """A column that describes the person. It may be filled on any of the person's rows."""
    column, rows = column.compacted(), first_rows
    codes = column.codes()
    if not np.array_equal(codes[rows].take(person_of), codes):
        known = {"": 0}
        meaning = column.convert(
            lambda text: known.setdefault(label_key(text), len(known)), np.int32
        )
        filled, rows = np.flatnonzero(meaning)[::-1], first_rows.copy()
        rows[person_of[filled]] = filled
        differing = filled[meaning[filled] != meaning[rows[person_of[filled]]]]
        if differing.size:
            row = differing[-1]
            raise DataError(
                f"One examinee has two values of {quoted(column.name)}, on "
                f"{column.place(rows[person_of[row]])} and {column.place(row)}; "
                "with --long it must be the same on all of a person's rows."
            )
    codes = codes[rows]
    return replace(column.take(rows), codes=lambda: codes)
