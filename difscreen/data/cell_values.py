"""What the text of one cell means: a number, a date or a missing code."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import lru_cache

import numpy as np

from difscreen.arrays import Floats
from difscreen.data.column import Column
from difscreen.data.names import fold
from difscreen.errors import DataError

DEFAULT_MISSING = ("", "NA", "N/A", "NaN", ".", "#N/A", "#NULL!")
# In English and German, in their folded form.
SPREADSHEET_ERRORS = frozenset(
    "#div/0! #value! #ref! #name? #num! #spill! #calc! #nv #wert! #bezug! #zahl!".split()  # noqa: SIM905
)
# TRUE and FALSE, as spreadsheets in several languages write them.
_TRUTH_VALUES = {
    **dict.fromkeys(("true", "wahr", "vrai", "verdadero", "vero", "waar"), 1.0),
    **dict.fromkeys(("false", "falsch", "faux", "falso", "onwaar"), 0.0),
}

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
# Digits in threes, as in 1,234.5 or 1 234,5. The first group is the separator.
_GROUPED_DIGITS = re.compile(r"[+-]?\d{1,3}([,.'\s])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
# 1,234 may be a whole number or a decimal.
_AMBIGUOUS_COMMA = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
# "8,9" is two missing codes. In "9,0" the comma is a decimal mark, because a zero follows it.
_LIST_OF_CODES = re.compile(r"-?\d+(,-?[1-9]\d*)+")
_DATE = re.compile(
    r"\b\d{1,4}([/.-])\d\d?\1\d{2,4}"  # 2026-03-01 or 1/3/26
    r"|\b\d\d?\b.*[^\W\d_]{3}.* \d{4}\b"  # 1 March 2026
    r"|[^\W\d_]{3} \d\d?,? \d{4}"  # March 1, 2026
    r"|\b\d\d?-[^\W\d_]{3}-\d{2,4}\b"  # 1-Mar-26
    r"|\b\d{4}(\. |年|년 )\d\d?(\. |月|월 )\d"  # 2026. 3. 1 or 2026年3月1日
)
_MINUS_SIGN = "\u2212"
_PLAIN_NUMBERS = re.compile(r"[0-9.-]*")

# Items share their few texts, so a small cache answers nearly every call.
_CACHED_NUMBERS = 4096
# A text of this length is prose, even if it mentions a date.
_TOO_LONG_FOR_A_TIME = 60
# Beside whole numbers of this size, 1,234 is as likely to be a thousand as a little over 1.
_LARGE_WHOLE_NUMBER = 100


@lru_cache(maxsize=_CACHED_NUMBERS)
def number(text: str) -> float | None:
    """The finite number that a trimmed cell holds, or None.

    The decimal mark may be a point or a comma. TRUE is 1 and FALSE is 0.
    """
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace(_MINUS_SIGN, "-").strip()
    if not _NUMBER.fullmatch(text):
        return _TRUTH_VALUES.get(text.lower())
    value = float(text.replace(",", "."))
    return value if math.isfinite(value) else None


def is_number(text: str) -> bool:
    return number(text) is not None


def looks_like_time(text: str) -> bool:
    """Whether a cell holds a date, with or without a time of day."""
    return len(text) < _TOO_LONG_FOR_A_TIME and _DATE.search(text) is not None


class MissingCodes:
    """The texts that mean "missing": the default ones and those declared by --na.

    Ask with `text in codes`. Case does not matter, and a number matches however it is written.
    """

    def __init__(self, declared: Iterable[str] = ()) -> None:
        self.declared: list[str] = []
        for entry in declared:
            if _LIST_OF_CODES.fullmatch(entry):
                self.declared += entry.split(",")
            else:
                self.declared.append(entry.strip())
        self._texts = {fold(code) for code in (*DEFAULT_MISSING, *self.declared)}
        self.numbers = {value for code in self.declared if (value := number(code)) is not None}

    def __contains__(self, text: str) -> bool:
        return fold(text) in self._texts or number(text) in self.numbers


def measurements(column: Column, option: str, missing: MissingCodes | None = None) -> Floats:
    """`[row]`: a column of real numbers, such as weights. Any other text is a `DataError`.

    A blank is NaN, and so is a missing code that is a word. A code that is a number stays a number.
    """
    # A million different weights, all plainly written, are parsed by numpy in one step.
    texts = [text or "nan" for text in column.texts]
    if _PLAIN_NUMBERS.fullmatch("".join(column.texts)):
        with suppress(ValueError):
            return np.array(texts, np.float64)[column.codes()]

    missing_codes = missing or MissingCodes()
    ungrouped = {text: _without_thousands(text) for text in column.values}
    numbers = {text: number(ungrouped[text]) for text in column.values}

    def is_text(text: str) -> bool:
        return numbers[text] is None and text not in missing_codes

    def value_or_nan(text: str) -> float:
        value = numbers[text]
        return np.nan if value is None else value

    if any(map(is_text, numbers)):
        raise DataError(f"{column.holds(is_text)}, but {option} needs numbers.")
    if ambiguous := _with_ambiguous_commas(ungrouped, numbers):
        raise DataError(
            f"{column.holds(lambda text: text in ambiguous)}, where the comma may mark thousands "
            f"or decimals; write the numbers for {option} without thousands separators."
        )
    return column.convert(value_or_nan, np.float64)


def _without_thousands(text: str) -> str:
    """Remove the thousands separator from 1,234.5 or 1 234,5.

    1,234 and 1.234 are numbers as they stand, and are left as they are.
    """
    grouped = _GROUPED_DIGITS.fullmatch(text)
    if grouped and number(text) is None:
        return text.replace(grouped[1], "")
    return text


def _with_ambiguous_commas(
    ungrouped: Mapping[str, str], numbers: Mapping[str, float | None]
) -> set[str]:
    """The texts that still have a comma, if the other cells suggest that it is no decimal mark.

    Both mappings are by the text as written.
    """
    with_comma = {text for text in ungrouped if "," in ungrouped[text]}
    has_points = any("." in ungrouped[text] for text, value in numbers.items() if value is not None)
    has_large = any(text.isdecimal() and int(text) >= _LARGE_WHOLE_NUMBER for text in numbers)
    if has_points or (has_large and all(map(_AMBIGUOUS_COMMA.fullmatch, with_comma))):
        return with_comma
    return set()
