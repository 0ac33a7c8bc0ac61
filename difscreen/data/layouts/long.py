"""A long file, which has a row per response, turned into a row per examinee."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial, reduce
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Integers, Mask, looked_up, pieces
from difscreen.data.column import (
    UNKNOWN_TURN,
    Column,
    FewCodes,
    Ratings,
    Role,
    code_type,
    faulty_column,
)
from difscreen.data.labels import label_key
from difscreen.data.layouts.attempts import choose_attempts, repeated_rows
from difscreen.data.layouts.id_scope import crossed_columns, paired
from difscreen.data.layouts.instructions import Instructions, id_names
from difscreen.data.layouts.long_advice import answered_twice, marks_left_out, overruled_marks
from difscreen.data.layouts.raters import are_readings, in_long_file, is_occasion, rater_columns
from difscreen.data.layouts.split_marks import joined_marks
from difscreen.data.limits import check_size
from difscreen.data.names import check_names, fold, tidy
from difscreen.data.table import Table
from difscreen.errors import DataError, UsageError, counted, quoted

# A matrix with more cells than this for each row of the file, as in an item bank, is nearly all
# blank. It is not built, and each item's cells are laid out when they are needed.
_MOST_CELLS_FOR_A_ROW = 20
NOT_IN_LONG = "not in --long"


class _Numbering(NamedTuple):
    """For the cells Bo, Bo, Al, Bo, `numbers` is [0, 0, 1, 0] and `first_rows` is [0, 2]."""

    numbers: Integers  # [row]
    first_rows: Integers  # [number]

    def is_constant(self, column: Column) -> bool:
        """Whether all rows with one number have the same cell."""
        codes = column.codes()
        firsts = codes[self.first_rows]
        return all((firsts.take(self.numbers[at]) == codes[at]).all() for at in pieces(len(codes)))


def widen(table: Table, told: Instructions) -> Table:
    """Turn the file of --long into a table with a row per examinee and a column per item.

    IDs and scores are compared exactly, but an item's name may differ in case and spaces.
    """
    options = told.options
    if not options.long:
        return table
    person_name, item_name, score_name = options.long
    item_column = table.find(item_name, "--long")
    mark_columns = crossed_columns(table, score_name, "--long")
    person_columns = crossed_columns(table, person_name, "--long")
    named = [*person_columns, item_column, *mark_columns]
    if len(set(named)) < len(named):
        raise UsageError("--long takes three different columns: PERSON,ITEM,SCORE.")
    if not options.roster:  # A person may be in several levels, and is an examinee in each.
        person_columns += [each for each in told.columns_for("--by", table) if each not in named]
    people = _by_appearance(reduce(paired, [_name_codes(each, str) for each in person_columns]))
    items = _by_appearance(_name_codes(item_column, fold))
    item_names = [tidy(text) for text in item_column.at(items.first_rows)]
    shape = len(item_names), len(people.first_rows)
    check_size(*shape[::-1])
    check_names(item_names)

    warnings = list(table.warnings)
    raters = rater_columns(table, told)
    ratings = in_long_file(mark_columns, raters)
    responses = joined_marks(mark_columns), items.numbers, people.numbers
    wide_items = _item_columns(item_names, people.first_rows, *responses)
    is_kept = np.broadcast_to(True, table.rows)
    if table.rows > sum(np.count_nonzero(item.codes()) for item in wide_items):
        cells = np.ravel_multi_index((items.numbers, people.numbers), shape)
        is_kept = _rows_to_keep(
            table, told, cells, item_column, raters if ratings else [], warnings
        )
    if not is_kept.all():
        kept = np.flatnonzero(is_kept)
        responses = responses[0].take(kept), items.numbers[kept], people.numbers[kept]
        wide_items = _item_columns(item_names, np.searchsorted(kept, people.first_rows), *responses)
    if ratings:
        ratings = ratings.at(np.flatnonzero(is_kept[ratings.rows]))
        if options.ignores_raters:  # a response's ratings still count, by their mean
            ratings = ratings._replace(raters=ratings.raters.respelt(lambda _: ""))
        wide_items = _with_ratings(wide_items, ratings, items.numbers, people.numbers)

    carried = [*(role.name for role in told.roles), id_names(options)[0]]
    about_people = {
        column: _per_person(column, people)
        for column in (table.find(name, "--long") for name in carried if table.has(name))
        if column not in person_columns
    }
    ids = [column.take(people.first_rows).set_aside("ID") for column in person_columns]
    used = {"", *item_names, *(column.name for column in (*ids, *about_people, *named))}
    used.update(ratings.rater_columns if ratings else ())
    others = [column for column in table.columns if column.name not in used]
    unused = [
        faulty_column(each.name, shape[1], f"Column {quoted(each.name)} is {NOT_IN_LONG}.")
        for each in others
    ]
    return replace(
        table,
        columns=[
            *ids,
            *about_people.values(),
            *(each.set_aside(NOT_IN_LONG) for each in unused),
            *wide_items,
        ],
        spare_columns=[each.take(people.first_rows) for each in others if people.is_constant(each)],
        rows=shape[1],
        notices=[*table.notices, *overruled_marks(mark_columns)],
        warnings=[*warnings, *marks_left_out(table, mark_columns, options)],
        traced_rows=table.trace(people.first_rows),
    )


def _rows_to_keep(
    table: Table,
    told: Instructions,
    cells: Integers,
    item_column: Column,
    raters: Sequence[Column],
    warnings: list[str],
) -> Mask:
    """Settle the rows that share one of the `cells[row]`. They are ratings, or else attempts."""
    options = told.options
    if (options.rater_list or not options.attempt) and are_readings(table, cells, raters):
        return np.ones(table.rows, bool)
    if not options.attempt:
        rows, groups = repeated_rows(cells), told.columns_for("--group", table)
        raise answered_twice(table, options, item_column, groups, rows, cells[rows])
    is_kept, basis = choose_attempts(table, cells, options.attempt, warnings)
    if raters and (occasion := next(filter(is_occasion, table.columns), None)):
        attempts = paired(cells, occasion.codes())  # each keeps all its ratings
        is_kept = np.isin(attempts, attempts[is_kept])
    told.journal.changes.append(
        f"kept the {options.attempt} response to each item (by {basis}), dropping "
        f"{counted(int((~is_kept).sum()), 'row')}"
    )
    return is_kept


def _with_ratings(
    columns: Sequence[Column], ratings: Ratings, items: Integers, people: Integers
) -> list[Column]:
    """Share out the `ratings` of the file's rows among the items. The other arrays are `[row]`."""
    item = items[ratings.rows]
    ends = np.bincount(item, minlength=len(columns)).cumsum()[:-1]
    ratings = ratings._replace(rows=people[ratings.rows].astype(np.intp))
    of_items = map(ratings.at, np.split(np.argsort(item, kind="stable"), ends))
    # `FewCodes` would count a response once for each rating, so only its cells are handed on.
    columns = [replace(column, codes=partial(column.codes)) for column in columns]
    return [
        column.rated(of_item._replace(scores=replace(of_item.scores, name=column.name)))
        for column, of_item in zip(columns, of_items, strict=True)
    ]


def _name_codes(column: Column, spelling: Callable[[str], str]) -> Integers:
    """`[row]`: a code for each `spelling` of a trimmed text. A blank is a `DataError`."""
    names = list(map(spelling, map(str.strip, column.texts)))
    if "" in names and column.where(lambda text: not spelling(text)).any():
        cell = column.holds(lambda text: not spelling(text))
        raise DataError(f"{cell}; --long needs it on every row.")
    return column.codes() if len(set(names)) == len(names) else column.numbered(spelling)


def _by_appearance(codes: Integers) -> _Numbering:
    """Number the codes in the order in which they first appear, without sorting the rows."""
    first_rows = np.full(int(codes.max()) + 1, len(codes))
    for rows in pieces(len(codes)):
        new = np.flatnonzero(looked_up(first_rows == len(codes), codes[rows]))
        np.minimum.at(first_rows, codes[rows][new], rows.start + new)
    order = np.argsort(first_rows)
    number_of_code = np.argsort(order).astype(code_type(len(order)))
    is_in_order = (order[1:] > order[:-1]).all()
    numbers = codes if is_in_order else looked_up(number_of_code, codes)
    return _Numbering(numbers, first_rows[order[: np.count_nonzero(first_rows < len(codes))]])


def _item_columns(
    names: Sequence[str], first_rows: Integers, scores: Column, items: Integers, people: Integers
) -> list[Column]:
    """A column for each item, whose places and turns refer to the rows of the long file.

    `items` and `people` are `[row]`. A code is 0 without a row, and else that of the score plus 1.
    """
    texts, shape = ["", *scores.texts], (len(names), len(first_rows))
    codes = scores.codes().astype(code_type(len(texts))) + 1

    @cache
    def rows_by_item() -> list[Integers]:
        by_item = np.argsort(items.astype(code_type(len(names))), kind="stable")
        return np.split(by_item, np.bincount(items, minlength=len(names)).cumsum()[:-1])

    def turns(item: int) -> Integers:
        """`[examinee]`: the row of each response."""
        rows, column = rows_by_item()[item], np.full(shape[1], UNKNOWN_TURN)
        column[people[rows]] = rows
        return column

    def place(item: int, examinee: int) -> str:
        row = turns(item)[examinee]
        return scores.place(min(int(first_rows[examinee]), len(codes) - 1) if row < 0 else int(row))

    of_items: list[Callable[[], Integers]]
    if shape[0] * shape[1] <= _MOST_CELLS_FOR_A_ROW * len(codes):
        matrix = np.zeros(shape, codes.dtype)
        for rows in pieces(len(codes)):
            matrix.ravel()[items[rows].astype(np.intp) * shape[1] + people[rows]] = codes[rows]
        of_items = [row.view for row in matrix]
    else:
        of_items = [FewCodes(people[rows], codes[rows], shape[1]) for rows in rows_by_item()]
    return [
        Column(
            name,
            texts,
            of_items[item],
            partial(place, item),
            role=Role.ITEM,
            turns=partial(turns, item),
        )
        for item, name in enumerate(names)
    ]


def _per_person(column: Column, people: _Numbering) -> Column:
    """Reduce a column that describes the person, such as the group, to a row for each person.

    A person's other rows may be blank or spell the label differently. Another label is an error.
    """
    if people.is_constant(column):
        return column.take(people.first_rows)
    labels = column.numbered(label_key)
    # The rows are written from the last to the first, so the earliest one is what remains.
    filled = np.flatnonzero(labels >= 0)[::-1]
    first_filled = people.first_rows.copy()
    first_filled[people.numbers[filled]] = filled
    conflicts = filled[labels[filled] != labels[first_filled[people.numbers[filled]]]]
    if conflicts.size:
        row = conflicts.min()
        raise DataError(
            f"One examinee has two values of {quoted(column.name)}, on "
            f"{column.place(first_filled[people.numbers[row]])} and {column.place(row)}; "
            "in a long file it must be the same on all of a person's rows."
        )
    return column.take(first_filled)
