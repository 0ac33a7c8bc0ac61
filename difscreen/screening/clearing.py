"""Ruling out large DIF, by an equivalence test (Casabianca and Lewis 2018).

Class A means only that DIF was not shown. An item without a flag is *cleared* if

- the 90% interval of each of its effects lies inside the limits of class C, and
- the run holds no *objection*: evidence of DIF that those effects do not show.

An item that is neither flagged nor cleared is *undecided*.
"""

from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from difscreen.arrays import Floats, Mask, Texts
from difscreen.screening.comparisons import Draft
from difscreen.screening.ets_classes import LARGE_DELTA, LARGE_SMD
from difscreen.screening.matched import MatchedGroups
from difscreen.screening.methods.omissions import is_notable, omissions_of
from difscreen.screening.partial_effects import PartialEffect
from difscreen.screening.result import Comparison, GroupingResult, PlainResult
from difscreen.stats.adjustment import adjust
from difscreen.stats.common import Z_95, notes, ratio
from difscreen.stats.standardization import mean_and_variance

_LARGE_WITHOUT_FLAG = "large DIF by its class, which --flag-on does not flag"
_POWER_Z = 1.282  # with this many more SEs to spare, a fair item is cleared four times in five
_FOUR_IN_FIVE = 0.842  # the same for finding an effect, which can fall short on one side only
_SE_THAT_CLEARS_HALF = LARGE_DELTA / (Z_95 + 0.674)  # of the fair items


def clear(draft: Draft) -> Draft:
    """Add the column `cleared`. Where an objection alone keeps an item back, its note says so."""
    comparisons = []
    for (pair, comparison), q in zip(draft.each_pair(), _q(draft.result), strict=True):
        # Two one-sided tests at 5% make a 90% interval.
        critical = np.c_[pair.errors.critical_value(np.arange(len(comparison.items)))]
        size, se = _in_units_of_large_dif(comparison)
        is_bounded = (np.abs(size) + critical * se < 1).all(1) & ~comparison.columns["flagged"]
        objection: Texts = notes(*_objections(pair, comparison, q, critical))
        reasons = np.where(is_bounded & (objection != ""), "not cleared, since " + objection, "")
        cleared = is_bounded & (objection == "")
        passed_over = np.where(comparison.large_without_flag, _LARGE_WITHOUT_FLAG, "")
        comparison = comparison.with_notes(reasons).with_notes(passed_over, routine=True)
        comparisons.append(comparison.with_columns(cleared=cleared))
    return draft.with_comparisons(comparisons)


def examinees_needed(comparison: Comparison) -> Floats:
    """Return how many times as many examinees would clear each fair item four times in five."""
    _, se = _in_units_of_large_dif(comparison)
    largest = se.max(1)
    if correction := comparison.correction:
        largest = np.fmax(largest, correction.se / LARGE_DELTA)
    return np.asarray((largest * (Z_95 + _POWER_Z)) ** 2)


def too_few_to_tell(result: PlainResult) -> dict[str, float]:
    """Return the focal groups too small to clear most fair items, with the Δ that would be found.

    That is the size at which the median item gets a firm flag four times in five, if it is the only
    item with DIF.
    """
    se_by_group: dict[str, list[Floats]] = {}
    for comparison in result.comparisons:
        if not comparison.withheld:
            se = comparison.columns["mh_delta_se"]
            se_by_group.setdefault(comparison.purification.name, []).append(se[np.isfinite(se)])
    n_tests = sum(len(each.plan.flag_on) * each.column("item").size for each in result.groupings)
    z = -NormalDist().inv_cdf(result.options.alpha / n_tests / 2) + _FOUR_IN_FIVE
    known = {group: np.concatenate(parts) for group, parts in se_by_group.items()}
    medians = {group: float(np.median(se)) for group, se in known.items() if se.size}
    return {group: z * se for group, se in medians.items() if se > _SE_THAT_CLEARS_HALF}


def _in_units_of_large_dif(comparison: Comparison) -> tuple[Floats, Floats]:
    """Return `[item, effect]` and the SEs, divided by the size at which the class is C or CC.

    The effects are Δ and the mean difference. The latter alone would clear a rare symptom whatever
    its odds ratio. It is 0 for a dichotomous item. An SE is NaN where there is no interval.
    """
    columns = comparison.columns
    size, se = np.zeros((2, len(comparison.items), 2))
    size[:, 0], se[:, 0] = columns["mh_delta"] / LARGE_DELTA, columns["mh_delta_se"] / LARGE_DELTA
    for tables in comparison.tables:
        if not tables.dichotomous:
            items = tables.items
            _, item_variance = mean_and_variance(tables.counts.sum((1, 2)), tables.values)
            size[items, 1] = columns["smd_es"][items] / LARGE_SMD
            se[items, 1] = ratio(columns["smd_se"][items], np.sqrt(item_variance)) / LARGE_SMD
    se[columns["ets_class"] == ""] = np.nan
    return size, se


def _objections(
    pair: MatchedGroups, comparison: Comparison, q: dict[str, Floats], critical: Floats
) -> Iterator[tuple[Mask, str]]:
    """Give each reason not to clear an item, after the items to which it applies."""
    yield np.full(len(comparison.items), bool(comparison.withheld)), "the run is unsure"
    yield pair.responses.opposed, "it runs against its scale"
    for reason, items in comparison.objections.items():
        yield items, reason
    yield is_notable(omissions_of(pair), pair.options.alpha), "one group leaves it blank more often"
    if correction := comparison.correction:
        # Where the correction failed, the interval must have room for any bias that is possible.
        delta, se = comparison.columns["mh_delta"], comparison.columns["mh_delta_se"]
        reach = np.where(
            correction.obstacles == "",
            np.abs(correction.delta) + critical[:, 0] * correction.se,
            np.abs(delta) + critical[:, 0] * se + correction.possible_bias,
        )
        yield reach >= LARGE_DELTA, "the gap in ability may hide large DIF"
    for kind, effect in comparison.partial_effects.items():
        items = _speaks_against(effect, q[kind], critical, pair.options.alpha)
        yield items, f"it may have DIF {effect.words}"


def _speaks_against(effect: PartialEffect, q: Floats, critical: Floats, alpha: float) -> Mask:
    """Return which items have a part that is significant and matters.

    A part matters if it has the size of class B. Where it is significant even allowing for the
    number of items, it is enough that its 90% interval reaches that size.
    """
    size = np.abs(effect.size)
    may_matter = (q[:, None] < alpha) & (size + critical * effect.se >= 1)
    return np.asarray(((effect.p < alpha) & ((size >= 1) | may_matter)).any(1))


def _q(result: GroupingResult) -> list[dict[str, Floats]]:
    """Return, for each comparison, each kind of part's p at a false discovery rate over the items.

    The items are those of all scales, and an item's p is that of its clearest part.
    """
    by_comparison: list[dict[str, Floats]] = [{} for _ in result.comparisons]
    for kind in result.comparisons[0].partial_effects:
        p = [np.fmin.reduce(each.partial_effects[kind].p, 1) for each in result.comparisons]
        by_focal_group = np.concatenate(p).reshape(len(result.focal), -1)
        q = np.array([adjust(of_group, "bh") for of_group in by_focal_group])
        for of_comparison, values in zip(by_comparison, result.split(q), strict=True):
            of_comparison[kind] = values
    return by_comparison
