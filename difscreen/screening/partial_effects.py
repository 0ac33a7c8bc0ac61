"""DIF in a part of an item or of its examinees, which the item's overall Δ can average away.

The parts are high and low scorers (crossing DIF), a rating's steps, the two sides of a
measurement's best split, and the sittings. All are put in one form, so that clearing and the
second look need only one rule for them. They are measured whatever --tests names.
"""

from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats
from difscreen.screening.ets_classes import MODERATE_DELTA, MODERATE_SMD
from difscreen.screening.findings import Findings
from difscreen.screening.flag_rules import CROSSING, CROSSING_DELTA, CROSSING_SMD, DSF, SPLIT
from difscreen.screening.matched import MatchedGroups
from difscreen.screening.methods.steps import steps_of
from difscreen.screening.sitting_deltas import BySitting
from difscreen.stats.common import ratio


class PartialEffect(NamedTuple):
    """The arrays are `[item, part]`, such as a column for each step, and NaN for no such part."""

    size: Floats  # in units of the smallest effect that matters, which is that of class B
    se: Floats  # in the same units
    p: Floats  # allowing for the item's other parts of this kind
    words: str  # fits "not cleared, since it may have DIF ..."


def partial_effects(
    pair: MatchedGroups, columns: Findings, sittings: BySitting | None
) -> dict[str, PartialEffect]:
    """Return each kind that the pair has, by the name of its rule. `columns` are the tests'."""
    steps = steps_of(pair)
    effects = {
        CROSSING: _crossing(pair),
        DSF: PartialEffect(
            steps.delta / MODERATE_DELTA, steps.delta_se / MODERATE_DELTA, steps.p, "at one step"
        ),
    }
    if "split_p" in columns:
        effects[SPLIT] = _split(pair, columns)
    if sittings:
        effects["sittings"] = _sittings(pair, sittings)
    return effects


def crossing_unit(pair: MatchedGroups) -> Floats:
    """`[item]`: the smallest crossing effect that matters, in the unit of `crossing_trend`."""
    return np.where(pair.exam.polytomous, CROSSING_SMD, CROSSING_DELTA)


def _crossing(pair: MatchedGroups) -> PartialEffect:
    (chi2, effect), items = pair.crossing, np.arange(pair.exam.n_items)
    unit = crossing_unit(pair)
    se = pair.errors.crossing_se(items, ratio(np.abs(effect), np.sqrt(chi2)))
    p = np.where(pair.too_few, np.nan, pair.errors.crossing_p(items, chi2, effect))
    return PartialEffect(
        np.c_[effect / unit], np.c_[se / unit], np.c_[p], "among high or low scorers"
    )


def _split(pair: MatchedGroups, columns: Findings) -> PartialEffect:
    """Return the best split's effects: its Δ, and then a polytomous item's mean difference."""
    size = np.column_stack(
        [columns["split_delta"] / MODERATE_DELTA, columns["split_smd_es"] / MODERATE_SMD]
    )
    z = np.sqrt(columns["split_chi2"]) / pair.widening
    p = np.where(np.isnan(size), np.nan, columns["split_p"][:, None])
    se = np.where(np.isinf(size), np.nan, ratio(np.abs(size), z[:, None]))
    return PartialEffect(size, se, p, f"in a range of {pair.grouping.name}")


def _sittings(pair: MatchedGroups, sittings: BySitting) -> PartialEffect:
    """A sitting stands out by its own Δ, or because the sittings differ."""
    z = ratio(sittings.delta, sittings.se)
    z[sittings.held < 2] = np.nan  # a single sitting is the whole item
    own_p = pair.errors.p_value(np.arange(len(z))[:, None], z)
    n_tested = np.count_nonzero(~np.isnan(z), axis=1)[:, None]
    p = np.fmin(np.minimum(own_p * n_tested, 1), sittings.p[:, None])
    size, se = sittings.delta / MODERATE_DELTA, sittings.se / MODERATE_DELTA
    return PartialEffect(size, se, p, "in one sitting")
