"""The steps from the tables that were read to one with a row per examinee, in order.

Each step takes a table and the `Instructions`, and returns it unchanged if it does not apply.
"""

from collections.abc import Mapping

from difscreen.data.layouts.attempts import one_attempt_each
from difscreen.data.layouts.exports import from_export
from difscreen.data.layouts.id_scope import with_crossed_id
from difscreen.data.layouts.instructions import Instructions, id_names
from difscreen.data.layouts.long import widen
from difscreen.data.layouts.long_advice import refuse_an_unannounced_long_file
from difscreen.data.layouts.other_rows import without_other_rows
from difscreen.data.layouts.raters import with_raters
from difscreen.data.layouts.repeated_headers import follow_repeated_headers
from difscreen.data.layouts.roster import join_roster
from difscreen.data.layouts.stacking import stack
from difscreen.data.layouts.strings import split_strings
from difscreen.data.layouts.thousands import with_plain_thousands
from difscreen.data.names import check_names
from difscreen.data.table import Table


def _with_distinct_names(table: Table, _: Instructions) -> Table:
    check_names(table.names)
    return table


def _with_the_named_columns(table: Table, told: Instructions) -> Table:
    """Refuse a table that lacks a column which an option names, unless a roster may have it."""
    for role in told.roles:
        if not (role.optional or told.options.roster):
            table.find(role.name, role.option)
    return table


def _with_one_id(table: Table, told: Instructions) -> Table:
    return with_crossed_id(table, id_names(told.options)[0]) if told.options.id else table


_STEPS_OF_EACH_FILE = (
    follow_repeated_headers,
    with_plain_thousands,
    from_export,
    refuse_an_unannounced_long_file,
    _with_distinct_names,
    widen,
    split_strings,
    without_other_rows,
    with_raters,
    _with_the_named_columns,
)
_STEPS_OF_THE_WHOLE = (_with_one_id, one_attempt_each, join_roster)


def one_row_each(table: Table, told: Instructions) -> Table:
    """Reshape one file so that it has a row for each examinee and a column for each item."""
    for step in _STEPS_OF_EACH_FILE:
        table = step(table, told)
    return table


def arrange(tables: Mapping[str, Table], told: Instructions) -> Table:
    """Make one table of the results of `one_row_each`, which come by the name of their sitting."""
    if told.options.pool:
        table = stack(tables, [role.name for role in told.roles], told.missing)
    else:
        (table,) = tables.values()
    told.journal.warnings.extend(table.warnings)
    told.journal.notices.extend(table.notices)
    for step in _STEPS_OF_THE_WHOLE:
        table = step(table, told)
    return table
