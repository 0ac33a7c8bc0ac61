"""What the text of one cell means."""

import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache

import numpy as np

from difscreen.arrays import Floats
from difscreen.data.table import Column, fold
from difscreen.errors import DataError

DEFAULT_MISSING = ("", "NA", "N/A", "NaN", ".", "#N/A", "#NULL!")
SPREADSHEET_ERRORS = frozenset(
    "#div/0! #value! #ref! #name? #num! #spill! #calc! #nv #wert! #bezug! #zahl!".split()  # noqa: SIM905
)
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?\d{1,3}([,.'\s])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_DATE = re.compile(
    r"\b\d{1,4}([/.-])\d\d?\1\d{2,4}|\b\d\d?\b.*[^\W\d_]{3}.* \d{4}\b|[^\W\d_]{3} \d\d?,? \d{4}"
)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
# As spreadsheets in several languages write them.
_TRUTH = dict.fromkeys(("true", "wahr", "vrai", "verdadero", "vero", "waar"), 1.0) | dict.fromkeys(
    ("false", "falsch", "faux", "falso", "onwaar"), 0.0
)


@lru_cache(maxsize=4096)
def number(text: str) -> float | None:
    """The number that a cell holds, with a point or a comma as its decimal mark."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").strip()
    if not _NUMBER.fullmatch(text):
        return _TRUTH.get(text.lower())
    value = float(text.replace(",", "."))
    return value if math.isfinite(value) else None


def looks_like_time(text: str) -> bool:
    """A date, with or without a time of day."""
    return len(text) < 60 and _DATE.search(text) is not None


class MissingCodes:
    """The default codes and those of --na. A number matches however it is written."""

    def __init__(self, declared: Iterable[str] = ()) -> None:
        # "8,9" is two codes; a decimal comma has a zero after it.
        split = [
            code.split(",") if re.fullmatch(r"-?\d+(,-?[1-9]\d*)+", code) else [code]
            for code in declared
        ]
        self.declared = codes = [code.strip() for parts in split for code in parts]
        self._texts = {fold(code) for code in (*DEFAULT_MISSING, *codes)}
        self.numbers = {value for code in codes if (value := number(code)) is not None}

    def __contains__(self, text: str) -> bool:
        return fold(text) in self._texts or number(text) in self.numbers


def measurements(column: Column, option: str, missing: MissingCodes | None = None) -> Floats:
    """A column of real numbers, NaN where it is blank or holds a missing code that is a word."""
    # A million different weights, all plainly written, need none of the care below.
    cells = column.cells()
    if not cells.tobytes().translate(None, b"\x000123456789.-"):
        with suppress(ValueError):
            return np.where(cells == b"", b"nan", cells).astype(np.float64)

    column, missing = column.compacted(), missing or MissingCodes()
    plain = {text: _without_thousands(text) for text in column.values}
    numbers = {text: number(plain[text]) for text in column.values}

    def is_text(text: str) -> bool:
        return numbers[text] is None and text not in missing

    if any(map(is_text, numbers)):
        raise DataError(f"{column.holds(is_text)}, but {option} needs numbers.")
    commas = [text for text in numbers if "," in plain[text]]
    points = any("." in plain[text] for text, value in numbers.items() if value is not None)
    whole = any(text.isdecimal() and int(text) >= 100 for text in numbers)
    if commas and (points or (whole and all(map(_THOUSANDS.fullmatch, commas)))):
        raise DataError(
            f"{column.holds(commas.__contains__)}, where the comma may mark thousands or "
            f"decimals; write the numbers for {option} without thousands separators."
        )
    return column.convert(
        lambda text: np.nan if (value := numbers[text]) is None else value, np.float64
    )


def _without_thousands(text: str) -> str:
    """1,234.5 and 1 234,5 have one reading. 1,234 has two, and is left as it is."""
    grouped = _GROUPED.fullmatch(text)
    return text.replace(grouped[1], "") if grouped and number(text) is None else text
