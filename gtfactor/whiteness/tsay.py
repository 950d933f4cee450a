"""Tsay's (2020) test: the largest rank cross-correlation of principal-component scores."""

import numpy as np
from scipy import special, stats

from gtfactor import limits
from gtfactor._progress import with_progress
from gtfactor._typing import Array
from gtfactor.linalg.rowspace import lagged_work
from gtfactor.linalg.spectrum import spectrum
from gtfactor.whiteness.result import WhitenessResult, simulated_result

# A simulated panel's fixed cost in Python steps, and the work of drawing and ranking one value.
_STEPS_PER_DRAW, _RANKING = 80, 1000


def gumbel_result(statistic: float, dimension: int, lags: int, alpha: float) -> WhitenessResult:
    """Judge a `rank_statistic` by the Gumbel limit."""
    critical = gumbel_critical_value(dimension, lags, alpha)
    pvalue = _gumbel_pvalue(statistic, dimension**2 * lags)
    return WhitenessResult("tsay", statistic, pvalue, critical, alpha, lags, dimension)


def rank_statistic(scores: Array, lags: int) -> float:
    """Return sqrt(n) times the largest absolute rank cross-correlation at lags 1 to `lags`."""
    return strongest_pair(scores, lags)[0]


def strongest_pair(scores: Array, lags: int, enough: float = np.inf) -> tuple[float, list[int]]:
    """Return `rank_statistic`, and the two columns that reach it.

    Later lags are skipped once the statistic is sure to exceed `enough`.
    """
    nobs = len(scores)
    ranks = _centred_ranks(scores)
    coarse = ranks.astype(np.float32)
    per_product = 12 * np.sqrt(nobs) / (nobs * (nobs**2 - 1.0))
    # Single precision finds the rows that may hold the maximum, and double precision settles it.
    slack = 2 * nobs**1.5 * float(np.finfo(np.float32).eps) / per_product
    peaks = []
    for lag in range(1, lags + 1):
        peaks.append(np.abs(coarse[:, lag:] @ coarse[:, :-lag].T).max(axis=1).astype(float))
        if (peaks[-1].max() - slack) * per_product > enough:
            break
    largest, pair = 0.0, [0, 0]
    for lag, contends in enumerate(np.array(peaks) >= np.max(peaks) - slack, start=1):
        if contends.any():
            products = np.abs(ranks[contends, lag:] @ ranks[:, :-lag].T)
            row, column = divmod(int(products.argmax()), len(ranks))
            if products[row, column] > largest:
                largest, pair = products[row, column], [int(np.flatnonzero(contends)[row]), column]
    return float(largest * per_product), pair


def _centred_ranks(scores: Array) -> Array:
    """Return each column's ranks less their mean, as rows; ties share their average rank."""
    series = np.ascontiguousarray(scores.T)
    dimension, nobs = series.shape
    order = np.argsort(series, axis=1)
    order += nobs * np.arange(dimension)[:, None]
    ranks = np.empty_like(series)
    ranks.ravel()[order] = np.arange(nobs) - (nobs - 1) / 2
    ordered = series.ravel()[order]
    for row in np.flatnonzero((ordered[:, 1:] == ordered[:, :-1]).any(axis=1)):
        ranks[row] = stats.rankdata(series[row]) - (nobs + 1) / 2
    return ranks


def gumbel_critical_value(dimension: int, lags: int, alpha: float) -> float:
    """Return the level-alpha critical value of the limiting distribution."""
    count = dimension**2 * lags
    if count == 1:  # one correlation is normal, and the Gumbel constants are undefined
        return float(-special.ndtri(alpha / 2))
    location, scale = _gumbel_constants(count)
    return float(location - scale * np.log(-np.log1p(-alpha / 2)))


def _gumbel_pvalue(statistic: float, count: int) -> float:
    if count == 1:
        return float(2 * special.ndtr(-statistic))
    location, scale = _gumbel_constants(count)
    return float(min(1.0, -2 * np.expm1(-np.exp((location - statistic) / scale))))


def _gumbel_constants(count: int) -> tuple[float, float]:
    root = np.sqrt(2 * np.log(count))
    return root - np.log(4 * np.pi * np.log(count)) / (2 * root), 1 / root


def simulated_test(scores: Array, lags: int, alpha: float, reps: int, seed: int) -> WhitenessResult:
    """Test uncorrelated scores against Gaussian panels of the same size."""
    nobs, dimension = scores.shape
    limits.BOOTSTRAP_WORK.check(nobs * dimension**2 * lags * reps)
    limits.OUTPUT_CELLS.check(nobs * reps)
    # The products of a wide panel are left to the first of those limits.
    one_draw = (_STEPS_PER_DRAW + 2 * lags) * limits.PYTHON_STEP + lagged_work(nobs, 1, lags)
    limits.check_effort(
        f"reps={reps} and lags={lags}",
        "Use fewer reps or lags, or critical_values='gumbel'.",
        work=reps * (one_draw + _RANKING * nobs * dimension),
        panel=nobs * dimension,
    )
    rng = np.random.default_rng(seed)
    draws = np.empty(reps)
    for rep in with_progress(range(reps), "Critical values"):
        noise = rng.standard_normal((nobs, dimension))
        noise -= noise.mean(axis=0)
        draws[rep] = rank_statistic(noise @ spectrum(noise.T)[1], lags)
    return simulated_result("tsay", rank_statistic(scores, lags), draws, alpha, lags, dimension)
