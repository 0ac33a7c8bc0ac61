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
from difscreen.irt.information import (
    item_information,
    observed_information,
    positive_definite_inverse,
)
from difscreen.irt.model import RIDGE, STEEPEST_SLOPE, Model, State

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
    covariance: Floats  # [group, parameter, parameter], of the item's values in that model


class _Prediction(NamedTuple):
    """The other model's maximum, if the log likelihood were quadratic around the baseline."""

    chi2: float
    parameters: Floats  # [group, slot]
    # It gives the covariance of those of that model's free parameters that a mask [group, slot]
    # marks. The whole of it is large, and only a refit needs it.
    covariance: Callable[[Mask], Floats]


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
        if was_free:
            covariance = self._item_covariance(item, self.free, self.covariance)
        else:
            at_baseline = self._item_covariance(item, self.free | dif, prediction.covariance)
            covariance = self._moved_to(other, item, at_baseline)
        return ItemTest(max(chi2, 0.0), with_dif, covariance)

    def covariance(self, chosen: Mask) -> Floats:
        """Return the covariance of the free parameters that `chosen[group, slot]` marks."""
        return self._covariance[np.ix_(chosen[self.free], chosen[self.free])]

    def _item_covariance(
        self, item: int, free: Mask, covariance: Callable[[Mask], Floats]
    ) -> Floats:
        """Return `[group, parameter, parameter]`, for each group's own values of an item."""
        slots = self.model.slots[item]
        chosen = np.zeros(free.shape, bool)
        chosen[0, self.model.source_slots[slots]] = True
        chosen[FOCAL, slots] = free[FOCAL, slots]
        # The reference's values come first. The focal group's add its differences to them.
        sums = np.zeros((2, len(slots), chosen.sum()))  # [group, own value, chosen parameter]
        sums[:, :, : len(slots)] = np.eye(len(slots))
        sums[FOCAL, free[FOCAL, slots], len(slots) :] = np.eye(chosen[FOCAL].sum())
        return np.asarray(sums @ covariance(chosen) @ sums.swapaxes(1, 2))

    def _moved_to(self, freed: State, item: int, covariance: Floats) -> Floats:
        """Carry a freed item's covariance from the baseline over to its own maximum.

        The observed information there would take a slow pass for each item. It changes much as
        the complete information does, which is cheap.
        """
        differing = np.isin(self.model.slots[item], self.model.dif_slots(item))
        block = np.ix_(np.ones(2, bool), differing, differing)
        before, after = (
            np.linalg.cholesky(
                item_information(self.model, state, item)[block] + RIDGE * np.eye(differing.sum())
            ).swapaxes(1, 2)
            for state in (self.state, freed)
        )
        change = np.tile(np.eye(len(differing)), (2, 1, 1))
        change[block] = np.linalg.solve(after, before)
        return np.asarray(change @ covariance @ change.swapaxes(1, 2))

    def _refitted(self, dif: Mask, was_free: bool, prediction: _Prediction) -> State:
        """Return the other model at its maximum."""
        start, free = self._start_of_refit(dif, was_free, prediction), self.free ^ dif
        fitted = refit(
            self.model, free, start, prediction.covariance(free), tolerance=_REFIT_TOLERANCE
        )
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

        def covariance(chosen: Mask) -> Floats:
            shared = with_differences[chosen[self.free]]
            return np.asarray(self.covariance(chosen) - shared @ precision @ shared.T)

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

        def covariance(chosen: Mask) -> Floats:
            moving, in_baseline = movement[chosen[free]], self.free[chosen]
            total: Floats = moving @ variance @ moving.T
            total[np.ix_(in_baseline, in_baseline)] += self.covariance(chosen)
            return total

        return _Prediction(float(score @ variance @ score), parameters, covariance)
