"""Pass rates at --cut-score, on the sum of all scales as the test was sat and marked."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Mask
from difscreen.data.responses import Responses
from difscreen.errors import DataError
from difscreen.screening.groups import Grouping
from difscreen.screening.marks import DECIMALS_THAT_COUNT, Marks, reaches
from difscreen.screening.score_range import range_of_totals


class PassRates(NamedTuple):
    pass_ref: float
    pass_focal: float
    pass_focal_without: float


class Totals(NamedTuple):
    """Everyone who was read, as `[examinee]`."""

    scales: Sequence[Responses]
    passed: Mask


def totals_at_cut(scales: Sequence[Responses], cut: float) -> Totals:
    """Work out who passes. A cut outside the scale is refused."""
    marks = Marks(scales)
    form, total = scales[0].examinees.form, marks.as_sat
    ends = [range_of_totals(scale, scale.sat, form) for scale in scales]
    lowest, highest = marks.unrounded(np.sum(ends, axis=0))
    # Blanks earn nothing, so a total can lie below the sum of the lowest ratings.
    lowest, highest = min(lowest.min(), total.min()), highest.max().round(DECIMALS_THAT_COUNT)
    if not lowest <= cut <= highest:
        raise DataError(
            f"--cut-score {cut:g} lies outside the scale, whose totals run from {lowest:g} to "
            f"{highest:g}; give the lowest passing total in points, not as a percentage."
        )
    return Totals(scales, reaches(total, cut))


def pass_rates(totals: Totals, grouping: Grouping, focal: int, items: Collection[str]) -> PassRates:
    """The shares who pass, and the focal group's share on the test without these items.

    Without them, and without any that were dropped, each form's cut is moved so that the reference
    passes as before. Sittings that are the groups share one cut.
    """
    examinees = totals.scales[0].examinees
    on_side = np.array([np.isin(grouping.group, side) for side in grouping.sides(focal)])
    sampling_weights = grouping.weights(examinees)
    weights = on_side * (1.0 if sampling_weights is None else sampling_weights)
    form = examinees.form
    if form is None or grouping.across_sittings:
        form = np.zeros(len(examinees), np.intp)
    removed_points = _points(totals.scales, items)
    others = {item for scale in totals.scales for item in scale.items}.difference(items)
    shortened = _points(totals.scales, others).round(DECIMALS_THAT_COUNT)

    passing = np.zeros(3)
    for code in np.unique(form):
        takers = on_side.any(0) & (form == code)
        reference, focal_now = weights[:, takers] @ totals.passed[takers]
        focal_without = focal_now
        if on_side[0, takers].any() and removed_points[takers].any():
            focal_without = _focal_passing(shortened[takers], weights[:, takers], reference)
        passing += reference, focal_now, focal_without
    reference_size, focal_size = weights.sum(1)
    return PassRates(*(passing / [reference_size, focal_size, focal_size]).tolist())


def _focal_passing(total: Floats, weights: Floats, reference_passing: float) -> float:
    """How many of the focal group pass at the cut that so many of the reference pass.

    `weights` is `[side, examinee]`. The cut may fall between two totals, and is interpolated.
    """
    _, rank = np.unique(total, return_inverse=True)
    reference_below, focal_below = (
        np.append(0, np.bincount(rank, of_side).cumsum()) for of_side in weights
    )
    reference_failing = reference_below[-1] - reference_passing
    return float(focal_below[-1] - np.interp(reference_failing, reference_below, focal_below))


def _points(scales: Sequence[Responses], items: Collection[str]) -> Floats:
    """`[examinee]`: the points on those of these items that are scored."""
    total = np.zeros(len(scales[0].examinees))
    for scale in scales:
        total += scale.points_as_marked(scale.scored & [item in items for item in scale.items])
    return total
