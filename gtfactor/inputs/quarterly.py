"""Quarterly series beside a monthly panel: reading them, and placing them among its months."""

from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.dates.calendar import Calendar, date_text, month_numbers, wall_clock
from gtfactor.dates.in_frames import with_dates
from gtfactor.exceptions import CalendarWarning, warn
from gtfactor.panel.checked import Panel, check_panel
from gtfactor.panel.fred_codes import applied_codes
from gtfactor.panel.labels import Labels
from gtfactor.panel.values import as_frame, is_labelled

QUARTERLY = Calendar("period", name="quarterly")

_NAME = "endog_quarterly"


def is_monthly(index: pd.Index) -> bool:
    """Whether an index has one date in every month."""
    is_dated = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
    return is_dated and bool(np.all(np.diff(month_numbers(index)) == 1))


def read_quarterly(data: Any, monthly: Labels, freq: Any = None) -> Panel:
    """Return quarterly series on consecutive quarters, from their first value to their last.

    `freq` is the frequency of a model's own quarters, if the data is a new vintage of them.
    """
    if not is_monthly(monthly.index):
        raise ValueError(
            f"{_NAME} needs a monthly panel with a date in every month, and endog runs from "
            f"{monthly.text(0)} to {monthly.text(-1)} in {len(monthly.index)} rows. Give endog "
            "monthly dates, with an empty row for any month that is missing."
        )
    frame = with_dates(as_frame(data, _NAME))
    if not is_labelled(data) or not isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        raise ValueError(f"{_NAME} needs dates. Pass a Series or DataFrame indexed by quarter.")
    panel = check_panel(frame, what=_NAME, calendar=Calendar("none"))
    names = panel.labels.columns
    if len(shared := names[names.to_flat_index().isin(monthly.columns.to_flat_index())]):
        raise ValueError(
            f"{_checks.name_some(shared)} is in both endog and {_NAME}. Drop it from endog."
        )
    if np.isnan(panel.values).all():
        refuse_empty(panel)
    quarters = _quarters_of(panel.labels.index, freq)
    rows, columns = np.nonzero(~np.isnan(panel.values))
    index = pd.period_range(quarters[rows[0]], quarters[rows[-1]], name=quarters.name)
    cells = pd.MultiIndex.from_arrays([quarters.asi8[rows] - index.asi8[0], columns])
    if not cells.is_unique:
        twice = int(np.argmax(cells.duplicated()))
        raise ValueError(
            f"{_NAME} has two values of {_checks.quoted(names[columns[twice]])} in "
            f"{quarters[rows[twice]]}, the second at {date_text(panel.labels.index[rows[twice]])}. "
            "Keep one a quarter, or put a monthly series in endog."
        )
    values = np.full((len(index), len(names)), np.nan)
    values[cells.get_level_values(0), columns] = panel.values[rows, columns]
    return Panel(values, Labels(index, names, QUARTERLY, True, applied_codes(data)))


def refuse_empty(quarterly: Panel) -> None:
    """Refuse quarterly series that have no value at all."""
    if (empty := np.isnan(quarterly.values).all(axis=0)).any():
        raise ValueError(
            f"{_NAME} has no value for {_checks.name_some(quarterly.labels.columns[empty])}. Add "
            "the values that are known, or fit a model without it."
        )


def _quarters_of(index: pd.Index, freq: Any) -> pd.PeriodIndex:
    """Return the quarter of each label; one of frequency `freq`, if that is given."""
    if not (isinstance(index, pd.PeriodIndex) and index.freqstr.startswith("Q")):
        year_end = pd.offsets.QuarterEnd(startingMonth=_last_month(index)) if freq is None else freq
        return wall_clock(index).to_period(year_end)
    if freq is None:
        return index
    if (index.freq.startingMonth - freq.startingMonth) % 3:
        raise ValueError(
            f"{_NAME} has quarters of frequency {index.freqstr}, which span other months than the "
            f"model's, {index.asfreq(freq).freqstr}. Fit them with model.clone."
        )
    return index.asfreq(freq)


def _last_month(index: pd.Index) -> int:
    """Return a month, from 1 to 12, in which the quarters that some dates stand for end.

    They are calendar quarters, unless the dates' frequency or their place in the month says not.
    """
    offsets = pd.offsets
    if isinstance(index.freq, offsets.QuarterEnd | offsets.BQuarterEnd):
        month = index.freq.startingMonth
    elif isinstance(index.freq, offsets.QuarterBegin | offsets.BQuarterBegin):
        # FRED-QD dates a calendar quarter by the first day of its last month.
        month = index.freq.startingMonth - 1 if index.freq.startingMonth % 3 else 12
    else:
        dates = wall_clock(index)
        month = dates[0].month
        if not (month % 3 and dates.is_month_end.all() and np.all(dates.month % 3 == month % 3)):
            return 12
        warn(
            CalendarWarning,
            f"{_NAME} is dated at the ends of months such as {dates[0].month_name()}, so it is "
            "read as fiscal quarters that end on those dates. To say which quarters they are, "
            "pass periods, as in to_period('Q') for calendar ones.",
        )
    return int(month) if month % 3 else 12


def as_quarterly_frame(quarterly: Panel) -> pd.DataFrame:
    """Return quarterly series as a frame of their own."""
    labels = quarterly.labels
    return pd.DataFrame(quarterly.values.copy(), labels.index.copy(), labels.columns.copy())


def known_before(quarterly: Panel, monthly: pd.Index) -> Panel:
    """Return the quarters that had ended before a monthly index's last month."""
    ended = np.searchsorted(month_numbers(quarterly.labels.index), month_numbers(monthly[-1:])[0])
    return quarterly.rows(slice(int(ended)))


def warn_of_slow_columns(panel: Panel) -> None:
    """Name the series of a monthly panel that are seen only once a quarter, or more seldom."""
    if not panel.incomplete.size or panel.labels.calendar.name != "monthly":
        return
    steps = _months_between_values(panel.values[:, panel.incomplete], panel.labels.index)
    names = panel.labels.columns[panel.incomplete]
    if (steps == 3).any():
        warn(
            CalendarWarning,
            "These series are seen only every third month, so they cannot be modelled as "
            f"monthly: {_checks.name_some(names[steps == 3])}. Take them out of endog, and pass "
            f"them as {_NAME}.",
        )
    if (is_slower := np.isin(steps, (6, 12))).any():
        warn(CalendarWarning, _on_annual_series(names[is_slower]))


def refuse_annual(quarterly: Panel) -> None:
    """Refuse series among the quarterly ones that are seen only once a year."""
    is_annual = _months_between_values(quarterly.values, quarterly.labels.index) == 12
    if is_annual.any():
        raise ValueError(_on_annual_series(quarterly.labels.columns[is_annual]))


def _on_annual_series(names: pd.Index) -> str:
    return (
        f"These series are seen only once or twice a year: {_checks.name_some(names)}. Beside the "
        "months, the model takes quarterly series alone. Leave them out, or fit a model to annual "
        "means, as in data.resample('YE').mean()."
    )


def _months_between_values(values: Array, index: pd.Index) -> Array:
    """Return the most months that divide all steps between a series' values; 0 for under three."""
    seen, months = ~np.isnan(values), month_numbers(index)[:, None]
    steps = np.gcd.reduce(seen * (months - months[seen.argmax(axis=0), 0]), axis=0)
    return np.asarray(np.gcd(steps, 12) * (seen.sum(axis=0) > 2))
