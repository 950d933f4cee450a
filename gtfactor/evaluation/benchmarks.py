"""The forecasts to beat: each series' mean, its autoregressions, no change, and last season."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.evaluation.autoregression import (
    DATES_PER_COEFFICIENT,
    Autoregressions,
    fit_autoregressions,
    fit_by_bic,
)
from gtfactor.evaluation.design import Design
from gtfactor.evaluation.seasonal_naive import SEASONAL_NAIVE, Seasons
from gtfactor.evaluation.targets import combined, defined_levels, normal
from gtfactor.forecasting.units import Marginals
from gtfactor.linalg.differencing import MEMORY, Differencing, integrate
from gtfactor.linalg.scaling import column_dot, divide_or_zero

_LAGS = {"mean": 0, "ar": 1, **{f"ar{lags}": lags for lags in range(1, 25)}}
_MOST_BIC_LAGS = 12

_ONCE = "-once"

_AUTOREGRESSIONS = (*_LAGS, "ar-bic")
BENCHMARKS = (
    *_AUTOREGRESSIONS,
    *(name + _ONCE for name in _AUTOREGRESSIONS),
    "no-change",
    SEASONAL_NAIVE,
)
CHOICES = (
    "'mean', 'ar', 'ar1' to 'ar24', 'ar-bic', any of those with '-once', 'no-change' and "
    "'seasonal-naive'"
)


def read_benchmarks(names: Any) -> list[str]:
    """Check the ``benchmarks`` option."""
    names = [names] if isinstance(names, str) else list(names or ())
    for name in names:
        if name not in BENCHMARKS:
            raise ValueError(
                f"benchmarks must be among {CHOICES}, not {name!r}."
                + _checks.suggestion(name, BENCHMARKS)
            )
    return names


def benchmark_forecasts(name: str, design: Design) -> Marginals:
    """Return the forecasts and bands of the benchmark of that name, as cells by series."""
    if design.lags:
        # In each month, a series is forecast from its last quarter that is out.
        horizons = np.unique(design.horizons)
        parts = [benchmark_forecasts(name, design.in_quarters(int(each))) for each in horizons]
        where = [design.horizons == each for each in horizons]
        return combined(parts, lambda parts: np.select(where, [p[:, -1:] for p in parts], False))
    forecast = _no_change if name == "no-change" else partial(_autoregressive, name)
    if name == SEASONAL_NAIVE:
        forecast = Seasons.of(design).forecast
    with np.errstate(over="ignore", invalid="ignore"):
        return combined([forecast(design, origins) for origins in design.runs()], np.concatenate)


def differencing_notes(
    name: Any, design: Design, columns: Array | slice = slice(None)
) -> list[str]:
    """Return a note if the benchmark of that name differences some of these series twice."""
    if name not in _AUTOREGRESSIONS:
        return []
    transforms = design.targets.transforms(design.training(design.origins[0]))
    twice = design.targets.panel.labels.columns[columns][transforms.orders[columns] > 1]
    if not len(twice):
        return []
    return [
        f"{name} differences {len(twice):,} series twice, which makes it easy to beat at long "
        f"horizons: {_checks.name_some(twice)}. Compare with '{name}{_ONCE}' too."
    ]


def _autoregressive(name: str, design: Design, origins: range) -> Marginals:
    """Fit the transformed series at the first of some origins, and forecast levels from each."""
    window, targets = design.training(origins[0]), design.targets
    transforms, known = targets.transforms(window), np.array(origins) - window.start
    if name.endswith(_ONCE):
        name, transforms = name.removesuffix(_ONCE), transforms.at_most_once(growth_code=2)
    levels = defined_levels(targets.panel.values[window.start : origins[-1]], transforms)
    training = _without_excluded(transforms.apply(levels[: known[0]]), design, window)
    fit = _fit(name, training[transforms.orders.max() :], design, window)

    # The forecasts read the last `depth` levels, and a rate may read a base before those.
    depth, ages = len(fit.slopes) + MEMORY, _ages(levels)
    first_read = min(origins[0] - depth, targets.base_rows[origins[0] :].min()) - window.start
    gaps = (ages > 0) & np.isnan(levels[max(first_read, 0) :]).any(axis=0)
    at_the_mean = replace(fit, slopes=fit.slopes[:0], intercept=0 * fit.mean)
    levels = _filled(levels, gaps, depth, at_the_mean if name == "ar" else fit, transforms)
    recent = levels[known + np.arange(depth)[:, None]]
    ahead = transforms.undo(fit.forecast(transforms.apply(recent), design.steps), recent)

    ages = ages[known - 1]
    responses = fit.impulse_responses(design.steps + ages.max())
    responses = integrate(responses, transforms.orders)
    covariance = partial(_error_covariance, responses, ages)
    return targets.in_units(levels, ahead.swapaxes(0, 1), origins, transforms, covariance)


def _fit(name: str, values: Array, design: Design, window: slice) -> Autoregressions:
    """Fit a benchmark to the transformed values, dates by series, of a training window."""
    if name == "ar-bic":
        fit = fit_by_bic(values, min(_MOST_BIC_LAGS, len(values) // 4))
    else:
        fit = fit_autoregressions(values, _LAGS[name])
    if name in ("mean", "ar"):
        return fit
    least = DATES_PER_COEFFICIENT * (len(fit.slopes) + 1)
    if len(values) < len(fit.slopes) + least:
        raise ValueError(
            f"Benchmark {name!r} needs {len(fit.slopes) + least} dates to train on, and has "
            f"{len(values)} at origin {_date(design, window)}. Start later, or choose one with "
            "fewer lags."
        )
    if name == "ar-bic":
        return fit
    # A series that starts late joins once it has enough values.
    return replace(fit, mean=np.where(fit.nobs >= least, fit.mean, np.nan))


def _filled(
    levels: Array, gaps: Array, depth: int, fit: Autoregressions, transforms: Differencing
) -> Array:
    """Return levels of dates by series after `depth` empty rows, with some `gaps` filled.

    A gap takes the forecast made from the `depth` dates before it, so no fill reads a later value.
    """
    filled = np.vstack([np.full((depth, levels.shape[1]), np.nan), levels])
    for row in np.flatnonzero(gaps.any(axis=1)):
        before = filled[row : row + depth]
        guess = transforms.undo(fit.forecast(transforms.apply(before), 1), before)
        filled[row + depth, gaps[row]] = guess[0, gaps[row]]
    return filled


def _error_covariance(responses: Array, ages: Array, earlier: Array, later: Array) -> Array:
    r"""Return the covariance of the errors in two levels, as `Targets.in_units` asks for it.

    With the level's impulse responses :math:`\psi`, it is :math:`\sum_{k<n} \psi_k \psi_{k+d}`.
    The dates are d apart, and the earlier has had n shocks since the series was last observed.

    Parameters
    ----------
    responses : ndarray, delays by series
        The :math:`\psi_k`, to a shock of one standard deviation.
    ages : ndarray, origins by series
        The dates since each series was last observed.
    earlier, later : ndarray, origins by steps
        The two dates, counted from the first forecast.
    """
    shocks = np.maximum(earlier[..., None] + ages[:, None] + 1, 0)
    covariance, series = np.zeros(shocks.shape), np.arange(shocks.shape[-1])
    for distance in np.unique(later - earlier):
        shifted, cells = responses[distance:], later - earlier == distance
        products = np.vstack([np.zeros(len(series)), responses[: len(shifted)] * shifted])
        covariance[cells] = products.cumsum(axis=0)[shocks[cells], series]
    return covariance


def _no_change(design: Design, origins: range) -> Marginals:
    """Repeat the last figure, with bands from its past changes over as many dates."""
    window, targets, steps = design.training(origins[0]), design.targets, np.arange(design.steps)
    figures = np.asarray(targets.actual[window.start : origins[-1]], float)
    last, series = np.array(origins) - 1 - window.start, np.arange(targets.width)
    ages = _ages(figures)[last, None]
    in_logs = targets.transforms(window).logged & (targets.units.name == "data")
    training = _without_excluded(figures[: last[0] + 1], design, window)
    training = np.log(training, out=training.copy(), where=in_logs)
    sizes = _sizes_of_changes(training, len(steps) + int(ages.max()))
    latest = figures[last[:, None, None] - ages, series].repeat(len(steps), axis=1)
    return normal(latest, sizes[ages + steps[:, None], series], in_logs)


def _sizes_of_changes(values: Array, longest: int) -> Array:
    """Return the root mean square of changes over 1 to `longest` dates.

    Where none that long was seen, the variance grows as a random walk's.
    """
    variances = np.zeros((longest + 1, values.shape[1]))
    for lag in range(1, longest + 1):
        changes = values[lag:] - values[:-lag]
        count, changes = np.sum(~np.isnan(changes), axis=0), np.nan_to_num(changes)
        seen = divide_or_zero(column_dot(changes, changes), count)
        variances[lag] = np.where(count > 0, seen, variances[lag - 1] + variances[1])
    return np.sqrt(variances[1:])


def _without_excluded(values: Array, design: Design, window: slice) -> Array:
    """Return a training window's values with NaN on the dates of ``benchmark_exclude``."""
    if (excluded := design.excluded[window]).all():
        raise ValueError(
            f"benchmark_exclude leaves no dates to train on at origin {_date(design, window)}. "
            "Exclude fewer, or lengthen the window."
        )
    return np.where(excluded[:, None], np.nan, values) if excluded.any() else values


def _date(design: Design, window: slice) -> str:
    return design.targets.panel.labels.text(window.stop - 1)


def _ages(values: Array) -> Array:
    """Return the number of dates since each series was last observed; zero before it starts."""
    rows, gaps = np.arange(len(values))[:, None], np.isnan(values)
    if not gaps.any():
        return np.zeros(values.shape, int)
    last = np.maximum.accumulate(np.where(gaps, -1, rows), axis=0)
    return np.where(last < 0, 0, rows - last)
