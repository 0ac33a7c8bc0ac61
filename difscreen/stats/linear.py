"""Positive definite systems that are given by their nonzero entries."""

import numpy as np
import scipy

from difscreen.arrays import Floats, Integers

# Rows, columns and values. Those at the same place add up.
Entries = tuple[Integers, Integers, Floats]
_MOST_SOLVED_DIRECTLY = 1_000


def as_dense(entries: Entries, size: int) -> Floats:
    rows, columns, values = entries
    return (
        np.bincount(rows.astype(np.intp) * size + columns, values, size * size).reshape(size, size)
        * 1.0
    )


def solve_sparse(entries: Entries, right: Floats) -> Floats:
    """A large system goes by conjugate gradients, whose time grows only with the entries."""
    size = len(right)
    if size <= _MOST_SOLVED_DIRECTLY:
        return np.linalg.solve(as_dense(entries, size), right)
    matrix = scipy.sparse.coo_matrix((entries[2], entries[:2]), (size, size))
    scale = scipy.sparse.diags(1 / matrix.diagonal())
    return np.asarray(scipy.sparse.linalg.cg(matrix, right, atol=0, maxiter=300, M=scale)[0])
