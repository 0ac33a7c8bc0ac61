"""Differential step functioning (Penfield 2007): DIF at each step of a polytomous item.

Each cut between two categories makes a right-or-wrong item, "at least this score", which is tested
on the item's own strata. An item's overall Δ averages its steps, and so hides one that differs
alone, or two that differ in opposite directions.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Integers, Texts, equal_frequency_bins
from difscreen.matching.counting import Tables
from difscreen.screening.ets_classes import dichotomous_class
from difscreen.screening.findings import ALL_ITEMS, Part
from difscreen.screening.matched import MatchedGroups
from difscreen.stats.adjustment import adjust
from difscreen.stats.common import ratio
from difscreen.stats.mantel_haenszel import mantel_haenszel

# More categories, as of an essay, are merged. Each further step would cost power, and would say
# little that its neighbours do not.
_MOST_CATEGORIES = 10


class Steps(NamedTuple):
    """The DIF at each step of the items.

    All are `[item, step]`, and blank where an item has fewer steps or is dichotomous.
    """

    score: Floats  # the lowest score above the cut
    delta: Floats
    delta_se: Floats
    delta_low: Floats  # the 95% interval
    delta_high: Floats
    z: Floats  # Δ over its SE; from the chi-square where Δ is infinite
    p: Floats  # by Bonferroni over the item's testable steps
    ets_class: Texts  # with that p


class StepTest(NamedTuple):
    """The columns of `dsf`. All but the class are of the step with the largest |z|."""

    dsf_step: Floats
    dsf_delta: Floats
    dsf_delta_se: Floats
    dsf_p: Floats
    dsf_q: Floats
    dsf_class: Texts  # the gravest among the steps


def run_steps(pair: MatchedGroups) -> Iterator[Part]:
    """Report the clearest step of each polytomous item."""
    steps = steps_of(pair)
    clearest = np.nan_to_num(np.abs(steps.z), nan=-1).argmax(1)
    at_clearest = np.arange(len(clearest)), clearest
    p = steps.p[at_clearest]
    score = np.where(np.isnan(p), np.nan, steps.score[at_clearest])
    delta, se = steps.delta[at_clearest], steps.delta_se[at_clearest]
    yield ALL_ITEMS, StepTest(score, delta, se, p, adjust(p, "bh"), steps.ets_class.max(1))


def steps_of(pair: MatchedGroups) -> Steps:
    """Test every step of every polytomous item of a pair."""
    key = ("steps", pair.focal, pair.anchor.tobytes())
    return pair.once(key, lambda: _test_steps(pair))


def step_tables(counts: Floats, cuts: Integers) -> Floats:
    """Turn one item's `counts[stratum, group, category]` into a fourfold table for each step.

    `cuts[step]` is the first category above the cut. The result is `[step, stratum, group, 2]`.
    """
    below = counts.cumsum(-1)[..., cuts - 1]
    # Subtracting from the total would leave rounding errors in empty cells under weights.
    above = counts[..., ::-1].cumsum(-1)[..., ::-1][..., cuts]
    return np.moveaxis(np.stack([below, above], axis=-1), -2, 0)


def _test_steps(pair: MatchedGroups) -> Steps:
    # Raters also differ in how they use the steps, which taking out their severity leaves.
    left_out = pair.too_few | pair.responses.rated
    by_item = {
        int(item): _steps_of_item(pair, tables, position)
        for tables in pair.tables()
        if not tables.dichotomous
        for position, item in enumerate(tables.items)
        if not left_out[item]
    }
    shape = pair.exam.n_items, max([1, *(len(steps.score) for steps in by_item.values())])
    figures = np.full((len(Steps._fields) - 1, *shape), np.nan)
    classes = np.full(shape, "", object)
    for item, steps in by_item.items():
        figures[:, item, : len(steps.score)] = steps[:-1]
        classes[item, : len(steps.score)] = steps.ets_class
    return Steps._make([*figures, classes])


def _steps_of_item(pair: MatchedGroups, tables: Tables, position: int) -> Steps:
    """Test the steps of the item at this position in the tables. The arrays are `[step]`."""
    item, errors = tables.items[position : position + 1], pair.errors
    cuts = _cuts(tables.counts[position].sum((0, 1)))
    counts = step_tables(tables.counts[position], cuts)
    mh = mantel_haenszel(counts)
    delta = np.where(np.isnan(mh.mh_p), np.nan, mh.mh_delta)
    se = errors.step_se(int(item[0]), cuts, mh.mh_delta_se, pair.widening[item])
    from_chi2 = np.sign(delta) * np.sqrt(mh.mh_chi2) / pair.widening[item]
    z = np.where(np.isinf(delta), from_chi2, ratio(delta, se))
    p = adjust(errors.p_value(item, z), "bonferroni")
    adjusted = mh._replace(mh_delta_se=se, mh_p=p)
    classes = dichotomous_class(adjusted, counts, errors.critical_value(item))
    margin = errors.critical_value(item, 0.975) * se
    score = tables.values[position, cuts]
    return Steps(score, delta, se, delta - margin, delta + margin, z, p, classes)


def _cuts(frequencies: Floats) -> Integers:
    """Return the first category above each cut, given how often each category was chosen.

    A category that nobody chose makes no cut, since that would repeat its neighbour's.
    """
    chosen = np.flatnonzero(frequencies)
    if len(chosen) <= _MOST_CATEGORIES:
        return chosen[1:]
    merged = equal_frequency_bins(frequencies[chosen], _MOST_CATEGORIES)
    return np.asarray(chosen[1:][np.diff(merged) > 0])
