"""Column moments, and a centred and scaled view of a panel that is never copied whole."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gtfactor._typing import Array, Columns
from gtfactor.linalg.blocks import by_columns, spans

EPS = float(np.finfo(float).eps)

_PRODUCT_CELLS = 2**21
_CONSTANT_STD = 64 * EPS
# Up to this mean, in standard deviations, centring after a product loses two digits at most.
_MILD_OFFSET = 10.0


def column_dot(left: Array, right: Array) -> Array:
    """Return the inner product of each column of one matrix with the same column of another."""
    return np.einsum("ij,ij->j", left, right, dtype=float)


def divide_or_zero(numerator: Array, denominator: Array) -> Array:
    """Divide, giving zero where the denominator is not positive."""
    shape = np.broadcast_shapes(numerator.shape, denominator.shape)
    return np.divide(numerator, denominator, out=np.zeros(shape), where=denominator > 0)


def autocorrelations(data: Array, lags: int) -> Array:
    """Return each column's autocorrelations at lags 1 to `lags`; zero for a constant."""
    centred = data - data.mean(axis=0)
    products = np.array([column_dot(centred[lag:], centred[:-lag]) for lag in range(1, lags + 1)])
    return divide_or_zero(products, column_dot(centred, centred))


@dataclass(frozen=True)
class Moments:
    """Each column's mean and standard deviation (divisor n - 1; exactly zero if constant)."""

    mean: Array
    std: Array

    @property
    def constant(self) -> Array:
        """Which columns never change."""
        return self.std == 0


def column_moments(values: Array) -> Moments:
    """Return the moments of each column; a column with NaN or inf gets a non-finite mean."""
    nobs = len(values)
    with np.errstate(all="ignore"):
        mean = values.mean(axis=0, dtype=float)
        variance = (column_dot(values, values) - nobs * mean**2) / max(nobs - 1, 1)
        std = np.sqrt(variance)
        accurate = (np.abs(mean) < _MILD_OFFSET * std) & (std > 1e-100) & (std < 1e100)
        delicate = np.flatnonzero(~accurate)
        for span in spans(len(delicate), nobs):
            columns = delicate[span]
            mean[columns], std[columns] = _two_pass_moments(np.asarray(values[:, columns], float))
    return Moments(mean, std)


def robust_moments(values: Array) -> tuple[Array, Array]:
    """Return each column's median, and a standard deviation from its quartiles."""
    ordered, last = np.sort(values.T, axis=1), len(values) - 1
    low, median, high = (
        (ordered[:, last * part // 4] + ordered[:, -(-last * part // 4)]) / 2 for part in (1, 2, 3)
    )
    # Quartiles alone would make a series that seldom moves look constant.
    return median, np.maximum((high - low) / 1.35, 0.3 * column_moments(values).std)


def winsorised_moments(values: Array) -> tuple[Array, Array]:
    """Return each column's mean and standard deviation, of values clipped at six robust ones."""

    def of_block(block: Array) -> Array:
        median, scale = robust_moments(block)
        moments = column_moments(block.clip(median - 6 * scale, median + 6 * scale))
        return np.array([moments.mean, moments.std])

    mean, std = by_columns(of_block, values)
    return mean, std


def _two_pass_moments(block: Array) -> tuple[Array, Array]:
    size = np.abs(block).max(axis=0)
    size[size == 0] = 1.0
    shifted = (block - block[0]) / size
    shift = shifted.mean(axis=0)
    std = np.sqrt(((shifted - shift) ** 2).sum(axis=0) / max(len(block) - 1, 1))
    return block[0] + shift * size, np.where(std <= _CONSTANT_STD, 0.0, std * size)


@dataclass(frozen=True)
class Scaled:
    """The matrix ``(values - center) * gain``, computed a block at a time."""

    values: Array
    center: Array
    gain: Array

    @property
    def shape(self) -> tuple[int, int]:
        """Dates by series."""
        return self.values.shape[0], self.values.shape[1]

    def columns(self, columns: Columns = slice(None)) -> Array:
        """Return some columns, in full."""
        block = self.values[:, columns] - self.center[columns]
        block *= self.gain[columns]
        return block

    def rows(self, rows: slice) -> Array:
        """Return some rows, in full."""
        block = self.values[rows] - self.center
        block *= self.gain
        return block

    def column_blocks(self) -> Iterator[Array]:
        """Yield the matrix from left to right."""
        nobs, width = self.shape
        return (self.columns(span) for span in spans(width, nobs, _PRODUCT_CELLS))

    def row_blocks(self) -> Iterator[Array]:
        """Yield the matrix from top to bottom."""
        nobs, width = self.shape
        return (self.rows(span) for span in spans(nobs, width, _PRODUCT_CELLS))

    def times(self, right: Array) -> Array:
        """Multiply by a matrix with one row per series."""
        nobs, width = self.shape
        if self._can_center_last():
            weights = right * self.gain[:, None]
            return self.values @ weights - self.center @ weights
        if nobs >= width:
            return np.vstack([block @ right for block in self.row_blocks()])
        return np.sum([self.columns(span) @ right[span] for span in spans(width, nobs)], axis=0)

    def transposed_times(self, right: Array) -> Array:
        """Multiply the transpose by a matrix with one row per date."""
        if self._can_center_last():
            product = right.T @ self.values - np.outer(right.sum(axis=0), self.center)
            return (product * self.gain).T
        return np.vstack([block.T @ right for block in self.column_blocks()])

    def _can_center_last(self) -> bool:
        offset = np.abs(self.center * self.gain).max(initial=0.0)
        return bool(self.values.dtype == np.float64 and offset < _MILD_OFFSET)
