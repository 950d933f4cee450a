"""The factor-augmented VAR that methods "var", "ar" and "auto" each fit in their own way."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gtfactor._typing import Array, Columns
from gtfactor.linalg.blocks import by_columns

_POWER_STEPS = 150


class Lags(NamedTuple):
    """What a VAR's lags read: the `series` z and the `indexes` x, the oldest date first."""

    series: Array
    indexes: Array


@dataclass(frozen=True, kw_only=True)
class FactorAugmentedVAR:
    r"""A VAR in which each of p series follows its own lags and the lags of m indexes.

    .. math:: z_t = D' d_t + \sum_l a_l \odot z_{t-l} + \sum_f B_f' \sum_l H_{fl} x_{t-l}
              - \kappa \odot \delta_{t-1} + \mu_t + u_t, \qquad x_t = W' z_t

    An index is a weighted sum of the series, such as a principal component or a factor, and
    :math:`d_t` holds the deterministic terms. A path is an array of dates by series. Several
    paths are dates by paths by series.

    Method "auto" alone uses two of the terms. One is an error correction, in which
    :math:`\delta_t = \rho \odot (\delta_{t-1} + z_t)`. If z is the change in a level, that is the
    level's distance from a fixed anchor where :math:`\rho` is one, and else from its own
    exponential mean. If z is itself a level, it is a multiple of that mean. The other term is an
    intercept correction, an exponential mean of the past errors:
    :math:`\mu_{t+1} = \lambda \mu_t + g \odot (\mu_t + u_t)`.

    Attributes
    ----------
    drift : ndarray, (terms, p)
        D.
    own : ndarray, (lags, p)
        a.
    index_weights : ndarray, (p, m)
        W.
    filters : ndarray, (filters, lags)
        H. A filter picks one lag of the indexes, or averages several.
    effects : ndarray, (filters, m, p)
        B.
    reversion, gain : ndarray, (p,), or zero
        Kappa and g.
    retention : ndarray, (p,), or one
        Rho.
    memory : float
        Lambda.
    """

    drift: Array
    own: Array
    index_weights: Array
    filters: Array
    effects: Array
    reversion: Array = field(default_factory=lambda: np.zeros(()))
    gain: Array = field(default_factory=lambda: np.zeros(()))
    retention: Array = field(default_factory=lambda: np.ones(()))
    memory: float = 0.0

    @property
    def width(self) -> int:
        """The number of series, p."""
        return len(self.index_weights)

    @property
    def depth(self) -> int:
        """The longest lag."""
        return max(len(self.own), self.filters.shape[1], 1)

    @property
    def index_members(self) -> Array:
        """The positions of the series that the indexes are made of."""
        return np.flatnonzero(self.index_weights.any(axis=1))

    @cached_property
    def anchored(self) -> Array:
        """The positions of the series that have an error correction."""
        return np.flatnonzero(self.reversion)

    def select(self, columns: Array) -> "FactorAugmentedVAR":
        """Return the VAR of some series, which must be sorted and hold all `index_members`."""
        if len(columns) == self.width:
            return self
        return replace(
            self,
            drift=self.drift[:, columns],
            own=self.own[:, columns],
            index_weights=self.index_weights[columns],
            effects=self.effects[:, :, columns],
            reversion=np.broadcast_to(self.reversion, self.width)[columns],
            gain=np.broadcast_to(self.gain, self.width)[columns],
            retention=np.broadcast_to(self.retention, self.width)[columns],
        )

    @cached_property
    def alone(self) -> "FactorAugmentedVAR":
        """The VAR without its indexes, in which each series follows only its own past."""
        return replace(self, index_weights=self.index_weights[:, :0], effects=self.effects[:, :0])

    def intercept_shifts(self, corrections: Array, distances: Array) -> Array:
        """Return ``mu - kappa * delta`` from mu, (..., p), and the `anchored` series' delta."""
        if not self.anchored.size:
            return corrections
        if len(self.anchored) == self.width:
            return corrections - self.reversion * distances
        shifts = corrections.copy()
        shifts[..., self.anchored] -= self.reversion[self.anchored] * distances
        return shifts

    def next_correction(self, correction: Array, shocks: Array | float) -> Array:
        """Return the next date's mu from this date's mu and u."""
        return self.memory * correction + self.gain * (correction + shocks)

    def with_corrections(self, shocks: Array, first: Array | None = None) -> Array:
        """Return the path of ``mu + u`` along one of u, from a `first` mu or from zero."""
        if not np.any(self.gain):
            return shocks
        total, correction = shocks.copy(), np.zeros(self.width) if first is None else first
        for step, shock in enumerate(shocks):
            total[step] += correction
            correction = self.next_correction(correction, shock)
        return total

    def lagged_part(self, series: Array, indexes: Array) -> Array:
        """Return the two sums over lags for the date after a path. Earlier dates count as zero."""
        if not self.effects.size:
            return self.own_part(series)
        latest = indexes[::-1][: self.filters.shape[1]]
        filtered = self.filters[:, : len(latest)] @ latest.swapaxes(0, -2)
        effects = self.effects.reshape(len(self.filters) * indexes.shape[-1], self.width)
        total = filtered.reshape(*series.shape[1:-1], len(effects)) @ effects
        return total + self.own_part(series) if len(self.own) else total

    def own_part(self, series: Array) -> Array:
        """Return the sum over each series' own lags for the date after a path."""
        lags = min(len(self.own), len(series))
        return np.einsum("l...p,lp->...p", series[::-1][:lags], self.own[:lags])

    def iterate(
        self, forcing: Array, lags: Lags | None = None, distance: Array | float = 0.0
    ) -> Array:
        """Run the VAR forward.

        Parameters
        ----------
        forcing : ndarray, (steps, ..., p)
            What stands for ``D'd + mu + u`` on each step.
        lags : Lags, optional
            The dates before the first step; by default zeros.
        distance : ndarray, (..., p), optional
            Delta before the first step.

        Returns
        -------
        ndarray, (steps, ..., p)
            The path of z.
        """
        indexes = np.zeros((*forcing.shape[:-1], self.index_weights.shape[1]))
        if lags is None:
            series = forcing.copy()
        else:
            series = np.concatenate([lags.series[-self.depth :], forcing])
            indexes = np.concatenate([lags.indexes[-self.depth :], indexes])
        first = len(series) - len(forcing)
        for date in range(first, len(series)):
            series[date] += self.lagged_part(series[:date], indexes[:date])
            if self.anchored.size:
                series[date] -= self.reversion * distance
                distance = self.retention * (distance + series[date])
            indexes[date] = series[date] @ self.index_weights
        return series[first:]

    def iterate_transposed(self, weights: Array) -> Array:
        """Return v such that ``sum(v * forcing)`` is ``sum(weights * iterate(forcing))``.

        So v holds the weights on the shocks of a weighted sum of the path. The recursion is that
        of `iterate`, run backward in time with every matrix transposed.
        """
        total, on_later = weights.copy(), np.zeros(weights.shape[1:])
        steps, (count, lags) = len(total), self.filters.shape
        through_indexes = np.zeros((*total.shape[:-1], count, self.index_weights.shape[1]))
        effects = self.effects.reshape(count * self.index_weights.shape[1], self.width)
        for date in reversed(range(steps)):
            later = total[date + 1 :][: len(self.own)]
            total[date] += np.einsum("l...p,lp->...p", later, self.own[: len(later)])
            later = through_indexes[date + 1 :][:lags]
            on_indexes = np.einsum("fl,l...fm->...m", self.filters[:, : len(later)], later)
            total[date] += on_indexes @ self.index_weights.T
            if self.anchored.size:
                total[date] -= self.reversion * self.retention * on_later
                on_later = self.retention * on_later + total[date]
            through_indexes[date] = (total[date] @ effects.T).reshape(through_indexes.shape[1:])
        return total

    def impulse_responses(self, shocks: Array, steps: int) -> Array:
        """Return the paths, (steps, k, p), that follow k shocks, (k, p), on the first step."""
        forcing = np.zeros((steps, *shocks.shape))
        forcing[0] = shocks
        return self.iterate(self.with_corrections(forcing))

    def own_responses(self, steps: int) -> Array:
        """Return each series' response, (steps, p), to its own unit shock, the indexes fixed."""
        return self.alone.impulse_responses(np.ones((1, self.width)), steps)[:, 0]

    def carry_on(self, past: Lags, steps: int) -> Array:
        """Return how k paths that began at zero go on without further shocks: (steps, k, p)."""
        correction = np.zeros(past.series.shape[1:])
        distance = np.zeros_like(correction)
        if self.anchored.size or np.any(self.gain):
            for date in range(np.argmax(past.series.any(axis=(1, 2))), len(past.series)):
                expected = self.lagged_part(past.series[:date], past.indexes[:date])
                shock = past.series[date] - expected + self.reversion * distance - correction
                correction = self.next_correction(correction, shock)
                distance = self.retention * (distance + past.series[date])
        forcing = self.with_corrections(np.zeros((steps, *correction.shape)), correction)
        return self.iterate(forcing, past, distance)

    def one_step(self, lags: Lags, terms: Array, columns: Columns = slice(None)) -> Array:
        """Predict each of the last n dates of a sample from the dates before it.

        Parameters
        ----------
        lags : Lags
            At least ``depth + n`` dates, with the series in `columns` alone.
        terms : ndarray, (n, terms)
            The deterministic terms d.
        columns : ndarray or slice
            The series to predict.

        Returns
        -------
        ndarray, (n, columns)
            The predictions, without the `intercept_shifts`.
        """
        dates, count = len(terms), len(self.filters) * lags.indexes.shape[1]
        windows = _lag_windows(lags.indexes, dates, self.filters.shape[1])
        filtered = np.einsum("fl,ltm->tfm", self.filters, windows).reshape(dates, count)
        regressors = np.hstack([terms, filtered])
        effects = self.effects.reshape(count, self.width)[:, columns]
        own = self.own[: np.max(np.flatnonzero(self.own.any(axis=1)) + 1, initial=0), columns]

        def predict(series: Array, own: Array, slopes: Array) -> Array:
            total = regressors @ slopes
            if len(own):
                total += np.einsum("ltp,lp->tp", _lag_windows(series, dates, len(own)), own)
            return total

        return by_columns(predict, lags.series, own, np.vstack([self.drift[:, columns], effects]))

    def largest_root(self, start: Array) -> float:
        """Estimate the largest root by the power method, from a path of dates by series."""
        series, sizes = start[-self.depth :], []
        for _ in range(2):
            no_shocks = np.broadcast_to(0.0, (_POWER_STEPS, self.width))
            path = self.iterate(no_shocks, Lags(series, series @ self.index_weights))
            series = path[-self.depth :]
            sizes.append(max(path.max(), -path.min()))
        return float((sizes[1] / sizes[0]) ** (1 / _POWER_STEPS)) if sizes[0] > 0 else 0.0

    def damped(self, factor: float) -> "FactorAugmentedVAR":
        """Return the VAR with every root times a factor: lag l is scaled by its l-th power."""
        by_lag = factor ** np.arange(1, self.depth + 1)
        return replace(
            self,
            own=self.own * by_lag[: len(self.own), None],
            filters=self.filters * by_lag[: self.filters.shape[1]],
        )


def _lag_windows(values: Array, dates: int, lags: int) -> Array:
    """Return a view of lags 1 to `lags` of the last dates: lags by dates by series."""
    windows = sliding_window_view(values[len(values) - dates - lags :], dates, axis=0)
    return windows[:-1][::-1].swapaxes(1, 2)
