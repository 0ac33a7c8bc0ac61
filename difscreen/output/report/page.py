"""Filling the report's template."""

import math
import os
from collections.abc import Iterator, Sequence
from importlib import resources
from typing import Any, NamedTuple, TypeVar

import numpy as np
from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from difscreen.errors import counted, listed
from difscreen.output import wording
from difscreen.output.report import prose
from difscreen.output.report.charts import THIN, Charts, drawing
from difscreen.progress import Progress
from difscreen.screening.evidence import Distractors
from difscreen.screening.result import GroupingResult, Result, Row
from difscreen.screening.rules import p_column
from difscreen.version import __version__

_ITEMS_PER_CHART = 45
_GROUPS_PER_CHART = 4
_GROUPS_PER_MAP = 8
T = TypeVar("T")


class _Finding(NamedTuple):
    row: Row
    polytomous: bool
    chart: Markup
    distractors: Distractors | None


def report_html(result: Result, progress: Progress) -> bytes:
    with drawing() as charts:
        findings = list(_findings(result, charts, progress))
        sections = [_section(grouping, charts, progress) for grouping in result.groupings]
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_as_text,
    )
    environment.filters.update(
        thousands="{:,}".format, finite=math.isfinite, group=wording.group_name
    )
    page = environment.from_string(_resource("report.html")).render(
        result=result,
        title=os.path.basename(result.source.name),
        findings=findings,
        sections=sections,
        figures=_figures(result),
        prose=prose,
        wording=wording,
        counted=counted,
        listed=listed,
        thin=THIN,
        no_value=math.nan,
        version=__version__,
        stylesheet=Markup(_resource("report.css")),
        script=Markup(_resource("sorting.js")),
    )
    return page.encode("utf-8", "backslashreplace")


def _findings(result: Result, charts: Charts, progress: Progress) -> Iterator[_Finding]:
    """The flagged items, the gravest first, with all findings about one item together."""
    flagged = [
        (one, pair, at)
        for one in result.groupings
        for pair in one.comparisons
        for at in pair.curves
    ]

    def gravity(row: Row) -> tuple[int, float]:
        return "CBA".find(row["ets_class"][:1]), -abs(row["mh_delta"])

    gravest: dict[int, tuple[int, float]] = {}
    for _, pair, at in flagged:
        gravest[at] = min(gravity(pair.rows[at]), gravest.get(at, (3, 0.0)))
    for done, (grouping, pair, at) in enumerate(
        sorted(flagged, key=lambda one: (gravest[one[2]], one[2]))
    ):
        progress("Drawing the flagged items", done / len(flagged))
        row = pair.rows[at]
        polytomous = row["item"] in grouping.polytomous
        chart = Markup(charts.curve(row, pair.curves[at], polytomous))
        yield _Finding(row, polytomous, chart, pair.distractors.get(at))


def _section(grouping: GroupingResult, charts: Charts, progress: Progress) -> dict[str, Any]:
    progress("Drawing the overview", None)
    pairs = [comparison.rows for comparison in grouping.comparisons]
    sizes = np.abs([row["mh_delta"] for rows in pairs for row in rows])
    reach = float(np.clip(np.ceil(sizes[np.isfinite(sizes)].max(initial=0) + 0.7), 3, 6))
    return {
        "grouping": grouping,
        "deltas": [
            Markup(charts.deltas([rows[part[0] : part[-1] + 1] for rows in some], reach))
            for some in _even_parts(pairs, _GROUPS_PER_CHART)
            for part in _even_parts(range(len(pairs[0])), _ITEMS_PER_CHART)
        ],
        "maps": _even_parts(grouping.comparisons, _GROUPS_PER_MAP) if len(pairs) > 1 else [],
        "distributions": Markup(charts.distributions(grouping)),
    }


def _figures(result: Result) -> list[str]:
    """The p-values for the table of all items."""
    names = {one.p: None for grouping in result.groupings for one in grouping.plan.methods if one.p}
    shown = [p_column(result.columns, name) for name in names]
    return [name for name in shown if not np.isnan(result.columns[name]).all()]


def _even_parts(things: Sequence[T], most: int) -> list[Sequence[T]]:
    size = math.ceil(len(things) / math.ceil(len(things) / most))
    return [things[start : start + size] for start in range(0, len(things), size)]


def _as_text(value: Any) -> Any:
    plain = isinstance(value, str) and not isinstance(value, Markup)
    return wording.printable(value) if plain else value


def _resource(name: str) -> str:
    return (resources.files(__package__) / name).read_text("utf-8")
