"""The forecasts to beat: each series' mean, its autoregressions, and no change."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gtfactor import _checks, limits
from gtfactor._typing import Array
from gtfactor.evaluation.autoregression import Autoregressions, fit_autoregressions, fit_by_bic
from gtfactor.evaluation.schedule import Schedule
from gtfactor.evaluation.targets import Targets, defined_levels, joined
from gtfactor.forecasting.iterated import last_dates
from gtfactor.forecasting.units import Marginals, Units
from gtfactor.linalg.differencing import MEMORY, Differencing
from gtfactor.linalg.scaling import column_dot, divide_or_zero

_LAGS = {"mean": 0, "ar": 1, **{f"ar{lags}": lags for lags in range(1, 25)}}
_MOST_BIC_LAGS = 12
_DATES_PER_COEFFICIENT = 2

BENCHMARKS = (*_LAGS, "ar-bic", "no-change")
CHOICES = "'mean', 'ar', 'ar1' to 'ar24', 'ar-bic' and 'no-change'"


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


@dataclass(frozen=True)
class Benchmarks:
    """Forecasts some targets by any benchmark. No estimate reads the rows that are `excluded`."""

    targets: Targets
    schedule: Schedule
    excluded: Array

    def __call__(self, name: str, bands: bool) -> Marginals:
        """Return one benchmark's forecasts, by origin, step and series."""
        if bands:
            limits.OUTPUT_CELLS.check(4 * self.schedule.steps**2 * self.targets.width)
        runs = self.schedule.runs()
        with np.errstate(over="ignore", invalid="ignore"):
            if name == "no-change":
                return joined([self._unchanged(origins, bands) for origins in runs])
            return joined([self._autoregressive(name, origins, bands) for origins in runs])

    def _autoregressive(self, name: str, origins: range, bands: bool) -> Marginals:
        """Forecast the transformed series, and turn that back into levels."""
        training, units = self.schedule.training(origins[0]), self.targets.units
        differencing, steps = self.targets.differencing(training), self.schedule.steps
        levels = self.targets.panel.values[training.start : origins[-1]]
        known, lead = np.array(origins) - training.start, int(differencing.orders.max())
        values = levels[: known[0]]
        if is_transformed := bool(np.any(differencing.codes != 1)):
            levels = defined_levels(levels, differencing)
            values = differencing.apply(levels[: known[0]])
        fit = self._fit(name, self._without_excluded(values, training)[lead:], origins[0])

        depth = max(units.known, len(fit.slopes) + MEMORY)
        filler = (
            fit if name != "ar" else replace(fit, slopes=fit.slopes[:0], intercept=0 * fit.mean)
        )
        recent = _recent_levels(levels, known, depth, filler, differencing)
        path = fit.run(differencing.apply(recent) if is_transformed else recent, steps)
        found = self.targets.blank(len(origins), steps, bands)
        if units.name == "data" and not is_transformed and not bands:
            return replace(found, center=path.swapaxes(0, 1))
        paths = np.concatenate([recent[-units.known :], differencing.undo(path, recent)])
        figures = units.marginals(paths, differencing)
        found.center[:], found.relative[:] = figures.center.swapaxes(0, 1), figures.relative
        if found.spread is not None:
            for position, age in enumerate(_ages(levels)[known - 1]):
                found.spread[position] = _spread(fit, differencing, units, paths[:, position], age)
        return found

    def _without_excluded(self, values: Array, rows: slice) -> Array:
        excluded = self.excluded[rows]
        if excluded.all():
            raise ValueError(
                "benchmark_exclude leaves no dates to train on at origin "
                f"{self.targets.panel.labels.text(rows.stop - 1)}. Exclude fewer, or lengthen the "
                "window."
            )
        return np.where(excluded[:, None], np.nan, values) if excluded.any() else values

    def _fit(self, name: str, values: Array, origin: int) -> Autoregressions:
        if name in ("mean", "ar"):
            return fit_autoregressions(values, _LAGS[name])
        if name == "ar-bic":
            fit = fit_by_bic(values, min(_MOST_BIC_LAGS, len(values) // 4))
        else:
            fit = fit_autoregressions(values, _LAGS[name])
        least = _DATES_PER_COEFFICIENT * (len(fit.slopes) + 1)
        if len(values) < len(fit.slopes) + least:
            raise ValueError(
                f"Benchmark {name!r} needs {len(fit.slopes) + least} dates to train on, and has "
                f"{len(values)} at origin {self.targets.panel.labels.text(origin - 1)}. Start "
                "later, or choose one with fewer lags."
            )
        # A series that starts late joins once it has enough values.
        return replace(fit, mean=np.where(fit.nobs >= least, fit.mean, np.nan))

    def _unchanged(self, origins: range, bands: bool) -> Marginals:
        """Repeat the last figure, with bands from its past changes over as many dates."""
        training, steps = self.schedule.training(origins[0]), self.schedule.steps
        figures = np.asarray(self.targets.figures[training.start : origins[-1]], float)
        rows, every = np.array(origins) - 1 - training.start, np.arange(self.targets.width)
        ages = _ages(figures)[rows]
        found = replace(self.targets.blank(len(origins), steps, bands), power=None)
        found.center[:] = figures[rows[:, None] - ages, every][:, None]
        in_logs = self.targets.differencing(training).logged & (self.targets.units.name == "data")
        found.relative[:] = in_logs
        if found.spread is not None:
            past = self._without_excluded(figures[: rows[0] + 1], training)
            past = np.log(past, out=past.copy(), where=in_logs)
            sizes = _sizes_of_changes(past, steps + int(ages.max()))
            found.spread[:] = sizes[ages[:, None] + np.arange(steps)[:, None], every]
        return found


def _ages(values: Array) -> Array:
    """Return the number of dates since each series was last observed; zero before it starts."""
    rows = np.arange(len(values))[:, None]
    last = np.maximum.accumulate(np.where(np.isnan(values), -1, rows), axis=0)
    return np.where(last < 0, 0, rows - last)


def _recent_levels(
    levels: Array, known: Array, depth: int, fit: Autoregressions, differencing: Differencing
) -> Array:
    """Return the last levels at some origins: dates by origins by series.

    A gap takes the forecast made on the date before it, so no fill reads a later value.
    """
    latest = last_dates(levels, depth + len(known) - 1, np.nan)
    if np.isnan(latest).any():
        filled = np.vstack([np.full((depth, levels.shape[1]), np.nan), levels])
        gaps = (_ages(levels) > 0) & np.isnan(latest).any(axis=0)
        if len(fit.slopes) or differencing.orders.any():
            for row in np.flatnonzero(gaps.any(axis=1)):
                before = filled[row : row + depth]
                guess = differencing.undo(fit.run(differencing.apply(before), 1), before)
                filled[row + depth, gaps[row]] = guess[0, gaps[row]]
        else:
            guess = differencing.undo(fit.run(filled[:depth], 1), filled[:depth])
            filled[depth:] = np.where(gaps, guess, levels)
        latest = filled[-len(latest) :]
    return np.asarray(latest, float)[np.arange(depth)[:, None] + np.arange(len(known))]


def _spread(
    fit: Autoregressions, differencing: Differencing, units: Units, levels: Array, age: Array
) -> Array:
    """Return the spreads of one origin's figures, from each shock since the series was seen."""
    steps = len(levels) - units.known
    dates, shocks = np.arange(-units.known, steps), np.arange(-int(age.max()), steps)
    responses = differencing.cumulate(fit.responses(len(shocks)), np.zeros((MEMORY, len(age))))
    delays = dates[:, None] - shocks
    errors = responses[delays.clip(0)] * (delays >= 0)[:, :, None] * (shocks[:, None] >= -age)
    errors *= np.where(differencing.relative, levels, 1.0)[:, None]
    return np.linalg.norm(units.errors(errors, levels, differencing), axis=1)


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
