"""The joint normal distribution of some series' recent levels and future transformed values."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gtfactor._progress import with_progress
from gtfactor._typing import Array
from gtfactor.forecasting.errors import ForecastErrors
from gtfactor.forecasting.inherited import InheritedErrors
from gtfactor.linalg.blocks import spans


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
    inherited : InheritedErrors or None
        The errors that the fill causes, if it causes any.
    """

    known: int
    shocks: ForecastErrors
    positions: Array
    scale: Array
    inherited: InheritedErrors | None

    @property
    def dates(self) -> int:
        """The number of dates, past and future."""
        return self.known + self.shocks.steps

    def inherited_parts(self) -> Iterator[Array]:
        """Yield the uncorrelated parts of the errors that the fill causes."""
        return self.inherited.parts() if self.inherited else iter(())

    def own_covariances(self, columns: Array) -> Array:
        """Return the future shocks' part of each series' covariance: dates by dates by series."""
        future = self.shocks.covariances(self.positions[columns]) * self.scale[columns] ** 2
        return np.pad(future, ((self.known, 0), (self.known, 0), (0, 0)))

    def shock_variances(self, weights: Array, columns: Array) -> Array:
        """Return the future shocks' part of the variances of weighted sums of some errors."""
        rows = (weights[self.known :] * self.scale[columns]).swapaxes(0, 1)
        joint, variances = self.shocks.joint(self.positions[columns]), np.empty(len(rows))
        for span in with_progress(list(spans(len(rows), len(joint), least=128)), "Bands"):
            # A figure reads no later step than its own.
            steps = np.max(np.flatnonzero(rows[span].any(axis=(0, 2))) + 1, initial=1)
            block = rows[span, :steps].reshape(span.stop - span.start, -1)
            size = block.shape[1]
            variances[span] = np.sum(block @ joint[:size, :size] * block, axis=1)
        return variances

    def times(self, weights: Array, columns: Array) -> Array:
        """Return the covariance of all errors with weighted sums of some series' errors."""
        total = self._in_data_units(self.shocks.covariances_with(self._on_system(weights, columns)))
        if self.inherited:
            on_every = np.zeros_like(total)
            on_every[:, :, columns] = weights
            total += self.inherited.times(on_every)
        return total

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Return random errors."""
        total = self._in_data_units(self.shocks.draw(rng, count))
        if self.inherited:
            total += self.inherited.draw(rng, count)
        return total

    def _on_system(self, weights: Array, columns: Array) -> Array:
        on_system = np.zeros((self.shocks.steps, weights.shape[1], self.shocks.system.width))
        on_system[:, :, self.positions[columns]] = weights[self.known :] * self.scale[columns]
        return on_system

    def _in_data_units(self, future: Array) -> Array:
        return np.pad(future[:, :, self.positions] * self.scale, ((self.known, 0), (0, 0), (0, 0)))
