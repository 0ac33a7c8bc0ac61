"""Penfield (2003), tables 3 and 4: Breslow–Day, MH and their combination on crossing DIF."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats
from difscreen.simulation.runner import Runner, mean_and_error
from difscreen.simulation.studies.study import Cell, Cohort, Study, draw_exam, penfield_items
from difscreen.simulation.studies.tabulate import unpurified_tables
from difscreen.stats.breslow_day import breslow_day
from difscreen.stats.mantel_haenszel import mantel_haenszel

_ALPHA = 0.05
_SIZES = ((500, 200), (500, 500), (1000, 200), (1000, 500))
_ITEM_TYPES = (("low", "high"), ("medium", "low"), ("medium", "high"), ("high", "low"))
_DIFFICULTY = {"low": -1.5, "medium": 0.0, "high": 1.5}
# The paper's table 2: (focal a, reference a) by the area between the curves.
_SLOPES = {
    0.0: {"low": (0.66, 0.66), "high": (1.26, 1.26)},
    0.4: {"low": (0.72, 0.50), "high": (2.01, 0.90)},
    0.6: {"low": (0.80, 0.46), "high": (1.97, 0.70)},
    0.8: {"low": (0.91, 0.43), "high": (1.79, 0.56)},
    1.0: {"low": (1.03, 0.40), "high": (1.68, 0.47)},
}


class Condition(NamedTuple):
    gap: int
    sizes: tuple[int, int]
    area: float
    item_type: tuple[str, str]  # difficulty and discrimination

    @property
    def margins(self) -> list[str]:
        """The rows of the paper's tables that average over this condition."""
        area = [f"area={self.area:g}"] if self.area else []
        return ["n={}/{}".format(*self.sizes), *area, "b={} a={}".format(*self.item_type)]


def trial(condition: Condition, rng: np.random.Generator) -> Floats:
    """Whether BD, MH and the combined rule find DIF in the studied item, the first."""
    items = penfield_items(40, rng)
    difficulty, discrimination = condition.item_type
    focal_a, items.a[0] = _SLOPES[condition.area][discrimination]
    items.b[0] = _DIFFICULTY[difficulty]
    focal = items.changed()
    focal.a[0] = focal_a
    cohorts = [
        Cohort(items, condition.sizes[0], 0),
        Cohort(focal, condition.sizes[1], -condition.gap),
    ]
    tables = unpurified_tables(draw_exam(cohorts, rng, studied=[0]))
    mh_p = mantel_haenszel(tables.counts).mh_p
    bd = breslow_day(tables.counts, tables.scores, mh_p)
    return (np.concatenate([bd.bd_p, mh_p, bd.cdr_p]) < _ALPHA) * 1.0


def _run(runner: Runner) -> Iterator[Cell]:
    design = [Condition(*levels) for levels in product((0, 1), _SIZES, _SLOPES, _ITEM_TYPES)]
    rows: dict[tuple[str, int, int, str], list[Floats]] = {}
    for condition, results in zip(design, runner.run(trial, design), strict=True):
        for factor, margin in enumerate(condition.margins):
            rows.setdefault(
                ("4" if condition.area else "3", condition.gap, factor, margin), []
            ).append(results)
    for key in sorted(rows, key=lambda key: key[:3]):
        table, gap, _, margin = key
        figures = mean_and_error(np.mean(rows[key], axis=0))
        for statistic, mean, error in zip(("BD", "MH", "CDR"), *figures, strict=True):
            yield Cell(table, f"gap={gap} {margin}", statistic, mean, error)


STUDY = Study(
    "nonuniform",
    "Penfield (2003)",
    1000,
    _run,
    [
        "Table 3 is the false-positive rate and table 4 the power, each row averaged over the "
        "other factors and the paper's four item types.",
        "The trend test holds about its nominal .05 where the paper has .01 to .02, and so has "
        "more power. The pattern is the paper's.",
    ],
)
