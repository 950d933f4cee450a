"""Stacks of small systems ``(I + G) x = b``, as a prior of unit variance gives them."""

from typing import NamedTuple

import numpy as np

from gtfactor._typing import Array
from gtfactor.linalg.scaling import EPS


class HalfSolved(NamedTuple):
    """The Cholesky factors L of ``I + G``, as columns by rows by systems, and ``(L^-1 b)'``."""

    columns: Array
    rows: Array

    @property
    def log_determinant(self) -> Array:
        """That of each ``I + G``."""
        return 2 * np.log(np.diagonal(self.columns)).sum(axis=1)

    def finish(self, rows: Array) -> Array:
        """Return ``rows @ L^-1``: the solutions, given `self.rows` or combinations of them."""
        solved = rows.T.copy()
        for k in reversed(range(len(solved))):
            solved[k] -= np.einsum("jrs,js->rs", solved[k + 1 :], self.columns[k, k + 1 :])
            solved[k] /= self.columns[k, k]
        return solved.T


def half_solve(gram: Array, rows: Array) -> HalfSolved:
    """Factor each ``I + gram``, and substitute its right-hand `rows` forward.

    All systems advance together, a column at a time. For thousands of small ones that is several
    times faster than a call to LAPACK each, and NumPy has no triangular solve for stacks.
    """
    size = gram.shape[1]
    columns = np.empty((size, size + rows.shape[1], len(gram)))
    columns[:, :size], columns[:, size:] = gram.T, rows.T
    # No pivot is below one, but rounding in a huge Gram matrix could make it seem so.
    floors = np.maximum(size * EPS * np.diagonal(columns).T, 1.0)
    for k in range(size):
        column = columns[k, k:]
        column -= np.einsum("jis,js->is", columns[:k, k:], columns[:k, k])
        column[0] = np.maximum(column[0] + 1, floors[k])
        column /= np.sqrt(column[0])
    return HalfSolved(columns[:, :size], np.ascontiguousarray(columns[:, size:].T))
