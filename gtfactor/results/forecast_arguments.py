"""Checks of a forecast's arguments: its method, targets, steps, units, average and scenario."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.dates.calendar import date_text
from gtfactor.forecasting.base import ForecastOptions
from gtfactor.forecasting.units import Figures, Units
from gtfactor.panel.labels import Labels
from gtfactor.panel.values import frame_values
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.pipeline.calendar_units import (
    PERIODS_PER_YEAR,
    averaged_units,
    periods_of,
    read_units,
    require_bases,
)


def read_options(fit: AppliedModel, options: dict[str, Any]) -> ForecastOptions:
    """Check a call's forecast options; with no method, the model's own applies."""
    if options.get("method") is None:
        options = {**options, "method": fit.fitted.spec.forecast_method}
    return ForecastOptions.from_keywords(options)


def refuse_quarterly(fit: AppliedModel, targets: Any) -> None:
    """Point to `nowcast` if a target is a quarterly series."""
    quarterly = fit.source.quarterly
    names = targets if isinstance(targets, list) else [targets]
    for name in () if quarterly is None else quarterly.labels.columns:
        if any(isinstance(target, type(name)) and target == name for target in names):
            raise KeyError(f"{name!r} is quarterly. Use nowcast, whose quarters reach any horizon.")


def regressors_through(fit: AppliedModel, steps: int, exog: Any) -> Array | None:
    """Return the sample's regressors and then those of some steps past it; None without any."""
    known = fit.source.panel.in_data_units.exog
    if known is not None and not steps:
        return known
    future = fit.training.future_regressors(exog, fit.data_labels, steps)
    return None if known is None else np.vstack([known, future])


def steps_until(labels: Labels, steps: Any) -> Any:
    """Return the number of steps, given that or the last date to forecast."""
    if _checks.is_integer(steps):
        return steps
    count = labels.position(steps, "steps", last=True) + 1 - len(labels.index)
    if count < 1:
        raise ValueError(
            f"steps={steps!r} is not after the sample's last date, {labels.text(-1)}. "
            "Give a later date, or use predict for dates in the sample."
        )
    return count


def units_ahead(name: Any, average: Any, labels: Labels, steps: int) -> tuple[Units, pd.Index]:
    """Return the units of a forecast, and the labels of its rows."""
    nobs = len(labels.index)
    if average is None:
        units = read_units(name, labels, nobs + np.arange(steps))
        return require_bases(units, labels), labels.future(steps)
    _checks.choice("average", average, PERIODS_PER_YEAR)
    units, periods = averaged_units(name, average, labels, nobs + steps)
    first = periods_of(labels.future(1), average)[0]
    if not (is_ahead := periods >= first).any():
        raise ValueError(
            f"{first} does not end within {steps} step{'s' * (steps > 1)}, so it has no "
            f"average. Forecast further, as with steps={str(first)!r}."
        )
    return require_bases(units.select(is_ahead), labels), periods[is_ahead]


def read_given(given: Any, fit: AppliedModel, steps: int) -> list[Figures]:
    """Check assumed values: by series, each a sequence from step 1 on, by date, or one number."""
    if given is None:
        return []
    labels, differencing = fit.data_labels, fit.differencing
    if isinstance(given, pd.Series) and given.name is not None:
        given = given.to_frame()
    if not isinstance(given, Mapping | pd.DataFrame):
        raise TypeError(
            f"given must map series to future values, as a dict or a DataFrame, not "
            f"{type(given).__name__}. Write given={{{_checks.quoted(labels.columns[0])}: [...]}}."
        )
    assumed: dict[tuple[int, int], float] = {}
    for name, path in given.items():
        column = int(labels.find_series([name])[0][0])
        for step, value in zip(*_path_of(name, path, labels, steps), strict=True):
            problem = ""
            if assumed.setdefault((int(step), column), value) != value:
                problem = "It has another value for that date too. Keep one."
            elif np.isinf(value) or (differencing.logged[column] and value <= 0):
                problem = "Values are levels: finite, and positive for a series in logs."
            if problem:
                date = date_text(labels.future(step + 1)[-1])
                raise ValueError(f"given has {value:g} for {name!r} at {date}. {problem}")
    last, column = max(assumed, key=lambda cell: cell[0], default=(0, 0))
    if last >= steps:
        raise ValueError(
            f"given has a value for {labels.name_of(column)!r} at "
            f"{date_text(labels.future(last + 1)[-1])}, past the forecast's last date. Leave it "
            f"out, or ask for {last + 1} steps."
        )
    ahead, columns = np.array(list(assumed), int).reshape(-1, 2).T
    rows, values = len(labels.index) + ahead, np.array(list(assumed.values()))[:, None]
    return [
        fit.figures(columns[own][:1], Units.on_rows("data", rows[own]), values[own])
        for own in (columns == column for column in pd.unique(columns))
    ]


def _path_of(name: Any, path: Any, labels: Labels, steps: int) -> tuple[Array, Array]:
    """Return the steps, from 0, on which one series has an assumed value, and those values."""
    if isinstance(path, Mapping):
        path = pd.Series(list(path.values()), pd.Index(list(path), dtype=object))
    elif not isinstance(path, pd.Series):
        if np.ndim(path) > 1:
            raise ValueError(f"given has a table for {name!r}. Give it one value a step.")
        path = pd.Series(list(path) if np.ndim(path) else [path] * steps, dtype=object)
    values = frame_values(path.to_frame(name), "given")[0][:, 0] if len(path) else np.zeros(0)
    fixed = np.flatnonzero(~np.isnan(values))
    if path.index.equals(pd.RangeIndex(len(path))):
        return fixed, values[fixed]
    nobs = len(labels.index)
    if labels.calendar.kind == "none":
        rows = [nobs + _checks.integer("a step in given", step) - 1 for step in path.index[fixed]]
    else:
        rows = [labels.position(_as_label(date), f"given[{name!r}]") for date in path.index[fixed]]
    if rows and min(rows) < nobs:
        raise ValueError(
            f"given has a value for {name!r} at {labels.text(min(rows))}, which is in the sample. "
            f"Give dates after {labels.text(-1)}, or put the value in the data and use apply."
        )
    return np.array(rows, int) - nobs, values[fixed]


def _as_label(date: Any) -> Any:
    return str(date) if _checks.is_integer(date) else date
