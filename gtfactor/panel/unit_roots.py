"""Choose each series' transform from its values and its peers': logs or not, and the differences.

Every statistic here is a ratio or a rank, so the choice does not depend on the series' scale. None
reads the calendar, so an array gets the same choice as a frame.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from gtfactor._typing import Array
from gtfactor.panel.peers import Vote, families, follow

_LEAST_VALUES = 12
# Relative variation below this is rounding error.
_ROUNDING = 1e-12
# A difference raises the variance of a series with less autocorrelation than this.
_LEAST_PERSISTENCE = 0.5
# A long sample rejects a unit root even here, as for unemployment, with a half-life of 70 dates.
_SLOW_RETURN = 0.99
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
# Between these p-values of a unit root, and these trends, a series may follow its peers.
_FIRMLY_STATIONARY, _FIRM_UNIT_ROOT = 0.005, 0.2
_FIRM_TREND = 0.85
# Below this autocorrelation a series is mostly noise, and a unit-root test has little power.
_SMOOTH = 0.8
_LEAST_PEERS = 5
_MANY_BORDERLINE, _FEW_DISSENT = 0.4, 0.05
# In multiples of the changes' 90% quantile: for normal ones, eight standard deviations.
_WILD = 5
_SEASON_LENGTHS, _SEASONAL_P_VALUE = (4, 12), 0.001


def choose_code(levels: Array) -> int:
    """Return FRED's code, from 1 to 6, for a lone series that is NaN where it was not observed."""
    return int(choose_together(levels[:, None])[0])


def choose_together(levels: Array) -> Array:
    """Return FRED's code for each column, by its own tests and, where those are close, its peers'.

    Tests near their thresholds would split like series at random, and the factors would then find
    that split. So a borderline series first follows the panel's series of its kind, noisy or
    smooth, and then the family whose changes move with its own.
    """
    codes, paths = np.ones(levels.shape[1], int), {}
    for j, column in enumerate(np.asarray(levels, float).T):
        seen = np.flatnonzero(~np.isnan(column))
        if len(seen) >= 3 and np.ptp(column[seen]):
            values = np.interp(np.arange(seen[0], seen[-1] + 1), seen, column[seen])
            paths[j] = values / np.abs(values).max()
    if not paths:
        return codes
    varying = list(paths)
    is_seen = ~np.isnan(np.asarray(levels[:, varying], float))
    plain = [_without_seasons(values) for values in paths.values()]
    family = families(_observed_changes(plain, is_seen))
    is_smooth = np.array([_persistence(values) > _SMOOTH for values in plain])

    # Smooth series may be rates or prices, which have no reason to agree on logs unless all but do.
    votes = [_suits_logs(values) for values in paths.values()]
    smooth_kind = 1 if _all_but_agree(np.array(votes)[is_smooth, 0]) else -1
    in_logs = _settled(votes, np.where(is_smooth, smooth_kind, 0), family)
    adjusted = [
        _without_seasons(np.log(values)) if is_logged else own
        for values, own, is_logged in zip(paths.values(), plain, in_logs, strict=True)
    ]
    votes = [_needs_difference(values) for values in adjusted]
    smooth_kind = 1 if _are_one_kind(np.array(votes)[is_smooth]) else -1
    once = _settled(votes, np.where(is_smooth, smooth_kind, 0), family)
    changes = _observed_changes(adjusted, is_seen).T
    twice = once & [_needs_second_difference(steps[~np.isnan(steps)]) for steps in changes]
    twice &= follow(twice, np.zeros_like(twice), family)
    codes[varying] += 3 * in_logs + once + twice
    return codes


def _observed_changes(paths: list[Array], is_seen: Array) -> Array:
    """Return the changes, dates by series. Those across a gap, which look persistent, are NaN."""
    changes = np.full((len(is_seen) - 1, len(paths)), np.nan)
    for j, (values, first) in enumerate(zip(paths, is_seen.argmax(axis=0), strict=True)):
        changes[first : first + len(values) - 1, j] = np.diff(values)
    return np.where(is_seen[1:] & is_seen[:-1], changes, np.nan)


def _are_one_kind(votes: Array) -> bool:
    """Whether smooth series straddle a threshold or all but agree, unlike outputs and spreads."""
    answers, is_firm = votes.T
    return bool(np.sum(~is_firm) > _MANY_BORDERLINE * len(votes)) or _all_but_agree(answers)


def _all_but_agree(answers: Array) -> bool:
    return bool(min(answers.sum(), np.sum(~answers)) < _FEW_DISSENT * len(answers))


def _settled(votes: list[Vote], kinds: Array, family: Array) -> Array:
    answers, is_firm = np.array(votes).T
    return follow(follow(answers, is_firm, kinds, _LEAST_PEERS), is_firm, family)


def _suits_logs(values: Array) -> Vote:
    """Whether a series is positive and grows, or moves in proportion to its level.

    The likelihood alone cannot tell. It prefers levels for prices whose inflation has slowed, and
    for stock indexes, which are most volatile when they are low. So it has the last word only for
    series that are stationary or come near zero.
    """
    changes = np.diff(values)
    # One plain difference removes a time trend exactly.
    if values.min() <= 0 or np.ptp(changes) < _ROUNDING:
        return Vote(False, is_firm=True)
    logs = np.log(values)
    adjusted = _without_seasons(logs)
    if _drifts(adjusted):
        return Vote(True, is_firm=True)
    # Like an interest rate at its floor, a series that has collapsed may well cross zero.
    if np.any(values < _COLLAPSE * np.maximum.accumulate(values)):
        return Vote(False, is_firm=True)
    is_far_from_zero = values.min() > _FAR_FROM_ZERO * changes.std()
    if _trend(adjusted) > _TREND or (is_far_from_zero and _needs_difference(adjusted).answer):
        return Vote(True, is_firm=False)
    if logs.std() < _NARROW_RANGE:
        return Vote(False, is_firm=False)
    # Box and Cox's comparison, for Laplace errors: the geometric mean is the Jacobian.
    plain, relative = (np.mean(np.abs(d - np.median(d))) for d in (changes, np.diff(logs)))
    gain = np.log(plain / relative) - logs.mean()
    # Logs keep forecasts positive, so they win a near tie, unless the series may wander past zero.
    wins_tie = -_NEAR_TIE < gain <= 0 and not _needs_difference(adjusted).answer
    return Vote(bool(gain > 0 or wins_tie), is_firm=False)


def _needs_difference(values: Array) -> Vote:
    """Whether a series trends, or may have a unit root.

    In a short sample the test seldom rejects. That suits forecasts, which lose more by pulling a
    random walk back to its mean than by differencing a persistent series.
    """
    trend = abs(_trend(values))
    if _drifts(values) or trend > _FIRM_TREND:
        return Vote(True, is_firm=True)
    is_usual = _usual_steps(values)
    persistence, pvalue = _persistence(values, is_usual), _unit_root_pvalue(values, is_usual)
    if not is_usual.all() and pvalue <= _FIRM_UNIT_ROOT:
        # Wild dates may confirm a pull to the mean that the others hint at, but not make one.
        pvalue = min(pvalue, _unit_root_pvalue(values, np.ones_like(is_usual)))
    is_slow = persistence > _SLOW_RETURN
    if trend > _TREND or is_slow or (persistence > _LEAST_PERSISTENCE and pvalue > 0.05):
        return Vote(True, is_firm=persistence > _SMOOTH and pvalue > _FIRM_UNIT_ROOT)
    return Vote(False, is_firm=pvalue < _FIRMLY_STATIONARY or persistence < _LEAST_PERSISTENCE / 2)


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
        and _unit_root_pvalue(steps, _usual_steps(steps)) > 0.1
    )


def _usual_steps(values: Array) -> Array:
    """Return which changes are not wild, as those of April 2020 were."""
    steps = np.diff(values)
    sizes = np.abs(steps - np.median(steps))
    usual = np.quantile(sizes, 0.9)
    return np.asarray((sizes <= _WILD * usual) | (usual < _ROUNDING))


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
    # Ties share their mean rank. On one series, SciPy's `spearmanr` is mostly overhead.
    ordered, time = np.sort(values), np.arange(len(values)) - (len(values) - 1) / 2
    ranks = ordered.searchsorted(values) + ordered.searchsorted(values, "right") - len(values)
    return float(ranks @ time / np.sqrt((1.0 * ranks @ ranks) * (time @ time)))


def _persistence(values: Array, steps: Array | slice = slice(None)) -> float:
    """Return the first autocorrelation, as one less half of von Neumann's ratio for some steps."""
    if np.ptp(values) < _ROUNDING:
        return 0.0
    return float(1 - np.mean(np.diff(values)[steps] ** 2) / (2 * values.var()))


def _unit_root_pvalue(values: Array, is_usual: Array) -> float:
    """Return the augmented Dickey-Fuller test's p-value, or 1 if there are too few dates.

    Dates whose change or whose lags are wild are left out, as by impulse dummies. Otherwise a
    jump and its reversal would pass for a pull to the mean.
    """
    # Deferred, so that importing gtfactor stays cheap.
    from statsmodels.tsa.adfvalues import mackinnonp

    if len(values) < _LEAST_VALUES:
        return 1.0
    if np.ptp(values) < _ROUNDING:
        return 0.0
    unit, lags = (values - values.mean()) / values.std(), int(len(values) ** (1 / 3))
    windows = sliding_window_view(np.diff(unit), lags + 1)
    kept = np.array(sliding_window_view(is_usual, lags + 1).all(axis=1))
    if kept.mean() < 0.5:
        kept[:] = True  # so many are not wild, but the series' habit
    design = np.column_stack([unit[lags:-1], windows[:, :-1], np.ones(len(windows))])[kept]
    inverse, changes = np.linalg.pinv(design), windows[kept, -1]
    params = inverse @ changes
    variance = np.sum((changes - design @ params) ** 2) / max(len(design) - len(params), 1)
    return float(
        mackinnonp(params[0] / max(np.sqrt(variance * inverse[0] @ inverse[0]), _ROUNDING))
    )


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
        if between > within * special.fdtri(length - 1, freedom, 1 - _SEASONAL_P_VALUE):
            # Centred over a whole year, so that the trend stays.
            values = values - np.r_[0, np.cumsum(means[season] - means.mean())]
    return values
