"""Charts of the whole test: every item's delta, the groups' scores, and the delta plot.

`rows_by_group` holds the result's rows as `[focal group, item]`. The sizes of charts are in inches.
"""

from collections.abc import Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from difscreen.arrays import Floats
from difscreen.output.report.style import BLUE, COLOURS, GREY, MARKERS, ORANGE, WIDTH, Chart, label
from difscreen.output.wording.figures import class_letter
from difscreen.output.wording.kinds import Kind, kind_of
from difscreen.output.wording.vocabulary import Vocabulary
from difscreen.screening.ets_classes import LARGE_DELTA, MODERATE_DELTA
from difscreen.screening.flag_rules import FIRM, TENTATIVE
from difscreen.screening.result import Comparison, GroupingResult, Row
from difscreen.screening.score_distribution import Distribution
from difscreen.stats.common import Z_975


class _Marker(NamedTuple):
    shape: str
    colour: str
    size: float


_CLASS_MARKERS = {
    "A": _Marker("o", GREY, 3.5),
    "B": _Marker("s", "#a86a00", 5.5),
    "C": _Marker("D", "#b3261e", 5.5),
}
_CROSSING_MARKER = _Marker("X", "#6b3fa0", 7.0)
# The axis of delta always shows class C's band, and never runs so far that B's cannot be seen.
_LEAST_REACH, _MOST_REACH = 3, 6
_ROOM_FOR_INTERVAL = 0.7  # beyond the largest delta
_LETTERS_HEIGHT = -0.95  # the classes' letters stand above the first item, which is at 0
_FEWEST_POINTS, _MOST_POINTS = 8, 20  # that a group's distribution is drawn with, roughly
_NAMES_PER_LEGEND_COLUMN = 12  # as many as the chart's height holds
_MOST_GROUPS_DRAWN = 2 * _NAMES_PER_LEGEND_COLUMN
_MOST_ITEMS_NAMED = 10  # in the delta plot, where more names would cover each other


def reach_for(rows_by_group: Sequence[Sequence[Row]]) -> float:
    """How far the axis of delta should run to each side, to show these rows."""
    sizes = np.abs([row["mh_delta"] for rows in rows_by_group for row in rows])
    largest = sizes[np.isfinite(sizes)].max(initial=0)
    return float(np.clip(np.ceil(largest + _ROOM_FOR_INTERVAL), _LEAST_REACH, _MOST_REACH))


def bank(comparisons: Sequence[Comparison]) -> Chart:
    """How many items have each delta, stacked by their flags."""
    delta, evidence = (
        np.concatenate([each.columns[name] for each in comparisons])
        for name in ("mh_delta", "evidence")
    )
    delta = delta.clip(-_MOST_REACH, _MOST_REACH)
    looks = {"": (GREY, ""), TENTATIVE: ("#e0a93b", "//"), FIRM: ("#b3261e", "xx")}
    figure = Chart(WIDTH, 3)
    axes = figure.subplots()
    edges = np.linspace(-_MOST_REACH, _MOST_REACH, 8 * _MOST_REACH + 1)
    below = np.zeros(len(edges) - 1)
    for flag, (colour, hatch) in reversed(looks.items()):
        top = below + np.histogram(delta[evidence == flag], edges)[0]
        name = f"{flag or 'no'} flag"
        axes.stairs(top, edges, baseline=below, fill=True, fc=colour, hatch=hatch, label=name)
        below = top
    axes.set(xlabel="Delta", ylabel="Items")
    axes.legend()
    return figure


def raters(comparisons: Sequence[Comparison]) -> Chart:
    """Each rater's bias against their severity, in all comparisons. The flagged are numbered."""
    figure = Chart(WIDTH, 3.4)
    axes = figure.subplots()
    for of in (comparison.raters for comparison in comparisons if comparison.raters):
        axes.plot(of.severity[~of.flagged], of.bias[~of.flagged], "o", color=GREY, ms=3.5)
        severity, bias, se = (each[of.flagged] for each in (of.severity, of.bias, of.bias_se))
        axes.errorbar(severity, bias, Z_975 * se, fmt="D", color=ORANGE, ms=5)
        axes.plot(of.severity, np.zeros(len(of.bias)), "|", color=GREY)
        for at in np.flatnonzero(of.flagged)[:_MOST_ITEMS_NAMED]:
            place = of.severity[at], of.bias[at]
            axes.annotate(f"no. {at + 1}", place, (6, 0), textcoords="offset points", va="center")
    axes.axhline(0, color=GREY, lw=0.8)
    axes.set(xlabel="← lenient      Severity, in points      harsh →", ylabel="Bias, in points")
    return figure


def deltas(rows_by_group: Sequence[Sequence[Row]], reach: float, words: Vocabulary) -> Chart:
    """Each item's delta and interval against the ETS bands, with a panel for each focal group."""
    n_groups = len(rows_by_group)
    names = [label(row["item"]) for row in rows_by_group[0]]
    figure = Chart(max(WIDTH, 1.6 * n_groups), 1.25 + 0.175 * len(names))
    spacing = {"wspace": 0.07}
    panels = figure.subplots(1, n_groups, sharey=True, squeeze=False, gridspec_kw=spacing)[0]
    for axes, rows in zip(panels, rows_by_group, strict=True):
        _draw_class_bands(axes, reach, len(rows))
        _draw_deltas(axes, rows, reach)
        _label_delta_axis(axes, rows[0], reach, words, narrow=n_groups > 1)

    panels[0].set_yticks(range(len(names)), names, fontsize=8, parse_math=False)
    panels[0].set_ylim(len(names) - 0.4, -1.5)  # downwards, with room for the letters on top
    for item, name in enumerate(panels[0].get_yticklabels()):
        is_flagged = any(rows[item]["flagged"] for rows in rows_by_group)
        name.set_fontweight("bold" if is_flagged else "normal")

    legend = {f"class {letter}": marker for letter, marker in _CLASS_MARKERS.items()}
    if any(kind_of(row) is Kind.CROSSING for rows in rows_by_group for row in rows):
        legend["crossing DIF"] = _CROSSING_MARKER
    handles = [
        Line2D([], [], ls="", marker=shape, color=colour, ms=size)
        for shape, colour, size in legend.values()
    ]
    figure.legend(handles, list(legend), loc="outside lower center", ncols=4, handletextpad=0.1)
    return figure


def distributions(grouping: GroupingResult, totals: Distribution) -> Chart:
    """A line for each group, which gives the share of it at each total score."""
    # Neighbouring scores are pooled in bins, so that the lines show shape and not noise.
    n_scores = len(totals.scores)
    n_points = np.clip(np.sqrt(min(grouping.sizes.values())), _FEWEST_POINTS, _MOST_POINTS)
    bin_starts = np.arange(0, n_scores, max(1, round(n_scores / n_points)))
    bin_widths = np.diff(bin_starts, append=n_scores)

    def bin_means(by_score: Floats) -> Floats:
        return np.add.reduceat(by_score, bin_starts) / bin_widths

    figure = Chart(WIDTH, 2.5)
    axes = figure.subplots()
    n_drawn = min(_MOST_GROUPS_DRAWN, len(grouping.sizes))
    looks = zip(cycle(COLOURS), cycle(("-", "--", "-.", ":")), cycle(MARKERS))
    centres = bin_means(totals.scores)
    lines = []
    for frequencies in totals.frequencies[:n_drawn]:
        colour, dashes, marker = next(looks)
        shares = bin_means(frequencies) / frequencies.sum()
        lines += axes.plot(centres, shares, color=colour, ls=dashes, marker=marker, ms=3.5, lw=1.4)

    names = [f"{label(name)} ({size:,})" for name, size in grouping.sizes.items()]
    n_columns = 2 if n_drawn > _NAMES_PER_LEGEND_COLUMN else 1
    figure.legend(
        lines, names[:n_drawn], loc="outside right upper", ncols=n_columns, handlelength=3
    )
    axes.set(xlabel="Total score", ylabel="Share at each score", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(10, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    return figure


def delta_plot(rows: Sequence[Row]) -> Chart:
    """Angoff's plot of each item's difficulty in two groups, with the major axis and threshold."""
    rows = [row for row in rows if not np.isnan(row["plot_distance"])]
    x = np.array([row["plot_delta_ref"] for row in rows])
    y = np.array([row["plot_delta_focal"] for row in rows])
    distance = np.array([row["plot_distance"] for row in rows])
    threshold = rows[0]["plot_threshold"]

    figure = Chart(3.6, 3.5)
    axes = figure.subplots()
    _draw_major_axis(axes, x, y, distance, threshold)
    beyond = np.abs(distance) > threshold
    axes.plot(x[~beyond], y[~beyond], ls="", marker="o", color=BLUE, ms=3.5)
    axes.plot(x[beyond], y[beyond], ls="", marker="D", color=ORANGE, ms=5)
    farthest_first = np.argsort(-np.abs(distance))
    for item in farthest_first[: min(int(beyond.sum()), _MOST_ITEMS_NAMED)]:
        name = label(rows[item]["item"], 14)
        axes.annotate(name, (x[item], y[item]), (5, -3), textcoords="offset points", fontsize=8)
    axes.set_xlabel(f"Difficulty for {label(rows[0]['reference'], 20)}")
    axes.set_ylabel(f"Difficulty for {label(rows[0]['focal'], 20)}")
    return figure


def _draw_major_axis(axes: Axes, x: Floats, y: Floats, distance: Floats, threshold: float) -> None:
    """Draw the line at distance 0, and a dashed one at the threshold on either side of it.

    The result does not hold the axis. But distance = per_x * x + per_y * y + constant for every
    item, so a regression gives the three numbers back exactly.
    """
    design = np.column_stack([x, y, np.ones(len(x))])
    per_x, per_y, constant = np.linalg.lstsq(design, distance, rcond=None)[0]
    if per_y == 0:  # as when all distances are 0
        per_y = -1
    ends = np.array([x.min() - 1, x.max() + 1])
    for offset, dashes in ((0, "-"), (threshold, "--"), (-threshold, "--")):
        axes.plot(ends, (offset - constant - per_x * ends) / per_y, color=GREY, ls=dashes, lw=0.9)


def _draw_class_bands(axes: Axes, reach: float, n_items: int) -> None:
    """Shade and letter the deltas that are large enough for class B, and for C, on both sides."""

    def letter(text: str, delta: float) -> None:
        axes.text(delta, _LETTERS_HEIGHT, text, ha="center", va="center", fontsize=8)

    for sign in (-1, 1):
        moderate, large, end = sign * MODERATE_DELTA, sign * LARGE_DELTA, sign * reach
        axes.axvspan(moderate, large, color="#fdf5df", lw=0)
        axes.axvspan(large, end, color="#f8e0dd", lw=0)
        letter("B", (moderate + large) / 2)
        letter("C", (large + end) / 2)
        for boundary in (moderate, large):
            axes.axvline(boundary, color="#c9c2b8", lw=0.5)
    letter("A", 0)
    axes.vlines(0, -0.4, n_items, color=GREY, lw=0.8)


def _draw_deltas(axes: Axes, rows: Sequence[Row], reach: float) -> None:
    def clipped(column: str) -> Floats:
        return np.array([row[column] for row in rows], float).clip(-reach, reach)

    delta, heights = clipped("mh_delta"), np.arange(len(rows))
    markers = [_marker(row, reach) for row in rows]
    colours = [marker.colour for marker in markers]
    axes.hlines(heights, clipped("mh_delta_low"), clipped("mh_delta_high"), colours, lw=1.2)
    # Items with the same marker are drawn in one call, which is faster and makes a smaller SVG.
    for marker in dict.fromkeys(markers):
        items = [item for item, other in enumerate(markers) if other == marker]
        shape, colour, size = marker
        axes.plot(
            delta[items], heights[items], ls="", marker=shape, color=colour, ms=size, clip_on=False
        )


def _label_delta_axis(axes: Axes, row: Row, reach: float, words: Vocabulary, narrow: bool) -> None:
    """Say whom each side favours. A `narrow` panel has its focal group for a title instead."""
    reference, focal = label(row["reference"], 16), label(row["focal"], 16)
    axes.set_xlim(-reach, reach)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.xaxis.set_major_locator(MaxNLocator(5 if narrow else 9, integer=True, symmetric=True))
    if narrow:
        axes.set_title(focal, fontweight="bold")
        axes.set_xlabel(" ")  # keeps the line free for the two texts
        left, right = words.comparatives
    else:
        axes.set_xlabel("Delta")
        left, right = f"{words.bar_heading} {reference}", f"{words.bar_heading} {focal}"
    for text, edge, alignment in ((f"← {left}", 0, "left"), (f"{right} →", 1, "right")):
        axes.annotate(
            text,
            (edge, 0),
            (0, -27),
            xycoords="axes fraction",
            textcoords="offset points",
            ha=alignment,
            fontsize=8.5,
        )


def _marker(row: Row, reach: float) -> _Marker:
    """Choose an item's marker by its kind of DIF or its class; off the scale, an arrowhead."""
    marker = (
        _CROSSING_MARKER
        if kind_of(row) is Kind.CROSSING
        else _CLASS_MARKERS[class_letter(row) or "A"]
    )
    if abs(row["mh_delta"]) > reach:
        return marker._replace(shape="<" if row["mh_delta"] < 0 else ">")
    return marker
