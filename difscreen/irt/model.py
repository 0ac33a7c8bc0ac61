"""An item response model for one or more groups, and its log likelihood with the gradient.

Parameters are `[group, slot]`. The slots are each item's parameters, then the mean and the log SD
of ability. Row 0 holds the reference group's values and every other row its group's differences
from them, so that freeing a slot, or not, is all that tells one model from another.

Rows and nodes are those of `likelihood`. The second derivatives are in `information`.
"""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Integers, Mask
from difscreen.irt.graded import GRADED
from difscreen.irt.guessing import GUESSING
from difscreen.irt.item_model import Curves, ItemModel, Prior, flat_prior
from difscreen.irt.likelihood import Expectation, GroupResponses
from difscreen.irt.partial_credit import PARTIAL_CREDIT
from difscreen.stats.common import LOGISTIC_SCALE, ratio

# With fewer items a 2PL has more parameters than the response patterns can determine.
FEWEST_ITEMS = 3
# A discrimination of 6 makes the curve all but a step. A slope that reaches it counts as infinite.
STEEPEST_SLOPE = 6 * LOGISTIC_SCALE
# The curvature of the penalty beyond the steepest slope: enough to stop a slope that runs away.
_WALL = 20.0
# The precision of a normal prior on every parameter. Its SD of 45 keeps extreme items finite and
# hardly moves the others.
RIDGE = 0.0005
# Added to the count of every category, so that the starting logits are finite.
_STARTING_COUNT = 0.5
# The default nodes reach this many of the reference's SDs each way, to hold a distant group too.
_NODE_REACH = 6
# They number 61 at least. The posterior SD of ability is about 2/√items where slopes are 1, and
# 3·√items nodes on each side of 0 are that far apart.
_FEWEST_NODES_A_SIDE = 30
_NODES_A_SIDE_PER_ROOT_ITEM = 3
# These two keep the arithmetic finite when a trial step goes far astray.
_LEAST_PROBABILITY = 1e-200
_LARGEST_LOG_SD = 20

ABILITY_SLOTS = slice(-2, None)  # the mean and the log SD
_ITEM_SLOTS = slice(None, -2)


class Family(NamedTuple):
    """What `--irt-model` chooses: an item model for each kind of item."""

    dichotomous: ItemModel
    polytomous: ItemModel
    one_slope: bool = False  # for all items and groups

    def item_model(self, categories: int) -> ItemModel:
        """The model for an item with this many categories."""
        return self.dichotomous if categories == 2 else self.polytomous


FAMILIES = {
    "rasch": Family(PARTIAL_CREDIT, PARTIAL_CREDIT, one_slope=True),
    "2pl": Family(GRADED, GRADED),
    "3pl": Family(GUESSING, GRADED),
    "gpcm": Family(PARTIAL_CREDIT, PARTIAL_CREDIT),
}


class Run(NamedTuple):
    """Consecutive items with the same number of categories, which are computed as one array."""

    item_model: ItemModel
    rows: Integers  # [item, category]
    slots: Integers  # [item, parameter]
    start: Floats  # [item, parameter]: the starting values


class GroupState(NamedTuple):
    """One group's curves, ability distribution and E step at some parameters."""

    curves: list[Curves]  # for each run
    log_probability: Floats  # [row, node]
    log_density: Floats  # [node]
    density_score: Floats  # [node, (mean, log SD)]: the derivatives of the log density
    expectation: Expectation


class State(NamedTuple):
    """All that one pass over the responses tells about some parameters."""

    parameters: Floats  # [group, slot]
    objective: float  # the log likelihood plus the log prior
    gradient: Floats  # [group, slot]
    groups: list[GroupState]


class ItemParameters(NamedTuple):
    """One item's slope and then its thresholds, each array being `[group, 1 + step]`."""

    estimates: Floats
    se: Floats


class Model:
    """The responses of some groups to the same items, and the place of each item's parameters.

    It holds no estimates. It is quickest if items with equally many categories stand together.
    """

    def __init__(
        self,
        family: Family,
        groups: Sequence[GroupResponses],
        nodes: Floats | None = None,
        ridge: float = RIDGE,
    ) -> None:
        self.family = family
        self.groups = groups
        self.ridge = ridge
        self.nodes = _default_nodes(groups) if nodes is None else nodes
        self.runs = _lay_out_runs(family, groups)
        # For each item, its rows and its slots. The first slot is the slope.
        self.rows: list[Integers] = [rows for run in self.runs for rows in run.rows]
        self.slots: list[Integers] = [slots for run in self.runs for slots in run.slots]
        self.slope_slots = np.array([slots[0] for slots in self.slots])

        item_starts = np.concatenate([run.start.ravel() for run in self.runs])
        self.n_slots = len(item_starts) + 2
        # Every group starts with the same items and a standard normal ability.
        self.start = np.zeros((len(groups), self.n_slots))
        self.start[0, _ITEM_SLOTS] = item_starts
        # For each slot, the slot of row 0 that gives the reference group its value.
        self.source_slots = np.arange(self.n_slots)
        if family.one_slope:  # slot 0 holds the common slope, and the other slopes stay unused
            self.source_slots[self.slope_slots] = 0
            self.start[0, self.slope_slots[1:]] = 0

    def dif_slots(self, item: int) -> Integers:
        """The slots in which an item may differ between groups.

        They are its intercepts and, unless all items share it, its slope. Guessing never differs.
        """
        first = 1 if self.family.one_slope else 0
        n_intercepts = len(self.rows[item]) - 1
        return self.slots[item][first : 1 + n_intercepts]

    def free_mask(self, differing: Sequence[int] | Integers = ()) -> Mask:
        """`[group, slot]`: what is estimated if only these items differ between the groups.

        The reference group's ability stays N(0, 1), which fixes the scale.
        """
        free = np.zeros(self.start.shape, bool)
        free[0, self.source_slots[_ITEM_SLOTS]] = True
        free[1:, ABILITY_SLOTS] = True
        for item in differing:
            free[1:, self.dif_slots(item)] = True
        return free

    def group_values(self, parameters: Floats) -> Floats:
        """`[group, slot]`: each group's own values, in place of its differences."""
        reference = parameters[0, self.source_slots]
        values: Floats = parameters + reference
        values[0] = reference
        return values

    def mirrored(self, parameters: Floats) -> Floats:
        """The same model with ability running the other way: every slope and mean changes sign."""
        mirrored = parameters.copy()
        mirrored[:, [*self.slope_slots, ABILITY_SLOTS.start]] *= -1
        return mirrored

    def rescalings(self, parameters: Floats) -> Floats:
        """`[(mean, log SD), group, slot]`: what acts as a unit more of the reference's own."""
        by_mean, by_sd = np.zeros((2, *parameters.shape))
        for run in self.runs:
            slopes, intercepts = run.slots[:, :1], run.slots[:, 1 : run.rows.shape[1]]
            by_mean[:, intercepts] = parameters[:, self.source_slots[slopes]]
            by_sd[:, slopes] = parameters[:, slopes]
        by_sd[:, ABILITY_SLOTS.start] = -parameters[:, ABILITY_SLOTS.start]
        return np.array([by_mean, by_sd])

    def probabilities(self, values: Floats, item: int, abilities: Floats) -> Floats:
        """One item's curves `[group, category, ability]`, from the `group_values`."""
        item_model = self.family.item_model(len(self.rows[item]))
        return item_model.curves(values[:, self.slots[item]], abilities).probability

    def slope_and_thresholds(
        self, values: Floats, item: int, covariance: Floats | None = None
    ) -> ItemParameters:
        """Return one item's parameters from the `group_values`, as papers print them.

        A threshold is the ability at which its step has even odds. The standard errors come from
        `covariance[group, parameter, parameter]` by the delta method, and are NaN without it.
        """
        n_printed = len(self.rows[item])  # guessing is left out
        parameters = values[:, self.slots[item][:n_printed]]
        slope = parameters[:, :1]
        thresholds = -ratio(parameters[:, 1:], slope)
        estimates = np.hstack([slope, thresholds])
        if covariance is None:
            return ItemParameters(estimates, np.full(estimates.shape, np.nan))
        of_slope, with_slope = covariance[:, 0, :1], covariance[:, 0, 1:n_printed]
        of_intercepts = covariance.diagonal(axis1=1, axis2=2)[:, 1:n_printed]
        of_thresholds = of_intercepts + 2 * thresholds * with_slope + thresholds**2 * of_slope
        variances = np.hstack([of_slope, ratio(of_thresholds, slope**2)])
        return ItemParameters(estimates, np.sqrt(variances))

    def evaluate(self, parameters: Floats) -> State:
        """The objective and its gradient. It takes one pass over every group's responses."""
        values = self.group_values(parameters)
        shared = self._curves(values[0])

        def state_of(group: int) -> GroupState:
            differs = group > 0 and parameters[group, _ITEM_SLOTS].any()
            curves, log_probability = self._curves(values[group]) if differs else shared
            density, score = _normal_log_density(self.nodes, *values[group, ABILITY_SLOTS])
            expectation = self.groups[group].expect(log_probability, density, self.nodes)
            return GroupState(curves, log_probability, density, score, expectation)

        group_states = list(map(state_of, range(len(self.groups))))
        gradient = np.array([self._group_gradient(state) for state in group_states])
        # A parameter of row 0 moves every group, in every slot of which it is the source.
        gradient[0] = np.bincount(self.source_slots, gradient.sum(0))
        prior = self.prior(parameters)
        log_likelihood = sum(state.expectation.log_likelihood for state in group_states)
        objective = float(log_likelihood + prior.log_density.sum())
        return State(parameters, objective, gradient + prior.gradient, group_states)

    def _curves(self, values: Floats) -> tuple[list[Curves], Floats]:
        """Return the first two fields of a `GroupState`, at the group's own `values[slot]`."""
        curves = [run.item_model.curves(values[run.slots], self.nodes) for run in self.runs]
        probability = np.concatenate(
            [each.probability.reshape(-1, len(self.nodes)) for each in curves]
        )
        return curves, np.log(np.maximum(probability, _LEAST_PROBABILITY))

    def _group_gradient(self, state: GroupState) -> Floats:
        """`[slot]`: the gradient of one group's log likelihood in its own values.

        It is the sum of the scores over categories and nodes, weighted by the E step's counts.
        """
        gradient = np.zeros(self.n_slots)
        for run, curves in zip(self.runs, state.curves, strict=True):
            n_items, n_parameters = run.slots.shape
            counts = state.expectation.counts[run.rows].reshape(n_items, 1, -1)
            score = curves.score.reshape(n_items, -1, n_parameters)
            gradient[run.slots] = (counts @ score)[:, 0]
        gradient[ABILITY_SLOTS] = state.expectation.examinees @ state.density_score
        return gradient

    def prior(self, parameters: Floats) -> Prior:
        """`[group, slot]`: the item models' priors, the ridge, and the wall that slopes meet."""
        prior = flat_prior(parameters)
        for run in self.runs:
            run_prior = run.item_model.prior(parameters[0, run.slots])
            prior.log_density[0, run.slots] = run_prior.log_density
            prior.gradient[0, run.slots] = run_prior.gradient
            prior.curvature[0, run.slots] = run_prior.curvature
        slopes = parameters[:, self.slope_slots]
        excess = np.zeros(parameters.shape)
        excess[:, self.slope_slots] = slopes - np.clip(slopes, -STEEPEST_SLOPE, STEEPEST_SLOPE)
        return Prior(
            prior.log_density - (self.ridge * parameters**2 + _WALL * excess**2) / 2,
            prior.gradient - self.ridge * parameters - _WALL * excess,
            prior.curvature + self.ridge + np.where(excess != 0, _WALL, 0.0),
        )


def items_answered(groups: Sequence[GroupResponses]) -> float:
    """The mean number of items that an examinee answered."""
    responses = sum(group.frequencies.sum() for group in groups)
    return float(responses / sum(group.size for group in groups))


def _default_nodes(groups: Sequence[GroupResponses]) -> Floats:
    """Evenly spaced abilities. Long tests have narrow posteriors, which need closer nodes."""
    needed = int(np.ceil(_NODES_A_SIDE_PER_ROOT_ITEM * np.sqrt(items_answered(groups))))
    a_side = max(_FEWEST_NODES_A_SIDE, needed)
    return np.linspace(-_NODE_REACH, _NODE_REACH, 2 * a_side + 1)


def _lay_out_runs(family: Family, groups: Sequence[GroupResponses]) -> list[Run]:
    """Give the items their rows, their slots, and starting values from the pooled responses."""
    frequencies = np.sum([group.frequencies for group in groups], axis=0) + _STARTING_COUNT
    runs = []
    next_row = next_slot = 0
    for n_categories, items in groupby(groups[0].categories.tolist()):
        n_items = len(list(items))
        item_model = family.item_model(n_categories)
        rows = next_row + np.arange(n_items * n_categories).reshape(n_items, n_categories)
        shares = frequencies[rows] / frequencies[rows].sum(1, keepdims=True)
        start = item_model.start(shares)
        slots = next_slot + np.arange(start.size).reshape(start.shape)
        runs.append(Run(item_model, rows, slots, start))
        next_row += rows.size
        next_slot += slots.size
    return runs


def _normal_log_density(nodes: Floats, mean: float, log_sd: float) -> tuple[Floats, Floats]:
    """The log density `[node]`, and its derivatives `[node, (mean, log SD)]`.

    The density is scaled to sum to 1 over the nodes, which centres the derivatives on 0.
    """
    inverse_sd = np.exp(-np.clip(log_sd, -_LARGEST_LOG_SD, _LARGEST_LOG_SD))
    z = (nodes - mean) * inverse_sd
    log_density = -(z**2) / 2 - np.logaddexp.reduce(-(z**2) / 2)
    derivatives = np.stack([z * inverse_sd, z**2], axis=1)
    return log_density, derivatives - np.exp(log_density) @ derivatives
