"""The tests that need only the count tables. Each function here feeds one to `stats`."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from difscreen.arrays import Floats, Integers
from difscreen.errors import CannotTest
from difscreen.screening.findings import ALL_ITEMS, Note, Part
from difscreen.screening.matched import MatchedGroups
from difscreen.stats.adjustment import adjust
from difscreen.stats.bayes import empirical_bayes
from difscreen.stats.breslow_day import breslow_day
from difscreen.stats.common import ratio
from difscreen.stats.delta_plot import delta_plot
from difscreen.stats.generalized import (
    bonferroni_follow_up,
    delta_range,
    generalized_mantel_haenszel,
)
from difscreen.stats.standardization import Standardization, standardization

Run = Callable[[MatchedGroups], Iterator[Part]]
# The generalized test inverts a matrix with this many rows for each item, in cubic time.
_MOST_DEGREES_OF_FREEDOM = 2_000
DICHOTOMOUS_ONLY = Note("not for polytomous items")
CROSSING_ONLY = Note("polytomous items get only the crossing test")
BD_IGNORES_CLUSTERS = "ignores the clusters, except in the crossing test"


class FollowUp(NamedTuple):
    bmh_p: Floats


class Crossing(NamedTuple):
    crossing_delta: Floats  # of a dichotomous item
    crossing_smd: Floats  # of a polytomous item
    crossing_p: Floats
    crossing_q: Floats


class DeltaRange(NamedTuple):
    gmh_delta_range: Floats


def on_fourfold_tables(statistic: Callable[[Floats], Any]) -> Run:
    """Make a test from a function of `counts[item, stratum, group, wrong or right]`."""

    def run(matched: MatchedGroups) -> Iterator[Part]:
        for tables in matched.tables():
            yield tables.items, statistic(tables.counts) if tables.dichotomous else DICHOTOMOUS_ONLY

    return run


def on_unbinned_scores(model: Callable[[Floats, Floats, Integers], Any]) -> Run:
    """Make a test from a model of the counts, the strata's scores and their layers."""

    def run(matched: MatchedGroups) -> Iterator[Part]:
        for tables in matched.unbinned_tables():
            yield tables.items, model(tables.counts, tables.scores, tables.layers)

    return run


def run_standardization(matched: MatchedGroups) -> Iterator[Part]:
    """STD P-DIF. Polytomous items need no note, because `smd` is the same thing for them."""
    for tables in matched.tables():
        if tables.dichotomous:
            difference, plain_se = standardization(tables.counts)
            se = matched.errors.difference_se(tables.items, plain_se)
            yield tables.items, Standardization(difference, se)


def run_breslow_day(matched: MatchedGroups) -> Iterator[Part]:
    """The published tests for dichotomous items, and the crossing test for all."""
    for tables in matched.tables():
        items = tables.items
        if tables.dichotomous:
            yield items, breslow_day(tables.counts, tables.scores, matched.mh["mh_p"][items])
        else:
            yield items, CROSSING_ONLY
    yield ALL_ITEMS, _crossing_test(matched)


def _crossing_test(pair: MatchedGroups) -> Crossing:
    (chi2, effect), is_polytomous = pair.crossing, pair.exam.polytomous
    p = pair.errors.crossing_p(np.arange(len(chi2)), chi2, effect)
    in_delta, in_smd = np.where([~is_polytomous, is_polytomous], effect, np.nan)
    return Crossing(in_delta, in_smd, p, adjust(p, "bh"))


def run_delta_plot(matched: MatchedGroups) -> Iterator[Part]:
    """Run the delta plot. It matches nobody, and uses the anchor only to fit its axis."""
    share_right = np.full((matched.exam.n_items, 2), np.nan)  # [item, group]
    for tables in matched.tables():
        if tables.dichotomous:
            totals = tables.counts.sum(1)
            share_right[tables.items] = ratio(totals[..., 1], totals.sum(-1))
    items = np.flatnonzero(matched.exam.dichotomous)
    yield np.flatnonzero(~matched.exam.dichotomous), DICHOTOMOUS_ONLY
    try:
        yield items, delta_plot(share_right[items], matched.anchor[items], matched.options.alpha)
    except CannotTest as reason:
        yield items, Note(str(reason))


def run_follow_up(matched: MatchedGroups) -> Iterator[Part]:
    n_comparisons = len(matched.grouping.focal)
    yield ALL_ITEMS, FollowUp(bonferroni_follow_up(matched.mh["mh_p"], n_comparisons))


def run_generalized(matched: MatchedGroups) -> Iterator[Part]:
    for tables in matched.tables():
        n_groups, n_categories = tables.counts.shape[-2:]
        if (n_groups - 1) * (n_categories - 1) > _MOST_DEGREES_OF_FREEDOM:
            yield tables.items, Note("too many groups and categories")
        else:
            yield tables.items, generalized_mantel_haenszel(tables.counts)
    if matched.pair_deltas is not None:  # they are not known during purification
        yield ALL_ITEMS, DeltaRange(delta_range(matched.pair_deltas))


def run_bayes(matched: MatchedGroups) -> Iterator[Part]:
    items, mh = np.flatnonzero(matched.exam.dichotomous), matched.mh
    yield ALL_ITEMS, DICHOTOMOUS_ONLY
    if items.size:
        yield items, empirical_bayes(mh["mh_delta"][items], mh["mh_delta_se"][items])
