"""The columns to which options give a role, such as the group. They are no items."""

from difscreen.data.column import Column
from difscreen.data.column_lists import crossed_names
from difscreen.data.layouts.arranging import id_names
from difscreen.data.limits import MOST_FORMS, MOST_GROUPS
from difscreen.data.names import fold
from difscreen.data.table import Request, Table
from difscreen.options import SITTING, Options


def role_requests(options: Options) -> list[Request]:
    """The columns to which options give a role, such as the group, for the readers to look for."""
    # A recode may turn any number of values into a few, so readers must not refuse them early.
    most_groups = None if options.recode else MOST_GROUPS
    most_forms = None if options.recode else MOST_FORMS
    groups = []
    for name in options.group:
        # A+B is either the name of one column or two columns that are crossed.
        parts = crossed_names(name)
        is_optional = bool(parts) or (options.pool and fold(name) == SITTING)
        for candidate in (name, *parts):
            groups.append(Request(candidate, "--group", most_groups, optional=is_optional))
    others = (
        *(Request(name, "--continuous", varied=True) for name in options.continuous),
        Request(options.form or "", "--form", most_forms),
        *(Request(name, "--control", most_forms) for name in options.control),
        Request(options.by or "", "--by", most_forms),
        Request(options.counts or "", "--counts"),
        Request(options.cluster or "", "--cluster"),
        Request(options.weights or "", "--weights", varied=True),
        Request(options.match_column or "", "--match-column", varied=True),
    )
    return groups + [request for request in others if request.name]


def role_columns(table: Table, options: Options) -> dict[Column, str]:
    """Return the option that gives each such column its role."""
    roles = {column: "--group" for name in options.group for column in group_columns(table, name)}
    named = [(request.name, request.option) for request in role_requests(options)]
    if options.id:
        named.append((id_names(options).in_responses, "--id"))
    for name, option in named:
        if option != "--group" and table.has(name):
            roles.setdefault(table.find(name, ""), option)
    return roles


def group_columns(table: Table, name: str) -> list[Column]:
    """The column of that name, or else the columns A and B of `A+B`."""
    if table.has(name) or not crossed_names(name):
        return [table.find(name, "--group")]
    return [table.find(part, "--group") for part in crossed_names(name)]
