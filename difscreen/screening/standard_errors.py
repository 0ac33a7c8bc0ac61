"""How sure an effect is: by each statistic's own formula, or allowing for --cluster.

This is the only module that computes anything from the clusters. A test works out its plain error,
and passes it through `MatchedGroups.errors`.
"""

from collections import defaultdict
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import scipy

from difscreen.arrays import MISSING, Floats, Integers, Mask, numbered, some_examinees
from difscreen.matching.counting import Axis, cell_index, count
from difscreen.matching.matcher import Matcher
from difscreen.stats.common import chi2_p, ratio
from difscreen.stats.jackknife import jackknife_se, t_p, t_quantile
from difscreen.stats.mantel_haenszel import MantelHaenszel
from difscreen.stats.replicates import ClusteredAnswers, without_each_cluster
from difscreen.stats.standardization import mean_and_variance

# More clusters are deleted in this many sets, which is plenty to estimate a variance from.
MOST_CLUSTERS = 1_000
# A sample of this many examinees gives the SE of a sum to within about a percent.
_MOST_EXAMINEES_FOR_VARIANCE = 100_000
_ANSWERS_AT_A_TIME = 400_000  # to the items that are worked on together, which bounds the memory
_SMALLEST_P = 1e-300  # a p of 0 has no normal deviate


def standard_errors(matcher: Matcher, anchor: Mask) -> "PlainErrors":
    """The errors that suit the sample. Nothing is computed until a test asks for it."""
    kind = PlainErrors if matcher.sample.examinees.cluster is None else ClusterErrors
    return kind(matcher, anchor)


class PlainErrors:
    """Standard errors for independent examinees, which each formula gives itself."""

    allow_for_clusters = False

    def __init__(self, matcher: Matcher, anchor: Mask) -> None:
        self._matcher, self._anchor = matcher, anchor

    def odds_ratio(
        self, items: Integers, mh: MantelHaenszel, difference: Floats, difference_se: Floats
    ) -> MantelHaenszel:
        """`mh` with the SE, the interval and the p of Δ. `difference` is the standardized one."""
        return mh

    def difference_se(self, items: Integers, plain_se: Floats) -> Floats:
        """The SE of the standardized difference, in proportion right or in points."""
        return plain_se

    def crossing_se(self, items: Integers, plain_se: Floats) -> Floats:
        return plain_se

    def crossing_p(self, items: Integers, chi2: Floats, effect: Floats) -> Floats:
        return chi2_p(chi2)

    def step_se(self, item: int, cuts: Integers, plain_se: Floats, widening: Floats) -> Floats:
        """The SE of Δ at each of an item's `cuts`, which are the first categories above them.

        `widening` is the SE of the item's overall Δ, divided by its plain SE.
        """
        return plain_se

    def p_value(self, items: Integers, z: Floats) -> Floats:
        """The two-sided p of an effect over its SE."""
        return chi2_p(z**2)

    def critical_value(self, items: Integers, share: float = 0.95) -> Floats | float:
        """The value below which an effect over its SE stays in this share of fair items."""
        return NormalDist().inv_cdf(share)

    def contrast_z(self, items: Integers, contrasts: Floats, z: Floats) -> Floats:
        """`z[item, contrast]` of `contrasts[contrast, group]`, as a normal deviate to test."""
        return z

    def examinees_for_sums(self) -> Integers | slice:
        """The examinees of the sample whose influences `test_sum` needs."""
        return some_examinees(len(self._matcher.sample.group), _MOST_EXAMINEES_FOR_VARIANCE)

    def test_sum(self, estimate: float, influence: Floats) -> tuple[float, float]:
        """The SE and p of an estimate whose error is the sum of the examinees' influences."""
        se = np.sqrt((influence**2).sum() * len(self._matcher.sample.group) / len(influence))
        return float(se), float(chi2_p(ratio(estimate, se) ** 2))


class _Jackknife(NamedTuple):
    """SEs `[item]`, NaN where deleting some cluster leaves no finite value."""

    delta: Floats
    difference: Floats
    crossing: Floats
    df: Floats  # the clusters that answered the item, less one
    steps: list[Floats]  # [item][cut]


class ClusterErrors(PlainErrors):
    """The delete-one-cluster jackknife, with the anchor and the strata held fixed.

    With few clusters its estimates are noisy, so none is allowed below the plain error, and tests
    refer to Student's t.
    """

    allow_for_clusters = True

    def __init__(self, matcher: Matcher, anchor: Mask, studied: Mask | None = None) -> None:
        """Only the `studied` items are jackknifed. By default those are all."""
        super().__init__(matcher, anchor)
        self._studied = np.ones(len(anchor), bool) if studied is None else studied
        self._latest: tuple[Mask, Integers, Integers, Floats, Floats] | None = None

    def odds_ratio(
        self, items: Integers, mh: MantelHaenszel, difference: Floats, difference_se: Floats
    ) -> MantelHaenszel:
        delta_se, df = self._jackknife.delta[items], self._jackknife.df[items]
        # Where deleting a cluster makes Δ infinite, the difference lends its design effect.
        widened_se = np.fmax(self._jackknife.difference[items], difference_se)
        lent_se = mh.mh_delta_se * ratio(widened_se, difference_se, 1.0)
        se = np.maximum(np.where(np.isnan(delta_se), lent_se, delta_se), mh.mh_delta_se)
        # Where Δ itself is infinite, the difference is tested in its place.
        infinite = np.isnan(se)
        t = np.where(infinite, ratio(difference, widened_se, np.inf), ratio(mh.mh_delta, se))
        p = np.where(np.isnan(mh.mh_p), np.nan, t_p(t, df))
        p = np.where(infinite, np.maximum(p, mh.mh_p), p)
        margin = t_quantile(0.975, df) * se
        low, high = mh.mh_delta - margin, mh.mh_delta + margin
        return mh._replace(mh_delta_se=se, mh_delta_low=low, mh_delta_high=high, mh_p=p)

    def difference_se(self, items: Integers, plain_se: Floats) -> Floats:
        return np.maximum(plain_se, self._jackknife.difference[items])

    def crossing_se(self, items: Integers, plain_se: Floats) -> Floats:
        return np.fmax(plain_se, self._jackknife.crossing[items])

    def crossing_p(self, items: Integers, chi2: Floats, effect: Floats) -> Floats:
        t = np.abs(ratio(effect, self._jackknife.crossing[items], np.inf))
        return t_p(np.minimum(np.sqrt(chi2), t), self._jackknife.df[items])

    def step_se(self, item: int, cuts: Integers, plain_se: Floats, widening: Floats) -> Floats:
        # Where deleting a cluster makes a step's Δ infinite, the item lends its design effect.
        se = self._jackknife.steps[item][cuts - 1]
        return np.where(np.isnan(se), plain_se * widening, np.maximum(se, plain_se))

    def p_value(self, items: Integers, z: Floats) -> Floats:
        return t_p(z, self._jackknife.df[items])

    def critical_value(self, items: Integers, share: float = 0.95) -> Floats:
        return t_quantile(share, self._jackknife.df[items])

    def contrast_z(self, items: Integers, contrasts: Floats, z: Floats) -> Floats:
        """Return the z of each contrast, allowing for the clusters.

        A contrast is a sum over the examinees, so its clusters' own sums give its variance.
        """
        deviates = np.empty(z.shape)
        for position, item in enumerate(items.tolist()):
            by_cluster = self._deviations_by_cluster(item) @ contrasts.T  # [cluster, contrast]
            df = max(len(by_cluster) - 1, 1)
            centred = by_cluster - by_cluster.sum(0) / (df + 1)
            t = ratio(by_cluster.sum(0), np.sqrt((centred**2).sum(0) * (df + 1) / df), np.inf)
            p = t_p(np.minimum(np.abs(t), np.abs(z[position])), np.array(float(df)))
            deviates[position] = -scipy.special.ndtri(np.maximum(p, _SMALLEST_P) / 2)
        return deviates

    def _deviations_by_cluster(self, item: int) -> Floats:
        """`[cluster, group]`: each cluster's part of a group's observed less expected score.

        It is Σ w(y − ȳ)(1[in the group] − n/T) over the cluster's examinees, where ȳ is the mean
        of their stratum and n/T the group's share of it. Clusters without a response are left out.
        """
        sample = self._matcher.sample
        axes, _ = sample.item_axes(item, self._matcher.strata(self._anchor, item))
        stratum, group, category = axes
        counts = count(*axes, weights=sample.weights)[..., :-1]  # the last category is "missing"
        values = sample.exam.levels[item].astype(float)
        mean = np.nan_to_num(mean_and_variance(counts.sum(1), values)[0])
        answered = category.codes < len(values)
        residual = (np.append(values, 0)[category.codes] - mean[stratum.codes]) * answered
        if sample.weights is not None:
            residual *= sample.weights
        cluster = Axis(self._cluster, int(self._cluster.max()) + 1)
        shape = cluster.size, stratum.size
        by_stratum = scipy.sparse.coo_array((residual, (cluster.codes, stratum.codes)), shape)
        shares = ratio(counts.sum(-1), counts.sum((1, 2))[:, None], 0.0)  # [stratum, group]
        deviations = count(cluster, group, weights=residual) - by_stratum @ shares
        return np.asarray(deviations[count(cluster, weights=answered.astype(float)) > 0])

    def examinees_for_sums(self) -> slice:
        return slice(None)

    def test_sum(self, estimate: float, influence: Floats) -> tuple[float, float]:
        variance = (influence**2).sum()
        n_clusters = int(self._cluster.max()) + 1
        if n_clusters > 2:  # each group's mean takes a degree of freedom
            by_cluster = count(Axis(self._cluster, n_clusters), weights=influence)
            variance = max(variance, (by_cluster**2).sum() * n_clusters / (n_clusters - 2))
        se = np.sqrt(variance)
        return float(se), float(t_p(ratio(estimate, se), np.array(n_clusters - 1.0)))

    @cached_property
    def _cluster(self) -> Integers:
        """`[examinee]`, numbered afresh so that every number occurs in the sample."""
        cluster = self._matcher.sample.examinees.cluster
        assert cluster is not None
        return numbered(cluster, int(cluster.max()) + 1)[1]

    @cached_property
    def _jackknife(self) -> _Jackknife:
        sample, n_items = self._matcher.sample, len(self._anchor)
        alike = defaultdict(list)
        for item, levels in enumerate(sample.exam.levels):
            if len(levels) > 1 and self._studied[item]:
                alike[(0.0, 1.0) if len(levels) == 2 else tuple(sample.exam.step * levels)].append(
                    item
                )
        delta, difference, crossing, df = np.full((4, n_items), np.nan)
        steps = [np.full(len(levels), np.nan) for levels in sample.exam.levels]
        for values, items in alike.items():
            batch_of = sample.head_counts[items].sum(1).cumsum() // _ANSWERS_AT_A_TIME
            for batch in np.split(items, np.flatnonzero(np.diff(batch_of)) + 1):
                answers = {item: each for item in batch.tolist() if (each := self._answers(item))}
                replicates = (
                    without_each_cluster([*answers.values()], np.array(values)) if answers else []
                )
                for item, by_cluster in zip(answers, replicates, strict=True):
                    errors = jackknife_se(by_cluster)
                    (delta[item], difference[item], crossing[item]), steps[item] = (
                        errors[:3],
                        errors[3:],
                    )
                    df[item] = len(by_cluster) - 1
        return _Jackknife(delta, difference, crossing, df, steps)

    def _answers(self, item: int) -> ClusteredAnswers | None:
        """Return those who answered an item, unless they are all in one cluster."""
        sample = self._matcher.sample
        answered = sample.responses(item) != MISSING
        # The items of a booklet were answered by the same examinees.
        if self._latest is None or not np.array_equal(answered, self._latest[0]):
            self._latest = answered, *self._by_cluster(answered)
        _, examinees, starts, shares, weight = self._latest
        if len(shares) < 2:
            return None
        (strata, groups, categories), scores = sample.item_axes(
            item, self._matcher.strata(self._anchor, item), examinees
        )
        categories = categories._replace(size=categories.size - 1)  # none of them is missing
        return ClusteredAnswers(
            starts, shares, weight, cell_index(strata, groups, categories), scores
        )

    def _by_cluster(self, chosen: Mask) -> tuple[Integers, Integers, Floats, Floats]:
        """Sort some examinees by cluster. Return them, and three fields of `ClusteredAnswers`."""
        sample, examinees = self._matcher.sample, np.flatnonzero(chosen)
        deleted_set = (self._cluster[examinees] % MOST_CLUSTERS).astype(np.uint16)
        examinees, sizes = examinees[deleted_set.argsort(kind="stable")], np.bincount(deleted_set)
        sizes = sizes[sizes > 0]
        weight = np.ones(len(examinees)) if sample.weights is None else sample.weights[examinees]
        cluster = Axis(np.repeat(np.arange(len(sizes)), sizes), len(sizes))
        by_group = count(cluster, Axis(sample.group[examinees], sample.n_groups), weights=weight)
        shares = ratio(by_group, by_group.sum(0), 1.0).max(1)
        return examinees, np.append(0, sizes.cumsum()), shares, weight
