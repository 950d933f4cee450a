"""Serial dependence in the factors and spikes, or in the one-step errors."""

from typing import NamedTuple

import numpy as np
from scipy import special

from gtfactor._typing import Array
from gtfactor.linalg.scaling import autocorrelations, column_dot, divide_or_zero

_LEAST_DATES = 60
_SMALL_AUTOCORRELATION = 0.2
_LEVEL = 0.01
# A seasonal factor shows at a longer lag, and then plainly.
_LONG_LAGS, _LONG_LEVEL = 12, 0.001
# One wild month a year, as December, widens robust standard errors until they hide even this much.
_LARGE_AUTOCORRELATION = 0.4


class Memory(NamedTuple):
    """A column that is not white noise, with the lag and value of its plainest autocorrelation."""

    column: int
    lag: int
    autocorrelation: float


def lags_to_check(nobs: int, least: int, season: int) -> Array:
    """Return lags 1 to `least`, or to 12, and one and two seasons, as far as the sample allows."""
    near = np.arange(1, min(max(least, _LONG_LAGS), nobs // 4) + 1)
    seasonal = season * np.array([1, 2])
    return np.union1d(near, seasonal[(seasonal > 0) & (seasonal <= nobs // 2)])


def long_memory(paths: Array, least: int, season: int) -> list[Memory]:
    """Test each column for white noise at the `lags_to_check`; return those that fail, worst first.

    A column fails by its largest t-ratio or by their sum of squares, with standard errors that
    allow for changing volatility. The level is 1% for all the columns together.
    """
    nobs, count = paths.shape
    lags = lags_to_check(nobs, least, season)
    if not count or not lags.size:
        return []
    centred = paths - paths.mean(axis=0)
    correlations = autocorrelations(paths, int(lags[-1]))[lags - 1]
    ratios = _squared_t_ratios(divide_or_zero(centred, centred.std(axis=0)), lags)
    is_large = np.abs(correlations) > _LARGE_AUTOCORRELATION
    plainest = np.maximum(ratios, nobs * correlations**2 * is_large)
    pvalues = 2 * np.minimum(
        len(lags) * special.chdtrc(1, plainest.max(axis=0)),
        special.chdtrc(len(lags), ratios.sum(axis=0)),
    )
    found = [
        Memory(j, int(lags[row]), float(correlations[row, j]))
        for j, row in enumerate(plainest.argmax(axis=0))
        if pvalues[j] < _LEVEL / count
    ]
    return sorted(found, key=lambda memory: -abs(memory.autocorrelation))


def r_squared_on_past(paths: Array, lags: int) -> Array:
    """Return the R-squared of each column's regression on a constant and the lags of them all.

    `paths` is dates by components. A column that does not vary has an R-squared of zero.
    """
    nobs, count = paths.shape
    if nobs <= lags or not count:
        return np.zeros(count)
    # A common scale, so that least squares does not take a small column for rounding error.
    paths = divide_or_zero(paths, np.abs(paths).max(axis=0))
    stacked = np.hstack([paths[lags - lag : nobs - lag] for lag in range(lags + 1)])
    present, past = np.hsplit(stacked - stacked.mean(axis=0), [count])
    fitted = past @ np.linalg.lstsq(past, present, rcond=None)[0]
    return np.minimum(divide_or_zero(column_dot(fitted, fitted), column_dot(present, present)), 1.0)


def lack_memory(factors: Array, lags: int, season: int = 0) -> Array:
    """Return which columns follow neither their own past nor that of the others.

    Their autocorrelations are both small and insignificant, and the lags of all the columns predict
    them no better than chance. In a short sample none is named, as the tests there say little.
    """
    nobs, count = factors.shape
    if nobs < _LEAST_DATES or not count:
        return np.zeros(count, bool)
    lags = min(lags, nobs // 4)
    centred = factors - factors.mean(axis=0)
    unit = divide_or_zero(centred, centred.std(axis=0))
    ratios = _squared_t_ratios(unit, lags_to_check(nobs, lags, season))
    is_white = (
        (np.abs(autocorrelations(factors, lags)).max(axis=0) < _SMALL_AUTOCORRELATION)
        & (special.chdtrc(lags, ratios[:lags].sum(axis=0)) > _LEVEL)
        & (special.chdtrc(1, ratios.max(axis=0)) > _LONG_LEVEL)
    )
    for j in np.flatnonzero(is_white):
        # The score test of a regression on all the lags, robust to changing volatility.
        past = np.hstack([unit[lags - lag : -lag] for lag in range(1, lags + 1)])
        scores = past * unit[lags:, [j]]
        statistic = scores.sum(axis=0) @ np.linalg.lstsq(scores, np.ones(len(past)), rcond=None)[0]
        is_white[j] = special.chdtrc(past.shape[1], statistic) > _LEVEL
    return is_white


def _squared_t_ratios(centred: Array, lags: Array) -> Array:
    """Square each autocovariance over a standard error that allows for changing volatility."""
    products = (centred[lag:] * centred[:-lag] for lag in lags)
    return np.array([divide_or_zero(p.sum(axis=0) ** 2, column_dot(p, p)) for p in products])


def portmanteau(errors: Array, lags: int, ljung_box: bool) -> Array:
    """Return series by (statistic, p-value) by lags 1 to `lags`; NaN errors are left out."""
    seen = ~np.isnan(errors)
    counts, order = seen.sum(axis=0), np.arange(1, lags + 1)[:, None]
    means = divide_or_zero(np.nansum(errors, axis=0), counts)
    terms = counts * autocorrelations(np.where(seen, errors - means, 0.0), lags) ** 2
    if ljung_box:
        terms *= divide_or_zero(counts + 2.0, counts - order)
    statistics = terms.cumsum(axis=0)
    return np.stack([statistics.T, special.chdtrc(order, statistics).T], axis=1)
