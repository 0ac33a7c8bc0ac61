"""The columns of --match-column and --continuous, where a code must not pass for a value."""

import numpy as np

from difscreen.advice import Fix, in_full
from difscreen.arrays import Floats
from difscreen.data.cell_values import MissingCodes, measurements, number
from difscreen.data.column import Column
from difscreen.data.detection.missing_codes import USUAL_CODES
from difscreen.errors import DataError
from difscreen.options import Options

_POSSIBLE_CODES = [*USUAL_CODES, *(-code for code in USUAL_CODES), -7, -8, 999999, -999999]
# These are codes in a measurement that starts higher, such as an age. A total may well be 0.
_SMALL_CODES = range(-6, 1)
# A value stands apart if it lies beyond the others by more than this share of their range.
# Abilities have long tails. Ages and the like do not, and 99 must stand apart from an age of 85.
_APART_IN_RANGES = {"--match-column": 0.25, "--continuous": 0.1}
# It must also lie beyond them by more than a step, so that the next value of a short scale,
# such as 9 after 6, 7 and 8, does not stand apart.
_APART_IN_STEPS = 1.5
# Surveys use -7, -8 and -9 as codes, so below a scale that starts at 0 or more these never count
# as its continuation, however wide the scale is.
_LOWEST_PLAUSIBLE_SCORE = -6
_MOST_WORDS = 4  # with more kinds of words, the column is hardly one of numbers


def read_measurement(column: Column, option: str, options: Options) -> Floats:
    """Each examinee's value, or NaN where it is missing.

    A number counts as a code only where it stands apart: a 9 among scores up to 40 is a score,
    even under --na 9. One that stands apart and looks like a code is refused, unless it is
    declared by --na or --allow-score.
    """
    missing = MissingCodes(options.na)
    values = _numbers(column, option, missing)
    distinct = np.unique(values[~np.isnan(values)])
    may_be_code = np.isin(distinct, [*_POSSIBLE_CODES, *missing.numbers])
    if option == "--continuous" and not ((distinct > 0) & (distinct <= 1)).any():
        may_be_code |= np.isin(distinct, _SMALL_CODES)
    scale = distinct[~may_be_code]
    if len(scale) < 2:
        return values
    low, high = scale[0], scale[-1]
    reach = max(_APART_IN_RANGES[option] * np.ptp(scale), _APART_IN_STEPS * np.diff(scale).min())
    # Working outwards lets the scale grow, as it does when 97 to 99 follow 95.
    middle = np.median(scale)
    for code in sorted(distinct[may_be_code], key=lambda value: abs(value - middle)):
        declared = code in missing.numbers
        within_reach = low - reach <= code <= high + reach
        negative_code = code < 0 <= low and (declared or code < _LOWEST_PLAUSIBLE_SCORE)
        if within_reach and not negative_code:
            low, high = min(low, code), max(high, code)
        elif declared:
            values[values == code] = np.nan
        elif code not in options.allowed_scores:
            raise _undeclared_code(column, code, low, high)
    return values


def _numbers(column: Column, option: str, missing: MissingCodes) -> Floats:
    """The values as they stand. A few words among them, such as "refused", can be recoded."""
    try:
        return measurements(column, option, missing)
    except DataError:
        texts = column.values
        words = {text for text in texts if text[:1].isalpha() and text not in missing}
        if not 0 < len(words) <= min(_MOST_WORDS, len(texts) / 2):
            raise
    cause = f"{column.holds(words.__contains__)}, but {option} needs numbers"
    rules = ",".join(f"{word}=NA" for word in sorted(words))
    remedy = (
        "if such words mean that there is no value, add ",
        Fix(recode=f"{column.name}:{rules}", for_items=False),
    )
    raise DataError(cause, *remedy)


def _undeclared_code(column: Column, code: float, low: float, high: float) -> DataError:
    cell = column.holds(lambda text: number(text) == code)
    as_missing = Fix(na=code)
    if code in _SMALL_CODES:  # --na would make it missing in the items too, where it is a score
        as_missing = Fix(recode=f"{column.name}:{in_full(code)}=NA", for_items=False)
    return DataError(
        f"{cell}, which looks like a missing code beside values from {low:g} to {high:g}",
        "add ",
        as_missing,
        " if it is one, or ",
        Fix(allow_score=code),
        " if it is a real value",
    )
