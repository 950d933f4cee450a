"""The unknowns behind a sample's gaps."""

from dataclasses import dataclass

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.favar import FactorAugmentedVAR
from gtfactor.linalg.differencing import MEMORY, STENCILS

# Added to a precision's diagonal, in proportion: a very long gap leaves a level next to unknown.
JITTER = 1e-13


@dataclass(frozen=True)
class Gaps:
    """The g missing levels of a sample, in order of date.

    The unknown is the level, or its log, and not each difference that it spoils. That keeps what
    the levels on both sides of a gap say.

    Attributes
    ----------
    dates, series : ndarray, (g,)
        The row and the column of each, in the transformed sample z. A row is negative where
        differencing has used it up.
    stencils : ndarray, (g, 3)
        A unit more in level j adds ``stencils[j, k]`` to ``z[dates[j] + k, series[j]]``.
    """

    dates: Array
    series: Array
    stencils: Array

    @classmethod
    def where(cls, missing: Array, orders: Array, nobs: int) -> "Gaps":
        """Return those in a mask of the levels, for series that are differenced `orders` times.

        The mask's last `nobs` rows are the dates of the transformed sample.
        """
        rows, series = np.nonzero(missing)
        gaps = cls(rows - (len(missing) - nobs), series, np.zeros(0)).restencilled(orders, nobs)
        return gaps.select(np.flatnonzero(gaps.stencils.any(axis=1)))

    def __len__(self) -> int:
        return len(self.dates)

    def select(self, which: Array | slice) -> "Gaps":
        """Return some of the gaps."""
        return Gaps(self.dates[which], self.series[which], self.stencils[which])

    def restencilled(self, orders: Array, nobs: int) -> "Gaps":
        """Return the same gaps in a sample of `nobs` dates that is differenced `orders` times."""
        touched = self.dates[:, None] + np.arange(MEMORY + 1)
        stencils = STENCILS[orders[self.series]] * ((touched >= 0) & (touched < nobs))
        return Gaps(self.dates, self.series, stencils)

    def between(self, first: int, stop: int) -> slice:
        """Return the positions of the gaps on the rows from `first` up to `stop`."""
        return slice(*np.searchsorted(self.dates, [first, stop]))

    def add_to(self, z: Array, amounts: Array, first: int = 0) -> None:
        """Add amounts, (paths, g), in the levels to z, (dates, paths, p), from row `first` on."""
        for k, weights in enumerate(self.stencils.T):
            hit = (weights != 0) & (self.dates + k >= first)
            cells = self.dates[hit] + k - first, slice(None), self.series[hit]
            z[cells] += (amounts[:, hit] * weights[hit]).T

    def own_effects(self, var: FactorAugmentedVAR, lags: int) -> Array:
        """Return what each adds to its own series' residuals, 0 to ``lags + 2`` dates later."""
        of_z = np.vstack([np.ones(var.width), -var.own]).T[self.series]
        total = np.zeros((len(self), lags + MEMORY + 1))
        for k in np.flatnonzero(self.stencils.any(axis=0)):
            total[:, k : k + of_z.shape[1]] += self.stencils[:, k, None] * of_z
        # A missing level is a distance from the anchor, which only observed levels move.
        is_cumulated = self.stencils[:, 1] != 0
        total[:, 1] += np.broadcast_to(var.reversion, var.width)[self.series] * is_cumulated
        return total

    def filter_effects(self, var: FactorAugmentedVAR) -> Array:
        """Return each one's weight in each filter, 0 to ``depth + 2`` dates later: (g, lags, f)."""
        filters = var.filters.T
        shifted = np.zeros((MEMORY + 1, var.depth + MEMORY + 1, filters.shape[1]))
        for k in range(MEMORY + 1):
            shifted[k, k + 1 : k + 1 + len(filters)] = filters
        return np.tensordot(self.stencils, shifted, 1)
