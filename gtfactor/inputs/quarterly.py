"""Quarterly series beside a monthly panel: reading them, and placing them among its months."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.dates.calendar import Calendar, date_text, wall_clock
from gtfactor.dates.in_frames import with_dates
from gtfactor.exceptions import CalendarWarning, warn
from gtfactor.panel.checked import Panel, check_panel
from gtfactor.panel.fred_codes import applied_codes
from gtfactor.panel.labels import Labels
from gtfactor.panel.values import as_frame, is_labelled

QUARTERLY = Calendar("period", name="quarterly")

_NAME = "endog_quarterly"


def month_numbers(index: pd.Index) -> Array:
    """Return the month of each date, counted from January 1970; for a period, its last month."""
    if isinstance(index, pd.PeriodIndex):
        return np.asarray(index.asfreq("M", "end").asi8)
    return wall_clock(index).to_numpy().astype("M8[M]").astype(int)


def is_monthly(index: pd.Index) -> bool:
    """Whether an index has one date in every month."""
    is_dated = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
    return is_dated and bool(np.all(np.diff(month_numbers(index)) == 1))


def read_quarterly(data: Any, monthly: Labels) -> Panel:
    """Return quarterly series on consecutive quarters, from their first value to their last."""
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
    if len(shared := names[names.isin(monthly.columns)]):
        raise ValueError(
            f"{_checks.name_some(shared)} is in both endog and {_NAME}. Drop it from endog."
        )
    if (empty := np.isnan(panel.values).all(axis=0)).any():
        raise ValueError(f"{_NAME} has no value for {_checks.name_some(names[empty])}. Drop it.")
    quarters = _quarters_of(panel.labels.index)
    rows, columns = np.nonzero(~np.isnan(panel.values))
    index = pd.period_range(quarters[rows[0]], quarters[rows[-1]], name=quarters.name)
    cells = pd.MultiIndex.from_arrays([quarters.asi8[rows] - index.asi8[0], columns])
    if not cells.is_unique:
        twice = int(np.argmax(cells.duplicated()))
        raise ValueError(
            f"{_NAME} has two values of {names[columns[twice]]!r} in {quarters[rows[twice]]}, the "
            f"second at {date_text(panel.labels.index[rows[twice]])}. Keep one a quarter, or put a "
            "monthly series in endog."
        )
    values = np.full((len(index), len(names)), np.nan)
    values[cells.get_level_values(0), columns] = panel.values[rows, columns]
    return Panel(values, Labels(index, names, QUARTERLY, True, applied_codes(data)))


def _quarters_of(index: pd.Index) -> pd.PeriodIndex:
    if isinstance(index, pd.PeriodIndex) and index.freqstr.startswith("Q"):
        return index
    return wall_clock(index).to_period("Q")


def as_quarterly_frame(quarterly: Panel) -> pd.DataFrame:
    """Return quarterly series as a frame of their own."""
    labels = quarterly.labels
    return pd.DataFrame(quarterly.values.copy(), labels.index.copy(), labels.columns.copy())


def known_before(quarterly: Panel, monthly: pd.Index) -> Panel:
    """Return the quarters that had ended before a monthly index's last month."""
    ended = np.searchsorted(month_numbers(quarterly.labels.index), month_numbers(monthly[-1:])[0])
    return quarterly.rows(slice(int(ended)))


def newer_quarterly(own: Panel | None, data: Any, monthly: Labels, extends: bool) -> Panel | None:
    """Return the quarterly series to go with new months: those given, or the model's own."""
    if own is None:
        if data is not None:
            raise ValueError(
                f"The model was fitted without {_NAME}, so leave it out, or use model.clone."
            )
        return None
    names = own.labels.columns
    if isinstance(data, pd.Series) and data.name is None and len(names) == 1:
        data = data.rename(names[0])
    if data is None:
        is_cut = not extends and is_monthly(monthly.index)
        frame = as_quarterly_frame(known_before(own, monthly.index) if is_cut else own)
    elif extends:
        frame, added = as_quarterly_frame(own), as_frame(data, _NAME).dropna(axis=1, how="all")
        if added.size:
            frame = as_quarterly_frame(read_quarterly(added, monthly)).combine_first(frame)
    else:
        frame = with_dates(as_frame(data, _NAME))
    if len(absent := names[~names.isin(frame.columns)]):
        raise ValueError(
            f"{_NAME} lacks {_checks.name_some(absent)}. Add them, or fit other series with "
            "model.clone."
        )
    panel = read_quarterly(frame[names], monthly)
    return replace(panel, labels=replace(panel.labels, tcodes=own.labels.tcodes))


def warn_of_quarterly_columns(panel: Panel) -> None:
    """Name the series of a monthly panel that are seen only every third month."""
    if not panel.incomplete.size or panel.labels.calendar.name != "monthly":
        return
    seen = ~np.isnan(panel.values[:, panel.incomplete])
    by_month = np.array([seen[month::3].sum(axis=0) for month in range(3)])
    is_quarterly = (by_month.max(axis=0) == by_month.sum(axis=0)) & (by_month.sum(axis=0) > 2)
    if is_quarterly.any():
        warn(
            CalendarWarning,
            "These series are seen only every third month, and would be filled as if they were "
            f"monthly: {_checks.name_some(panel.labels.columns[panel.incomplete[is_quarterly]])}. "
            f"Take them out of endog, and pass them as {_NAME}.",
        )
