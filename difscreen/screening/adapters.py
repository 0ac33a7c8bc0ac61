"""How each kind of statistic is fed from `Matched`."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from difscreen.arrays import Floats
from difscreen.matching.exam import Exam
from difscreen.matching.matchers import ScoreMatcher
from difscreen.matching.sample import Sample, Tables
from difscreen.screening.clustering import clustered_trend_p
from difscreen.screening.matched import Matched, Part
from difscreen.stats.adjustment import adjust
from difscreen.stats.bayes import empirical_bayes
from difscreen.stats.breslow_day import breslow_day
from difscreen.stats.common import chi2_p, ratio
from difscreen.stats.crossing import crossing_trend
from difscreen.stats.delta_plot import delta_plot
from difscreen.stats.generalized import (
    bonferroni_follow_up,
    delta_range,
    generalized_mantel_haenszel,
)
from difscreen.stats.sibtest import coefficient_alpha, sibtest
from difscreen.stats.standardization import Standardization, mean_and_variance, standardization

Run = Callable[[Matched], Iterator[Part]]
ALL_ITEMS = slice(None)
_MOST_DEGREES_OF_FREEDOM = 2_000
DICHOTOMOUS_ONLY = "not for polytomous items"
BD_IGNORES_CLUSTERS = "ignores the clusters, except in the crossing test"
CROSSING_ONLY = "polytomous items get only the crossing test"


class FollowUp(NamedTuple):
    bmh_p: Floats


class Crossing(NamedTuple):
    crossing_delta: Floats
    crossing_smd: Floats
    crossing_p: Floats
    crossing_q: Floats


class DeltaRange(NamedTuple):
    gmh_delta_range: Floats


def on_fourfold_tables(statistic: Callable[[Floats], Any]) -> Run:
    """For a function of the counts of dichotomous items."""

    def run(matched: Matched) -> Iterator[Part]:
        for tables in matched.tables():
            yield (
                tables.items,
                statistic(tables.counts) if tables.dichotomous else DICHOTOMOUS_ONLY,
            )

    return run


def on_unbinned_scores(model: Callable[[Floats, Floats, Any], Any]) -> Run:
    """For a model of the counts, the strata's scores and their layers."""

    def run(matched: Matched) -> Iterator[Part]:
        for tables in matched.unbinned_tables():
            yield tables.items, model(tables.counts, tables.scores, tables.layers)

    return run


def run_standardization(matched: Matched) -> Iterator[Part]:
    """`smd` stands in for it on polytomous items."""
    for tables in matched.tables():
        if tables.dichotomous:
            difference, se = standardization(tables.counts)
            if matched.errors:
                se = np.maximum(se, matched.errors.difference[tables.items])
            yield tables.items, Standardization(difference, se)


def run_breslow_day(matched: Matched) -> Iterator[Part]:
    p, delta, smd = np.full((3, matched.exam.n_items), np.nan)
    for tables in matched.tables():
        items = tables.items
        chi2, effect = crossing_trend(tables.counts, tables.scores, tables.values)
        errors = matched.errors
        p[items] = clustered_trend_p(chi2, effect, errors.of(items)) if errors else chi2_p(chi2)
        (delta if tables.dichotomous else smd)[items] = effect
        if tables.dichotomous:
            yield items, breslow_day(tables.counts, tables.scores, matched.mh["mh_p"][items])
        else:
            yield items, CROSSING_ONLY
    yield ALL_ITEMS, Crossing(delta, smd, p, adjust(p, "bh"))


def run_delta_plot(matched: Matched) -> Iterator[Part]:
    right = np.full((matched.exam.n_items, 2), np.nan)
    for tables in matched.tables():
        if tables.dichotomous:
            totals = tables.counts.sum(1)
            right[tables.items] = ratio(totals[..., 1], totals.sum(-1))
    items = np.flatnonzero(matched.exam.dichotomous)
    yield np.flatnonzero(~matched.exam.dichotomous), DICHOTOMOUS_ONLY
    yield items, delta_plot(right[items], matched.anchor[items], matched.context.options.alpha)


def run_follow_up(matched: Matched) -> Iterator[Part]:
    yield (
        ALL_ITEMS,
        FollowUp(bonferroni_follow_up(matched.mh["mh_p"], matched.context.focal_groups)),
    )


def run_generalized(matched: Matched) -> Iterator[Part]:
    for tables in matched.tables():
        groups, categories = tables.counts.shape[-2:]
        if (groups - 1) * (categories - 1) > _MOST_DEGREES_OF_FREEDOM:
            yield tables.items, "too many groups and categories"
        else:
            yield tables.items, generalized_mantel_haenszel(tables.counts)
    if matched.pairs:
        yield (
            ALL_ITEMS,
            DeltaRange(delta_range(np.stack([one["mh_delta"] for one in matched.pairs]))),
        )


def run_bayes(matched: Matched) -> Iterator[Part]:
    items = np.flatnonzero(matched.exam.dichotomous)
    yield ALL_ITEMS, DICHOTOMOUS_ONLY
    if items.size:
        yield (
            items,
            empirical_bayes(matched.mh["mh_delta"][items], matched.mh["mh_delta_se"][items]),
        )


def run_sibtest(matched: Matched) -> Iterator[Part]:
    if obstacle := _sibtest_obstacle(matched):
        yield ALL_ITEMS, obstacle
        return
    anchor = matched.anchor
    rest = list(ScoreMatcher(matched.matcher.sample, rest=True).tables(anchor))
    variances = np.zeros((len(anchor), 2))
    for tables in rest:
        variances[tables.items] = _item_variances(tables, matched.exam) * anchor[tables.items, None]
    # A score equated from fewer items has that much more error variance.
    variances[:] = ratio(variances, _answered(matched.matcher.sample)[anchor].mean(0))
    for tables in rest:
        others = variances.sum(0) - variances[tables.items]
        length = anchor.sum() - anchor[tables.items] * 1.0
        alpha = coefficient_alpha(tables.counts, tables.scores, others, length)
        yield tables.items, sibtest(tables.counts, tables.scores, tables.values, alpha)


def _item_variances(tables: Tables, exam: Exam) -> Floats:
    """In the unit of the matching score."""
    values = tables.values.copy()
    for at, item in enumerate(tables.items) if exam.credits else ():
        values[at, : len(exam.levels[item])] = (exam.credits or exam.levels)[item]
    return mean_and_variance(tables.counts.sum(1), values[:, None, :])[1]


def _sibtest_obstacle(matched: Matched) -> str | None:
    sample = matched.matcher.sample
    if sample.criterion is not None:
        return "needs the anchor's score, not --match-column"
    if sample.form is not None and sample.form.min() != sample.form.max():
        return "cannot pool several forms"
    if sample.exam.equate and sample.exam.unequated is None:
        return None
    if ((answered := _answered(sample)) < 1)[answered > 0].any():
        return "cannot run where missing responses are excluded (see --missing)"
    return None


def _answered(sample: Sample) -> Floats:
    """The share `[item, group]` who answered."""
    answers = np.zeros((sample.exam.n_items, 2))
    for block in sample.blocks:
        answers[block.items] = sample.head_counts(block)
    return np.asarray(answers / sample.exam.sizes[sample.groups])
