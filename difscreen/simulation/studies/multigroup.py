"""Penfield (2001), tables 2 to 4, 8 and 9: MH, Bonferroni MH and GMH with several focal groups."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats
from difscreen.simulation.runner import Runner, mean_and_error
from difscreen.simulation.studies.study import Cell, Cohort, Study, draw_exam, penfield_items
from difscreen.simulation.studies.tabulate import unpurified_tables
from difscreen.stats.generalized import bonferroni_follow_up, generalized_mantel_haenszel
from difscreen.stats.mantel_haenszel import mantel_haenszel

_ITEMS = 60
_SHIFT = 0.4
_ALPHA = 0.05
# The size of most groups, and of the focal groups with DIF.
_SIZES = ((250, 250), (500, 500), (1000, 1000), (500, 250), (1000, 250), (1000, 500))


class Condition(NamedTuple):
    table: str
    label: str
    focal_groups: int
    focal_mean: float
    sizes: tuple[int, int]
    dif_groups: int = 0  # the first focal groups
    shift: float = _SHIFT
    contaminating_items: int = 0
    contaminates_dif_groups: bool = True


def conditions() -> Iterator[Condition]:
    for groups, mean, sizes in product((1, 2, 3, 4), (0, -1), _SIZES[:3]):
        yield Condition("2", f"focal={groups} mean={mean} n={sizes[0]}", groups, mean, sizes)
    for (table, mean), groups in product((("3", 0), ("4", -1)), (1, 2, 3, 4)):
        for dif, (most, small) in product(range(1, groups + 1), _SIZES):
            label = f"focal={groups} dif={dif} n={most}" + (f"({small})" if small < most else "")
            yield Condition(table, label, groups, mean, (most, small), dif)
    contaminated = (("same", 1), ("same", 2), ("same", 3), ("other", 1), ("other", 2))
    for (table, shift), (who, dif) in product((("8", 0.0), ("9", _SHIFT)), contaminated):
        for mean, items in product((0, -1), (2, 5, 10)):
            label = f"{who} dif={dif} mean={mean} contaminating={items}"
            yield Condition(table, label, 3, mean, (500, 500), dif, shift, items, who == "same")


def trial(condition: Condition, rng: np.random.Generator) -> Floats:
    """Whether MH, BMH and GMH find DIF in the studied item, the first, for any group."""
    items = penfield_items(_ITEMS, rng)
    cohorts = [Cohort(items, condition.sizes[0], 0)]
    for group in range(condition.focal_groups):
        has_dif = group < condition.dif_groups
        shift = np.zeros(_ITEMS)
        shift[0] = condition.shift * has_dif
        if has_dif == condition.contaminates_dif_groups:
            shift[1 : 1 + condition.contaminating_items] = _SHIFT
        cohorts.append(Cohort(items.changed(shift), condition.sizes[has_dif], condition.focal_mean))
    counts = unpurified_tables(draw_exam(cohorts, rng, studied=[0])).counts[0]
    pairs = np.stack([counts[:, [0, focal]] for focal in range(1, len(cohorts))])
    mh_p = mantel_haenszel(pairs).mh_p
    bmh_p = bonferroni_follow_up(mh_p, condition.focal_groups)
    gmh_p = generalized_mantel_haenszel(counts).gmh_p
    return np.array([(p < _ALPHA).any() for p in (mh_p, bmh_p, gmh_p)], float)


def _run(runner: Runner) -> Iterator[Cell]:
    design = list(conditions())
    for condition, results in zip(design, runner.run(trial, design), strict=True):
        statistics = ("MH", "BMH", "GMH") if condition.focal_groups > 1 else ("MH",)
        for statistic, mean, error in zip(statistics, *mean_and_error(results), strict=False):
            yield Cell(condition.table, condition.label, statistic, mean, error)


STUDY = Study(
    "multigroup",
    "Penfield (2001)",
    1000,
    _run,
    [
        "Tables 2 and 8 are false-positive rates, and 3 (equal means), 4 (focal mean -1) and 9 are "
        "power. focal is the number of focal groups, dif how many have DIF, and n(m) the group "
        "size, with that of the DIF groups in brackets. In 8 and 9, further items have DIF for "
        "the same or for the other focal groups."
    ],
)
