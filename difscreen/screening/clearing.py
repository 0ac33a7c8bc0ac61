"""Ruling out large DIF, by an equivalence test (Casabianca and Lewis 2018).

Class A means only that DIF was not shown. An item is *cleared* if the data show that its DIF is
not large, and one that is neither flagged nor cleared is *undecided*.
"""

import numpy as np

from difscreen.arrays import Floats, Mask
from difscreen.screening.comparisons import Screening
from difscreen.screening.ets_classes import LARGE_DELTA, LARGE_SMD
from difscreen.screening.flag_rules import is_large_crossing, is_large_split
from difscreen.screening.matched import Matched
from difscreen.screening.methods.table_tests import crossing_test
from difscreen.screening.result import Comparison
from difscreen.stats.common import ratio
from difscreen.stats.standardization import mean_and_variance

CLEARING_Z = 1.645  # two one-sided tests at 5%, which is a 90% interval
_POWER_Z = 1.282  # with this many more SEs to spare, a fair item is cleared four times in five


def clear(screening: Screening) -> Screening:
    """Add the column `cleared` to a flagged screening."""
    return screening.with_comparisons(
        comparison.with_columns(
            cleared=_excluded(pair, comparison) & ~comparison.columns["flagged"]
        )
        for pair, comparison in screening.each_pair()
    )


def examinees_needed(comparison: Comparison) -> Floats:
    """Return how many times as many examinees would clear each fair item four times in five."""
    _, se = _in_units_of_large_dif(comparison)
    return (se * (CLEARING_Z + _POWER_Z)) ** 2


def _excluded(pair: Matched, comparison: Comparison) -> Mask:
    columns = comparison.columns
    effect, se = _in_units_of_large_dif(comparison)
    inside = np.abs(effect) + CLEARING_Z * se < 1
    # Crossing DIF can average out to nothing. It is looked for even if --tests leaves out bd.
    crossing = crossing_test(pair)._asdict()
    may_cross = (crossing["crossing_p"] < pair.options.alpha) & is_large_crossing(crossing)
    excluded = inside & ~may_cross
    if "split_p" in columns:
        excluded &= ~((columns["split_p"] < pair.options.alpha) & is_large_split(columns))
    return np.asarray(excluded)


def _smd_es_se(comparison: Comparison) -> Floats:
    """Return the SE of `smd_es` for each item. It is NaN for a dichotomous one."""
    variance = np.zeros(len(comparison.items))
    for tables in comparison.tables:
        _, variance[tables.items] = mean_and_variance(tables.counts.sum((1, 2)), tables.values)
    return ratio(comparison.columns["smd_se"], np.sqrt(variance))


def _in_units_of_large_dif(comparison: Comparison) -> tuple[Floats, Floats]:
    """Each item's effect and its SE, divided by the size at which its class would be C or CC."""
    mh = comparison.columns
    rating = ~np.isnan(mh["smd"])
    effect = np.where(rating, mh["smd_es"] / LARGE_SMD, mh["mh_delta"] / LARGE_DELTA)
    se = np.where(rating, _smd_es_se(comparison) / LARGE_SMD, mh["mh_delta_se"] / LARGE_DELTA)
    return effect, np.where(mh["ets_class"] == "", np.nan, se)
