"""A simulated measurement, such as age, and the DIF that is planted along it.

Its values are evenly spaced and equally likely. A *level* is the position of a value among them,
from 0: of the ages 18 to 80, age 20 is level 2.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Integers
from difscreen.simulation.items import Items


class Measurement(NamedTuple):
    """The column of --continuous. It is independent of the groups, the forms and the schools."""

    name: str
    units: range  # its values in units of the last decimal place, so 25 for 2.5
    decimals: int
    correlation: float  # with ability, within each group

    @property
    def n_levels(self) -> int:
        return len(self.units)

    @property
    def thirds(self) -> tuple[range, range]:
        """The levels of the lowest third and of the highest."""
        count = round(self.n_levels / 3)
        return range(count), range(self.n_levels - count, self.n_levels)

    def text(self, level: int) -> str:
        """The value at a level, as the file holds it."""
        return f"{self.units[level] / 10**self.decimals:.{self.decimals}f}"

    def label(self, levels: range) -> str:
        """As --recode writes a range: "18..37", or "40" for one value."""
        if len(levels) == 1:
            return self.text(levels[0])
        return f"{self.text(levels[0])}..{self.text(levels[-1])}"

    def values(self, levels: Integers) -> Floats:
        return np.asarray((self.units.start + levels) / 10**self.decimals)

    def standardized(self, levels: Integers) -> Floats:
        """The levels as z-scores, by the mean and variance of the discrete uniform distribution."""
        mean, variance = (self.n_levels - 1) / 2, (self.n_levels**2 - 1) / 12
        return np.asarray((levels - mean) / np.sqrt(variance))


class DifAlong(NamedTuple):
    """DIF in one item along the measurement. `kind` and `size` are those of `PlantedDif`."""

    item: int  # its position, from 0
    kind: str
    size: float
    ranges: tuple[range, ...]  # the levels that have the DIF; empty if it grows steadily

    def strength(self, measurement: Measurement, levels: Integers | Floats) -> Floats:
        """How much of `size` applies at each level: 1 within the ranges, and 0 outside them.

        Steady DIF is linear, with 0 in the middle of the lowest third and 1 in that of the highest.
        """
        if not self.ranges:
            lowest, highest = map(middle, measurement.thirds)
            return np.asarray((levels - lowest) / (highest - lowest))
        inside = np.zeros(len(levels))
        for span in self.ranges:
            inside[(span.start <= levels) & (levels < span.stop)] = 1
        return inside


def middle(levels: range) -> float:
    return (levels[0] + levels[-1]) / 2


def stretches(measurement: Measurement, planted: Sequence[DifAlong]) -> list[range]:
    """All levels, cut wherever a range of DIF begins or ends. Steady DIF cuts them into thirds."""
    cuts = {0, measurement.n_levels}
    for dif in planted:
        for span in dif.ranges or measurement.thirds:
            cuts |= {span.start, span.stop}
    return [range(start, stop) for start, stop in pairwise(sorted(cuts))]


class Changes(NamedTuple):
    """What DIF along the measurement does to the items. Both arrays are `[item, level]`."""

    shift: Floats  # is added to the difficulty
    factor: Floats  # multiplies the slope


def changes_at(
    levels: Integers | Floats,
    measurement: Measurement,
    planted: Sequence[DifAlong],
    items: Items,
    mean_ability: float,
) -> Changes:
    """The changes to `items`, which have no DIF yet. Shifts add, and factors multiply."""
    shape = (len(items.a), len(levels))
    shift, factor = np.zeros(shape), np.ones(shape)
    for dif in planted:
        strength = dif.strength(measurement, levels)
        if dif.kind == "uniform":
            shift[dif.item] += dif.size * strength
        elif dif.kind == "crossing":
            factor[dif.item] *= dif.size**strength
        elif dif.size != 0:  # Solving for a Δ of 0 would leave a rounding error as DIF.
            shift[dif.item] += items.shift_for(dif.item, dif.size, mean_ability) * strength
    return Changes(shift, factor)
