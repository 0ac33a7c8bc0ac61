"""Each group's slope and thresholds after `lrt` or `olr`, as papers print them."""

import math
from typing import Any

from difscreen.screening.result import PlainResult

_PLACE = ("item", "group_by", "reference", "focal", "scale")


def parameter_table(result: PlainResult) -> tuple[list[str], list[list[Any]]]:
    """Return the headings, and a row for each comparison, test, item and group."""
    names = [*_PLACE, *["by"] * bool(result.options.by), "in_anchor"]
    found = [
        (comparison.rows[item], test, by_item[item])
        for comparison in result.comparisons
        for test, by_item in comparison.parameters.items()
        for item in sorted(by_item)
    ]
    width = max((parameters.se.shape[1] for _, _, parameters in found), default=2)
    rows = []
    for row, test, parameters in found:
        blanks = [math.nan] * (width - parameters.se.shape[1])
        for group, estimates, se in zip((row["reference"], row["focal"]), *parameters, strict=True):
            figures = [*estimates.tolist(), *blanks, *se.tolist(), *blanks]
            rows.append([*(row[name] for name in names), test, group, *figures])
    estimated = ["slope", *(f"threshold_{step}" for step in range(1, width))]
    return [*names, "test", "group", *estimated, *(f"{name}_se" for name in estimated)], rows
