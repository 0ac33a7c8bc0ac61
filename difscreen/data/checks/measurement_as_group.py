"""A group column that is really a measurement, such as age."""

from collections.abc import Iterator

import numpy as np

from difscreen.advice import Fix, Remedy, advise, in_full
from difscreen.arrays import Floats
from difscreen.data.cell_values import number
from difscreen.data.checks.scale_to_check import ScaleToCheck
from difscreen.data.name_hints import named_as_background, named_as_id, named_as_quantity
from difscreen.errors import quoted
from difscreen.examinees import Bands, Labels

# Fewer values than this make sensible groups, even if they are measured.
_FEWEST_VALUES = 7
# Whole numbers may well be codes, so more are needed where the column's name says nothing.
_FEWEST_WHOLE_NUMBERS = 10


def check(scale: ScaleToCheck) -> Iterator[str]:
    """Warn of each such group column, unless --focal shows that its values are meant as groups."""
    if scale.options.focal:
        return
    for grouping in scale.responses.examinees.groupings:
        if remedy := measurement_advice(grouping):
            yield advise(
                f"Column {quoted(grouping.name)} looks like a measurement, and each of its "
                f"{len(grouping.labels)} values was taken as a group",
                *remedy,
            )


def measurement_advice(grouping: Labels) -> Remedy | None:
    """To screen along the column or cut it in two, if it is a measurement and not codes."""
    numbers = [number(label) for label in grouping.labels]
    if isinstance(grouping, Bands) or None in numbers or len(numbers) < _FEWEST_VALUES:
        return None
    values = np.array(numbers, float)
    if not _is_measurement(grouping.name, values):
        return None
    along = Fix(continuous=grouping.name, without=["group"])
    halves = Fix(recode=_cut_at_median(grouping, values), for_items=False)
    return "use ", along, ", or compare only its two halves with ", halves


def _cut_at_median(grouping: Labels, values: Floats) -> str:
    """The --recode that makes a low and a high band. `values` is the number of each label."""
    distinct = np.unique(values)
    median = np.median(values[grouping.codes[grouping.codes >= 0]])
    first_high = min(int(np.searchsorted(distinct, median, "right")), len(distinct) - 1)
    low_end, high_start = distinct[first_high - 1 : first_high + 1]
    return f"{grouping.name}:..{in_full(low_end)}=low,{in_full(high_start)}..=high"


def _is_measurement(name: str, values: Floats) -> bool:
    if named_as_quantity(name) or (values % 1).any():
        return True
    if named_as_id(name) or named_as_background(name):
        return False
    # Codes start at 0 or 1, or lie far apart. Ages start higher and fill most of their range.
    fills_its_range = np.ptp(values) < 2 * len(values)
    return bool(len(values) >= _FEWEST_WHOLE_NUMBERS and values.min() > 1 and fills_its_range)
