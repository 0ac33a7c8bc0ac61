"""Which charts the report holds, in what order, and how they are cut to fit a printed page."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from markupsafe import Markup

from difscreen.output.report import item_charts, overview_charts
from difscreen.output.report.style import Chart, inline_svg
from difscreen.output.wording.impact import bundle_impacts
from difscreen.output.wording.outcome import flagged_or_changed
from difscreen.output.wording.vocabulary import vocabulary
from difscreen.screening.result import Comparison, GroupingResult, Section

# The most that fits on one page.
_ITEMS_PER_CHART = 45
_GROUPS_PER_CHART = 4
_GROUPS_PER_MAP = 8
_BUNDLES_PER_CHART = 30
_LINES_PER_CHART = 75  # of the chart of sittings
# With many groups and more deltas than this, the heat map says the same in a tenth of the pages.
_MOST_DELTAS_CHARTED = 600
_MOST_ITEMS_CHARTED = 300  # a longer test is a bank, which gets one chart of all its items
_FEW_ITEMS = 5  # followed over the sittings when no item stands out
T = TypeVar("T")


class SvgMaker:
    """Turns charts into SVG for one page, on which no two elements may have the same id."""

    def __init__(self) -> None:
        self._n_made = 0

    def __call__(self, chart: Chart) -> Markup:
        self._n_made += 1
        return Markup(inline_svg(chart, id_prefix=f"c{self._n_made}-"))


class Overview(NamedTuple):
    """The charts of one grouping on one scale. A list is empty where its charts do not apply."""

    grouping: GroupingResult
    section: Section
    deltas: list[Markup]
    bank: list[Markup]  # in their place
    maps: list[Sequence[Comparison]]  # the columns of each heat map, which the template draws
    distributions: Markup
    test_curves: list[Markup]
    delta_plots: list[Markup]
    bundles: list[Markup]
    raters: list[Markup]
    sittings: list[tuple[Comparison, Markup]]


def overview(grouping: GroupingResult, section: Section, svg: SvgMaker) -> Overview:
    """Draw all the charts that concern a section as a whole."""
    comparisons, is_bank = section.comparisons, len(section.items) > _MOST_ITEMS_CHARTED
    has_maps = len(comparisons) > 1 and not is_bank
    return Overview(
        grouping,
        section,
        deltas=[] if is_bank else _delta_charts(section, svg),
        bank=[svg(overview_charts.bank(comparisons))] if is_bank else [],
        maps=_even_parts(comparisons, _GROUPS_PER_MAP) if has_maps else [],
        distributions=svg(overview_charts.distributions(grouping, section.distribution)),
        test_curves=[
            svg(item_charts.whole_test_curves([comparison]))
            for comparison in comparisons
            if comparison.model
        ],
        delta_plots=[
            svg(overview_charts.delta_plot(comparison.rows))
            for comparison in comparisons
            if _has_delta_plot(comparison)
        ],
        bundles=_bundle_charts(comparisons, svg),
        raters=[svg(overview_charts.raters(comparisons))] if comparisons[0].raters else [],
        sittings=_sitting_charts(comparisons, svg),
    )


def _delta_charts(section: Section, svg: SvgMaker) -> list[Markup]:
    rows_by_group = [comparison.rows for comparison in section.comparisons]
    n_groups, n_items = len(rows_by_group), len(section.items)
    if n_groups > _GROUPS_PER_CHART and n_groups * n_items > _MOST_DELTAS_CHARTED:
        return []
    reach = overview_charts.reach_for(rows_by_group)  # the same axis in all the charts
    charts, words = [], vocabulary(*section.comparisons)
    for groups in _even_parts(rows_by_group, _GROUPS_PER_CHART):
        for items in _even_parts(range(n_items), _ITEMS_PER_CHART):
            shown = [rows[items[0] : items[-1] + 1] for rows in groups]
            charts.append(svg(overview_charts.deltas(shown, reach, words)))
    return charts


def _has_delta_plot(comparison: Comparison) -> bool:
    return any(not math.isnan(row.get("plot_distance", math.nan)) for row in comparison.rows)


def _bundle_charts(comparisons: Sequence[Comparison], svg: SvgMaker) -> list[Markup]:
    all_bundles = [impact.bundle for impact in bundle_impacts(comparisons[0])]
    return [
        svg(item_charts.bundles(groups, bundles))
        for groups in _even_parts(comparisons, _GROUPS_PER_CHART)
        for bundles in _even_parts(all_bundles, _BUNDLES_PER_CHART)
    ]


def _sitting_charts(
    comparisons: Sequence[Comparison], svg: SvgMaker
) -> list[tuple[Comparison, Markup]]:
    charts = []
    for comparison in comparisons:
        if not comparison.sittings:
            continue
        lines_per_item = len(comparison.sittings.names) + 2  # with the pooled delta and a gap
        items_per_chart = max(1, _LINES_PER_CHART // lines_per_item)
        followed = flagged_or_changed(comparison) or _largest_deltas(comparison)
        for items in _even_parts(followed, items_per_chart):
            charts.append((comparison, svg(item_charts.sittings(comparison, items))))
    return charts


def _largest_deltas(comparison: Comparison) -> list[int]:
    largest_first = np.argsort(-np.abs(comparison.columns["mh_delta"]))
    return sorted(largest_first[:_FEW_ITEMS].tolist())


def _even_parts(things: Sequence[T], most: int) -> list[Sequence[T]]:
    """Cut into the fewest parts of at most `most`, of about one size: 50 by 45 is 25 and 25."""
    if not things:
        return []
    n_parts = math.ceil(len(things) / most)
    size = math.ceil(len(things) / n_parts)
    return [things[start : start + size] for start in range(0, len(things), size)]
