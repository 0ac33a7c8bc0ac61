"""What every step of `arranging` is told."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from difscreen.data.cell_values import MissingCodes
from difscreen.data.column import Column
from difscreen.data.source import Journal
from difscreen.data.table import Request, Table
from difscreen.options import LayoutOptions


class Instructions(NamedTuple):
    """The user's word on the layout, and the journal in which the steps say what they did."""

    options: LayoutOptions
    roles: Sequence[Request]  # the columns that options name, such as the group
    journal: Journal
    missing: MissingCodes
    item_lists: Collection[str] = ()  # the values of --items and of the other lists of items
    key_lengths: Collection[int] = ()  # the numbers of items on the key's forms
    roster: Table | None = None

    def columns_for(self, option: str, table: Table) -> list[Column]:
        """The columns of an option that the table has. Others may be in the roster."""
        names = [role.name for role in self.roles if role.option == option]
        return [table.find(name, option) for name in names if table.has(name)]


def id_names(options: LayoutOptions) -> tuple[str, str]:
    """What the IDs are called in the responses and in the roster, by --id NAME=NAME_IN_ROSTER.

    Without --id there must be --long, and the IDs are the first column that it names.
    """
    written = options.id or options.long[0].partition("+")[0]
    in_responses, _, in_roster = written.partition("=")
    return in_responses, in_roster or in_responses
