"""The row space of a centred panel, in which all later computation takes place."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from gtfactor._typing import Array
from gtfactor.linalg.blocks import spans
from gtfactor.linalg.scaling import EPS, Moments, Scaled, column_moments, divide_or_zero
from gtfactor.linalg.spectrum import blocked_spectrum

# Exact dependencies survive differencing and a trip through text at about this level.
_NULL_SINGULAR_VALUE = 1e-9
_MOST_ROUNDING = 1e-5
# A product of fewer columns than this is bound by memory, and no faster.
_NARROWEST_PRODUCT = 20


class RowSpace(ABC):
    """A centred panel as principal-component scores, without its null directions.

    A direction in the space is a vector of `rank` coordinates; the scores are orthogonal,
    with norms `singular`.
    """

    def __init__(self, singular: Array, data: Scaled) -> None:
        self.singular = singular
        self.rank = len(singular)
        self.nobs = data.shape[0]
        self.constant = data.gain == 0
        self.k_varying = int(np.count_nonzero(data.gain))
        self._data = data
        self._lagged: dict[int, Array] = {}

    @property
    def variances(self) -> Array:
        """The covariance matrix's nonzero eigenvalues, with divisor n."""
        return self.singular**2 / self.nobs

    @cached_property
    def scores(self) -> Array:
        """The panel in the space's coordinates, dates by rank."""
        return self._score_rows(slice(None))

    def lagged_covariances(self, lags: int) -> Array:
        """Return the scores' autocovariances at lags 1 to `lags`, side by side (divisor n)."""
        if lags not in self._lagged:
            total = np.zeros((self.rank, lags * self.rank))
            for span in spans(self.nobs, self._data.shape[1], cells=2**21):
                first = max(span.start - lags, 0)
                whole = span == slice(0, self.nobs)
                scores = self.scores if whole else self._score_rows(slice(first, span.stop))
                total += lagged_products(scores, lags, skip=span.start - first)
            self._lagged[lags] = total / self.nobs
        return self._lagged[lags]

    @abstractmethod
    def _score_rows(self, rows: slice) -> Array:
        """Return the scores of some dates."""

    @abstractmethod
    def to_series(self, directions: Array) -> Array:
        """Express directions by one weight per series."""

    @abstractmethod
    def from_series(self, vectors: Array) -> Array:
        """Project vectors with one weight per series on the space."""

    @abstractmethod
    def coordinates(self, columns: Array) -> Array:
        """Return `from_series` of the unit vector of each of some series."""


def lagged_products(data: Array, lags: int, skip: int = 0) -> Array:
    """Return the sums of ``x[t] x[t-k]'`` over ``t >= skip`` for k = 1..lags, side by side."""
    nobs = len(data)
    firsts = [(lag, min(max(lag, skip), nobs)) for lag in range(1, lags + 1)]
    return np.hstack([data[t:].T @ data[t - lag :][: nobs - t] for lag, t in firsts])


def lagged_work(nobs: int, width: int, lags: int) -> int:
    """Return the multiply-adds that the products of some series with their lags cost."""
    return nobs * width * max(width, _NARROWEST_PRODUCT) * int(lags)


class _TallSpace(RowSpace):
    """More dates than series: the basis is held, and the scores are computed when needed."""

    def __init__(self, singular: Array, data: Scaled, basis: Array, score_map: Array) -> None:
        super().__init__(singular, data)
        self._basis = basis * (data.gain > 0)[:, None]
        self._score_map = score_map

    def _score_rows(self, rows: slice) -> Array:
        return self._data.rows(rows) @ self._score_map

    def to_series(self, directions: Array) -> Array:
        return self._basis @ directions

    def from_series(self, vectors: Array) -> Array:
        return self._basis.T @ vectors

    def coordinates(self, columns: Array) -> Array:
        return self._basis[columns].T


class _WideSpace(RowSpace):
    """At least as many series as dates: the scores are held, and the basis is never formed."""

    def __init__(self, singular: Array, data: Scaled, left: Array) -> None:
        super().__init__(singular, data)
        self._left = left

    def _score_rows(self, rows: slice) -> Array:
        return self._left[rows] * self.singular

    def to_series(self, directions: Array) -> Array:
        return self._data.transposed_times(self._left @ (directions / self.singular[:, None]))

    def from_series(self, vectors: Array) -> Array:
        return self._left.T @ self._data.times(vectors) / self.singular[:, None]

    def coordinates(self, columns: Array) -> Array:
        return self._left.T @ self._data.columns(columns) / self.singular[:, None]


def row_space(
    values: Array,
    scale: Array | None = None,
    *,
    moments: Moments | None = None,
    precision: float = EPS,
    accurate: int | None = None,
) -> RowSpace:
    """Reduce a panel, centred and divided by `scale`, to its row space.

    Rank is judged on standardised columns, so a series in small units is not taken for a null
    direction. `precision` is the relative rounding of the stored numbers; `accurate` says how
    many leading components need full accuracy (default: all).
    """
    moments = moments or column_moments(values)
    nobs, width = values.shape
    standard = Scaled(values, moments.mean, divide_or_zero(np.ones(width), moments.std))
    # Each series' standard deviation in the metric asked for; all ones if that is standardised.
    std = moments.std if scale is None else moments.std / scale
    standardised = bool(np.all((std == 1) | moments.constant))
    if not standardised:
        accurate = None
    if nobs > width:
        singular, right = blocked_spectrum(
            lambda: (block.T for block in standard.row_blocks()), accurate, resolved=width
        )
        rank = _rank(singular, standard, precision)
        singular, right = singular[:rank], right[:, :rank]
        if standardised or not rank:
            return _TallSpace(singular, standard, right, right)
        basis, rescaled, rotation = np.linalg.svd(std[:, None] * right * singular, False)
        return _TallSpace(rescaled, standard, basis, (right / singular) @ rotation.T * rescaled)

    accurate = nobs - 1 if accurate is None else min(accurate, nobs - 1)
    singular, left = blocked_spectrum(standard.column_blocks, accurate, resolved=nobs - 1)
    rank = _rank(singular[: nobs - 1], standard, precision)
    left = left[:, :rank]
    if standardised or not rank:
        return _WideSpace(singular[:rank], standard, left)
    data = Scaled(values, moments.mean, standard.gain * std)
    singular, rotation = blocked_spectrum(lambda: (left.T @ b for b in data.column_blocks()))
    return _WideSpace(singular, data, left @ rotation)


def _rank(singular: Array, standard: Scaled, precision: float) -> int:
    rounding = np.minimum(precision * (1 + np.abs(standard.center * standard.gain)), _MOST_ROUNDING)
    rounding_norm = np.sqrt(standard.shape[0]) * rounding.max() + np.linalg.norm(rounding)
    return int(np.count_nonzero(singular > max(_NULL_SINGULAR_VALUE * singular[0], rounding_norm)))
