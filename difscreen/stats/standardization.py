"""Standardized differences (Dorans and Kulick 1986), over all strata that hold both groups.

    STD P-DIF = Σ nF(C/nF − A/nR) / Σ nF
    SE²       = P(1−P)/N + Σ nF²·p(1−p)/nR / N²      (Dorans and Holland 1993)

N = ΣnF, P is the focal group's proportion right and p = A/nR. The standardized mean difference
(SMD) is the same on mean scores, and its effect size divides it by the item's SD in both groups.
"""

from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats
from difscreen.stats.common import ratio


class Standardization(NamedTuple):
    std_pdif: Floats
    std_pdif_se: Floats


class MeanDifference(NamedTuple):
    smd: Floats
    smd_es: Floats


def category_differences(counts: Floats) -> Floats:
    """The standardized difference, focal minus reference, in the share of each category."""
    sizes = counts.sum(-1, keepdims=True)
    shares = ratio(counts, sizes, 0.0)
    weight = sizes[..., 1, :] * (sizes[..., 0, :] > 0)
    return ratio((weight * (shares[..., 1, :] - shares[..., 0, :])).sum(-2), weight.sum(-2))


def standardization(counts: Floats) -> Standardization:
    n_ref = counts[..., 0, 0] + counts[..., 0, 1]
    n_focal = (counts[..., 1, 0] + counts[..., 1, 1]) * (n_ref > 0)
    size = n_focal.sum(-1)
    p_ref = ratio(counts[..., 0, 1], n_ref, 0.0)
    p_focal = ratio((counts[..., 1, 1] * (n_ref > 0)).sum(-1), size)
    from_reference = ratio(n_focal**2 * p_ref * (1 - p_ref), n_ref, 0.0).sum(-1)
    variance = ratio(p_focal * (1 - p_focal), size) + ratio(from_reference, size**2)
    difference = p_focal - ratio((n_focal * p_ref).sum(-1), size)
    return Standardization(difference, np.sqrt(np.maximum(variance, 0)))


def mean_difference(counts: Floats, values: Floats) -> MeanDifference:
    smd = (category_differences(counts) * values).sum(-1)
    _, variance = mean_and_variance(counts.sum((-3, -2)), values)
    return MeanDifference(smd, ratio(smd, np.sqrt(variance)))


def mean_and_variance(frequencies: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The mean and sample variance of a frequency table along its last axis."""
    size = frequencies.sum(-1)
    mean = ratio((frequencies * values).sum(-1), size)
    squares = (frequencies * (values - mean[..., None]) ** 2).sum(-1)
    return mean, ratio(squares, np.maximum(size - 1, 0))
