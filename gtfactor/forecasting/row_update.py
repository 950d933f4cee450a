"""The Gaussian update on many rows of many errors, in little memory."""

import numpy as np
from scipy import sparse

from gtfactor import limits
from gtfactor._progress import with_progress
from gtfactor._typing import Array, Rows
from gtfactor.forecasting.errors import NormalErrors
from gtfactor.forecasting.gaussian import whitener
from gtfactor.linalg.blocks import LARGE_BLOCK, spans

_MOST_HELD = 4 * LARGE_BLOCK


class RowUpdate:
    """The `GaussianUpdate` of n errors, of covariance C, on k sparse rows J.

    J C is held only while it is small. Otherwise each product with it is one more run of the VAR.

    Attributes
    ----------
    among : ndarray, (k, k)
        J C J', the covariance of the rows.
    """

    def __init__(self, errors: NormalErrors, rows: Rows) -> None:
        count, size = rows.shape
        limits.COVARIANCES.check(count * size)
        limits.GIVEN_VALUES.check(count)
        self._errors, self._rows = errors, rows
        self._cross = errors.times(rows) if count * size <= _MOST_HELD else None
        self.among = np.empty((count, count))
        for block in with_progress(self._blocks(count), "Scenario"):
            cross = errors.times(rows[block]) if self._cross is None else self._cross[block]
            self.among[:, block] = rows @ cross.T
        self._whitener = whitener(self.among)

    def standardize(self, surprises: Array) -> Array:
        """Turn surprises, (paths, k), into uncorrelated ones of unit variance."""
        return surprises @ self._whitener

    def shift(self, surprises: Array) -> Array:
        """Return the errors' mean, (paths, n), given surprises, (paths, k)."""
        return self._times_cross(self.standardize(surprises) @ self._whitener.T)

    def explained(self, rows: Rows, root: Array | None = None) -> Array:
        """Return the variances, (m,), that the surprises give to the means of m other rows.

        The surprises have the covariance ``root.T @ root``. By default it is `among`, and the
        result is what the update takes off the rows' variances.
        """
        weights = self._whitener.T if root is None else self.standardize(root) @ self._whitener.T
        total = np.zeros(rows.shape[0])
        for block in with_progress(self._blocks(len(weights), len(total)), "Bands"):
            total += np.sum((rows @ self._times_cross(weights[block]).T) ** 2, axis=1)
        return total

    def covariance(self, prior: Array, root: Array | None) -> Array:
        """Return what the update adds to the covariance of m other rows, (m, m).

        `prior` is those rows times C, and `root` is as in `explained`, or None for exact surprises.
        """
        cross = self.standardize((self._rows @ prior.T).T)
        kept = cross[:, :0] if root is None else cross @ self.standardize(root).T
        return kept @ kept.T - cross @ cross.T

    def _times_cross(self, weights: Array) -> Array:
        if self._cross is not None:
            return weights @ self._cross
        parts = (sparse.csr_matrix(weights[block]) for block in self._blocks(len(weights)))
        return np.vstack([self._errors.times(part @ self._rows) for part in parts])

    def _blocks(self, count: int, breadth: int = 0) -> list[slice]:
        return list(spans(count, max(self._rows.shape[1], breadth), LARGE_BLOCK, least=1))
