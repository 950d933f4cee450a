"""The options ``units`` and ``average``, turned into the rows that each figure reads."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.dates.calendar import LONGEST_HOLIDAY, month_numbers, wall_clock
from gtfactor.dates.fiscal import MONTHS
from gtfactor.dates.inference import are_years
from gtfactor.dates.seasons import dates_per_year, rows_a_year_before
from gtfactor.forecasting.units import UNITS, Units
from gtfactor.panel.labels import Labels

_PERIODS_PER_YEAR = {"D": 365, "W": 52, "M": 12, "Q": 4, "2Q": 2, "Y": 1}
# Up to twice a month, every period has the same number of dates.
_MOST_EVEN_DATES = 24


def units_by_series(units: Any, labels: Labels, columns: Array, what: str = "units") -> list[str]:
    """Return the name of each of some series' units, from one name or from a dict by series."""
    if not isinstance(units, Mapping | pd.Series):
        return [_checks.choice(what, units, UNITS)] * len(columns)
    named = dict(units)
    positions = labels.find_series(list(named))[0] if named else columns[:0]
    chosen = {
        j: _checks.choice(what, name, UNITS)
        for j, name in zip(positions, named.values(), strict=True)
    }
    return [chosen.get(column, "data") for column in columns]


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


def period_units(name: Any, labels: Labels, periods: pd.PeriodIndex) -> Units:
    """Return the figures of some calendar periods, which are read from the means of their dates.

    A period that the data does not cover from its start reads a row before the sample.
    """
    per_year, periods_per_year = check_period(periods.freqstr, labels)
    if name == "model" and per_year != periods_per_year:
        raise ValueError("average takes means of the data. Use other units than 'model' with it.")

    def numbered(dates: pd.Index) -> Array:
        # Counted from the first, as a half-year's own ordinal counts quarters.
        return (periods_of(dates, periods.freq.base).asi8 - periods.asi8[0]) // periods.freq.n

    numbers = (periods.asi8 - periods.asi8[0]) // periods.freq.n
    ahead = numbers.max() + 1 - numbered(labels.index[-1:])[0]
    steps = max(int(1.1 * ahead * per_year / periods_per_year), 0) + 1
    of_rows = numbered(labels.between(0, len(labels.index) + steps))
    by_period = read_units(name, labels, numbers, periods_per_year)
    windows = np.searchsorted(of_rows, by_period.windows)
    if round(per_year) <= _MOST_EVEN_DATES:
        is_late = np.sum(of_rows == of_rows[0]) < round(per_year) // periods_per_year
    else:
        is_late = _starts_late(labels.index, periods[:1] + int(of_rows[0]))
    is_lacking = (by_period.windows[..., 0] < of_rows[0] + is_late) | (
        np.diff(windows)[..., 0] == 0
    )
    windows[is_lacking] = -1, 0
    return replace(by_period, windows=windows)


def _starts_late(index: pd.Index, period: pd.PeriodIndex) -> bool:
    """Whether more of a period precedes the first date than a weekend or holiday accounts for."""
    dates = wall_clock(index)
    gaps = dates[1:] - dates[:-1]
    longest = gaps[gaps <= gaps.median() + pd.Timedelta(days=LONGEST_HOLIDAY)].max()
    return bool(dates[0] - wall_clock(period)[0] >= longest)


def check_period(freq: str, labels: Labels) -> tuple[float, int]:
    """Refuse means over periods that the data cannot fill; return the dates and periods a year."""
    unit, _, month = freq.partition("-")
    per_year, periods_per_year = dates_per_year(labels.index), _PERIODS_PER_YEAR.get(unit, np.inf)
    if labels.calendar.kind == "none" or not per_year or per_year < periods_per_year:
        raise ValueError(
            f"A mean by {unit!r} needs dates on a regular calendar, at least one a "
            "period. Give the data such an index, or leave average out and give single dates."
        )
    if month in MONTHS and per_year in (1, 2, 4) and not _ends_a_row(month, labels, 12 // per_year):
        raise ValueError(
            f"A mean by {freq!r} would split the data's own periods, such as {labels.text(-1)}. "
            f"Use periods that end with them, as {labels.fiscal.years!r} does."
        )
    return per_year, int(periods_per_year)


def _ends_a_row(month: str, labels: Labels, months_in_row: float) -> bool:
    """Whether one of the data's quarters, halves or years may end with a month."""
    ends = [MONTHS.index(labels.fiscal.years[-3:])]
    if isinstance(last := labels.index[-1:], pd.DatetimeIndex):
        # A date early in its month starts a period, and a late one ends it.
        ends.append(month_numbers(last)[0] - (last.day[0] <= 15))
    return any((end - MONTHS.index(month)) % months_in_row == 0 for end in ends)


def periods_of(index: pd.Index, freq: Any) -> pd.PeriodIndex:
    """Return the calendar period in which each date starts."""
    if are_years(index):
        return pd.PeriodIndex([str(int(year)) for year in index], freq="Y")
    return wall_clock(index).to_period(freq)


def periods_ending(dates: pd.Index, freq: str) -> tuple[pd.Period, pd.PeriodIndex]:
    """Return the period of the first of some dates, and those that end before the last date."""
    first, after = periods_of(dates[[0, -1]], freq)
    return first, pd.period_range(first, after - 1, name=dates.name)


def require_bases(units: Units, labels: Labels) -> Units:
    """Refuse figures that read a date before the sample."""
    if units.rows[0] < 0 and units.name != "model":
        raise ValueError(
            f"The data starts at {labels.text(0)}, too late for these figures in "
            f"units={units.name!r} to have a whole base. Pass more of its past."
        )
    return units
