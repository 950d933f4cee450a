"""Read a label, and find its rows in a sample or on the calendar that continues it."""

import datetime
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks, limits
from gtfactor._typing import Array
from gtfactor.dates.calendar import Calendar, wall_clock
from gtfactor.dates.fiscal import FiscalCalendar
from gtfactor.dates.named_periods import period_named
from gtfactor.exceptions import CalendarWarning, warn


def read_label(
    index: pd.Index,
    calendar: Calendar,
    label: Any,
    what: str,
    fiscal: FiscalCalendar | None = None,
    dayfirst: bool | None = None,
) -> Any:
    """Return the period or the moment that a label names. Every argument's dates are read here.

    Parameters
    ----------
    index, calendar
        The data's. Unless they are dates, the label comes back as it is.
    label : str, Period or date
        What the user wrote.
    what : str
        The name of the argument, for messages.
    fiscal : FiscalCalendar, optional
        The calendar of quarters, halves and years in text; by default the index's own.
    dayfirst : bool, optional
        Whether 01/06/2026 is in June. By default it is whichever of the two is one of the
        calendar's dates.
    """
    if isinstance(label, pd.Period) or not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return label
    readings, fiscal = [], fiscal or FiscalCalendar.of(index, calendar)
    for order in (False, True) if dayfirst is None else (dayfirst,):
        with suppress(TypeError, ValueError, OverflowError):
            if isinstance(label, str):
                readings.append(period_named(label, fiscal, calendar.name, order))
            elif isinstance(label, datetime.date | np.datetime64) and not pd.isna(label):
                readings.append(pd.Timestamp(label))
    if not readings:
        raise ValueError(
            f"{what} must be a whole number or a date, not {_checks.quoted(label)}. Write dates "
            "like '2020-09-30', '2020-09', '2020Q3', '2020H2' or '2020'."
        )
    if readings[0] == readings[-1] or label in ("now", "today"):
        return readings[0]
    fitting = [day for day in readings if _is_usual_day(index, calendar, day)]
    if len(fitting) == 1:
        return fitting[0]
    warn(
        CalendarWarning,
        f"{what} has {_checks.quoted(label)}, which is read month first, as {readings[0]}. Day "
        f"first it would be {readings[1]}. Write it in one of those forms.",
    )
    return readings[0]


def _is_usual_day(index: pd.Index, calendar: Calendar, day: Any) -> bool:
    if calendar.by_month:
        return day.day in (1, wall_clock(index[-1:])[0].day)
    return bool(find_rows(index, calendar, day, "").size)


def find_rows(index: pd.Index, calendar: Calendar, label: Any, what: str) -> Array:
    """Return the rows, counted from the index's first, that a label covers if the index runs on."""
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return _plain_rows(index, calendar, label, what)
    when, zone = read_label(index, calendar, label, what), None
    if isinstance(when, pd.Timestamp) and when.tz is not None:
        # The offset from UTC tells the two readings of a repeated hour apart.
        when, zone = when.tz_localize(None), datetime.timezone(when.utcoffset())
    if isinstance(index, pd.PeriodIndex):
        return _period_rows(index, calendar, when)
    return _date_rows(index, calendar, when, zone)


def _period_rows(index: pd.PeriodIndex, calendar: Calendar, when: Any) -> Array:
    if isinstance(when, pd.Timestamp):
        when = when.to_period(index.freq)
    first = last = when.ordinal
    if when.freq != index.freq:
        first, last = (when.asfreq(index.freq, how).ordinal for how in ("start", "end"))
    ordinals = _continued(index, calendar, lambda periods: periods.asi8[-1] >= last).asi8
    return np.flatnonzero((ordinals >= first) & (ordinals <= last))


def _date_rows(index: pd.DatetimeIndex, calendar: Calendar, when: Any, zone: Any) -> Array:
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
    fiscal = FiscalCalendar.of(index, calendar)
    unit = {"quarterly": fiscal.quarters, "annual": fiscal.years}.get(calendar.name, "M")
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
