"""Advising the value of --long that fits a file."""

from collections.abc import Sequence

import numpy as np

from difscreen.advice import Fix, advise
from difscreen.arrays import Integers
from difscreen.data import name_hints
from difscreen.data.cell_values import number
from difscreen.data.column import Column
from difscreen.data.layouts import id_scope, rater_names
from difscreen.data.layouts.id_scope import paired
from difscreen.data.layouts.instructions import Instructions
from difscreen.data.layouts.raters import are_readings, rater_columns
from difscreen.data.layouts.split_marks import joined_marks, with_other_marks
from difscreen.data.table import Table
from difscreen.errors import DataError, counted, listed, quoted
from difscreen.options import LayoutOptions, comma_list

# The advice to use --long looks for repeated responses in this many rows, to keep the error quick.
_ROWS_SEARCHED_FOR_REPEATS = 100_000


def refuse_an_unannounced_long_file(table: Table, told: Instructions) -> Table:
    """Raise a `DataError` that advises --long, if the table seems to have a row per response.

    Read as a row per examinee, such a file would give a confusing error or a meaningless result.
    """
    options = told.options
    if options.long or options.responses or table.items or any(told.item_lists):
        return table
    item_candidates = [each for each in table.columns if name_hints.named_as_item(each.name)]
    score_candidates = [
        column
        for column in table.columns
        if name_hints.named_as_outcome(column.name) and not column.has_many_values
    ]
    if not (item_candidates and score_candidates):
        return table
    person = _likely_person_column(table, options, item_candidates)
    item = max(item_candidates, key=lambda column: len(column.values))
    score = max(score_candidates, key=_likeness_to_scores)
    # A long file has more than two items, and so more than two rows for the average person.
    if len(item.values) <= 2 or table.rows <= 2 * len(person.values):
        return table

    marks = "+".join(column.name for column in with_other_marks(table, [score]))
    rows = np.arange(min(table.rows, _ROWS_SEARCHED_FOR_REPEATS))
    cells = paired(person.codes()[rows], item.codes()[rows])
    has_repeats = not options.attempt and int(cells.max()) + 1 < len(rows)
    searched = table.at(rows)
    has_repeats &= not are_readings(searched, cells, rater_columns(searched, told))
    groups = told.columns_for("--group", table)
    scope = _separating_column(table, rows, cells, groups, marks) if has_repeats else None
    who = f"{person.name}+{scope.name}" if scope else person.name
    long = comma_list([who, item.name, marks])
    needs_attempt = has_repeats and not scope
    fix = Fix(long=long, attempt="first") if needs_attempt else Fix(long=long)
    raise DataError("The file has a row for each response, and not for each examinee", "add ", fix)


def marks_left_out(table: Table, chosen: Sequence[Column], options: LayoutOptions) -> list[str]:
    """A warning if a column that SCORE does not name holds some of the marks."""
    columns, remedy = with_other_marks(table, chosen), "take each from the last column that has one"
    first = chosen[0].name
    readings = [each for each in table.columns if rater_names.differ_in_reading([first, each.name])]
    if any(column not in chosen and any(column.values) for column in readings):
        columns, remedy = readings, "count each as a rating of the response"
    left_out = [column.name for column in columns if column not in chosen]
    if not left_out:
        return []
    marks = "+".join(column.name for column in columns)
    cause = f"Some of the marks are in {listed(left_out)}, and were not read"
    fix = Fix(long=comma_list([*options.long[:2], marks]))
    return [advise(cause, f"to {remedy}, use ", fix)]


def overruled_marks(chosen: Sequence[Column]) -> list[str]:
    """A notice if SCORE is A+B, and some rows have different marks in the two."""
    names = [column.name for column in chosen]
    if len(chosen) < 2 or rater_names.differ_in_reading(names):
        return []
    *earlier, taken = (
        column.convert(lambda text: np.nan if (mark := number(text)) is None else mark, np.float64)
        for column in (*chosen[:-1], joined_marks(chosen))
    )
    if n_rows := int((np.abs(np.array(earlier) - taken) > 0).any(0).sum()):
        rows = counted(n_rows, "row")
        return [f"The marks in {listed(names)} differ on {rows}, where the last one counts."]
    return []


def answered_twice(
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
            problem, f"to count each {person} of each {scope.name} as an examinee, use ", fix
        )
    problem += ", and no column of --rater shows these to be two ratings"
    return DataError(problem, "choose one with ", Fix(attempt="first"), " or ", Fix(attempt="last"))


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
    candidates = []
    if options.id:
        candidates.append(table.find(options.id.partition("=")[0], "--id"))
    candidates += [column for column in table.columns if name_hints.named_as_person(column.name)]
    candidates += table.columns
    return next(
        (column for column in candidates if column not in item_candidates), table.columns[0]
    )


def _likeness_to_scores(column: Column) -> tuple[bool, bool]:
    """A sort key: first whether some cell is a number other than 0, and then the column's name."""
    return any(map(number, column.values)), name_hints.named_as_score(column.name)
