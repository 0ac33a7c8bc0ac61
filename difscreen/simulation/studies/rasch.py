"""Holland and Thayer (1986), section 4: under the Rasch model, MH estimates exp(bF − bR).

That holds only with the studied item in the matching score. The paper argues it and simulates
nothing, so the design is ours: 20 items from −1.5 to 1.5, 2,000 a group, a gap of 1 SD.
"""

from collections.abc import Iterator

import numpy as np

from difscreen.arrays import Floats
from difscreen.simulation.items import RASCH_A, Items
from difscreen.simulation.runner import Runner, mean_and_error
from difscreen.simulation.studies.study import Cell, Cohort, Study, draw_exam
from difscreen.simulation.studies.tabulate import unpurified_tables
from difscreen.stats.mantel_haenszel import mantel_haenszel

_ITEMS = Items(np.full(20, RASCH_A), np.linspace(-1.5, 1.5, 20))
_STUDIED = 9
_SIZE = 2000
_SHIFTS = (0.0, -0.5, 0.25, 0.5, 1.0)


def _trial(shift: float, rng: np.random.Generator) -> Floats:
    """`[(item in the score, left out), (delta, alpha)]`. Without DIF every item is studied."""
    focal = _ITEMS.changed(shift * (np.arange(len(_ITEMS.b)) == _STUDIED))
    cohorts = [Cohort(_ITEMS, _SIZE, 0.5), Cohort(focal, _SIZE, -0.5)]
    exam = draw_exam(cohorts, rng, [_STUDIED] if shift else None)
    results = [mantel_haenszel(unpurified_tables(exam, rest).counts) for rest in (False, True)]
    return np.array([[one.mh_delta.mean(), one.mh_alpha.mean()] for one in results])


def _run(runner: Runner) -> Iterator[Cell]:
    for shift, results in zip(_SHIFTS, runner.run(_trial, _SHIFTS), strict=True):
        mean, error = mean_and_error(results)
        for row, score in enumerate(("item in score", "item left out")):
            condition = f"bF-bR={shift:g} {score}" if shift else f"no DIF {score}"
            for column, statistic in enumerate(("delta", "alpha")):
                yield Cell("Section 4", condition, statistic, mean[row, column], error[row, column])


STUDY = Study(
    "rasch",
    "Holland and Thayer (1986)",
    200,
    _run,
    [
        "The published figures are the paper's theory: alpha = exp(bF - bR) with the studied item "
        "in the score. It gives no figure for the bias of leaving the item out."
    ],
)
