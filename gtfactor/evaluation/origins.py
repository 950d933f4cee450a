"""The forecasts of a backtest, from one origin after another."""

from dataclasses import dataclass

import numpy as np

from gtfactor._typing import Array
from gtfactor.estimation.specification import Specification
from gtfactor.forecasting.base import ForecastOptions
from gtfactor.inputs.model_input import ModelInput
from gtfactor.linalg.scaling import column_dot, divide_or_zero
from gtfactor.panel.checked import Panel
from gtfactor.panel.gaps import handle_gaps
from gtfactor.pipeline.fitted_model import FittedModel
from gtfactor.pipeline.fitting import fit_panel
from gtfactor.pipeline.requirements import check_fittable, usable_series

BENCHMARKS = ("mean", "ar")


@dataclass(frozen=True)
class Schedule:
    """Forecast origins, each given as the number of rows known at it."""

    start: int
    nobs: int
    steps: int
    window: int | None
    refit_every: int

    def runs(self) -> list[range]:
        """Return the origins in groups that share one estimate."""
        firsts = range(self.start, self.nobs, self.refit_every)
        return [range(first, min(first + self.refit_every, self.nobs)) for first in firsts]

    def training(self, origin: int) -> slice:
        """Return the rows that an estimate made at an origin may use."""
        return slice(0 if self.window is None else max(origin - self.window, 0), origin)


@dataclass(frozen=True)
class Contender:
    """A model, and the ways of forecasting that share its estimates."""

    name: str
    source: ModelInput
    spec: Specification
    methods: list[ForecastOptions]
    targets: Array


def model_forecasts(schedule: Schedule, task: tuple[Contender, range]) -> Array:
    """Return forecasts by method, origin, step and target; NaN where there is none."""
    contender, origins = task
    shape = (len(contender.methods), len(origins), schedule.steps, len(contender.targets))
    forecasts = np.full(shape, np.nan)
    stop = min(origins[-1] + schedule.steps, schedule.nobs)
    fitted = None
    for position, origin in enumerate(origins):
        try:
            # Under "drop-series", a new gap in a modelled series forces a new estimate.
            if fitted is None or _has_new_gap(contender.source, fitted, origin):
                training = schedule.training(origin)
                panel = contender.source.as_known_in(training, stop)
                fitted = _fit(contender, panel.rows(slice(origin - training.start)))
                names, own = panel.labels.columns, fitted.panel.labels.columns
                kept = np.arange(len(own)) if own is names else names.get_indexer(own)
                known, sample = origin - training.start, fitted.training
            else:
                known += 1
                sample = fitted.sample(panel.rows(slice(known)).series(kept))
            steps = min(schedule.steps, schedule.nobs - origin)
            exog = None if panel.exog is None else panel.exog[known : known + steps]
            modelled = np.isin(contender.targets, kept)
            columns = np.searchsorted(kept, contender.targets[modelled])
            for path, options in zip(forecasts[:, position], contender.methods, strict=True):
                if columns.size:
                    path[:steps, modelled] = fitted.predict(sample, options, steps, columns, exog)[
                        0
                    ]
        except ValueError as error:
            date = contender.source.given.labels.text(origin - 1)
            raise type(error)(f"Model {contender.name} at origin {date}: {error}") from error
    return forecasts


def _has_new_gap(source: ModelInput, fitted: FittedModel, origin: int) -> bool:
    if source.missing != "drop-series":
        return False
    gaps = source.given.labels.columns[np.isnan(source.given.values[origin - 1])]
    return bool(gaps.isin(fitted.panel.labels.columns).any())


def _fit(contender: Contender, training: Panel) -> FittedModel:
    missing = contender.source.missing
    if missing == "em" and (usable := usable_series(training)).any():
        # A series that starts late joins in once it has a few values.
        training = training.series(np.flatnonzero(usable))
    training = handle_gaps(training, missing)
    check_fittable(training, contender.spec)
    return fit_panel(training, contender.spec)


def benchmark_forecasts(schedule: Schedule, values: Array, name: str) -> Array:
    """Return the training mean's or each series' AR(1) forecasts, by origin, step and series."""
    forecasts = np.empty((schedule.nobs - schedule.start, schedule.steps, values.shape[1]))
    for origins in schedule.runs():
        training = values[schedule.training(origins[0])]
        mean, seen = observed_mean(training)
        mean = np.where(seen > 0, mean, np.nan)
        rows = slice(origins[0] - schedule.start, origins[-1] + 1 - schedule.start)
        if name == "mean":
            forecasts[rows] = mean
            continue
        intercept, slope = _ar1(training - mean)
        path = np.nan_to_num(values[origins[0] - 1 : origins[-1]] - mean)
        for step in range(schedule.steps):
            path = intercept + slope * path
            forecasts[rows, step] = mean + path
    return forecasts


def observed_mean(values: Array) -> tuple[Array, Array]:
    """Return each column's mean over its observed values (zero if none), and their number."""
    gaps = np.isnan(values)
    seen = len(values) - gaps.sum(axis=0)
    total = (np.where(gaps, 0.0, values) if gaps.any() else values).sum(axis=0, dtype=float)
    return divide_or_zero(total, seen), seen


def _ar1(centred: Array) -> tuple[Array, Array]:
    """Regress each series on a constant and its last value, over the pairs that are observed."""
    either_missing = 0 * (centred[1:] + centred[:-1])
    now, before = centred[1:] + either_missing, centred[:-1] + either_missing
    mean_now, mean_before = observed_mean(now)[0], observed_mean(before)[0]
    now, before = (
        np.where(np.isnan(x), 0.0, x - m) for x, m in ((now, mean_now), (before, mean_before))
    )
    slope = divide_or_zero(column_dot(now, before), column_dot(before, before))
    return mean_now - slope * mean_before, slope
