"""A row per response, turned into a row per examinee."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Integers, pieces
from difscreen.data.byte_cells import ByteTexts, run_starts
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
from difscreen.machine import spread
from difscreen.options import LayoutOptions


class _Names(NamedTuple):
    """A column's different names, numbered in order of appearance."""

    numbers: Integers  # of each row
    first_rows: Integers


def widen(
    table: Table, options: LayoutOptions, carried: Sequence[Column], changes: list[str]
) -> Table:
    """The examinees' `carried` columns, then the items."""
    person, item, score = (table.find(name, "--long") for name in options.long)
    people, items = spread(
        lambda column: _names(column, column is person), (person, item), table.rows
    )
    names, size = list(map(tidy, item.at(items.first_rows))), len(people.first_rows)
    check_size(size, len(names))
    check_names(names)

    def cell(rows: slice = slice(None)) -> Integers:
        return items.numbers[rows].astype(np.intp) * size + people.numbers[rows]

    # Where a cell is assigned twice the later row stays. Code 0 is for a response without a row.
    order = slice(None, None, -1 if options.attempt == "first" else 1)
    texts, scores = ["", *score.texts], score.codes()
    matrix = np.zeros((len(names), size), code_type(len(texts)))
    for rows in pieces(table.rows)[order]:
        matrix.ravel()[cell(rows)[order]] = scores[rows][order].astype(matrix.dtype) + 1

    if repeats := table.rows - int(np.count_nonzero(matrix)):
        if not options.attempt:
            cells = cell()
            first, second = np.flatnonzero(cells == np.bincount(cells).argmax())[:2].tolist()
            who = "One examinee" if options.roster else quoted(person.at([first])[0])
            name = quoted(names[items.numbers[first]])
            raise DataError(
                f"{who} answers {name} twice, on {item.place(first)} "
                f"and {item.place(second)}; --long needs one row per person and item, or "
                "--attempt first or last to choose one."
            )
        changes.append(
            f"kept the {options.attempt} response to each item, dropping {counted(repeats, 'row')}"
        )

    def item_column(at: int) -> Column:
        def place(row: int) -> str:
            found = np.flatnonzero(cell() == at * size + row)[order]
            return score.place(int(found[-1] if found.size else people.first_rows[row]))

        return replace(coded_column(names[at], texts, matrix[at], place), role=Role.ITEM)

    about = [_per_person(one, people) for one in carried if one.name != person.name]
    ids = replace(_of_rows(person, people.first_rows), role=Role.ASIDE)
    return replace(table, columns=[ids, *about, *map(item_column, range(len(names)))], rows=size)


def _names(column: Column, exact: bool) -> _Names:
    each = column.cells() if isinstance(column.texts, ByteTexts) else column.codes()
    if (starts := run_starts(each)) is not None:
        numbers, first_rows = _names(_of_rows(column, starts), exact)
        return _Names(np.repeat(numbers, np.diff(starts, append=len(each))), starts[first_rows])
    column = column.compacted()
    texts, codes = list(map(str.strip, column.texts)), column.codes()
    names = texts if exact else list(map(fold, texts))
    # A name goes by the position of its last spelling.
    known = dict(zip(names, range(len(names)), strict=True))
    name_of = np.fromiter(map(known.__getitem__, names), np.intp, len(names))
    first_of_code = np.full(len(texts), len(codes))
    for rows in reversed(pieces(len(codes))):
        own = codes[rows][::-1].astype(np.intp)
        first_of_code[own] = np.arange(rows.start + len(own) - 1, rows.start - 1, -1)
    first_rows = np.full(len(names), len(codes))
    np.minimum.at(first_rows, name_of, first_of_code)
    if "" in known and (row := int(first_rows[known[""]])) < len(codes):
        raise DataError(
            f"Column {quoted(column.name)} has a blank on {column.place(row)}; --long needs it on "
            "every row."
        )
    order = np.argsort(first_rows, kind="stable")
    occurring = order[: np.count_nonzero(first_rows < len(codes))]
    kind = code_type(len(names))
    number, numbers = np.argsort(order)[name_of].astype(kind), np.empty(len(codes), kind)
    for rows in pieces(len(codes)):
        numbers[rows] = number.take(codes[rows])
    return _Names(numbers, first_rows[occurring])


def _per_person(column: Column, people: _Names) -> Column:
    """A column that describes the person. It may be filled on any of the person's rows."""
    column, rows = column.compacted(), people.first_rows
    codes = column.codes()
    first = codes[rows]
    if any((first.take(people.numbers[part]) != codes[part]).any() for part in pieces(len(codes))):
        known, person_of = {"": 0}, people.numbers
        meaning = column.convert(
            lambda text: known.setdefault(label_key(text), len(known)), np.int32
        )
        filled, rows = np.flatnonzero(meaning)[::-1], rows.copy()
        rows[person_of[filled]] = filled
        differing = filled[meaning[filled] != meaning[rows[person_of[filled]]]]
        if differing.size:
            row = differing[-1]
            raise DataError(
                f"One examinee has two values of {quoted(column.name)}, on "
                f"{column.place(rows[person_of[row]])} and {column.place(row)}; "
                "with --long it must be the same on all of a person's rows."
            )
    return _of_rows(column, rows)


def _of_rows(column: Column, rows: Integers) -> Column:
    """As `take`, but the rows are picked once and not at each use."""
    if isinstance(column.texts, ByteTexts):
        texts = ByteTexts(column.cells()[rows], column.texts.decode)
        return replace(column.take(rows), texts=texts, codes=texts.in_order)
    codes = column.codes()[rows]
    return replace(column.take(rows), codes=lambda: codes)
