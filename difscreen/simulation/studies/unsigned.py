"""Kwak, Davison and Davenport (1997), tables 5 to 7 and 9 to 11: MH, UMH and AMD in two steps.

UMH is the unsigned Mantel–Haenszel test, and AMD the absolute mean deviation. Step 1 matches on
all items, and step 2 on those that step 1 did not flag. Six items with DIF follow the clean ones.

The paper's UMH rows cannot come from its formula, whose p flags over 99% of clean items; `umh_p`
flags 5 to 6%. Our power is lower: .70 against .81 for MH on uniform DIF, and .29 against .67 for
AMD on nonuniform DIF. The paper's power falls in step 2, and ours does not. The causes are unknown.
At α = .01, table 11's rows for 500 and 200 repeat table 10's.
"""

from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats
from difscreen.matching.sample import Sample
from difscreen.simulation.items import Items
from difscreen.simulation.runner import Runner, mean_and_error
from difscreen.simulation.studies.exams import (
    Cohort,
    anchored_tables,
    draw_exam,
)
from difscreen.simulation.studies.study import Cell, Study
from difscreen.stats.absolute_deviation import absolute_mean_deviation
from difscreen.stats.mantel_haenszel import mantel_haenszel
from difscreen.stats.unsigned import unsigned_mantel_haenszel

_CLEAN_ITEMS = 34
_GUESSING = 0.2
_LOWEST_A = 0.1  # a is drawn from a normal distribution, and has to stay positive
_REFERENCE_SIZE = 1000
_FOCAL_SIZES = (1000, 500, 200)
_ALPHAS = (0.01, 0.05)
# The paper's table 3: b and a in the reference group, then in the focal group.
_DIF_ITEMS = {
    "uniform": (
        (-1.70, 0.70, -1.12, 0.70),
        (-1.70, 1.30, -1.18, 1.30),
        (-0.30, 0.70, 0.23, 0.70),
        (-0.30, 1.30, 0.20, 1.30),
        (1.30, 0.70, 1.90, 0.70),
        (1.30, 1.30, 1.82, 1.30),
    ),
    "nonuniform": (
        (-1.40, 0.32, -1.30, 0.56),
        (-1.76, 1.20, -1.24, 1.85),
        (0.00, 0.42, 0.00, 0.69),
        (0.00, 1.65, 0.00, 0.80),
        (1.30, 0.35, 1.40, 0.59),
        (1.25, 1.20, 1.75, 1.56),
    ),
    "mixed": (
        (-1.74, 1.00, -1.20, 1.00),
        (1.20, 1.00, 1.74, 1.00),
        (-1.50, 0.41, -1.50, 0.73),
        (1.50, 0.41, 1.50, 0.73),
        (-0.05, 0.32, 0.05, 0.53),
        (-0.20, 1.00, 0.20, 1.83),
    ),
}
# The paper's table of false-positive rates, and that of power.
_TABLES = {"uniform": ("5", "9"), "nonuniform": ("6", "10"), "mixed": ("7", "11")}
_TESTS: dict[str, Callable[[Floats], Floats]] = {
    "MH": lambda counts: mantel_haenszel(counts).mh_p,
    "UMH": lambda counts: unsigned_mantel_haenszel(counts).umh_p,
    "AMD": lambda counts: absolute_mean_deviation(counts).amd_p,
}
_STEP_1 = "step=1"
_STEP_2 = "step=2"
_STEP_2_LEFT_OUT = "step=2 item left out"
_STEP_1_NOMINAL = "step=1 nominal p"
_STEPS_AND_TESTS = (
    *product((_STEP_1, _STEP_2, _STEP_2_LEFT_OUT), _TESTS),
    (_STEP_1_NOMINAL, "UMH"),
)
CELLS = [(alpha, step, test) for alpha in _ALPHAS for step, test in _STEPS_AND_TESTS]


class Condition(NamedTuple):
    """A kind of DIF, which is a key of `_DIF_ITEMS`, at one size of the focal group."""

    dif: str
    focal_size: int


def trial(condition: Condition, rng: np.random.Generator) -> Floats:
    """`[cell, (false-positive rate, power)]` of one exam, in the order of `CELLS`."""
    sample = Sample.of_all_groups(draw_exam(_cohorts(condition, rng), rng))
    p_values = _p_values(sample)
    flagged = np.stack([p_values[alpha, step, test] < alpha for alpha, step, test in CELLS])
    false_positive_rate = flagged[:, :_CLEAN_ITEMS].mean(1)
    power = flagged[:, _CLEAN_ITEMS:].mean(1)
    return np.stack([false_positive_rate, power], axis=1)


def _cohorts(condition: Condition, rng: np.random.Generator) -> list[Cohort]:
    """Both groups, on newly drawn clean items and the paper's DIF items."""
    a = np.maximum(rng.normal(1, 0.3, _CLEAN_ITEMS), _LOWEST_A)
    b = rng.normal(size=_CLEAN_ITEMS)
    b_ref, a_ref, b_focal, a_focal = np.array(_DIF_ITEMS[condition.dif]).T
    reference_items = Items(np.append(a, a_ref), np.append(b, b_ref), _GUESSING)
    focal_items = Items(np.append(a, a_focal), np.append(b, b_focal), _GUESSING)
    return [
        Cohort(reference_items, _REFERENCE_SIZE, mean=0),
        Cohort(focal_items, condition.focal_size, mean=-1),
    ]


def _p_values(sample: Sample) -> dict[tuple[float, str, str], Floats]:
    """The p-values `[item]` of each of `CELLS`."""
    unpurified = anchored_tables(sample, np.ones(sample.exam.n_items, bool)).counts
    first_step = {name: test(unpurified) for name, test in _TESTS.items()}
    nominal = unsigned_mantel_haenszel(unpurified).umh_p_nominal
    p_values = {(alpha, _STEP_1_NOMINAL, "UMH"): nominal for alpha in _ALPHAS}
    for alpha, (name, test) in product(_ALPHAS, _TESTS.items()):
        flagged = first_step[name] < alpha
        anchor = ~flagged
        added_back = test(anchored_tables(sample, anchor).counts)
        # The paper's step 2 may have matched all items on the purified score alone. That
        # differs only for the flagged items, since the others are part of that score.
        left_out = added_back.copy()
        left_out[flagged] = test(anchored_tables(sample, anchor, rest=True).counts[flagged])
        p_values[alpha, _STEP_1, name] = first_step[name]
        p_values[alpha, _STEP_2, name] = added_back
        p_values[alpha, _STEP_2_LEFT_OUT, name] = left_out
    return p_values


def _run(runner: Runner) -> Iterator[Cell]:
    design = [Condition(*levels) for levels in product(_DIF_ITEMS, _FOCAL_SIZES)]
    for condition, results in zip(design, runner.run(trial, design), strict=True):
        mean, error = mean_and_error(results)
        for row, (alpha, step, test) in enumerate(CELLS):
            label = f"n={condition.focal_size} alpha={alpha:g} {step}"
            for column, table in enumerate(_TABLES[condition.dif]):
                yield Cell(table, label, test, mean[row, column], error[row, column])


STUDY = Study(
    name="unsigned",
    source="Kwak, Davison and Davenport (1997)",
    replications=100,
    run=_run,
    remarks=[
        "Tables 5 to 7 are false-positive rates and 9 to 11 power, for uniform, nonuniform and "
        "mixed DIF; n is the focal group's size. Step 2 adds the studied item back to the purified "
        "score, as screen does; 'item left out' matches on the purified score alone.",
        "The paper's UMH rows cannot come from its formula, which is never below MH yet has less "
        "power there. UMH here is the calibrated umh_p, and 'nominal p' is the paper's chi-square.",
    ],
)
