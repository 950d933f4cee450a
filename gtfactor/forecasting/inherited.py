"""The errors that a forecast inherits from the filled gaps at the end of its sample."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gtfactor._progress import with_progress
from gtfactor._typing import Array
from gtfactor.forecasting.fill.unknowns import Unknowns
from gtfactor.forecasting.system import LinearSystem, Past
from gtfactor.linalg.blocks import spans


@dataclass(frozen=True, kw_only=True)
class InheritedErrors:
    """A linear map from errors in the latest `unknowns` to those of an outlook.

    The outlook has the panel's `columns`, on `known` dates and `steps` more. The map is applied
    and never written out, as it is mostly zeros.

    Attributes
    ----------
    unknowns : Unknowns
        Their dates count back from the sample's end, so the last is -1.
    root : ndarray
        Rows whose Gram product is the covariance of the unknowns' errors.
    to_system, index_map : ndarray
        What takes each of the panel's series to the system's units, and from there to the indexes.
    needed : ndarray
        The series that `system` holds. Those past the panel's have no gaps.
    scale : ndarray
        The size of the system's unit for each of `columns`.
    """

    unknowns: Unknowns
    root: Array
    known: int
    steps: int
    system: LinearSystem
    to_system: Array
    index_map: Array
    needed: Array
    columns: Array
    scale: Array

    def parts(self) -> Iterator[Array]:
        """Yield uncorrelated parts of the errors, each dates by parts by series."""
        cells = (self.known + self.system.depth + self.steps) * len(self.to_system)
        for span in with_progress(list(spans(len(self.root), cells, least=1)), "Bands"):
            yield self._errors(self.root[span])

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Return random errors."""
        return self._errors(rng.standard_normal((count, len(self.root))) @ self.root)

    def times(self, weights: Array) -> Array:
        """Return the errors' covariance with weighted sums of them."""
        return self._errors(self._on_unknowns(weights) @ self.root.T @ self.root)

    def _errors(self, amounts: Array) -> Array:
        unknowns, width = self.unknowns, len(self.to_system)
        in_levels = unknowns.as_levels().effect(amounts, -self.known, 0, width)
        amounts = amounts * self.to_system[unknowns.series]
        unit = unknowns.effect(amounts, -self.system.depth, 0, self._full_width)
        past = Past(unit.take(self.needed, axis=2), unit[:, :, :width] @ self.index_map)
        ahead = self.system.run(np.zeros((self.steps, *past.series.shape[1:])), past)
        ahead = ahead.take(self._positions, axis=2) * self.scale
        return np.concatenate([in_levels.take(self.columns, axis=2), ahead])

    def _on_unknowns(self, weights: Array) -> Array:
        """Return the weights on the unknowns of weighted sums of errors: `_errors`, transposed."""
        unknowns, width, count = self.unknowns, len(self.to_system), weights.shape[1]
        on_levels = np.zeros((self.known, count, width))
        on_levels[:, :, self.columns] = weights[: self.known]
        on_path = np.zeros((self.steps, count, self.system.width))
        on_path[:, :, self._positions] = weights[self.known :] * self.scale
        on_past = self.system.weights_on_past(self.system.run_backward(on_path))
        on_unit = np.zeros((self.system.depth, count, self._full_width))
        on_unit[:, :, self.needed] = on_past.series
        on_unit[:, :, :width] += on_past.indexes @ self.index_map.T
        ahead = unknowns.slopes_of(on_unit, -self.system.depth) * self.to_system[unknowns.series]
        return unknowns.as_levels().slopes_of(on_levels, -self.known) + ahead

    @property
    def _full_width(self) -> int:
        return max(len(self.to_system), int(self.needed[-1]) + 1)

    @property
    def _positions(self) -> Array:
        return np.searchsorted(self.needed, self.columns)
