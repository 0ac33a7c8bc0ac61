"""The file's own total, where it is more exact than the sum of its rounded marks.

A platform shows twelve marks of 3.33 beside a total of 40.00, and the pass mark applies to that.
"""

from collections.abc import Sequence

import numpy as np

from difscreen.arrays import Floats
from difscreen.data.cell_values import number
from difscreen.data.column import Column
from difscreen.data.detection import Detection
from difscreen.data.name_hints import named_as_score, named_as_total
from difscreen.data.responses import Responses
from difscreen.data.scoring.population import Population

_MOST_DECIMALS = 6  # marks with more have lost nothing that matters
_MOST_EXCEPTIONS = 0.1  # of the totals, since a teacher may have overruled some


def lost_in_rounding(
    found: Detection, scales: Sequence[Responses], population: Population
) -> Floats | None:
    """`[examinee]`: the file's total less the sum of the marks; None if it has no such total.

    The difference is 0 where the total is blank, or is further off than rounding can explain.
    """
    texts = {text for item in found.scores_of(found.items) for text in item.values}
    marks = np.array([mark for mark in map(number, texts) if mark is not None])
    if not (4 * marks % 1).any():  # whole, half and quarter points were not rounded
        return None
    fitting = (n for n in range(1, _MOST_DECIMALS) if (marks.round(n) == marks).all())
    decimals = next(fitting, _MOST_DECIMALS)
    most_lost = (len(found.items) + 1) * 10.0**-decimals / 2
    summed = sum(scale.points_as_marked(scale.sat) for scale in scales)
    items = {item.name for item in found.items}
    for column in population.table.columns:
        may_be_total = (
            not column.has_many_values or named_as_total(column.name) or named_as_score(column.name)
        )
        if column.name not in items and may_be_total and not column.per_question:
            lost = _numbers(column) - summed
            agrees = np.abs(lost) <= most_lost
            if agrees[population.is_analysed].mean() >= 1 - _MOST_EXCEPTIONS:
                return np.where(agrees, lost, 0.0)
    return None


def _numbers(column: Column) -> Floats:
    """A total may be written with its maximum, as in "7.5 / 10"."""

    def value(text: str) -> float:
        found = number(text.partition("/")[0].strip())
        return np.nan if found is None else found

    return column.convert(value, np.float64)
