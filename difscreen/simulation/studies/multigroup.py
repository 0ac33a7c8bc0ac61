"""Penfield (2001), tables 2 to 4, 8 and 9: MH, Bonferroni MH and GMH with several focal groups.

MH tests each focal group against the reference, Bonferroni MH (BMH) corrects those tests for their
number, and the generalized MH (GMH) tests all groups at once. All constants are the paper's.

In table 9, with ten contaminating items, our power is up to 0.08 higher. The cause is unknown.
"""

from collections.abc import Iterator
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
from difscreen.simulation.studies.study import Cell, Study
from difscreen.stats.generalized import bonferroni_follow_up, generalized_mantel_haenszel
from difscreen.stats.mantel_haenszel import mantel_haenszel

_ITEMS = 60
_SHIFT = 0.4  # what DIF adds to an item's difficulty
_ALPHA = 0.05
_FOCAL_GROUPS = (1, 2, 3, 4)
_FOCAL_MEANS = (0, -1)
# Each pair is the size of most groups, and that of the focal groups with DIF.
_EQUAL_SIZES = ((250, 250), (500, 500), (1000, 1000))
_UNEQUAL_SIZES = ((500, 250), (1000, 250), (1000, 500))


class Condition(NamedTuple):
    """One row of a table. Contaminating items are items with DIF other than the studied one."""

    table: str
    label: str
    focal_groups: int
    focal_mean: float  # the reference's is 0
    sizes: tuple[int, int]  # of most groups, and of the DIF groups
    dif_groups: int = 0  # how many focal groups, from the first, get `shift`
    shift: float = _SHIFT  # of the studied item's difficulty
    contaminating_items: int = 0
    contaminates_dif_groups: bool = True  # if not, those items affect the other focal groups


def conditions() -> list[Condition]:
    """The rows of all five tables. Their order decides each one's random stream."""
    return [*_without_dif(), *_with_dif(), *_with_contamination()]


def _without_dif() -> Iterator[Condition]:
    for groups, mean, sizes in product(_FOCAL_GROUPS, _FOCAL_MEANS, _EQUAL_SIZES):
        yield Condition("2", f"focal={groups} mean={mean} n={sizes[0]}", groups, mean, sizes)


def _with_dif() -> Iterator[Condition]:
    mean_by_table = {"3": 0, "4": -1}
    for (table, mean), groups in product(mean_by_table.items(), _FOCAL_GROUPS):
        for dif_groups, sizes in product(range(1, groups + 1), _EQUAL_SIZES + _UNEQUAL_SIZES):
            usual_size, dif_size = sizes
            label = f"focal={groups} dif={dif_groups} n={usual_size}"
            if dif_size < usual_size:
                label += f"({dif_size})"
            yield Condition(table, label, groups, mean, sizes, dif_groups)


def _with_contamination() -> Iterator[Condition]:
    shift_by_table = {"8": 0.0, "9": _SHIFT}
    # Which groups the contamination affects, and the number of DIF groups.
    patterns = (("same", 1), ("same", 2), ("same", 3), ("other", 1), ("other", 2))
    for (table, shift), (affected, dif_groups) in product(shift_by_table.items(), patterns):
        for mean, items in product(_FOCAL_MEANS, (2, 5, 10)):
            yield Condition(
                table,
                label=f"{affected} dif={dif_groups} mean={mean} contaminating={items}",
                focal_groups=3,
                focal_mean=mean,
                sizes=(500, 500),
                dif_groups=dif_groups,
                shift=shift,
                contaminating_items=items,
                contaminates_dif_groups=affected == "same",
            )


def trial(condition: Condition, rng: np.random.Generator) -> Floats:
    """`[(MH, BMH, GMH)]`: 1 if it finds DIF in the studied item for any group, and 0 if not."""
    cohorts = _cohorts(condition, rng)
    exam = draw_exam(cohorts, rng, studied=[0])
    counts = unpurified_tables(exam).counts[0]  # [stratum, group, category]
    pairs = np.stack([counts[:, [0, focal]] for focal in range(1, len(cohorts))])
    mh_p = mantel_haenszel(pairs).mh_p
    bmh_p = bonferroni_follow_up(mh_p, condition.focal_groups)
    gmh_p = generalized_mantel_haenszel(counts).gmh_p
    return np.array([(p < _ALPHA).any() for p in (mh_p, bmh_p, gmh_p)], float)


def _cohorts(condition: Condition, rng: np.random.Generator) -> list[Cohort]:
    """The groups, on new items. The studied item is first, and the contaminating ones follow."""
    items = penfield_items(_ITEMS, rng)
    usual_size, dif_size = condition.sizes
    cohorts = [Cohort(items, usual_size, mean=0)]
    for group in range(condition.focal_groups):
        is_dif_group = group < condition.dif_groups
        shift = np.zeros(_ITEMS)
        if is_dif_group:
            shift[0] = condition.shift
        if is_dif_group == condition.contaminates_dif_groups:
            shift[1 : 1 + condition.contaminating_items] = _SHIFT
        size = dif_size if is_dif_group else usual_size
        cohorts.append(Cohort(items.changed(shift), size, condition.focal_mean))
    return cohorts


def _run(runner: Runner) -> Iterator[Cell]:
    design = conditions()
    for condition, results in zip(design, runner.run(trial, design), strict=True):
        mean, error = mean_and_error(results)
        # With a single focal group, the paper reports only MH.
        statistics = ("MH", "BMH", "GMH") if condition.focal_groups > 1 else ("MH",)
        for column, statistic in enumerate(statistics):
            yield Cell(condition.table, condition.label, statistic, mean[column], error[column])


STUDY = Study(
    name="multigroup",
    source="Penfield (2001)",
    replications=1000,
    run=_run,
    remarks=[
        "Tables 2 and 8 are false-positive rates, and 3 (equal means), 4 (focal mean -1) and 9 are "
        "power. focal is the number of focal groups, dif how many have DIF, and n(m) the group "
        "size, with that of the DIF groups in brackets. In 8 and 9, further items have DIF for "
        "the same or for the other focal groups."
    ],
)
