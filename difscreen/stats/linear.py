"""Solving a positive definite system that is given by its nonzero entries."""

import numpy as np
import scipy

from difscreen.arrays import Floats, Integers

_MOST_SOLVED_DIRECTLY = 1_500


def solve_sparse(
    rows: Integers,
    columns: Integers,
    values: Floats,
    right: Floats,
    most_direct: int = _MOST_SOLVED_DIRECTLY,
) -> Floats:
    """Entries at the same place add up. A large system goes by conjugate gradients, whose time
    grows only with the entries; a small one is not worth the import."""
    size = len(right)
    if size <= most_direct:
        dense = np.bincount(rows.astype(np.intp) * size + columns, values, size * size)
        return np.linalg.solve(dense.reshape(size, size), right)
    matrix = scipy.sparse.coo_matrix((values, (rows, columns)), (size, size))
    scale = scipy.sparse.diags(1 / matrix.diagonal())
    return np.asarray(scipy.sparse.linalg.cg(matrix, right, atol=0, maxiter=300, M=scale)[0])
