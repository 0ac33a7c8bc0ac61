"""--config: a TOML file of options, over which the command line wins."""

import codecs
from typing import Any

import click

from difscreen.errors import DataError, UsageError, not_found

FORMAT_VERSION = 1


def apply_config(ctx: click.Context, _: click.Parameter, path: str | None) -> str | None:
    """Click's callback for --config: make the file's settings the defaults of the other options."""
    if path is None or ctx.resilient_parsing:  # Parsing is resilient during shell completion.
        return path
    parameters = {
        parameter.name: parameter
        for parameter in ctx.command.params
        if parameter.name and parameter.name != "config"
    }
    settings = _read_toml(path)
    version = settings.pop("format_version", settings.pop("format-version", FORMAT_VERSION))
    if version != FORMAT_VERSION:
        raise UsageError(
            f"'{path}' has format_version {version}; this difscreen reads {FORMAT_VERSION}."
        )
    defaults: dict[str, Any] = {}
    for key, value in settings.items():
        name = key.replace("-", "_")
        if name not in parameters:
            known = (known_name.replace("_", "-") for known_name in parameters)
            raise UsageError(not_found(f"'{path}' has the unknown key '{key}'", key, known))
        if name in defaults:
            raise UsageError(f"'{path}' sets '{key}' twice.")
        try:
            defaults[name] = _as_if_typed(value, parameters[name], ctx)
        except click.BadParameter as error:
            raise UsageError(f"'{key}' in '{path}' is wrong: {error.message}") from error
    ctx.default_map = defaults
    return path


def _read_toml(path: str) -> dict[str, Any]:
    import tomllib

    try:
        with open(path, "rb") as file:
            data = file.read()
    except OSError as error:
        raise DataError(f"Cannot read the config file '{path}': {error.strerror}.") from error
    try:
        # Windows editors mark what they save as UTF-8 or UTF-16.
        utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        settings = tomllib.loads(data.decode("utf-16" if utf16 else "utf-8-sig"))
        repr(settings)  # Dotted keys nest without limit, and a message may have to show any value.
        return settings
    except RecursionError:
        raise UsageError(f"The config file '{path}' is nested too deeply.") from None
    except ValueError as error:  # also a wrong encoding, and a number of thousands of digits
        raise UsageError(f"The config file '{path}' is not valid TOML: {error}.") from error


def _as_if_typed(value: Any, parameter: click.Parameter, ctx: click.Context) -> Any:
    """The value as the command line would have given it, so that both are checked alike."""
    if isinstance(parameter, click.Option) and parameter.is_flag:
        if not isinstance(value, bool):
            raise click.BadParameter("it must be true or false.")
        return value
    values = value if isinstance(value, list) else [value]
    if any(isinstance(element, bool | dict | list) for element in values):
        raise click.BadParameter("it must be text or a number.")
    converted = [parameter.type.convert(str(element), parameter, ctx) for element in values]
    takes_many = parameter.multiple or parameter.nargs == -1
    if takes_many:
        return converted
    if parameter.name in ("long", "purify_on"):  # Their parts may be written as a list.
        return ",".join(converted)
    if len(converted) != 1:
        raise click.BadParameter("it takes one value.")
    return converted[0]
