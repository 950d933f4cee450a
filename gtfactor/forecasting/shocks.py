"""The covariance of the linear system's shocks, never held as a p x p matrix."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gtfactor._typing import Array
from gtfactor.linalg.cholesky import half_solve
from gtfactor.linalg.scaling import column_dot


@dataclass(frozen=True)
class Covariance:
    """The matrix ``root.T @ root + diag(specific)``; each row of `root` is a common shock."""

    root: Array
    specific: Array

    @property
    def variances(self) -> Array:
        """The diagonal."""
        return column_dot(self.root, self.root) + self.specific

    def scaled(self, scale: Array) -> "Covariance":
        """Return the covariance once each series is multiplied by its scale."""
        return Covariance(self.root * scale, self.specific * scale**2)

    def times(self, rows: Array) -> Array:
        """Multiply row vectors by the matrix."""
        return rows @ self.root.T @ self.root + rows * self.specific

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Return rows of Gaussian shocks."""
        common = rng.standard_normal((count, len(self._short_root))) @ self._short_root
        return common + rng.standard_normal(common.shape) * np.sqrt(self.specific)

    @cached_property
    def _short_root(self) -> Array:
        return np.linalg.qr(self.root)[1] if len(self.root) > len(self.specific) else self.root

    def solve(self, rows: Array) -> Array:
        """Multiply row vectors by the inverse, through Woodbury's identity."""
        weighted = self.root / self.specific
        common = np.linalg.solve(np.eye(len(weighted)) + weighted @ self.root.T, weighted @ rows.T)
        return rows / self.specific - common.T @ weighted

    def common_shocks(self, errors: Array) -> tuple[Array, Array]:
        """Return the common shocks' mean and covariance, given errors that are NaN if unseen."""
        precision, pull = self._normal_equations(errors)
        covariance = np.linalg.inv(precision)
        return covariance @ pull, covariance

    def expected(self, errors: Array) -> Array:
        """Return the common part's mean in each series, given errors that are NaN if unseen."""
        return np.linalg.solve(*self._normal_equations(errors)) @ self.root

    def _normal_equations(self, errors: Array) -> tuple[Array, Array]:
        seen = ~np.isnan(errors)
        weighted = self.root * (seen / self.specific)
        precision = weighted @ self.root.T
        precision.flat[:: len(precision) + 1] += 1.0
        return precision, weighted @ np.where(seen, errors, 0.0)

    def variances_of(self, rows: Array) -> Array:
        """Return the variance of each row's weighted sum of the shocks."""
        return np.sum((rows @ self.root.T) ** 2, axis=-1) + rows**2 @ self.specific


def inverse_products(covariances: Sequence[Covariance], rows: Array) -> Array:
    """Return ``R S^-1 R'`` for each covariance S and its own rows R, by Woodbury's identity."""
    gains = np.array([covariance.specific for covariance in covariances])[:, None] ** -0.5
    roots, rows = np.array([covariance.root for covariance in covariances]) * gains, rows * gains
    common = half_solve(roots @ roots.swapaxes(1, 2), rows @ roots.swapaxes(1, 2)).rows
    return rows @ rows.swapaxes(1, 2) - common @ common.swapaxes(1, 2)


@dataclass(frozen=True)
class ShockTerm:
    """One part of the shocks to come: at step s, from 0, it has ``lasting + fading * decay**s``.

    `drift` is the multiplier of one more draw, which is added to every step from `drift_start`.
    """

    covariance: Covariance
    lasting: float = 1.0
    fading: float = 0.0
    decay: float = 0.0
    drift: float = 0.0
    drift_start: int = 1

    def select(self, columns: Array) -> "ShockTerm":
        """Return the term of some series, in their order."""
        whole = self.covariance
        if len(columns) == len(whole.specific):
            return self
        return replace(self, covariance=Covariance(whole.root[:, columns], whole.specific[columns]))

    def weights(self, steps: int) -> Array:
        """Return the covariance's multiplier at each step."""
        return self.lasting + self.fading * self.decay ** np.arange(steps)
