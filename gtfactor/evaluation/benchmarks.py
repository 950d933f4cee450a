"""The forecasts to beat: each series' mean, its autoregressions, no change, and last season."""

from collections.abc import Callable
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
from gtfactor.evaluation.design import Design, Run
from gtfactor.evaluation.distributions import normal, put
from gtfactor.evaluation.groups import Group, defined_levels, summing
from gtfactor.evaluation.seasonal_naive import SEASONAL_NAIVE, Seasons
from gtfactor.forecasting.units import Marginals
from gtfactor.linalg.differencing import MEMORY, Differencing, integrate
from gtfactor.linalg.scaling import column_dot, divide_or_zero

_LAGS = {"mean": 0, "ar": 1, **{f"ar{lags}": lags for lags in range(1, 25)}}
_MOST_BIC_LAGS = 12

_ONCE = "-once"

_AUTOREGRESSIONS = (*_LAGS, "ar-bic")
_NAIVE = ("no-change", SEASONAL_NAIVE)
BENCHMARKS = (
    *_AUTOREGRESSIONS,
    *(name + _ONCE for name in _AUTOREGRESSIONS),
    *_NAIVE,
)
USUAL_BENCHMARKS = ("mean", "ar")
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
    forecasts = design.targets.blank(*design.is_due.shape)
    if name not in _NAIVE:
        forecast: Callable[[Design, Group, Run], Marginals] = partial(_autoregressive, name)
    else:
        forecast = Seasons.of(design).forecast if name == SEASONAL_NAIVE else _no_change
        # These repeat a rate itself, and not the ratio behind it.
        forecasts = replace(forecasts, power=0.0)
    with np.errstate(over="ignore", invalid="ignore"):
        for group in design.targets.groups:
            for run in design.benchmark_runs(group):
                where = run.cells[0][:, None], run.cells[1][:, None], group.columns
                forecasts = put(forecasts, where, forecast(design, group, run))
    return forecasts


def benchmark_notes(name: Any, design: Design, columns: Array | slice = slice(None)) -> list[str]:
    """Say what makes the benchmark of that name easy to beat on some of the targets."""
    targets, origin, notes = design.targets, design.origins[0], []
    shown = targets.labels.columns[columns]
    if name in _AUTOREGRESSIONS:
        twice = [
            series
            for group in targets.groups
            for series in group.panel.labels.columns[design.transforms(group, origin).orders > 1]
        ]
        if len(twice := shown[shown.isin(twice)]):
            notes.append(
                f"{name} differences {len(twice):,} series twice, which makes it easy to beat at "
                f"long horizons: {_checks.name_some(twice)}. Compare with '{name}{_ONCE}' too."
            )
    is_naive = name in _NAIVE
    if is_naive and any(group.units.is_averaged for group in targets.groups):
        notes.append(
            f"{name} repeats a whole period's figure, and ignores the dates known since, which "
            "makes it easy to beat at short horizons. The autoregressions use those dates."
        )
    if name != SEASONAL_NAIVE and design.vintages.source.adjusting.seasonal:
        # A figure on a year before, or of a whole year, has no season to repeat.
        is_seasonal = shown.isin(design.vintages.choices(origin).seasonal)
        if is_naive:
            is_seasonal &= (targets.units[columns] != "yoy") & (targets.period != "Y")
        if is_seasonal.any():
            notes.append(
                f"{name} has no seasonal terms, and the first model finds a season in "
                f"{_checks.name_some(shown[is_seasonal], 3)}. Compare with '{SEASONAL_NAIVE}' too, "
                "and with an autoregression whose lags span the season."
            )
    return notes


def _autoregressive(name: str, design: Design, group: Group, run: Run) -> Marginals:
    """Fit the transformed series on a training window, and forecast levels from each origin."""
    window, transforms = run.window, design.transforms(group, run.origin)
    origins, which = np.unique(run.known, return_inverse=True)
    if name.endswith(_ONCE):
        name, transforms = name.removesuffix(_ONCE), transforms.at_most_once(growth_code=2)
    levels = defined_levels(group.panel.values[window.start : origins[-1]], transforms)
    training = transforms.apply(levels[: window.stop - window.start])
    training = _without(training, group.excluded[window], design, run)
    fit = _fit(name, training[transforms.orders.max() :], design, run)

    # The forecasts read the last `depth` levels, and a rate may read a base before those.
    depth, ages, known = len(fit.slopes) + MEMORY, _ages(levels), origins - window.start
    first_read = min(origins[0] - depth, group.first_rows[run.figures].min()) - window.start
    gaps = (ages > 0) & np.isnan(levels[max(first_read, 0) :]).any(axis=0)
    at_the_mean = replace(fit, slopes=fit.slopes[:0], intercept=0 * fit.mean)
    levels = _filled(levels, gaps, depth, at_the_mean if name == "ar" else fit, transforms)
    recent = levels[known + np.arange(depth)[:, None]]
    steps = int(np.max(group.units.dates[run.figures] + 1 - run.known))
    ahead = transforms.undo(fit.forecast(transforms.apply(recent), steps), recent).swapaxes(0, 1)

    ages = ages[known - 1][which]
    responses = integrate(fit.impulse_responses(steps + ages.max()), transforms.orders)
    variance = partial(_error_variance, responses, ages)
    return group.in_units(levels, ahead, (run.known, run.figures), transforms, variance)


def _fit(name: str, values: Array, design: Design, run: Run) -> Autoregressions:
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
            f"{len(values)} at origin {_date(design, run)}. Start later, or choose one with "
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


def _error_variance(
    responses: Array, ages: Array, owners: Array, leads: Array, weights: Array
) -> Array:
    r"""Return the variance of weighted sums of errors in levels, as `Group.in_units` asks for it.

    With weights w on the dates l, and the level's impulse responses :math:`\psi`, it is
    :math:`\sum_k (\sum_l w_l \psi_{l-k})^2`, over the dates k since the series was last observed.

    Parameters
    ----------
    responses : ndarray, delays by series
        The :math:`\psi`, to a shock of one standard deviation.
    ages : ndarray, cells by series
        The dates since each series was last observed.
    owners, leads, weights : ndarray
        The cell, l and w of each level that is read.
    """
    variance, by_cell = np.zeros(ages.shape), summing(owners)
    # A shock has no effect before its date.
    responses = np.vstack([responses, np.zeros(ages.shape[1])])
    for shock in range(-int(ages.max()), int(leads.max()) + 1):
        series = np.flatnonzero(ages.max(axis=0) >= -shock)
        effects = weights[:, series] * responses[:, series][np.maximum(leads - shock, -1)]
        variance[:, series] += np.where(ages[:, series] >= -shock, by_cell @ effects, 0.0) ** 2
    return variance


def _no_change(design: Design, group: Group, run: Run) -> Marginals:
    """Repeat the last figure, with bands from its past changes over as many dates."""
    window, series = group.figures_in(run.window), np.arange(len(group.columns))
    last = group.figures_known(run.known) - 1
    figures = group.actual[window.start : last.max() + 1]
    ages = _ages(figures)[last - window.start]
    in_logs = design.transforms(group, run.origin).logged & (group.units.name == "data")
    training = _without(group.actual[window], group.excluded_figures[window], design, run)
    training = np.log(training, out=training.copy(), where=in_logs)
    distances = ages + (run.figures - last)[:, None]
    sizes = _sizes_of_changes(training, int(distances.max()))
    return normal(group.actual[last[:, None] - ages, series], sizes[distances - 1, series], in_logs)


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


def _without(values: Array, excluded: Array, design: Design, run: Run) -> Array:
    """Return a training window's values with NaN on the dates of ``benchmark_exclude``."""
    if excluded.all():
        raise ValueError(
            f"benchmark_exclude leaves no dates to train on at origin {_date(design, run)}. "
            "Exclude fewer, or lengthen the window."
        )
    return np.where(excluded[:, None], np.nan, values) if excluded.any() else values


def _date(design: Design, run: Run) -> str:
    return design.panel.labels.text(run.origin - 1)


def _ages(values: Array) -> Array:
    """Return the number of dates since each series was last observed; zero before it starts."""
    rows, gaps = np.arange(len(values))[:, None], np.isnan(values)
    if not gaps.any():
        return np.zeros(values.shape, int)
    last = np.maximum.accumulate(np.where(gaps, -1, rows), axis=0)
    return np.where(last < 0, 0, rows - last)
