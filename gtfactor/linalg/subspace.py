"""What is left of a row space once some of its directions are projected out."""

import numpy as np

from gtfactor._typing import Array
from gtfactor.linalg.rowspace import RowSpace
from gtfactor.linalg.spectrum import complement


def subspace(whole: RowSpace, removed: Array) -> RowSpace:
    """Return the row space of ``z (I - B B')``, from that of z and the coordinates of B."""
    return _Subspace(whole, removed)


class _Subspace(RowSpace):
    def __init__(self, whole: RowSpace, removed: Array) -> None:
        kept = complement(removed)
        _, singular, turn = np.linalg.svd(whole.singular[:, None] * kept, full_matrices=False)
        super().__init__(singular, whole._data)
        self.k_varying -= removed.shape[1]
        self._whole, self._basis = whole, kept @ turn.T

    def _score_rows(self, rows: slice) -> Array:
        return self._whole._score_rows(rows) @ self._basis

    def to_series(self, directions: Array) -> Array:
        return self._whole.to_series(self._basis @ directions)

    def from_series(self, vectors: Array) -> Array:
        return self._basis.T @ self._whole.from_series(vectors)

    def coordinates(self, columns: Array) -> Array:
        return self._basis.T @ self._whole.coordinates(columns)
