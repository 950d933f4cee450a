"""What each block of a series shows of its pattern, once its trend and its accidents are out."""

import math

import numpy as np

from gtfactor._typing import Array
from gtfactor.linalg.differencing import Differencing
from gtfactor.linalg.scaling import EPS, divide_or_zero
from gtfactor.seasons.drift import BlockEstimates
from gtfactor.seasons.pattern import Cycles

# In root mean squares: a strike or a lockdown counts no more than this in a pattern.
_MOST_DEVIATION = 2.5
# A test allows more. It would otherwise cut all the jumps of a series that seldom moves, and take
# two that fell on the same date for a season without noise.
_MOST_IN_A_TEST = 4.0
# With fewer cycles than this, an accident cannot be told from a season.
_LEAST_FOR_A_MEDIAN = 3
# A block counts for less if its variance is over this many times the usual, as in a pandemic.
_TURBULENT = 3.0


def block_estimates(
    series: Array, cycles: Cycles, season: Array | float = 0.0, run: int = 0
) -> BlockEstimates:
    """Return the Fourier coefficients of each block of some series, (n, p), and their weights.

    The last block ends with the series. `season` is a first guess at the pattern, if there is one.
    Outliers are judged within each `run` of cycles; without one, the pattern is taken to be fixed.
    """
    lacking, shape = -len(series) % cycles.length, (-1, cycles.length, series.shape[1])
    deviations = less_moving_average(series, cycles.period, season)
    deviations = np.pad(deviations, ((lacking, 0), (0, 0)), constant_values=np.nan)
    parts = _around_medians(deviations, cycles.period, run)
    deviations, medians, rest = (part.reshape(shape) for part in (deviations, *parts))
    weights = seen = np.mean(~np.isnan(deviations), axis=1, keepdims=True)
    if run:
        squares = divide_or_zero(np.nansum((deviations - medians) ** 2, axis=1)[:, None], seen)
        most = _TURBULENT * np.sum(rest**2, axis=(0, 1)) / seen.sum(axis=0) + EPS**2
        weights = seen * most / np.maximum(squares, most)
    shown = cycles.coefficients(medians + divide_or_zero(rest, seen))
    return BlockEstimates(shown, weights, cycles.freedom)


def less_moving_average(values: Array, length: float, season: Array | float = 0.0) -> Array:
    """Return series, (n, p), less their centred moving average over `length` ticks.

    The length need not be whole. In the first and last half of a window the average carries on
    with the slope that it had over the window before. It reads the series less a guess at their
    `season`, with a straight line through each gap. Gaps stay NaN.
    """
    smooth, nobs = values - season, len(values)
    if np.isnan(smooth).any():
        smooth = Differencing(np.ones(values.shape[1], int)).interpolate(smooth)
    totals, half = np.cumsum(smooth, axis=0) - smooth, min(length, nobs) / 2

    def average(middles: Array) -> Array:
        ends = np.array([middles + half, middles - half])
        whole = np.minimum(ends.astype(int), nobs - 1)
        upper, lower = totals[whole] + (ends - whole)[..., None] * smooth[whole]
        return (upper - lower) / (2 * half)

    times = np.arange(nobs) + 0.5
    trend, run = average(times.clip(half, nobs - half)), min(2 * half, nobs - 2 * half)
    if run >= half:
        for end, inward in ((half, run), (nobs - half, -run)):
            beyond = (times - end) * inward < 0
            slope = np.diff(average(np.array([end, end + inward])), axis=0) / inward
            trend[beyond] += (times[beyond, None] - end) * slope
    return values - trend


def _around_medians(deviations: Array, period: float, run: int) -> tuple[Array, Array]:
    """Split detrended series into the median of each place in the cycle, and the rest.

    Given a `run`, the medians are those of so many cycles at a time, so that a lasting change in
    the pattern is not taken for an accident. The rest is winsorised, and zero in a gap.
    """
    cycle, place = (part.astype(int) for part in np.divmod(np.arange(len(deviations)), period))
    table = np.full((cycle[-1] + 1, math.ceil(period), deviations.shape[1]), np.nan)
    table[cycle, place] = deviations
    medians, counts = (part[place] for part in _medians(table))
    if len(table) > run > 0:
        # The runs end with the sample, so that the latest is whole.
        lacking = -len(table) % run
        runs = np.pad(table, ((lacking, 0), (0, 0), (0, 0)), constant_values=np.nan)
        runs = runs.reshape(-1, run, *table.shape[1:]).swapaxes(0, 1)
        local, seen = (part[(cycle + lacking) // run, place] for part in _medians(runs))
        medians = np.where(seen < _LEAST_FOR_A_MEDIAN, medians, local)
    rest = deviations - medians
    most = _MOST_DEVIATION if run else _MOST_IN_A_TEST
    is_kept = (counts < _LEAST_FOR_A_MEDIAN) & ~np.isnan(rest)
    return medians, np.where(is_kept, rest, winsorised(rest, most))


def _medians(table: Array) -> tuple[Array, Array]:
    """Return the medians down the first axis, zero if all is NaN, and the counts behind them."""
    # Sorting puts NaN last, and is many times faster than `nanmedian`.
    table, counts = np.sort(table, axis=0), np.sum(~np.isnan(table), axis=0)
    middle = np.take_along_axis(table, np.array([(counts - 1).clip(0) // 2, counts // 2]), axis=0)
    return np.nan_to_num(middle.mean(axis=0)), counts


def winsorised(errors: Array, multiple: float = _MOST_DEVIATION) -> Array:
    """Return errors, (n, p), cut at a multiple of their robust size, with zero for NaN."""
    counts = np.sum(~np.isnan(errors), axis=0).clip(1)
    errors = np.where(np.isnan(errors), 0.0, errors)
    for _ in range(3):
        most = multiple * np.sqrt(np.einsum("tp,tp->p", errors, errors) / counts)
        errors = np.minimum(np.maximum(errors, -most), most)
    return errors
