"""What a committee's decisions mean for the rows of a result, and for its sets that lean."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from difscreen.arrays import Mask
from difscreen.errors import DataError, quoted
from difscreen.screening.decisions import DROP, KEEP, Decision, Decisions, History, Scope, item_key
from difscreen.screening.ets_classes import at_least
from difscreen.screening.result import Comparison, PlainResult, Row


class Ruling(NamedTuple):
    """What the decisions on an item say of one row of the result."""

    word: str = ""  # blank unless a decision stands
    comment: str = ""
    reopened: str = ""  # why the item's decision to keep it does not hold for this flag
    decision: Decision | None = None  # the one that stands, if it is about this comparison


def subjects(analysis: PlainResult) -> dict[str, str]:
    """Return the name of all that can be decided on, each with its wording or a blank."""
    items = {item: analysis.about.texts.get(item, "") for item in analysis.items}
    return items | dict.fromkeys(_set_names(analysis).values(), "")


def is_detected_set(name: str) -> bool:
    """Whether a decision is about a set that a run has found, such as "(end of test)"."""
    return name.startswith("(") and (name.endswith(")") or ") on " in name)


def set_rows(analysis: PlainResult, comparison: Comparison) -> list[Row]:
    """Describe each set that leans as `ruling_on` needs it. Its cost in points stands in for Δ."""
    rows, scale = [], comparison.purification.scale
    for leaning in comparison.sets:
        impact = comparison.impact(leaning.name)
        rows.append(
            {
                **{name: comparison.rows[0].get(name, "") for name in Scope._fields},
                "item": _set_names(analysis)[scale, leaning.name],
                "flagged": True,
                "ets_class": "C",  # Its sign is no chance, so a change of sign opens it again.
                "mh_delta": impact.points,
                "mh_delta_se": impact.points_se,
                "figure": "its cost in points",
            }
        )
    return rows


def settled_by_sets(comparison: Comparison, words: Sequence[str]) -> Mask:
    """Return the tentative flags that only kept sets explain. `words` has each set's decision."""
    by_kept, by_open = np.zeros((2, len(comparison.items)), bool)
    for leaning, word in zip(comparison.sets, words, strict=True):
        (by_kept if word == KEEP else by_open)[leaning.explains] = True
    return np.asarray(comparison.columns["flagged"] & ~comparison.firm & by_kept & ~by_open)


def refuse_dropped_sets(analysis: PlainResult) -> None:
    """Raise an error if a committee has dropped a set, since only items can leave a test."""
    for name in _set_names(analysis).values():
        for each in analysis.decisions.about(name, "").standing:
            if each.word == DROP:
                raise DataError(
                    f"'{each.path}' drops {quoted(name)}, which is a set of items. A set takes "
                    "keep or revise; to drop its items, give each a row of its own."
                )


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


def with_decisions(analysis: PlainResult, decisions: Decisions) -> PlainResult:
    """Add the columns `decision` and `comment`. The note of a flag that opens again says why."""
    histories = {item: decisions.about(item, text) for item, text in subjects(analysis).items()}
    alpha = analysis.options.alpha

    def decided(comparison: Comparison) -> Comparison:
        ruled = [ruling_on(row, histories[row["item"]], alpha) for row in comparison.rows]
        of_sets = {
            row["item"]: ruling_on(row, histories[row["item"]], alpha)
            for row in set_rows(analysis, comparison)
        }
        words = [each.word for each in of_sets.values()]
        for item in np.flatnonzero(settled_by_sets(comparison, words)):
            ruled[item] = ruled[item]._replace(word=ruled[item].word or KEEP, reopened="")

        flagged = comparison.columns["flagged"]
        reasons = [each.reopened if flag else "" for each, flag in zip(ruled, flagged, strict=True)]
        comparison = comparison.with_columns(
            decision=np.array([each.word for each in ruled], object),
            comment=np.array([each.comment for each in ruled], object),
        ).with_notes([why and f"open again, since {why}" for why in reasons], routine=True)
        reopened = {item: why for item, why in zip(comparison.items, reasons, strict=True) if why}
        reopened |= {name: each.reopened for name, each in of_sets.items() if each.reopened}
        sets = [
            replace(each, decision=word) for each, word in zip(comparison.sets, words, strict=True)
        ]
        return replace(comparison, reopened=reopened, sets=sets)

    return replace(analysis.changed(decided), decisions=decisions)


def _set_names(analysis: PlainResult) -> dict[tuple[str, str], str]:
    """Name each bundle and each set that leans for Review, by its scale and its own name."""
    sets = dict.fromkeys(
        (comparison.purification.scale, name)
        for comparison in analysis.comparisons
        for name in (*comparison.columns["bundle"], *(each.name for each in comparison.sets))
        if name
    )
    items, uses = set(map(item_key, analysis.items)), Counter(name for _, name in sets)
    names = {}
    for scale, name in sets:
        shown = f"({name})" if item_key(name) in items else name
        needs_scale = scale and (uses[name] > 1 or is_detected_set(name))
        names[scale, name] = f"{shown} on {scale}" if needs_scale else shown
    return names


def _change(row: Row, kept: Decision, alpha: float) -> str:
    """Say how Δ has changed since it was reviewed, if it has.

    The test is one-sided, on the SEs of both. Where the file has no SE, today's stands in for it.
    """
    reviewed = reviewed_delta(kept, row)
    if reviewed is None:
        return ""
    delta, se, was = row["mh_delta"], row["mh_delta_se"], f"was {reviewed:+.2f} when it was kept"
    figure = row.get("figure", "delta")
    margin = -scipy.special.ndtri(alpha) * math.hypot(se, kept.delta_se or se)
    # A flag for crossing or for a step has a Δ near 0, whose sign is chance.
    if delta * reviewed < 0 and (_is_b_or_c(row) or abs(delta - reviewed) > margin):
        return f"{figure} has changed sign, and {was}"
    return f"{figure} has grown, and {was}" if abs(delta) - abs(reviewed) > margin else ""


def _is_b_or_c(row: Row) -> bool:
    return bool(at_least(np.array([row["ets_class"]], object), "B")[0])
