"""How figures and findings are put, the same in the terminal and in the report."""

import math
import unicodedata
from collections import Counter

from difscreen.errors import counted, listed
from difscreen.screening.result import Comparison, Purification, Result, Row

_HIDDEN = {"Cc", "Cs", "Zl", "Zp"}
_DIRECTION_MARKS = {*range(0x202A, 0x202F), *range(0x2066, 0x206A)}


def printable(text: str) -> str:
    """Show control characters rather than let a terminal act on them."""
    if text.isprintable():
        return text
    return "".join(
        char.encode("unicode_escape").decode()
        if unicodedata.category(char) in _HIDDEN or ord(char) in _DIRECTION_MARKS
        else char
        for char in text
    )


def signed(value: float, digits: int = 2) -> str:
    if math.isnan(value):
        return ""
    text = f"{value:+.{digits}f}"
    return text[1:] if float(text) == 0 else text


def p_text(p: float) -> str:
    if math.isnan(p):
        return ""
    return "<.001" if p < 0.001 else f"{p:.3f}".removeprefix("0")


def interval(row: Row) -> str:
    low, high = row["mh_delta_low"], row["mh_delta_high"]
    return "" if math.isnan(low) else f"{signed(low):>5} to {signed(high):>5}"


def signed_class(row: Row) -> str:
    """The ETS way: C- is against the focal group, B+ in its favour."""
    letter: str = row["ets_class"]
    return letter + {"reference": "-", "focal": "+"}.get(row["favors"], "") * (letter >= "B")


def class_counts(comparison: Comparison) -> Counter[str]:
    """AA, BB and CC count as A, B and C; an untested item counts under the empty string."""
    return Counter(letter[:1] for letter in comparison.columns["ets_class"])


def is_crossing(row: Row) -> bool:
    return bool(row.get("crossing"))


def group_name(label: str, always: bool = False) -> str:
    """A label such as 1, F or none needs a noun before it to be read as a group in a sentence."""
    if len(label) <= 2 or not label[0].isalpha():
        return f"group {label}"
    return f"the {label} group" if always or label[0].islower() else label


def favoured_and_other(row: Row, column: str = "favors", nouns: bool = False) -> tuple[str, str]:
    reference, focal = group_name(row["reference"], nouns), group_name(row["focal"], nouns)
    return (focal, reference) if row[column] == "focal" else (reference, focal)


def most_affected(row: Row) -> str:
    """The end of the score range at which delta is largest."""
    return "high" if row["mh_delta"] * row["crossing_delta"] > 0 else "low"


def crosses_in_range(row: Row) -> bool:
    """Whether delta changes sign within two SDs of the mean score, and not only its size."""
    return bool(abs(row["mh_delta"]) < 2 * abs(row["crossing_delta"]))


def kind(row: Row) -> str:
    """One word for a flagged item. Only the Breslow-Day test can tell uniform from crossing."""
    if is_crossing(row):
        return "crossing"
    by_class = row["ets_class"] >= "B"
    return row.get("dif_type") or ("review" if by_class else row["flag_reason"].split(";")[0])


def matching(result: Result) -> str:
    options = result.options
    text = {
        "total": "total score",
        "rest": "rest score (biased if the groups differ in ability)",
        "weighted": "weighted score" + ("" if options.bins else f" in {options.binning} bins"),
    }[options.match]
    text = f"column {options.match_column}" if options.match_column else text
    text += f" in {options.bins} strata" if options.bins else ""
    text += f" within {options.form}" if options.form else ""
    return text + (f", examinees weighted by {options.weights}" if options.weights else "")


def anchor(history: Purification, items: int, most_named: int = 12) -> str:
    if history.outcome in ("none", "external"):
        return "no purification"
    if history.outcome == "fixed":
        return f"anchor fixed at {counted(items - len(history.removed), 'item')}"
    if not history.removed:
        return "purification removed nothing"
    named = len(history.removed) <= most_named
    removed = listed(history.removed) if named else counted(len(history.removed), "item")
    return f"purification removed {removed} ({counted(len(history.rounds), 'round')})"


def missing_responses(result: Result) -> str:
    if not result.source.missing_responses:
        return "none"
    treatment = {
        "exclude": "left out of that item's table, lowest score in the total",
        "wrong": "scored as wrong",
        "listwise": "their examinees were left out",
    }[result.options.missing]
    return f"{counted(result.source.missing_responses, 'response')}: {treatment}"


def columns_left_out(result: Result) -> str:
    by_reason: dict[str, list[str]] = {}
    for column, reason in result.source.left_out:
        by_reason.setdefault(reason, []).append(column)
    return "; ".join(f"{listed(names, 24)} ({reason})" for reason, names in by_reason.items())
