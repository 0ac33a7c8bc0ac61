"""Weights that count the examinees of each response pattern, and so are no sampling weights."""

from collections.abc import Iterator

import numpy as np

from difscreen.advice import Fix, unsure
from difscreen.arrays import Integers
from difscreen.data.checks.scale_to_check import ScaleToCheck

# If this many pairs of equal rows are expected, the chance of none is about exp(−3), or 5%.
_REPEATS_EXPECTED = 3


def check(scale: ScaleToCheck) -> Iterator[str]:
    """Warn if the weights are whole numbers and no two rows are equal, though some should be."""
    weights, column = scale.responses.examinees.weights, scale.options.weights
    if not column or weights is None or scale.options.counts:
        return
    if (weights % 1).any() or weights.max() == 1:
        return
    patterns = _patterns(scale)
    if np.unique(patterns, axis=1).shape[1] < patterns.shape[1]:
        return
    # On a long test all rows differ anyway. Its table of patterns counts most of them once.
    if _expected_equal_pairs(patterns) >= _REPEATS_EXPECTED or np.median(weights) <= 1:
        yield unsure(
            f"The rows are all different and {column} is a whole number, as in a table of response "
            "patterns, whose examinees would count as far too few",
            "use ",
            Fix(counts=column, without=["weights"]),
        )


def _patterns(scale: ScaleToCheck) -> Integers:
    """All that tells rows apart, as `[variable, row]`: scores, groups, controls, form, cluster."""
    examinees = scale.responses.examinees
    variables = [labels.codes for labels in (*examinees.groupings, *examinees.controls)]
    variables += [codes for codes in (examinees.form, examinees.cluster) if codes is not None]
    return np.vstack([scale.scores, *(codes[scale.sample] for codes in variables)])


def _expected_equal_pairs(patterns: Integers) -> float:
    """How many pairs of rows would be equal if rows were examinees and variables independent."""
    rows = patterns.shape[1]
    chance_of_equal = 1.0
    for values in patterns:
        shares = np.bincount(values - values.min()) / rows
        chance_of_equal *= float((shares**2).sum())
    return float(chance_of_equal * rows**2 / 2)
