"""The HTML report: one file that needs no other, made by filling `report.html`."""

import math
import os
from importlib import resources
from typing import Any

import numpy as np
from jinja2 import Environment, FunctionLoader, StrictUndefined
from markupsafe import Markup

from difscreen.advice import Message, passages
from difscreen.errors import counted, listed
from difscreen.output.class_counts import class_counts
from difscreen.output.parameter_table import parameter_table
from difscreen.output.rater_table import flagged_raters
from difscreen.output.report import methods
from difscreen.output.report.contents import SvgMaker, overview
from difscreen.output.report.flagged_items import flagged_items
from difscreen.output.report.style import house_style
from difscreen.output.wording import (
    committee,
    description,
    figures,
    impact,
    names,
    outcome,
    prose,
    vocabulary,
)
from difscreen.output.wording.kinds import Kind, kind_of
from difscreen.output.wording.sets import sets_that_lean
from difscreen.progress import Progress
from difscreen.screening.ets_classes import CLASS_LEVEL, LARGE_DELTA, MODERATE_DELTA
from difscreen.screening.findings import p_column
from difscreen.screening.groups import group_name
from difscreen.screening.result import PlainResult, Row
from difscreen.version import __version__

_VISIBLE_DELTA = MODERATE_DELTA / 2  # the heat map shows a leaning from half way to class B
_MOST_LEVELS_IN_FULL = 6  # of --by; more share one table, since each would take about five pages
_MOST_ROWS_LISTED = 1_000  # of a longer table of all items, only the flagged rows are shown


def report_html(result: PlainResult, progress: Progress) -> bytes:
    """Draw the charts and fill the template. `progress` hears of the drawing, which is slow."""
    svg = SvgMaker()
    with house_style():
        items = flagged_items(result, svg, progress)
        progress("Drawing the overview", None)
        overviews = {
            name: [
                overview(each, section, svg) for each in part.groupings for section in each.sections
            ]
            for name, part in result.parts.items()
            if len(result.parts) <= _MOST_LEVELS_IN_FULL
        }
    template = _environment().get_template("report.html")
    page = template.render(
        result=result,
        title=", ".join(os.path.basename(file.name) for file in result.source.inputs),
        words=vocabulary.vocabulary_of_run(result),
        flagged=items,
        overviews_by_level=overviews,
        counts=class_counts(result),
        details=result.about.details,
        stylesheet=Markup(_resource("report.css")),
        script=Markup(_resource("folding.js") + _resource("sorting.js")),
    )
    return page.encode("utf-8", "backslashreplace")


def _environment() -> Environment:
    """Jinja, with the modules, constants and filters that any template may use."""
    environment = Environment(
        loader=FunctionLoader(_resource),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_as_shown,
    )
    environment.filters.update(
        thousands="{:,}".format,
        whole_percent="{:.0%}".format,
        finite=math.isfinite,
        shade=_shade,
    )
    environment.globals.update(
        committee=committee,
        description=description,
        figures=figures,
        outcome=outcome,
        Kind=Kind,
        kind_of=kind_of,
        sets_that_lean=sets_that_lean,
        impact_wording=impact,
        methods=methods,
        names=names,
        prose=prose,
        counted=counted,
        listed=listed,
        group_name=group_name,
        vocabulary=vocabulary.vocabulary,
        parameter_table=parameter_table,
        flagged_raters=flagged_raters,
        p_columns_of=_p_columns,
        DRIFT=vocabulary.DRIFT,
        RATINGS=vocabulary.RATINGS,
        class_level=CLASS_LEVEL,
        most_rows_listed=_MOST_ROWS_LISTED,
        no_value=math.nan,
        version=__version__,
    )
    return environment


def _p_columns(result: PlainResult) -> list[str]:
    """For the table of all items, the name of each test's p-value, unless it is always blank."""
    plain = [
        method.shown_p or method.p
        for grouping in result.groupings
        for method in grouping.plan.methods
        if method.p
    ]
    shown = [p_column(result.columns, name) for name in dict.fromkeys(plain)]
    return [name for name in shown if not np.isnan(result.columns[name]).all()]


def _shade(row: Row) -> int:
    """How dark a cell of the heat map is, from 0 to 3: two steps for size, and one for class."""
    size = abs(row["mh_delta"])
    return sum((size >= _VISIBLE_DELTA, size >= LARGE_DELTA, figures.is_b_or_c(row)))


def _as_shown(value: Any) -> Any:
    """Make a value of the template fit to show.

    Jinja passes every value through this. `Markup` is our own HTML, and keeps its lines.
    """
    if isinstance(value, Message):
        return _with_options_apart(value)
    if isinstance(value, str) and not isinstance(value, Markup):
        return names.printable(value)
    return value


def _with_options_apart(message: Message) -> Markup:
    """A message with the options that it advises on lines of their own, to be copied."""
    html = Markup()
    for sentence, to_paste in passages(message):
        html += names.printable(sentence)
        for options in to_paste:
            html += Markup(' <code class="paste">{}</code> ').format(options)
    return html


def _resource(name: str) -> str:
    return (resources.files(__package__) / name).read_text("utf-8")
