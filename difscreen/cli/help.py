"""Commands whose --help lists options in sections and ends with examples."""

from collections.abc import Callable, Sequence
from typing import Any

import click

# Files are checked where they are used, so that the API and the commands give the same errors.
PATH = click.Path(allow_dash=True, readable=False)


class Option(click.Option):
    def __init__(self, *declarations: str, brief: str = "", **settings: Any) -> None:
        super().__init__(declarations, **settings)
        self.brief = brief  # its line in the short help, if it has one


class SectionedCommand(click.Command):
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

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, options in self.sections.items():
            with formatter.section(title):
                records = filter(None, (option.get_help_record(ctx) for option in options))
                formatter.write_dl(list(records), col_max=24)
        with formatter.section("Examples"):
            for purpose, command in self.examples:
                formatter.write(f"  # {purpose}\n  {command}\n")

    def format_briefly(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        common = [one for one in self.params if isinstance(one, Option) and one.brief]
        with formatter.section("Common options"):
            formatter.write_dl(
                [(f"{', '.join(one.opts)} {one.metavar}", one.brief) for one in common]
            )
        with formatter.section("Examples"):
            for _, command in self.examples[:3]:
                formatter.write(f"  {command}\n")


def choice(name: str, choices: Sequence[str], text: str, metavar: str, **settings: Any) -> Option:
    """An option of a few values, which its help text lists."""
    kind = click.Choice(choices, case_sensitive=False)
    return Option(name, type=kind, metavar=metavar, help=text, **settings)
