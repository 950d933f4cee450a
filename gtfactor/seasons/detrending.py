"""What a series leaves around its trend, made fit for a Fourier analysis."""

import math

import numpy as np

from gtfactor._typing import Array
from gtfactor.linalg.differencing import Differencing

# In root mean squares: a strike or a lockdown counts no more than this in a pattern.
_MOST_DEVIATION = 2.5
# With fewer cycles than this, an accident cannot be told from a season.
_LEAST_FOR_A_MEDIAN = 3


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


def around_medians(deviations: Array, period: float) -> tuple[Array, Array]:
    """Split detrended series into the median of each place in the cycle, and the rest.

    The rest is winsorised, and zero in a gap. The median of a place that was never seen is zero.
    """
    cycle, place = (part.astype(int) for part in np.divmod(np.arange(len(deviations)), period))
    table = np.full((cycle[-1] + 1, math.ceil(period), deviations.shape[1]), np.nan)
    table[cycle, place] = deviations
    # Sorting puts NaN last, and is many times faster than `nanmedian`.
    table.sort(axis=0)
    counts = np.sum(~np.isnan(table), axis=0)
    middle = np.take_along_axis(table, np.array([(counts - 1).clip(0) // 2, counts // 2]), axis=0)
    medians = np.nan_to_num(middle.mean(axis=0))[place]
    rest = deviations - medians
    is_kept = (counts < _LEAST_FOR_A_MEDIAN)[place] & ~np.isnan(rest)
    return medians, np.where(is_kept, rest, winsorised(rest))


def winsorised(errors: Array) -> Array:
    """Return errors, (n, p), cut at a multiple of their robust size, with zero for NaN."""
    counts = np.sum(~np.isnan(errors), axis=0).clip(1)
    errors = np.where(np.isnan(errors), 0.0, errors)
    for _ in range(3):
        most = _MOST_DEVIATION * np.sqrt(np.einsum("tp,tp->p", errors, errors) / counts)
        errors = np.minimum(np.maximum(errors, -most), most)
    return errors
