"""Find the rows that a label stands for, in a sample or on the calendar that continues it."""

import datetime
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks, limits
from gtfactor._typing import Array
from gtfactor.dates.calendar import Calendar, wall_clock
from gtfactor.dates.spellings import looks_like_date, parse_dates

_FISCAL_OFFSETS = (
    *(pd.offsets.QuarterEnd, pd.offsets.BQuarterEnd),
    *(pd.offsets.YearEnd, pd.offsets.BYearEnd),
)


def find_rows(index: pd.Index, calendar: Calendar, label: Any, what: str) -> Array:
    """Return the rows, counted from the index's first, that ``.loc`` would pick if it ran on."""
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return _plain_rows(index, calendar, label, what)
    year_end = _year_end(index.freq if isinstance(index, pd.PeriodIndex) else calendar.rule)
    fiscal_years = isinstance(index, pd.PeriodIndex) and isinstance(index.freq, pd.offsets.YearEnd)
    try:
        when, zone = _read(label, year_end, fiscal_years)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(
            f"{what} must be a whole number or a date, not {_checks.quoted(label)}."
        ) from None
    if isinstance(index, pd.PeriodIndex):
        return _period_rows(index, calendar, when)
    return _date_rows(index, calendar, when, zone, year_end)


def period_of_label(index: pd.Index, label: Any) -> Any:
    """Return the period that a label names. Beside fiscal quarters, a year is a fiscal one."""
    year_end = _year_end(index.freq if isinstance(index, pd.PeriodIndex) else None)
    return _read(label, year_end, fiscal_years=True)[0]


def _year_end(offset: Any) -> str:
    """Return the month that ends the year in which quarters are counted."""
    # Offsets such as "QS-JAN" name a first month. pandas takes it for the last, and so finds
    # "2010Q1" in 2009; that reading is not followed.
    return str(offset.rule_code[-3:]) if isinstance(offset, _FISCAL_OFFSETS) else "DEC"


def _read(label: Any, year_end: str, fiscal_years: bool) -> tuple[Any, Any]:
    """Return a label as a period or a moment on the wall clock, and the zone that it names."""
    zone = None
    if isinstance(label, str):
        text, label = label, _period_or_date(label)
        unit = label.freqstr[0] if isinstance(label, pd.Period) else ""
        if unit == "Q":
            label = pd.Period(year=label.year, quarter=label.quarter, freq=f"Q-{year_end}")
        elif unit == "Y":
            label = pd.Period(ordinal=label.ordinal, freq=f"Y-{year_end}" if fiscal_years else "Y")
        elif unit not in ("", "M", "W", "D"):
            zone = pd.Timestamp(text).tz
    if isinstance(label, pd.Period):
        return label, zone
    if isinstance(label, float | bool) or pd.isna(stamp := pd.Timestamp(label)):
        raise ValueError(label)
    return stamp.tz_localize(None), stamp.tz and _fixed_zone(stamp)


def _fixed_zone(stamp: pd.Timestamp) -> datetime.timezone:
    """Return a moment's offset from UTC, which tells the two readings of a repeated hour apart."""
    return datetime.timezone(stamp.utcoffset())


def _period_or_date(text: str) -> pd.Period | pd.Timestamp:
    try:
        return pd.Period(text)
    except ValueError:
        return parse_dates([text])[0] if looks_like_date(text) else pd.Timestamp(text)


def _period_rows(index: pd.PeriodIndex, calendar: Calendar, when: Any) -> Array:
    if isinstance(when, pd.Timestamp):
        when = when.to_period(index.freq)
    first = last = when.ordinal
    if when.freq != index.freq:
        first, last = (when.asfreq(index.freq, how).ordinal for how in ("start", "end"))
    ordinals = _continued(index, calendar, lambda periods: periods.asi8[-1] >= last).asi8
    return np.flatnonzero((ordinals >= first) & (ordinals <= last))


def _date_rows(
    index: pd.DatetimeIndex, calendar: Calendar, when: Any, zone: Any, year_end: str
) -> Array:
    def clock(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
        return wall_clock(dates.tz_convert(zone) if zone and dates.tz else dates)

    if isinstance(when, pd.Period):
        start, stop = wall_clock(pd.PeriodIndex([when, when + 1]))
    else:
        start = stop = when
    timeline = _continued(index, calendar, lambda dates: clock(dates[-1:])[0] > stop)
    dates = clock(timeline)
    rows = np.flatnonzero((dates == start) | ((dates > start) & (dates < stop)))
    if rows.size or not calendar.by_month:
        return rows
    # Any date in a month, quarter or year stands for it, whichever day the data stamps it with.
    unit = {"quarterly": f"Q-{year_end}", "annual": f"Y-{year_end}"}.get(calendar.name, "M")
    return np.flatnonzero(wall_clock(timeline).to_period(unit) == start.to_period(unit))


def _continued(index: pd.Index, calendar: Calendar, suffices: Callable[[Any], bool]) -> pd.Index:
    """Extend an index until it suffices, or the limit on steps or pandas' last date is reached."""
    timeline, steps, stride = index, 0, 0 if calendar.kind == "none" else 32
    while stride and steps < limits.STEPS.most and not suffices(timeline):
        trial = min(steps + stride, limits.STEPS.most)
        try:
            timeline, steps, stride = index.append(calendar.after(index, trial)), trial, 2 * stride
        except ValueError:
            stride //= 2
    return timeline


def _plain_rows(index: pd.Index, calendar: Calendar, label: Any, what: str) -> Array:
    rows = np.arange(0)
    # Among whole numbers, a float is more likely a mistaken position than a label.
    mistaken = isinstance(label, bool) or (isinstance(label, float) and index.dtype.kind in "iu")
    with suppress(KeyError, TypeError, ValueError, pd.errors.InvalidIndexError):
        if calendar.kind == "number" and not mistaken:
            number = float(label)
            timeline = _continued(index, calendar, lambda numbers: numbers[-1] >= number)
            rows = np.flatnonzero(np.abs(timeline.to_numpy(float) - number) < 0.01 * calendar.step)
        elif not mistaken:
            rows = np.atleast_1d(np.arange(len(index))[index.get_loc(label)])
    if not rows.size:
        raise ValueError(
            f"{what} must be a whole number or one of the data's row labels, not "
            f"{_checks.quoted(label)}."
        )
    return rows
