"""A regular clock behind a panel's dates, from which a season takes its phase.

The clock ticks once for each row that the calendar could have. So a holiday or a missing day skips
a tick, and shifts no later date's place in the week. Hours are those on the wall.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gtfactor._typing import Array
from gtfactor.dates.calendar import Calendar, month_numbers, wall_clock
from gtfactor.dates.seasons import dates_per_year

KINDS = ("rows", "months", "seconds")

_DAY, _DAYS_IN_A_YEAR = 86_400.0, 365.25
_A_MONDAY = np.datetime64("1970-01-05")
# A weekday or a time of day that has rows on a smaller share of its occasions is closed.
_OPEN_SHARE = 0.25
# Dates that leave more ticks than this for each row follow no clock.
_MOST_TICKS_A_ROW = 10


@dataclass(frozen=True)
class Clock:
    """A rule from labels to ticks: ``(position - origin) / step``, with the closed times left out.

    Attributes
    ----------
    kind : {"rows", "months", "seconds"}
        What a label's position counts. Rows that are not numbered count from the first.
    step, origin : float
        In those units.
    weekdays, times : tuple of int
        The days of the week that are open, from Monday as 0, and the steps within a day. Both are
        empty unless a day holds a whole number of steps.
    """

    kind: str
    step: float = 1.0
    origin: float = 0.0
    weekdays: tuple[int, ...] = ()
    times: tuple[int, ...] = ()

    @classmethod
    def of(cls, index: pd.Index, calendar: Calendar) -> "Clock":
        """Return the clock that a sorted index follows."""
        if not _is_dated(index) or len(index) < 2:
            is_numbered = calendar.kind == "number"
            return cls("rows", calendar.step, float(index[0])) if is_numbered else cls("rows")
        months = np.diff(month_numbers(index))
        if months.min() > 0 and 12 / np.median(months) == dates_per_year(index):
            return cls("months", float(np.median(months)), float(month_numbers(index[-1:])[0]))
        seconds = _seconds(index)
        gaps = np.diff(seconds)
        step = float(np.median(gaps[gaps > 0])) if gaps.any() else _DAY
        if 0.9 < step / _DAY < 1.1:
            clock = cls("seconds", _DAY, _DAY / 2, _open_weekdays(seconds // _DAY), (0,))
        elif (_DAY / step).is_integer():
            origin, per_day = seconds[-1] % step, round(_DAY / step)
            days, times = np.divmod(_rounded((seconds - origin) / step), per_day)
            counts = np.bincount(times)
            open_times = tuple(np.flatnonzero(counts >= _OPEN_SHARE * counts.max()).tolist())
            clock = cls("seconds", step, origin, _open_weekdays(days), open_times)
        else:
            # Twice a month, say, the mean step is not the usual one.
            mean = gaps.sum() / _rounded(gaps / step).clip(1).sum()
            clock = cls("seconds", step if abs(mean / step - 1) < 0.003 else mean, seconds[-1])
        return clock if np.ptp(clock.ticks(index)) < _MOST_TICKS_A_ROW * len(index) else cls("rows")

    @property
    def periods(self) -> dict[str, float]:
        """The ticks in a day, a week and a year, where those are two or more."""
        found: dict[str, float] = {}
        if self.times:
            week = len(self.times) * len(self.weekdays)
            found = {"day": len(self.times), "week": week, "year": week * _DAYS_IN_A_YEAR / 7}
        elif self.kind == "seconds":
            days = {"day": 1, "week": 7, "year": _DAYS_IN_A_YEAR}
            found = {name: count * _DAY / self.step for name, count in days.items()}
        elif self.kind == "months":
            found = {"year": 12 / self.step}
        elif self.step < 1 and 1500 < self.origin < 2200:
            found = {"year": round(1 / self.step)}  # years with fractions, as R writes them
        return {name: float(ticks) for name, ticks in found.items() if ticks >= 2}

    def ticks(self, index: pd.Index) -> Array:
        """Return the tick of each label. A closed time has that of the last open one."""
        if self.kind == "rows":
            if index.dtype.kind not in "iuf" or not index.is_monotonic_increasing:
                return np.arange(len(index))
            return _rounded((index.to_numpy() - self.origin) / self.step)
        if not _is_dated(index):
            raise ValueError(
                "The model takes its seasons from the dates, and this data has none. Pass a "
                "DataFrame with a date index."
            )
        positions = month_numbers(index) if self.kind == "months" else _seconds(index)
        steps = _rounded((positions - self.origin) / self.step)
        if not self.times:
            return steps
        days, time = np.divmod(steps, round(_DAY / self.step))
        weeks, weekday = np.divmod(days, 7)
        days = weeks * len(self.weekdays) + np.searchsorted(self.weekdays, weekday, "right") - 1
        return days * len(self.times) + np.searchsorted(self.times, time, "right") - 1


def days_of(index: pd.Index) -> Array:
    """Return the day on which each date falls, as datetime64[D]."""
    return wall_clock(index).to_numpy().astype("M8[D]")


def _open_weekdays(days: Array) -> tuple[int, ...]:
    """Return the weekdays that some days, counted from a Monday, do not as a rule skip."""
    seen = np.unique(days).astype(int)
    occasions = np.bincount(np.arange(seen[0], seen[-1] + 1) % 7, minlength=7)
    is_open = np.bincount(seen % 7, minlength=7) >= _OPEN_SHARE * occasions
    return tuple(np.flatnonzero(is_open).tolist()) or tuple(range(7))


def _is_dated(index: pd.Index) -> bool:
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)


def _seconds(index: pd.Index) -> Array:
    dates = wall_clock(index).to_numpy()
    days = dates.astype("M8[D]")
    return (days - _A_MONDAY).astype(float) * _DAY + (dates - days) / np.timedelta64(1, "s")


def _rounded(values: Array) -> Array:
    return np.floor(values + 0.5).astype(int)
