"""Estimating the item weights of --match weighted, with what a user should know about them."""

from typing import Any, NamedTuple

import numpy as np

from difscreen.advice import FILE, Fix, advise
from difscreen.arrays import Floats
from difscreen.errors import DataError, counted, listed
from difscreen.irt.model import FEWEST_ITEMS
from difscreen.irt.two_pl import discriminations
from difscreen.matching.exam import Exam
from difscreen.matching.sample import Sample
from difscreen.progress import Progress

# With fewer, a 2PL's slopes are so noisy that the weights may do more harm than good.
ENOUGH_EXAMINEES = 500
ENOUGH_ITEMS = 20


class EstimatedWeights(NamedTuple):
    weights: Floats  # [item]
    fit: dict[str, Any]  # how the fit ended, as the run record has it
    warnings: list[str]


def estimate_weights(exam: Exam, items: list[str], progress: Progress) -> EstimatedWeights:
    """Each item's discrimination in a 2PL of all groups together, or 0 if that is negative."""
    _check_items(exam, items)
    fit = discriminations(exam.right_or_wrong(), Sample.of_all_groups(exam).weights, progress)
    discrimination = np.zeros(len(items))
    discrimination[exam.dichotomous] = fit.a

    problems = []
    n_examinees = len(exam.group)
    if n_examinees < ENOUGH_EXAMINEES or len(items) < ENOUGH_ITEMS:
        problems.append(
            f"Item weights from {counted(n_examinees, 'examinee')} and "
            f"{counted(len(items), 'item')} are imprecise, since they need {ENOUGH_EXAMINEES} "
            f"and {ENOUGH_ITEMS}"
        )
    if not fit.converged:
        problems.append(f"The 2PL fit for the item weights did not converge in {fit.cycles} cycles")
    warnings = [_advise_other_weights(problem) for problem in problems]
    if negative := [items[item] for item in np.flatnonzero(discrimination < 0)]:
        warnings.append(
            f"The discrimination of {listed(negative)} is negative, which suggests a wrong key; "
            "the weight was set to 0."
        )
    record = {"converged": fit.converged, "cycles": fit.cycles}
    return EstimatedWeights(np.maximum(discrimination, 0), record, warnings)


def _check_items(exam: Exam, items: list[str]) -> None:
    polytomous = [name for name, levels in zip(items, exam.levels, strict=True) if len(levels) > 2]
    if polytomous:
        problem = "--match weighted fits a 2PL model, which cannot take the polytomous items"
        raise DataError(_advise_other_weights(f"{problem} {listed(polytomous, 6)}"))
    if exam.dichotomous.sum() < FEWEST_ITEMS:
        problem = f"--match weighted needs {FEWEST_ITEMS} items that vary"
        raise DataError(_advise_other_weights(problem))


def _advise_other_weights(problem: str) -> str:
    return advise(
        problem, "give weights with ", Fix(item_weights=FILE), ", or use ", Fix(match="auto")
    )
