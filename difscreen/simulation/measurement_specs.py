"""Reading --continuous of a design, and the ranges of that measurement which --dif names."""

import math
import re
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from difscreen.errors import UsageError
from difscreen.simulation.measurement_dif import Measurement
from difscreen.simulation.spec_parts import is_safe_name, parse_number

_DEFAULT_RANGE = "18..80"  # the ages of adults
# With at most 15 digits, a float tells all the values apart.
_NUMBER = r"-?[0-9]{1,9}(?:\.[0-9]{1,6})?"
_RANGE = re.compile(rf"(?P<low>{_NUMBER})?\s*\.\.\s*(?P<high>{_NUMBER})?")


def parse_measurement(specs: Sequence[str]) -> Measurement | None:
    """Read --continuous, NAME[=LOW..HIGH][:R]. The values have as many decimals as the ends."""
    if not specs:
        return None
    if len(specs) > 1:
        raise UsageError("A simulated exam has one measurement; give --continuous once.")
    spec = specs[0]
    description, colon, correlation_text = spec.partition(":")
    name, equals, range_text = description.partition("=")
    ends = _RANGE.fullmatch(range_text if equals else _DEFAULT_RANGE)
    if not ends or not all(ends.groups()) or float(ends["low"]) >= float(ends["high"]):
        raise UsageError(
            f"--continuous '{spec}' should be NAME[=LOW..HIGH][:R] with LOW below HIGH, as in "
            "age=18..80:-0.3. The ends may have 9 digits and 6 decimals."
        )
    if not is_safe_name(name) or ".." in name:
        raise UsageError(
            f"--continuous '{spec}' should begin with a name without separators, quotes or a "
            "leading sign, as in age=18..80."
        )
    correlation = parse_number(correlation_text, "--continuous", spec) if colon else 0.0
    if not -1 < correlation < 1:
        raise UsageError(f"--continuous '{spec}' needs a correlation above -1 and below 1.")
    decimals = max(len(end.partition(".")[2]) for end in ends.groups())
    low, high = (int(Fraction(end) * 10**decimals) for end in ends.groups())
    return Measurement(name, range(low, high + 1), decimals, correlation)


def parse_ranges(text: str, measurement: Measurement, spec: str) -> tuple[range, ...]:
    """The levels that "age=..27,71.." names in a --dif. The bare name gives no ranges."""
    if text == measurement.name:
        return ()
    parts = [part.strip().removeprefix(f"{measurement.name}=") for part in text.split(",")]
    ranges = [_parse_range(part, measurement, spec) for part in parts]
    ranges.sort(key=lambda levels: levels.start)
    if any(lower.stop > upper.start for lower, upper in pairwise(ranges)):
        raise UsageError(f"--dif '{spec}' has ranges that overlap.")
    if sum(map(len, ranges)) == measurement.n_levels:
        raise UsageError(
            f"--dif '{spec}' covers every value of {measurement.name}, so nobody would differ."
        )
    return tuple(ranges)


def _parse_range(text: str, measurement: Measurement, spec: str) -> range:
    """The levels of one value, or of LOW..HIGH, of which either end may be left open."""
    ends = _RANGE.fullmatch(text if ".." in text else f"{text}..{text}")
    if not ends or not any(ends.groups()):
        raise UsageError(
            f"--dif '{spec}' has '{text}' where a range of {measurement.name} should be, as in "
            f"{measurement.name}=..27,40..49,71.. (a group needs a --dif of its own)."
        )
    units, per_whole = measurement.units, 10**measurement.decimals
    low, high = units[0], units[-1]
    if ends["low"]:
        low = max(low, math.ceil(Fraction(ends["low"]) * per_whole))
    if ends["high"]:
        high = min(high, math.floor(Fraction(ends["high"]) * per_whole))
    if low > high:
        raise UsageError(
            f"--dif '{spec}' has the range '{text}', which holds no value of {measurement.name} "
            f"({measurement.label(range(measurement.n_levels))})."
        )
    return range(units.index(low), units.index(high) + 1)
