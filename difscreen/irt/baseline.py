"""The baseline model of two groups, and its comparison with a model in which one item changes.

An item that is free in the baseline is constrained to be equal in both groups; an anchor item is
freed. The baseline's curvature predicts the other model's maximum, and the chi-square with it:
Wald's for a free item, and Rao's score statistic for an anchor item. A refit from that prediction
gives the likelihood ratio itself. On a very large exam the prediction stands in for it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Mask
from difscreen.errors import CannotTest
from difscreen.irt.estimation import moved, refit
from difscreen.irt.information import observed_information, positive_definite_inverse
from difscreen.irt.model import STEEPEST_SLOPE, Model, State

FOCAL = 1  # the focal group's row of the parameters
# The log likelihood that a refit may leave to gain. Its last step then gains nearly all of it.
_REFIT_TOLERANCE = 2e-3
# Past either size a refit for every item takes too long. With so many examinees, the predicted
# chi-square is also close to the likelihood ratio.
_MOST_EXAMINEES_REFITTED = 50_000
_MOST_SLOTS_REFITTED = 700
# Of log likelihood, so that a very small predicted loss is not taken for an overshoot.
_OVERSHOOT_MARGIN = 1


class ItemTest(NamedTuple):
    """The outcome of the comparison for one item."""

    chi2: float
    state: State  # of that one of the two models in which the item is free


class _Prediction(NamedTuple):
    """The other model's maximum, if the log likelihood were quadratic around the baseline."""

    chi2: float
    parameters: Floats  # [group, slot]
    # Of that model's free parameters. It is large, so it is computed only if a refit asks for it.
    covariance: Callable[[], Floats]


def _can_refit(model: Model) -> bool:
    """Whether the model is small enough to be fitted again for each item."""
    examinees = sum(group.size for group in model.groups)
    return examinees <= _MOST_EXAMINEES_REFITTED and model.n_slots <= _MOST_SLOTS_REFITTED


class Baseline:
    """A fitted model with its curvature, which is computed once and serves every item's test.

    Below, `dif[group, slot]` marks the focal group's differences in the item that is tested.
    """

    def __init__(self, model: Model, free: Mask, parameters: Floats) -> None:
        self.model = model
        self.free = free
        self.state = model.evaluate(parameters)
        # The information covers every parameter that some item's test may free.
        self._freeable = model.free_mask(range(len(model.slots)))
        self._information = observed_information(model, self.state, self._freeable)
        self._free_positions = np.flatnonzero(free[self._freeable])  # in that matrix
        among_free = np.ix_(self._free_positions, self._free_positions)
        self._covariance = positive_definite_inverse(self._information[among_free])

    def test(self, item: int) -> ItemTest:
        """Compare the models with and without DIF in the item, or raise `CannotTest`."""
        dif = np.zeros(self.free.shape, bool)
        dif[FOCAL, self.model.dif_slots(item)] = True
        was_free = bool(self.free[dif].all())
        prediction = self._predict_constrained(dif) if was_free else self._predict_freed(dif)

        if _can_refit(self.model):
            other = self._refitted(dif, was_free, prediction)
            chi2 = self._chi2(other, was_free)
        else:
            other = self.state._replace(parameters=prediction.parameters)
            chi2 = prediction.chi2

        with_dif = self.state if was_free else other
        slopes = self.model.group_values(with_dif.parameters)[:, self.model.slope_slots[item]]
        if not np.isfinite(chi2) or np.abs(slopes).max() >= STEEPEST_SLOPE:
            raise CannotTest(
                "its slope is infinite in a group, as the other items all but give its score"
            )
        return ItemTest(max(chi2, 0.0), with_dif)

    def _refitted(self, dif: Mask, was_free: bool, prediction: _Prediction) -> State:
        """Return the other model at its maximum."""
        start, covariance = self._start_of_refit(dif, was_free, prediction), prediction.covariance()
        fitted = refit(self.model, self.free ^ dif, start, covariance, tolerance=_REFIT_TOLERANCE)
        if not fitted.converged:
            raise CannotTest("the model did not converge for this item")
        return fitted.state

    def _chi2(self, other: State, was_free: bool) -> float:
        """Twice the log likelihood that the item's differences gain."""
        gain = other.objective - self.state.objective
        return -2 * gain if was_free else 2 * gain

    def _start_of_refit(self, dif: Mask, was_free: bool, prediction: _Prediction) -> State:
        """The predicted maximum, unless it overshoots and the baseline's values are better.

        A prediction may, for example, put a graded item's steps out of order.
        """
        predicted = self.model.evaluate(prediction.parameters)
        if not was_free:  # the baseline is then a special case of the other model
            return self.state if predicted.objective < self.state.objective else predicted
        # The constraint should cost half the chi-square. Twice that cost is an overshoot.
        if predicted.objective < self.state.objective - prediction.chi2 - _OVERSHOOT_MARGIN:
            without_dif = self.model.evaluate(np.where(dif, 0.0, self.state.parameters))
            if without_dif.objective > predicted.objective:
                return without_dif
        return predicted

    def _predict_constrained(self, dif: Mask) -> _Prediction:
        """Wald's test: χ² = d′V⁻¹d, for the item's differences d and their covariance V.

        When d is set to 0, the other parameters move by their regression on d.
        """
        is_dif = dif[self.free]  # [free parameter]
        differences = self.state.parameters[dif]
        with_differences = self._covariance[:, is_dif]  # [free parameter, difference]
        precision = np.linalg.inv(with_differences[is_dif])
        step = -with_differences @ precision @ differences
        parameters = moved(self.state.parameters, self.free, step)
        parameters[dif] = 0.0  # the step leaves a rounding error

        def covariance() -> Floats:
            conditional = self._covariance - with_differences @ precision @ with_differences.T
            return np.asarray(conditional)[~is_dif][:, ~is_dif]

        return _Prediction(float(differences @ precision @ differences), parameters, covariance)

    def _predict_freed(self, dif: Mask) -> _Prediction:
        """Rao's score test: χ² = s′Vs, for the score s of the item's differences.

        Both s and the covariance V allow for the other parameters, which follow the differences
        so as to stay at their maximum.
        """
        free = self.free | dif
        is_dif = dif[free]  # [free parameter of the other model]
        dif_positions = np.flatnonzero(dif[self._freeable])
        cross_information = self._information[np.ix_(self._free_positions, dif_positions)]
        dif_information = self._information[np.ix_(dif_positions, dif_positions)]
        regression = self._covariance @ cross_information
        variance = positive_definite_inverse(dif_information - cross_information.T @ regression)
        # [free parameter, difference]: how far each parameter moves for a unit of each difference.
        movement = np.zeros((len(is_dif), len(dif_positions)))
        movement[~is_dif] = -regression
        movement[is_dif] = np.eye(len(dif_positions))
        score = self.state.gradient[free] @ movement
        parameters = moved(self.state.parameters, free, movement @ variance @ score)

        def covariance() -> Floats:
            of_all: Floats = movement @ variance @ movement.T
            of_all[np.ix_(~is_dif, ~is_dif)] += self._covariance
            return of_all

        return _Prediction(float(score @ variance @ score), parameters, covariance)
