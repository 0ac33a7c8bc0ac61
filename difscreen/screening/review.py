"""What a committee's decisions mean for the rows of a result."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from difscreen.screening.decisions import DROP, KEEP, Decision, Decisions, History, Scope
from difscreen.screening.ets_classes import at_least
from difscreen.screening.result import Analysis, Comparison, Row


class Ruling(NamedTuple):
    """What the decisions on an item say of one row of the result."""

    word: str = ""  # blank unless a decision stands
    comment: str = ""
    reopened: str = ""  # why the item's decision to keep it does not hold for this flag
    decision: Decision | None = None  # the one that stands, if it is about this comparison


def subjects(analysis: Analysis) -> dict[str, str]:
    """Return the name of all that can be decided on, each with its wording or a blank."""
    return {item: analysis.about.texts.get(item, "") for item in analysis.items}


def ruling_on(row: Row, history: History, alpha: float) -> Ruling:
    """Apply the decisions on an item to its row in one comparison."""
    scope, standing = Scope.of(row), history.in_level(row.get("by", ""))
    covering = [each for each in standing if each.scope.covers(scope)]
    comment = next((each.comment for each in covering if each.comment), "")
    if drops := history.drops(row.get("by", "")):
        drop = next((each for each in covering if each.word == DROP), None)
        return Ruling(DROP, (drop or drops[0]).comment or comment, "", drop)
    if not standing or not (row["flagged"] or _is_b_or_c(row)):
        return Ruling(comment=comment)
    made = next((each for each in covering if each.word), None)
    if made is None:
        kept = next((each for each in standing if each.word == KEEP), None)
        if kept is None:
            return Ruling(comment=comment)
        return Ruling("", comment or kept.comment, "this comparison was not decided")
    if made.word == KEEP and (change := _change(row, made, alpha)):
        return Ruling("", comment, change)
    return Ruling(made.word, comment, "", made)


def reviewed_delta(decision: Decision, row: Row) -> float | None:
    """Return the Δ that was reviewed, with the sign that it has in this row's comparison."""
    is_swapped = decision.scope.is_swapped(Scope.of(row))
    return -decision.delta if decision.delta and is_swapped else decision.delta


def with_decisions(analysis: Analysis, decisions: Decisions) -> Analysis:
    """Add the columns `decision` and `comment`. The note of a flag that opens again says why."""
    histories = {item: decisions.about(item, text) for item, text in subjects(analysis).items()}
    alpha = analysis.options.alpha

    def decided(comparison: Comparison) -> Comparison:
        ruled = [ruling_on(row, histories[row["item"]], alpha) for row in comparison.rows]
        flagged = comparison.columns["flagged"]
        reasons = [each.reopened if flag else "" for each, flag in zip(ruled, flagged, strict=True)]
        comparison = comparison.with_columns(
            decision=np.array([each.word for each in ruled], object),
            comment=np.array([each.comment for each in ruled], object),
        ).with_remarks([why and f"open again, since {why}" for why in reasons], routine=True)
        reopened = {item: why for item, why in zip(comparison.items, reasons, strict=True) if why}
        return replace(comparison, reopened=reopened)

    return replace(analysis.changed(decided), decisions=decisions)


def _change(row: Row, kept: Decision, alpha: float) -> str:
    """Say how Δ has changed since it was reviewed, if it has.

    The test is one-sided, on the SEs of both. Where the file has no SE, today's stands in for it.
    """
    reviewed = reviewed_delta(kept, row)
    if reviewed is None:
        return ""
    delta, se, was = row["mh_delta"], row["mh_delta_se"], f"was {reviewed:+.2f} when it was kept"
    margin = -scipy.special.ndtri(alpha) * math.hypot(se, kept.delta_se or se)
    # A flag for crossing or for a step has a Δ near 0, whose sign is chance.
    if delta * reviewed < 0 and (_is_b_or_c(row) or abs(delta - reviewed) > margin):
        return f"delta has changed sign, and {was}"
    return f"delta has grown, and {was}" if abs(delta) - abs(reviewed) > margin else ""


def _is_b_or_c(row: Row) -> bool:
    return bool(at_least(np.array([row["ets_class"]], object), "B")[0])
