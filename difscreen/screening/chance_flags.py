"""How many flags chance alone would raise, if every item were fair.

It is a rough figure, by which a reader can judge the number of tentative flags.
"""

import numpy as np

from difscreen.arrays import Floats
from difscreen.options import RuleOptions
from difscreen.screening.ets_classes import (
    CLASS_LEVEL,
    LARGE_DELTA,
    LARGE_SMD,
    MODERATE_DELTA,
    MODERATE_SMD,
)
from difscreen.screening.flag_rules import DSF, Rule
from difscreen.screening.overlap import overlap
from difscreen.screening.result import Comparison, PlainResult
from difscreen.stats.common import DELTA_SCALE, Z_95, Z_975, chi2_p, ratio
from difscreen.stats.mantel import deviations
from difscreen.stats.mantel_haenszel import CONTINUITY_CORRECTION
from difscreen.stats.standardization import mean_and_variance


def items_flagged_by_chance(result: PlainResult) -> float:
    """Return how many of the items without a firm flag would be flagged in some comparison.

    The comparisons are taken as independent. The rules of one comparison overlap, so the one that
    is likeliest to err stands for all. With several significance tests, the figure is too low.
    """
    never_flagged = np.ones(len(result.items))
    for grouping in result.groupings:
        by_comparison = [
            np.max(
                [_chance(rule, comparison, result.options) for rule in grouping.plan.flag_rules], 0
            )
            for comparison in grouping.comparisons
        ]
        never_flagged *= (1 - np.concatenate(by_comparison).reshape(-1, len(result.items))).prod(0)
    return float((1 - never_flagged)[~np.isin(result.items, result.firm_items)].sum())


def _chance(rule: Rule, comparison: Comparison, options: RuleOptions) -> Floats:
    """Return the probability that the rule catches each item, if the item is fair."""
    if rule.name in ("ets", "ets-c"):
        return _chance_of_class(comparison, only_c=rule.name == "ets-c")
    if rule.name == DSF:
        return _chance_of_large_step(comparison)
    judged = rule.can_judge(comparison.columns)
    if (rule.is_significance_test and options.adjust == "none") or rule.name == "deltaplot":
        return options.alpha * judged
    # The other rules err about once in 1/alpha exams, whatever the number of items.
    return options.alpha * judged / len(judged)


def _chance_of_class(comparison: Comparison, only_c: bool) -> Floats:
    """Return the normal probability of class B or worse, or of class C."""
    se, polytomous = comparison.columns["mh_delta_se"], ~np.isnan(comparison.columns["smd"])
    # The continuity correction is half an examinee, and a count's SD is 1/SE in log odds.
    significant = Z_975 + CONTINUITY_CORRECTION * se / DELTA_SCALE
    large = _z_of_class_c(se) if only_c else ratio(MODERATE_DELTA, se)
    large_smd = ratio(LARGE_SMD if only_c else MODERATE_SMD, _null_sd_of_smd_es(comparison))
    z = np.where(polytomous, np.maximum(Z_975, large_smd), np.maximum(significant, large))
    return np.nan_to_num(chi2_p(z**2))


def _chance_of_large_step(comparison: Comparison) -> Floats:
    """Return the normal probability that some step is of class C, at most the level of its test."""
    by_step = np.nan_to_num(chi2_p(_z_of_class_c(comparison.steps.delta_se) ** 2))
    return np.asarray(np.minimum(by_step.sum(1), CLASS_LEVEL))


def _z_of_class_c(se: Floats) -> Floats:
    """Return how many SEs from 0 a delta must be to have the size of class C."""
    return np.asarray(np.maximum(ratio(LARGE_DELTA, se), ratio(MODERATE_DELTA, se) + Z_95))


def _null_sd_of_smd_es(comparison: Comparison) -> Floats:
    """Return how much a fair polytomous item's `smd_es` varies, by the variance of Mantel's test.

    The published `smd_se` is larger, since it includes the spread of ability in the focal group.
    """
    variance = np.zeros(len(comparison.items))
    for tables in (each for each in comparison.tables if not each.dichotomous):
        _, of_item = mean_and_variance(tables.counts.sum((1, 2)), tables.values)
        variance[tables.items] = ratio(deviations(tables.counts, tables.values)[1].sum(1), of_item)
    return ratio(np.sqrt(variance), overlap(comparison))
