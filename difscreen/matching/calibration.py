"""2PL fits to an exam: pooled for item weights, and per group for the IRT tests."""

from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats
from difscreen.irt.lord import Calibration
from difscreen.matching.exam import Exam
from difscreen.progress import Progress, silent
from difscreen.stats.common import LOGISTIC_SCALE
from difscreen.stats.two_pl import STEEPEST_SLOPE, fit_two_pl, observed_information

FEWEST_ITEMS = 3
_MOST_ITEMS = 1_000
_FEWEST_EXAMINEES = 100
_FEWEST_IN_A_CATEGORY = 5


class Discriminations(NamedTuple):
    a: Floats  # 0 for an item that does not vary
    converged: bool
    cycles: int


def pooled_discriminations(exam: Exam, progress: Progress = silent) -> Discriminations:
    items = np.flatnonzero(exam.dichotomous)
    fit = fit_two_pl(exam.right_or_wrong(items, slice(None)), exam.effective_weights, progress)
    a = np.zeros(exam.n_items)
    a[items] = fit.slope / LOGISTIC_SCALE
    return Discriminations(a, fit.converged, fit.cycles)


def calibrate_group(exam: Exam, group: int, progress: Progress = silent) -> Calibration | str:
    """One group's 2PL on the dichotomous items, or the reason why there is none."""
    if exam.sizes[group] < _FEWEST_EXAMINEES:
        return f"too few examinees: needs {_FEWEST_EXAMINEES} in each group"
    if exam.n_items > _MOST_ITEMS:
        return f"takes {_MOST_ITEMS:,} items at most"
    too_few_items = f"needs {FEWEST_ITEMS} dichotomous items that vary in each group"
    items = np.flatnonzero(exam.dichotomous)
    if len(items) < FEWEST_ITEMS:
        return too_few_items
    responses = exam.right_or_wrong(items, np.flatnonzero(exam.group == group))
    rarer = np.array([min(np.count_nonzero(row == one) for one in (0, 1)) for row in responses])
    varies = rarer >= _FEWEST_IN_A_CATEGORY
    items, responses = items[varies], responses[varies]
    if len(items) < FEWEST_ITEMS:
        return too_few_items

    fit = fit_two_pl(responses, progress=progress)
    if not fit.converged:
        return "the 2PL did not converge"
    finite = np.abs(fit.slope) < STEEPEST_SLOPE
    information = observed_information(responses, fit)[np.ix_(*[np.tile(finite, 2)] * 2)]
    if not finite.any() or np.linalg.eigvalsh(information)[0] <= 0:
        return "the data do not determine the 2PL"
    items = items[finite]
    slope, intercept = np.full((2, exam.n_items), np.nan)
    slope[items], intercept[items] = fit.slope[finite], fit.intercept[finite]
    covariance = np.zeros((2 * exam.n_items, 2 * exam.n_items))
    own = np.concatenate([items, exam.n_items + items])
    covariance[np.ix_(own, own)] = np.linalg.inv(information)
    return Calibration(slope, intercept, covariance)
