"""What a set of items costs the focal group, in points."""

from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Mask, some_examinees
from difscreen.screening.matched import Matched
from difscreen.stats.common import chi2_p, ratio
from difscreen.stats.jackknife import t_p
from difscreen.stats.standardization import category_differences, mean_and_variance

FLAGGED = "(flagged)"
_MOST_FOR_VARIANCE = 100_000


class Impact(NamedTuple):
    bundle: str
    items: int
    points: float = np.nan
    points_se: float = np.nan
    points_sd: float = np.nan
    p: float = np.nan
    pass_ref: float = np.nan
    pass_focal: float = np.nan
    pass_focal_without: float = np.nan


def impact_of(name: str, items: Mask, matched: Matched, sd: float) -> Impact:
    """`sd` is that of the total."""
    sample = matched.matcher.sample
    impact = Impact(name, int(items.sum()))
    if (matched.anchor & ~items).any() or sample.criterion is not None:
        points, se, df = _points(items, matched)
        z = ratio(points, se)
        p = chi2_p(z**2) if sample.cluster is None else t_p(z, np.array(df * 1.0))
        impact = impact._replace(
            points=points,
            points_se=se,
            points_sd=float(ratio(points, sd)),
            p=np.nan if name == FLAGGED else float(p),
        )
    return impact


def _points(items: Mask, matched: Matched) -> tuple[float, float, int]:
    """The sum of the standardized differences, its SE, and the degrees of freedom.

    Each examinee's influence on the sum is added up over the items before it is squared, so
    whatever ties their responses together, such as a passage, is in the variance.
    """
    sample, exam, anchor = matched.matcher.sample, matched.exam, matched.anchor & ~items
    size = len(sample.group)
    some = some_examinees(size, _MOST_FOR_VARIANCE if sample.cluster is None else size)
    influence, points = np.zeros(len(sample.group[some])), 0.0
    for item in np.flatnonzero(items).tolist():
        values = exam.step * exam.levels[item]
        cell, scores = sample.item_cells(item, matched.matcher.strata(anchor, item))
        counts = np.bincount(cell, sample.weights, len(scores) * 2 * (len(values) + 1)) * 1.0
        counts = counts.reshape(len(scores), 2, -1)
        difference = float(category_differences(counts[..., :-1]) @ values)
        if len(values) < 2 or np.isnan(difference):
            continue
        exposure = sample.share_given(item)
        points += exposure * difference
        influence += exposure * _influences(counts, values, difference).take(cell[some])
    if sample.weights is not None:
        influence *= sample.weights[some]
    variance, clusters = (influence**2).sum() * size / len(influence), 0
    if sample.cluster is not None and (clusters := len(np.unique(sample.cluster))) > 2:
        between = (np.bincount(sample.cluster, influence) ** 2).sum() * clusters / (clusters - 2)
        variance = max(variance, between)
    return points, float(np.sqrt(variance)), clusters - 1


def _influences(counts: Floats, values: Floats, difference: float) -> Floats:
    """One examinee's influence by cell. The last category, a missing response, has none."""
    n_ref, n_focal = counts[..., :-1].sum(-1).T
    n_focal = n_focal * (n_ref > 0)
    residual = values - np.nan_to_num(mean_and_variance(counts[:, 0, :-1], values)[0])[:, None]
    # A stratum's own mean hides a share 1/n of its variance.
    weight = ratio(n_focal, np.sqrt(n_ref * np.maximum(n_ref - 1, 1)), 0.0)
    influences = np.zeros(counts.shape)
    influences[:, 0, :-1] = -residual * weight[:, None]
    influences[:, 1, :-1] = (residual - difference) * (n_ref > 0)[:, None]
    return np.asarray(influences / n_focal.sum())
