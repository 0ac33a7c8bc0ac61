"""The report's sentences, for readers who are not statisticians."""

import math

import numpy as np

from difscreen.errors import counted
from difscreen.output import wording
from difscreen.screening.evidence import Distractors
from difscreen.screening.purification import MOST_ROUNDS
from difscreen.screening.result import GroupingResult, Result, Row
from difscreen.version import __version__

SIZES = {"A": "negligible", "B": "moderate", "C": "large", "": "not tested"}
OUTCOMES = {
    "converged": "The anchor stopped changing.",
    "two-step": "One new anchor was made, as two-step purification does.",
    "cycle": "The rounds went in a cycle, so every item caught in it was left out.",
    "floor": "The next anchor would have been too short, so the last one was kept.",
    "limit": f"The anchor was still changing after {MOST_ROUNDS} rounds.",
    "none": "No purification was asked for: all items were in the anchor.",
    "fixed": "The anchor was set in advance.",
    "external": "Examinees were matched on an external criterion, which needs no purification.",
}
_NOTABLE_DISTRACTOR = 0.05
_ADJUSTMENTS = {"bonferroni": "Bonferroni", "holm": "Holm", "bh": "Benjamini-Hochberg"}


def difference(row: Row) -> str:
    size = SIZES[row["ets_class"][:1]]
    if not wording.is_crossing(row):
        return size
    return f"{size}, varies with ability" if row["ets_class"] >= "B" else "varies with ability"


def disadvantaged(row: Row) -> str:
    """Whom a flagged item disadvantages, in a few words."""
    if wording.is_crossing(row):
        top, other = wording.favoured_and_other(row, "favors_high_scorers")
        if wording.crosses_in_range(row):
            return f"{other} among high scorers, {top} among low scorers"
        return f"{other}, most among {wording.most_affected(row)} scorers"
    if not row["favors"]:
        return "neither group overall"
    return wording.favoured_and_other(row)[1] + ("" if row["ets_class"] >= "B" else ", slightly")


def interpretation(row: Row, polytomous: bool) -> str:
    size = SIZES[row["ets_class"][:1]]
    if wording.is_crossing(row):
        top, other = wording.favoured_and_other(row, "favors_high_scorers", nouns=True)
        if wording.crosses_in_range(row):
            return (
                f"The advantage changes sides: among high scorers this item favours {top}, and "
                f"among low scorers it favours {other}, while the overall difference is {size}."
            )
        return (
            f"This item favours {top} over equally able examinees in {other}, and clearly more so "
            f"among {wording.most_affected(row)} scorers; the overall difference is {size}."
        )
    favoured, other = wording.favoured_and_other(row, nouns=True)
    if row["ets_class"] < "B":
        return (
            "The item was flagged by a significance test "
            f"({row['flag_reason'].replace(';', ', ')}), "
            f"although the overall difference between {favoured} and {other} is {size}."
        )
    if polytomous:
        amount = f"scored {abs(row['smd']):.2f} points lower on this item"
    elif math.isnan(row.get("std_pdif", math.nan)):
        amount = "were less likely to answer this item correctly"
    else:
        amount = (
            f"were {100 * abs(row['std_pdif']):.0f} percentage points less likely to answer this "
            "item correctly"
        )
    return (
        f"Examinees in {other} {amount} than equally able examinees in {favoured}, a {size} "
        "difference."
    )


def distractor_finding(row: Row, distractors: Distractors) -> str:
    """The wrong option that most draws whichever group the item disadvantages."""
    sign = -1 if row["favors"] == "focal" else 1
    pull = np.where(distractors.right, -np.inf, sign * np.nan_to_num(distractors.differences))
    strongest = int(pull.argmax())
    group = wording.favoured_and_other(row, nouns=True)[1]
    if pull[strongest] < _NOTABLE_DISTRACTOR:
        return f"No single wrong option draws {group} noticeably more."
    return (
        f"Option {distractors.options[strongest]} draws {group} most, by "
        f"{100 * pull[strongest]:.0f} points at equal ability."
    )


def methods(result: Result) -> str:
    options, plan = result.options, result.groupings[0].plan
    tests = {
        one.name: one.description for grouping in result.groupings for one in grouping.plan.methods
    }
    comparisons = "; ".join(
        f"{_series(_sized(one)[1:])} with the reference group {_sized(one)[0]} by {one.name}"
        for one in result.groupings
    )
    sentences = [
        f"The {counted(len(result.items), 'item')} were screened for differential item functioning "
        f"(DIF) with difscreen {__version__}, comparing {comparisons}.",
        f"Examinees were matched on the {wording.matching(result)}"
        + (
            "."
            if options.match_column or options.match == "rest"
            else ", with the studied item included."
        ),
        _purification(result),
        f"The analysis used {_series(list(tests.values()))}.",
        "Dichotomous items were classed by the ETS rule on the delta scale (-2.35 times the log of "
        "the common odds ratio): A if delta was below 1 in size or not significant at the 5% "
        "level, C if it was at least 1.5 and significantly above 1, and B otherwise.",
    ]
    if any(grouping.polytomous for grouping in result.groupings):
        sentences.append(
            "Polytomous items were tested by Mantel's statistic and classed AA if it was not "
            "significant or the standardized mean difference was at most 0.17 SD, CC if that "
            "exceeded 0.25 SD, and BB otherwise."
        )
    rules = _series([rule.description for rule in plan.flag_on], "or")
    adjusted = _ADJUSTMENTS.get(options.adjust)
    sentences.append(
        f"An item was flagged for {rules}, with alpha = {options.alpha:g}"
        + (f" and p-values adjusted across items by the {adjusted} method." if adjusted else ".")
    )
    if any(rule.name == "crossing" for rule in plan.flag_on):
        sentences.append(
            "Crossing DIF required a trend test significant at alpha/2 and a change in delta of at "
            "least 1 per standard deviation of the score, an effect size particular to difscreen."
        )
    if result.source.missing_responses:
        sentences.append(f"Missing were {wording.missing_responses(result)}.")
    if options.weights:
        sentences.append(
            "Weights were rescaled to each group's effective sample size; clustering was not "
            "modelled."
        )
    return " ".join(sentences)


def _purification(result: Result) -> str:
    outcome = result.purification[0].outcome
    if outcome in ("none", "external"):
        return "The criterion was not purified."
    if outcome == "fixed":
        kept = len(result.items) - len(result.purification[0].removed)
        return f"The score was taken over a fixed anchor of {counted(kept, 'item')}."
    how = "iteratively" if result.options.purify == "iterative" else "in two steps"
    rule = result.groupings[0].plan.purify_on.description
    return f"For each comparison the score was purified {how}, by removing items with {rule}."


def _sized(grouping: GroupingResult) -> list[str]:
    return [f"{label} (n = {size:,})" for label, size in grouping.sizes.items()]


def _series(parts: list[str], word: str = "and") -> str:
    return parts[0] if len(parts) == 1 else f"{', '.join(parts[:-1])} {word} {parts[-1]}"
