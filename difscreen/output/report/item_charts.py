"""Charts of single items, of bundles and of sittings.

An `item` is a position among the comparison's items. The sizes of charts are in inches.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import cycle, islice

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from difscreen.output.report import model_charts
from difscreen.output.report.style import (
    COLOURS,
    GREY,
    GROUP_LOOKS,
    INK,
    MARKERS,
    ORANGE,
    WIDTH,
    Chart,
    finish_two_group_panel,
    label,
)
from difscreen.output.wording.impact import bundle_impacts
from difscreen.screening.ets_classes import CLASS_LEVEL, LARGE_DELTA
from difscreen.screening.result import Comparison
from difscreen.stats.common import Z_975

_PANELS_ACROSS = 3
_PANEL_WIDTH, _PANEL_HEIGHT = 4.5, 2.8
_AXES_IN_A_PANEL = (0.135, 0.165, 0.845, 0.73)  # shares of it: left, bottom, width and height
_LARGEST_DELTA = 6.0  # an interval is cut here, so that one small sitting cannot stretch the axis
_POOLED_MARKER = "D"
_ROW_FILLED = 0.7  # the share of an item's row over which its sittings are spread
_Panel = Callable[[Axes], None]  # draws on the axes that it is given


def curves(comparisons: Sequence[Comparison], item: int, in_one_column: bool = False) -> Chart:
    """Both groups' results against the matching score, with a panel for each comparison.

    A measurement adds a panel of the effect along it, a polytomous item one of its steps, and lrt
    one of the model's curves. These stand beside that panel, or with `in_one_column` above and
    below it.
    """
    panels: list[_Panel] = []
    for comparison in comparisons:
        if comparison.profile:
            panels.append(partial(_profile_panel, comparison=comparison, item=item))
        panels.append(partial(_curve_panel, comparison=comparison, item=item))
        if not np.isnan(comparison.steps.delta[item]).all():
            panels.append(partial(_steps_panel, comparison=comparison, item=item))
        if comparison.model and item in comparison.model.items:
            panels.append(partial(model_charts.item_panel, comparison=comparison, item=item))
    if in_one_column:
        return _in_panels(panels, most_across=1)
    has_further_panels = len(panels) > len(comparisons)
    return _in_panels(panels, most_across=2 if has_further_panels else _PANELS_ACROSS)


def whole_test_curves(comparisons: Sequence[Comparison]) -> Chart:
    """Both groups' expected totals, with a panel for each comparison. All must have a model."""
    panels = [
        partial(model_charts.whole_test_panel, comparison=comparison) for comparison in comparisons
    ]
    return _in_panels(panels, most_across=2)


def bundles(comparisons: Sequence[Comparison], names: Sequence[str]) -> Chart:
    """What each named bundle is worth to each focal group, with its 95% interval."""
    figure = Chart(WIDTH, 0.95 + 0.22 * len(names))
    panels = figure.subplots(1, len(comparisons), sharex=True, sharey=True, squeeze=False)[0]
    for axes, comparison in zip(panels, comparisons, strict=True):
        impacts = [impact for impact in bundle_impacts(comparison) if impact.bundle in names]
        for position, impact in enumerate(impacts):
            colour, marker = (ORANGE, "D") if impact.p < CLASS_LEVEL else (GREY, "o")
            margin = Z_975 * impact.points_se
            axes.errorbar(impact.points, position, xerr=margin, ms=4.5, color=colour, marker=marker)
        axes.axvline(0, color=GREY, lw=0.8)
        axes.set(title=label(comparison.purification.name, 26), xlabel="Points")
        axes.xaxis.set_major_locator(MaxNLocator(8 // len(comparisons) + 1))
    _name_rows(panels[0], names)
    return figure


def sittings(comparison: Comparison, items: Sequence[int]) -> Chart:
    """A row for each item, with each sitting's delta and 95% interval above the pooled one."""
    by_sitting, columns = comparison.sittings, comparison.columns
    assert by_sitting is not None
    n_sittings = len(by_sitting.names)
    n_lines = n_sittings + 1
    # Both are [item, line], where the last line is the pooled one.
    deltas = np.column_stack([by_sitting.delta, columns["mh_delta"]])[items]
    margins = Z_975 * np.column_stack([by_sitting.se, columns["mh_delta_se"]])[items]

    figure = Chart(WIDTH, 0.9 + (0.12 + 0.085 * n_lines) * len(items))
    axes = figure.subplots()
    handles = []
    for line, (colour, marker) in enumerate(_sitting_looks(n_sittings)):
        heights = np.arange(len(items)) + _ROW_FILLED * (line / n_sittings - 0.5)
        delta, margin = deltas[:, line], margins[:, line]
        low, middle, high = np.clip(
            [delta - margin, delta, delta + margin], -_LARGEST_DELTA, _LARGEST_DELTA
        )
        axes.hlines(heights, low, high, colour, lw=1)
        handles += axes.plot(middle, heights, ls="", marker=marker, color=colour, ms=4)
    for striped_row in range(0, len(items), 2):
        axes.axhspan(striped_row - 0.5, striped_row + 0.5, color="#f3f5f8", lw=0, zorder=0)
    axes.axvline(0, color=GREY, lw=0.8)
    axes.set_xlabel("Delta")

    item_names = []
    for item in items:
        name = label(comparison.items[item], 18)
        item_names.append(f"{name} (changed)" if columns["sittings_changed"][item] else name)
    _name_rows(axes, item_names)
    line_names = [*(label(name, 18) for name in by_sitting.names), "pooled"]
    figure.legend(
        handles, line_names, loc="outside upper center", ncols=min(n_lines, 5), handletextpad=0.1
    )
    return figure


def _sitting_looks(n_sittings: int) -> list[tuple[str, str]]:
    """A colour and a marker for each sitting, and last those that only the pooled delta has."""
    colours = [colour for colour in COLOURS if colour != INK]
    markers = MARKERS.replace(_POOLED_MARKER, "")
    return [*islice(zip(cycle(colours), cycle(markers)), n_sittings), (INK, _POOLED_MARKER)]


def _in_panels(panels: Sequence[_Panel], most_across: int) -> Chart:
    across = min(len(panels), most_across)
    down = math.ceil(len(panels) / across)
    figure = Chart(_PANEL_WIDTH * across, _PANEL_HEIGHT * down)
    figure.set_layout_engine(None)  # Measuring every label would double the time of a report.
    left, bottom, width, height = _AXES_IN_A_PANEL
    for number, draw in enumerate(panels):
        row, column = divmod(number, across)
        corner = (column + left) / across, (down - 1 - row + bottom) / down
        draw(figure.add_axes((*corner, width / across, height / down)))
    return figure


def _name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Label the heights 0, 1 and so on, from the top down."""
    axes.set_yticks(range(len(names)), list(map(label, names)), fontsize=8, parse_math=False)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)


def _profile_panel(axes: Axes, comparison: Comparison, item: int) -> None:
    """Each band's delta against all the other bands, with its 95% interval and the best split."""
    profile, row = comparison.profile, comparison.rows[item]
    assert profile is not None
    delta, margin = profile.delta[item], Z_975 * profile.se[item]
    low, middle, high = np.clip(
        [delta - margin, delta, delta + margin], -_LARGEST_DELTA, _LARGEST_DELTA
    )
    axes.axhline(0, color=GREY, lw=0.8)
    if row["split_p"] < CLASS_LEVEL:
        axes.axvline(row["split_at"], color=GREY, lw=0.8, ls=":")
    axes.vlines(profile.centres, low, high, ORANGE, lw=1)
    axes.plot(profile.centres, middle, color=ORANGE, marker="o", ms=4.2, lw=1.3)
    axes.set(xlabel=label(row["group_by"]), ylabel="Delta against the other bands")
    axes.set_title(label(row["item"], 14), loc="left", fontweight="bold")


def _steps_panel(axes: Axes, comparison: Comparison, item: int) -> None:
    """The delta of each step of a polytomous item, with its 95% interval."""
    steps = comparison.steps
    exists = ~np.isnan(steps.score[item])
    low, middle, high = np.clip(
        [values[item, exists] for values in (steps.delta_low, steps.delta, steps.delta_high)],
        -_LARGEST_DELTA,
        _LARGEST_DELTA,
    )
    places = np.arange(len(middle))
    axes.axhspan(-LARGE_DELTA, LARGE_DELTA, color="#f3f5f8", lw=0, zorder=0)
    axes.axhline(0, color=GREY, lw=0.8)
    axes.vlines(places, low, high, ORANGE, lw=1)
    axes.plot(places, middle, color=ORANGE, marker="o", ms=4.2, ls="")
    axes.set_xticks(places, [f"{score:.4g}" for score in steps.score[item, exists]])
    axes.set(xlabel="Step: this score or more", ylabel="Delta", xlim=(-0.5, len(places) - 0.5))
    axes.set_title(label(comparison.items[item], 14), loc="left", fontweight="bold")


def _curve_panel(axes: Axes, comparison: Comparison, item: int) -> None:
    """Each group's observed mean in bands of the matching score, with its 95% interval shaded."""
    row, curve = comparison.rows[item], comparison.curve(item)
    handles = []
    for group, (colour, marker, dashes) in enumerate(GROUP_LOOKS):
        axes.fill_between(
            curve.scores, curve.low[:, group], curve.high[:, group], color=colour, alpha=0.15, lw=0
        )
        handles += axes.plot(
            curve.scores,
            curve.means[:, group],
            color=colour,
            marker=marker,
            ls=dashes,
            ms=4.2,
            lw=1.3,
            clip_on=False,
        )
    finish_two_group_panel(axes, handles, row, label(row["item"], 14))
    low, high = curve.value_range
    margin = 0.03 * (high - low)
    axes.set(xlabel="Matching score", ylim=(low - margin, high + margin))
    axes.set_ylabel("Proportion correct" if np.isnan(row["smd"]) else "Mean item score")
    axes.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10]))
