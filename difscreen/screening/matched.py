"""What a test is given: some groups, matched on one anchor."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from difscreen.arrays import Array, Floats, Integers, Mask, Texts
from difscreen.matching.exam import Exam
from difscreen.matching.matchers import CriterionMatcher, Matcher, ScoreMatcher, WeightedMatcher
from difscreen.matching.sample import Sample, Tables
from difscreen.options import Options
from difscreen.progress import Progress, silent
from difscreen.screening.classes import dichotomous_class, favoured, polytomous_class
from difscreen.screening.clustering import ClusterErrors, cluster_errors, clustered_mh
from difscreen.stats.adjustment import adjust
from difscreen.stats.mantel import mantel
from difscreen.stats.mantel_haenszel import MantelHaenszel, mantel_haenszel
from difscreen.stats.standardization import MeanDifference, mean_difference, standardization

# Columns with a value for every item, and a `note`.
Findings = dict[str, Array]
# Some items, and a named tuple of their results or the reason why they have none.
Part = tuple[Integers | slice, Any]
_Fitted = TypeVar("_Fitted")


class _Classes(NamedTuple):
    ets_class: Texts
    favors: Texts


@dataclass
class Context:
    """What all comparisons of one grouping share."""

    exam: Exam
    options: Options
    scored: Mask  # all items but the pretest ones
    focal_groups: int
    against_rest: bool = False
    item_weights: Floats | None = None
    progress: Progress = silent
    _fits: dict[Hashable, Any] = field(default_factory=dict, init=False)

    @cached_property
    def everyone(self) -> Matcher:
        groups = list(range(len(self.exam.sizes)))
        if self.against_rest:
            # Tests over all groups lean on the first, which must not depend on the groups' names.
            totals = np.bincount(self.exam.group, self.exam.total)
            groups.sort(key=lambda one: (-self.exam.sizes[one], -totals[one]))
        return self._matcher(Sample(self.exam, groups))

    @property
    def totals(self) -> ScoreMatcher:
        """Everyone on the plain total, whatever they are matched on."""
        exam, everyone = self.exam, self.everyone
        plain = not (everyone.rest or exam.credits or exam.in_parts or self.against_rest)
        if isinstance(everyone, ScoreMatcher) and plain:
            return everyone
        # In parts, it is on the length of the test that each was given.
        share = exam.exposure.share_of_test(self.scored) if exam.in_parts else 1.0
        return ScoreMatcher(Sample(exam.in_points, range(len(exam.sizes))), share=share)

    @cached_property
    def bank_share(self) -> float:
        """The share of the items that the median examinee answers, if it is under half; or 1."""
        exam = self.exam
        if not (exam.in_steps and (exam.to_equate & self.scored).any()):
            return 1.0
        share = exam.exposure.typical_share(self.scored)
        return share if share < 0.5 else 1.0

    def pair(self, focal: int) -> Matcher:
        if self.against_rest:
            return self._matcher(Sample(self.exam.one_against_rest(focal), [0, 1]))
        if self.focal_groups == 1:
            return self.everyone
        return self._matcher(Sample(self.exam, [0, focal]))

    def once(self, key: Hashable, fit: Callable[[], _Fitted]) -> _Fitted:
        """A model's fit serves several rounds, comparisons and outputs."""
        if key not in self._fits:
            self._fits[key] = fit()
        return cast(_Fitted, self._fits[key])

    def _matcher(self, sample: Sample) -> Matcher:
        options = self.options
        if self.exam.criterion is not None:
            return CriterionMatcher(sample, options.bins)
        if self.item_weights is not None:
            return WeightedMatcher(
                sample, options.bins, item_weights=self.item_weights, binning=options.binning
            )
        rest = options.match == "rest"
        return ScoreMatcher(sample, options.bins, rest, share=self.bank_share, lumps=True)


@dataclass(frozen=True)
class Matched:
    context: Context
    matcher: Matcher
    anchor: Mask
    focal: int = 0  # a pair's focal group, among those of the grouping
    pairs: Sequence[Findings] = ()  # over all groups: what each pair's own tests found

    @property
    def exam(self) -> Exam:
        return self.matcher.sample.exam

    def tables(self) -> Iterable[Tables]:
        """A pair's tables serve many tests and are kept; those of many groups are too large."""
        two_groups = len(self.matcher.sample.groups) == 2
        return self._kept_tables if two_groups else self.matcher.tables(self.anchor)

    def unbinned_tables(self) -> Iterable[Tables]:
        matcher = self.matcher.unbinned()
        return self.tables() if matcher is self.matcher else matcher.tables(self.anchor)

    @cached_property
    def mh(self) -> Findings:
        """Mantel–Haenszel and the ETS class, which always run and on which other tests draw."""
        fields = (*MantelHaenszel._fields, "mh_q", *MeanDifference._fields, *_Classes._fields)
        findings = gather(self._mh_parts(), fields, self.exam.n_items)
        findings["mh_q"] = adjust(findings["mh_p"], "bh")
        for item in np.flatnonzero(findings["ets_class"] == ""):
            reasons = {0: "nobody answered the item", 1: "everyone has the same score on the item"}
            other = "no stratum holds both groups and different scores on the item"
            findings["note"][item] = "not tested: " + reasons.get(
                len(self.exam.levels[item]), other
            )
        return findings

    @cached_property
    def errors(self) -> ClusterErrors | None:
        return None if self.exam.cluster is None else cluster_errors(self.matcher, self.anchor)

    @cached_property
    def _kept_tables(self) -> list[Tables]:
        return list(self.matcher.tables(self.anchor))

    def _mh_parts(self) -> Iterator[Part]:
        for tables in self.tables():
            mh, errors = odds_ratios(tables), self.errors and self.errors.of(tables.items)
            if tables.dichotomous:
                if errors:
                    mh = clustered_mh(mh, *standardization(tables.counts), errors)
                letters = dichotomous_class(mh, tables.counts, errors.df if errors else None)
                classes = _Classes(letters, favoured(mh.mh_delta))
                if self.exam.weights is not None:
                    mh.note[np.isinf(mh.mh_delta)] += ", and its class rests on rounded counts"
            else:
                difference = mean_difference(tables.counts, tables.values)
                if errors:
                    mh = clustered_mh(mh, difference.smd, difference.smd_se, errors)
                    difference = difference._replace(
                        smd_se=np.maximum(difference.smd_se, errors.difference)
                    )
                yield tables.items, difference
                direction = np.where(np.isnan(mh.mh_p), np.nan, difference.smd)
                classes = _Classes(
                    polytomous_class(mh.mh_p, difference.smd_es), favoured(direction)
                )
            yield tables.items, mh
            yield tables.items, classes


def odds_ratios(tables: Tables) -> MantelHaenszel:
    return (
        mantel_haenszel(tables.counts)
        if tables.dichotomous
        else mantel(tables.counts, tables.values)
    )


def gather(parts: Iterable[Part], fields: Iterable[str], items: int) -> Findings:
    """Lay results out by item. What no part fills stays blank."""
    findings: Findings = {}
    for name in (*fields, "note"):
        is_text = name in ("note", "favors") or name.endswith("_class")
        findings[name] = np.full(items, "", object) if is_text else np.full(items, np.nan)
    for positions, result in parts:
        columns = {"note": result} if isinstance(result, str) else result._asdict()
        for name, values in columns.items():
            findings[name][positions] = values
    return findings
