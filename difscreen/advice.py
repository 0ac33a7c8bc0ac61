"""Advice as data. A message holds the options that it advises, and is written from them."""

import shlex
from collections.abc import Iterable, Mapping


class Blank(str):
    """A value that only the user knows, such as FILE."""


FILE, COLUMN, NAME, LIST = map(Blank, ("FILE", "COL", "NAME", "LIST"))
Value = str | float | Iterable[str]


class Fix:
    """Options that mend one fault: `Fix(na="9")`. A list repeats an option; True is a switch.

    `without` names the options of the run that have to go.
    """

    def __init__(self, *, without: Iterable[str] = (), **options: Value) -> None:
        self.without = tuple(without)
        self.options: Mapping[str, tuple[str, ...]] = {
            name: _values(value) for name, value in options.items()
        }

    def __str__(self) -> str:
        """Ready to be pasted into a shell."""
        words = []
        for name, values in self.options.items():
            shown = (one if isinstance(one, Blank) else shlex.quote(one) for one in values)
            words += [f"{flag(name)} {one}" for one in shown] or [flag(name)]
        gone = " and ".join(map(flag, self.without))
        return " in place of ".join(filter(None, (" ".join(words), gone)))


class Message(str):
    """A sentence, with the alternative fixes that it offers."""

    fixes: tuple[Fix, ...] = ()

    @property
    def problem(self) -> str:
        """The sentence without its advice."""
        return (
            self[: self.rfind(";", 0, self.find(str(self.fixes[0])))] + "." if self.fixes else self
        )


def say(*parts: str | Fix | Exception) -> Message:
    message = Message("".join(map(str, parts)))
    message.fixes = tuple(
        fix for part in parts for fix in ([part] if isinstance(part, Fix) else fixes_of(part))
    )
    return message


def fixes_of(message: object) -> tuple[Fix, ...]:
    """Those of a message, or of an error that was raised with one."""
    if isinstance(message, Exception) and message.args:
        message = message.args[0]
    return message.fixes if isinstance(message, Message) else ()


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _values(value: Value) -> tuple[str, ...]:
    if isinstance(value, bool):
        return ()
    if isinstance(value, int | float):
        return (f"{value:.10g}",)
    return (value,) if isinstance(value, str) else tuple(value)
