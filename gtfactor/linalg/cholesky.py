"""Stacks of small systems ``(I + G) x = b``, as a prior of unit variance gives them."""

from typing import NamedTuple

import numpy as np

from gtfactor._typing import Array

# Larger than any b' (I + G)^-1 b, so that the bordered matrix is positive definite.
_CORNER = 1e300
_JITTERS = (0.0, 1e-14, 1e-10, 1e-6, 1.0)


class HalfSolved(NamedTuple):
    """The Cholesky factors L of ``I + G``, and the rows ``(L^-1 b)'``."""

    lower: Array
    rows: Array

    @property
    def log_determinant(self) -> Array:
        """That of each ``I + G``."""
        return 2 * np.log(np.diagonal(self.lower, axis1=1, axis2=2)).sum(axis=1)

    def finish(self, rows: Array) -> Array:
        """Return ``rows @ L^-1``: the solutions, given `self.rows` or combinations of them."""
        solved = np.array(rows)
        for k in reversed(range(solved.shape[2])):
            later = solved[:, :, k + 1 :] @ self.lower[:, k + 1 :, k, None]
            solved[:, :, k] = (solved[:, :, k] - later[:, :, 0]) / self.lower[:, k, k, None]
        return solved


def half_solve(gram: Array, rows: Array) -> HalfSolved:
    """Factor each ``I + gram``, and substitute its right-hand `rows` forward.

    NumPy has no triangular solve for stacks, but factoring the matrix bordered by b does that one.
    """
    size, total = gram.shape[1], gram.shape[1] + rows.shape[1]
    bordered = np.zeros((len(gram), total, total))
    bordered[:, :size, :size], bordered[:, size:, :size] = gram, rows
    diagonal = bordered.reshape(len(gram), -1)[:, :: total + 1]
    diagonal[:, size:] = _CORNER
    own = np.diagonal(gram, axis1=1, axis2=2)
    largest = np.abs(own).max(axis=1, keepdims=True, initial=0.0)
    # Rounding can leave a huge Gram matrix with eigenvalues below -1.
    for jitter in _JITTERS:
        diagonal[:, :size] = 1 + own + jitter * size * largest
        try:
            factor = np.linalg.cholesky(bordered)
        except np.linalg.LinAlgError:
            continue
        return HalfSolved(factor[:, :size, :size], factor[:, size:, :size])
    raise ValueError("The data's products overflow. Check its units, and its largest values.")
