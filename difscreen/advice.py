"""Advice as data: a message keeps its cause apart from the options that it advises.

The sentence is written from those parts, and never read back. Code that must change or test a
piece of advice works on `cause` and `fixes`.

A message has two forms. As a string it is one line, with the options inside the sentence. In
`passages` the options stand below it, and "this" or "the first of these" takes their place. So a
remedy must read well both ways, as "add ", Fix(...), " if it is a missing code" does.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from difscreen.shell import flag as flag
from difscreen.shell import quote, written

# Options of more characters than this, two and a half lines, cannot be checked by eye.
_LONGEST_OPTIONS = 200
# The options that the sheet of `difscreen inspect` can replace, and its column for each.
_SHEET_COLUMNS = {
    "items": "use",
    "exclude": "use",
    "scale": "scale",
    "reverse": "reverse",
    "recode": "recode",
}
# How a sentence points to each of several lines below it. A remedy offers no more than these.
_ORDINALS = ("the first of these", "the second", "the third", "the fourth", "the fifth")
PASTE_INDENT = "  "  # sets a line to paste off from the sentence above it


class Blank(str):
    """A value that only the user knows, in whole or in part, such as FILE or Q1:x=SCORE."""


FILE, COLUMN, NAME, LIST = map(Blank, ("FILE", "COL", "NAME", "LIST"))
IN_SHEET = Blank("SHEET")  # the value of an option that is left to the sheet, however short it is
Value = str | float | Iterable[str | float]


def in_full(value: float) -> str:
    """Write a number so that it is read back as exactly the same, and a whole one without ".0"."""
    return repr(float(value) + 0.0).removesuffix(".0")


class Fix:
    """Options that mend one fault: `Fix(na="9")`. A list repeats an option; True is a switch.

    Values are given without shell quotes. `without` names the options of the run that have to go.
    `for_items` is false for a --recode of other columns, which no sheet of items can replace.
    """

    def __init__(
        self, *, without: Iterable[str] = (), for_items: bool = True, **options: Value
    ) -> None:
        self.without = tuple(without)
        self.for_items = for_items
        self.options: Mapping[str, tuple[str, ...]] = {
            name: _as_texts(value) for name, value in options.items()
        }

    def __str__(self) -> str:
        """The options in full, however long, and those that they replace."""
        return self.called(written(self.options))

    def called(self, words: str) -> str:
        """The fix as part of a sentence, in which `words` stand for its options."""
        to_remove = " and ".join(map(flag, self.without))
        if not self.options:
            return to_remove
        return f"{words} in place of {to_remove}" if to_remove else words

    @property
    def left_to_sheet(self) -> list[str]:
        """The names of the options that are too long to paste, and that a sheet can replace."""
        in_sheet = {name: values for name, values in self.options.items() if name in _SHEET_COLUMNS}
        is_long = self.for_items and len(written(in_sheet)) > _LONGEST_OPTIONS
        return [name for name, values in in_sheet.items() if is_long or values[0] is IN_SHEET]

    def to_paste(self, sheet_path: str, encoding: str = "utf-8") -> str:
        """The options for a shell, with --item-info in place of those left to the sheet.

        Any others are written in full even if they are long, since a part of them would mislead.
        """
        replaced = self.left_to_sheet
        options = {name: values for name, values in self.options.items() if name not in replaced}
        if replaced:
            options["item_info"] = (sheet_path,)
        return written(options, encoding)


class ItemSheet(NamedTuple):
    """The sheet that is advised in place of long options, and how `difscreen inspect` makes it."""

    source: str = FILE  # the file of responses
    path: str = "items.csv"
    reading: Mapping[str, tuple[str, ...]] = {}  # the options without which the source is misread

    def command(self, encoding: str = "utf-8") -> str:
        """The command line that writes the sheet."""
        words = ["difscreen inspect", quote(self.source, encoding)]
        if self.reading:
            words.append(written(self.reading, encoding))
        return " ".join([*words, "-o", quote(self.path, encoding)])


ANY_SHEET = ItemSheet()  # for a message whose file is not known


class Passage(NamedTuple):
    """A sentence, which may be wrapped, and the lines to paste below it, which may not."""

    sentence: str
    to_paste: tuple[str, ...] = ()


# What to do about a fault: words and fixes, in the order in which they are read.
Remedy = tuple[str | Fix, ...]


class Message(str):
    """A sentence made by `advise`. It is a string, so that users can print and compare it."""

    cause: str
    remedy: Remedy
    separator: str
    withholds_verdicts = False  # true of a warning that `unsure` has made

    @property
    def fixes(self) -> tuple[Fix, ...]:
        """The alternatives that the remedy offers."""
        return tuple(part for part in self.remedy if isinstance(part, Fix))


def advise(cause: str, *remedy: str | Fix, separator: str = "; ") -> Message:
    """Write "cause; remedy." Neither part ends in a full stop of its own.

    >>> advise("9 looks like a missing code", "add ", Fix(na=9))
    '9 looks like a missing code; add --na 9.'
    """
    text = cause + separator if remedy else cause
    for part in remedy:
        text += part.called(part.to_paste(ANY_SHEET.path)) if isinstance(part, Fix) else part
    if columns := _columns_to_edit(remedy):
        text += f". To make {ANY_SHEET.path}, run {ANY_SHEET.command()} and edit its {columns}"
    message = Message(text + ".")
    message.cause, message.remedy, message.separator = cause, remedy, separator
    return message


def unsure(cause: str, *remedy: str | Fix) -> Message:
    """Write a warning that the result may be wrong. Whatever it concerns then gets no verdict."""
    message = advise(f"{cause}, so no flag is firm and no item is cleared", *remedy)
    message.withholds_verdicts = True
    return message


def is_unsure(warnings: Iterable[str]) -> bool:
    """Whether any of these warnings withholds the verdicts."""
    return any(isinstance(each, Message) and each.withholds_verdicts for each in warnings)


def passages(
    message: str | Exception, sheet: ItemSheet = ANY_SHEET, encoding: str = "utf-8"
) -> list[Passage]:
    """Set a message's options apart from its sentence, for a reader whose screen has `encoding`.

    If the options name the `sheet`, a second passage says how to make it.

    >>> passages(advise("9 looks like a missing code", "add ", Fix(na=9)))
    [Passage(sentence='9 looks like a missing code; add this:', to_paste=('--na 9',))]
    """
    advice = _as_message(message)
    line_of = {fix: fix.to_paste(sheet.path, encoding) for fix in fixes_of(advice) if fix.options}
    if not advice or not line_of:
        return [Passage(str(message))]
    # Two fixes that are both left to the sheet share a line.
    lines = tuple(dict.fromkeys(line_of.values()))
    pointer_to = dict(zip(lines, _ORDINALS if len(lines) > 1 else ["this"], strict=False))

    remedy = ""
    for part in advice.remedy:
        if isinstance(part, Fix):
            remedy += part.called(pointer_to[line_of[part]] if part.options else "")
        else:
            remedy += part
    offered = Passage(f"{advice.cause}{advice.separator}{remedy}:", lines)
    if columns := _columns_to_edit(advice.remedy):
        how = f"To make {sheet.path}, run this, and then edit its {columns} in a spreadsheet:"
        return [offered, Passage(how, (sheet.command(encoding),))]
    return [offered]


def prefixed(prefix: str, message: str | Exception) -> str:
    """Put the name of a file or an option before a message, and keep its advice."""
    if advice := _as_message(message):
        longer = advise(prefix + advice.cause, *advice.remedy, separator=advice.separator)
        longer.withholds_verdicts = advice.withholds_verdicts
        return longer
    return f"{prefix}{message}"


def fixes_of(message: object) -> tuple[Fix, ...]:
    """The fixes of a message, or of an error that was raised with one."""
    advice = _as_message(message)
    return advice.fixes if advice else ()


def _columns_to_edit(remedy: Remedy) -> str:
    """The sheet's columns that replace long options, as in "'use' column"; or else ""."""
    names = [name for part in remedy if isinstance(part, Fix) for name in part.left_to_sheet]
    columns = dict.fromkeys(f"'{_SHEET_COLUMNS[name]}'" for name in names)
    return " or ".join(columns) + " column" if columns else ""


def _as_message(message: object) -> Message | None:
    if isinstance(message, Exception) and message.args:
        message = message.args[0]
    return message if isinstance(message, Message) else None


def _as_texts(value: Value) -> tuple[str, ...]:
    if isinstance(value, bool):
        return ()
    if isinstance(value, int | float):
        return (in_full(value),)
    if isinstance(value, str):
        return (value,)
    return tuple(each if isinstance(each, str) else in_full(each) for each in value)
