"""Screening again in another way, and judging what became of each flag."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from difscreen.arrays import Floats, Integers, Mask
from difscreen.data.responses import Responses
from difscreen.errors import CannotTest, DataError
from difscreen.screening.comparisons import Draft, compare_groups
from difscreen.screening.correction import correct
from difscreen.screening.findings import Findings
from difscreen.screening.flag_rules import CORRECTED
from difscreen.screening.flagging import flag
from difscreen.screening.overlap import overlap
from difscreen.screening.result import GroupingResult, Look
from difscreen.stats.common import ratio

# An effect on the edge of its class may slip under it and yet be all there. So a flag is explained
# only if its chi-square also falls to this share of what an intact effect would give.
_KEPT_STRENGTH = 0.75
# A flag can also go for want of examinees. That is the likelier cause if most of the information
# is lost, and an intact effect would give less than the chi-square that has a power of 80%.
_LITTLE_INFORMATION = 1 / 2
_DETECTABLE = 7.85
_SMALLEST_P = 1e-300  # a p of 0 would make a chi-square infinite


class Rescreened(NamedTuple):
    """What became of some flags in a second screening. Masks are `[focal group, item]`."""

    upheld: Mask
    explained: Mask
    inconclusive: Mask  # gone, but among so few that an intact effect would have gone too
    untested: Mask
    thin: Mask  # of all items: the second screening lost most of the information
    obstacle: str = "allowing for it leaves nobody to compare"  # why those were not tested

    def as_looks(self, kind: str, rival: str, result: GroupingResult) -> Iterator[Look]:
        """A look for each comparison of the result whose flags these are."""
        masks = (self.upheld, self.explained, self.inconclusive, self.untested)
        for comparison, *of_comparison in zip(
            result.comparisons, *map(result.split, masks), strict=True
        ):
            upheld, explained, inconclusive, untested = (
                comparison.items[mask].tolist() for mask in of_comparison
            )
            not_tested = dict.fromkeys(inconclusive, "allowing for it leaves too few to compare")
            not_tested |= dict.fromkeys(untested, self.obstacle)
            yield Look(kind, rival, upheld, explained, not_tested)


def not_rescreened(flags: Mask, obstacle: str) -> Rescreened:
    nothing = np.zeros_like(flags)
    return Rescreened(nothing, nothing, nothing, flags, nothing, obstacle)


def rescreen(draft: Draft, scales: Sequence[Responses], flags: Mask) -> Rescreened:
    """Screen the same groups on other `scales`, which hold at least the items of these flags."""
    try:
        again = _screened_again(draft, scales)
    except CannotTest as reason:
        return not_rescreened(flags, str(reason))
    before = draft.result
    order = _positions(before, again)
    judged = np.zeros_like(flags)
    for rule in before.plan.flag_rules:
        judged |= rule.can_judge({rule.column: again.column(rule.column)[:, order]})
    gone = flags & judged & ~again.column("flagged")[:, order]

    information = _information_kept(before, again, order)
    if_intact = information * strengths(before)
    thin = information < _LITTLE_INFORMATION
    inconclusive = gone & thin & (if_intact < _DETECTABLE)
    explained = gone & ~inconclusive & (strengths(again)[:, order] <= _KEPT_STRENGTH * if_intact)
    upheld = flags & judged & ~inconclusive & ~explained
    return Rescreened(upheld, explained, inconclusive, flags & ~judged, thin)


def _strength(columns: Findings) -> Floats:
    """`[item]`: the largest chi-square of any kind of DIF that was tested; or else 0."""

    def from_p(name: str) -> Floats:
        return np.asarray(
            scipy.special.chdtri(1, np.maximum(columns.get(name, np.nan), _SMALLEST_P))
        )

    # Polytomous items have no `bd_chi2`, so theirs is worked back from the p.
    trend = columns.get("bd_chi2", np.nan)
    crossing = np.where(np.isnan(trend), from_p("crossing_p"), trend)
    chi2 = columns["mh_chi2"]
    for other in (
        crossing,
        columns.get("split_chi2", np.nan),
        from_p("dsf_p"),
        from_p("corrected_p"),
    ):
        chi2 = np.fmax(chi2, other)
    return np.nan_to_num(chi2)


def strengths(result: GroupingResult) -> Floats:
    """`[focal group, item]`, over the items of all scales."""
    return result.joined(lambda comparison: _strength(comparison.columns))


def _screened_again(draft: Draft, scales: Sequence[Responses]) -> GroupingResult:
    """Flag the items of other scales, with only the tests that the flags need."""
    plan, pair = draft.result.plan, draft.pairs[0]
    tests = tuple(rule.test for rule in plan.flag_rules)
    options = replace(pair.options, tests=tests, flag_on=plan.flag_on)
    try:
        again = compare_groups(scales, draft.grouping, options, pair.progress)
        return flag(correct(again) if CORRECTED in plan.flag_on else again).result
    except (DataError, MemoryError) as error:
        # The user did not ask for this screening, so its limits must not end the run.
        raise CannotTest("the items cannot be screened in that way") from error


def _positions(before: GroupingResult, again: GroupingResult) -> Integers:
    """Where each item stands in the second screening. One that it lacks gets any position."""
    position_of = {name: position for position, name in enumerate(again.column("item")[0])}
    return np.array([position_of.get(name, 0) for name in before.column("item")[0]])


def _information_kept(before: GroupingResult, again: GroupingResult, order: Integers) -> Floats:
    """The share of its chi-square that an intact effect keeps: by the variances of Δ, or where Δ
    is infinite, by the groups' overlap."""
    se_ratio = ratio(before.column("mh_delta_se"), again.column("mh_delta_se")[:, order])
    by_overlap = ratio(again.joined(overlap)[:, order], before.joined(overlap), 0.0)
    return np.minimum(np.where(np.isnan(se_ratio), by_overlap, se_ratio**2), 1)
