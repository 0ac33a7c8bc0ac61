"""The errors that users see, and the phrases that their messages share."""

import importlib
from collections.abc import Iterable
from types import ModuleType

from difscreen.advice import Fix, advise

# A longer name or value is cut short, so that a stray paragraph in a cell cannot swamp a message.
_MOST_CHARACTERS = 60
# A sentence lists this many names, about a line of them. A list to choose from may be longer.
_MOST_NAMES = 12
_MOST_CHOICES = 30
# How alike, from 0 to 1, a name must be to be suggested. It is a little more lenient than
# difflib's own 0.6, because one wrong letter is a large part of a short name.
_LEAST_SIMILARITY = 0.5


class DifscreenError(Exception):
    """A problem that the user can mend. The arguments are a sentence, or those of `advise`."""

    exit_code = 1

    def __init__(self, cause: str, *remedy: str | Fix) -> None:
        super().__init__(advise(cause, *remedy) if remedy else cause)


class DataError(DifscreenError, ValueError):
    """The data cannot be read or analysed."""


class UnreadableFileError(DataError):
    """A file cannot be opened, or is damaged. The message names the file."""


class OutputError(DifscreenError):
    """An output cannot be written."""


class UsageError(DifscreenError, ValueError):
    """The options are wrong whatever the data."""

    exit_code = 2


class CannotTest(Exception):
    """A test has no result for these data. The run goes on, and the text becomes a note."""


def quoted(text: str, limit: int = _MOST_CHARACTERS) -> str:
    """The text in single quotes, cut short after `limit` characters."""
    return f"'{_shortened(text, limit)}'"


def unambiguous(name: str) -> str:
    """Return a name for a sentence: in quotes if it holds a comma, and so would read as two."""
    return quoted(name) if "," in name else _shortened(name, _MOST_CHARACTERS)


def listed(names: Iterable[str], limit: int = _MOST_NAMES) -> str:
    """Join names with commas. Of more than `limit`, the middle ones are only counted."""
    return joined(map(unambiguous, names), limit)


def joined(phrases: Iterable[str], limit: int = _MOST_NAMES) -> str:
    """Join phrases, such as "F (1,200)", as `listed` joins names. They stay as they are."""
    shown = list(phrases)
    if len(shown) > limit:
        at_each_end = limit // 2
        n_hidden = len(shown) - 2 * at_each_end
        shown[at_each_end:-at_each_end] = [f"... {n_hidden:,} more ..."]
    return ", ".join(shown)


def counted(number: int, noun: str) -> str:
    """A number with its noun, as in "1 item" and "1,200 items". The plural only adds an s."""
    ending = "" if number == 1 else "s"
    return f"{number:,} {noun}{ending}"


def not_found(problem: str, wanted: str, known: Iterable[str]) -> str:
    """Finish a sentence about an unknown name with the nearest known name, and all the choices.

    `problem` has no full stop: "No column 'sx'" becomes "No column 'sx'; did you mean 'sex'?
    (Choose from: id, sex.)"
    """
    import difflib  # Only a failing run needs it.

    names = list(known)
    name_of_folded = {name.casefold(): name for name in names}
    nearest = difflib.get_close_matches(
        wanted.casefold(), name_of_folded, n=1, cutoff=_LEAST_SIMILARITY
    )
    ending = f"; did you mean {quoted(name_of_folded[nearest[0]])}?" if nearest else "."
    return f"{problem}{ending} (Choose from: {listed(names, _MOST_CHOICES)}.)"


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or tell the user which of difscreen's extras installs it.

    `purpose` says what needs the module, and is the subject of that sentence.
    """
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise DifscreenError(
            f"{purpose} needs the '{extra}' extra, difscreen[{extra}]: "
            f'run pip install ".[{extra}]" in your clone of difscreen.'
        ) from error


def _shortened(text: str, limit: int) -> str:
    return text if len(text) <= limit else text[:limit] + "..."
