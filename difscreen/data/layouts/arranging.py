"""The steps from the tables that were read to one with a row per examinee, in order."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Integers, Mask
from difscreen.data.cell_values import MissingCodes
from difscreen.data.column import Column, coded_column
from difscreen.data.column_lists import crossed_names
from difscreen.data.layouts.exports import from_export
from difscreen.data.layouts.id_scope import paired, with_crossed_id
from difscreen.data.layouts.identities import join_roster, one_attempt_each, person_numbers
from difscreen.data.layouts.key_rows import find_key_rows
from difscreen.data.layouts.long import refuse_an_unannounced_long_file, widen
from difscreen.data.layouts.repeated_headers import follow_repeated_headers
from difscreen.data.layouts.stacking import stack
from difscreen.data.layouts.strings import split_strings
from difscreen.data.layouts.summary_rows import without_summary_rows
from difscreen.data.layouts.thousands import with_plain_thousands
from difscreen.data.names import check_names, fold
from difscreen.data.source import Journal
from difscreen.data.table import Request, Table
from difscreen.errors import DataError, counted, not_found, quoted
from difscreen.options import SITTING, LayoutOptions


class Roster(NamedTuple):
    """The file of --roster, which holds the examinees' groups and the like."""

    table: Table
    ids: Column


class IdNames(NamedTuple):
    """What the column of IDs is called in the two files that it joins."""

    in_responses: str
    in_roster: str


class KeyRow(NamedTuple):
    """A row of the data that holds the right answers, and is no examinee."""

    cells: dict[str, str]  # by the name of the column, without blanks and the word "key" itself
    sitting: int | None  # a position in `Arranged.sittings`
    place: str  # such as "line 2"


class Arranged(NamedTuple):
    """A table with a row per examinee, and what was learned in making it."""

    table: Table
    sittings: list[str]  # their names, if several were pooled
    sitting: Integers | None  # [row]: a position in `sittings`
    key_rows: list[KeyRow]  # They have been taken out of the table.
    with_unlisted: "Arranged | None" = None  # the same, with those whom a roster does not list
    is_recoded: bool = False

    def take(self, rows: Mask) -> "Arranged":
        """The rows at which the mask is true."""
        return self if rows.all() else self.at(np.flatnonzero(rows))

    def at(self, rows: Integers) -> "Arranged":
        """The rows at these positions, which may repeat."""
        sitting = None if self.sitting is None else self.sitting[rows]
        return self._replace(table=self.table.at(rows), sitting=sitting)


def id_names(options: LayoutOptions) -> IdNames:
    """Read --id NAME or --id NAME=NAME_IN_ROSTER.

    Without --id there must be --long, and the IDs are the first column that it names.
    """
    written = options.id or options.long[0].partition("+")[0]
    in_responses, _, in_roster = written.partition("=")
    return IdNames(in_responses, in_roster or in_responses)


def requests_for(name: str, option: str, varied: bool) -> list[Request]:
    """The requests for `name`, which may be A+B: the name of one column, or two columns."""
    parts = crossed_names(name)
    whole = Request(name, option, varied=varied, optional=bool(parts))
    return [whole, *(Request(part, option, varied=varied, optional=True) for part in parts)]


def one_row_each(
    table: Table,
    options: LayoutOptions,
    roles: Sequence[Request],
    item_lists: Collection[str],
    key_lengths: Collection[int],
    changes: list[str],
) -> Table:
    """Reshape one file so that it has a row for each examinee and a column for each item.

    The file may be a platform's export, have a row per response (--long), or hold strings of
    answers (--responses). `roles` are the columns that options name, such as the group.
    `item_lists` are the values of --items and of the other options that list items.
    `key_lengths` are the numbers of items on the key's forms.
    """
    table = follow_repeated_headers(table)
    table = with_plain_thousands(table, roles)
    if not (options.long or options.responses):
        table = without_summary_rows(from_export(table, item_lists))
        items_are_known = bool(table.items) or any(item_lists)
        if not items_are_known:
            refuse_an_unannounced_long_file(table, options, _group_columns(table, roles))
    check_names(table.names)
    if options.long:
        table = widen(
            table,
            options,
            _columns_about_persons(table, options, roles),
            _group_columns(table, roles),
            changes,
        )
    elif options.responses:
        table = split_strings(table, options.responses, key_lengths)
    if not options.roster:
        for role in roles:
            if not role.optional:
                table.find(role.name, role.option)  # This refuses a file that lacks the column.
    return table


def arrange(
    tables: Mapping[str, Table],
    options: LayoutOptions,
    roles: Sequence[Request],
    roster: Roster | None,
    missing: MissingCodes,
    journal: Journal,
) -> Arranged:
    """Make one table of the results of `one_row_each`, which come by the name of their sitting.

    The sittings are stacked, rows that hold a key are set aside, one attempt of each examinee is
    kept, and the roster is joined.
    """
    if options.pool:
        table, sitting = stack(tables, [role.name for role in roles], missing)
        if any(fold(role.name) == SITTING for role in roles) and not table.has(SITTING):
            files = coded_column(SITTING, list(tables), sitting, table.columns[0].place)
            table = replace(table, columns=[*table.columns, files])
        arranged = Arranged(table, list(tables), sitting, key_rows=[])
    else:
        table = next(iter(tables.values()))
        arranged = Arranged(table, sittings=[], sitting=None, key_rows=[])
    journal.warnings.extend(table.warnings)
    journal.notices.extend(table.notices)
    if options.id:
        arranged = arranged._replace(table=with_crossed_id(table, id_names(options).in_responses))
    arranged = _without_key_rows(arranged, options, roles)
    # The attempts of a long file were chosen when it was widened.
    if options.attempt and not options.long:
        ids = _id_column(arranged.table, options)
        groups = _group_columns(arranged.table, roles)
        scope = arranged.sitting  # a person has an attempt in each sitting, and in each level
        for role in roles:
            if role.option == "--by" and table.has(role.name):
                level = person_numbers(arranged.table.find(role.name, "--by"))
                scope = level if scope is None else paired(level, scope)
        kept, basis = one_attempt_each(
            arranged.table, ids, options.attempt, scope, groups, journal.warnings
        )
        journal.changes.append(
            f"kept the {options.attempt} attempt of each {ids.name} (by {basis}), dropping "
            f"{counted(int((~kept).sum()), 'other attempt')}"
        )
        arranged = arranged.take(kept)
    if roster:
        arranged = _with_roster(arranged, options, roles, roster, journal)
    return arranged


def _id_column(table: Table, options: LayoutOptions) -> Column:
    return table.find(id_names(options).in_responses, "--id")


def _group_columns(table: Table, roles: Sequence[Request]) -> list[Column]:
    """The columns of --group that the table has. Others may be in the roster."""
    return [
        table.find(role.name, "--group")
        for role in roles
        if role.option == "--group" and table.has(role.name)
    ]


def _columns_about_persons(
    table: Table, options: LayoutOptions, roles: Sequence[Request]
) -> list[Column]:
    """The columns of a long file that are carried over to each examinee's row, each once."""
    names = [*(role.name for role in roles), id_names(options).in_responses]
    person = options.long[0]
    if not table.has(person):
        names += crossed_names(person)
    return list(dict.fromkeys(table.find(name, "--long") for name in names if table.has(name)))


def _without_key_rows(
    arranged: Arranged, options: LayoutOptions, roles: Sequence[Request]
) -> Arranged:
    """Move the rows that are labelled as a key from the table to `key_rows`."""
    table = arranged.table
    ids = _id_column(table, options) if options.id else None
    if options.long:
        return arranged
    groups = _group_columns(table, roles)
    label_columns = find_key_rows(table, groups, ids)  # by row, the column that says "key"
    if not label_columns:
        return arranged

    rows = sorted(label_columns)
    texts_by_name = {
        column.name: column.at(rows)
        for column in table.columns
        if column.name and not column.skipped
    }
    key_rows = []
    for index, row in enumerate(rows):
        label_column = label_columns[row]
        cells = {
            name: texts[index]
            for name, texts in texts_by_name.items()
            if texts[index] and name != label_column.name
        }
        sitting = None if arranged.sitting is None else int(arranged.sitting[row])
        key_rows.append(KeyRow(cells, sitting, label_column.place(row)))
    is_examinee = ~np.isin(np.arange(table.rows), rows)
    return arranged.take(is_examinee)._replace(key_rows=key_rows)


def _with_roster(
    arranged: Arranged,
    options: LayoutOptions,
    roles: Sequence[Request],
    roster: Roster,
    journal: Journal,
) -> Arranged:
    """Add the roster's columns that have a role, and drop the examinees whom it does not list."""
    table = arranged.table
    for role in roles:
        if not (role.optional or table.has(role.name) or roster.table.has(role.name)):
            problem = f"Neither the data nor the roster has {quoted(role.name)} for {role.option}"
            known_names = filter(None, (*roster.table.names, *table.names))
            raise DataError(not_found(problem, role.name, known_names))
    wanted = dict.fromkeys(
        roster.table.find(role.name, role.option) for role in roles if roster.table.has(role.name)
    )
    table, matched = join_roster(table, _id_column(table, options), *roster, list(wanted))
    if not matched.all():
        journal.dropped["no match in the roster"] = int((~matched).sum())
    joined = arranged._replace(table=table)
    return joined.take(matched)._replace(with_unlisted=joined)
