"""The covariance of the linear system's shocks, never held as a p x p matrix."""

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
        common = rng.standard_normal((count, len(self.short_root))) @ self.short_root
        return common + rng.standard_normal(common.shape) * np.sqrt(self.specific)

    @cached_property
    def short_root(self) -> Array:
        """A root with no more rows than there are series."""
        return np.linalg.qr(self.root)[1] if len(self.root) > len(self.specific) else self.root

    def solve(self, rows: Array) -> Array:
        """Multiply row vectors by the inverse, through Woodbury's identity."""
        weighted = self.root / self.specific
        common = np.linalg.solve(self._precision, weighted @ rows.T)
        return rows / self.specific - common.T @ weighted

    def normal_equations(self, errors: Array, excess: Array) -> tuple[Array, Array]:
        """Return the precision of the common shocks, and that times their mean, given errors.

        An error is NaN if unseen, and has an `excess` over its specific variance.
        """
        unseen = np.isnan(errors)
        weights = np.where(unseen, 0.0, 1 / (self.specific + excess))
        unusual = (unseen | (excess > 0)).nonzero()[0]
        if 4 * len(unusual) < len(errors):
            root, lost = self.root[:, unusual], 1 / self.specific[unusual] - weights[unusual]
            precision = self._precision - root * lost @ root.T
        else:
            precision = np.eye(len(self.root)) + self.root * weights @ self.root.T
        return precision, self.root @ np.where(unseen, 0.0, weights * errors)

    @cached_property
    def _precision(self) -> Array:
        """That of the common shocks, given every error."""
        return np.eye(len(self.root)) + self.root / self.specific @ self.root.T


def inverse_products(covariances: Covariance, rows: Array) -> Array:
    """Return ``R S^-1 R'`` for a stack of covariances S and of rows R, by Woodbury's identity."""
    gains = 1 / np.sqrt(covariances.specific[:, None])
    roots, rows = covariances.root * gains, rows * gains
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
