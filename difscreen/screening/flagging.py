"""Flagging the items that a rule of --flag-on catches."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from difscreen.arrays import Floats
from difscreen.options import RuleOptions
from difscreen.screening.comparisons import Draft
from difscreen.screening.ets_classes import at_least, favoured
from difscreen.screening.findings import Findings
from difscreen.screening.flag_rules import RULES
from difscreen.screening.plan import Plan
from difscreen.screening.result import Comparison
from difscreen.stats.adjustment import adjust
from difscreen.stats.common import notes

HIGH_SCORERS = 2  # SDs above the mean score, which is about the top of a test's range


def flag(draft: Draft) -> Draft:
    """Add `flagged` and `flag_reason`, and the columns that depend on all items' p-values."""
    result, flagged = draft.result, []
    for comparisons in zip(*(section.comparisons for section in result.sections), strict=True):
        flagged += _flag_focal_group(comparisons, result.plan, draft.options)
    return draft.with_comparisons(flagged)


def _flag_focal_group(
    comparisons: Sequence[Comparison], plan: Plan, options: RuleOptions
) -> list[Comparison]:
    """Flag one focal group's comparisons, of which there is one for each scale.

    They are taken together because p-values are adjusted over all items, whatever their scale.
    """
    joined = {
        name: np.concatenate([comparison.columns[name] for comparison in comparisons])
        for name in comparisons[0].columns
    }
    columns = _with_adjusted_p(joined, options)
    columns |= _flags(columns, plan, options.alpha)

    flagged, start = [], 0
    for comparison in comparisons:
        items = slice(start, start + len(comparison.items))
        of_scale = {name: values[items] for name, values in columns.items()}
        flagged.append(replace(comparison, columns=of_scale))
        start = items.stop
    return flagged


def level_and_slope(columns: Mapping[str, Any]) -> tuple[Floats, Floats]:
    """The effect at the mean score and its change per SD: in Δ, or in a polytomous item's SDs."""
    polytomous = np.isnan(columns["crossing_delta"])
    return (
        np.where(polytomous, columns["smd_es"], columns["mh_delta"]),
        np.where(polytomous, columns["crossing_smd"], columns["crossing_delta"]),
    )


def _with_adjusted_p(joined: Findings, options: RuleOptions) -> Findings:
    """Add the columns that depend on all items' p-values, each after those that it comes from."""
    columns: Findings = {}
    for name, values in joined.items():
        columns[name] = values
        if name.endswith("_q"):
            columns[name] = adjust(joined[name.removesuffix("_q") + "_p"], "bh")
        if name.endswith("_p") and name != "sittings_p" and options.adjust != "none":
            columns[f"{name}_adj"] = adjust(values, options.adjust)
        if name == "sittings_changed":
            columns[name] = adjust(joined["sittings_p"], "bh") < options.alpha
        if name == "crossing_q":
            columns |= _kind_of_dif(columns, options.alpha)
    return columns


def _kind_of_dif(columns: Findings, alpha: float) -> Findings:
    """Crossing or uniform, and whom crossing DIF favours at the top. Untested items are blank."""
    is_crossing = RULES["crossing"].catches(columns, alpha)
    level, slope = level_and_slope(columns)
    effect_at_top = np.where(is_crossing, level + HIGH_SCORERS * slope, np.nan)
    is_uniform = at_least(columns["ets_class"], "B") & ~np.isnan(slope)
    crossing = is_crossing.astype(object)
    crossing[np.isnan(slope)] = None
    return {
        "crossing": crossing,
        "dif_type": notes((is_crossing, "crossing"), (is_uniform, "uniform")),
        "favors_high_scorers": favoured(effect_at_top),
    }


def _flags(columns: Findings, plan: Plan, alpha: float) -> Findings:
    caught = {rule.name: rule.catches(columns, alpha) for rule in plan.flag_rules}
    flagged = np.any(list(caught.values()), axis=0)
    reasons = [
        ";".join(name for name in caught if caught[name][item]) for item in range(len(flagged))
    ]
    return {"flagged": flagged, "flag_reason": np.array(reasons, object)}
