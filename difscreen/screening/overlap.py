"""How far the matching lets two groups be compared. Only strata that hold both of them count."""

from collections.abc import Callable

import numpy as np

from difscreen.arrays import Floats
from difscreen.matching.counting import Tables
from difscreen.screening.result import Comparison
from difscreen.stats.common import ratio


def overlap(comparison: Comparison) -> Floats:
    """`[item]`: Σ nR·nF/T over the strata. An item's chi-square grows in proportion to it."""
    return _by_item(comparison, lambda tables: _overlap(tables.sizes))


def overlap_on_the_score_alone(comparison: Comparison) -> Floats:
    """`[item]`: what `overlap` would be if no form or control kept equal scores apart."""

    def merged(tables: Tables) -> Floats:
        overlaps = []
        for by_stratum, scores in zip(tables.sizes, tables.scores, strict=True):
            distinct, position = np.unique(scores, return_inverse=True)
            sizes = np.zeros((len(distinct), 2))
            np.add.at(sizes, position, by_stratum)
            overlaps.append(_overlap(sizes))
        return np.array(overlaps)

    return _by_item(comparison, merged)


def overlap_without_matching(comparison: Comparison) -> Floats:
    """`[item]`: what `overlap` would be if everyone were in one stratum."""
    return _by_item(comparison, lambda tables: _overlap(tables.counts.sum((1, 3))[:, None]))


def matched_pairs(comparison: Comparison) -> Floats:
    """`[item]`: how many pairs of a reference and a focal examinee the strata can form."""
    return _by_item(comparison, lambda tables: np.minimum(*tables.sizes.T).sum(0))


def _overlap(sizes: Floats) -> Floats:
    """Return how much the strata can tell of a difference between the groups: Σ nR·nF/T.

    `sizes` is `[..., stratum, group]`.
    """
    reference, focal = np.moveaxis(sizes, -1, 0)
    return np.asarray(ratio(reference * focal, reference + focal, 0.0).sum(-1))


def _by_item(comparison: Comparison, figure: Callable[[Tables], Floats]) -> Floats:
    values = np.zeros(len(comparison.items))
    for tables in comparison.tables:
        values[tables.items] = figure(tables)
    return values
