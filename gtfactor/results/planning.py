"""From a call's arguments to the predictions that answer it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.dates.calendar import date_text
from gtfactor.forecasting.base import ForecastOptions
from gtfactor.forecasting.units import Marginals, Units
from gtfactor.pipeline.fit_on_data import FitOnData
from gtfactor.pipeline.fit_warnings import warn_of_extreme_origin
from gtfactor.pipeline.forecasts import NO_CONDITIONS, Forecast, one_step
from gtfactor.pipeline.requirements import check_forecast_size
from gtfactor.pipeline.units_option import read_units
from gtfactor.results import requests
from gtfactor.results.requests import Layout

if TYPE_CHECKING:
    from gtfactor.results.fit_results import GTFactorResults


@dataclass(frozen=True, kw_only=True)
class Plan:
    """One-step predictions of the rows `within`, then a forecast less its first `skipped` rows."""

    fit: FitOnData
    layout: Layout
    options: ForecastOptions
    units: Units
    within: range = range(0)
    ahead: Forecast | None = None
    skipped: int = 0

    def marginals(self, errors: bool) -> Marginals:
        """Return the figures, with their uncertainty if asked."""
        parts = []
        if self.within:
            every = one_step(self.fit, self.options, self.layout.columns, self.units, errors)
            parts.append(every.rows(slice(self.within.start, self.within.stop)))
        if self.ahead is not None:
            parts.append(self.ahead.marginals(errors).rows(slice(self.skipped, None)))
        found = parts[0] if len(parts) == 1 else parts[0].followed_by(parts[1])
        self._warn(found.center)
        return found

    def simulate(self, rng: np.random.Generator, count: int) -> Array:
        """Return random paths of a forecast: dates by paths by series."""
        assert self.ahead is not None
        paths = self.ahead.simulate(rng, count)
        self._warn(paths)
        return paths

    def _warn(self, figures: Array) -> None:
        self.layout.warn_of_undefined(figures)
        if self.ahead is not None:
            origin, fitted = self.ahead.fit, self.fit.fitted
            self.ahead.warn_if_unlikely()
            if fitted.spec.outliers == "keep":
                values = origin.sample.data.values
                warn_of_extreme_origin(values, fitted.extremes, origin.labels, self.options)


def plan_forecast(
    results: "GTFactorResults",
    steps: Any,
    targets: Any,
    *,
    exog: Any = None,
    units: str = "data",
    average: str | None = None,
    given: Any = None,
    **options: Any,
) -> Plan:
    """Check a request for the steps after the sample."""
    fit, labels = results._fit, results._data_labels
    _refuse_quarterly(fit, targets)
    steps, (columns, is_single) = requests.steps_until(labels, steps), labels.find_series(targets)
    check_forecast_size(steps, len(columns))
    steps, checked = int(steps), _options(fit, options)
    in_units, rows = requests.units_ahead(units, average, labels, steps)
    conditions = NO_CONDITIONS
    if given is not None:
        conditions = requests.read_given(given, labels, fit.differencing, steps)
    if len(conditions) and (last := int(conditions.steps.max()) + 1) > steps:
        column = conditions.columns[np.argmax(conditions.steps)]
        raise ValueError(
            f"given has a value for {labels.name_of(column)!r} at "
            f"{date_text(labels.future(last)[-1])}, past the forecast's last date. Leave it out, "
            f"or ask for {last} steps."
        )
    ahead = Forecast(
        fit=fit,
        options=checked,
        steps=steps,
        columns=columns,
        exog=fit.training.future_regressors(exog, labels, steps),
        units=in_units,
        conditions=conditions,
    )
    layout = Layout(labels, rows, columns, is_single)
    return Plan(fit=fit, layout=layout, options=checked, units=in_units, ahead=ahead)


def plan_prediction(
    results: "GTFactorResults",
    start: Any,
    end: Any,
    targets: Any,
    *,
    dynamic: Any = False,
    exog: Any = None,
    units: str = "data",
    **options: Any,
) -> Plan:
    """Check a request for some rows, in the sample or past it."""
    fit, labels, nobs = results._fit, results._data_labels, results.nobs
    in_units, lead = read_units(units, labels), nobs - fit.sample.nobs
    earliest = lead if units == "model" else in_units.lag
    first = earliest if start is None else labels.row(start, "start")
    stop = (max(nobs - 1, first) if end is None else labels.row(end, "end", last=True)) + 1
    if stop <= first:
        raise ValueError(f"end={end!r} comes before start={start!r}. Swap them.")
    if first < earliest or earliest > nobs:
        raise ValueError(
            f"The first {earliest} dates have no figures in units={units!r}. Start after them."
        )
    columns, is_single = labels.find_series(targets)
    origin = min(max(_dynamic_row(dynamic, results, first), lead + 1), nobs)
    check_forecast_size(max(stop - origin, 1), len(columns))
    checked, ahead = _options(fit, options), None
    if stop <= nobs and exog is not None:
        raise ValueError("exog is for dates past the sample. To change it within, use apply.")
    if stop > origin:
        regressors = fit.source.panel.in_data_units.exog
        regressors = None if regressors is None else regressors[origin:stop]
        if stop > nobs:
            future = fit.training.future_regressors(exog, labels, stop - nobs)
            regressors = None if regressors is None else np.vstack([regressors, future])
        ahead = Forecast(
            fit=fit if origin == nobs else fit.up_to(origin),
            options=checked,
            steps=stop - origin,
            columns=columns,
            exog=regressors,
            units=in_units,
        )
    return Plan(
        fit=fit,
        layout=Layout(labels, requests.rows_between(labels, first, stop), columns, is_single),
        options=checked,
        units=in_units,
        within=range(first, min(stop, origin)),
        ahead=ahead,
        skipped=max(first - origin, 0),
    )


def _refuse_quarterly(fit: FitOnData, targets: Any) -> None:
    quarterly = fit.source.quarterly
    names = targets if isinstance(targets, list) else [targets]
    for name in () if quarterly is None else quarterly.labels.columns:
        if any(isinstance(target, type(name)) and target == name for target in names):
            raise KeyError(f"{name!r} is quarterly. Use nowcast, whose quarters reach any horizon.")


def _dynamic_row(dynamic: Any, results: "GTFactorResults", first: int) -> int:
    if dynamic is None or isinstance(dynamic, bool | np.bool_):
        return first if dynamic else results.nobs
    if _checks.is_integer(dynamic):
        return first + _checks.integer("dynamic", dynamic, 0)
    return results._data_labels.position(dynamic, "dynamic")


def _options(fit: FitOnData, options: dict[str, Any]) -> ForecastOptions:
    """Check a call's forecast options; with no method, the model's own applies."""
    if options.get("method") is None:
        options = {**options, "method": fit.fitted.spec.forecast_method}
    return ForecastOptions.from_keywords(options)
