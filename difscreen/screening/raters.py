"""Each rater's difference between the groups, and whether severity can be told from DIF.

bias = the rater's mean residual in the focal group − that in the reference group
"""

from itertools import compress

import numpy as np

from difscreen.arrays import Floats
from difscreen.data.responses import Raters
from difscreen.screening.ets_classes import MODERATE_SMD
from difscreen.screening.matched import MatchedGroups
from difscreen.screening.result import RaterFigures
from difscreen.stats.adjustment import adjust
from difscreen.stats.common import chi2_p, ratio

# Where the severities' errors add this many times the groups' own variance, they double the SE of
# a task's DIF. Beyond that, more than 2.5% of fair tasks would get a firm flag.
_MOST_ADDED_VARIANCE = 3
_FEWEST_RATINGS = 5  # of a group by a rater; fewer would expose the examinees' own ratings


def rater_figures(pair: MatchedGroups) -> RaterFigures | None:
    """Return the figures of all raters of the scale, the harshest first."""
    raters = pair.responses.about.raters
    if not raters:
        return None
    by_group, sides = raters.by_group[pair.grouping.position], _sides(pair, raters)
    ratings, residuals, weights = (
        each @ sides.T for each in (by_group.ratings, by_group.residuals, by_group.weights)
    )
    weights = np.where(ratings >= _FEWEST_RATINGS, weights, np.nan)  # [rater, side]
    bias = np.diff(ratio(residuals, weights))[:, 0]
    se = raters.error_sd * np.sqrt(ratio(1.0, weights).sum(1))
    p = chi2_p(ratio(bias, se) ** 2)
    flagged = (adjust(p, "bh") < pair.options.alpha) & (np.abs(bias) >= MODERATE_SMD * raters.sd)
    names, counts = np.array(raters.names, object), ratings.sum(1).astype(int)
    figures = names, counts, raters.severity, raters.severity_se, bias, se, p, flagged
    order = np.argsort(-raters.severity, kind="stable")
    return RaterFigures._make(each[order] for each in figures)


def confounded_tasks(pair: MatchedGroups) -> list[str]:
    """Return the tasks on which too few raters link the groups to tell severity from DIF."""
    raters = pair.responses.about.raters
    if not raters:
        return []
    by_group = raters.by_group[pair.grouping.position]
    counts = by_group.on_task[:, None] * _sides(pair, raters)  # [task, side, code]
    sizes = counts.sum(2)
    contrast = np.diff(ratio(counts, sizes[..., None]), axis=1)[:, 0]  # [task, code]
    added = np.einsum("tg,ktgh,th->kt", contrast, by_group.covariance, contrast).max(0)
    is_confounded = added > _MOST_ADDED_VARIANCE * ratio(1.0, sizes).sum(1)
    # One such task makes the others unsure too, through the total, but is the one to name.
    is_confounded &= added >= added[is_confounded].max(initial=0) / 2
    return list(compress(raters.tasks, is_confounded))


def _sides(pair: MatchedGroups, raters: Raters) -> Floats:
    """Return `[side, code]`: 1 where the label is on the reference's side, or on the focal one."""
    grouping = pair.grouping
    sides = np.zeros((2, raters.by_group[grouping.position].on_task.shape[1]))
    for side, groups in zip(sides, pair.sample.sides, strict=True):
        side[[code for group in groups for code in grouping.members[group]]] = 1
    return sides
