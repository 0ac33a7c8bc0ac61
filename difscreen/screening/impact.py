"""What a set of items costs the focal group, in points and in passes."""

from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Integers, Mask, some_examinees
from difscreen.errors import DataError
from difscreen.matching.exam import Exam
from difscreen.matching.sample import Sample
from difscreen.screening.matched import Matched
from difscreen.stats.common import chi2_p, ratio
from difscreen.stats.jackknife import t_p
from difscreen.stats.standardization import category_differences, mean_and_variance

FLAGGED = "(flagged)"
_MOST_FOR_VARIANCE = 100_000
_ROUNDING = 0.05  # of a step, since marks such as 0.53 are rounded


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


def impact_of(
    name: str, items: Mask, matched: Matched, scored: Mask, sd: float, cut: float | None
) -> Impact:
    """`scored` marks the items that count in the total, whose SD is `sd`."""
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
    if cut is None:
        return impact
    now, focal, without = _pass_rates(
        Sample(sample.exam.in_points, sample.groups), scored, items, cut
    )
    return impact._replace(pass_ref=now, pass_focal=focal, pass_focal_without=without)


def check_cut(exam: Exam, scored: Mask, cut: float) -> None:
    tops = np.array([own.max(initial=0) for own in exam.levels]) * exam.step + exam.lowest
    held = exam.on_form & scored[:, None]
    low, high = (exam.lowest * held.sum(0))[held.any(0)].min(), (tops @ held).max()
    if not low < cut <= high + _ROUNDING * exam.step:
        raise DataError(
            f"--cut-score {cut:g} lies outside the scale, whose totals run from {low:g} to "
            f"{high:.4g}; give the lowest passing total in points, not as a percentage."
        )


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


def _pass_rates(
    sample: Sample, scored: Mask, items: Mask, cut: float
) -> tuple[float, float, float]:
    """Totals are as they were marked: a missing response earns nothing."""
    exam = sample.exam
    whole, shortened = (
        _at_or_above(sample, sample.anchor_score(one)) for one in (scored, scored & ~items)
    )
    passes = np.zeros(3)
    for form, (full, short) in enumerate(zip(whole, shortened, strict=True)):
        floor = exam.lowest * (exam.on_form[:, form] & scored).sum()
        needed = int(np.clip(np.ceil((cut - floor) / exam.step - _ROUNDING), 0, len(full) - 1))
        reference, focal = full[needed]
        without = focal
        if full[0, 0] and (items & scored & exam.on_form[:, form]).any():
            without = np.interp(-reference, -short[:, 0], short[:, 1])
        passes += reference, focal, without
    now, focal, without = passes / whole[:, 0].sum(0)[[0, 1, 1]]
    return float(now), float(focal), float(without)


def _at_or_above(sample: Sample, score: Integers) -> Floats:
    """`[form, score, group]`, up to a score that nobody reached."""
    size = int(score.max()) + 2
    counts = np.bincount(sample.cells(score, size), sample.weights, sample.exam.n_layers * size * 2)
    return np.asarray(
        counts.reshape(sample.exam.n_forms, -1, size, 2).sum(1)[:, ::-1].cumsum(1)[:, ::-1] * 1.0
    )
