"""Choose a series' transform from its own values: logs or not, and how many differences.

Every statistic here is a ratio or a rank, so the choice does not depend on the series' scale. None
reads the calendar, so an array gets the same choice as a frame.
"""

import warnings

import numpy as np
from scipy import stats

from gtfactor._typing import Array

_LEAST_VALUES = 12
# Relative variation below this is rounding error.
_ROUNDING = 1e-12
# A difference raises the variance of a series with less autocorrelation than this.
_LEAST_PERSISTENCE = 0.5
# A second difference needs this much in the first ones.
_NEAR_UNIT_ROOT = 0.9
# A rank correlation with time.
_TREND = 0.7
# The t-ratio of the mean change.
_CLEAR_DRIFT = 3
# In standard deviations of the changes.
_FAR_FROM_ZERO = 10
# A share of the earlier peak.
_COLLAPSE = 0.05
# A standard deviation of the logs, below which they are all but linear in the levels.
_NARROW_RANGE = 0.2
# In log likelihood, a date.
_NEAR_TIE = 0.03
_SEASON_LENGTHS, _SEASONAL_P_VALUE = (4, 12), 0.001


def choose_code(levels: Array) -> int:
    """Return FRED's code, from 1 to 6, for a series that is NaN where it was not observed."""
    seen = np.flatnonzero(~np.isnan(levels))
    if len(seen) < 3 or np.ptp(levels[seen]) == 0:
        return 1
    values = np.interp(np.arange(seen[0], seen[-1] + 1), seen, levels[seen])
    values /= np.abs(values).max()
    in_logs = values.min() > 0 and _suits_logs(values)
    adjusted = _without_seasons(np.log(values) if in_logs else values)
    differences = 0
    if _needs_difference(adjusted):
        # Steps that span a gap are left out: interpolated ones would look persistent.
        steps = np.diff(adjusted)[seen[:-1][np.diff(seen) == 1] - seen[0]]
        differences = 2 if _needs_second_difference(steps) else 1
    return (4 if in_logs else 1) + differences


def _suits_logs(values: Array) -> bool:
    """Whether a positive series grows, or moves in proportion to its level.

    The likelihood alone cannot tell. It prefers levels for prices whose inflation has slowed, and
    for stock indexes, which are most volatile when they are low. So it has the last word only for
    series that are stationary or come near zero.
    """
    logs = np.log(values)
    changes = np.diff(values)
    if np.ptp(changes) < _ROUNDING:
        return False  # A time trend, which one plain difference removes exactly.
    adjusted = _without_seasons(logs)
    if _drifts(adjusted):
        return True
    if np.any(values < _COLLAPSE * np.maximum.accumulate(values)):
        return False  # As an interest rate at its floor, it may well cross zero.
    wanders = _needs_difference(adjusted)
    if _trend(adjusted) > _TREND or (wanders and values.min() > _FAR_FROM_ZERO * changes.std()):
        return True
    if logs.std() < _NARROW_RANGE:
        return False
    # Box and Cox's comparison, for Laplace errors: the geometric mean is the Jacobian.
    plain, relative = (np.mean(np.abs(d - np.median(d))) for d in (changes, np.diff(logs)))
    gain = np.log(plain / relative) - logs.mean()
    # Logs keep forecasts positive, so they win a near tie, unless the series may wander past zero.
    return bool(gain > (0 if wanders else -_NEAR_TIE))


def _needs_difference(values: Array) -> bool:
    """Whether a series trends, or may have a unit root.

    In a short sample the test seldom rejects. That suits forecasts, which lose more by pulling a
    random walk back to its mean than by differencing a persistent series.
    """
    if _drifts(values) or abs(_trend(values)) > _TREND:
        return True
    return _persistence(values) > _LEAST_PERSISTENCE and _keeps_unit_root(values, 0.05)


def _needs_second_difference(steps: Array) -> bool:
    """Whether a series' changes are themselves close to a random walk, early and late.

    One fall from high inflation to low looks like a unit root over the whole sample, but not
    within its later half.
    """
    if len(steps) < 2 * _LEAST_VALUES:
        return False
    return (
        _persistence(steps) > _NEAR_UNIT_ROOT
        and _persistence(steps[len(steps) // 2 :]) > _NEAR_UNIT_ROOT
        and _keeps_unit_root(steps, 0.1)
    )


def _drifts(values: Array) -> bool:
    """Whether the mean change is clearly not zero."""
    if np.ptp(values) < _ROUNDING:
        return False
    steps = np.diff(values)
    return bool(abs(steps.mean()) * np.sqrt(len(steps) - 1) > _CLEAR_DRIFT * steps.std())


def _trend(values: Array) -> float:
    """Return Spearman's correlation with time, which sees a trend of any shape."""
    if np.ptp(values) < _ROUNDING:
        return 0.0
    return float(np.corrcoef(stats.rankdata(values), np.arange(len(values)))[0, 1])


def _persistence(values: Array) -> float:
    """Return the first autocorrelation, as one less half of von Neumann's ratio."""
    if np.ptp(values) < _ROUNDING:
        return 0.0
    return float(1 - np.mean(np.diff(values) ** 2) / (2 * values.var()))


def _keeps_unit_root(values: Array, level: float) -> bool:
    """Whether the augmented Dickey-Fuller test fails to reject a unit root at some level."""
    # Deferred, so that importing gtfactor stays cheap.
    from statsmodels.tsa.stattools import adfuller

    if len(values) < _LEAST_VALUES:
        return True
    unit = (values - values.mean()) / values.std()
    with warnings.catch_warnings():
        # Its regression warns of series that are all but exact.
        warnings.simplefilter("ignore")
        return bool(adfuller(unit, int(len(unit) ** (1 / 3)), autolag=None)[1] > level)


def _without_seasons(values: Array) -> Array:
    """Remove a quarterly or monthly pattern, which would hide a trend or a unit root.

    The pattern is the mean change in each season, and is removed if an F-test finds it.
    """
    for length in _SEASON_LENGTHS:
        steps = np.diff(values)
        if len(steps) < 1.5 * length:
            break
        season, freedom = np.arange(len(steps)) % length, len(steps) - length
        means = np.bincount(season, steps) / np.bincount(season)
        between = np.sum((means[season] - steps.mean()) ** 2) / (length - 1)
        within = np.sum((steps - means[season]) ** 2) / freedom
        if between > within * stats.f.isf(_SEASONAL_P_VALUE, length - 1, freedom):
            # Centred over a whole year, so that the trend stays.
            values = values - np.r_[0, np.cumsum(means[season] - means.mean())]
    return values
