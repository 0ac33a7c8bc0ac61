"""Positive definite systems that are given by their nonzero entries."""

from typing import NamedTuple

import numpy as np
import scipy

from difscreen.arrays import Floats, Integers

# Unknowns. The time of a dense solution grows with their cube, and its memory with their square.
_MOST_SOLVED_DIRECTLY = 1_000
# Of conjugate gradients. Callers solve for one step of an iteration, which may be approximate.
_MOST_ITERATIONS, _RESIDUAL_SHARE = 300, 1e-3


class Entries(NamedTuple):
    """A square matrix as three arrays `[entry]`. Values at the same place add up."""

    rows: Integers
    columns: Integers
    values: Floats


def as_dense(entries: Entries, size: int) -> Floats:
    """The matrix `[size, size]`."""
    cells = entries.rows.astype(np.intp) * size + entries.columns
    sums = np.bincount(cells, entries.values, size * size)
    return np.asarray(sums, np.float64).reshape(size, size)  # no entries would give integers


def solve_sparse(entries: Entries, right_side: Floats) -> Floats:
    """The x for which matrix · x = `right_side`.

    A large system goes by conjugate gradients, whose time grows only with the entries.
    """
    size = len(right_side)
    if size <= _MOST_SOLVED_DIRECTLY:
        return np.linalg.solve(as_dense(entries, size), right_side)
    places = (entries.rows, entries.columns)
    matrix = scipy.sparse.coo_matrix((entries.values, places), (size, size))
    preconditioner = scipy.sparse.diags(1 / matrix.diagonal())
    enough = _RESIDUAL_SHARE * np.linalg.norm(right_side)
    solution, _ = scipy.sparse.linalg.cg(
        matrix, right_side, atol=enough, maxiter=_MOST_ITERATIONS, M=preconditioner
    )
    return np.asarray(solution)
