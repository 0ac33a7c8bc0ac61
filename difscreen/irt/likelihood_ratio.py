"""The likelihood-ratio test of DIF (Thissen, Steinberg and Wainer 1993), with its effect sizes.

In the baseline the anchor's items are equal in both groups and the others are free. An item is
tested against the model in which it alone changes sides; `baseline` makes that comparison.

Meade's (2010) effect sizes take D, the focal group's expected item score less the reference's, at
each focal examinee's posterior mean:

    SIDS = mean D        UIDS = mean |D|        ESSD = SIDS / √(the two scores' mean variance)

An *item* is here a row of the exam's scores, and its *position* is its place in the model, which
sorts the items and leaves some out.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Integers, Mask, some_examinees
from difscreen.errors import CannotTest
from difscreen.irt.baseline import FOCAL, Baseline, ItemTest
from difscreen.irt.categories import Categorised
from difscreen.irt.estimation import check_fit, check_size, fit
from difscreen.irt.model import ABILITY_SLOTS, FEWEST_ITEMS, Family, ItemParameters, Model, State
from difscreen.progress import Progress, silent
from difscreen.stats.common import chi2_p, ratio
from difscreen.stats.standardization import mean_and_variance

ABILITIES = np.linspace(-4, 4, 81)  # at which the curves are given, for charts
# The baseline's information has two rows and two columns for each. At this limit it takes 290 MB,
# and inverting it as much again. A thousand items of the 3PL have this many.
MOST_PARAMETERS = 3_000
# For the effect sizes, curves are interpolated in steps of 0.01 over the range of the nodes. That
# is quicker than computing them for each examinee.
_EFFECT_GRID = np.linspace(-6, 6, 1201)
# Of a larger focal group a sample is taken. Its means err by about 0.003 of an SD.
_MOST_EXAMINEES_FOR_EFFECTS = 100_000
_MERGED = "a category that one group never uses was merged with its neighbour"
# A curve is flat if ability explains less than this share of the item's variance. The location and
# the ESSD divide by how much it rises, and would then be large numbers without meaning.
_FLAT_BELOW = 0.005
_FLAT = "figures that need the item to depend on ability are blank, as it hardly does"


class LikelihoodRatio(NamedTuple):
    """One item's test. The estimates are from the model in which the item is free."""

    lrt_chi2: float
    lrt_df: float
    lrt_p: float
    irt_slope_ref: float
    irt_slope_focal: float
    irt_location_ref: float
    irt_location_focal: float
    irt_sids: float
    irt_uids: float
    irt_essd: float
    rasch_contrast: float
    note: str


class Tested(NamedTuple):
    """The tests of a pair of groups, by item. Curves are expected scores `[group, ability]`."""

    results: dict[int, LikelihoodRatio]
    failures: dict[int, str]  # why each of the other studied items has no result
    expected: dict[int, Floats]  # the curves of each item with a result, when it is free
    baseline: dict[int, Floats]  # the curves of every item of the model, in the baseline
    focal_ability: tuple[float, float]  # the mean and SD, where the reference has 0 and 1
    focal_mean_se: float
    parameters: dict[int, ItemParameters]  # of each item, when it is free


class _EffectSizes(NamedTuple):
    sids: float
    uids: float
    essd: float
    flat: Mask  # [group]: its curve hardly rises over the focal group's abilities


def likelihood_ratios(
    data: Categorised,
    family: Family,
    anchor: Mask,
    studied: Iterable[int],
    progress: Progress = silent,
) -> Tested:
    """Test each `studied` item. It raises `CannotTest` if there is no baseline to test against.

    `data` holds the reference and one focal group, with `values` in the unit that effect sizes are
    to have. `anchor[item]` marks the items that are taken to be free of DIF.
    """
    in_anchor = anchor[data.items]  # [position]
    if len(data.items) < FEWEST_ITEMS:
        raise CannotTest(f"needs {FEWEST_ITEMS} items that vary in both groups")
    if not in_anchor.any():
        raise CannotTest("needs an anchor item that varies in both groups")
    baseline = _fit_baseline(data, family, np.flatnonzero(~in_anchor), progress)
    model = baseline.model

    position_of = {item: position for position, item in enumerate(data.items.tolist())}
    results, failures, free_curves, parameters = {}, {}, {}, {}
    studied = list(studied)
    for done, item in enumerate(studied):
        progress("Refitting for each item", done / len(studied))
        try:
            test = _test_item(baseline, in_anchor, position_of.get(item))
        except CannotTest as reason:
            failures[item] = str(reason)
            continue
        position = position_of[item]
        results[item] = _result(model, data, position, test)
        free_curves[item] = _expected_scores(model, data, position, test.state, ABILITIES)
        values = model.group_values(test.state.parameters)
        parameters[item] = model.slope_and_thresholds(values, position, test.covariance)

    baseline_curves = {
        item: _expected_scores(model, data, position, baseline.state, ABILITIES)
        for item, position in position_of.items()
    }
    mean, log_sd = model.group_values(baseline.state.parameters)[FOCAL, ABILITY_SLOTS]
    focal_ability = float(mean), float(np.exp(log_sd))
    focal_mean = np.zeros(baseline.free.shape, bool)
    focal_mean[FOCAL, ABILITY_SLOTS.start] = True
    mean_se = float(np.sqrt(baseline.covariance(focal_mean)).item())
    return Tested(
        results, failures, free_curves, baseline_curves, focal_ability, mean_se, parameters
    )


def _fit_baseline(
    data: Categorised, family: Family, differing: Integers, progress: Progress
) -> Baseline:
    """The model in which the items at the positions `differing` are free, or `CannotTest`."""
    model = Model(family, data.groups)
    check_size(model)
    if sum(map(len, model.slots)) > MOST_PARAMETERS:
        raise CannotTest(f"takes {MOST_PARAMETERS:,} item parameters at most")
    free = model.free_mask(differing)
    fitted = fit(model, free, progress)
    check_fit(model, fitted)
    return Baseline(model, free, fitted.state.parameters)


def _test_item(baseline: Baseline, in_anchor: Mask, position: int | None) -> ItemTest:
    """The test of one item. An item outside the model has no `position`."""
    if position is None:
        raise CannotTest("needs two scores that both groups have")
    if in_anchor[position] and in_anchor.sum() == 1:
        raise CannotTest("the item alone fixes the scale")
    return baseline.test(position)


def _expected_scores(
    model: Model, data: Categorised, position: int, state: State, abilities: Floats
) -> Floats:
    """`[group, ability]`: one item's expected score under the parameters of `state`."""
    values = model.group_values(state.parameters)
    return data.values[position] @ model.probabilities(values, position, abilities)


def _result(model: Model, data: Categorised, position: int, test: ItemTest) -> LikelihoodRatio:
    """One item's columns. A polytomous item's location is the mean of those of its steps."""
    parameters = model.group_values(test.state.parameters)[:, model.slots[position]]
    n_intercepts = len(data.values[position]) - 1
    slope = parameters[:, 0]  # [group]
    intercept = parameters[:, 1 : 1 + n_intercepts].mean(1)
    df = len(model.dif_slots(position))
    effects = _effect_sizes(model, data, position, test.state)
    location = np.where(effects.flat, np.nan, -ratio(intercept, slope))
    notes = {_MERGED: data.merged[position], _FLAT: effects.flat.any()}
    return LikelihoodRatio(
        lrt_chi2=test.chi2,
        lrt_df=df,
        lrt_p=float(chi2_p(test.chi2, df)),
        irt_slope_ref=slope[0],
        irt_slope_focal=slope[FOCAL],
        irt_location_ref=location[0],
        irt_location_focal=location[FOCAL],
        irt_sids=effects.sids,
        irt_uids=effects.uids,
        irt_essd=effects.essd,
        rasch_contrast=intercept[FOCAL] - intercept[0] if model.family.one_slope else np.nan,
        note=", and ".join(note for note, applies in notes.items() if applies),
    )


def _effect_sizes(model: Model, data: Categorised, position: int, state: State) -> _EffectSizes:
    """Meade's effect sizes of one item, over the focal group's examinees."""
    focal = model.groups[FOCAL]
    chosen = some_examinees(focal.size, _MOST_EXAMINEES_FOR_EFFECTS)
    ability = state.groups[FOCAL].expectation.ability[chosen]
    weights = None if focal.weights is None else focal.weights[chosen]
    curves = _expected_scores(model, data, position, state, _EFFECT_GRID)
    expected = _interpolated(curves, ability)  # [group whose curve it is, focal examinee]
    difference = expected[FOCAL] - expected[0]
    sids = float(np.average(difference, weights=weights))
    uids = float(np.average(np.abs(difference), weights=weights))
    variance = np.cov(expected, aweights=weights).diagonal() if len(ability) > 1 else np.zeros(2)
    frequencies = sum(group.frequencies[model.rows[position]] for group in model.groups)
    _, observed_variance = mean_and_variance(np.asarray(frequencies), data.values[position])
    flat = variance < _FLAT_BELOW * observed_variance
    essd = np.nan if flat.all() else float(ratio(sids, np.sqrt(variance.mean())))
    return _EffectSizes(sids, uids, essd, flat)


def _interpolated(curves: Floats, ability: Floats) -> Floats:
    """`[group, examinee]`, from `curves[group, point]` on `_EFFECT_GRID`.

    The grid is even, so a division finds each ability's interval, where `np.interp` would search.
    """
    lowest = _EFFECT_GRID[0]
    spacing = _EFFECT_GRID[1] - lowest
    place = (np.clip(ability, lowest, _EFFECT_GRID[-2]) - lowest) / spacing
    below = place.astype(np.intp)
    return np.asarray(curves.take(below, 1) + (place - below) * np.diff(curves).take(below, 1))
