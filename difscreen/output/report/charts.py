"""The report's charts, as inline SVG. Shape and line style repeat whatever colour says."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count, cycle
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from difscreen.output import wording
from difscreen.screening.evidence import Curve
from difscreen.screening.result import GroupingResult, Row

THIN = 10  # examinees of a group at one score
_WIDTH = 7.2
_INK, _GREY, _BLUE, _ORANGE = "#1c2430", "#7a8594", "#0b5c9e", "#c4500a"
_CLASS_MARKS = {"A": ("o", _GREY, 3.5), "B": ("s", "#a86a00", 5.5), "C": ("D", "#b3261e", 5.5)}
_CROSSING_MARK = ("X", "#6b3fa0", 7.0)
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "difscreen",
    "text.parse_math": False,
    "font.size": 9,
    "text.color": _INK,
    "axes.edgecolor": _GREY,
    "axes.labelcolor": _INK,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.color": _INK,
    "ytick.color": _INK,
    "legend.frameon": False,
}
_MOST_GROUPS_DRAWN = 24


class Charts:
    """Draws charts whose SVG ids do not collide within one page."""

    def __init__(self) -> None:
        self._numbers = count(1)

    def deltas(self, pairs: Sequence[Sequence[Row]], reach: float) -> str:
        """Each item's delta and interval against the ETS bands, a panel per focal group."""
        names = [_label(row["item"]) for row in pairs[0]]
        figure = Figure((_WIDTH, 1.25 + 0.175 * len(names)), layout="constrained")
        spacing = {"wspace": 0.07}
        panels = figure.subplots(1, len(pairs), sharey=True, squeeze=False, gridspec_kw=spacing)[0]
        for axes, rows in zip(panels, pairs, strict=True):
            _delta_panel(axes, rows, reach, narrow=len(pairs) > 1)
        panels[0].set_yticks(range(len(names)), names, fontsize=8)
        panels[0].set_ylim(len(names) - 0.4, -1.5)
        for text, rows in zip(panels[0].get_yticklabels(), zip(*pairs, strict=True), strict=True):
            text.set_fontweight("bold" if any(row["flagged"] for row in rows) else "normal")
        marks = {f"class {letter}": mark for letter, mark in _CLASS_MARKS.items()}
        if any(wording.is_crossing(row) for rows in pairs for row in rows):
            marks["crossing DIF"] = _CROSSING_MARK
        handles = [Line2D([], [], ls="", marker=m, color=c, ms=s) for m, c, s in marks.values()]
        figure.legend(handles, list(marks), loc="outside lower center", ncols=4, handletextpad=0.1)
        return self._svg(figure)

    def distributions(self, grouping: GroupingResult) -> str:
        figure = Figure((_WIDTH, 2.5), layout="constrained")
        axes = figure.subplots()
        scores, frequencies = grouping.distribution.scores, grouping.distribution.frequencies
        # Neighbouring scores are pooled, so that the lines show shape and not noise.
        points = np.clip(np.sqrt(min(grouping.sizes.values())), 8, 20)
        width = max(1, round(len(scores) / points))
        starts = np.arange(0, len(scores), width)
        spans = np.diff(starts, append=len(scores))
        centres = np.add.reduceat(scores, starts) / spans
        colours = cycle((_BLUE, _ORANGE, "#00785a", "#8a4a9e", _INK))
        dashes, markers = cycle(("-", "--", "-.", ":")), cycle("o^sDvP*")
        lines = []
        for own in frequencies[:_MOST_GROUPS_DRAWN]:
            shares = np.add.reduceat(own, starts) / spans / own.sum()
            lines += axes.plot(
                centres,
                shares,
                color=next(colours),
                ls=next(dashes),
                marker=next(markers),
                ms=3.5,
                lw=1.4,
            )
        labels = [f"{_label(label)} ({size:,})" for label, size in grouping.sizes.items()]
        figure.legend(
            lines,
            labels[: len(lines)],
            loc="outside right upper",
            ncols=1 + len(lines) // 13,
            handlelength=3,
        )
        axes.set(xlabel="Total score", ylabel="Share at each score", ylim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(10, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
        return self._svg(figure)

    def curve(self, row: Row, curve: Curve, polytomous: bool) -> str:
        figure = Figure((4.5, 2.8))
        axes = figure.add_axes((0.135, 0.16, 0.845, 0.72))
        groups = ((row["reference"], _BLUE, "o", "-"), (row["focal"], _ORANGE, "^", "--"))
        handles = []
        for group, (_, colour, marker, dashes) in enumerate(groups):
            sizes, means = curve.sizes[:, group], curve.means[:, group]
            solid, thin = sizes >= THIN, (sizes > 0) & (sizes < THIN)
            look: dict[str, Any] = {"color": colour, "marker": marker, "clip_on": False}
            axes.plot(
                curve.scores[thin],
                means[thin],
                ls="",
                ms=3.2,
                mfc="white",
                mew=0.7,
                alpha=0.7,
                **look,
            )
            handles += axes.plot(
                curve.scores[solid], means[solid], ls=dashes, ms=4.2, lw=1.3, **look
            )
        labels = [_label(label, 20) for label, *_ in groups]
        figure.legend(handles, labels, loc="upper center", ncols=2, handlelength=3)
        low, high = curve.value_range
        axes.set(
            xlabel="Matching score", ylim=(low - 0.03 * (high - low), high + 0.03 * (high - low))
        )
        axes.set_ylabel("Mean item score" if polytomous else "Proportion correct")
        axes.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10]))
        axes.grid(axis="y", color="#e6e9ee", lw=0.6)
        return self._svg(figure)

    def _svg(self, figure: Figure) -> str:
        buffer = io.StringIO()
        figure.savefig(
            buffer, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
        svg = buffer.getvalue()
        prefix = f"c{next(self._numbers)}-"

        def rewrite(tag: re.Match[str]) -> str:
            text = re.sub(r' xmlns(:xlink)?="[^"]*"', "", tag[0])
            text = re.sub(r"'DejaVu Sans'[^;\"]*", "Verdana, 'DejaVu Sans', sans-serif", text)
            return re.sub(r'( id="|href="#|url\(#)', rf"\1{prefix}", text)

        # Only tags are rewritten: matplotlib has escaped the text between them.
        body = re.sub(r"<style.*?</style>", "", svg[svg.index("<svg") :], flags=re.DOTALL)
        return re.sub(r"<[^>]*>", rewrite, body)


@contextmanager
def drawing() -> Iterator[Charts]:
    """Draw in our own style, whatever the user's matplotlib settings."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        # The browser draws the text, so a glyph that matplotlib's font lacks does no harm.
        warnings.simplefilter("ignore", UserWarning)
        yield Charts()


def _delta_panel(axes: Axes, rows: Sequence[Row], reach: float, narrow: bool) -> None:
    for sign in (-1, 1):
        axes.axvspan(sign, sign * 1.5, color="#fdf5df", lw=0)
        axes.axvspan(sign * 1.5, sign * reach, color="#f8e0dd", lw=0)
        for letter, place in (("B", 1.25), ("C", (1.5 + reach) / 2)):
            axes.text(sign * place, -0.95, letter, ha="center", va="center", fontsize=8)
        for boundary in (1, 1.5):
            axes.axvline(sign * boundary, color="#c9c2b8", lw=0.5)
    axes.text(0, -0.95, "A", ha="center", va="center", fontsize=8)
    axes.vlines(0, -0.4, len(rows), color=_GREY, lw=0.8)

    def series(name: str) -> Any:
        return np.clip([row[name] for row in rows], -reach, reach)

    delta, position = series("mh_delta"), np.arange(len(rows))
    marks = [_mark(row, reach) for row in rows]
    axes.hlines(
        position,
        series("mh_delta_low"),
        series("mh_delta_high"),
        [mark[1] for mark in marks],
        lw=1.2,
    )
    for marker, colour, size in dict.fromkeys(marks):
        own = np.array([mark == (marker, colour, size) for mark in marks])
        axes.plot(
            delta[own], position[own], ls="", marker=marker, color=colour, ms=size, clip_on=False
        )
    reference, focal = (_label(rows[0][name], 16) for name in ("reference", "focal"))
    axes.set_xlim(-reach, reach)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.xaxis.set_major_locator(MaxNLocator(5 if narrow else 9, integer=True, symmetric=True))
    if narrow:
        axes.set_title(focal, fontweight="bold")
    sides = ("← harder", "easier →") if narrow else (f"← favours {reference}", f"favours {focal} →")
    axes.set_xlabel(" " if narrow else "Delta")
    for text, edge, align in zip(sides, (0, 1), ("left", "right"), strict=True):
        frame: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
        axes.annotate(text, (edge, 0), (0, -27), ha=align, fontsize=8.5, **frame)


def _mark(row: Row, reach: float) -> tuple[str, str, float]:
    marker, colour, size = (
        _CROSSING_MARK if wording.is_crossing(row) else _CLASS_MARKS[row["ets_class"][:1] or "A"]
    )
    if abs(row["mh_delta"]) > reach:
        marker = "<" if row["mh_delta"] < 0 else ">"
    return marker, colour, size


def _label(text: str, most: int = 28) -> str:
    text = wording.printable(text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"
