"""The joint normal distribution of the errors in some series' levels, past and future."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import sparse

from gtfactor import limits
from gtfactor._progress import with_progress
from gtfactor._typing import Array, Rows
from gtfactor.forecasting.moving_average import MovingAverage
from gtfactor.linalg.blocks import LARGE_BLOCK, spans
from gtfactor.linalg.differencing import integrate


class NormalErrors(Protocol):
    """A normal vector of n errors with mean zero. Its covariance C is applied, never formed.

    `rows` is a sparse matrix, (k, n), and each of its rows a linear function of the errors.
    """

    def times(self, rows: Rows) -> Array:
        """Return ``rows @ C``, (k, n)."""

    def variances(self, rows: Rows) -> Array:
        """Return the diagonal of ``rows @ C @ rows.T``, (k,)."""

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Return random errors, (count, n)."""


@dataclass(frozen=True, kw_only=True)
class ForecastErrors:
    """The `NormalErrors` of some series' levels, or log levels, on past dates and the steps ahead.

    The vector runs date after date, with the series side by side. It is the sum of two independent
    parts: what future shocks cause, and what the errors in filled values do. A past level that was
    observed has no error.

    Attributes
    ----------
    future : MovingAverage
        The first part, in the units of a VAR that may hold further series.
    positions, scale : ndarray, (series,)
        Where each series is in that VAR, and the size of the VAR's unit in the data's.
    orders : ndarray, (series,)
        How often each series' transform differences it.
    past : int
        The number of past dates. The last two are the sample's last two.
    smoothing_errors : callable
        Yields the second part as uncorrelated terms, in blocks of (dates, terms, series). They
        are errors in the levels on the past dates, and in the transformed series on the steps.
    """

    future: MovingAverage
    positions: Array
    scale: Array
    orders: Array
    past: int
    smoothing_errors: Callable[[], Iterator[Array]]

    def times(self, rows: Rows) -> Array:
        """Return ``rows @ C``."""
        limits.COVARIANCES.check(rows.shape[0] * rows.shape[1])
        total = np.zeros(rows.shape)
        for block, on_future in self._on_future(rows):
            total[block, self._first_step :] = self._from_var(self.future.times(on_future))
            total[block] += (rows[block] @ self._smoothing_root.T) @ self._smoothing_root
        return total

    def variances(self, rows: Rows) -> Array:
        """Return the diagonal of ``rows @ C @ rows.T``."""
        total, on_steps = np.zeros(rows.shape[0]), rows[:, self._first_step :]
        # A row that reads few errors needs a few diagonals of C, which other rows share. One that
        # reads many, as a quarterly series does, is cheaper by a run of the VAR back and forth.
        pairs = np.diff(on_steps.indptr).astype(float) ** 2
        is_short = 4 * pairs <= self.future.steps * self.future.var.width
        short, long = np.flatnonzero(is_short & (pairs > 0)), np.flatnonzero(~is_short)
        batch = np.cumsum(pairs[short]) // LARGE_BLOCK
        for which in (short[batch == number] for number in np.unique(batch)):
            total[which] = self._variances_by_diagonals(on_steps[which])
        for block, weights in self._on_future(rows[long]):
            total[long[block]] = np.sum(weights * self.future.times(weights), axis=(0, 2))
        for terms in self._smoothing_terms():
            total += np.sum((rows @ terms.T) ** 2, axis=1)
        return total

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Return random errors."""
        future = self._from_var(self.future.draw(rng, count))
        total = rng.standard_normal((count, len(self._smoothing_root))) @ self._smoothing_root
        total[:, self._first_step :] += future
        return total

    @property
    def _first_step(self) -> int:
        return self.past * len(self.scale)

    def _on_future(self, rows: Rows) -> Iterator[tuple[slice, Array]]:
        """Yield blocks of rows, with their weights on `future`: (steps, rows, the VAR's series)."""
        steps, width = self.future.steps, self.future.var.width
        blocks = spans(rows.shape[0], steps * width, LARGE_BLOCK, least=1)
        for block in with_progress(list(blocks), "Covariances"):
            dense = rows[block, self._first_step :].toarray().reshape(-1, steps, len(self.scale))
            weights = np.zeros((steps, len(dense), width))
            weights[:, :, self.positions] = dense.swapaxes(0, 1) * self.scale
            yield block, weights

    def _from_var(self, errors: Array) -> Array:
        return flatten(errors.take(self.positions, axis=2) * self.scale)

    def _variances_by_diagonals(self, rows: Rows) -> Array:
        """Return the variances of rows on the steps, from just the covariances that they read."""
        reads = sparse.csr_matrix((np.ones(rows.nnz), rows.indices, rows.indptr), rows.shape)
        needed = (reads.T @ reads).tocoo()
        width = len(self.scale)
        last_step, later = np.divmod(np.maximum(needed.row, needed.col), width)
        first_step, earlier = np.divmod(np.minimum(needed.row, needed.col), width)
        shape = width, width, self.future.steps
        keys = np.ravel_multi_index((later, earlier, last_step - first_step), shape)
        keys, diagonal = np.unique(keys, return_inverse=True)
        later, earlier, distances = np.unravel_index(keys, shape)
        table = self.future.autocovariances(
            self.positions[later], self.positions[earlier], distances
        )
        needed.data = (table * self.scale[later] * self.scale[earlier])[first_step, diagonal]
        return np.ravel(rows.multiply(rows @ needed).sum(axis=1))

    def _smoothing_terms(self) -> Iterator[Array]:
        for terms in self.smoothing_errors():
            terms[self.past :] = integrate(terms[self.past :], self.orders, terms[: self.past])
            yield flatten(terms)

    @cached_property
    def _smoothing_root(self) -> Array:
        """R, (terms, n), such that the filled values' part of C is ``R.T @ R``."""
        size = (self.past + self.future.steps) * len(self.scale)
        blocks = [np.zeros((0, size))]
        for terms in self._smoothing_terms():
            blocks.append(terms)
            limits.COVARIANCES.check(2 * size * sum(map(len, blocks)))
        return np.vstack(blocks)


def flatten(paths: Array) -> Array:
    """Lay paths, (dates, paths, series), out as vectors, (paths, dates * series)."""
    return paths.swapaxes(0, 1).reshape(paths.shape[1], paths.shape[0] * paths.shape[2])
