"""What the residuals of some dates say about the unknowns: their terms in the normal equations."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.fill.unknowns import REACH, Unknowns
from gtfactor.forecasting.shocks import Covariance, inverse_products
from gtfactor.forecasting.system import LinearSystem

_MOST_CELLS = 2**22


def in_reach(system: LinearSystem, unknowns: Unknowns, nobs: int) -> Array:
    """Return for each date the range of the unknowns that its residuals depend on."""
    dates = np.arange(nobs) + 1
    return np.searchsorted(unknowns.dates, [dates - system.depth - REACH, dates])


@dataclass(frozen=True)
class Equations:
    """Residuals ``u[t] + A[t] g`` of covariance ``S[t]``, which are linear in the unknowns g.

    `covariance` takes one date, or several for a stack.
    """

    system: LinearSystem
    unknowns: Unknowns
    residuals: Array
    covariance: Callable[[int | Array], Covariance]

    def sums(self, dates: Array, span: slice) -> tuple[Array, Array]:
        """Return the sums of ``A' S^-1 A`` and ``-A' S^-1 u``, for a `span` of the unknowns.

        The span holds all that these dates reach.
        """
        counts = np.diff(self._in_reach[:, dates], axis=0)[0]
        series = np.unique(self.unknowns.series[span])
        channels = len(series) * self._coefficients.shape[2]
        fits = len(dates) * channels * (self.system.width + counts.max(initial=0)) <= _MOST_CELLS
        if channels < counts.max(initial=0) and fits:
            return self._by_series(dates[counts > 0], span, series)
        return self._by_date(dates[counts > 0], span)

    @cached_property
    def _in_reach(self) -> Array:
        return in_reach(self.system, self.unknowns, len(self.residuals))

    @cached_property
    def _coefficients(self) -> Array:
        """Unknowns by lags by channels: the own series, and then each filter of the indexes."""
        system, unknowns = self.system, self.unknowns
        filters, lags = system.filters.T, system.depth + REACH
        shifted = np.zeros((REACH, lags, 1 + filters.shape[1]))
        for k in range(REACH):
            shifted[k, k + 1 : k + 1 + len(filters), 1:] = filters
        coefficients = np.tensordot(unknowns.stencils, shifted, 1)
        coefficients[:, :, 0] = unknowns.own_effects(system, system.depth)
        return coefficients

    def _by_date(self, dates: Array, span: slice) -> tuple[Array, Array]:
        system, unknowns, size = self.system, self.unknowns, span.stop - span.start
        precision, score = np.zeros((size, size)), np.zeros(size)
        effects = system.effects.reshape(-1, system.width)
        for date in dates:
            active = np.arange(*self._in_reach[:, date])
            series = unknowns.series[active]
            channels = self._coefficients[active, date - unknowns.dates[active]]
            on_indexes = channels[:, 1:, None] * system.index_weights[series, None]
            slopes = -on_indexes.reshape(len(active), len(effects)) @ effects
            slopes[np.arange(len(active)), series] += channels[:, 0]
            weighted = self.covariance(date).solve(slopes)
            within = slice(active[0] - span.start, active[-1] + 1 - span.start)
            precision[within, within] += weighted @ slopes.T
            score[within] -= weighted @ self.residuals[date]
        return precision, score

    def _by_series(self, dates: Array, span: slice, series: Array) -> tuple[Array, Array]:
        """Take long gaps in few series, whose unknowns all act through the same few channels."""
        system, (_, depth, channels) = self.system, self._coefficients.shape
        basis = np.zeros((len(series), channels, system.width))
        basis[np.arange(len(series)), 0, series] = 1.0
        basis[:, 1:] = -(system.index_weights[series] @ system.effects).swapaxes(0, 1)
        rows = np.empty((len(dates), len(series) * channels + 1, system.width))
        rows[:, :-1], rows[:, -1] = basis.reshape(-1, system.width), self.residuals[dates]
        products = inverse_products(self.covariance(dates), rows)
        among = products[:, :-1, :-1].reshape(len(dates), *2 * (len(series), channels))
        pull = products[:, :-1, -1].reshape(among.shape[:3])

        which = np.searchsorted(series, self.unknowns.series[span])
        order = np.argsort(which, kind="stable")
        edges = np.searchsorted(which[order], np.arange(len(series) + 1))
        groups, size = [slice(*pair) for pair in pairwise(edges)], len(order)
        lags = dates - self.unknowns.dates[span][order, None]
        slopes = self._coefficients[span][order[:, None], lags.clip(0, depth - 1)]
        slopes[(lags < 0) | (lags >= depth)] = 0.0
        flat, precision, score = slopes.reshape(size, -1), np.empty((size, size)), np.empty(size)
        for j, group in enumerate(groups):
            score[group] = -flat[group] @ pull[:, j].ravel()
            halves = among[:, j:, :, j].swapaxes(0, 1) @ slopes[group].transpose(1, 2, 0).copy()
            for later, half in zip(groups[j:], halves, strict=True):
                precision[later, group] = block = flat[later] @ half.reshape(len(flat.T), -1)
                precision[group, later] = block.T
        back = np.argsort(order)
        return precision[back][:, back], score[back]
