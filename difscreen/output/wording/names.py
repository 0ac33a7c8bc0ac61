"""Names from the user's data (items, groups, scales), made fit to print and for a sentence."""

import unicodedata
from collections.abc import Sequence

from difscreen.options import SITTING
from difscreen.screening.groups import focal_against_reference, group_name
from difscreen.screening.result import Row

# Unicode's categories of control characters, surrogates, and line and paragraph separators.
_HIDDEN_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}
# These change the direction of writing, and so could reorder the rest of a line.
_DIRECTION_MARKS = {*range(0x202A, 0x202F), *range(0x2066, 0x206A)}


def printable(text: str) -> str:
    """Write control characters as escapes, so that a terminal shows them and does not obey them."""
    if text.isprintable():
        return text
    return "".join(map(_escaped_if_hidden, text))


def focal_group(row: Row) -> str:
    return group_name(row["group_by"], row["focal"])


def reference_group(row: Row) -> str:
    return group_name(row["group_by"], row["reference"])


def both_groups(row: Row) -> str:
    """Name the groups that a row compares: "gender = F against M"."""
    return focal_against_reference(row["group_by"], row["reference"], row["focal"])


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
