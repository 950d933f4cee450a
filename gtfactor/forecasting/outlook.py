"""The joint normal distribution of some series' recent levels and future transformed values."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.errors import ForecastErrors

_MOST_KEPT = 2**27


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """Errors on `known` past dates and on the steps ahead, in the data's units.

    A past error is in a missing level, or its log. A future one is in the transformed value.
    Arrays of them are dates by paths by series.

    Attributes
    ----------
    shocks : ForecastErrors
        The errors that future shocks cause, in a system that may hold further series.
    positions, scale : ndarray
        Where the series are in that system, and the size of its unit for each.
    inherited : callable
        Yields the uncorrelated parts of the errors that the fill causes.
    """

    known: int
    shocks: ForecastErrors
    positions: Array
    scale: Array
    inherited: Callable[[], Iterator[Array]]

    @property
    def dates(self) -> int:
        """The number of dates, past and future."""
        return self.known + self.shocks.steps

    def for_repeated_use(self) -> "Outlook":
        """Return the outlook with its inherited errors worked out once, if they fit in memory."""
        kept, size = [], 0
        for parts in self.inherited():
            if (size := size + parts.size) > _MOST_KEPT:
                return self
            kept.append(parts)
        return replace(self, inherited=lambda: iter(kept))

    def own_covariances(self, columns: Array) -> Array:
        """Return the future shocks' part of each series' covariance: dates by dates by series."""
        future = self.shocks.covariances(self.positions[columns]) * self.scale[columns] ** 2
        return np.pad(future, ((self.known, 0), (self.known, 0), (0, 0)))

    def shock_variances(self, weights: Array, columns: Array) -> Array:
        """Return the future shocks' part of the variances of weighted sums of some errors."""
        return self.shocks.variances_of(self._on_system(weights, columns))

    def times(self, weights: Array, columns: Array) -> Array:
        """Return the covariance of all errors with weighted sums of some series' errors."""
        total = self._in_data_units(self.shocks.covariances_with(self._on_system(weights, columns)))
        is_every = np.array_equal(columns, np.arange(len(self.positions)))
        for parts in self.inherited():
            read = parts if is_every else parts[:, :, columns]
            total += sum(w @ part.T for w, part in zip(weights, read, strict=True)) @ parts
        return total

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Return random errors."""
        total = self._in_data_units(self.shocks.draw(rng, count))
        for parts in self.inherited():
            total += rng.standard_normal((count, parts.shape[1])) @ parts
        return total

    def _on_system(self, weights: Array, columns: Array) -> Array:
        on_system = np.zeros((self.shocks.steps, weights.shape[1], self.shocks.system.width))
        on_system[:, :, self.positions[columns]] = weights[self.known :] * self.scale[columns]
        return on_system

    def _in_data_units(self, future: Array) -> Array:
        return np.pad(future[:, :, self.positions] * self.scale, ((self.known, 0), (0, 0), (0, 0)))
