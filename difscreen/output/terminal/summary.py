"""The lines above the tables, which say what was analysed and how."""

import math
import re
from collections.abc import Sequence
from itertools import groupby

from difscreen.data.detection.reasons import DOUBTFUL
from difscreen.errors import counted, joined, listed, unambiguous
from difscreen.output.terminal.page import Page
from difscreen.output.wording import description
from difscreen.output.wording.description import MOST_GROUPS_NAMED
from difscreen.output.wording.names import on_scale
from difscreen.output.wording.vocabulary import vocabulary_of_run
from difscreen.screening.messages.phrases import with_sizes
from difscreen.screening.result import Comparison, GroupingResult, PlainResult, Section

# Longer lists are cut short, so that the items take only a few lines.
_MOST_PRETEST_NAMED = 6
_MOST_SPANS_NAMED = 16
_MOST_COMPARISONS_NAMED = 4


def add_summary(page: Page, result: PlainResult, level: str) -> None:
    """Add the title, and a labelled entry for each topic on which there is something to say."""
    source = result.source
    people = counted(source.rows, vocabulary_of_run(result).person)
    size = f"{people}, {counted(len(result.items), 'item')}"
    page.paragraph(f"{source.name}{', ' if level else ''}{level}: {size}", "bold")
    page.line()
    page.labelled("Read as", _read_as(result))
    page.labelled("Groups", [_groups(grouping) for grouping in result.groupings])
    scales = result.groupings[0].sections  # every grouping has the same items
    page.labelled("Items", [_items(result, section) for section in scales])
    page.labelled("Applied", source.changes)
    page.labelled("Left out", _left_out(result))
    page.labelled("Missing", _missing(result))
    page.labelled("Matching", _matching(result))
    page.labelled("Note", result.notices)


def _read_as(result: PlainResult) -> list[str]:
    files = result.source.inputs
    lines = []
    for file in files:
        if text := description.read_as(file):
            lines.append(f"{file.name}: {text}" if len(files) > 1 else text)
    return lines


def _groups(grouping: GroupingResult) -> str:
    groups = with_sizes(grouping.sizes)
    if grouping.against_rest:
        text = f"{joined(groups, MOST_GROUPS_NAMED)}, each against the rest"
    elif grouping.continuous:
        text = f"in bands; reference {groups[0]}; focal {groups[1]}"
    else:
        text = f"reference {groups[0]}; focal {joined(groups[1:], MOST_GROUPS_NAMED)}"
    if grouping.not_chosen:
        text += f"; {grouping.not_chosen:,} in other groups left out"
    return f"{grouping.name}: {text}"


def _items(result: PlainResult, section: Section) -> str:
    spans = _spans(section.items)
    parts = [f"{section.scale}: {spans}" if section.scale else spans]
    if section.polytomous:
        parts.append(f"{len(section.polytomous):,} polytomous")
    if pretest := [item for item in result.about.pretest if item in section.items]:
        parts.append(f"pretest {listed(pretest, _MOST_PRETEST_NAMED)}")
    if result.source.key:
        parts.append(f"scored by {result.source.key}")
    reliability = result.reliabilities[section.scale]
    if not math.isnan(reliability):
        parts.append(f"reliability {reliability:.2f}")
    return "; ".join(parts)


def _spans(items: Sequence[str]) -> str:
    """Shorten each run of names that begin alike, so that an odd one shows: "Q1 to Q9, age"."""
    spans = []
    for _, alike in groupby(items, _before_digit_or_underscore):
        run = list(map(unambiguous, alike))
        spans.append(f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(run))
    return joined(spans, _MOST_SPANS_NAMED)


def _before_digit_or_underscore(name: str) -> str:
    return re.sub(r"[\d_].*", "", name)


def _left_out(result: PlainResult) -> list[str]:
    left_out = result.source.left_out
    if not left_out:
        return []
    text = description.columns_left_out(result)
    items_were_guessed = not result.options.items and not result.has_scales
    if items_were_guessed and any(column.reason in DOUBTFUL for column in left_out):
        text += ". To bring one in, list the items with --items."
    return [text]


def _missing(result: PlainResult) -> list[str]:
    lines = [description.missing_responses(result)]
    if result.source.missing_responses:
        lines += [description.missing_rates(grouping) for grouping in result.groupings]
    return lines


def _matching(result: PlainResult) -> list[str]:
    """The matching score, the anchors, and the model that gave the item weights if there is one."""
    names_by_anchor: dict[str, list[str]] = {}
    for comparison in result.comparisons:
        name = _shortest_name(result, comparison)
        names_by_anchor.setdefault(description.anchor(comparison), []).append(name)

    score = description.matching(result)
    if len(names_by_anchor) == 1:
        (anchor,) = names_by_anchor
        lines = [f"{score}; {anchor}"]
    elif any(grouping.has_many_groups for grouping in result.groupings):
        n_removed = [len(history.removed) for history in result.purification]
        most = counted(max(n_removed), "item")
        lines = [f"{score}; purification removed {min(n_removed)} to {most} in a comparison"]
    else:
        commonest = max(names_by_anchor, key=lambda anchor: len(names_by_anchor[anchor]))
        if len(names_by_anchor[commonest]) > _MOST_COMPARISONS_NAMED:
            del names_by_anchor[commonest]
            names_by_anchor[commonest] = ["all others"]
        lines = [score]
        lines += [f"{joined(names)}: {anchor}" for anchor, names in names_by_anchor.items()]

    for section in result.sections:
        if fit := section.weights_fit:
            state = "converged" if fit["converged"] else "did not converge"
            cycles = counted(fit["cycles"], "cycle")
            lines.append(f"item weights from a 2PL that {state} in {cycles}")
    return list(dict.fromkeys(lines))  # each line only once


def _shortest_name(result: PlainResult, comparison: Comparison) -> str:
    """Name a comparison by no more than it takes to tell it from the others."""
    history = comparison.purification
    is_one_per_scale = len(result.comparisons) == len(result.reliabilities)
    if history.scale and is_one_per_scale:
        return history.scale
    return history.name + on_scale(history.scale)
