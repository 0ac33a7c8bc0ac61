"""IDs that stand on several rows, and so count one person several times.

The verdicts stand all the same, since `detection.clusters` finds the repeats that bear on them.
"""

from collections.abc import Iterator

import numpy as np

from difscreen.advice import Fix, advise
from difscreen.arrays import Integers
from difscreen.data.cell_values import MissingCodes
from difscreen.data.checks.scale_to_check import ScaleToCheck
from difscreen.data.column import Column
from difscreen.data.layouts import id_scope
from difscreen.data.layouts.attempts import repeated_rows
from difscreen.data.layouts.instructions import id_names
from difscreen.data.name_hints import named_as_person
from difscreen.errors import counted

# With more rows than this for each ID on average, the column names a class or a school.
_MOST_ATTEMPTS = 6
# These two bound the time that a large file costs. Past the second, some ID must repeat exactly.
_MOST_COLUMNS_TRIED, _MOST_SPELLINGS_COMPARED = 3, 50_000
_BLANKS = MissingCodes()
# Where different people share IDs, a larger share of repeated rows suggests a site that no column
# names, and not retakes.
_MOST_RETAKES = 1 / 3


def check(scale: ScaleToCheck) -> Iterator[str]:
    """Tell of repeats in the column of --id, or else in one whose name suggests a person."""
    options, table = scale.options, scale.table
    if options.attempt or options.long or options.counts:
        return
    if options.id:
        columns = [table.find(id_names(options)[0], "--id")]
    else:
        columns = [column for column in table.columns if named_as_person(column.name)]
    for column in columns[:_MOST_COLUMNS_TRIED]:
        if column.name == options.cluster:
            continue
        if len(column.texts) > _MOST_SPELLINGS_COMPARED and column.counts.max() < 2:
            continue
        owners = column.numbered(lambda text: "" if text in _BLANKS else id_scope.folded_id(text))
        if table.sitting:
            owners = np.where(owners < 0, -1, id_scope.paired(owners, table.sitting.codes))
        if repeated_rows(owners).size and (message := _message(scale, column, owners)):
            yield message
            return


def _message(scale: ScaleToCheck, column: Column, owners: Integers) -> str | None:
    """The message about a column in which IDs repeat, if they are those of the same people."""
    options = scale.options
    items = set(scale.found.items)
    others = [other for other in scale.table.columns if other not in items and other is not column]
    groups = [grouping.codes for grouping in scale.responses.examinees.groupings]

    are_shared = id_scope.are_different_people(owners, groups)
    candidates = others if are_shared else list(filter(id_scope.names_places, others))
    scope = id_scope.scope_of_ids(owners, groups, candidates)
    name = options.id or column.name
    if scope:
        owners = np.where(owners < 0, -1, id_scope.paired(owners, id_scope.label_numbers(scope)))
        name = f"{scope.name}+{column.name}"
    row_counts = np.unique(owners[owners >= 0], return_counts=True)[1]
    surplus_rows = int(row_counts.sum()) - len(row_counts)
    if not surplus_rows or (not options.id and row_counts.mean() > _MOST_ATTEMPTS):
        return None
    if are_shared and (not scope or surplus_rows > _MOST_RETAKES * row_counts.sum()):
        return None

    cause = (
        f"{column.name} repeats on {counted(surplus_rows, 'row')}, so "
        f"{counted(int((row_counts > 1).sum()), 'examinee')} count more than once"
    )
    waves = id_scope.scope_of_ids(owners, groups, list(filter(id_scope.names_waves, others)))
    if waves and not scope:
        return None  # each wave of a person is meant to count
    return advise(
        cause, "if only one attempt is to count, add ", Fix(id=name, attempt="first"), " (or last)"
    )
