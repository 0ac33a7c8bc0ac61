"""IDs that start again in each site or wave, so that rows with one ID are different people."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from difscreen.arrays import Integers
from difscreen.data import name_hints
from difscreen.data.cell_values import MissingCodes, looks_like_time
from difscreen.data.column import Column, coded_column
from difscreen.data.column_lists import crossed_names
from difscreen.data.labels import label_key
from difscreen.data.table import Table

_PLACE = re.compile(
    r"(?<![a-z])(site|cent(re|er)|school|class|campus|clinic|hospital|country|cohort|study)", re.I
)
# One person's group may be mistyped at a second attempt, but not on this share of such rows,
_MOST_SLIPS = 0.1
# and so few rows show nothing.
_FEWEST_CONFLICTS = 3
# Where IDs start again, the largest site has nearly all of them.
_SHARE_IN_LARGEST = 0.9
# The rows of about this many IDs are compared, which bounds the work in a large file.
_IDS_COMPARED = 2_000
# A column called "time" with more values than this holds times, and not the waves of a study.
_MOST_WAVES = 50


def with_crossed_id(table: Table, name: str) -> Table:
    """Add the column that --id A+B names. It is blank where either part is."""
    if table.has(name) or not crossed_names(name):
        return table
    parts = crossed_columns(table, name, "--id")
    combined = combination_numbers(parts)
    _, first_rows, codes = np.unique(combined, return_index=True, return_inverse=True)
    labels = zip(combined[first_rows], *(part.at(first_rows) for part in parts), strict=True)
    texts = ["+".join(map(label_key, cells)) if number >= 0 else "" for number, *cells in labels]
    crossed = coded_column(name, texts, codes, parts[0].place)
    columns = [column.set_aside("ID") if column in parts else column for column in table.columns]
    return replace(table, columns=[*columns, crossed.set_aside("ID")])


def crossed_columns(table: Table, name: str, option: str = "--group") -> list[Column]:
    """Return the column of that name, or else the columns A and B of `A+B`."""
    parts = [] if table.has(name) else crossed_names(name)
    return [table.find(part, option) for part in parts or [name]]


def combination_numbers(columns: Sequence[Column]) -> Integers:
    """`[row]`: a number for each combination of labels, and -1 where one is lacking."""
    numbers = list(map(label_numbers, columns))
    return np.where(np.min(numbers, axis=0) < 0, -1, reduce(paired, numbers))


def label_numbers(column: Column) -> Integers:
    """`[row]`: a number for each label, whatever its case and spaces, and -1 for none."""
    missing = MissingCodes()
    return column.numbered(lambda text: "" if text in missing else label_key(text))


def folded_id(text: str) -> str:
    """An ID's `label_key`, without any spaces."""
    # Most IDs are plain letters and digits, for which this gives the same with far less work.
    if text.isascii() and text.isalnum():
        return text.casefold()
    return label_key(text).replace(" ", "")


def paired(first: Integers, second: Integers) -> Integers:
    """`[row]`: a number from 0 for each combination of two numbers, which are -1 or more."""
    keys = (first.astype(np.int64) + 1) * (int(second.max(initial=0)) + 2) + second + 1
    return np.unique(keys, return_inverse=True)[1]


def are_different_people(ids: Integers, groups: Sequence[Integers]) -> bool:
    """Whether rows with one ID often differ in a group. All are `[row]`, with -1 for none."""
    for group in groups:
        known = (ids >= 0) & (group >= 0)
        _, first_rows, id_of_row = np.unique(ids[known], return_index=True, return_inverse=True)
        labels = group[known]
        conflicts = np.count_nonzero(labels != labels[first_rows][id_of_row])
        later_rows = len(labels) - len(first_rows)
        if conflicts >= max(_FEWEST_CONFLICTS, _MOST_SLIPS * later_rows):
            return True
    return False


def scope_of_ids(
    ids: Integers, groups: Sequence[Integers], columns: Sequence[Column]
) -> Column | None:
    """The column within each value of which the IDs start again, if one shows that.

    Its largest level has nearly every ID, and within a level the rows of one ID agree in their
    groups. Of several, the one that tells most rows apart is taken.
    """
    step = max(int(ids.max()) // _IDS_COMPARED, 1)
    rows = np.flatnonzero((ids >= 0) & (ids % step == 0))
    ids, groups = ids[rows], [group[rows] for group in groups]
    id_count = len(np.unique(ids))
    scope, most_people = None, id_count
    for column in filter(may_be_scope, columns):
        levels = label_numbers(column)[rows]
        people = paired(ids, levels)
        first_rows = np.unique(people, return_index=True)[1]
        largest = np.bincount(levels[first_rows] + 1).max(initial=0)
        if (
            len(first_rows) > most_people
            and largest >= _SHARE_IN_LARGEST * id_count
            and not are_different_people(people, groups)
        ):
            scope, most_people = column, len(first_rows)
    return scope


def may_be_scope(column: Column) -> bool:
    """Whether a column could name sites or waves, and not the attempts or their dates."""
    if not column.name or name_hints.named_as_attempt(column.name):
        return False
    is_too_varied = column.has_many_values and not _PLACE.search(column.name)
    return not (is_too_varied or any(map(looks_like_time, column.values)))


def names_places(column: Column) -> bool:
    """Whether a column is named as the site, school or the like, which a retake does not change."""
    return may_be_scope(column) and _PLACE.search(column.name) is not None


def names_waves(column: Column) -> bool:
    """Whether a column is named as the occasion of a study, and has few enough values for that."""
    has_few_values = int(np.count_nonzero(column.counts)) <= _MOST_WAVES
    return name_hints.named_as_occasion(column.name) and has_few_values
