"""The number of common trends among some directions of a panel in levels."""

import numpy as np

from gtfactor._typing import Array
from gtfactor.estimation.rules.selection import Row, Selection
from gtfactor.linalg.scaling import EPS, column_dot, divide_or_zero
from gtfactor.linalg.spectrum import orthonormal

# Zhang, Robinson and Yao's settings, as in HDTSA.
ACF_LAGS, ACF_THRESHOLD = 20, 0.3

# Each further candidate costs power, so more are looked at only when few of these are stationary.
_FIRST_CANDIDATES, _LEAST_STATIONARY, _MOST_CANDIDATES = 10, 3, 40
# The bound for the k-th trend rises with k, as Johansen's critical values do, and with n, so that
# errors of both kinds die out. It was set on simulations of 100 to 500 dates.
_BOUND_OFFSET, _BOUND_DIVISOR = 2.0, 7.6


def acf_rule(paths: Array) -> Selection:
    """Count the paths whose first autocorrelations are high on average.

    Each is the Pearson correlation of two overlapping stretches (Zhang, Robinson and Yao 2019).
    """
    means = np.zeros(paths.shape[1])
    for lag in range(1, ACF_LAGS + 1):
        later, earlier = (part - part.mean(axis=0) for part in (paths[lag:], paths[:-lag]))
        sizes = np.sqrt(column_dot(later, later)) * np.sqrt(column_dot(earlier, earlier))
        means += divide_or_zero(column_dot(later, earlier), sizes) / ACF_LAGS
    trending = np.flatnonzero(means >= ACF_THRESHOLD)
    shown = means[: trending.max(initial=-1) + 2]
    return Selection("acf", len(trending), [*_rows(shown, np.full(len(shown), ACF_THRESHOLD))])


def most_trends(nobs: int) -> int:
    """Return the count at which `auto_rule` stops, however many series there are."""
    return min(nobs // 4, _MOST_CANDIDATES)


def auto_rule(scores: Array) -> Selection:
    """Apply `johansen_rule` to as few of the leading principal components as hold all the trends.

    The trends' own eigenvectors would not do: in a wide panel they pick noise for being smooth.
    """
    most = min(scores.shape[1], most_trends(len(scores)))
    size = min(_FIRST_CANDIDATES, most)
    while True:
        selection = johansen_rule(scores[:, :size])
        if size == most or size - selection.count >= _LEAST_STATIONARY:
            return selection
        size = min(2 * size, most)


def johansen_rule(paths: Array) -> Selection:
    """Count the combinations of some paths whose level does not predict any change.

    With the squared canonical correlations of changes and lagged levels in rising order, the k-th
    gives Johansen's (1991) maximum-eigenvalue statistic for k trends against k - 1. The count
    rises for as long as that stays under ``(k + 2) (log n)**2 / 7.6``.
    """
    nobs, size = paths.shape
    paths = paths / paths.std(axis=0)
    statistics, combinations = _reduced_rank(paths, np.zeros(size, int))
    # Lags of every path would cost most of the power, so each combination has only its own need.
    most = min(int(nobs ** (1 / 3)), nobs // 2 // size - 1)
    orders = np.array([_lagged_changes(path, most) for path in combinations.T])
    if orders.any():
        statistics = _reduced_rank(combinations, orders)[0]
    bounds = (np.arange(1, size + 1) + _BOUND_OFFSET) * np.log(nobs) ** 2 / _BOUND_DIVISOR
    count = int(np.logical_and.accumulate(statistics < bounds).sum())
    return Selection("auto", count, [*_rows(statistics, bounds)[: count + 1]])


def _reduced_rank(paths: Array, orders: Array) -> tuple[Array, Array]:
    """Return Johansen's statistics, rising, and the combination of the paths that goes with each.

    The regression has a constant, and as many lagged changes of each path as `orders` says.
    """
    changes, first = np.diff(paths, axis=0), int(orders.max())
    lags = [changes[first - lag : -lag, orders >= lag] for lag in range(1, first + 1)]
    given = np.column_stack([np.ones(len(changes) - first), *lags])
    known = given.shape[1]
    of_changes = orthonormal(np.hstack([given, changes[first:]]))[:, known:]
    of_levels, root = np.linalg.qr(np.hstack([given, paths[first:-1]]))
    _, correlations, turn = np.linalg.svd(of_changes.T @ of_levels[:, known:])
    freedom = len(given) - known - paths.shape[1]
    statistics = -freedom * np.log(np.maximum(1 - correlations[::-1] ** 2, EPS))
    weights = np.linalg.lstsq(root[known:, known:], turn[::-1].T, rcond=None)[0]
    return statistics, paths @ weights


def _lagged_changes(path: Array, most: int) -> int:
    """Return the number of lagged changes that BIC picks for a Dickey-Fuller regression."""
    changes = np.diff(path)
    rows = len(changes) - most
    lags = [changes[most - lag : -lag] for lag in range(1, most + 1)]
    table = np.column_stack([np.ones(rows), path[most:-1], *lags, changes[most:]])
    # The last column of R has what each regressor takes off the sum of squares, and what is left.
    squares = np.cumsum(np.linalg.qr(table)[1][:1:-1, -1] ** 2)[::-1]
    fit = rows * np.log(np.maximum(squares, EPS))
    return int(np.argmin(fit + np.log(rows) * np.arange(most + 1)))


def _rows(statistics: Array, bounds: Array) -> list[Row]:
    return [
        {"k_trends": k, "statistic": float(statistic), "critical_value": float(bound)}
        for k, (statistic, bound) in enumerate(zip(statistics, bounds, strict=True), 1)
    ]
