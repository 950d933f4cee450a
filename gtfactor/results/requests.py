"""What a call asks for: its rows and series, its units, and the values that it assumes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.dates.calendar import date_text, wall_clock
from gtfactor.dates.inference import are_years
from gtfactor.dates.seasons import dates_per_year
from gtfactor.exceptions import UnitsWarning, warn
from gtfactor.forecasting.paths import Conditions
from gtfactor.forecasting.units import Units
from gtfactor.linalg.differencing import MEMORY, Differencing
from gtfactor.panel.labels import Labels
from gtfactor.panel.values import frame_values
from gtfactor.pipeline.units_option import read_units

PERIODS_PER_YEAR = {"M": 12, "Q": 4, "Y": 1}


def own_copy(labels: Labels) -> Labels:
    """Return labels for one output to keep: a frame's index can be renamed or written in place."""
    return replace(
        labels, index=labels.index.copy(deep=True), columns=labels.columns.copy(deep=True)
    )


@dataclass(frozen=True)
class Layout:
    """The labels of an output's rows, and the positions of its series."""

    labels: Labels
    rows: pd.Index
    columns: Array
    is_single: bool

    @property
    def index(self) -> pd.Index:
        """The labels of the rows, for one output to keep."""
        return self.rows.copy(deep=True)

    @property
    def names(self) -> pd.Index:
        """The labels of the series."""
        return self.labels.columns[self.columns]

    def label(self, values: Array) -> Any:
        """Return figures as a frame, or as a series for one named target."""
        if self.is_single:
            return self.labels.series(values[:, 0], self.index, self.names[0])
        return self.labels.frame(values, self.index, self.names)

    def warn_of_undefined(self, figures: Array) -> None:
        """Name the series whose rates are NaN."""
        undefined = np.isnan(figures).reshape(-1, len(self.columns)).any(axis=0)
        if undefined.any():
            warn(
                UnitsWarning,
                f"A rate in per cent needs a positive base, so some figures are NaN for "
                f"{_checks.name_some(self.names[undefined])}. Use units='change' for these.",
            )


def rows_between(labels: Labels, start: int, stop: int) -> pd.Index:
    """Return the labels of some rows, counted from the sample's first, in or past the sample."""
    within, steps = labels.index[start:stop], stop - len(labels.index)
    if steps <= 0:
        return within
    ahead = labels.future(steps)[max(start - len(labels.index), 0) :]
    return within.append(ahead) if len(within) else ahead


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
