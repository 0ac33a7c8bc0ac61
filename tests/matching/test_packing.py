"""Counting packed items, against counting each item plainly."""

import numpy as np
import pytest

from difscreen.arrays import MISSING
from difscreen.matching.packing import pack

N_EXAMINEES, N_CELLS = 500, 7


def plain_counts(scores, levels, cell, n_cells, weights):
    """`[item, cell, category]`, an item and a category at a time."""
    counts = np.zeros((len(scores), n_cells, len(levels)))
    for item, responses in enumerate(scores):
        for category, level in enumerate(levels):
            chosen = responses == level
            np.add.at(counts[item, :, category], cell[chosen], weights[chosen])
    return counts


@pytest.mark.parametrize("levels", [[0, 1], [0, 2], [0, 1, 2, 3], [1, 2, 5]])
@pytest.mark.parametrize("missing", [False, True])
@pytest.mark.parametrize("most_patterns", [0, 30, 1000])
@pytest.mark.parametrize("n_cells", [N_CELLS, 20_000])  # the second outgrows a packed histogram
def test_packed_counts_equal_plain_ones(levels, missing, most_patterns, n_cells):
    rng = np.random.default_rng(0)
    states = [*levels, MISSING] if missing else levels
    scores = rng.choice(states, (11, N_EXAMINEES)).astype(np.uint8)
    cell, weights = rng.integers(n_cells, size=N_EXAMINEES), rng.uniform(0.5, 2, N_EXAMINEES)
    block = pack(
        scores, range(11), [np.array(levels)] * 11, len(levels), len(states), most_patterns
    )

    unweighted = plain_counts(scores, levels, cell, n_cells, np.ones(N_EXAMINEES))
    np.testing.assert_array_equal(block.count(cell, n_cells, None), unweighted)
    weighted = plain_counts(scores, levels, cell, n_cells, weights)
    np.testing.assert_allclose(block.count(cell, n_cells, weights), weighted, rtol=1e-12)
