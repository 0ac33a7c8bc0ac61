"""--rater: joining each score to whoever gave it. `scoring.fair_scores` allows for them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from difscreen.advice import Fix
from difscreen.arrays import Integers
from difscreen.data import name_hints
from difscreen.data.column import Column, Ratings, Role, joined_ratings, ratings_of
from difscreen.data.column_lists import covered_by, select_columns, terms_of
from difscreen.data.labels import label_key
from difscreen.data.layouts import rater_names
from difscreen.data.layouts.id_scope import label_numbers, names_waves, paired
from difscreen.data.layouts.instructions import Instructions, id_names
from difscreen.data.layouts.rater_names import Reading
from difscreen.data.layouts.split_marks import joined_marks
from difscreen.data.table import Table
from difscreen.errors import DataError, listed

RATER = "a rater"  # why a column is no item
# With fewer rows for each value, a column such as rater_id names those who answered.
_FEWEST_ROWS_OF_A_RATER = 3


def rater_columns(table: Table, told: Instructions) -> list[Column]:
    """Return the columns of --rater, or else those that plainly name raters."""
    options = told.options
    if options.rater_list:
        return select_columns(options.rater_list, table.columns, "--rater").columns
    return [
        column
        for column in table.columns
        if name_hints.named_as_rater(column.name)
        and column not in _with_a_role(table, told)
        and _FEWEST_ROWS_OF_A_RATER * np.count_nonzero(column.counts) <= table.rows
    ]


def are_readings(table: Table, owners: Integers, raters: Sequence[Column]) -> bool:
    """Whether the rows that share an owner are by different raters, and of one occasion."""
    if not raters or paired(owners, raters[0].numbered(label_key) + 1).max() + 1 < len(owners):
        return False
    return all(_is_constant(owners, column) for column in table.columns if is_occasion(column))


def is_occasion(column: Column) -> bool:
    """Whether it tells attempts or waves apart. The time of a rating does not."""
    is_wave = not name_hints.named_as_time(column.name) and names_waves(column)
    return is_wave or name_hints.named_as_attempt(column.name)


def in_long_file(marks: Sequence[Column], raters: Sequence[Column]) -> Ratings | None:
    """Return the ratings on the rows of a long file, whose SCORE names the columns `marks`."""
    names, by_name = [column.name for column in marks], {column.name: column for column in raters}
    tasks = rater_names.pair_by_name(list(by_name), names)
    rater_of = {each.score: by_name[each.rater] for of in tasks.values() for each in of}
    if rater_names.differ_in_reading(names):
        return joined_ratings([ratings_of(each, rater_of.get(each.name)) for each in marks])
    rater = raters[0] if len(raters) == 1 else rater_of.get(names[-1])
    return ratings_of(joined_marks(marks), rater) if rater else None


def with_raters(table: Table, told: Instructions) -> Table:
    """Give the scores of a wide file their ratings. A task's readings become one column."""
    raters = [] if told.options.long or told.options.ignores_raters else rater_columns(table, told)
    if not raters:
        return table
    taken = {*raters, *_with_a_role(table, told)}
    scores = [
        column
        for column in table.columns
        if column.name and column.role is not Role.ASIDE and column not in taken
        if not (column.has_many_values or column.fault)
    ]
    person = _people_with_a_row_for_each_rater(table, told, raters)
    if person is None and len(raters) == 1 and rater_names.is_of_whole_row(raters[0].name):
        # Such a rater did not rate the right-or-wrong items beside the others.
        graded = [column for column in scores if _is_graded(column, told)]
        scores = scores if told.options.rater and not graded else graded
    tasks = rater_names.pair_by_name([each.name for each in raters], [each.name for each in scores])
    used = {reading.rater for readings in tasks.values() for reading in readings}
    if told.options.rater and (idle := [each.name for each in raters if each.name not in used]):
        cause = f"The name of no score goes with {listed(idle)} of --rater"
        remedy = "name them alike, as in Task1_rater2 and Task1_score2, or use "
        raise DataError(cause, remedy, Fix(rater="none"))

    table = _with_tasks(table, _as_the_user_lists_them(tasks, table, told))
    table = table.replaced({each: each.set_aside(RATER) for each in raters if each.name in used})
    return table if person is None else _one_row_for_each(person, table)


def _with_tasks(table: Table, tasks: dict[str, list[Reading]]) -> Table:
    by_name = {column.name: column for column in table.columns}
    new: dict[Column, Column] = {}
    later = set()
    for task, readings in tasks.items():
        scores = [by_name[reading.score] for reading in readings]
        ratings = [ratings_of(by_name[score], by_name[rater]) for score, rater in readings]
        column = scores[0]
        if scores[1:]:
            # The file may have a column of that name, such as the mark that was agreed.
            name = task if task not in by_name else f"{task} (rated)"
            column = replace(joined_marks(scores[::-1]), name=name, heading=column.name)
        new[scores[0]] = column.rated(joined_ratings(ratings))
        later.update(scores[1:])
    read_twice = [task for task, readings in tasks.items() if readings[1:]]
    rated = {name for readings in tasks.values() for reading in readings for name in reading}
    for column in table.columns:
        if column.name not in rated and rater_names.is_about_any(column.name, read_twice):
            new[column] = column.set_aside("beside the task's ratings")
    columns = [new.get(column, column) for column in table.columns if column not in later]
    return replace(table, columns=columns)


def _as_the_user_lists_them(
    tasks: dict[str, list[Reading]], table: Table, told: Instructions
) -> dict[str, list[Reading]]:
    """Keep a task's readings apart if --items or another list tells one from another."""
    all_names = table.names
    terms = terms_of(told.item_lists, all_names)
    covered = [{all_names[at] for at in covered_by(term, all_names)} for term in terms]
    listed_tasks: dict[str, list[Reading]] = {}
    for task, readings in tasks.items():
        names = {reading.score for reading in readings}
        is_split = any(names & each and names - each for each in covered)
        is_named = any(each.score in term for each in readings[1:] for term in terms)
        apart = {reading.score: [reading] for reading in readings}
        listed_tasks |= apart if is_split or is_named else {task: readings}
    return listed_tasks


def _people_with_a_row_for_each_rater(
    table: Table, told: Instructions, raters: Sequence[Column]
) -> Integers | None:
    """Return `[row]`: each row's person, if some have several rows, which are their readings."""
    options = told.options
    if len(raters) > 1 or options.attempt or told.columns_for("--counts", table):
        return None
    ids = [column for column in table.columns if name_hints.named_as_person(column.name)]
    if options.id and table.has(id_names(options)[0]):
        ids = [table.find(id_names(options)[0], "--id")]
    if not ids:
        return None
    person = label_numbers(ids[0])
    if person.min() < 0 or person.max() + 1 >= table.rows:
        return None
    is_one = all(_is_constant(person, column) for column in _with_a_role(table, told))
    return person if is_one and are_readings(table, person, raters) else None


def _one_row_for_each(person: Integers, table: Table) -> Table:
    """Keep each person's first row, and give it the ratings of all their rows."""
    _, first_rows, person = np.unique(person, return_index=True, return_inverse=True)
    moved = {}
    for column in table.columns:
        if column.ratings:
            ratings = column.ratings()
            moved[column] = column.rated(ratings._replace(rows=first_rows[person[ratings.rows]]))
    return table.replaced(moved).at(np.sort(first_rows))


def _with_a_role(table: Table, told: Instructions) -> set[Column]:
    options = told.options
    names = [role.name for role in told.roles]
    names += [name for part in options.long for name in (part, *part.split("+"))]
    names += id_names(options)[:1] if options.id else []
    return {table.find(name, "") for name in names if table.has(name)}


def _is_constant(owners: Integers, column: Column) -> bool:
    return bool(paired(owners, column.numbered(label_key) + 1).max() + 1 == len(np.unique(owners)))


def _is_graded(column: Column, told: Instructions) -> bool:
    """Whether it has over two values, and is not named as an ID or a fact about the examinee."""
    is_other = name_hints.named_as_id(column.name) or name_hints.named_as_background(column.name)
    return (
        not is_other
        and len({label_key(text) for text in column.values if text not in told.missing}) > 2
    )
