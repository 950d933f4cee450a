"""The unknowns behind a sample's gaps, and what conditioning finds for them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.system import LinearSystem

# A unit more in a level, as its differences of order 0, 1 and 2 show it on three dates.
_STENCILS = np.array([[1.0, 0.0, 0.0], [1.0, -1.0, 0.0], [1.0, -2.0, 1.0]])
REACH = _STENCILS.shape[1]


@dataclass(frozen=True)
class Unknowns:
    """Missing levels, in order of date. Level j adds ``stencils[j, k]`` to ``z[dates[j] + k]``.

    Treating the level as the unknown, and not each difference that it spoils, keeps what the
    levels on both sides of a gap say. A date is negative where differencing has used its row up.
    """

    dates: Array
    series: Array
    stencils: Array

    @classmethod
    def where(cls, missing: Array, differences: Array, nobs: int) -> "Unknowns":
        """Return those marked in a mask of the levels, whose last `nobs` rows are the sample's."""
        rows, series = np.nonzero(missing)
        dates = rows - (len(missing) - nobs)
        touched = dates[:, None] + np.arange(REACH)
        stencils = _STENCILS[differences[series]] * ((touched >= 0) & (touched < nobs))
        matter = stencils.any(axis=1)
        return cls(dates[matter], series[matter], stencils[matter])

    def __len__(self) -> int:
        return len(self.dates)

    def last(self, count: int, nobs: int) -> "Unknowns":
        """Return the latest few, with their dates counted back from the end of the sample."""
        kept = slice(len(self) - count, None)
        return Unknowns(self.dates[kept] - nobs, self.series[kept], self.stencils[kept])

    def as_levels(self) -> "Unknowns":
        """Return the same unknowns, with their `effect` on the levels themselves."""
        return Unknowns(self.dates, self.series, _STENCILS[np.zeros(len(self), int)])

    def effect(self, amounts: Array, first: int, stop: int, width: int) -> Array:
        """Return what rows of amounts add to z on some dates: dates by rows by series."""
        total = np.zeros((stop - first, len(amounts), width))
        self.add_effect(amounts, first, total)
        return total

    def add_effect(self, amounts: Array, first: int, total: Array) -> None:
        """Add that `effect` to an array."""
        for k, weights in enumerate(self.stencils.T):
            hit = (weights != 0) & (self.dates + k >= first)
            cells = self.dates[hit] + k - first, slice(None), self.series[hit]
            total[cells] += (amounts[:, hit] * weights[hit]).T

    def slopes_of(self, weights: Array, first: int) -> Array:
        """Return each unknown's slope in weighted sums of z: `effect`, transposed."""
        total = np.zeros((len(self), weights.shape[1]))
        for k, stencil in enumerate(self.stencils.T):
            hit = (stencil != 0) & (self.dates + k >= first)
            total[hit] += (
                stencil[hit, None] * weights[self.dates[hit] + k - first, :, self.series[hit]]
            )
        return total.T

    def own_effects(self, system: LinearSystem, lags: int) -> Array:
        """Return each unknown's effect on its own series' residuals, with room for some lags."""
        of_z = np.vstack([np.ones(system.width), -system.own]).T[self.series]
        total = np.zeros((len(self), lags + REACH))
        for k in np.flatnonzero(self.stencils.any(axis=0)):
            total[:, k : k + of_z.shape[1]] += self.stencils[:, k, None] * of_z
        return total


@dataclass(frozen=True)
class Posterior:
    """The unknowns' means, and their errors or a function that finds them when they are read."""

    means: Array
    errors: tuple[Array, Array] | Callable[[], tuple[Array, Array]]

    @property
    def variances(self) -> Array:
        """Those of all the unknowns."""
        return self._errors[0]

    @property
    def recent_root(self) -> Array:
        """A root of the covariance of the latest unknowns."""
        return self._errors[1]

    @cached_property
    def _errors(self) -> tuple[Array, Array]:
        return self.errors() if callable(self.errors) else self.errors
