"""Lu, Guo and Dorans (2021), tables A1 to C6: MH on plain and on weighted scores.

Each of 27 versions of the test has DIF in one studied item. A weighted score weights each item by
its 2PL discrimination, which is estimated from the pooled groups in every replication.

It agrees within simulation error. Table B6 is a misprinted copy of C6. The sign of d changes
between the paper's text and its table 1, and we follow the table.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple, get_args

import numpy as np

from difscreen.arrays import Floats
from difscreen.irt.two_pl import discriminations
from difscreen.matching.by_score import ScoreMatcher
from difscreen.matching.by_weighted_score import WeightedMatcher
from difscreen.matching.matcher import Matcher
from difscreen.matching.sample import Sample
from difscreen.options import Binning
from difscreen.simulation.items import Items
from difscreen.simulation.runner import Runner, mean_and_error
from difscreen.simulation.studies.exams import (
    Cohort,
    draw_exam,
)
from difscreen.simulation.studies.study import Cell, Figure, Study
from difscreen.stats.common import DELTA_SCALE, LOGISTIC_SCALE, ratio
from difscreen.stats.mantel_haenszel import mantel_haenszel

# The paper's table 1, each `[item]`: slope, difficulty, and the DIF d that the item has when it is
# studied. By the table's DMI column, d is the focal difficulty minus the reference's.
_A, _B, _D = np.array(list(product((0.48, 0.60, 0.75), (-1, 0, 1), (0.25, 0, -0.25)))).T
_VERSIONS = len(_A)
_TABLE_LETTER_BY_LENGTH = {54: "B", 27: "C"}
_GAPS = (0, 1)
_SIZES = ((400, 300), (1600, 1200), (9600, 4800))  # reference, focal
# The matching scores: the plain sum, and the weighted sum cut into strata in each way.
_BINNINGS = get_args(Binning)
_SCORES = ("simple", *_BINNINGS)


class Condition(NamedTuple):
    """One version of the test, taken by one pair of groups."""

    length: int  # the long test has each of the 27 items twice
    gap: int  # between the groups' mean abilities, in SDs
    sizes: tuple[int, int]  # reference, focal
    studied: int  # the position of the item with DIF


def trial(condition: Condition, rng: np.random.Generator) -> Floats:
    """One vector of errors: that of Δ on each of `_SCORES`, then those of the 27 estimates of a."""
    length, gap, (reference_size, focal_size), studied = condition
    items = Items(np.resize(_A, length), np.resize(_B, length))
    shift = np.zeros(length)
    shift[studied] = _D[studied]
    reference = Cohort(items, reference_size, mean=gap / 2)
    focal = Cohort(items.changed(shift), focal_size, mean=-gap / 2)
    exam = draw_exam([reference, focal], rng, [studied])

    estimated_a = discriminations(exam.right_or_wrong()).a
    deltas = _deltas(Sample.of_all_groups(exam), weights=np.maximum(estimated_a, 0))
    # The paper's DMI, which is Δ between examinees of equal true ability.
    true_delta = -DELTA_SCALE * LOGISTIC_SCALE * _A[studied] * _D[studied]
    return np.concatenate([deltas - true_delta, estimated_a[:_VERSIONS] - _A])


def _deltas(sample: Sample, weights: Floats) -> Floats:
    """The studied item's Δ on each of `_SCORES`, without purification."""
    matchers: list[Matcher] = [ScoreMatcher(sample)]
    for binning in _BINNINGS:
        matchers.append(WeightedMatcher(sample, item_weights=weights, binning=binning))
    anchor = np.ones(sample.exam.n_items, bool)
    counts = (next(matcher.tables(anchor)).counts for matcher in matchers)
    return np.concatenate([mantel_haenszel(table).mh_delta for table in counts])


def _run(runner: Runner) -> Iterator[Cell]:
    settings = list(product(_TABLE_LETTER_BY_LENGTH, _GAPS, _SIZES))
    design = [Condition(*setting, item) for setting in settings for item in range(_VERSIONS)]
    results = np.stack(runner.run(trial, design))
    results = results.reshape(len(settings), _VERSIONS, runner.replications, -1)
    for (length, gap, sizes), errors in zip(settings, results, strict=True):
        delta_errors = errors[:, :, : len(_SCORES)]  # [version, replication, score]
        weight_errors = errors[:, :, len(_SCORES) :]  # [version, replication, item]
        # Tables 1 to 3 are the three sizes without a gap, and 4 to 6 are the same with one.
        size_number = _SIZES.index(sizes) + 1
        delta_table = f"{_TABLE_LETTER_BY_LENGTH[length]}{len(_SIZES) * gap + size_number}"
        for item in range(_VERSIONS):
            label = f"item={item + 1} a={_A[item]:g} b={_B[item]:g}"
            row = f"{label} d={_D[item]:g}"
            for column, score in enumerate(_SCORES):
                yield from _bias_and_rmsd(delta_table, row, score, delta_errors[item, :, column])
            # Every version estimates this item's weight, so their replications are pooled.
            pooled = weight_errors[:, :, item].ravel()
            row = f"{label} length={length} gap={gap}"
            yield from _bias_and_rmsd(f"A{size_number}", row, "weight", pooled)


def _bias_and_rmsd(table: str, condition: str, name: str, errors: Floats) -> Iterator[Cell]:
    """Two cells from `errors[replication]`: their mean, and their root mean square."""
    means, simulation_errors = mean_and_error(np.stack([errors, errors**2], axis=1))
    bias, mean_square = means
    bias_se, mean_square_se = simulation_errors
    rmsd = np.sqrt(mean_square)
    rmsd_se = float(ratio(mean_square_se, 2 * rmsd))  # by the delta method
    yield Cell(table, condition, f"{name} bias", bias, bias_se)
    yield Cell(table, condition, f"{name} RMSD", rmsd, rmsd_se)


def _by_discrimination(figures: list[Figure]) -> list[Figure]:
    """Means over the nine items of each discrimination, a row each for bias and RMSD."""
    values_by_cell: dict[tuple[str, str, str], list[tuple[float, float, float]]] = {}
    for figure in figures:
        values = (figure.published, figure.reproduced, figure.se)
        values_by_cell.setdefault(_displayed_cell(figure), []).append(values)
    condensed = [
        Figure(*cell, *np.mean(values, axis=0).tolist()) for cell, values in values_by_cell.items()
    ]
    return sorted(condensed, key=lambda figure: (figure.table, figure.condition.casefold()))


def _displayed_cell(figure: Figure) -> tuple[str, str, str]:
    """The table, row and column of the terminal whose mean includes this figure.

    A row is such as "bias a=0.48". A column is a score in tables B and C, and is such as
    "length=27 gap=1" in tables A.
    """
    score, measure = figure.statistic.split()
    _item, discrimination, _difficulty, *setting = figure.condition.split()
    column = " ".join(setting) if score == "weight" else score
    return figure.table, f"{measure} {discrimination}", column


STUDY = Study(
    name="weighted",
    source="Lu, Guo and Dorans (2021)",
    replications=100,
    run=_run,
    remarks=[
        "Shown are means over the nine items of each discrimination a; the CSV has every item. "
        "Tables A are the errors of the estimated weights, and B (54 items) and C (27) those of "
        "delta: 1 to 3 with equal groups and 4 to 6 with a gap of 1 SD, for focal groups of 300, "
        "1,200 and 4,800.",
        "The paper's table B6 is a misprinted copy of C6.",
    ],
    for_display=_by_discrimination,
)
