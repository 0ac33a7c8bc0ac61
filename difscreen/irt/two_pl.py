"""The 2PL in one group: for the weights of a score, and for Lord's test.

`responses[item, examinee]` holds 0, 1 or `MISSING`, and θ ~ N(0, 1).
"""

from typing import NamedTuple

import numpy as np

from difscreen.arrays import Bytes, Floats
from difscreen.errors import CannotTest
from difscreen.irt.estimation import fit
from difscreen.irt.information import observed_information
from difscreen.irt.likelihood import GroupResponses
from difscreen.irt.lord import Calibration
from difscreen.irt.model import FAMILIES, STEEPEST_SLOPE, Model
from difscreen.irt.model import FEWEST_ITEMS as FEWEST_ITEMS  # callers check it before a fit
from difscreen.progress import Progress, silent
from difscreen.stats.common import LOGISTIC_SCALE

# The precision of a normal prior on every parameter. Its SD of 14 keeps extreme items finite.
_RIDGE = 0.005
# The log likelihood that may be left to gain. Weights need less accuracy than a test does.
_TOLERANCE_FOR_WEIGHTS = 2e-6
# With fewer right or fewer wrong responses, an item's estimates are too far from normal for a
# Wald test.
_FEWEST_IN_A_CATEGORY = 5
# The nodes are as far apart as the default ones of `model` on a long test. They reach less far,
# and may be fewer, since there is only one group and it is standard normal.
_NODE_REACH = 5.5
_FEWEST_NODES_A_SIDE = 22
_NODES_A_SIDE_PER_ROOT_ITEM = 2.75


class Discriminations(NamedTuple):
    """The items' weights for a score, and how their fit ended."""

    a: Floats  # [item]: the slope / 1.7
    converged: bool
    cycles: int


def discriminations(
    responses: Bytes, weights: Floats | None = None, progress: Progress = silent
) -> Discriminations:
    """Estimate each item's discrimination. One that would be infinite gets the steepest allowed."""
    model = _model(responses, weights, single_precision=True)
    state, converged, cycles = fit(model, model.free_mask(), progress, _TOLERANCE_FOR_WEIGHTS)
    slopes = np.clip(state.parameters[0, model.slope_slots], -STEEPEST_SLOPE, STEEPEST_SLOPE)
    return Discriminations(slopes / LOGISTIC_SCALE, converged, cycles)


def calibrate(responses: Bytes, progress: Progress = silent) -> Calibration:
    """The estimates and their covariance. It raises `CannotTest` if there are none.

    An item gets no estimates if it hardly varies, or if its slope is infinite.
    """
    items = np.flatnonzero([_varies_enough(item_responses) for item_responses in responses])
    if len(items) < FEWEST_ITEMS:
        raise CannotTest(f"needs {FEWEST_ITEMS} dichotomous items that vary in each group")
    model = _model(responses if len(items) == len(responses) else responses[items], None)
    free = model.free_mask()
    state, converged, _ = fit(model, free, progress)
    if not converged:
        raise CannotTest("the 2PL did not converge")
    finite = np.abs(state.parameters[0, model.slope_slots]) < STEEPEST_SLOPE
    slots = np.array(model.slots)[finite].T.ravel()  # all slopes, then all intercepts
    information = observed_information(model, state, free)[np.ix_(slots, slots)]
    if not finite.any() or np.linalg.eigvalsh(information).min() <= 0:
        raise CannotTest("the data do not determine the 2PL")

    n_items = len(responses)
    estimated = items[finite]
    positions = np.concatenate([estimated, n_items + estimated])  # of `slots`, among all items
    estimates = np.full(2 * n_items, np.nan)
    estimates[positions] = state.parameters[0, slots]
    covariance = np.zeros((2 * n_items, 2 * n_items))
    covariance[np.ix_(positions, positions)] = np.linalg.inv(information)
    return Calibration(estimates[:n_items], estimates[n_items:], covariance)


def _varies_enough(item_responses: Bytes) -> bool:
    wrong = np.count_nonzero(item_responses == 0)
    right = np.count_nonzero(item_responses == 1)
    return bool(min(wrong, right) >= _FEWEST_IN_A_CATEGORY)


def _model(responses: Bytes, weights: Floats | None, single_precision: bool = False) -> Model:
    """The 2PL of one group, with nodes that suit the length of the test."""
    needed = int(np.ceil(_NODES_A_SIDE_PER_ROOT_ITEM * np.sqrt(len(responses))))
    a_side = max(_FEWEST_NODES_A_SIDE, needed)
    nodes = np.linspace(-_NODE_REACH, _NODE_REACH, 2 * a_side + 1)
    group = GroupResponses(responses, np.full(len(responses), 2), weights, single_precision)
    return Model(FAMILIES["2pl"], [group], nodes, _RIDGE)
