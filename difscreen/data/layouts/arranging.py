"""The steps from the tables that were read to one with a row per examinee, in order."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Integers, Mask
from difscreen.data.column_lists import crossed_names
from difscreen.data.layouts.exports import from_export
from difscreen.data.layouts.identities import join_roster, one_attempt_each
from difscreen.data.layouts.key_rows import find_key_rows
from difscreen.data.layouts.long import refuse_an_unannounced_long_file, widen
from difscreen.data.layouts.sittings import stack
from difscreen.data.layouts.strings import split_strings
from difscreen.data.responses import Source
from difscreen.data.table import Column, Request, Table, check_names
from difscreen.errors import DataError, counted, not_found, quoted
from difscreen.options import LayoutOptions


class Roster(NamedTuple):
    table: Table
    ids: Column


class KeyRow(NamedTuple):
    cells: dict[str, str]  # by column
    sitting: int | None
    place: str


class Arranged(NamedTuple):
    table: Table
    sittings: list[str]  # their names, if several were pooled
    sitting: Integers | None  # each row's
    key_rows: list[KeyRow]

    def take(self, rows: Mask) -> "Arranged":
        return self if rows.all() else self.at(np.flatnonzero(rows))

    def at(self, rows: Integers) -> "Arranged":
        sitting = None if self.sitting is None else self.sitting[rows]
        return self._replace(table=self.table.at(rows), sitting=sitting)


def id_names(options: LayoutOptions) -> tuple[str, str]:
    """The column of IDs in the responses, and in the roster."""
    own, _, in_roster = (options.id or options.long[0].partition("+")[0]).partition("=")
    return own, in_roster or own


def one_row_each(
    table: Table,
    options: LayoutOptions,
    roles: Sequence[Request],
    lists: Collection[str],
    key_lengths: Collection[int],
    changes: list[str],
) -> Table:
    """One file's examinees. `lists` are the options' lists of items."""
    if not (options.long or options.responses):
        table = from_export(table, lists)
        if not (table.items or any(lists)):
            refuse_an_unannounced_long_file(table, options)
    check_names(table.names)
    if options.long:
        names = [*(one.name for one in roles), id_names(options)[0]]
        names += crossed_names(options.long[0]) * (not table.has(options.long[0]))
        carried = {table.find(name, "--long"): None for name in names if table.has(name)}
        table = widen(table, options, list(carried), changes)
    elif options.responses:
        table = split_strings(table, options.responses, key_lengths)
    for role in roles:
        if not (role.optional or options.roster):
            table.find(role.name, role.option)
    return table


def arrange(
    tables: Mapping[str, Table],
    options: LayoutOptions,
    roles: Sequence[Request],
    roster: Roster | None,
    source: Source,
) -> Arranged:
    table, sitting = (
        stack(tables, [one.name for one in roles])
        if options.pool
        else (next(iter(tables.values())), None)
    )
    source.warnings.extend(table.warnings)
    source.notices.extend(table.notices)
    arranged = _without_key_rows(
        Arranged(table, list(tables) * options.pool, sitting, []), options, roles
    )
    if options.attempt and not options.long:
        ids = arranged.table.find(id_names(options)[0], "--id")
        kept, basis = one_attempt_each(arranged.table, ids, options.attempt, arranged.sitting)
        source.changes.append(
            f"kept the {options.attempt} attempt of each {ids.name} (by {basis}), dropping "
            f"{counted(int((~kept).sum()), 'other attempt')}"
        )
        arranged = arranged.take(kept)
    return _with_roster(arranged, options, roles, roster, source) if roster else arranged


def _without_key_rows(
    arranged: Arranged, options: LayoutOptions, roles: Sequence[Request]
) -> Arranged:
    table = arranged.table
    names = [one.name for one in roles if one.option == "--group" and table.has(one.name)]
    ids = table.find(id_names(options)[0], "--id") if options.id else None
    found = (
        {}
        if options.long
        else find_key_rows(table, [table.find(name, "--group") for name in names], ids)
    )
    if not found:
        return arranged
    rows = sorted(found)
    cells = {one.name: one.at(rows) for one in table.columns if one.name and not one.skipped}
    key_rows = [
        KeyRow(
            {name: own[at] for name, own in cells.items() if own[at] and name != found[row].name},
            None if arranged.sitting is None else int(arranged.sitting[row]),
            found[row].place(row),
        )
        for at, row in enumerate(rows)
    ]
    return arranged.take(~np.isin(np.arange(table.rows), rows))._replace(key_rows=key_rows)


def _with_roster(
    arranged: Arranged,
    options: LayoutOptions,
    roles: Sequence[Request],
    roster: Roster,
    source: Source,
) -> Arranged:
    table = arranged.table
    for role in roles:
        if not (role.optional or table.has(role.name) or roster.table.has(role.name)):
            problem = f"Neither the data nor the roster has {quoted(role.name)} for {role.option}"
            raise DataError(
                not_found(problem, role.name, filter(None, (*roster.table.names, *table.names)))
            )
    wanted = {
        roster.table.find(one.name, one.option): None for one in roles if roster.table.has(one.name)
    }
    ids = table.find(id_names(options)[0], "--id")
    table, matched = join_roster(table, ids, roster.ids, list(wanted))
    if not matched.all():
        source.dropped["no match in the roster"] = int((~matched).sum())
    return arranged._replace(table=table).take(matched)
