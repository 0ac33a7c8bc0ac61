"""Marginal maximum likelihood for any model: one quasi-Newton loop.

SciPy's optimisers cannot begin from a known curvature, and that is what makes a fit quick here. A
first fit begins from the complete information, as EM does, and corrects it as it goes (Jamshidian
and Jennrich 1997). A refit begins from the observed information of the fit before it, and then
needs two or three passes over the responses.

Gains and tolerances are in units of log likelihood.
"""

from collections import deque
from collections.abc import Callable, Reversible
from functools import partial
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Mask
from difscreen.errors import CannotTest
from difscreen.irt.information import (
    complete_information,
    observed_information,
    positive_definite_inverse,
)
from difscreen.irt.model import ABILITY_SLOTS, Model, State, items_answered
from difscreen.progress import Progress, silent
from difscreen.stats.linear import solve_sparse

# A fit that needs more cycles is reported as not converged, and not waited for.
_MOST_CYCLES = 300
# The past steps from which the curvature is corrected. They cost little beside a pass.
_REMEMBERED_STEPS = 30
# No parameter moves further in one step, since the curvature holds only nearby.
_LONGEST_STEP = 1.5
# A step that goes downhill is divided by 3. After 20 trials next to nothing is left of it.
_STEP_DIVISOR = 3
_MOST_TRIALS = 20
# A fit ends when the gain that its next step promises is below these. The complete information
# overstates the curvature, and so understates the gain; its tolerance must be the stricter.
_TOLERANCE_BY_COMPLETE = 1e-7
_TOLERANCE_BY_OBSERVED = 1e-4
# The observed information costs many passes, so a fit turns to it only when it proves slow,
_CYCLES_BETWEEN_INFORMATIONS = 20
# and never with more free parameters than this, since its cost grows with their square.
_MOST_FOR_OBSERVED = 700
# A fit with a larger tolerance than this ends before it would repay that cost.
_LARGEST_TOLERANCE_FOR_OBSERVED = 0.01
# A large exam is first fitted to a sample of each group. That pays only if a group is several
# times as large as the sample. Many groups share the sample, but each needs enough for its mean.
_WARM_UP_EXAMINEES, _FEWEST_IN_WARM_UP = 15_000, 500
_TIMES_THE_SAMPLE = 3
# The sample's maximum is only a start, so it need not be found exactly.
_WARM_UP_TOLERANCE = 0.05
# A gain of 0.001 is a distance of about 0.045 standard errors, not worth a pass over a large exam.
_LARGE_EXAM_TOLERANCE = 1e-3
# Beside so many other groups or so many answers, the reference's distribution holds the scale too
# loosely for plain steps to settle on it. The first few steps would also mislead the later ones.
_MANY_GROUPS, _MANY_ANSWERS, _DISTANT_STEPS = 10, 100, 3
# A state holds a derivative for each group, node, category and parameter of an item. This many take
# 240 MB, and a fit holds up to four states at a time.
_MOST_DERIVATIVES = 30_000_000
# The nodes are set by the reference's ability. A group with a mean or an SD beyond these, in the
# reference's SDs, lies largely outside them or between two of them.
_FURTHEST_MEAN = 4
_WIDEST_SD_RATIO = 4


class Fit(NamedTuple):
    """The end of a fit.

    If it converged, the parameters and the objective of `state` include a last, short step that
    was not evaluated. The gradient and the group states are those from before that step.
    """

    state: State
    converged: bool
    cycles: int


class _PastStep(NamedTuple):
    """A step in the free parameters, and by how much the gradient fell along it."""

    step: Floats
    gradient_fall: Floats


def fit(model: Model, free: Mask, progress: Progress = silent, tolerance: float = 0.0) -> Fit:
    """Estimate the parameters marked in `free[group, slot]`, from the model's starting values.

    `tolerance` is as in `refit`. A large exam starts from the fit to a sample, and has its own.
    """
    return _with_rising_curves(model, _climb(model, free, progress, tolerance))


def _with_rising_curves(model: Model, fitted: Fit) -> Fit:
    parameters = fitted.state.parameters
    if model.group_values(parameters)[0, model.slope_slots].sum() >= 0:
        return fitted
    # The mirror image fits just as well, and a long first step can land on either side.
    return fitted._replace(state=model.evaluate(model.mirrored(parameters)))


def check_size(model: Model) -> None:
    """Raise `CannotTest` if a fit would need too much memory for the derivatives of its curves."""
    per_node = sum(run.rows.size * run.slots.shape[1] for run in model.runs)
    derivatives = len(model.groups) * len(model.nodes) * per_node
    if derivatives > _MOST_DERIVATIVES:
        raise CannotTest(
            "the items have too many different scores: "
            f"a model takes {_MOST_DERIVATIVES:,} derivatives at most"
        )


def check_fit(model: Model, fitted: Fit) -> None:
    """Raise `CannotTest` unless the estimates can be taken at their word."""
    if not fitted.converged:
        raise CannotTest("the model did not converge")
    mean, log_sd = model.group_values(fitted.state.parameters)[:, ABILITY_SLOTS].T
    if np.abs(log_sd).max() > np.log(_WIDEST_SD_RATIO) or np.abs(mean).max() > _FURTHEST_MEAN:
        raise CannotTest("the groups' abilities differ too much in spread or level for one model")


def _climb(model: Model, free: Mask, progress: Progress, tolerance: float) -> Fit:
    sampled = max(_WARM_UP_EXAMINEES // max(len(model.groups) - 1, 1), _FEWEST_IN_WARM_UP)
    if max(group.size for group in model.groups) <= _TIMES_THE_SAMPLE * sampled:
        return refit(model, free, model.evaluate(model.start), None, progress, tolerance)
    samples = [group.sample(sampled) for group in model.groups]
    small = Model(model.family, samples, model.nodes, model.ridge)
    rough = refit(small, free, small.evaluate(model.start), None, progress, _WARM_UP_TOLERANCE)
    covariance = None
    if free.sum() <= _MOST_FOR_OBSERVED:
        covariance = positive_definite_inverse(observed_information(small, rough.state, free))
    start = rough.state.parameters
    return refit(model, free, model.evaluate(start), covariance, progress, _LARGE_EXAM_TOLERANCE)


def refit(
    model: Model,
    free: Mask,
    state: State,
    covariance: Floats | None,
    progress: Progress = silent,
    tolerance: float = 0.0,
) -> Fit:
    """Climb from `state` to the maximum over the parameters marked in `free[group, slot]`.

    `covariance` is the inverse of the observed information about them, or near it. Without it, the
    complete information guides the steps. A `tolerance` lets the fit end early, when less than
    that is left to gain.
    """
    past_steps: deque[_PastStep] = deque(maxlen=_REMEMBERED_STEPS)
    rounding = _rounding(model, state)
    may_observe = free.sum() <= _MOST_FOR_OBSERVED and tolerance <= _LARGEST_TOLERANCE_FOR_OBSERVED
    is_loose = covariance is None and (
        free[:, ABILITY_SLOTS].all(1).sum() >= _MANY_GROUPS
        or items_answered(model.groups) >= _MANY_ANSWERS
    )
    for cycle in range(1, _MOST_CYCLES + 1):
        progress(f"Fitting the model, cycle {cycle}", None)
        if may_observe and cycle % _CYCLES_BETWEEN_INFORMATIONS == 0:
            covariance = positive_definite_inverse(observed_information(model, state, free))
            past_steps.clear()
        if covariance is None:
            newton_step = (_expanded_step if is_loose else _complete_step)(model, state, free)
            least_gain = max(tolerance, _TOLERANCE_BY_COMPLETE)
        else:
            newton_step = partial(np.matmul, covariance)
            least_gain = max(tolerance, _TOLERANCE_BY_OBSERVED)

        gradient = state.gradient[free]
        direction = _corrected_direction(gradient, past_steps, newton_step)
        gain = float(gradient @ direction) / 2  # if the objective were quadratic
        if gain < least_gain:
            # The last step is so short that what it gains need not be checked.
            parameters = moved(state.parameters, free, direction)
            last = state._replace(parameters=parameters, objective=state.objective + gain)
            return Fit(last, converged=True, cycles=cycle)

        accepted = _line_search(model, free, state, direction, rounding)
        if accepted is None:
            break
        step, state = accepted
        gradient_fall = gradient - state.gradient[free]
        # A step along which the gradient rose could turn later directions downhill.
        if step @ gradient_fall > 0 and not (is_loose and cycle <= _DISTANT_STEPS):
            past_steps.append(_PastStep(step, gradient_fall))
    return Fit(state, converged=False, cycles=cycle)


def _complete_step(model: Model, state: State, free: Mask) -> Callable[[Floats], Floats]:
    """Return what turns a gradient into Newton's step, by the complete information."""
    return partial(solve_sparse, complete_information(model, state, free))


def _expanded_step(model: Model, state: State, free: Mask) -> Callable[[Floats], Floats]:
    """The same, as if the reference's ability were free too (Liu, Rubin and Wu 1998).

    What would move that ability rescales the items and the other groups instead.
    """
    expanded = free.copy()
    expanded[0, ABILITY_SLOTS] = True
    solve, is_added = _complete_step(model, state, expanded), ~free[expanded]
    rescalings = model.rescalings(state.parameters)[:, free]

    def newton_step(gradient: Floats) -> Floats:
        step = solve(np.insert(gradient, is_added.argmax(), rescalings @ gradient))
        return np.asarray(step[~is_added] + step[is_added] @ rescalings)

    return newton_step


def moved(parameters: Floats, free: Mask, step: Floats) -> Floats:
    """A copy of `parameters[group, slot]`, with `step` added to the free ones."""
    parameters = parameters.copy()
    parameters[free] += step
    return parameters


def _rounding(model: Model, state: State) -> float:
    """How far rounding may have moved the objective."""
    return max(group.relative_error for group in model.groups) * abs(state.objective)


def _line_search(
    model: Model, free: Mask, state: State, direction: Floats, rounding: float
) -> tuple[Floats, State] | None:
    """Shorten a step until it loses no more than `rounding`.

    Return that step and the state that it reaches, or None if every trial goes downhill.
    """
    step = direction / max(1, np.abs(direction).max() / _LONGEST_STEP)
    for _ in range(_MOST_TRIALS):
        trial = model.evaluate(moved(state.parameters, free, step))
        if trial.objective >= state.objective - rounding:
            return step, trial
        step = step / _STEP_DIVISOR
    return None


def _corrected_direction(
    gradient: Floats, past_steps: Reversible[_PastStep], newton_step: Callable[[Floats], Floats]
) -> Floats:
    """Newton's step, corrected by the curvature that the past steps met.

    This is the two-loop recursion of limited-memory BFGS (Nocedal 1980). `newton_step` multiplies
    a gradient by the inverse of the uncorrected curvature.
    """
    shares = []
    for step, fall in reversed(past_steps):
        share = step @ gradient / (step @ fall)
        gradient = gradient - share * fall
        shares.append(share)
    direction = newton_step(gradient)
    for (step, fall), share in zip(past_steps, reversed(shares), strict=True):
        direction = direction + step * (share - fall @ direction / (step @ fall))
    return direction
