"""How a forecast's errors respond to the surprise in each newly published level."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from gtfactor._progress import with_progress
from gtfactor._typing import Array
from gtfactor.exceptions import ConvergenceWarning, warn
from gtfactor.forecasting.outlook import Outlook
from gtfactor.limits import Limit
from gtfactor.linalg.blocks import is_wide
from gtfactor.linalg.differencing import MEMORY, Differencing
from gtfactor.linalg.scaling import column_dot, divide_or_zero

RELEASES = Limit(
    150_000_000,
    "The number of new values times those of the series and of the dates that they span",
    "Compare vintages that lie closer together, or name a few series in impacted_variable.",
)

_NULL_VARIANCE = 1e-11
# Solving for one figure takes about the memory of the responses to this many releases.
_RELEASES_PER_FIGURE = 4
_TOLERANCE, _ROUGH, _MOST_ITERATIONS = 1e-9, 1e-4, 500


@dataclass(frozen=True)
class Releases:
    """New levels, on some `rows` of an outlook and in some of its series.

    C is the covariance of the outlook's errors, and J reads each released level, or its log, off
    them. A unit surprise in each release changes the errors' mean by ``C J' (J C J')^-1``.
    """

    outlook: Outlook
    differencing: Differencing
    rows: Array
    columns: Array

    def outnumber(self, figures: int) -> bool:
        """Whether `slopes` of so many figures is the better way; `responses` grows as p squared."""
        return is_wide(self._width) and len(self.rows) > _RELEASES_PER_FIGURE * figures

    def responses(self) -> Array:
        """Return ``C J' (J C J')^-1``: dates by releases by series."""
        count = len(self.rows)
        RELEASES.check(count * self._width * self.outlook.dates)
        weights = np.zeros((self.outlook.dates, count, self._width))
        weights[:, np.arange(count), self.columns] = self._on_own_errors.T
        products = self.outlook.times(weights, np.arange(self._width))
        return _pseudo_inverse(self._read(products)) @ products

    def slopes(self, figures: int, weights_of: Callable[[], Array]) -> Array:
        """Return ``(J C J')^-1 J C w``, releases by figures, by conjugate gradients.

        w has each figure's weights on the errors: dates by figures by series. J C J' is nearly a
        block for each series plus a low rank, so the steps needed do not grow with the panel.
        """
        RELEASES.check(_RELEASES_PER_FIGURE * figures * self._width * self.outlook.dates)
        outlook, every = self.outlook, np.arange(self._width)
        within_series = self._inverse_by_series()
        residual = self._read(outlook.times(weights_of(), every))
        solution, direction = np.zeros_like(residual), within_series @ residual
        first = size = column_dot(residual, direction)
        for _ in with_progress(iter(range(_MOST_ITERATIONS)), "News"):
            if not (unsolved := size > _TOLERANCE**2 * first).any():
                break
            weights = (self._reader.T @ direction).reshape(outlook.dates, self._width, figures)
            image = self._read(outlook.times(weights.swapaxes(1, 2), every))
            step = divide_or_zero(size * unsolved, column_dot(direction, image))
            solution += step * direction
            residual -= step * image
            eased, before = within_series @ residual, size
            size = column_dot(residual, eased)
            direction = eased + divide_or_zero(size, before) * direction
        if np.any(size > _ROUGH**2 * first):
            warn(
                ConvergenceWarning,
                f"The impacts of the {len(self.rows)} new values did not settle in "
                f"{_MOST_ITERATIONS} steps. They add up, but their split is approximate. Compare "
                "vintages that lie closer together, or drop series that nearly repeat others.",
            )
        return solution

    @property
    def _width(self) -> int:
        return len(self.differencing.codes)

    @cached_property
    def _on_own_errors(self) -> Array:
        """Each released level's weights on its own series' errors: releases by dates."""
        known = self.outlook.known
        unit = np.repeat(np.eye(self.outlook.dates)[:, :, None], 3, axis=2)
        by_order = Differencing(np.array([1, 2, 3]))
        unit[known:] = by_order.cumulate(unit[known:], unit[known - MEMORY : known])
        return unit[self.rows, :, self.differencing.orders[self.columns]]

    @cached_property
    def _reader(self) -> sparse.csr_matrix:
        """J, for errors laid out date after date."""
        releases, dates = np.nonzero(self._on_own_errors)
        cells = dates * self._width + self.columns[releases]
        shape = len(self.rows), self.outlook.dates * self._width
        return sparse.csr_matrix((self._on_own_errors[releases, dates], (releases, cells)), shape)

    def _read(self, errors: Array) -> Array:
        """Return J times some errors: releases by paths."""
        return self._reader @ errors.swapaxes(1, 2).reshape(-1, errors.shape[1])

    def _inverse_by_series(self) -> sparse.csr_matrix:
        """Return the inverse of J C J', were the series uncorrelated."""
        places = np.unique(self.rows, return_inverse=True)[1]
        weights = np.zeros((self._width, places.max() + 1, self.outlook.dates))
        weights[self.columns, places] = self._on_own_errors
        known, shocks = self.outlook.known, self.outlook.shocks
        future = shocks.covariances(self.outlook.positions) * self.outlook.scale**2
        blocks = weights[:, :, known:] @ future.T @ weights[:, :, known:].swapaxes(1, 2)
        for parts in self.outlook.inherited_parts():
            root = np.einsum("prd,dkp->prk", weights, parts)
            blocks += root @ root.swapaxes(1, 2)
        size, starts = blocks.shape[1], np.arange(self._width + 1)
        diagonal = sparse.bsr_matrix((_pseudo_inverse(blocks), starts[:-1], starts)).tocsr()
        cells = self.columns * size + places
        return diagonal[cells][:, cells]


def _pseudo_inverse(covariances: Array) -> Array:
    """Invert covariance matrices, judging their rank on the scale of correlations."""
    sizes = np.sqrt(np.maximum(np.diagonal(covariances, axis1=-2, axis2=-1), 0.0))
    gain = divide_or_zero(np.ones(1), sizes)
    gains = gain[..., :, None] * gain[..., None, :]
    return np.linalg.pinv(covariances * gains, _NULL_VARIANCE, hermitian=True) * gains


def apportion(impacts: Array, totals: Array) -> Array:
    """Scale first-order impacts, releases by targets, so that they add up to the actual changes.

    Logs, clipping and volatility make a forecast slightly nonlinear. What that leaves over is
    shared in proportion to each impact's size, or evenly if all are zero.
    """
    sizes = np.abs(impacts)
    sizes[:, ~sizes.any(axis=0)] = 1.0
    return impacts + (totals - impacts.sum(axis=0)) * sizes / sizes.sum(axis=0)
