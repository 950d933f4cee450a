"""The covariance of a VAR's shocks, never held as a p x p matrix."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gtfactor._typing import Array
from gtfactor.linalg.scaling import column_dot


@dataclass(frozen=True)
class FactorCovariance:
    """A covariance of low rank plus a diagonal: ``root.T @ root + diag(specific)``.

    Attributes
    ----------
    root : ndarray, (k, p)
        The loadings on k uncorrelated common shocks of unit variance.
    specific : ndarray, (p,)
        The variance of each series' own shock.
    """

    root: Array
    specific: Array

    @property
    def variances(self) -> Array:
        """The diagonal."""
        return column_dot(self.root, self.root) + self.specific

    def entries(self, rows: Array, columns: Array) -> Array:
        """Return the covariance of series ``rows[j]`` with series ``columns[j]``, for each j."""
        entries, apart = self.variances[rows], rows != columns
        entries[apart] = column_dot(self.root[:, rows[apart]], self.root[:, columns[apart]])
        return entries

    def select(self, columns: Array) -> "FactorCovariance":
        """Return the covariance of some series, which must be sorted."""
        if len(columns) == len(self.specific):
            return self
        return FactorCovariance(self.root[:, columns], self.specific[columns])

    def scaled(self, scale: Array) -> "FactorCovariance":
        """Return the covariance once each series is multiplied by its scale."""
        return FactorCovariance(self.root * scale, self.specific * scale**2)

    def times(self, rows: Array) -> Array:
        """Multiply row vectors, (..., p), by the matrix."""
        return rows @ self.root.T @ self.root + rows * self.specific

    def solve(self, rows: Array) -> Array:
        """Multiply row vectors, (n, p), by the inverse, through Woodbury's identity."""
        weighted = self.root / self.specific
        common = np.linalg.solve(self.common_precision, weighted @ rows.T)
        return rows / self.specific - common.T @ weighted

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Return normal shocks, (count, p)."""
        common = rng.standard_normal((count, len(self._short_root))) @ self._short_root
        return common + rng.standard_normal(common.shape) * np.sqrt(self.specific)

    @cached_property
    def common_precision(self) -> Array:
        """The precision, (k, k), of the common shocks once all p shocks are known."""
        return np.eye(len(self.root)) + self.root / self.specific @ self.root.T

    @cached_property
    def _short_root(self) -> Array:
        return np.linalg.qr(self.root)[1] if len(self.root) > len(self.specific) else self.root


@dataclass(frozen=True)
class ShockComponent:
    """One of the independent parts that add up to the future shocks.

    Attributes
    ----------
    covariance : FactorCovariance
        Sigma.
    lasting, fading, decay : float
        On step s, from 0, the part has the covariance ``(lasting + fading * decay**s) Sigma``.
    drift : float
        The error in the VAR's constant. It is one more draw, of covariance ``drift * Sigma``,
        which is added to every step but the first.
    """

    covariance: FactorCovariance
    lasting: float = 1.0
    fading: float = 0.0
    decay: float = 0.0
    drift: float = 0.0

    def select(self, columns: Array) -> "ShockComponent":
        """Return the part of some series, which must be sorted."""
        return replace(self, covariance=self.covariance.select(columns))

    def multipliers(self, steps: int) -> Array:
        """Return what multiplies Sigma on each step."""
        return self.lasting + self.fading * self.decay ** np.arange(steps)
