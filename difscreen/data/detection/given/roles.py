"""The columns to which options give a role, such as the group. They are no items."""

from difscreen.data.column import Column
from difscreen.data.column_lists import crossed_names
from difscreen.data.layouts.id_scope import crossed_columns
from difscreen.data.layouts.instructions import id_names
from difscreen.data.layouts.raters import RATER
from difscreen.data.names import fold
from difscreen.data.table import Request, Table
from difscreen.options import SITTING, Options


def requests_for(name: str, option: str, optional: bool = False) -> list[Request]:
    """The requests for `name`, which may be A+B: the name of one column, or two columns."""
    parts = crossed_names(name)
    return [Request(each, option, optional or bool(parts)) for each in (name, *parts)]


def role_requests(options: Options) -> list[Request]:
    """The columns to which options give a role, such as the group."""
    crossable = [(name, "--group") for name in options.group]
    crossable += [(options.cluster_column, "--cluster")] if options.cluster_column else []
    others = (
        *((name, "--continuous") for name in options.continuous),
        (options.form, "--form"),
        *((name, "--control") for name in options.control),
        (options.by, "--by"),
        (options.counts, "--counts"),
        (options.weights, "--weights"),
        (options.match_column, "--match-column"),
    )
    requests = []
    for name, option in crossable:
        requests += requests_for(name, option, options.pool and fold(name) == SITTING)
    return requests + [Request(name, option) for name, option in others if name]


def role_columns(table: Table, options: Options) -> dict[Column, str]:
    """Return the option that gives each such column its role."""
    roles = {each: "--group" for name in options.group for each in crossed_columns(table, name)}
    roles |= {column: "--rater" for column in table.columns if column.aside == RATER}
    named = [(request.name, request.option) for request in role_requests(options)]
    if table.form:
        named.append((table.form, "--form"))
    if options.id:
        named.append((id_names(options)[0], "--id"))
    for name, option in named:
        if option != "--group" and table.has(name):
            roles.setdefault(table.find(name, ""), option)
    return roles
