"""The declarations of `difscreen.options` as command-line options."""

from typing import Any

import click

from difscreen.cli.help import PATH, Option
from difscreen.declaration import Declaration, declarations
from difscreen.options import Options
from difscreen.shell import flag


def section(stage: type) -> list[Option]:
    """All the options that one class declares, such as `MatchOptions`."""
    return [_as_option(name, declared) for name, declared in declarations(stage).items()]


def named(*names: str) -> list[Option]:
    """Some options of `screen`, by their Python names, for another command that takes them."""
    return [_as_option(name, declarations(Options)[name]) for name in names]


def _as_option(name: str, declared: Declaration) -> Option:
    """The option gets no default here: one that is not given is None, and `Options` fills it in."""
    if declared.opposite:
        return Option(f"{flag(name)}/{declared.opposite}", default=None, help=declared.description)
    spellings = [declared.short, flag(name)] if declared.short else [flag(name)]
    return Option(
        *spellings,
        type=_value_type(declared),
        # --long holds three names, but a later one replaces an earlier one.
        multiple=declared.repeats and name != "long",
        metavar=declared.metavar,
        help=declared.description,
        brief=declared.brief,
    )


def _value_type(declared: Declaration) -> Any:
    """The type to which click converts the value."""
    if declared.choices:
        return click.Choice(declared.choices, case_sensitive=False)
    if declared.number:
        return click.FLOAT
    if declared.least is not None:
        return click.INT
    if declared.metavar in ("FILE", "PATH"):
        return PATH
    return click.STRING
