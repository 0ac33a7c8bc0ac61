"""Options and their values, written so that a shell passes them on unchanged."""

import os
import shlex
from collections.abc import Mapping, Sequence

# What bash still acts on between double quotes. The "!" recalls a command from its history.
_ACTIVE_IN_DOUBLE_QUOTES = '"$`\\!'
# Python holds each byte of a file name that it cannot decode as one of these.
_UNDECODED_BYTES = range(0xDC80, 0xDD00)


def flag(name: str) -> str:
    """Spell a Python keyword as a command-line option."""
    return "--" + name.replace("_", "-")


def option_words(options: Mapping[str, Sequence[str]]) -> list[str]:
    """Name an option once for each of its values, without quotes. One with no value is a switch."""
    words = []
    for name, values in options.items():
        spelling = "-o" if name == "output" else flag(name)
        if not values:
            words.append(spelling)
        for value in values:
            words += [spelling, value]
    return words


def written(options: Mapping[str, Sequence[str]], encoding: str = "utf-8") -> str:
    """Write options for a shell.

    >>> written({"na": ["9", "no answer"], "no_header": []})
    "--na 9 --na 'no answer' --no-header"
    """
    return " ".join(quote(word, encoding) for word in option_words(options))


def quote(text: str, encoding: str = "utf-8") -> str:
    r"""Make one word of a text, in the plainest quotes that are safe.

    A control character must not reach the terminal, and one that its `encoding` lacks cannot. They
    are written as bytes in $'...', which bash and zsh read alike in every locale.

    >>> print(quote("Q1"), quote("$5"), quote("mother's age"), quote("a\tb"))
    Q1 '$5' "mother's age" $'a\x09b'
    """
    if not _can_be_shown(text, encoding):
        return "$'" + "".join(_escaped(character, encoding) for character in text) + "'"
    if "'" in text and set(text).isdisjoint(_ACTIVE_IN_DOUBLE_QUOTES):
        return f'"{text}"'
    return shlex.quote(text)


def _can_be_shown(text: str, encoding: str) -> bool:
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        return False
    return text.isprintable()


def _escaped(character: str, encoding: str) -> str:
    """One character as it must stand within $'...'."""
    if _can_be_shown(character, encoding) and character not in "'\\!":
        return character
    errors = "surrogateescape" if ord(character) in _UNDECODED_BYTES else "surrogatepass"
    return "".join(f"\\x{byte:02x}" for byte in character.encode("utf-8", errors))


def unused_path(wanted: str) -> str:
    """Number a path that is taken, so that a pasted command replaces no file of the user's."""
    stem, extension = os.path.splitext(wanted)
    path, number = wanted, 1
    while os.path.lexists(path):
        number += 1
        path = f"{stem}_{number}{extension}"
    return path
