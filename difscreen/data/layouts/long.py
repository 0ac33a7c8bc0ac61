"""A long file, which has a row per response, turned into a row per examinee."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from difscreen.advice import Fix, advise
from difscreen.arrays import Integers, pieces
from difscreen.data import name_hints
from difscreen.data.cell_values import number
from difscreen.data.column import UNKNOWN_TURN, Column, Role, SparseCodes, code_type, unread_column
from difscreen.data.labels import label_key
from difscreen.data.layouts import id_scope
from difscreen.data.layouts.attempts import choose_attempts
from difscreen.data.layouts.id_scope import crossed_columns, paired
from difscreen.data.layouts.numbering import Numbering, copy_of_rows, number_names, number_pairs
from difscreen.data.layouts.split_marks import joined_marks, with_other_marks
from difscreen.data.limits import check_size
from difscreen.data.names import check_names, tidy
from difscreen.data.table import Table
from difscreen.errors import DataError, UsageError, counted, listed, quoted
from difscreen.machine import map_in_threads
from difscreen.options import LayoutOptions, comma_list

# The advice to use --long looks for repeated responses in this many rows, to keep the error quick.
_ROWS_SEARCHED_FOR_REPEATS = 100_000
# Sorting the rows by item takes about this many bytes for each. A matrix with more cells than that
# for a row, as in an item bank, is nearly all blank and is not built.
_MOST_CELLS_FOR_A_ROW = 20

_Codes = Callable[[], Integers]  # as in `Column`


class _Grid(NamedTuple):
    """Where each row of a long file belongs in a matrix `[item, examinee]`."""

    items: Numbering
    people: Numbering

    @property
    def shape(self) -> tuple[int, int]:
        return self.items.size, self.people.size

    def cells(self, rows: slice = slice(None)) -> Integers:
        """The index of each of these rows in the flattened matrix."""
        items = self.items.numbers[rows].astype(np.intp)
        return items * self.people.size + self.people.numbers[rows]

    def filled(self, score_column: Column) -> list[_Codes]:
        """Return the `codes` of each item's column.

        They are 0 for a response without a row, and else the score column's code plus 1.
        """
        n_items, n_people = self.shape
        codes = score_column.codes().astype(code_type(len(score_column.texts) + 1)) + 1
        if n_items * n_people <= _MOST_CELLS_FOR_A_ROW * len(codes):
            matrix = np.zeros(self.shape, codes.dtype)
            for rows in pieces(len(codes)):
                matrix.ravel()[self.cells(rows)] = codes[rows]
            return [row.view for row in matrix]

        by_item = np.argsort(self.items.numbers.astype(code_type(n_items)), kind="stable")
        ends = np.bincount(self.items.numbers, minlength=n_items).cumsum()[:-1]
        people = np.split(self.people.numbers[by_item], ends)
        answers = np.split(codes[by_item], ends)
        return [SparseCodes(n_people, *of_item) for of_item in zip(people, answers, strict=True)]

    def of_rows(self, rows: Integers) -> "_Grid":
        """The same matrix, with only these rows of the file."""
        return _Grid(*(part._replace(numbers=part.numbers[rows]) for part in self))


class _Responses(NamedTuple):
    codes: list[_Codes]  # [item], as `_Grid.filled` returns them
    kept_rows: Integers | slice  # the rows of the long file that they came from
    warnings: Sequence[str] = ()


def widen(
    table: Table,
    options: LayoutOptions,
    carried: Sequence[Column],
    groups: Sequence[Column],
    changes: list[str],
) -> Table:
    """Turn a long file into a table with a row per examinee and a column per item.

    `carried` are the columns that describe the person, such as the `groups`, and are kept. If
    --attempt drops repeated responses, that is added to `changes`. IDs and scores are compared
    exactly, but an item's name may differ in case and spaces. `groups` serve only for advice.
    """
    person_name, item_name, score_name = options.long
    item_column = table.find(item_name, "--long")
    mark_columns = crossed_columns(table, score_name, "--long")
    person_columns = crossed_columns(table, person_name, "--long")
    named = [*person_columns, item_column, *mark_columns]
    if len(set(named)) < len(named):
        raise UsageError("--long takes three different columns: PERSON,ITEM,SCORE.")
    score_column = joined_marks(mark_columns, table.rows)

    *person_numberings, items = map_in_threads(
        lambda column: number_names(column, exact=column is not item_column),
        (*person_columns, item_column),
        table.rows,
    )
    people = reduce(number_pairs, person_numberings)
    item_names = [tidy(text) for text in item_column.at(items.first_rows)]
    check_size(people.size, len(item_names))
    check_names(item_names)

    grid = _Grid(items, people)
    responses = _fill_grid(table, grid, item_column, score_column, groups, options, changes)
    ids = [
        replace(copy_of_rows(column, people.first_rows), role=Role.ASIDE, aside="ID")
        for column in person_columns
    ]
    about_people = [
        _per_person(column, people) for column in carried if column not in person_columns
    ]
    used_names = {column.name for column in (*about_people, *named)}
    used_names.update(item_names)
    others = [column for column in table.columns if column.name and column.name not in used_names]
    unused = [
        replace(unread_column(column.name, column.place), role=Role.ASIDE, aside="not in --long")
        for column in others
    ]
    spare = [
        copy_of_rows(column, people.first_rows)
        for column in (each.compacted() for each in others if each.readable)
        if not _varies_within_a_person(column, people)
    ]
    wide_items = _item_columns(item_names, responses, grid, score_column)
    return replace(
        table,
        columns=[*ids, *about_people, *unused, *wide_items],
        spare_columns=spare,
        rows=people.size,
        warnings=[
            *table.warnings,
            *responses.warnings,
            *_marks_left_out(table, mark_columns, options),
        ],
        traced_rows=table.trace(people.first_rows),
    )


def refuse_an_unannounced_long_file(
    table: Table, options: LayoutOptions, groups: Sequence[Column]
) -> None:
    """Raise a `DataError` that advises --long, if the table seems to have a row per response.

    Read as a row per examinee, such a file would give a confusing error or a meaningless result.
    """
    readable = [column for column in table.columns if column.readable]
    item_candidates = [
        column
        for column in readable
        if name_hints.named_as_item(column.name) and not column.skipped
    ]
    score_candidates = [
        column
        for column in readable
        if name_hints.named_as_outcome(column.name) and column.has_few_texts
    ]
    if not (item_candidates and score_candidates):
        return
    person = _likely_person_column(table, options, item_candidates).compacted()
    item = max(
        (column.compacted() for column in item_candidates), key=lambda column: len(column.values)
    )
    score = max(score_candidates, key=_likeness_to_scores)
    # A long file has more than two items, and so more than two rows for the average person.
    if len(item.values) <= 2 or table.rows <= 2 * len(person.values):
        return

    marks = "+".join(column.name for column in with_other_marks(table, [score]))
    rows = np.arange(min(table.rows, _ROWS_SEARCHED_FOR_REPEATS))
    cells = paired(person.codes()[rows], item.codes()[rows])
    has_repeats = not options.attempt and int(cells.max()) + 1 < len(rows)
    scope = _separating_column(table, rows, cells, groups, marks) if has_repeats else None
    who = f"{person.name}+{scope.name}" if scope else person.name
    long = comma_list([who, item.name, marks])
    needs_attempt = has_repeats and not scope
    fix = Fix(long=long, attempt="first") if needs_attempt else Fix(long=long)
    raise DataError(
        advise("The file has a row for each response, and not for each examinee", "add ", fix)
    )


def _marks_left_out(table: Table, chosen: Sequence[Column], options: LayoutOptions) -> list[str]:
    """A warning if a column that SCORE does not name holds some of the marks."""
    columns = with_other_marks(table, chosen)
    left_out = [column.name for column in columns if column not in chosen]
    if not left_out:
        return []
    marks = "+".join(column.name for column in columns)
    cause = f"Some of the marks are in {listed(left_out)}, and were not read"
    fix = Fix(long=comma_list([*options.long[:2], marks]))
    return [advise(cause, "to take each from the last column that has one, use ", fix)]


def _fill_grid(
    table: Table,
    grid: _Grid,
    item_column: Column,
    score_column: Column,
    groups: Sequence[Column],
    options: LayoutOptions,
    changes: list[str],
) -> _Responses:
    """Put each row's score into its cell. Where rows share a cell, --attempt must choose."""
    codes = grid.filled(score_column)
    surplus_rows = table.rows - sum(int(np.count_nonzero(of_item())) for of_item in codes)
    if not surplus_rows:
        return _Responses(codes, kept_rows=slice(None))

    cells = grid.cells()
    _, distinct_of_row, rows_per_cell = np.unique(cells, return_inverse=True, return_counts=True)
    is_repeated = rows_per_cell[distinct_of_row] > 1
    repeated = np.flatnonzero(is_repeated)
    if not options.attempt:
        raise _answered_twice(table, options, item_column, groups, repeated, cells[repeated])
    chosen, basis, warnings = choose_attempts(table, repeated, cells, options.attempt)
    changes.append(
        f"kept the {options.attempt} response to each item (by {basis}), dropping "
        f"{counted(surplus_rows, 'row')}"
    )
    kept = np.append(np.flatnonzero(~is_repeated), chosen)
    return _Responses(grid.of_rows(kept).filled(score_column.take(kept)), kept, warnings)


def _item_columns(
    names: Sequence[str], responses: _Responses, grid: _Grid, score_column: Column
) -> list[Column]:
    """A column for each item, whose places and turns refer to the rows of the long file."""
    texts = ["", *score_column.texts]

    def kept_rows() -> Integers:
        return np.arange(len(grid.items.numbers))[responses.kept_rows]

    @cache
    def turns() -> Integers:
        """`[item, examinee]`: the rank of each response's row, among the rows that were kept."""
        rows = np.sort(kept_rows())
        ranks = np.full(grid.shape, UNKNOWN_TURN, np.int32)
        ranks.ravel()[grid.cells()[rows]] = np.arange(len(rows))
        return ranks

    def column_of(item: int) -> Column:
        def place(examinee: int) -> str:
            """The response's row, or the examinee's first row if the response has none."""
            rows = kept_rows()
            rows = rows[grid.cells()[rows] == item * grid.people.size + examinee]
            row = rows[0] if rows.size else grid.people.first_rows[examinee]
            return score_column.place(int(row))

        codes = responses.codes[item]
        return Column(names[item], texts, codes, place, role=Role.ITEM, turns=lambda: turns()[item])

    return [column_of(item) for item in range(len(names))]


def _per_person(column: Column, people: Numbering) -> Column:
    """Reduce a column that describes the person, such as the group, to a row for each person."""
    column = column.compacted()
    if _varies_within_a_person(column, people):
        return copy_of_rows(column, _first_filled_rows(column, people))
    return copy_of_rows(column, people.first_rows)


def _varies_within_a_person(column: Column, people: Numbering) -> bool:
    codes = column.codes()
    first_codes = codes[people.first_rows]
    return any(
        (first_codes.take(people.numbers[rows]) != codes[rows]).any() for rows in pieces(len(codes))
    )


def _first_filled_rows(column: Column, people: Numbering) -> Integers:
    """`[person]`: the first row on which the column is not blank, or else the person's first row.

    A person's other rows may be blank or spell the label differently. Another label is an error.
    """
    number_of_label = {"": 0}
    labels = column.convert(
        lambda text: number_of_label.setdefault(label_key(text), len(number_of_label)), np.int32
    )
    # The rows are written from the last to the first, so the earliest one is what remains.
    filled = np.flatnonzero(labels)[::-1]
    person_of_filled = people.numbers[filled]
    first_filled = people.first_rows.copy()
    first_filled[person_of_filled] = filled
    conflicts = filled[labels[filled] != labels[first_filled[person_of_filled]]]
    if conflicts.size:
        row = conflicts.min()
        raise DataError(
            f"One examinee has two values of {quoted(column.name)}, on "
            f"{column.place(first_filled[people.numbers[row]])} and {column.place(row)}; "
            "in a long file it must be the same on all of a person's rows."
        )
    return first_filled


def _answered_twice(
    table: Table,
    options: LayoutOptions,
    item_column: Column,
    groups: Sequence[Column],
    rows: Integers,
    cells: Integers,
) -> DataError:
    """The error for `rows` that share their `cells` of the grid.

    It advises a column of waves or sites if one tells them all apart, and else --attempt.
    """
    first, second = rows[cells == cells[0]][:2].tolist()
    problem = (
        f"One examinee answers {quoted(item_column.at([first])[0])} twice, on "
        f"{item_column.place(first)} and {item_column.place(second)}"
    )
    person, item, score = options.long
    if scope := _separating_column(table, rows, cells, groups, score):
        fix = Fix(long=comma_list([f"{person}+{scope.name}", item, score]))
        return DataError(
            advise(
                problem,
                f"to count each {person} of each {scope.name} as an examinee, use ",
                fix,
            )
        )
    return DataError(
        advise(problem, "choose one with ", Fix(attempt="first"), " or ", Fix(attempt="last"))
    )


def _separating_column(
    table: Table, rows: Integers, cells: Integers, groups: Sequence[Column], score: str
) -> Column | None:
    """A column of waves or sites that tells apart all these rows that share their `cells`.

    Its name must show it to be one, unless the groups show that the rows are different people's.
    """
    labels = [id_scope.label_numbers(column)[rows] for column in groups]
    are_different_people = id_scope.are_different_people(cells, labels)
    for column in table.columns:
        is_named_so = id_scope.names_waves(column) or id_scope.names_places(column)
        may_be = are_different_people and id_scope.may_be_scope(column) and column.name != score
        if (is_named_so or may_be) and paired(cells, column.codes()[rows]).max() + 1 == len(rows):
            return column
    return None


def _likely_person_column(
    table: Table, options: LayoutOptions, item_candidates: Sequence[Column]
) -> Column:
    """The column of --id, or else one named as a person, or else the first that names no items."""
    readable = [column for column in table.columns if column.readable]
    candidates = []
    if options.id:
        candidates.append(table.find(options.id.partition("=")[0], "--id"))
    candidates += [column for column in readable if name_hints.named_as_person(column.name)]
    candidates += readable
    return next((column for column in candidates if column not in item_candidates), readable[0])


def _likeness_to_scores(column: Column) -> tuple[bool, bool]:
    """A sort key: first whether some cell is a number other than 0, and then the column's name."""
    return any(map(number, column.values)), name_hints.named_as_score(column.name)
