"""The declarations of `difscreen.options` as command-line options."""

from typing import Any

import click

from difscreen.cli.help import PATH, Option
from difscreen.declaration import Declaration, declarations
from difscreen.options import Options


def section(stage: Any) -> list[Option]:
    return [_as_option(name, declared) for name, declared in declarations(stage).items()]


def named(*names: str) -> list[Option]:
    return [_as_option(name, declarations(Options)[name]) for name in names]


def _as_option(name: str, declared: Declaration) -> Option:
    """It has no default of its own, so that an option that is not given stays unset."""
    flag = "--" + name.replace("_", "-")
    if declared.opposite:
        return Option(f"{flag}/{declared.opposite}", default=None, help=declared.description)
    kind: Any = None
    if declared.choices:
        kind = click.Choice(declared.choices, case_sensitive=False)
    elif declared.number or declared.least is not None:
        kind = float if declared.number else int
    elif declared.metavar in ("FILE", "PATH"):
        kind = PATH
    return Option(
        *filter(None, (declared.short, flag)),
        type=kind,
        multiple=declared.repeats and name != "long",  # a later --long replaces an earlier one
        metavar=declared.metavar,
        help=declared.description,
        brief=declared.brief,
    )
