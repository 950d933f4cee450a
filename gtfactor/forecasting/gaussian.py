"""The Gaussian update, behind scenarios, identities, published quarters and news."""

from contextlib import suppress

import numpy as np

from gtfactor._typing import Array, Rows
from gtfactor.linalg.scaling import divide_or_zero

# A row that the others explain but for this share of its variance repeats them.
_NULL_VARIANCE = 1e-12


class GaussianUpdate:
    r"""What k linear rows J say about a normal vector e of mean zero and covariance C.

    Given the surprises :math:`s = J e`,

    .. math:: E[e | s] = C J' (J C J')^+ s, \qquad
              \mathrm{Cov}[e | s] = C - C J' (J C J')^+ J C.

    Rows may repeat each other or have no variance. Leading axes hold separate problems.

    Parameters
    ----------
    cross : ndarray, (..., k, n)
        :math:`J C`, the covariance of the rows with the vector.
    among : ndarray, (..., k, k)
        :math:`J C J'`, the covariance of the rows.
    """

    def __init__(self, cross: Array, among: Array) -> None:
        self.cross, self.among = cross, among
        self._whitener = whitener(among)

    def standardize(self, surprises: Array) -> Array:
        """Turn surprises, (..., paths, k), into uncorrelated ones of unit variance."""
        return surprises @ self._whitener

    def shift(self, surprises: Array) -> Array:
        """Return the vector's mean, (..., paths, n), given surprises, (..., paths, k)."""
        return self._solve(surprises) @ self.cross

    def gain(self, rows: Rows) -> Array:
        """Return what a unit surprise in each known row adds to m other rows: (m, k)."""
        return self._solve(rows @ self.cross.T)

    def explained(self, rows: Rows | None = None) -> Array:
        """Return E, (m, k), such that the update takes ``E @ E.T`` off the covariance of m rows.

        By default those are the elements of the vector.
        """
        return self.standardize(self.cross.T if rows is None else rows @ self.cross.T)

    def _solve(self, values: Array) -> Array:
        return self.standardize(values) @ self._whitener.swapaxes(-1, -2)


def whitener(covariance: Array) -> Array:
    """Return W such that ``W @ W.T`` inverts a covariance, judging its rank on correlations."""
    std = np.sqrt(np.maximum(np.diagonal(covariance, axis1=-2, axis2=-1), 0.0))
    gain = divide_or_zero(np.ones_like(std), std)[..., None]
    correlation = gain * covariance * gain.swapaxes(-1, -2)
    # Where it exists, the Cholesky factor is several times faster than the eigenvectors.
    with suppress(np.linalg.LinAlgError):
        inverse = np.linalg.inv(np.linalg.cholesky(correlation))
        if np.all(np.sum(inverse**2, axis=(-1, -2)) * _NULL_VARIANCE * std.shape[-1] < 1):
            return gain * inverse.swapaxes(-1, -2)
    variances, axes = np.linalg.eigh(correlation)
    kept = variances > _NULL_VARIANCE * variances[..., -1:]
    return gain * axes / np.sqrt(np.where(kept, variances, np.inf))[..., None, :]
