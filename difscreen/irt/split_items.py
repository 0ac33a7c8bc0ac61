"""Abilities from a model in which some items have each group's own parameters, as in lordif."""

from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Mask
from difscreen.errors import CannotTest
from difscreen.irt.categories import Categorised
from difscreen.irt.estimation import check_fit, check_size, fit
from difscreen.irt.model import ABILITY_SLOTS, FEWEST_ITEMS, Family, ItemParameters, Model
from difscreen.progress import Progress


class SplitFit(NamedTuple):
    abilities: list[Floats]  # for each group, its examinees' posterior means
    parameters: dict[int, ItemParameters]  # by item


def fit_with_split_items(
    data: Categorised, family: Family, anchor: Mask, progress: Progress
) -> SplitFit:
    """Fit all groups as one N(0, 1) population. The items outside `anchor[item]` are split."""
    in_anchor = anchor[data.items]
    if len(data.items) < FEWEST_ITEMS or not in_anchor.any():
        raise CannotTest(f"needs {FEWEST_ITEMS} items that vary in both groups, and an anchor")
    model = Model(family, data.groups)
    check_size(model)
    free = model.free_mask(np.flatnonzero(~in_anchor))
    free[:, ABILITY_SLOTS] = False
    fitted = fit(model, free, progress)
    check_fit(model, fitted)
    values = model.group_values(fitted.state.parameters)
    return SplitFit(
        [group.expectation.ability for group in fitted.state.groups],
        {int(item): model.slope_and_thresholds(values, at) for at, item in enumerate(data.items)},
    )
