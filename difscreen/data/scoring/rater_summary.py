"""From the fitted severities to sums by rater and group, which hold no examinee's ratings."""

from collections.abc import Sequence

import numpy as np

from difscreen.arrays import Floats
from difscreen.data.responses import Raters, RatersByGroup
from difscreen.data.scoring.severity import NOBODY, RatingList, Severities, indicators
from difscreen.examinees import Labels


def summarise(
    ratings: RatingList,
    fitted: Severities,
    names: list[str],
    tasks: list[str],
    groupings: Sequence[Labels],
) -> Raters:
    of_task = [ratings.points[ratings.task == task] for task in range(len(tasks))]
    sd = float(np.mean([points.std() for points in of_task if points.size]))
    by_group = [_by_group(ratings, fitted, len(tasks), grouping) for grouping in groupings]
    error_sd = sd * float(np.sqrt(fitted.error_variance))
    by_group = [each._replace(residuals=sd * each.residuals) for each in by_group]
    return Raters(names, tasks, sd, error_sd, sd * fitted.severity, sd * fitted.se, by_group)


def _by_group(
    ratings: RatingList, fitted: Severities, n_tasks: int, grouping: Labels
) -> RatersByGroup:
    n_raters, n_groups = len(fitted.severity), len(grouping.labels)
    group = grouping.codes[ratings.examinee].astype(np.intp)
    raters, groups = indicators(ratings.rater, n_raters), indicators(group, n_groups)

    def summed(values: Floats) -> Floats:
        return np.asarray((raters.T @ groups.multiply(values[:, None])).toarray())

    cell = np.where((ratings.rater == NOBODY) | (group < 0), -1, ratings.task * n_groups + group)
    counts = (indicators(cell, n_tasks * n_groups).T @ raters).toarray()
    counts = counts.reshape(n_tasks, n_groups, n_raters)
    in_cell = counts.sum(2)
    # A group's mean severity on a task is these shares times the severities. What all tasks have in
    # common moves only the gap between the groups, and the rest looks like DIF.
    shares = counts / np.maximum(in_cell, 1)[..., None]
    of_all_tasks = (
        counts.sum(0) / np.maximum(np.bincount(group + 1, None, n_groups + 1)[1:], 1)[:, None]
    )
    of_gap, of_dif = (
        (each.reshape(-1, n_raters) @ fitted.covariance).reshape(each.shape) @ each.swapaxes(1, 2)
        for each in (shares, shares - of_all_tasks)
    )
    of_rating = fitted.error_variance + fitted.level_variance
    return RatersByGroup(
        ratings=summed(np.ones(len(group))),
        residuals=summed(fitted.residual),
        weights=summed(fitted.weight),
        on_task=in_cell,
        covariance=np.array([of_gap / of_rating, of_dif / fitted.error_variance]),
    )
