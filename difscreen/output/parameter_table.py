"""Each group's slope and thresholds after `lrt` or `olr`, as papers print them."""

import math
from typing import Any

from difscreen.screening.result import Analysis

_PLACE = ("item", "group_by", "reference", "focal", "scale")


def parameter_table(result: Analysis) -> tuple[list[str], list[list[Any]]]:
    """Return the headings, and a row for each comparison, test, item and group."""
    names = [*_PLACE, *["by"] * bool(result.options.by), "in_anchor"]
    rows, n_steps = [], 1
    for comparison in result.comparisons:
        for test, by_item in comparison.parameters.items():
            for item in sorted(by_item):
                row, figures = comparison.rows[item], by_item[item].tolist()
                n_steps = max(n_steps, len(figures[0]) - 1)
                for group, of_group in zip((row["reference"], row["focal"]), figures, strict=True):
                    rows.append([*(row[name] for name in names), test, group, *of_group])
    names += ["test", "group", "slope", *(f"threshold_{step + 1}" for step in range(n_steps))]
    return names, [row + [math.nan] * (len(names) - len(row)) for row in rows]
