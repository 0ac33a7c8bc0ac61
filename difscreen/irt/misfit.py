"""Each group's misfit to item curves that all groups share, as PISA reports it.

O(θ) is a category's posterior-weighted share of a group at a node, P(θ) its probability in the
model, and w the group's fitted normal density. The K categories' scores x run from 0 to 1.

    MD = Σw·x(O − P)        RMSD = √(Σw(O − P)² / K)

Both sums run over nodes and categories. The RMSD thus also sees DIF that moves an item's steps in
opposite directions and leaves its mean score alone.
"""

from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats
from difscreen.errors import CannotTest
from difscreen.irt.categories import Categorised
from difscreen.irt.estimation import check_fit, check_size, fit
from difscreen.irt.likelihood import GroupResponses
from difscreen.irt.model import FEWEST_ITEMS, Family, Model
from difscreen.progress import Progress, silent
from difscreen.stats.common import ratio

# Single precision halves the time of a larger fit, and moves an RMSD by far less than chance does.
_MOST_IN_DOUBLE_PRECISION = 50_000


class Misfit(NamedTuple):
    """`[group, item]`, with items in the order of the data. NaN where a group has no response."""

    rmsd: Floats
    md: Floats


def misfit(data: Categorised, family: Family, progress: Progress = silent) -> Misfit:
    """Fit the same items to all groups and measure each one's misfit, or raise `CannotTest`."""
    if len(data.items) < FEWEST_ITEMS:
        raise CannotTest(f"needs {FEWEST_ITEMS} items that vary")
    is_large = sum(group.size for group in data.groups) > _MOST_IN_DOUBLE_PRECISION
    groups = [
        GroupResponses(each.codes, each.categories, each.weights, is_large) for each in data.groups
    ]
    model = Model(family, groups)
    check_size(model)
    fitted = fit(model, model.free_mask(), progress)
    check_fit(model, fitted)
    # The fit's last step was not evaluated, so its counts are not quite those at the maximum.
    states = model.evaluate(fitted.state.parameters).groups
    density = np.exp([state.log_density for state in states])[:, None]  # [group, 1, node]
    counts = np.array([state.expectation.counts for state in states])  # [group, row, node]
    frequencies = np.array([group.frequencies for group in groups])
    rmsd, md = np.empty((2, len(groups), len(data.items)))
    for item, (rows, values) in enumerate(zip(model.rows, data.values, strict=True)):
        answered = counts[:, rows].sum(1, keepdims=True)
        expected = np.exp(states[0].log_probability[rows]) * answered
        deviation = ratio(counts[:, rows] - expected, answered, 0.0)  # O − P; 0 at an empty node
        deviation[~frequencies[:, rows].any(1)] = np.nan
        rmsd[:, item] = np.sqrt((deviation**2 * density).sum(-1).mean(1))
        md[:, item] = (deviation * density).sum(-1) @ ((values - values[0]) / np.ptp(values))
    return Misfit(rmsd, md)
