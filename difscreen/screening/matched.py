"""What a test is given: some groups of one scale, matched on one anchor."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from difscreen.arrays import Floats, Mask
from difscreen.data.responses import Responses
from difscreen.errors import CannotTest
from difscreen.matching.by_criterion import CriterionMatcher
from difscreen.matching.by_score import ScoreMatcher
from difscreen.matching.by_weighted_score import WeightedMatcher
from difscreen.matching.counting import Tables
from difscreen.matching.exam import Exam
from difscreen.matching.matcher import Matcher
from difscreen.matching.sample import Sample
from difscreen.options import MatchOptions, Options
from difscreen.progress import Progress, silent
from difscreen.screening.ets_classes import has_moderate_size
from difscreen.screening.findings import Findings, without_too_few
from difscreen.screening.groups import Grouping, taking_part
from difscreen.screening.methods.mantel_haenszel import odds_ratios, run_mantel_haenszel
from difscreen.screening.standard_errors import ClusterErrors, PlainErrors, standard_errors
from difscreen.stats.common import ratio
from difscreen.stats.crossing import Trend, crossing_trend

_MOST_KEPT_APART = 100  # groups, whose tables then take as much memory as those of their pairs
_Fit = TypeVar("_Fit")


@dataclass(frozen=True)
class MatchedGroups:
    """Groups on one anchor. `match_all_groups` makes the first, and `of_pair` and `on` others."""

    responses: Responses
    grouping: Grouping
    options: Options
    all_groups: Matcher
    matcher: Matcher  # of the groups that are tested: one pair, or all
    anchor: Mask  # [item]
    progress: Progress = silent
    focal: int = 0  # a pair's focal group, among those of the grouping
    pair_deltas: Floats | None = None  # [focal group, item], for a test over all groups
    _fits: dict[Hashable, Any] = field(default_factory=dict)  # shared with those made from this

    def of_pair(self, focal: int) -> "MatchedGroups":
        """One focal group and its reference."""
        sides = [tuple(side) for side in self.grouping.sides(focal)]
        matcher = self.all_groups
        if sides != matcher.sample.sides:
            matcher = replace(matcher, sample=Sample(self.exam, sides), bins=self.options.bins)
            matcher = _fitted_to_size(matcher, self.responses, self.options)
        return replace(self, matcher=matcher, focal=focal)

    def of_all_groups(self) -> "MatchedGroups":
        return replace(self, matcher=self.all_groups)

    @property
    def by_band(self) -> Matcher:
        """Under --continuous, the same matching with a group for each band."""

        def make() -> Matcher:
            bands = self.grouping.bands
            assert bands is not None
            band = bands.codes[taking_part(self.responses, self.grouping)]
            exam = self.exam.regrouped(band, len(bands.labels))
            return replace(self.all_groups, sample=Sample.of_all_groups(exam))

        return self.once("bands", make)

    @cached_property
    def band_tables(self) -> list[Tables]:
        return list(self.by_band.tables(self.anchor))

    def on(self, anchor: Mask) -> "MatchedGroups":
        """The same groups on another anchor. If it is the same, what was counted is kept."""
        return self if np.array_equal(anchor, self.anchor) else replace(self, anchor=anchor)

    @property
    def sample(self) -> Sample:
        return self.matcher.sample

    @property
    def exam(self) -> Exam:
        return self.matcher.sample.exam

    def tables(self) -> Iterable[Tables]:
        """Return the count tables on the anchor.

        A pair's tables serve many tests and are kept; those of many groups are too large.
        """
        if self.sample.n_groups == 2:
            return self._kept_tables
        return self.matcher.tables(self.anchor)

    def unbinned_tables(self) -> Iterable[Tables]:
        """Return tables with a stratum for each score, for the methods that model the score."""
        matcher = self.matcher.unbinned()
        return self.tables() if matcher is self.matcher else matcher.tables(self.anchor)

    @cached_property
    def errors(self) -> PlainErrors:
        return standard_errors(self.matcher, self.anchor)

    @cached_property
    def mh(self) -> Findings:
        """A pair's Mantel–Haenszel statistics and ETS classes."""
        findings = run_mantel_haenszel(self.tables(), self.errors, self.exam)
        return without_too_few(findings, self.too_few)

    @cached_property
    def rough_mh(self) -> Findings:
        """As `mh`, but only an item of class B's size is sure to allow for the clusters.

        That is enough to tell which are of class B or C, and spares most of the jackknife.
        """
        if not self.errors.allow_for_clusters:
            return self.mh
        plain = run_mantel_haenszel(
            self.tables(), PlainErrors(self.matcher, self.anchor), self.exam
        )
        is_large = has_moderate_size(plain["mh_delta"], plain["smd_es"])
        large = (
            each.of_items(is_large[each.items])
            for each in self.tables()
            if is_large[each.items].any()
        )
        exact = run_mantel_haenszel(
            large, ClusterErrors(self.matcher, self.anchor, is_large), self.exam
        )
        findings = {name: np.where(is_large, exact[name], plain[name]) for name in plain}
        return without_too_few(findings, self.too_few)

    @cached_property
    def crossing(self) -> Trend:
        """`[item]`: the plain test of whether a pair's DIF changes with the matching score."""
        chi2, effect = np.full((2, self.exam.n_items), np.nan)
        for tables in self.tables():
            chi2[tables.items], effect[tables.items] = crossing_trend(
                tables.counts, tables.scores, tables.values
            )
        return Trend(chi2, effect)

    @cached_property
    def too_few(self) -> Mask:
        """`[item]`: those that --min-answers keeps from being tested in this pair."""
        if not self.options.min_answers or self.sample.n_groups > 2:
            return np.zeros(self.exam.n_items, bool)
        return np.asarray(self.sample.head_counts.min(1) < self.options.min_answers)

    @cached_property
    def widening(self) -> Floats:
        """`[item]`: how many times its plain SE the SE of Δ is. Only clusters make it above 1."""
        widening = np.ones(self.exam.n_items)
        if self.errors.allow_for_clusters:
            for tables in self.tables():
                se = self.mh["mh_delta_se"][tables.items]
                widening[tables.items] = np.fmax(ratio(se, odds_ratios(tables).mh_delta_se), 1)
        return widening

    def once(self, key: Hashable, fit: Callable[[], _Fit]) -> _Fit:
        """Make something costly, such as a model's fit, once for each key. A failure is kept."""
        if key not in self._fits:
            try:
                self._fits[key] = fit()
            except CannotTest as failure:
                self._fits[key] = failure
        if isinstance(self._fits[key], CannotTest):
            raise self._fits[key]
        return cast(_Fit, self._fits[key])

    @cached_property
    def _kept_tables(self) -> list[Tables]:
        # Against the rest, every pair begins with the same examinees on the same score.
        is_first = self.grouping.against_rest and np.array_equal(self.anchor, self.responses.scored)
        is_by_score = isinstance(self.matcher, ScoreMatcher) and not self.matcher.merges_strata
        if not (
            is_first
            and is_by_score
            and self.all_groups.bins is None
            and len(self.grouping.members) <= _MOST_KEPT_APART
        ):
            return list(self.matcher.tables(self.anchor))
        apart = self.once("first tables", lambda: list(self.all_groups.tables(self.anchor)))
        merging = self.sample.merging(self.all_groups.sample)
        return [replace(tables, counts=merging @ tables.counts) for tables in apart]


def match_all_groups(
    exam: Exam,
    responses: Responses,
    grouping: Grouping,
    options: Options,
    progress: Progress = silent,
) -> MatchedGroups:
    """All groups on all scored items, by the criterion that the options name."""
    groups = list(range(len(exam.group_sizes)))
    if grouping.against_rest:
        # Tests over all groups lean on the first, which must not depend on the groups' names.
        totals = np.bincount(exam.group, exam.total)
        groups.sort(key=lambda group: (-exam.group_sizes[group], -totals[group]))
    matcher = _matcher(Sample(exam, [[group] for group in groups]), responses, options)
    if isinstance(matcher, ScoreMatcher) and matcher.sample.equates(responses.scored):
        matcher.sample.prepare_to_equate()
    matcher = _fitted_to_size(matcher, responses, options)
    return MatchedGroups(responses, grouping, options, matcher, matcher, responses.scored, progress)


def _matcher(sample: Sample, responses: Responses, options: MatchOptions) -> Matcher:
    if sample.examinees.criterion is not None:
        return CriterionMatcher(sample, options.bins)
    if responses.item_weights is not None:
        weights = responses.item_weights
        return WeightedMatcher(sample, options.bins, item_weights=weights, binning=options.binning)
    is_scaled = sample.exam.in_steps and sample.equates(responses.scored)
    share = sample.exam.exposure.bank_share(responses.scored) if is_scaled else 1.0
    return ScoreMatcher(sample, options.bins, options.match == "rest", share, merge_unmatched=True)


def _fitted_to_size(matcher: Matcher, responses: Responses, options: MatchOptions) -> Matcher:
    """Under --match auto, merge the strata of a small sample, unless --bins says how."""
    if options.match == "auto" and not options.bins and isinstance(matcher, ScoreMatcher):
        return matcher.merged_if_sparse(responses.scored)
    return matcher
