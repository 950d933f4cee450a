"""Least-squares autoregressions with a constant, one for each series, on data with gaps."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gtfactor._typing import Array
from gtfactor.linalg.blocks import spans
from gtfactor.linalg.scaling import divide_or_zero

DATES_PER_COEFFICIENT = 2

# Keeps the solve defined where lags are collinear, as they are for a straight line.
_RIDGE = 1e-14
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Autoregressions:
    """``y(t) - mean = intercept + sum of slopes[k - 1] * (y(t - k) - mean) + scale * e(t)``.

    Attributes
    ----------
    mean, intercept, scale : ndarray, by series
        The errors e(t) have a variance of one.
    slopes : ndarray, lags by series
        The autoregressive coefficients.
    nobs : ndarray, by series
        The number of dates on which the series and all its lags were observed.
    """

    mean: Array
    intercept: Array
    slopes: Array
    scale: Array
    nobs: Array

    def forecast(self, recent: Array, steps: int) -> Array:
        """Return the next `steps` after some `recent` values; a missing one is taken at its mean.

        Both have dates on their first axis and series on their last. Any between are origins.
        """
        lags = len(self.slopes)
        deviations = recent[len(recent) - lags :] - self.mean
        start = np.where(np.isnan(deviations), 0.0, deviations)
        return self.mean + self._iterate(start, self.intercept, steps)

    def impulse_responses(self, steps: int) -> Array:
        """Return the effect of a shock of one `scale` from its own date on, as steps by series."""
        start = np.zeros((len(self.slopes) + 1, len(self.scale)))
        start[-1] = self.scale
        return np.vstack([self.scale, self._iterate(start, 0.0, steps - 1)])

    def _iterate(self, start: Array, intercept: Array | float, steps: int) -> Array:
        path = np.concatenate([start, np.zeros((steps, *start.shape[1:]))])
        for now in range(len(start), len(path)):
            lagged = (slope * path[now - lag] for lag, slope in enumerate(self.slopes, 1))
            path[now] = intercept + sum(lagged)
        return path[len(start) :]


def observed_mean(values: Array) -> tuple[Array, Array]:
    """Return each column's mean over its observed values (zero if none), and their number."""
    gaps = np.isnan(values)
    seen = len(values) - gaps.sum(axis=0)
    total = (np.where(gaps, 0.0, values) if gaps.any() else values).sum(axis=0, dtype=float)
    return divide_or_zero(total, seen), seen


def fit_autoregressions(values: Array, lags: int) -> Autoregressions:
    """Regress each column of `values` on its `lags`, over the dates that have all of those."""
    mean, seen = observed_mean(values)
    means, products, nobs = _moments(values, mean, lags)
    slopes, squares = _solve(products, lags)
    return Autoregressions(
        mean=np.where(seen > 0, mean, np.nan),
        intercept=means[:, 0] - np.sum(slopes * means[:, 1:], axis=1),
        slopes=slopes.T,
        scale=np.sqrt(squares / np.maximum(nobs - lags - 1, 1)),
        nobs=nobs,
    )


def fit_by_bic(values: Array, most: int) -> Autoregressions:
    """Fit each column of `values` with up to `most` lags, by BIC on the dates all orders share.

    Where gaps leave few of those, only the orders that they can support are compared.
    """
    mean, seen = observed_mean(values)
    _, products, nobs = _moments(values, mean, most)
    squares = np.array([_solve(products, lags)[1] for lags in range(most + 1)])
    candidates = np.arange(most + 1)[:, None]
    penalties = candidates * np.log(np.maximum(nobs, 1))
    penalties[DATES_PER_COEFFICIENT * (candidates + 1) > nobs] = np.inf
    orders = np.argmin(nobs * np.log(np.maximum(squares, np.finfo(float).tiny)) + penalties, axis=0)
    intercept, scale, slopes = np.zeros(len(mean)), np.zeros(len(mean)), np.zeros(squares[1:].shape)
    for lags in np.unique(orders):
        chosen = orders == lags
        fit = fit_autoregressions(values[:, chosen], lags)
        intercept[chosen], scale[chosen] = fit.intercept, fit.scale
        slopes[:lags, chosen] = fit.slopes
    mean = np.where(seen > 0, mean, np.nan)
    return Autoregressions(mean=mean, intercept=intercept, slopes=slopes, scale=scale, nobs=nobs)


def _moments(values: Array, mean: Array, lags: int) -> tuple[Array, Array, Array]:
    """Return the moments of each column of `values`, less its `mean`, with its lags 0 to `lags`.

    They are the means (series by lags), the centred products (series by lags by lags), and the
    number of dates behind them (by series).
    """
    width = values.shape[1]
    means, products = np.zeros((width, lags + 1)), np.zeros((width, lags + 1, lags + 1))
    nobs = np.zeros(width, int)
    for block in spans(width, len(values) * (lags + 1)) if len(values) > lags else ():
        series = np.ascontiguousarray((values[:, block] - mean[block]).T)
        lagged = sliding_window_view(series, len(values) - lags, axis=1)[:, ::-1].copy()
        nobs[block] = lagged.shape[2]
        if np.isnan(series).any():
            complete = ~np.isnan(lagged).any(axis=1, keepdims=True)
            nobs[block], lagged = complete.sum(axis=(1, 2)), np.where(complete, lagged, 0.0)
        totals = lagged.sum(axis=2)
        means[block] = divide_or_zero(totals, nobs[block, None])
        raw = lagged @ lagged.swapaxes(1, 2)
        centred = raw - totals[:, :, None] * means[block, None]
        varies = np.einsum("pii->pi", centred) > _ROUNDING * np.einsum("pii->pi", raw)
        products[block] = centred * (varies[:, :, None] & varies[:, None])
    return means, products, nobs


def _solve(products: Array, lags: int) -> tuple[Array, Array]:
    """Return the slopes on the first few lags, and the residual sum of squares."""
    among, with_target = products[:, 1 : lags + 1, 1 : lags + 1], products[:, 1 : lags + 1, 0]
    sizes = np.einsum("pii->pi", among)
    if lags <= 1:
        slopes = divide_or_zero(with_target, sizes)
    else:
        ridge = np.where(sizes > 0, _RIDGE * sizes, 1.0)[:, None] * np.eye(lags)
        slopes = np.linalg.solve(among + ridge, with_target[:, :, None])[:, :, 0]
    return slopes, np.maximum(products[:, 0, 0] - np.sum(slopes * with_target, axis=1), 0.0)
