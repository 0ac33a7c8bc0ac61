"""Numbers and ETS classes as text. NaN, a figure that could not be computed, is always blank."""

import math

from difscreen.screening.result import Row

_SMALLEST_P = 0.001  # that three decimals can show
_CLASS_SIGNS = {"reference": "-", "focal": "+", "": ""}  # by whom the item favours


def signed(value: float, digits: int = 2) -> str:
    """A number with its sign, such as +1.25. One that rounds to zero has no sign."""
    if math.isnan(value):
        return ""
    text = f"{value:+.{digits}f}"
    return text[1:] if float(text) == 0 else text


def unsigned(value: float, digits: int = 2) -> str:
    """A number that is never negative, such as a standard error."""
    return signed(value, digits).removeprefix("+")


def p_text(p: float) -> str:
    """A p-value in the APA's style: .042, or <.001."""
    if math.isnan(p):
        return ""
    if p < _SMALLEST_P:
        return "<.001"
    return f"{p:.3f}".removeprefix("0")


def interval(row: Row) -> str:
    """The 95% interval of delta, padded so that a column of them lines up."""
    low, high = row["mh_delta_low"], row["mh_delta_high"]
    if math.isnan(low):
        return ""
    return f"{signed(low):>5} to {signed(high):>5}"


def class_letter(row: Row) -> str:
    """A, B or C, also for the polytomous AA, BB and CC. It is blank for an untested item."""
    ets_class: str = row["ets_class"]
    return ets_class[:1]


def is_b_or_c(row: Row) -> bool:
    return class_letter(row) in ("B", "C")


def signed_class(row: Row) -> str:
    """The class as ETS writes it: C- is against the focal group, B+ in its favour; A is bare."""
    ets_class: str = row["ets_class"]
    if is_b_or_c(row):
        return ets_class + _CLASS_SIGNS[row["favors"]]
    return ets_class
