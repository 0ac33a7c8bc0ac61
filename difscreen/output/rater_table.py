"""Each rater's severity and difference between the groups, as a table and in a sentence."""

from typing import Any

import numpy as np

from difscreen.errors import joined
from difscreen.output.wording.names import on_scale
from difscreen.screening.result import PlainResult, RaterFigures

_MOST_NAMED = 6  # on the screen; the workbook has them all


def rater_table(result: PlainResult) -> tuple[list[str], list[list[Any]]]:
    """Return the headings, and a row for each comparison and rater. `number` is the report's."""
    rater, *figures = RaterFigures._fields
    place = result.place_of(result.comparisons[0])
    rows = []
    for comparison in result.comparisons:
        history, where = comparison.purification, result.place_of(comparison).values()
        by_rater = zip(*(each.tolist() for each in comparison.raters or ()), strict=True)
        for number, (name, *of_rater) in enumerate(by_rater, 1):
            rows.append([name, history.group_by, history.focal, *of_rater, number, *where])
    return [rater, "group_by", "focal", *figures, "number", *place], rows


def flagged_raters(result: PlainResult, by_name: bool = False) -> list[str]:
    """One sentence on the raters who are flagged. Unless `by_name`, they go by their numbers."""
    clauses = []
    for comparison in result.comparisons:
        raters, history = comparison.raters, comparison.purification
        for at in np.flatnonzero(raters.flagged).tolist() if raters else ():
            assert raters is not None
            name, bias = raters.rater[at] if by_name else f"no. {at + 1}", raters.bias[at]
            clauses.append(
                f"rater {name} marks {history.name} {abs(bias):.2f} points "
                f"{'lower' if bias < 0 else 'higher'}{on_scale(history.scale)}"
            )
    return [f"Beside the other raters, {joined(clauses, _MOST_NAMED)}."] if clauses else []
