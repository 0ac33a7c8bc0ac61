"""Standard errors that allow for schools or classes, with the anchor and the strata held fixed."""

from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Integers, Mask
from difscreen.matching.exam import check_table_size
from difscreen.matching.matchers import Matcher
from difscreen.stats.common import ratio
from difscreen.stats.crossing import crossing_trend
from difscreen.stats.jackknife import jackknife_se, t_p, t_quantile
from difscreen.stats.mantel import mantel
from difscreen.stats.mantel_haenszel import MantelHaenszel, mantel_haenszel
from difscreen.stats.standardization import category_differences

MOST_CLUSTERS = 1_000  # more are deleted in this many sets


class ClusterErrors(NamedTuple):
    """Jackknife SEs by item, NaN where a replicate has no finite value."""

    delta: Floats
    difference: Floats  # in proportion right, or in points if the item is polytomous
    crossing: Floats
    df: Floats

    def of(self, items: Integers) -> "ClusterErrors":
        return ClusterErrors(*(part[items] for part in self))


def cluster_errors(matcher: Matcher, anchor: Mask) -> ClusterErrors:
    sample, exam = matcher.sample, matcher.sample.exam
    assert sample.cluster is not None
    cluster = np.unique(sample.cluster, return_inverse=True)[1] % MOST_CLUSTERS
    clusters = int(cluster.max()) + 1
    errors = np.full((4, exam.n_items), np.nan)
    for item, levels in enumerate(exam.levels):
        if len(levels) < 2:
            continue
        cell, scores = sample.item_cells(item, matcher.strata(anchor, item))
        cells = len(scores) * 2 * (len(levels) + 1)
        check_table_size(clusters * cells)
        own = np.bincount(cluster * cells + cell, sample.weights, clusters * cells) * 1.0
        own = own.reshape(clusters, len(scores), 2, -1)[..., :-1]
        own = own[own.any((1, 2, 3))]
        if len(own) < 2:
            continue
        counts = own.sum(0) - own
        counts[counts < 1e-9] = 0  # what subtracting weights leaves of an empty cell
        values = np.array([0.0, 1.0]) if len(levels) == 2 else exam.step * levels
        mh = mantel_haenszel(counts) if len(levels) == 2 else mantel(counts, values)
        effects = (
            mh.mh_delta,
            category_differences(counts) @ values,
            crossing_trend(counts, scores, values).effect,
        )
        errors[:, item] = *map(jackknife_se, effects), len(own) - 1
    return ClusterErrors(*errors)


def clustered_mh(
    mh: MantelHaenszel, difference: Floats, difference_se: Floats, errors: ClusterErrors
) -> MantelHaenszel:
    """Where one cluster makes Δ infinite, the standardized difference lends its design effect."""
    widened = np.fmax(errors.difference, difference_se)
    lent = mh.mh_delta_se * ratio(widened, difference_se, 1.0)
    se = np.maximum(np.where(np.isnan(errors.delta), lent, errors.delta), mh.mh_delta_se)
    statistic = np.where(np.isnan(se), ratio(difference, widened, np.inf), ratio(mh.mh_delta, se))
    p = np.where(np.isnan(mh.mh_p), np.nan, t_p(statistic, errors.df))
    p = np.where(np.isnan(se), np.maximum(p, mh.mh_p), p)
    reach = t_quantile(0.975, errors.df) * se
    return mh._replace(
        mh_delta_se=se, mh_delta_low=mh.mh_delta - reach, mh_delta_high=mh.mh_delta + reach, mh_p=p
    )


def clustered_trend_p(chi2: Floats, effect: Floats, errors: ClusterErrors) -> Floats:
    statistic = np.minimum(np.sqrt(chi2), np.abs(ratio(effect, errors.crossing, np.inf)))
    return t_p(statistic, errors.df)
