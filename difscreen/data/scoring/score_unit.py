"""The step of which all of a test's scores are multiples: exactly, after rounding, or by decree."""

from collections.abc import Sequence
from fractions import Fraction
from math import gcd, lcm

import numpy as np

from difscreen.data.limits import MOST_CATEGORIES, MOST_SCORE_STEPS

_FINEST_STEP = 0.04  # with a finer one, any numbers of two decimals would seem to fit
_MOST_PARTS = 12  # of the smallest mark
_ROUNDED_STEPS = 4  # of a typical item, where marks are free


def exact_step(values: Sequence[float]) -> float | None:
    """`values` ascend."""
    distances = [Fraction(value - values[0]).limit_denominator(1000) for value in values]
    denominator = lcm(*(distance.denominator for distance in distances))
    step = Fraction(gcd(*(int(one * denominator) for one in distances)), denominator) or Fraction(1)
    fits = distances[-1] / step <= MOST_SCORE_STEPS and step >= _FINEST_STEP
    return float(step) if fits else None


def rounded_step(values: Sequence[float]) -> float | None:
    """Marks scaled to a total and then rounded: 0.53, 1.05 and 1.58 are multiples of 0.526."""
    sizes = sorted({abs(value) for value in values} - {0})
    decimals = next(
        (places for places in (2, 3) if all(round(one, places) == one for one in sizes)), 4
    )
    error = 0.5 * 10.0**-decimals + 1e-9
    for parts in range(1, _MOST_PARTS + 1):
        low, high = (sizes[0] - error) / parts, (sizes[0] + error) / parts
        for size in sizes[1:]:
            multiple = max(round(2 * size / (low + high)), 1)
            low, high = max(low, (size - error) / multiple), min(high, (size + error) / multiple)
            if low > high:
                break
        step = (low + high) / 2
        if low <= high and step >= _FINEST_STEP and np.ptp(values) / step <= MOST_SCORE_STEPS:
            return step
    return None


def chosen_step(tops: Sequence[float], span: float) -> float:
    """For free partial credit, given each item's highest mark. A finer step thins the strata."""
    return max(
        float(np.median([top for top in tops if top > 0] or [span])) / _ROUNDED_STEPS,
        span / (MOST_CATEGORIES - 2),
    )
