"""The options ``units`` and ``average``, turned into the rows that each figure reads."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks, limits
from gtfactor._typing import Array
from gtfactor.dates.calendar import wall_clock
from gtfactor.dates.inference import are_years
from gtfactor.dates.seasons import dates_per_year, rows_a_year_before
from gtfactor.forecasting.units import UNITS, Units
from gtfactor.linalg.differencing import MEMORY
from gtfactor.panel.labels import Labels

PERIODS_PER_YEAR = {"M": 12, "Q": 4, "Y": 1}


def read_units(name: Any, labels: Labels, rows: Array, per_year: int | None = None) -> Units:
    """Check the name of some units, and return the figures of some rows in them.

    Parameters
    ----------
    name : str
        The user's choice.
    labels : Labels
        The data's dates.
    rows : ndarray
        The rows of the figures, which may lie past the sample.
    per_year : int, optional
        The rows in each year, where that is fixed. By default the calendar says.
    """
    _checks.choice("units", name, UNITS)
    if name not in ("data", "model") and labels.tcodes:
        raise ValueError(
            f"units={name!r} needs levels, and this data is transformed already. Fit "
            "from_levels(read_fred(path, transform=False))."
        )
    if name not in ("annualized", "yoy"):
        return Units.on_rows(name, rows)
    if not (frequency := per_year or dates_per_year(labels.index)):
        raise ValueError(
            f"units={name!r} needs to know how many dates make a year. Give the data a date "
            "index, or use units='growth'."
        )
    if name == "annualized":
        return Units.on_rows(name, rows, power=frequency)
    if per_year:
        return Units.on_rows(name, rows, bases=rows - per_year)
    stop = max(int(rows.max(initial=0)) + 1, len(labels.index))
    dates = labels.index if labels.calendar.kind == "none" else labels.between(0, stop)
    return Units.on_rows(name, rows, bases=rows_a_year_before(dates, stop - len(dates))[rows])


def averaged_units(
    name: Any, average: str, labels: Labels, stop: int
) -> tuple[Units, pd.PeriodIndex]:
    """Return the figures of the calendar periods that end before row `stop`, and those periods.

    A period that the data does not cover from its start reads a row before the sample.
    """
    per_year, periods_per_year = dates_per_year(labels.index), PERIODS_PER_YEAR[average]
    if labels.calendar.kind == "none" or not per_year or per_year < periods_per_year:
        raise ValueError(
            f"average={average!r} needs dates on a regular calendar, at least one a period. Give "
            "the data such an index, or leave average out."
        )
    of_rows = periods_of(labels.between(0, stop + 1), average)
    periods = pd.period_range(of_rows[0], of_rows[-1], name=labels.index.name)
    by_period = read_units(name, labels, np.arange(len(periods) - 1), periods_per_year)
    if name == "model":
        raise ValueError("average takes means of the data. Use other units than 'model' with it.")
    windows = np.searchsorted(of_rows.asi8, periods.asi8)[by_period.windows.clip(0)]
    is_late = np.sum(of_rows == periods[0]) < int(per_year / periods_per_year)
    windows[(by_period.windows[..., 0] < is_late) | (np.diff(windows)[..., 0] == 0)] = -1, 0
    return replace(by_period, windows=windows), periods[:-1]


def quarterly_units(name: Any, labels: Labels, first: int, stop: int) -> Units:
    """Return the figures of a quarterly series on the rows from `first` up to `stop`."""
    limits.QUARTERS.check(stop - len(labels.index))
    units = read_units(name, labels, np.arange(first, stop), 4)
    if units.rows[0] < 0 or first < MEMORY:
        raise ValueError(
            f"The quarterly data starts at {labels.text(0)}, too late for this figure to have a "
            "base. Pass more of its past, or ask for a later quarter."
        )
    return units


def periods_of(index: pd.Index, average: str) -> pd.PeriodIndex:
    """Return the calendar month, quarter or year in which each date starts."""
    if are_years(index):
        return pd.PeriodIndex([str(int(year)) for year in index], freq="Y")
    return wall_clock(index).to_period(average)


def require_bases(units: Units, labels: Labels) -> Units:
    """Refuse figures that read a date before the sample."""
    if units.name != "model" and units.rows[0] < 0:
        raise ValueError(
            f"The data starts at {labels.text(0)}, too late for these figures in "
            f"units={units.name!r} to have a whole base. Pass more of its past."
        )
    return units
