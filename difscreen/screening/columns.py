"""From the findings of each test to the columns of one comparison."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from difscreen.arrays import Floats, Texts
from difscreen.data.responses import AboutItems, Omissions
from difscreen.options import RuleOptions
from difscreen.screening.classes import at_least, favoured
from difscreen.screening.matched import Findings, Matched
from difscreen.screening.rules import CHANCE, FIRM, RULES, TENTATIVE, Plan
from difscreen.stats.adjustment import adjust
from difscreen.stats.common import notes, ratio

LEADING = (
    *("item", "group_by", "reference", "focal", "ets_class", "favors", "flagged", "flag_reason"),
    *("mh_delta", "n_ref", "n_focal", "mean_ref", "mean_focal", "in_anchor", "evidence"),
    *("doubt", "scale"),
)
LOW_POWER_SIZE = 200
_HIGH_SCORERS = 2  # SDs above the mean score


def describe(matched: Matched, about: AboutItems, omissions: Omissions) -> Findings:
    """Head counts, mean scores, and what is known of the items apart from any test."""
    sample, items = matched.matcher.sample, matched.exam.n_items
    sizes, means = np.zeros((items, 2), np.int64), np.zeros((items, 2))
    for tables in matched.tables():
        totals = tables.counts.sum(1)
        sizes[tables.items] = np.round(totals.sum(-1))
        means[tables.items] = ratio((totals * tables.values[:, None, :]).sum(-1), totals.sum(-1))
    if sample.weights is not None:
        for block in sample.blocks:
            sizes[block.items] = sample.head_counts(block)
    missing = ratio(omissions.missing, omissions.offered)
    columns = {
        "n_ref": sizes[:, 0],
        "n_focal": sizes[:, 1],
        "mean_ref": means[:, 0],
        "mean_focal": means[:, 1],
        "in_anchor": matched.anchor & (matched.exam.criterion is None),
    }
    if matched.context.item_weights is not None:
        columns["item_weight"] = matched.context.item_weights
    columns |= {"missing_ref": missing[:, 0], "missing_focal": missing[:, 1]}
    columns["item_rest_r"] = np.full(items, np.nan) if about.rest_r is None else about.rest_r
    return columns | {"bundle": np.array(about.bundles or [""] * items, object)}


def joined(scales: Sequence[Findings]) -> Findings:
    """The false discovery rate is over all items of a comparison."""
    if len(scales) == 1:
        return scales[0]
    whole = {name: np.concatenate([one[name] for one in scales]) for name in scales[0]}
    return whole | {
        name: adjust(whole[f"{name[:-1]}p"], "bh") for name in whole if name[-2:] == "_q"
    }


def assemble(
    identity: Findings,
    findings: Mapping[str, Sequence[Findings]],
    plan: Plan,
    options: RuleOptions,
    rest: bool,
) -> Findings:
    """`findings` holds the parts of each test, by its name."""
    columns = dict(identity)
    for name, parts in findings.items():
        for part in parts:
            columns |= _with_adjusted(part, options.adjust)
        if name == "bd":
            columns |= _crossing_columns(columns, options.alpha)
    caught = {rule.name: rule.catches(columns, options.alpha) for rule in plan.flag_on}
    firm = np.any(
        [
            caught[rule.name] & (rule.q(columns, options.alpha) < options.alpha)
            for rule in plan.flag_on
        ],
        axis=0,
    )
    caught = {name: own & (firm | (not plan.firm_only)) for name, own in caught.items()}
    columns["flagged"] = np.any(list(caught.values()), axis=0)
    columns["evidence"] = notes((firm, FIRM), (columns["flagged"], TENTATIVE))
    columns["doubt"] = notes((columns["flagged"] & ~firm, CHANCE))
    reasons = [
        ";".join(name for name in caught if caught[name][at]) for at in range(len(columns["item"]))
    ]
    columns["flag_reason"] = np.array(reasons, object)
    ordered = {name: columns[name] for name in LEADING} | columns
    return ordered | {"note": _notes(findings, columns, rest)}


def _with_adjusted(findings: Findings, method: str) -> Findings:
    columns = {}
    for name, values in findings.items():
        if name != "note":
            columns[name] = values
        if name.endswith("_p") and method != "none":
            columns[f"{name}_adj"] = adjust(values, method)
    return columns


def level_and_slope(columns: Mapping[str, Any]) -> tuple[Floats, Floats]:
    """The effect at the mean score and its change per SD: in Δ, or in a polytomous item's SDs."""
    polytomous = np.isnan(columns["crossing_delta"])
    return (
        np.where(polytomous, columns["smd_es"], columns["mh_delta"]),
        np.where(polytomous, columns["crossing_smd"], columns["crossing_delta"]),
    )


def _crossing_columns(columns: Findings, alpha: float) -> Findings:
    crossing = RULES["crossing"].catches(columns, alpha)
    level, slope = level_and_slope(columns)
    at_top = np.where(crossing, level + _HIGH_SCORERS * slope, np.nan)
    uniform = at_least(columns["ets_class"], "B") & ~np.isnan(slope)
    known = crossing.astype(object)
    known[np.isnan(slope)] = None
    return {
        "crossing": known,
        "dif_type": notes((crossing, "crossing"), (uniform, "uniform")),
        "favors_high_scorers": favoured(at_top),
    }


def _notes(findings: Mapping[str, Sequence[Findings]], columns: Findings, rest: bool) -> Texts:
    smaller = np.minimum(columns["n_ref"], columns["n_focal"])
    texts = np.full(len(smaller), "", object)
    for at, own in enumerate(findings["mh"][0]["note"]):
        if not columns["ets_class"][at]:
            texts[at] = own
            continue
        tests: dict[str, dict[str, None]] = {}
        for name, parts in findings.items():
            for part in parts:
                if name != "mh" and part["note"][at]:
                    tests.setdefault(part["note"][at], {})[name] = None
        remarks = [own, *(f"{', '.join(names)}: {text}" for text, names in tests.items())]
        if smaller[at] < LOW_POWER_SIZE:
            remarks.append(f"low power: a group has fewer than {LOW_POWER_SIZE} examinees")
        if rest:
            remarks.append("rest score: biased if the groups differ in ability")
        texts[at] = "; ".join(filter(None, remarks))
    return texts
