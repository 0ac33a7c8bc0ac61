"""What a set of items costs the focal group at equal ability, in points."""

from collections.abc import Iterator
from math import prod
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Mask, columns_at
from difscreen.data.responses import Responses
from difscreen.matching.counting import Axis, cell_index, count
from difscreen.screening.matched import MatchedGroups
from difscreen.stats.common import ratio
from difscreen.stats.standardization import category_differences, mean_and_variance

FLAGGED, FIRMLY_FLAGGED = "(flagged)", "(firm)"  # the names of the sets of such items


class Impact(NamedTuple):
    """A row of --impact. Negative points are against the focal group."""

    bundle: str
    items: int
    points: float = np.nan
    points_se: float = np.nan
    points_sd: float = np.nan
    p: float = np.nan
    pass_ref: float = np.nan
    pass_focal: float = np.nan
    pass_focal_without: float = np.nan
    gap_sd: float = np.nan
    gap_sd_se: float = np.nan
    gap_sd_without: float = np.nan


def sets_of_items(responses: Responses, flagged: Mask, firm: Mask) -> Iterator[tuple[str, Mask]]:
    """The flagged items that count in the total, each bundle, and those with a firm flag."""
    yield FLAGGED, flagged & responses.scored
    bundles = np.array(responses.about.bundles, object)
    for name in dict.fromkeys(bundles):
        if name:
            yield name, bundles == name
    yield FIRMLY_FLAGGED, firm & responses.scored


def impact_of(items: Mask, pair: MatchedGroups, total_sd: float) -> Impact:
    """Return the points of a set, which is yet to be named.

    They are matched on the anchor without the set, and are blank if that leaves nothing.
    """
    impact = Impact("", int(items.sum()))
    if not (pair.anchor & ~items).any() and pair.sample.examinees.criterion is None:
        return impact
    points, influence = _points(items, pair)
    se, p = pair.errors.test_sum(points, influence)
    return impact._replace(
        points=points, points_se=se, points_sd=float(ratio(points, total_sd)), p=p
    )


def _points(items: Mask, pair: MatchedGroups) -> tuple[float, Floats]:
    """The sum of the items' standardized differences, and the examinees' influences on it.

    An examinee's influence is added up over the items before it is squared, so whatever ties
    their responses together, such as a passage, is in the variance.
    """
    sample, exam, anchor = pair.sample, pair.exam, pair.anchor & ~items
    points, influence = 0.0, np.zeros(len(sample.group))
    for item in np.flatnonzero(items).tolist():
        values = exam.step * exam.levels[item]
        answering = sample.answering(item)
        axes, _ = sample.item_axes(item, pair.matcher.strata(anchor, item), answering)
        weights = None if sample.weights is None else columns_at(sample.weights, answering)
        shape = [axis.size for axis in axes]
        cell = Axis(cell_index(*axes), prod(shape))
        counts = count(cell, weights=weights).reshape(shape)
        difference = float(category_differences(counts[..., :-1]) @ values)
        if len(values) < 2 or np.isnan(difference):
            continue
        share = sample.share_given(item)
        points += share * difference
        by_cell = share * _influence_by_cell(counts, values, difference)
        influence[answering] += by_cell.take(cell.codes)
    if sample.weights is not None:
        influence *= sample.weights
    return points, influence[pair.errors.examinees_for_sums()]


def _influence_by_cell(counts: Floats, values: Floats, difference: float) -> Floats:
    """How far one examinee in each cell of `counts[stratum, group, category]` moves `difference`.

    That is the mean, over the matched focal examinees, of their score less the reference's mean in
    their stratum. The last category is a missing response, which has no influence.
    """
    n_ref, n_focal = counts[..., :-1].sum(-1).T
    is_matched = n_ref > 0
    n_focal = n_focal * is_matched
    reference_mean, _ = mean_and_variance(counts[:, 0, :-1], values)
    residual = values - np.nan_to_num(reference_mean)[:, None]  # [stratum, category]
    # This is n_focal / n_ref, raised because a stratum's own mean hides 1/n_ref of its variance.
    reference_weight = ratio(n_focal, np.sqrt(n_ref * np.maximum(n_ref - 1, 1)), 0.0)
    influence = np.zeros(counts.shape)
    influence[:, 0, :-1] = -residual * reference_weight[:, None]
    influence[:, 1, :-1] = (residual - difference) * is_matched[:, None]
    return np.asarray(influence / n_focal.sum())
