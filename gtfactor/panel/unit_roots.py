"""Choose a series' transform from its own values: logs or not, and how many differences."""

import warnings

import numpy as np

from gtfactor._typing import Array

_LEAST_VALUES = 12
# A difference raises the variance of a series with less autocorrelation than this.
_LEAST_PERSISTENCE = 0.5
_NEAR_UNIT_ROOT = 0.9
_TREND_SHARE = 0.8
_CLEAR_GAIN, _SLIGHT_LOSS = 0.03, -0.01


def choose_code(levels: Array) -> int:
    """Return a code from 1 to 6 for a series that is NaN where it was not observed."""
    seen = np.flatnonzero(~np.isnan(levels))
    if len(seen) < 3 or np.ptp(levels[seen]) == 0:
        return 1
    values = np.interp(np.arange(seen[0], seen[-1] + 1), seen, levels[seen])
    in_logs = values.min() > 0 and _suits_logs(values)
    values = np.log(values) if in_logs else values / np.abs(values).max()
    differences = 0
    if _has_unit_root(values, 0.05):
        # Steps that span a gap are left out: interpolated ones would look persistent.
        steps = np.diff(values)[seen[:-1][np.diff(seen) == 1] - seen[0]]
        differences = 1 + (len(steps) >= 2 * _LEAST_VALUES and _has_unit_root(steps, 0.1))
    return 1 + 3 * int(in_logs) + int(differences)


def _suits_logs(values: Array) -> bool:
    """Compare the Laplace likelihoods of the changes and of the relative changes, by date."""
    logs = np.log(values)
    plain, relative = (np.mean(np.abs(d - np.median(d))) for d in (np.diff(values), np.diff(logs)))
    if plain <= 1e-12 * values.max() or relative <= 1e-12:
        return bool(relative <= 1e-12)
    gain = np.log(plain / relative) - logs.mean()
    return bool(gain > (_SLIGHT_LOSS if _trend_share(logs) > _TREND_SHARE else _CLEAR_GAIN))


def _trend_share(values: Array) -> float:
    return float(np.corrcoef(values, np.arange(len(values)))[0, 1] ** 2)


def _has_unit_root(values: Array, level: float) -> bool:
    """Whether a series trends, or Dickey and Fuller's test keeps a unit root that is plausible."""
    # Deferred, so that importing gtfactor stays cheap.
    from statsmodels.tsa.stattools import adfuller, kpss

    if np.ptp(values) < 1e-12:
        return False
    unit = (values - values.mean()) / values.std()
    persistence = 1 - np.mean(np.diff(unit) ** 2) / 2
    if persistence < _LEAST_PERSISTENCE:
        return False
    if _trend_share(unit) > _TREND_SHARE:
        return True
    if len(unit) < _LEAST_VALUES:
        return False
    lags = int(len(unit) ** (1 / 3))
    with warnings.catch_warnings():
        # KPSS warns of p-values beyond its table, and both of series that are all but exact.
        warnings.simplefilter("ignore")
        if not adfuller(unit, lags, autolag=None)[1] > level:
            return False
        return bool(persistence > _NEAR_UNIT_ROOT or kpss(unit, nlags=lags)[1] < 0.05)
