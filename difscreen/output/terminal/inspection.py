"""The page of `difscreen inspect`: a line for each column, and then the command to try next."""

from collections.abc import Sequence

from rich.cells import cell_len, set_cell_size

from difscreen.advice import Blank, Fix, Message
from difscreen.data.detection.sheet import ColumnGuess, Proposals
from difscreen.data.source import Source
from difscreen.errors import counted, listed
from difscreen.output.terminal.page import ELLIPSIS, GAP, Page, PrintedColumn, shorten
from difscreen.output.wording.names import printable
from difscreen.shell import option_words, quote

# The most that these take of a page of 80 cells. Names get the rest, and the values what is left.
_WIDEST_REASON, _WIDEST_SCALE = 36, 12
_NARROWEST_NAME = 20
_NARROWEST_VALUES = 12  # with less room, they are left to the sheet
_CONTINUED, _INDENT = " \\", "    "


def show_inspection(
    page: Page, proposals: Proposals, source: Source, next_step: str, command: Sequence[str]
) -> None:
    """`next_step` is a sentence that leads to the `command`, which is given as its words."""
    guesses = proposals.columns
    n_items = sum(guess.use for guess in guesses)
    page.paragraph(
        f"{source.name}: {counted(proposals.examinees, 'row')}, "
        f"{counted(len(guesses), 'column')}, {counted(n_items, 'item')}",
        "bold",
    )
    layouts = {file.read_as.layout for file in source.inputs}
    page.labelled("Read as", [f"{layout} export" for layout in sorted(filter(None, layouts))])
    page.line()
    page.table(_columns(guesses, page.width))
    page.line()

    page.labelled("Recode", _recodes(guesses))
    page.labelled("Groups", [listed(proposals.groups) or "no column has a few common labels"])
    page.labelled("Note", source.notices)
    for problem in (*source.warnings, *proposals.problems):
        _show_problem(page, problem)
    page.labelled("Next", [next_step])
    _show_command(page, command)


def _columns(guesses: Sequence[ColumnGuess], width: int) -> list[PrintedColumn]:
    """The table's columns, cut so that they fit the width together."""
    uses = PrintedColumn("Item", [(_use(guess), "" if guess.use else "dim") for guess in guesses])
    middle = [uses]
    if any(guess.scale for guess in guesses):
        middle.append(_cut("Scale", [guess.scale for guess in guesses], _WIDEST_SCALE))
    room = width - sum(column.width + GAP for column in middle) - GAP
    reason_width = min(_WIDEST_REASON, max(room - _NARROWEST_NAME, room // 2))
    reasons = _cut("Why", [guess.why for guess in guesses], reason_width)
    names = _cut("Column", [guess.item for guess in guesses], room - reasons.width)
    columns = [names, *middle, reasons]
    room -= names.width + reasons.width + GAP
    if room >= _NARROWEST_VALUES:
        columns.append(
            PrintedColumn("Values", [(_beginning(guess.values, room), "") for guess in guesses])
        )
    return columns


def _cut(heading: str, texts: Sequence[str], width: int) -> PrintedColumn:
    return PrintedColumn(heading, [(shorten(text, max(width, len(heading))), "") for text in texts])


def _beginning(text: str, width: int) -> str:
    text = printable(text)
    return text if cell_len(text) <= width else set_cell_size(text, width - 1).rstrip() + ELLIPSIS


def _use(guess: ColumnGuess) -> str:
    if guess.reverse:
        return "reversed"
    return "yes" if guess.use else "no"


def _recodes(guesses: Sequence[ColumnGuess]) -> list[str]:
    """Each set of rules once, after the first of its items."""
    items_of: dict[str, list[str]] = {}
    for guess in guesses:
        if guess.use and guess.recode:
            items_of.setdefault(guess.recode, []).append(guess.item)
    return [
        f"{counted(len(items), 'item')} from {items[0]}: {rules}"
        for rules, items in items_of.items()
    ]


def _show_problem(page: Page, problem: str) -> None:
    """Add a warning or an error. The options that it advises stand alone on their lines."""
    if not isinstance(problem, Message) or not problem.fixes:
        page.labelled("Problem", [problem])
        return
    label, text = "Problem", problem.cause + problem.separator
    for part in problem.remedy:
        if isinstance(part, Fix):
            page.labelled(label, [text.strip(" ,")])
            _show_command(page, option_words(part.options))
            label, text = "", ""
        else:
            text += part
    if text:
        page.labelled(label, [text.strip(" ,") + "."])


def _show_command(page: Page, words: Sequence[str]) -> None:
    """Add words for a POSIX shell, continued by backslashes where they would pass the width."""
    room = page.width - len(_CONTINUED)
    lines = [" "]
    for word, following in zip(words, [*words[1:], ""], strict=True):
        quoted = _quoted(word)
        # An option goes to the next line with its value, if the two fit there.
        together = f"{quoted} {_quoted(following)}" if word.startswith("-") else quoted
        needed = together if cell_len(_INDENT + together) <= room else quoted
        if cell_len(f"{lines[-1]} {needed}") <= room:
            lines[-1] += f" {quoted}"
            continue
        lines[-1] += _CONTINUED
        if cell_len(_INDENT + quoted) <= room:
            lines.append(_INDENT + quoted)
        else:
            # A shell joins quoted pieces into one word, if no space stands between them.
            *pieces, last = _quoted_pieces(word, room)
            lines += [*(piece + "\\" for piece in pieces), last]
    for line in lines:
        page.line((line, "bold"))


def _quoted_pieces(word: str, room: int) -> list[str]:
    pieces = [""]
    for character in word:
        if cell_len(_quoted(pieces[-1] + character)) > room:
            pieces.append("")
        pieces[-1] += character
    return [_quoted(piece) for piece in pieces]


def _quoted(word: str) -> str:
    """One word for a shell. A blank for the user to fill in stays bare."""
    return word if isinstance(word, Blank) else quote(word)
