"""What `difscreen screen` prints: what was analysed, the tables, and what came of it."""

import math
import re
from collections.abc import Sequence
from itertools import groupby

from difscreen.data.scoring.non_items import DOUBTFUL
from difscreen.errors import counted, listed
from difscreen.output import impact_wording, wording
from difscreen.output.destinations import Destinations
from difscreen.output.files import STANDARD_OUTPUT, is_workbook
from difscreen.output.terminal.cells import CLASS_STYLES
from difscreen.output.terminal.decisions import add_bundles
from difscreen.output.terminal.page import Column, Page, shorten
from difscreen.output.terminal.tables import add_tables
from difscreen.screening.result import Analysis, Comparison, Section
from difscreen.screening.rules import CHANCE

_LABEL_WIDTH = 10


def add_result(page: Page, result: Analysis, written: Destinations, flagged_only: bool) -> None:
    _add_summary(page, result)
    for grouping in result.groupings:
        for section in grouping.sections:
            add_tables(page, grouping, section, result.options.alpha, flagged_only)
            add_bundles(page, section, result.options.alpha)
    page.line()
    _add_counts(page, result)
    page.line()
    review = " DIF is a reason to review an item, not proof of bias." * result.meets("flag")
    firm, columns = set(result.firm_items), result.columns
    doubts = {
        one for item, one in zip(columns["item"], columns["doubt"], strict=True) if item not in firm
    }
    chance = " A tentative flag may well be chance." * (CHANCE in doubts)
    _labelled(page, "Result", [wording.verdict(result) + chance + review])
    _labelled(page, "Doubt", wording.not_upheld(result))
    _labelled(page, "Impact", impact_wording.costs(result) + impact_wording.pass_rates(result))
    _labelled(page, "Changed", impact_wording.changes_between_sittings(result))
    _labelled(page, "Caution", result.advice)
    contents = {
        "output": counted(int(result.columns["flagged"].sum()), "flagged row"),
        "json": "run record",
    }
    files = [
        f"{'standard output' if path == STANDARD_OUTPUT else path} "
        f"({'workbook' if is_workbook(path) else contents.get(name, name.replace('_', ' '))})"
        for name, path in written.named.items()
    ]
    _labelled(page, "Wrote", files)


def add_batch(page: Page, rows: Sequence[Sequence[str]], summary: str | None) -> None:
    """`rows` hold the file, its status, and its examinees, items and flagged items."""
    names = [(shorten(row[0], page.width - 40), "") for row in rows]
    status = [(row[1], "bold red" if row[1] == "error" else "green") for row in rows]
    figures = [
        Column(heading, [(row[at], "") for row in rows], right=True)
        for at, heading in enumerate(("Examinees", "Items", "Flagged"), 2)
    ]
    page.table([Column("File", names), Column("Status", status), *figures])
    if summary:
        page.line()
        _labelled(page, "Wrote", [summary])


def _add_summary(page: Page, result: Analysis) -> None:
    source, items = result.source, result.items
    page.paragraph(
        f"{source.name}: {counted(source.rows, 'examinee')}, {counted(len(items), 'item')}", "bold"
    )
    page.line()
    several = len(source.inputs) > 1
    read = [
        f"{one.name}: " * several + wording.read_as(one)
        for one in source.inputs
        if wording.read_as(one)
    ]
    _labelled(page, "Read as", read)
    groups = []
    for grouping in result.groupings:
        sizes = [f"{label} ({size:,})" for label, size in grouping.sizes.items()]
        others = (
            f"; {grouping.not_chosen:,} in other groups left out" if grouping.not_chosen else ""
        )
        roles = f"reference {sizes[0]}; focal {listed(sizes[1:], 30)}"
        roles = f"{listed(sizes, 30)}, each against the rest" if grouping.against_rest else roles
        groups.append(f"{grouping.name}: {roles}{others}")
    _labelled(page, "Groups", groups)

    _labelled(page, "Items", [_items(result, one) for one in result.groupings[0].sections])
    _labelled(page, "Applied", source.changes)
    if source.left_out:
        advice = ". To bring one in, list the items with --items."
        advice *= not (result.options.items or result.has_scales) and any(
            one.reason in DOUBTFUL for one in source.left_out
        )
        _labelled(page, "Left out", [wording.columns_left_out(result) + advice])
    rates = list(map(wording.missing_rates, result.groupings)) if source.missing_responses else []
    _labelled(page, "Missing", [wording.missing_responses(result), *rates])

    anchors: dict[str, list[str]] = {}
    for comparison in result.comparisons:
        history, several = comparison.purification, len(result.groupings) > 1
        name = history.name if several else history.focal
        if history.scale:
            alone = len(result.comparisons) == len(result.reliabilities)
            name = history.scale if alone else name + wording.on_scale(history.scale)
        anchors.setdefault(wording.anchor(comparison, 8), []).append(name)
    if len(anchors) == 1:
        lines = [f"{wording.matching(result)}; {next(iter(anchors))}"]
    else:
        lines = [
            wording.matching(result),
            *(f"{listed(who)}: {what}" for what, who in anchors.items()),
        ]
    for section in result.sections:
        if fit := section.weights_fit:
            state = "converged" if fit["converged"] else "did not converge"
            lines.append(
                f"item weights from a 2PL that {state} in {counted(fit['cycles'], 'cycle')}"
            )
    _labelled(page, "Matching", list(dict.fromkeys(lines)))
    _labelled(page, "Note", result.notices)


def _items(result: Analysis, section: Section) -> str:
    pretest = [item for item in result.about.pretest if item in section.items]
    reliability = result.reliabilities[section.scale]
    parts = (
        f"{section.scale}: " * bool(section.scale) + _spans(section.items),
        f"{len(section.polytomous):,} polytomous" * bool(section.polytomous),
        f"pretest {listed(pretest, 6)}" * bool(pretest),
        f"scored by {result.source.key}" * bool(result.source.key),
        f"reliability {reliability:.2f}" * (not math.isnan(reliability)),
    )
    return "; ".join(filter(None, parts))


def _spans(items: Sequence[str]) -> str:
    """First to last of each run of names that begin alike, so that a stranger stands out."""
    runs = [list(run) for _, run in groupby(items, lambda name: re.sub(r"[\d_].*", "", name))]
    spans = [f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(run) for run in runs]
    return listed(spans, 16)


def _add_counts(page: Page, result: Analysis) -> None:
    groups: dict[str, list[Comparison]] = {}
    for own in result.comparisons:
        groups.setdefault(f"{own.purification.group_by}: {own.focal}", []).append(own)
    counts = list(map(wording.class_counts, groups.values()))
    headings = {"A": "A negligible", "B": "B moderate", "C": "C large", "": "Untested"}
    columns = [Column("Focal group", [(shorten(name, 24), "") for name in groups])]
    for letter, heading in headings.items():
        if letter or any(count[letter] for count in counts):
            cells = [
                (str(one[letter]), CLASS_STYLES[letter] if one[letter] else "dim") for one in counts
            ]
            columns.append(Column(heading, cells, right=True))
    flagged = [
        (str(sum(one.columns["flagged"].sum() for one in own)), "bold") for own in groups.values()
    ]
    page.table([*columns, Column("Flagged", flagged, right=True)])
    page.paragraph("A minus sign is against the focal group, and a plus sign in its favour.", "dim")


def _labelled(page: Page, label: str, lines: Sequence[str]) -> None:
    for line in lines:
        page.paragraph(line, label=(label.ljust(_LABEL_WIDTH), "cyan"))
        label = ""
