"""The columns to which options give a role, such as the group. They are no items."""

from dataclasses import replace

from difscreen.data.column import Column
from difscreen.data.column_lists import crossed_names
from difscreen.data.layouts.arranging import id_names
from difscreen.data.layouts.id_scope import crossed_columns
from difscreen.data.limits import MOST_FORMS, MOST_GROUPS
from difscreen.data.names import fold
from difscreen.data.table import Request, Table
from difscreen.options import SITTING, Options


def role_requests(options: Options) -> list[Request]:
    """The columns to which options give a role, such as the group, for the readers to look for."""
    # A recode may turn any number of values into a few, so readers must not refuse them early.
    most_groups = None if options.recode else MOST_GROUPS
    most_forms = None if options.recode else MOST_FORMS
    crossable = [Request(name, "--group", most_groups) for name in options.group]
    crossable += [Request(options.cluster_column, "--cluster")] if options.cluster_column else []
    requests = []
    for request in crossable:
        # A+B is either the name of one column or two columns that are crossed.
        parts = crossed_names(request.name)
        is_optional = bool(parts) or (options.pool and fold(request.name) == SITTING)
        for candidate in (request.name, *parts):
            requests.append(replace(request, name=candidate, optional=is_optional))
    others = (
        *(Request(name, "--continuous", varied=True) for name in options.continuous),
        Request(options.form or "", "--form", most_forms),
        *(Request(name, "--control", most_forms) for name in options.control),
        Request(options.by or "", "--by", most_forms),
        Request(options.counts or "", "--counts"),
        Request(options.weights or "", "--weights", varied=True),
        Request(options.match_column or "", "--match-column", varied=True),
    )
    return requests + [request for request in others if request.name]


def role_columns(table: Table, options: Options) -> dict[Column, str]:
    """Return the option that gives each such column its role."""
    roles = {each: "--group" for name in options.group for each in crossed_columns(table, name)}
    named = [(request.name, request.option) for request in role_requests(options)]
    if options.id:
        named.append((id_names(options).in_responses, "--id"))
    for name, option in named:
        if option != "--group" and table.has(name):
            roles.setdefault(table.find(name, ""), option)
    return roles
