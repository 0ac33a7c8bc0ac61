"""How names are compared: as written if that finds one, and else whatever their case and spaces."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

from difscreen.advice import COLUMN, FILE, Fix, advise
from difscreen.errors import DataError, listed, not_found, quoted

# Every search for a name folds all the names, so the cache must hold those of the widest table
# (`limits.MOST_COLUMNS`), with room for labels.
_CACHED_TEXTS = 1 << 15
_BYTE_ORDER_MARK = "\ufeff"
_ZERO_WIDTH_SPACE = "\u200b"


@lru_cache(maxsize=_CACHED_TEXTS)
def tidy(text: str) -> str:
    """Trim a name or label, and make its spaces and accents uniform."""
    composed = unicodedata.normalize("NFC", text)
    visible = composed.replace(_BYTE_ORDER_MARK, "").replace(_ZERO_WIDTH_SPACE, "")
    return " ".join(visible.split())


@lru_cache(maxsize=_CACHED_TEXTS)
def fold(text: str) -> str:
    """The form under which names that differ only in case, spaces or encoding are equal."""
    # Where files in two encodings were joined, one group may be both "Süd" and "SÃ¼d".
    with suppress(UnicodeError):
        text = text.encode("cp1252").decode()
    return tidy(unicodedata.normalize("NFKC", text)).casefold()


def matching_names(name: str, names: Sequence[str]) -> list[int]:
    """The position of the name as written, or else of those equal but for case and spaces."""
    exact = tidy(name)
    if exact and exact in names:
        return [names.index(exact)]
    folded = fold(name)
    return [position for position, other in enumerate(names) if other and fold(other) == folded]


def find_name(name: str, names: Sequence[str], option: str) -> int:
    """The position of the column that `option` names. No match, or several, is a `DataError`."""
    matches = matching_names(name, names)
    if len(matches) > 1:
        spellings = listed(names[position] for position in matches)
        raise DataError(f"{option} {quoted(name)} could be {spellings}; spell it as in the file.")
    if not matches:
        problem = f"There is no column {quoted(name)} for {option}"
        message = not_found(problem, name, filter(None, names))
        if option == "--group":
            roster = Fix(roster=FILE, id=COLUMN)
            message = advise(
                message, "If the groups are in another file, add ", roster, separator=" "
            )
        raise DataError(message)
    return matches[0]


def check_names(names: Sequence[str]) -> None:
    """Refuse two columns of the same name. Any number of columns may have no name."""
    for name, count in Counter(filter(None, names)).items():
        if count > 1:
            numbers = [str(number) for number, other in enumerate(names, 1) if other == name]
            raise DataError(
                f"The column name {quoted(name)} is a duplicate (columns {listed(numbers)}); "
                "give each column its own name."
            )
