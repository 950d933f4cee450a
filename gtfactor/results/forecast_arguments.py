"""Checks of a forecast's arguments: its method, targets, steps, units, average and scenario."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.dates.calendar import date_text, wall_clock
from gtfactor.dates.inference import are_years
from gtfactor.dates.seasons import dates_per_year
from gtfactor.forecasting.base import ForecastOptions
from gtfactor.forecasting.paths import Conditions
from gtfactor.forecasting.units import Units
from gtfactor.linalg.differencing import MEMORY, Differencing
from gtfactor.panel.labels import Labels
from gtfactor.panel.values import frame_values
from gtfactor.pipeline.fit_on_data import FitOnData
from gtfactor.pipeline.forecasts import NO_CONDITIONS
from gtfactor.pipeline.units_option import read_units
from gtfactor.results.output_labels import rows_between

PERIODS_PER_YEAR = {"M": 12, "Q": 4, "Y": 1}


def read_options(fit: FitOnData, options: dict[str, Any]) -> ForecastOptions:
    """Check a call's forecast options; with no method, the model's own applies."""
    if options.get("method") is None:
        options = {**options, "method": fit.fitted.spec.forecast_method}
    return ForecastOptions.from_keywords(options)


def refuse_quarterly(fit: FitOnData, targets: Any) -> None:
    """Point to `nowcast` if a target is a quarterly series."""
    quarterly = fit.source.quarterly
    names = targets if isinstance(targets, list) else [targets]
    for name in () if quarterly is None else quarterly.labels.columns:
        if any(isinstance(target, type(name)) and target == name for target in names):
            raise KeyError(f"{name!r} is quarterly. Use nowcast, whose quarters reach any horizon.")


def regressors_through(fit: FitOnData, steps: int, exog: Any) -> Array | None:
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
    if average is not None:
        return _averaged(name, _checks.choice("average", average, PERIODS_PER_YEAR), labels, steps)
    units = read_units(name, labels)
    if units.lag > len(labels.index):
        raise _too_short(name, labels)
    return units, labels.future(steps)


def _averaged(name: Any, average: str, labels: Labels, steps: int) -> tuple[Units, pd.Index]:
    """Average over the periods that end within the forecast, and over their bases."""
    units, nobs = read_units(name, labels, PERIODS_PER_YEAR[average]), len(labels.index)
    if name == "model":
        raise ValueError("average takes means of the data. Use other units than 'model' with it.")
    per_year = dates_per_year(labels.index)
    if labels.calendar.kind == "none" or not per_year or per_year < PERIODS_PER_YEAR[average]:
        raise ValueError(
            f"average={average!r} needs dates on a regular calendar, at least one a period. Give "
            "the data such an index, or leave average out."
        )
    periods = periods_of(rows_between(labels, 0, nobs + steps + 1), average)
    if periods[nobs] == periods[-1]:
        raise ValueError(
            f"{periods[nobs]} does not end within {steps} step{'s' * (steps > 1)}, so it has no "
            f"average. Forecast further, as with steps={str(periods[nobs])!r}."
        )
    wanted = pd.period_range(periods[nobs] - units.lag, periods[-2], name=labels.index.name)
    wanted = wanted[wanted < periods[-1]]
    members = wanted.asi8[:, None] == periods.asi8[:-1]
    counts = members.sum(axis=1)
    if counts.min() == 0 or (
        members[0, 0] and counts[0] < int(per_year / PERIODS_PER_YEAR[average])
    ):
        raise _too_short(name, labels)
    known = max(nobs - int(members[0].argmax()), MEMORY)
    members = np.pad(members, ((0, 0), (MEMORY, 0)))[:, -known - steps :]
    averaging = members / counts[:, None]
    units = Units(name=name, known=known, lag=units.lag, power=units.power, averaging=averaging)
    return units, wanted[units.lag :]


def periods_of(index: pd.Index, average: str) -> pd.PeriodIndex:
    """Return the calendar month, quarter or year in which each date starts."""
    if are_years(index):
        return pd.PeriodIndex([str(int(year)) for year in index], freq="Y")
    return wall_clock(index).to_period(average)


def _too_short(name: str, labels: Labels) -> ValueError:
    return ValueError(
        f"The data starts at {labels.text(0)}, too late for these figures in units={name!r} to "
        "have a whole base. Pass more of its past."
    )


def read_given(given: Any, labels: Labels, differencing: Differencing, steps: int) -> Conditions:
    """Check assumed values: by series, each a sequence from step 1 on, by date, or one number."""
    if given is None:
        return NO_CONDITIONS
    if isinstance(given, pd.Series) and given.name is not None:
        given = given.to_frame()
    if not isinstance(given, Mapping | pd.DataFrame):
        raise TypeError(
            f"given must map series to future values, as a dict or a DataFrame, not "
            f"{type(given).__name__}. Write given={{{labels.columns[0]!r}: [...]}}."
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
    cells = np.array(list(assumed), int).reshape(-1, 2)
    return Conditions(cells[:, 0], cells[:, 1], np.array(list(assumed.values())))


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
