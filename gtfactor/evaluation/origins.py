"""The forecasts of a backtest, from one origin after another."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gtfactor._typing import Array
from gtfactor.estimation.specification import Specification
from gtfactor.forecasting.base import ForecastOptions
from gtfactor.inputs.model_input import ModelInput
from gtfactor.linalg.differencing import Differencing
from gtfactor.linalg.scaling import column_dot, divide_or_zero
from gtfactor.panel.checked import Panel
from gtfactor.panel.transforms import choose_codes
from gtfactor.pipeline.fit_on_data import FitOnData
from gtfactor.pipeline.fitted_model import FittedModel
from gtfactor.pipeline.fitting import fit_panel
from gtfactor.pipeline.forecasts import Forecast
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
    fit = None
    for position, origin in enumerate(origins):
        try:
            # Under "drop-series", a new gap in a modelled series forces a new estimate.
            if fit is None or _has_new_gap(contender.source, fit.fitted, origin):
                training = schedule.training(origin)
                panel, known = contender.source.as_known_in(training, stop), origin - training.start
                fit = _fit(contender, panel.rows(slice(known)))
                names, own = panel.labels.columns, fit.labels.columns
                kept = np.arange(len(own)) if own is names else names.get_indexer(own)
            else:
                known += 1
                fit = fit.on(fit.source.with_data(panel.rows(slice(known)).series(kept)))
            steps = min(schedule.steps, schedule.nobs - origin)
            exog = None if panel.exog is None else panel.exog[known : known + steps]
            modelled = np.isin(contender.targets, kept)
            columns = np.searchsorted(kept, contender.targets[modelled])
            for path, options in zip(forecasts[:, position], contender.methods, strict=True):
                if columns.size:
                    ahead = Forecast(
                        fit=fit, options=options, steps=steps, columns=columns, exog=exog
                    )
                    path[:steps, modelled] = ahead.marginals(errors=False).median
        except ValueError as error:
            date = contender.source.given.labels.text(origin - 1)
            raise type(error)(f"Model {contender.name} at origin {date}: {error}") from error
    return forecasts


def _has_new_gap(source: ModelInput, fitted: FittedModel, origin: int) -> bool:
    if source.missing != "drop-series":
        return False
    gaps = source.given.labels.columns[np.isnan(source.given.values[origin - 1])]
    return bool(gaps.isin(fitted.panel.labels.columns).any())


def _fit(contender: Contender, training: Panel) -> FitOnData:
    source = contender.source.with_data(training)
    if (
        source.missing == "em"
        and (usable := usable_series(source.panel)).any()
        and not usable.all()
    ):
        # A series that starts late joins in once it has a few values.
        source = source.with_data(training.series(np.flatnonzero(usable)))
    check_fittable(source.panel, contender.spec)
    return FitOnData(fit_panel(source.panel, contender.spec), source, source)


def benchmark_forecasts(schedule: Schedule, panel: Panel, codes: Any, name: str) -> Array:
    """Return the training mean's or each series' AR(1) forecasts, by origin, step and series.

    With `codes` they are those of the transformed series, turned back into levels.
    """
    forecasts = np.empty((schedule.nobs - schedule.start, schedule.steps, panel.values.shape[1]))
    for origins in schedule.runs():
        rows = slice(origins[0] - schedule.start, origins[-1] + 1 - schedule.start)
        training, known = schedule.training(origins[0]), np.array(origins)
        if codes is None:
            path = _simple_paths(
                panel.values[training], panel.values[known - 1], name, schedule.steps
            )
        else:
            differencing = Differencing(choose_codes(panel.rows(training), codes))
            values = differencing.apply(np.asarray(panel.values[: known[-1]], float))
            first = training.start + int(differencing.orders.max())
            path = _simple_paths(
                values[first : training.stop], values[known - 1], name, schedule.steps
            )
            latest = pd.DataFrame(panel.values[: known[-1]]).ffill().to_numpy(float)
            path = differencing.undo(path, latest[np.array([known - 2, known - 1])])
        forecasts[rows] = path.swapaxes(0, 1)
    return forecasts


def _simple_paths(training: Array, latest: Array, name: str, steps: int) -> Array:
    """Return forecasts from some latest values, as steps by origins by series."""
    mean, seen = observed_mean(training)
    mean = np.where(seen > 0, mean, np.nan)
    paths = np.tile(mean, (steps, len(latest), 1))
    if name == "ar":
        intercept, slope = _ar1(training - mean)
        deviation = np.nan_to_num(latest - mean)
        for path in paths:
            deviation = intercept + slope * deviation
            path += deviation
    return paths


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
