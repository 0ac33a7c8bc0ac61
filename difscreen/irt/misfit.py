"""Each group's misfit to item curves that all groups share, as PISA reports it.

O(θ) is a category's posterior-weighted share of a group at a node, P(θ) its probability in the
model, and w the group's fitted normal density. The K categories' scores x run from 0 to 1.

    MD = Σw·x(O − P)        RMSD = √(Σw(O − P)² / K)

Both sums run over nodes and categories. The RMSD thus also sees DIF that moves an item's steps in
opposite directions and leaves its mean score alone.
"""

from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Integers
from difscreen.errors import CannotTest
from difscreen.irt.categories import Categorised
from difscreen.irt.estimation import check_fit, check_size, fit
from difscreen.irt.model import FEWEST_ITEMS, Family, GroupState, Model
from difscreen.progress import Progress, silent
from difscreen.stats.common import ratio


class Misfit(NamedTuple):
    """`[group, item]`, with items in the order of the data. NaN where a group has no response."""

    rmsd: Floats
    md: Floats


def misfit(data: Categorised, family: Family, progress: Progress = silent) -> Misfit:
    """Fit the same items to all groups and measure each one's misfit, or raise `CannotTest`."""
    if len(data.items) < FEWEST_ITEMS:
        raise CannotTest(f"needs {FEWEST_ITEMS} items that vary")
    model = Model(family, data.groups)
    check_size(model)
    fitted = fit(model, model.free_mask(), progress)
    check_fit(model, fitted)
    rmsd = np.full((len(data.groups), len(data.items)), np.nan)
    md = rmsd.copy()
    # The fit's last step was not evaluated, so its counts are not quite those at the maximum.
    for group, state in enumerate(model.evaluate(fitted.state.parameters).groups):
        density = np.exp(state.log_density)
        for item, (rows, values) in enumerate(zip(model.rows, data.values, strict=True)):
            if data.groups[group].frequencies[rows].any():
                deviation = _deviation(state, rows)
                scores = (values - values[0]) / np.ptp(values)
                rmsd[group, item] = np.sqrt(np.mean(deviation**2 @ density))
                md[group, item] = scores @ deviation @ density
    return Misfit(rmsd, md)


def _deviation(state: GroupState, rows: Integers) -> Floats:
    """Return O − P `[category, node]` of the item with these rows. It is 0 at an empty node."""
    counts = state.expectation.counts[rows]
    answered = counts.sum(0)
    return ratio(counts - np.exp(state.log_probability[rows]) * answered, answered, 0.0)
