"""How an option is declared. `options` holds the declarations."""

from dataclasses import dataclass, field, fields
from typing import Any


@dataclass(frozen=True)
class Declaration:
    default: Any  # an empty tuple makes the option repeatable
    metavar: str  # FILE is an input and PATH an output
    text: str
    choices: tuple[str, ...] = ()
    least: int | None = None  # makes it a whole number
    number: bool = False
    commas: bool = False  # a value may hold several, with commas between
    opposite: str = ""  # makes it a switch, which this option undoes
    short: str = ""
    brief: str = ""  # its line in the short help, which lists only the options that have one

    @property
    def repeats(self) -> bool:
        return isinstance(self.default, tuple)

    @property
    def description(self) -> str:
        """The text, with the choices and the default."""
        if self.choices:
            *first, last = (one + " (default)" * (one == self.default) for one in self.choices)
            return f"{self.text}: {', '.join(first)} or {last}."
        return f"{self.text} Default: {self.default}." if self.default else self.text


def option(default: Any, metavar: str, text: str, **details: Any) -> Any:
    declared = Declaration(default, metavar, text, **details)
    return field(default=default, metadata={"declared": declared})


def declarations(stage: Any) -> dict[str, Declaration]:
    return {one.name: one.metadata["declared"] for one in fields(stage)}
