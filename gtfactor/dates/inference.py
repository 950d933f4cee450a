"""Infer the calendar that an index follows, and warn where dates are missing from it."""

import re
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from gtfactor import _checks
from gtfactor.dates.calendar import (
    LONGEST_HOLIDAY,
    MONTH_NAMES,
    Calendar,
    date_text,
    day_in_month,
    is_elapsed_time,
    month_numbers,
    wall_clock,
)
from gtfactor.exceptions import CalendarWarning, warn


def infer_calendar(index: pd.Index, freq: Any = None) -> Calendar:
    """Find the calendar of a sorted index, warning about missing dates."""
    dated = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
    if freq is not None and not dated:
        raise ValueError("freq needs dates. Give the data a date index, or pass dates as well.")
    if isinstance(index, pd.PeriodIndex):
        return _period_calendar(index, freq)
    if isinstance(index, pd.DatetimeIndex):
        return _date_calendar(index) if freq is None else _given_calendar(index, freq)
    if index.dtype.kind in "iuf" and index.is_monotonic_increasing and index.is_unique:
        return _number_calendar(index)
    return Calendar("none")


def _period_calendar(index: pd.PeriodIndex, freq: Any) -> Calendar:
    offset = index.freq if freq is None else _offset(freq)
    if _months_in(offset) != _months_in(index.freq):
        raise ValueError(
            f"freq={freq!r} contradicts the periods, which are {index.freqstr}. Leave it out."
        )
    # Periods cannot hold holidays or opening hours, so only freq can tell of them.
    within_a_day = isinstance(index.freq, pd.offsets.Tick | pd.offsets.Day | pd.offsets.BDay)
    is_business = isinstance(offset, pd.offsets.BusinessDay | pd.offsets.BusinessHour)
    if within_a_day and is_business and offset != index.freq:
        return _given_calendar(wall_clock(index), freq)
    name = {"M": "monthly", "Q": "quarterly", "Y": "annual"}.get(index.freqstr[0], "")
    step = _usual_step(index.asi8) or index.freq.n
    if index.freqstr == "D" and step == 1:
        days = wall_clock(index)
        return _weekday_calendar(index, days, _weekmask(days))
    slack = LONGEST_HOLIDAY if index.freqstr == "B" else 0
    _warn_of_gaps(index, np.diff(index.asi8) > step + slack)
    return Calendar("period", step, name=name if step == 1 else "")


def _usual_step(positions: Any) -> int:
    """Return the smallest step, if most steps are that one and all are multiples of it; else 0."""
    steps = np.diff(positions)
    if not steps.size or steps.min() <= 0:
        return 0
    step = steps.min()
    return int(step) if np.mean(steps == step) >= 0.5 and not np.any(steps % step) else 0


def _number_calendar(index: pd.Index) -> Calendar:
    numbers = index.to_numpy()
    if index.dtype.kind == "f":
        steps = np.diff(numbers)
        even = steps.size and np.allclose(steps, steps.mean(), rtol=0.02, atol=0)
        return Calendar("number", float(steps.mean())) if even else Calendar("none")
    step = _usual_step(numbers) if len(index) > 1 else 1
    if step and are_years(index):
        _warn_of_gaps(index, np.diff(numbers) > step)
    return Calendar("number", step) if step else Calendar("none")


def are_years(index: pd.Index) -> bool:
    """Whether an index holds numbers that can only be meant as years."""
    return bool(
        index.dtype.kind in "iuf" and len(index) and 1500 <= index.min() <= index.max() <= 2200
    )


def _offset(freq: Any) -> Any:
    # Periods, and dates before pandas 2.2, spell these differently: "2M", "Q-DEC".
    aliases = {"M": "ME", "Q": "QE", "A": "YE", "Y": "YE", "H": "h"}
    parts = isinstance(freq, str) and re.fullmatch(r"(\d*)([MQAYH])(-[A-Z]{3})?", freq)
    try:
        return to_offset(parts[1] + aliases[parts[2]] + (parts[3] or "") if parts else freq)
    except (TypeError, ValueError):
        raise ValueError(
            f"freq={freq!r} is not a pandas frequency. Use one such as 'MS', 'QS', 'W' or 'B'."
        ) from None


def _given_calendar(index: pd.DatetimeIndex, freq: Any) -> Calendar:
    offset = _offset(freq)
    months = _months_in(offset)
    local = index.tz_localize(None)
    if months and (len(index) < 2 or _usual_step(month_numbers(local)) == months):
        return _monthly_calendar(index, local)
    dates = index if is_elapsed_time(offset) else local
    successors = pd.DatetimeIndex([date + offset for date in dates[:-1]], dtype=dates.dtype)
    if len(index) > 1 and np.mean(successors == dates[1:]) < 0.5:
        raise ValueError(
            f"The dates ({date_text(index[0])}, {date_text(index[1])}, ...) do not follow "
            f"freq={freq!r}. Leave freq out to have it inferred."
        )
    if offset.freqstr == "B":
        return _weekday_calendar(index, local, "1111100")
    _warn_of_gaps(index, successors < dates[1:])
    return Calendar("offset", rule=offset)


def _months_in(offset: Any) -> int:
    kind = type(offset).__name__.removeprefix("Business").removeprefix("B")
    unit = kind.removesuffix("Begin").removesuffix("End")
    return int({"Month": 1, "Quarter": 3, "Year": 12}.get(unit, 0) * offset.n)


def _date_calendar(index: pd.DatetimeIndex) -> Calendar:
    local = index.tz_localize(None)
    freq = index.freq
    if freq is not None:
        if freq.freqstr == "B":
            return _weekday_calendar(index, local, "1111100")
        return Calendar("offset", rule=freq, name=MONTH_NAMES.get(_months_in(freq), ""))
    days = local.to_numpy().astype("M8[D]").astype(int)
    day_step = _usual_step(days)
    four_weekly = day_step == 28 and len(index) > 3
    if _usual_step(month_numbers(local)) and not four_weekly and day_step != 1:
        return _monthly_calendar(index, local)
    if day_step == 1:
        return _weekday_calendar(index, local, _weekmask(local))
    if day_step:
        return _fixed_calendar(index, days, pd.offsets.Day(day_step))
    if _is_weekly(days):
        return _weekly_calendar(index, days)
    if _usual_step(index.asi8):
        return _intraday_calendar(index)
    for offset in (pd.offsets.SemiMonthBegin(), pd.offsets.SemiMonthEnd()):
        if len(index) > 3 and local.equals(
            pd.date_range(local[0], local[-1], freq=offset, unit=local.unit)
        ):
            return Calendar("offset", rule=offset, name="twice monthly")
    if len(index) > 1:
        warn(
            CalendarWarning,
            f"The dates from {date_text(index[0])} to {date_text(index[-1])} follow no regular "
            "calendar, so forecasts are labelled by step number. Resample the data, or pass freq.",
        )
    return Calendar("none")


def _monthly_calendar(index: pd.DatetimeIndex, local: pd.DatetimeIndex) -> Calendar:
    months, days = local.to_numpy().astype("M8[M]"), local.to_numpy().astype("M8[D]")
    step = _usual_step(months.astype(int)) or 1
    _warn_of_gaps(index, np.diff(months.astype(int)) > step)
    places: list[int | str] = [31, int(np.bincount(local.day).argmax())]
    places += ["first weekday", "last weekday"]
    best = max(places, key=lambda place: np.count_nonzero(day_in_month(months, place) == days))
    return Calendar("months", step, best, MONTH_NAMES.get(step, ""))


def _weekmask(index: pd.Index) -> str:
    """Return the days of the week that a daily index keeps."""
    counts = np.bincount(index.day_of_week, minlength=7)
    if len(index) < 5:
        return "1111111"
    if counts.max() < 3:
        return "1111111" if counts[5:].any() else "1111100"
    return "".join("1" if count > 0.25 * counts.max() else "0" for count in counts)


def _weekday_calendar(index: pd.DatetimeIndex, local: pd.DatetimeIndex, mask: str) -> Calendar:
    days = local.to_numpy().astype("M8[D]")
    if mask == "1111111":
        return _fixed_calendar(index, days.astype(int), pd.offsets.Day(1))
    _warn_of_gaps(index, np.busday_count(days[:-1], days[1:], mask) > LONGEST_HOLIDAY + 1)
    return Calendar("weekdays", rule=mask, name="trading days")


def _fixed_calendar(index: pd.DatetimeIndex, days: Any, offset: Any) -> Calendar:
    _warn_of_gaps(index, np.diff(days) > offset.n)
    return Calendar("offset", rule=offset, name={1: "daily", 7: "weekly"}.get(offset.n, ""))


def _is_weekly(days: Any) -> bool:
    """Whether dates are a week apart, give or take a holiday."""
    steps = np.diff(days)
    return bool(steps.size and np.mean(steps == 7) > 0.7 and steps.min() >= 3)


def _weekly_calendar(index: pd.DatetimeIndex, days: Any) -> Calendar:
    _warn_of_gaps(index, np.diff(days) > 11)
    return Calendar("weeks", rule=int(np.bincount(index.day_of_week).argmax()), name="weekly")


def _intraday_calendar(index: pd.DatetimeIndex) -> Calendar:
    step = _usual_step(index.asi8)
    _warn_of_gaps(index, np.diff(index.asi8) > step)
    return Calendar("offset", rule=to_offset(pd.Timedelta(step, unit=index.unit)))


def _warn_of_gaps(index: pd.Index, gap_follows: Any) -> None:
    before = index[:-1][np.asarray(gap_follows)]
    if len(before):
        warn(
            CalendarWarning,
            f"Dates are missing after {_checks.name_some([date_text(d) for d in before], 3)}. "
            "The rows are treated as consecutive, and forecasts go on from the last date. To "
            "fill the gaps instead, add the dates as empty rows and use missing='em'.",
        )
