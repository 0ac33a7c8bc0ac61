"""Estimating the item weights of --match weighted, with what a user should know about them."""

from typing import Any

import numpy as np

from difscreen.arrays import Floats
from difscreen.errors import DataError, counted, listed
from difscreen.irt.two_pl import FEWEST_ITEMS, discriminations
from difscreen.matching.exam import Exam
from difscreen.progress import Progress

_ENOUGH_EXAMINEES = 500
_ENOUGH_ITEMS = 20


def estimate_weights(
    exam: Exam, items: list[str], progress: Progress, warnings: list[str]
) -> tuple[Floats, dict[str, Any]]:
    """The weights, and a record of the fit."""
    polytomous = [name for name, levels in zip(items, exam.levels, strict=True) if len(levels) > 2]
    if polytomous:
        raise DataError(
            f"--match weighted fits a 2PL model, which cannot take the polytomous items "
            f"{listed(polytomous, 6)}; give --item-weights FILE, or use --match steps."
        )
    if exam.dichotomous.sum() < FEWEST_ITEMS:
        raise DataError(
            f"--match weighted needs {FEWEST_ITEMS} items that vary; use --match steps."
        )

    fit, a = (
        discriminations(exam.right_or_wrong(), exam.effective_weights, progress),
        np.zeros(len(items)),
    )
    a[exam.dichotomous] = fit.a
    examinees = len(exam.group)
    if examinees < _ENOUGH_EXAMINEES or len(items) < _ENOUGH_ITEMS:
        warnings.append(
            f"Item weights from {counted(examinees, 'examinee')} and "
            f"{counted(len(items), 'item')} are imprecise; with fewer than {_ENOUGH_EXAMINEES} "
            f"examinees or {_ENOUGH_ITEMS} items, prefer --item-weights or --match steps."
        )
    if not fit.converged:
        warnings.append(
            f"The 2PL fit for the item weights did not converge in {fit.cycles} cycles; "
            "prefer --item-weights or --match steps."
        )
    if negative := [items[at] for at in np.flatnonzero(a < 0)]:
        warnings.append(
            f"The discrimination of {listed(negative)} is negative, which suggests a wrong key; "
            "the weight was set to 0."
        )
    return np.maximum(a, 0), {"converged": fit.converged, "cycles": fit.cycles}
