"""The result tables of one grouping on one scale.

One focal group gets a full row of figures for each item. Several get a grid, with a row for each
item and a column for each group. Many get only a summary.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from rich.cells import cell_len

from difscreen.errors import listed
from difscreen.output.terminal import cells
from difscreen.output.terminal.many_groups import add_summary_by_item
from difscreen.output.terminal.page import GAP, NARROW_GAP, WIDE_GAP, Page, PrintedColumn
from difscreen.output.terminal.sitting_tables import add_sittings, sitting_columns
from difscreen.output.wording import committee, outcome
from difscreen.output.wording.change_points import where_it_changes
from difscreen.output.wording.figures import is_b_or_c, signed, signed_class
from difscreen.output.wording.kinds import Kind, flag_rules, kind_of
from difscreen.output.wording.names import both_groups, focal_group, is_drift, on_scale
from difscreen.output.wording.steps import where_groups_part
from difscreen.output.wording.vocabulary import Vocabulary, vocabulary
from difscreen.screening.flag_rules import TENTATIVE
from difscreen.screening.groups import group_name
from difscreen.screening.result import Comparison, GroupingResult, Row, Section

# The grid stands for these tests. If any other ran, each group also gets a table of figures.
_TESTS_IN_GRID = ("mh", "std", "bd", "corrected", "dsf", "omitted", "gmh")
_WIDE_PAGE = 110  # from this width on, there is room for longer bars and names
_BAR_SIDE, _WIDE_BAR_SIDE = 5, 10
_NARROWEST_ITEM, _GRID_ITEM, _WIDEST_ITEM = 12, 18, 40  # widths of the items' names
_GROUP_WIDTHS = (24, 12, 9)  # of the grid's headings; the widest that fits is used
_GROUP_WIDTH_IF_SPLIT = 12
_MOST_ITEMS_LISTED = 300  # a longer test is a bank, whose table nobody reads
_MOST_ITEMS_IN_NOTE = 4  # more are only counted


def add_tables(
    page: Page, grouping: GroupingResult, section: Section, alpha: float, show: str | None
) -> None:
    """Add the section's title, tables and notes. `show` is the value of --show."""
    comparisons = section.comparisons
    is_shown = np.any([each.columns["flagged"] for each in comparisons], axis=0)
    page.line()
    page.paragraph(_title(grouping, section), "bold cyan")
    if show is None and len(section.items) > _MOST_ITEMS_LISTED:
        is_shown = np.any([each.firm for each in comparisons], axis=0)
        page.paragraph("Of so many items, only those with a firm flag are listed; see --show.")
    elif show != "flagged":
        is_shown[:] = True
    elif not is_shown.any():
        page.paragraph("No item is flagged.")
    shown = np.flatnonzero(is_shown).tolist()
    if not shown:
        return

    if len(comparisons) == 1:
        _add_one_comparison(page, grouping, comparisons[0], shown, alpha)
    elif grouping.has_many_groups:
        add_summary_by_item(page, grouping, section, shown)
    else:
        rows_by_group = [[comparison.rows[item] for item in shown] for comparison in comparisons]
        phrases = [_flag_phrases(comparisons, item) for item in shown]
        _add_several_groups(page, grouping, rows_by_group, phrases, alpha)
        add_sittings(page, section)
    _add_notes(page, section, shown)


def _title(grouping: GroupingResult, section: Section) -> str:
    groups = both_groups(section.comparisons[0].rows[0])
    if len(section.comparisons) > 1:
        groups = (
            f"Each group of {grouping.name} against {group_name(grouping.name, grouping.reference)}"
        )
    return groups + on_scale(section.scale)


def _add_one_comparison(
    page: Page, grouping: GroupingResult, comparison: Comparison, shown: list[int], alpha: float
) -> None:
    """Add each item's class and delta, as many of the tests' figures as fit, and its flag."""
    rows = [comparison.rows[item] for item in shown]
    explanations = [_explanation(comparison, item) for item in shown]
    figures = _figure_columns(grouping, rows, alpha, with_omnibus=True)
    leading = [cells.class_column(rows), cells.delta_column(rows)]
    if by_sitting := sitting_columns(comparison, shown):
        leading += by_sitting
    else:
        bar_side = _WIDE_BAR_SIDE if page.width >= _WIDE_PAGE else _BAR_SIDE
        bars = cells.bar_column(rows, bar_side, vocabulary(comparison).bar_heading)
        leading += [cells.interval_column(rows), bars]
    flag = cells.flag_column(rows)

    inline, gap = _figures_that_fit(page, rows, [*leading, flag], figures)
    beside_item = [*leading, *(figures[name] for name in inline), flag]
    room = page.width - sum(column.width + gap for column in beside_item)
    item = _item_column(rows, min(max(room, _NARROWEST_ITEM), _WIDEST_ITEM))
    if not page.fits([item, *beside_item], gap):
        gap = NARROW_GAP

    lines_below = {
        position: (text, cells.without_bold(cells.flag_style(rows[position])))
        for position, text in enumerate(explanations)
        if text
    }
    page.table([item, *beside_item], lines_below, gap)
    if not set(_essential(figures)) <= set(inline):
        page.line()
        page.snug_table([item, *(figures[name] for name in figures if name not in inline)])


def _explanation(comparison: Comparison, item: int) -> str:
    """The line under a flagged item, for what its figures do not show."""
    row, words = comparison.rows[item], vocabulary(comparison)
    if not row["flagged"]:
        return ""
    if is_drift(row["group_by"]):
        return f"{words.when_matched}, {outcome.drift(row, words)} than in {row['reference']}"
    places = (where_it_changes(comparison, item), where_groups_part(comparison, item))
    parts = [f"{words.when_matched}, {place}" for place in places if place]
    kind = kind_of(row)
    if kind is Kind.CROSSING:
        parts.append(_crossing_phrase(row, words))
    elif kind is Kind.CORRECTED:
        delta = f"{signed(row['corrected_delta'])} for {focal_group(row)}"
        parts.append(f"allowing for imperfect matching, delta is {delta}")
    elif kind is Kind.OMITTED:
        parts.append(outcome.omission(row))
    return "; ".join(parts)


def _item_column(rows: list[Row], width: int) -> PrintedColumn:
    return cells.item_column(rows, [row["flagged"] for row in rows], width)


def _essential(figures: Mapping[str, PrintedColumn]) -> list[str]:
    """Return the figures that must be shown: all but the P-DIF, for which nobody asked."""
    return [name for name in figures if name != "std_pdif"]


def _figures_that_fit(
    page: Page, rows: list[Row], fixed: list[PrintedColumn], figures: Mapping[str, PrintedColumn]
) -> tuple[list[str], int]:
    """The names of the figures that fit beside the items and the `fixed` columns, and the gap.

    The P-DIF gives way first, then long names and wide gaps, and then all but the first p-value.
    """
    layouts = (
        (list(figures), _WIDEST_ITEM, GAP),
        (_essential(figures), _WIDEST_ITEM, GAP),
        (_essential(figures), _NARROWEST_ITEM, NARROW_GAP),
    )
    for names, item_width, gap in layouts:
        columns = [_item_column(rows, item_width), *fixed, *(figures[name] for name in names)]
        if page.fits(columns, gap):
            return names, gap
    return list(figures)[:1], GAP


def _add_several_groups(
    page: Page,
    grouping: GroupingResult,
    rows_by_group: list[list[Row]],
    phrases: list[list[str]],
    alpha: float,
) -> None:
    """The grid, then each group's figures if further tests ran, then the flags in words.

    `phrases` has those words for each item that is shown.
    """
    flagged = list(map(bool, phrases))
    item_width = _WIDEST_ITEM if page.width >= _WIDE_PAGE else _GRID_ITEM
    item = cells.item_column(rows_by_group[0], flagged, item_width)
    # Every group's rows hold the same tests of all groups at once.
    _add_grid(page, item, rows_by_group, _omnibus_columns(grouping, rows_by_group[0], alpha))

    if any(method.name not in _TESTS_IN_GRID for method in grouping.plan.methods):
        for rows in rows_by_group:
            page.line()
            page.paragraph(both_groups(rows[0]), "cyan")
            if figures := _figure_columns(grouping, rows, alpha, with_omnibus=False):
                page.snug_table([item, *figures.values()])
    if any(flagged):
        page.line()
        page.line(("Flagged", "bold"))
        _add_flags_in_words(page, item, phrases)


def _add_grid(
    page: Page, item: PrintedColumn, rows_by_group: list[list[Row]], omnibus: list[PrintedColumn]
) -> None:
    def groups(heading_width: int) -> list[PrintedColumn]:
        return [cells.grid_column(rows, heading_width) for rows in rows_by_group]

    for width in _GROUP_WIDTHS:
        columns = [item, *groups(width), *omnibus]
        if page.fits(columns):
            break
    else:
        # The table will be split, and the tests of all groups belong in its first part.
        columns = [item, *omnibus, *groups(_GROUP_WIDTH_IF_SPLIT)]
    page.table(columns, gap=WIDE_GAP if page.fits(columns, WIDE_GAP) else GAP)

    legend = cells.GRID_LEGEND
    if omnibus:
        legend += " The p-values test all groups at once."
    page.paragraph(legend, "dim")


def _add_flags_in_words(page: Page, item: PrintedColumn, phrases: list[list[str]]) -> None:
    for (name, _), of_item in zip(item.cells, phrases, strict=True):
        for phrase in of_item:
            label = name + " " * (item.width + GAP - cell_len(name))
            page.paragraph(phrase, label=(label, "bold"))
            name = ""  # an item is named only on its first line


def _flag_phrases(comparisons: Sequence[Comparison], item: int) -> list[str]:
    """One item's flags for all focal groups. Groups that are flagged alike share a phrase."""
    groups_by_finding: dict[str, list[str]] = {}
    explanations = []
    for comparison in comparisons:
        row, explanation = comparison.rows[item], _explanation(comparison, item)
        if explanation:
            explanations.append(explanation)
        is_uniform = kind_of(row) is Kind.OVERALL
        if row["flagged"] and (not explanation or (is_uniform and not is_drift(row["group_by"]))):
            finding, group = _finding_and_group(row, vocabulary(comparison))
            groups_by_finding.setdefault(finding, []).append(group)
    shared = [f"{finding} {', '.join(groups)}" for finding, groups in groups_by_finding.items()]
    return shared + explanations


def _finding_and_group(row: Row, words: Vocabulary) -> tuple[str, str]:
    """The two halves of a phrase, such as "uniform DIF against" and "gender = F (C-)"."""
    if not is_b_or_c(row):
        return f"by {', '.join(flag_rules(row))}:", focal_group(row)
    kind = "uniform DIF" if row.get("dif_type") else "DIF"
    direction = words.towards[row["favors"] == "focal"]
    details = signed_class(row)
    if row["evidence"] == TENTATIVE:
        details += ", tentative"
    if row.get("decision"):
        details += f", {committee.DECIDED[row['decision']]}"
    return f"{kind} {direction}", f"{focal_group(row)} ({details})"


def _crossing_phrase(row: Row, words: Vocabulary) -> str:
    favoured, other = outcome.favoured_and_other(row, "favors_high_scorers")
    if outcome.crosses_in_range(row):
        finding = words.favours.format(favoured)
        return f"crossing DIF {finding} among high scorers, {other} among low"
    trend = "less" if outcome.most_affected(row) == "high" else "more"
    finding = words.favours_over.format(favoured, other)
    return f"crossing DIF {finding} among high scorers, {trend} so among low"


def _figure_columns(
    grouping: GroupingResult, rows: Sequence[Row], alpha: float, with_omnibus: bool
) -> dict[str, PrintedColumn]:
    """The p-value of each test that ran, then the effect sizes, by their names in the result.

    Without `with_omnibus`, a test that has only a p-value for all groups at once is left out.
    """
    methods = grouping.plan.methods
    names = []
    for method in methods:
        is_only_omnibus = method.omnibus and method.omnibus.p == method.p
        if with_omnibus or not is_only_omnibus:
            names.append(method.shown_p or method.p)
    names += ["smd_es", *(method.effect for method in methods)]
    return {
        name: cells.figure_column(rows, name, alpha)
        for name in names
        if name and _has_values(rows, name)
    }


def _omnibus_columns(
    grouping: GroupingResult, rows: Sequence[Row], alpha: float
) -> list[PrintedColumn]:
    names = [method.omnibus.p for method in grouping.plan.methods if method.omnibus]
    if "gmh_p" in names:
        names.append("gmh_delta_range")
    return [cells.figure_column(rows, name, alpha) for name in names if _has_values(rows, name)]


def _has_values(rows: Sequence[Row], name: str) -> bool:
    return any(not math.isnan(row.get(name, math.nan)) for row in rows)


def _add_notes(page: Page, section: Section, shown: Sequence[int]) -> None:
    """Why a value is blank or doubtful, once for all the items that share the reason."""
    items_by_note: dict[str, list[str]] = {}
    for comparison in section.comparisons:
        for item in shown:
            for note in comparison.notes[item]:
                if not note.routine:
                    items_by_note.setdefault(note.text, []).append(section.items[item])
    if items_by_note:
        page.line()
    for text, with_repeats in items_by_note.items():
        names = list(dict.fromkeys(with_repeats))
        if len(names) <= _MOST_ITEMS_IN_NOTE:
            subject = listed(names)
        elif len(names) == len(shown):
            subject = "all items"
        else:
            subject = f"{len(names)} items"
        page.paragraph(f"{subject}: {text}", "dim", label=("Note  ", "dim"))
