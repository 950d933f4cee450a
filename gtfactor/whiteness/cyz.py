"""Chang, Yao and Zhou's (2017) test: the largest cross-correlation, by multiplier bootstrap."""

import numpy as np

from gtfactor import limits
from gtfactor._progress import with_progress
from gtfactor._typing import Array
from gtfactor.linalg.kernels import andrews_bandwidth, andrews_sums, kernel_weights
from gtfactor.linalg.scaling import divide_or_zero
from gtfactor.whiteness.result import WhitenessResult, simulated_result

_BLOCK_CELLS = 2**21
# The work of drawing one multiplier, and of reading it once for each lag.
_DRAWING, _READING = 500, 10


def check_work(nobs: int, dimension: int, lags: int, reps: int) -> None:
    """Refuse a bootstrap that would take too long or too much memory."""
    limits.BOOTSTRAP_WORK.check(nobs * dimension**2 * lags * reps)
    limits.OUTPUT_CELLS.check(nobs * reps)
    limits.check_effort(
        f"reps={reps} and lags={lags}",
        "Use fewer reps or lags.",
        work=reps * (4 * limits.PYTHON_STEP + nobs * (_DRAWING + _READING * lags)),
        panel=nobs * dimension,
    )


def cyz_test(
    data: Array, lags: int, alpha: float, kernel: str, reps: int, seed: int
) -> WhitenessResult:
    """Test centred series, none of them constant."""
    nobs, dimension = data.shape
    check_work(nobs, dimension, lags, reps)
    unit = data / data.std(axis=0)
    statistic = np.sqrt(nobs) * max(
        np.abs(unit[lag:].T @ unit[:-lag]).max() / (nobs - lag) for lag in range(1, lags + 1)
    )
    length = nobs - lags
    bandwidth = capped(pooled_bandwidth(unit, lags, kernel), length)
    weights = multipliers(kernel, length, bandwidth, reps, np.random.default_rng(seed))
    # Centring the weights equals centring every cross-product.
    weights -= weights.mean(axis=1, keepdims=True)
    draws = _largest_weighted_sums(unit, lags, weights) / np.sqrt(length)
    return simulated_result("cyz", float(statistic), draws, alpha, lags, dimension)


def capped(bandwidth: float, length: int) -> float:
    """Return a bandwidth, or the root of the sample's length if it exceeds a quarter of that.

    One cross-product with a slope near 1, as an outlier at the sample's end makes, can send
    Andrews' rule far past the sample. The multipliers are then all but constant, centring leaves
    nothing of them, and white noise is rejected. At a quarter of the sample the size is safe, but
    the power against a random walk is poor; at the root both hold.
    """
    return bandwidth if bandwidth <= length / 4 else min(length**0.5, length / 4)


def pooled_bandwidth(unit: Array, lags: int, kernel: str) -> float:
    """Return Andrews' bandwidth from an AR(1) fit to every centred lagged cross-product.

    Each sum over time of a product of cross-products is itself a matrix product, so the
    cross-products are never formed.
    """
    length = len(unit) - lags
    past = unit[:length]
    sums = np.zeros(2)
    for lag in range(1, lags + 1):
        ahead = unit[lag : lag + length]
        mean = ahead.T @ past / length
        first = np.outer(ahead[0], past[0]) - mean
        last = np.outer(ahead[-1], past[-1]) - mean
        squares = (ahead**2).T @ past**2 - length * mean**2
        successive = (ahead[1:] * ahead[:-1]).T @ (past[1:] * past[:-1])
        successive += mean * (first + last) - (length - 1) * mean**2
        slope = divide_or_zero(successive, squares - last**2)
        variance = (squares - first**2 - slope * successive) / length
        sums += andrews_sums(kernel, slope, variance)
    return andrews_bandwidth(kernel, sums, length)


def multipliers(
    kernel: str, length: int, bandwidth: float, reps: int, rng: np.random.Generator
) -> Array:
    """Draw Gaussian rows whose covariance is ``kernel((s - t) / bandwidth)``.

    The covariance is embedded in a circulant matrix, which needs no n x n factorisation.
    """
    half = 1 << int(np.ceil(np.log2(length + min(4 * bandwidth, 4 * length))))
    weights = kernel_weights(kernel, half + 1, bandwidth)
    density = np.fft.fft(np.r_[weights, weights[-2:0:-1]]).real
    amplitude = np.sqrt(np.maximum(density, 0.0) / (2 * half))
    rows = np.empty((reps + reps % 2, length))
    for pair in rows.reshape(-1, 2, length):
        draw = np.fft.fft(amplitude * rng.standard_normal(4 * half).view(complex))[:length]
        pair[:] = draw.real, draw.imag
    return rows[:reps]


def _largest_weighted_sums(unit: Array, lags: int, weights: Array) -> Array:
    reps, length = weights.shape
    series = np.ascontiguousarray(unit.T)
    dimension = len(series)
    pairs = max(_BLOCK_CELLS // max(reps, length), 1)
    height, width = max(pairs // dimension, 1), min(pairs, dimension)
    largest = np.zeros(reps)
    for lag in with_progress(range(1, lags + 1), "Bootstrap test"):
        for top in with_progress(range(0, dimension, height), f"Lag {lag}"):
            ahead = series[top : top + height, None, lag : lag + length]
            for left in range(0, dimension, width):
                products = ahead * series[None, left : left + width, :length]
                sums = weights @ products.reshape(-1, length).T
                largest = np.maximum(largest, np.maximum(sums.max(axis=1), -sums.min(axis=1)))
    return largest
