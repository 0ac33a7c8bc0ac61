"""Ratings as intervals of a continuous impression, which a rater's severity shifts.

A task's impressions are taken as standard normal, and its thresholds cut them in the shares in
which its ratings occur. So tasks with different scales can share a rater, and a harsh rater costs
nothing to an examinee who is far above the top threshold. Arrays are `[rating]`.
"""

from typing import NamedTuple

import numpy as np
import scipy

from difscreen.arrays import Floats, Integers

_FAR = 6.0  # SDs. Further out, the normal's tail is lost in rounding.
_LEAST_CHANCE = 1e-12  # of an interval, so that a wild rating divides by no zero


class Impressions(NamedTuple):
    """The mean and the variance of each impression, given its rating."""

    mean: Floats
    variance: Floats


class Intervals:
    """The categories of all tasks in one list, each task's in ascending order."""

    def __init__(self, task: Integers, points: Floats) -> None:
        values, rank = np.unique(points, return_inverse=True)
        occurring, self._category, counts = np.unique(
            task * len(values) + rank, return_inverse=True, return_counts=True
        )
        of_task, self._points = occurring // len(values), values[occurring % len(values)]
        in_task = np.bincount(task)
        up_to = counts.cumsum() - (in_task.cumsum() - in_task)[of_task]
        self._tops = scipy.special.ndtri(up_to / in_task[of_task])  # [category]
        self._bottoms = scipy.special.ndtri((up_to - counts) / in_task[of_task])

    def impressions(self, expected: Floats, sd: float) -> Impressions:
        """Return the moments of N(`expected`, `sd`²) within each rating's interval."""
        low, top = self._standardised(expected, sd)
        chance = np.maximum(scipy.special.ndtr(top) - scipy.special.ndtr(low), _LEAST_CHANCE)
        at_low, at_top = (np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) / chance for z in (low, top))
        mean = np.clip(at_low - at_top, low, top)
        variance = np.clip(1 + low * at_low - top * at_top - mean**2, 0, 1)
        return Impressions(expected + sd * mean, sd**2 * variance)

    def shifted(self, expected: Floats, sd: float, shift: Floats) -> Floats:
        """Return the points that each rating is expected to have after a `shift` of its impression.

        It gains each further category by the chance that its impression then reaches that one.
        """
        low, top = map(scipy.special.ndtr, self._standardised(expected, sd))
        chance = np.maximum(top - low, _LEAST_CHANCE)
        points = self._points[self._category]
        for sign, edges, far_end in ((1, self._tops, top), (-1, self._bottoms, low)):
            moving = np.flatnonzero(sign * shift > 0)
            category = self._category[moving]
            while moving.size:
                needed = (edges[category] - shift[moving] - expected[moving]) / sd
                share = sign * (far_end[moving] - scipy.special.ndtr(needed)) / chance[moving]
                reaches = (share > 0) & np.isfinite(needed)
                moving, category = moving[reaches], category[reaches] + sign
                gain = self._points[category] - self._points[category - sign]
                points[moving] += np.minimum(share[reaches], 1) * gain
        return np.asarray(points)

    def _standardised(self, expected: Floats, sd: float) -> tuple[Floats, Floats]:
        low, top = (
            (edges[self._category] - expected) / sd for edges in (self._bottoms, self._tops)
        )
        return np.clip(low, -_FAR - 1, _FAR), np.clip(top, -_FAR, _FAR + 1)
