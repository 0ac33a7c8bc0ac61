"""Phrases that describe the analysis: what was read, how groups were matched, what was missing."""

from difscreen.data.column import PerQuestion
from difscreen.data.source import Input
from difscreen.errors import counted, joined, listed, unambiguous
from difscreen.screening.result import Comparison, GroupingResult, PlainResult

# By the value of --missing or --not-reached.
_TREATMENTS = {
    "equate": "matched on the score that the answered items imply",
    "exclude": "left out of that item's table, lowest score in the total",
    "wrong": "scored as wrong",
    "listwise": "their examinees were left out",
}
# Longer lists are cut short. These are generous, since the reader must check them for mistakes.
MOST_GROUPS_NAMED = 30
_MOST_COLUMNS_NAMED = 60
_MOST_REMOVED_NAMED = 8  # more would not fit on a line, so they are only counted


def read_as(file: Input) -> str:
    """The platform that exported a file and the sheet that was read. Blank if it has neither."""
    parts = []
    if file.read_as.layout:
        parts.append(f"{file.read_as.layout} export")
    if file.read_as.sheet:
        parts.append(f"sheet {file.read_as.sheet}")
    return ", ".join(parts)


def columns_left_out(result: PlainResult) -> str:
    """The columns that were not taken for items, with each reason given once."""
    by_reason: dict[str, list[str]] = {}
    for column, reason in result.source.left_out:
        by_reason.setdefault(reason, []).append(column)

    parts, repeated_fields = [], []
    for reason, columns in by_reason.items():
        if isinstance(reason, PerQuestion):
            # An export repeats a field, such as the time taken, for every question.
            repeated_fields.append(reason.field_name)
        else:
            parts.append(f"{listed(columns, _MOST_COLUMNS_NAMED)} ({reason})")
    if repeated_fields:
        parts.append(f"{', '.join(repeated_fields)} (for each question)")
    return "; ".join(parts)


def criterion(result: PlainResult) -> str:
    """Say what people were matched on, to follow "matched on the": "total score within sitting"."""
    column = result.options.match_column
    text = (f"column {column}" if column else _matching_score(result)) + _strata(result)
    within = _matched_within(result)
    return f"{text} within {' and '.join(within)}" if within else text


def matching(result: PlainResult) -> str:
    """Name the criterion, and any weights and clusters."""
    text = criterion(result)
    if result.weights:
        text += f", weighted by {result.weights}"
    if result.source.cluster:
        text += f", errors clustered by {result.source.cluster}"
    return text


def anchor(comparison: Comparison) -> str:
    """How a comparison came by its anchor: "purification removed Q07 (2 rounds)"."""
    history = comparison.purification
    if history.outcome in ("none", "external"):
        return "no purification"
    if history.outcome == "fixed":
        return f"anchor fixed at {counted(int(comparison.columns['in_anchor'].sum()), 'item')}"
    if not history.removed:
        return "purification removed nothing"

    if len(history.removed) <= _MOST_REMOVED_NAMED:
        removed = listed(history.removed)
    else:
        removed = counted(len(history.removed), "item")
    rounds = counted(len(history.rounds), "round")
    if history.restarted:
        rounds += ", from a second start"
    return f"purification removed {removed} ({rounds})"


def missing_responses(result: PlainResult) -> str:
    """How many responses were missing, and how they were treated."""
    if not result.source.missing_responses:
        return "none"
    options = result.options
    treatment = _TREATMENTS[options.missing]
    if options.match_column and options.missing in ("equate", "exclude"):
        treatment = "left out of that item's table"  # no total is formed, so the two are the same
    if options.not_reached not in (None, options.missing):
        treatment += f"; if not reached, {_TREATMENTS[options.not_reached]}"
    return f"{counted(result.source.missing_responses, 'response')}: {treatment}"


def missing_rates(grouping: GroupingResult) -> str:
    """The share of each group's responses that is missing: "by gender: M 1.2%, F 1.4%"."""
    rates = (f"{unambiguous(label)} {rate:.1%}" for label, rate in grouping.missing_rates.items())
    return f"by {grouping.name}: {joined(rates, MOST_GROUPS_NAMED)}"


def _matching_score(result: PlainResult) -> str:
    options = result.options
    if options.match == "rest":
        text = "rest score (biased if the groups differ in ability)"
    elif options.match == "weighted":
        text = "weighted score" if options.bins else f"weighted score in {options.binning} bins"
    elif any(section.in_steps for section in result.sections):
        text = "total score, each item in its own steps and not its points"
    else:
        text = "total score"
    if bank_length := max(section.bank_length for section in result.sections):
        text += f", scaled to the {bank_length:,} items that a typical examinee answers"
    return text


def _strata(result: PlainResult) -> str:
    """How the criterion was cut, if it was: " in 10 strata". It names the groups, unless all."""
    cut = [comparison for comparison in result.comparisons if comparison.strata]
    if not cut:
        return ""
    counts = sorted({comparison.strata or 0 for comparison in cut})
    number = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else counts[0]
    is_merged = not (result.options.bins or result.options.match_column)
    text = f" merged into {number} strata" if is_merged else f" in {number} strata"
    if len(cut) < len(result.comparisons):
        groups = dict.fromkeys(comparison.purification.name for comparison in cut)
        text += f" for {joined(groups)}"
    return text


def _matched_within(result: PlainResult) -> list[str]:
    """What examinees must share, besides their score, to be compared."""
    options = result.options
    shared = []
    if result.has_scales:
        shared.append("scale")
    by_sitting = any(comparison.sittings for comparison in result.comparisons)
    if by_sitting:
        shared.append("sitting")
    if options.form and (by_sitting or not options.pool):
        shared.append(options.form)
    return [*shared, *options.control]
