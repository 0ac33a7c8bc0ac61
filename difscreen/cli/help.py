"""Commands whose --help lists options in sections and ends with examples."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import click

from difscreen.cli.console import tell

# Files are checked where they are used, so that the API and the commands give the same errors.
PATH = click.Path(allow_dash=True, readable=False)
# The short help is to fit one screen.
_EXAMPLES_IN_SHORT_HELP = 3
# A longer option has its text on the next line, which leaves the texts most of 80 columns.
_WIDEST_OPTION = 24
# The metavars of options that name data. A setting such as --alpha is often overridden on purpose.
_NAMES_OF_DATA = {"COL": "column", "FILE": "file"}


class Option(click.Option):
    """An option that is listed in the short help, `difscreen --help`, if it has a `brief` text."""

    def __init__(self, *spellings: str, brief: str = "", **settings: Any) -> None:
        super().__init__(spellings, **settings)
        self.brief = brief


class SectionedCommand(click.Command):
    """A command whose options are given, and listed, under the titles of `sections`.

    `callback` gets every argument and option as a keyword, and returns the exit code. Each of the
    `examples` is a purpose and a command line. The help starts with `summary` and `details`.
    """

    def __init__(
        self,
        name: str,
        callback: Callable[..., int],
        summary: str,
        sections: dict[str, Sequence[click.Option]],
        examples: Sequence[tuple[str, str]],
        arguments: Sequence[click.Argument] = (),
        details: str = "",
        epilog: str = "",
    ) -> None:
        options = [option for section in sections.values() for option in section]
        super().__init__(
            name,
            callback=callback,
            params=[*arguments, *options],
            help=f"{summary}\n\n{details}",
            short_help=summary,
            epilog=epilog,
        )
        self.sections, self.examples = sections, examples

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Warn of a column or an input that a later one replaces, which click does in silence."""
        if not ctx.resilient_parsing:  # Parsing is resilient during shell completion.
            *_, as_typed = self.make_parser(ctx).parse_args(list(args))
            for option, times in Counter(as_typed).items():
                if times > 1 and not option.multiple and option.metavar in _NAMES_OF_DATA:
                    tell("Warning", _only_the_last(option, times))
        return super().parse_args(ctx, args)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, options in self.sections.items():
            with formatter.section(title):
                records = [option.get_help_record(ctx) for option in options]
                formatter.write_dl([record for record in records if record], col_max=_WIDEST_OPTION)
        with formatter.section("Examples"):
            for purpose, command in self.examples:
                formatter.write(f"  # {purpose}\n  {command}\n")

    def format_briefly(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Write this command's part of the short help."""
        common = [option for option in self.params if isinstance(option, Option) and option.brief]
        with formatter.section("Common options"):
            formatter.write_dl(
                [(f"{', '.join(option.opts)} {option.metavar}", option.brief) for option in common]
            )
        with formatter.section("Examples"):
            for _, command in self.examples[:_EXAMPLES_IN_SHORT_HELP]:
                formatter.write(f"  {command}\n")


def _only_the_last(option: click.Parameter, times: int) -> str:
    text = (
        f"{option.opts[-1]} takes one {_NAMES_OF_DATA[str(option.metavar)]}, and was given {times} "
        "times, so only the last is used"
    )
    return f"{text}; A+B names two." if "A+B" in getattr(option, "help", "") else f"{text}."


def choice(name: str, choices: Sequence[str], text: str, metavar: str, **settings: Any) -> Option:
    """An option of a few values, which its help text lists."""
    value_type = click.Choice(choices, case_sensitive=False)
    return Option(name, type=value_type, metavar=metavar, help=text, **settings)
