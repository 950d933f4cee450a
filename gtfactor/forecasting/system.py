"""The linear system behind methods "var", "ar" and "auto": its recursion, forward and back."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gtfactor._typing import Array, Columns
from gtfactor.linalg.blocks import by_columns

_POWER_STEPS = 150


class Past(NamedTuple):
    """What the lags read: the series and the indexes, oldest date first."""

    series: Array
    indexes: Array


@dataclass(frozen=True, kw_only=True)
class LinearSystem:
    r"""Each series follows its own lags and the lags of a few indexes.

    .. math:: z_t = D' d_t + \sum_l a_l \odot z_{t-l} + \sum_f B_f' \sum_l H_{fl} x_{t-l} + u_t,
              \qquad x_t = W' z_t

    Arrays have dates on their first axis and series on their last. Axes between the two hold
    separate paths.

    Attributes
    ----------
    drift : ndarray
        D, deterministic terms by series.
    own : ndarray
        a, lags by series.
    index_weights : ndarray
        W, series by indexes.
    filters : ndarray
        H, filters by lags. A filter picks one lag of the indexes, or averages several.
    effects : ndarray
        B, filters by indexes by series.
    """

    drift: Array
    own: Array
    index_weights: Array
    filters: Array
    effects: Array

    @property
    def width(self) -> int:
        """The number of series."""
        return len(self.index_weights)

    @property
    def depth(self) -> int:
        """The number of past dates that a step reads."""
        return max(len(self.own), self.filters.shape[1], 1)

    @property
    def sources(self) -> Array:
        """The positions of the series that the indexes are made of."""
        return np.flatnonzero(self.index_weights.any(axis=1))

    def select(self, columns: Array) -> "LinearSystem":
        """Return the system of some series, in their order, with all `sources` among them."""
        if len(columns) == self.width:
            return self
        return replace(
            self,
            drift=self.drift[:, columns],
            own=self.own[:, columns],
            index_weights=self.index_weights[columns],
            effects=self.effects[:, :, columns],
        )

    def lagged_part(self, series: Array, indexes: Array) -> Array:
        """Return what some dates contribute to the one after them; earlier lags are zero.

        The arrays are dates by series, or dates by paths by series.
        """
        latest = indexes[::-1][: self.filters.shape[1]]
        filtered = self.filters[:, : len(latest)] @ latest.swapaxes(0, -2)
        effects = self.effects.reshape(len(self.filters) * indexes.shape[-1], self.width)
        total = filtered.reshape(*series.shape[1:-1], len(effects)) @ effects
        if lags := min(len(self.own), len(series)):
            total += np.einsum("l...p,lp->...p", series[::-1][:lags], self.own[:lags])
        return total

    def run(self, forcing: Array, past: Past | None = None) -> Array:
        """Return the path when `forcing` stands for ``D'd + u``, from a past or from zero."""
        indexes = np.zeros((*forcing.shape[:-1], self.index_weights.shape[1]))
        if past is None:
            series = forcing.copy()
        else:
            series = np.concatenate([past.series[-self.depth :], forcing])
            indexes = np.concatenate([past.indexes[-self.depth :], indexes])
        first = len(series) - len(forcing)
        for date in range(first, len(series)):
            series[date] += self.lagged_part(series[:date], indexes[:date])
            indexes[date] = series[date] @ self.index_weights
        return series[first:]

    def run_backward(self, weights: Array) -> Array:
        """Return the weights on the forcing of ``sum(weights * path)``: `run`, transposed."""
        total = weights.copy()
        steps, (count, lags) = len(total), self.filters.shape
        through_indexes = np.zeros((*total.shape[:-1], count, self.index_weights.shape[1]))
        effects = self.effects.reshape(count * self.index_weights.shape[1], self.width)
        for date in reversed(range(steps)):
            later = total[date + 1 :][: len(self.own)]
            total[date] += np.einsum("l...p,lp->...p", later, self.own[: len(later)])
            later = through_indexes[date + 1 :][:lags]
            on_indexes = np.einsum("fl,l...fm->...m", self.filters[:, : len(later)], later)
            total[date] += on_indexes @ self.index_weights.T
            through_indexes[date] = (total[date] @ effects.T).reshape(through_indexes.shape[1:])
        return total

    def weights_on_past(self, on_forcing: Array) -> Past:
        """Return the weights on the past of a sum of the path, given those on its forcing."""
        depth, lags = self.depth, self.filters.shape[1]
        series = np.zeros((depth, *on_forcing.shape[1:]))
        indexes = np.zeros((*series.shape[:-1], self.index_weights.shape[1]))
        for step, weights in enumerate(on_forcing[:depth]):
            own = self.own[step:, None]
            series[: len(own)] += own * weights
            through = weights @ self.effects.swapaxes(1, 2)
            indexes[: max(lags - step, 0)] += np.tensordot(self.filters[:, step:].T, through, 1)
        return Past(series[::-1], indexes[::-1])

    def responses(self, shocks: Array, steps: int) -> Array:
        """Return the path that follows each row of shocks: steps by shocks by series."""
        forcing = np.zeros((steps, *shocks.shape))
        forcing[0] = shocks
        return self.run(forcing)

    def own_responses(self, steps: int) -> Array:
        """Return each series' response to its own unit shock, were the indexes to stay still."""
        path = np.zeros((steps, self.width))
        path[0] = 1.0
        for step in range(1, steps if len(self.own) else 0):
            latest = path[:step][::-1][: len(self.own)]
            path[step] = np.einsum("lp,lp->p", latest, self.own[: len(latest)])
        return path

    def one_step(self, past: Past, terms: Array, columns: Columns = slice(None)) -> Array:
        """Predict each of a past's last ``len(terms)`` dates from the `depth` dates before it.

        The past's series are those in `columns`.
        """
        dates, count = len(terms), len(self.filters) * past.indexes.shape[1]
        lags = _lag_windows(past.indexes, dates, self.filters.shape[1])
        filtered = np.einsum("fl,ltm->tfm", self.filters, lags).reshape(dates, count)
        regressors = np.hstack([terms, filtered])
        effects = self.effects.reshape(count, self.width)[:, columns]
        own = self.own[: np.max(np.flatnonzero(self.own.any(axis=1)) + 1, initial=0), columns]

        def predict(series: Array, own: Array, slopes: Array) -> Array:
            total = regressors @ slopes
            if len(own):
                total += np.einsum("ltp,lp->tp", _lag_windows(series, dates, len(own)), own)
            return total

        return by_columns(predict, past.series, own, np.vstack([self.drift[:, columns], effects]))

    def largest_root(self, start: Array) -> float:
        """Estimate the largest root from the late growth of the path that follows some dates."""
        series = start[-self.depth :]
        past, sizes = Past(series, series @ self.index_weights), []
        for _ in range(2):
            path = self.run(np.broadcast_to(0.0, (_POWER_STEPS, self.width)), past)
            series = path[-self.depth :]
            past = Past(series, series @ self.index_weights)
            sizes.append(max(path.max(), -path.min()))
        return float((sizes[1] / sizes[0]) ** (1 / _POWER_STEPS)) if sizes[0] > 0 else 0.0

    def damped(self, factor: float) -> "LinearSystem":
        """Return the system with every root times a factor: lag l is scaled by its l-th power."""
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
