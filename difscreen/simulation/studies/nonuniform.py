"""Penfield (2003), tables 3 and 4: Breslow–Day, MH and their combination on crossing DIF.

BD is the Breslow–Day test of a trend in the odds ratio, and CDR the combined decision rule, which
rejects if BD or MH does at half the level. All constants are the paper's. "BD half-added" is not
in the paper; see `half_added.py`.

The pattern agrees, but our trend test, which agrees with difR's, rejects .05 to .07 of clean items
where the paper mostly has .00 to .02. So it has more power, such as .94 against .72. With a gap of
1 SD, MH's power differs by up to .26. Table 3 lacks its row labels in our copy, and is taken in the
order of table 4.
"""

from collections.abc import Iterator
from copy import deepcopy
from itertools import product
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats
from difscreen.simulation.runner import Runner, mean_and_error
from difscreen.simulation.studies.exams import (
    Cohort,
    draw_exam,
    penfield_items,
    unpurified_tables,
)
from difscreen.simulation.studies.half_added import half_added_trend_p
from difscreen.simulation.studies.study import Cell, Study
from difscreen.stats.breslow_day import breslow_day
from difscreen.stats.mantel_haenszel import mantel_haenszel

_ITEMS = 40
_ALPHA = 0.05
_STATISTICS = ("BD", "MH", "CDR", "BD half-added")
_GAPS = (0, 1)
_SIZES = ((500, 200), (500, 500), (1000, 200), (1000, 500))  # reference, focal
# The studied item's difficulty and discrimination.
_ITEM_TYPES = (("low", "high"), ("medium", "low"), ("medium", "high"), ("high", "low"))
_DIFFICULTY = {"low": -1.5, "medium": 0.0, "high": 1.5}
# The paper's table 2: (focal a, reference a) by the area between the two groups' item curves,
# and then by the item's discrimination.
_SLOPES = {
    0.0: {"low": (0.66, 0.66), "high": (1.26, 1.26)},
    0.4: {"low": (0.72, 0.50), "high": (2.01, 0.90)},
    0.6: {"low": (0.80, 0.46), "high": (1.97, 0.70)},
    0.8: {"low": (0.91, 0.43), "high": (1.79, 0.56)},
    1.0: {"low": (1.03, 0.40), "high": (1.68, 0.47)},
}


class Condition(NamedTuple):
    """One combination of the paper's four factors."""

    gap: int  # how many SDs the focal mean is below the reference's
    sizes: tuple[int, int]  # reference, focal
    area: float  # the size of the DIF; 0 is none
    item_type: tuple[str, str]  # difficulty and discrimination


class _Row(NamedTuple):
    """A row of a table: the mean over the conditions that share a gap and one factor's level."""

    table: str
    gap: int
    factor: int  # its place in the table: sizes, then area, then item type
    level: str


def trial(condition: Condition, rng: np.random.Generator) -> Floats:
    """For each of `_STATISTICS`, 1 if it finds DIF in the studied item, and 0 if not."""
    exam = draw_exam(_cohorts(condition, rng), rng, studied=[0])
    tables = unpurified_tables(exam)
    mh_p = mantel_haenszel(tables.counts).mh_p
    bd = breslow_day(tables.counts, tables.scores, mh_p)
    half_added_p = half_added_trend_p(tables.counts, tables.scores)
    p_values = np.concatenate([bd.bd_p, mh_p, bd.cdr_p, half_added_p])
    return (p_values < _ALPHA).astype(float)


def _cohorts(condition: Condition, rng: np.random.Generator) -> list[Cohort]:
    """Both groups, on new items that differ only in the slope of the studied item, the first."""
    difficulty, discrimination = condition.item_type
    focal_a, reference_a = _SLOPES[condition.area][discrimination]
    reference_items = penfield_items(_ITEMS, rng)
    reference_items.b[0] = _DIFFICULTY[difficulty]
    reference_items.a[0] = reference_a
    focal_items = deepcopy(reference_items)
    focal_items.a[0] = focal_a
    reference_size, focal_size = condition.sizes
    return [
        Cohort(reference_items, reference_size, mean=0),
        Cohort(focal_items, focal_size, mean=-condition.gap),
    ]


def _rows_of(condition: Condition) -> list[_Row]:
    """The rows whose means include this condition. Table 3 has no DIF, and so no rows for area."""
    levels = ["n={}/{}".format(*condition.sizes)]
    if condition.area:
        levels.append(f"area={condition.area:g}")
    levels.append("b={} a={}".format(*condition.item_type))
    table = "4" if condition.area else "3"
    return [_Row(table, condition.gap, factor, level) for factor, level in enumerate(levels)]


def _run(runner: Runner) -> Iterator[Cell]:
    design = [Condition(*levels) for levels in product(_GAPS, _SIZES, _SLOPES, _ITEM_TYPES)]
    results_by_row: dict[_Row, list[Floats]] = {}
    for condition, results in zip(design, runner.run(trial, design), strict=True):
        for row in _rows_of(condition):
            results_by_row.setdefault(row, []).append(results)
    for row in sorted(results_by_row, key=lambda row: (row.table, row.gap, row.factor)):
        rates = np.mean(results_by_row[row], axis=0)  # [replication, statistic]
        for statistic, mean, error in zip(_STATISTICS, *mean_and_error(rates), strict=True):
            yield Cell(row.table, f"gap={row.gap} {row.level}", statistic, mean, error)


STUDY = Study(
    name="nonuniform",
    source="Penfield (2003)",
    replications=1000,
    run=_run,
    remarks=[
        "Table 3 is the false-positive rate and table 4 the power, each row averaged over the "
        "other factors and the paper's four item types.",
        "The trend test holds about its nominal .05 where the paper has .01 to .02, and so has "
        "more power. The pattern is the paper's.",
        "'BD half-added' adds 1/2 to each expected cell in the variance, and keeps the strata "
        "where all are right or all wrong. It is a guess, made after the fact, at how the paper's "
        "BD was computed. screen does not use it.",
    ],
)
