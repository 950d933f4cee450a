"""Which series have a season of some period."""

import numpy as np

from gtfactor._typing import Array
from gtfactor.linalg.blocks import by_columns
from gtfactor.linalg.scaling import column_dot
from gtfactor.seasons.detrending import block_estimates
from gtfactor.seasons.pattern import Cycles
from gtfactor.seasons.times import Times, on_every_tick

# A season is clear if its test rejects at this level. Decades of adjusted data reveal faint yearly
# ones, which do not help a forecast. So a year must also have one wave as large as the noise at its
# frequency, or waves of this share of the noise on average.
_CLEAR_LEVEL, _CLEAR_SHARE = 1e-4, 0.4
# Where this share of the series has a clear season, the panel is taken to be unadjusted, and the
# others are tested at a usual level. If many of them pass, the level rises to that share: a faint
# season is then likelier than none, and its estimate is shrunk in any case.
UNADJUSTED_SHARE, _USUAL_LEVEL = 0.1, 0.01
# A series' changes are tested, and not its levels, if their autocorrelation is above this: halfway
# from that for white noise to that for a random walk.
_SMOOTH = -0.25


def least_ticks(period: float) -> int:
    """Return the span that a series needs for a pattern: two cycles, to tell it from the noise."""
    return 2 * int(max(period, Cycles((period,)).length - 1))


def clear_seasons(values: Array, times: Times, period: float) -> Array:
    """Return which series, (n, p), clearly have a season of some period."""
    left, ticks, _ = on_every_tick(values, times)
    return _test(left, times, Cycles.ending_with((period,), ticks))[1]


def seasonal_columns(left: Array, times: Times, cycles: Cycles, forced: Array) -> Array:
    """Return the positions of the series that get a pattern; `left` has every tick."""
    found = forced & _is_long_enough(left, cycles)
    if not forced.all():
        p_values, is_clear = _test(left, times, cycles)
        found |= is_clear
        if UNADJUSTED_SHARE <= is_clear.mean() < 1:
            found |= p_values < max(_USUAL_LEVEL, np.mean(p_values[~is_clear] < _USUAL_LEVEL))
    return np.flatnonzero(found)


def _test(left: Array, times: Times, cycles: Cycles) -> tuple[Array, Array]:
    """Return each series' p-value, which is one if it is too short, and if its season is clear."""

    def test(series: Array) -> Array:
        # A series that wanders would leak its slow swings into every harmonic; its changes do not.
        changes = np.diff(series, axis=0, prepend=np.nan)
        known = np.nan_to_num(changes - np.nansum(changes, axis=0) / len(changes))
        is_smooth = column_dot(known[1:], known[:-1]) > _SMOOTH * column_dot(known, known)
        return block_estimates(np.where(is_smooth, changes, series), cycles).test()

    found = np.ones((3, left.shape[1]))
    if (tested := _is_long_enough(left, cycles)).any():
        found[:, tested] = by_columns(test, left[:, tested])
    p_values, largest, mean = found
    matters = (largest > 1) | (mean > _CLEAR_SHARE) | times.is_short(cycles.period)
    return p_values, (p_values < _CLEAR_LEVEL) & matters


def _is_long_enough(left: Array, cycles: Cycles) -> Array:
    seen = ~np.isnan(left)
    spans = len(left) - seen.argmax(axis=0) - seen[::-1].argmax(axis=0)
    least = least_ticks(cycles.period)
    return (spans >= least) & (seen.sum(axis=0) >= least / 2)
