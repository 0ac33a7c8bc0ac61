"""Totals as they were marked, in which a blank earns nothing.

A platform shows twelve marks of 3.33 beside a total of 40.00, and the pass mark applies to that
total. So where the file has one of its own, it stands in for the sum of the marks.
"""

from collections.abc import Sequence

import numpy as np

from difscreen.arrays import Floats, Mask
from difscreen.data.responses import Responses

DECIMALS_THAT_COUNT = 6  # totals that differ only by errors of floating point must be ties


def reaches(total: Floats, cut: float) -> Mask:
    """Return who passes."""
    return np.asarray(total.round(DECIMALS_THAT_COUNT) >= round(cut, DECIMALS_THAT_COUNT))


class Marks:
    """The totals of the examinees whom these scales share. Every array is `[examinee]`."""

    def __init__(self, scales: Sequence[Responses]) -> None:
        self._summed = np.sum([each.points_as_marked(each.sat) for each in scales], axis=0)
        self._is_one_scale = len(scales) == 1
        lost = scales[0].examinees.lost_in_rounding
        self._lost = np.zeros(len(self._summed)) if lost is None else lost
        # This is the total of the whole test as it was sat, to which a pass mark applies.
        self.as_sat: Floats = (self._summed + self._lost).round(DECIMALS_THAT_COUNT)

    def total(self, scale: Responses, items: Mask) -> Floats:
        """Return the total on some items of a scale."""
        points = scale.points_as_marked(items)
        if not self._lost.any():
            return points
        if self._is_one_scale and (items == scale.sat).all():
            return self.as_sat
        # A part must not come to more than the whole merely by being rounded in another way.
        ceiling = np.where(points <= self._summed, self.as_sat, np.inf)
        return np.asarray(np.minimum(self.unrounded(points), ceiling))

    def unrounded(self, points: Floats) -> Floats:
        """Give sums of marks their share of what rounding lost, in the decimals of the file."""
        if not self._lost.any():
            return points
        stretch = 1 + (self._lost @ self._summed) / (self._summed @ self._summed)
        decimals = next(
            n for n in range(DECIMALS_THAT_COUNT + 1) if (self.as_sat.round(n) == self.as_sat).all()
        )
        return np.asarray((points * stretch).round(decimals))
