"""Names from the user's data (items, groups, scales), made fit to print and for a sentence."""

import unicodedata
from collections.abc import Sequence

from difscreen.options import SITTING
from difscreen.screening.groups import REST

# Unicode's categories of control characters, surrogates, and line and paragraph separators.
_HIDDEN_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}
# These change the direction of writing, and so could reorder the rest of a line.
_DIRECTION_MARKS = {*range(0x202A, 0x202F), *range(0x2066, 0x206A)}
_LONGEST_CODE = 2  # letters; a label such as F or UK7 reads as a code, and not as a word


def printable(text: str) -> str:
    """Write control characters as escapes, so that a terminal shows them and does not obey them."""
    if text.isprintable():
        return text
    return "".join(map(_escaped_if_hidden, text))


def group_name(label: str, always_noun: bool = False) -> str:
    """A group as a sentence names it: "group 1", "group F", "the female group" or "Hispanic".

    With `always_noun`, a capitalised word gets the noun too: "the Hispanic group".
    """
    if label == REST:
        return "the rest"
    is_code = len(label.rstrip("0123456789")) <= _LONGEST_CODE or not label[0].isalpha()
    if is_code:
        return f"group {label}"
    if always_noun or label[0].islower():
        return f"the {label} group"
    return label


def is_drift(group_by: str) -> bool:
    """Whether the groups are sittings, so that a difference is a change and no unfairness."""
    return group_by.casefold() == SITTING


def on_scale(scale: str) -> str:
    """A phrase to append, such as " on reading". It is empty for an exam without scales."""
    return f" on {scale}" if scale else ""


def series(parts: Sequence[str], conjunction: str = "and") -> str:
    """Join one or more parts as in "a, b and c". Unlike `errors.listed`, it leaves none out."""
    if len(parts) == 1:
        return parts[0]
    return f"{', '.join(parts[:-1])} {conjunction} {parts[-1]}"


def _escaped_if_hidden(character: str) -> str:
    if unicodedata.category(character) in _HIDDEN_CATEGORIES or ord(character) in _DIRECTION_MARKS:
        return character.encode("unicode_escape").decode()
    return character
