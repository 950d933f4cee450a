"""Work out which labels follow a sample's last one."""

from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any

import numpy as np
import pandas as pd

from gtfactor._typing import Array
from gtfactor.dates.offsets import completed_offset

MONTH_NAMES = {1: "monthly", 3: "quarterly", 6: "half-yearly", 12: "annual"}
LONGEST_HOLIDAY = 5
_DAY, _MONTH = np.timedelta64(1, "D"), np.timedelta64(1, "M")


@dataclass(frozen=True)
class Calendar:
    """A rule for the next label.

    `kind` is "period", "months", "weeks", "weekdays", "offset", "number" or "none", and `step`
    the number of its units between labels. `rule` is the place in the month for "months", the
    day or days of the week for "weeks" and "weekdays", and a pandas offset for "offset".
    `incomplete` marks an offset that was saved without some settings, which its dates must supply.
    """

    kind: str
    step: float = 1
    rule: Any = None
    name: str = ""
    incomplete: bool = False

    @property
    def by_month(self) -> bool:
        """Whether labels are a month or more apart."""
        return self.name in MONTH_NAMES.values()

    def bound_to(self, index: pd.Index) -> "Calendar":
        """Return the calendar, complete, if it can continue this type of index."""
        dated = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
        suits = {"none": True, "number": not dated, "period": isinstance(index, pd.PeriodIndex)}
        if not suits.get(self.kind, dated) or (dated and index.hasnans):
            raise ValueError(f"A calendar of kind {self.kind!r} cannot continue these row labels.")
        if not self.incomplete:
            return self
        return replace(self, rule=completed_offset(self.rule, wall_clock(index)), incomplete=False)

    def after(self, index: pd.Index, count: int) -> pd.Index:
        """Return the labels that follow an index; step numbers if it has no calendar."""
        ahead = np.arange(1, count + 1)
        if self.kind == "none":
            return pd.RangeIndex(1, count + 1, name="step")
        (last,) = index[-1:]
        if self.kind == "number":
            return pd.Index(last + self.step * ahead, name=index.name)
        try:
            if self.kind == "period":
                ordinals = last.ordinal + int(self.step) * ahead
                return pd.PeriodIndex.from_ordinals(ordinals, freq=index.freq, name=index.name)
            if isinstance(index, pd.PeriodIndex):
                dates = self._dates_after(wall_clock(index[-1:])[0], count)
                return dates.to_period(index.freq).rename(index.name)
            return self._dates_after(last, count).as_unit(index.unit).rename(index.name)
        except (OverflowError, ValueError, NotImplementedError) as error:
            raise ValueError(
                f"{count} steps after {last} is beyond the dates that pandas can hold. Ask for "
                "fewer steps, or use a PeriodIndex."
            ) from error

    def _dates_after(self, last: pd.Timestamp, count: int) -> pd.DatetimeIndex:
        if self.kind == "offset" and is_elapsed_time(self.rule):
            return pd.date_range(last + self.rule, periods=count, freq=self.rule, unit=last.unit)
        local = last.tz_localize(None)
        if self.kind == "offset":
            # For one date, pandas 2 multiplies the offset by zero, which some offsets refuse.
            first, periods = local + self.rule, max(count, 2)
            dates = pd.date_range(first, periods=periods, freq=self.rule, unit=last.unit)[:count]
            if len(dates) != count:
                # pandas miscounts where n steps of an offset differ from its n-th multiple.
                dates = pd.DatetimeIndex(accumulate([self.rule] * count, initial=local))[1:]
        elif self.kind == "weeks":
            # A holiday may have moved the last date off its week's usual day.
            usual = local + ((self.rule - local.day_of_week + 3) % 7 - 3) * _DAY
            dates = pd.date_range(usual + 7 * _DAY, periods=count, freq="7D", unit=last.unit)
        elif self.kind == "weekdays":
            day = local.to_datetime64().astype("M8[D]")
            days = np.busday_offset(day, np.arange(1, count + 1), "backward", self.rule)
            dates = pd.DatetimeIndex(days) + (local - local.normalize())
        else:
            month = local.to_datetime64().astype("M8[M]")
            months = month + _MONTH * int(self.step) * np.arange(1, count + 1)
            dates = pd.DatetimeIndex(day_in_month(months, self.rule)) + (local - local.normalize())
        if last.tz is None:
            return dates
        return dates.tz_localize(last.tz, np.ones(count, bool), nonexistent="shift_forward")

    def continues(self, index: pd.Index, label: Any) -> bool:
        """Whether a label may come straight after an index, allowing for holidays."""
        if self.kind == "none":
            return True
        expected = self.after(index, LONGEST_HOLIDAY if self.kind == "weekdays" else 1)
        if self.kind == "months" and isinstance(label, pd.Timestamp):
            return bool((label.year, label.month) == (expected[0].year, expected[0].month))
        if self.kind == "weeks" and isinstance(label, pd.Timestamp):
            return bool(abs(label.date() - expected[0].date()).days <= 3)
        if self.kind == "number" and isinstance(label, float):
            return bool(abs(label - expected[0]) < 0.01 * self.step)
        return any(label == date for date in expected)


def wall_clock(index: pd.Index) -> pd.DatetimeIndex:
    """Return dates without their time zone, or the moments at which periods start."""
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None)
    # to_timestamp is confined to the years 1677 to 2262 before pandas 3.
    unit = "ns" if index.freqstr.endswith("ns") else "us"
    return pd.DatetimeIndex(index.asfreq(unit, "start").asi8.view(f"M8[{unit}]"))


def as_periods_of(dates: pd.Index, other: pd.Index) -> pd.Index:
    """Return timestamps as periods like another index's, if it has periods; else as they are."""
    if isinstance(dates, pd.DatetimeIndex) and isinstance(other, pd.PeriodIndex):
        return wall_clock(dates).to_period(other.freq)
    return dates


def month_numbers(index: pd.Index) -> Array:
    """Return the month of each date, counted from January 1970; for a period, its last month."""
    if isinstance(index, pd.PeriodIndex):
        return np.asarray(index.asfreq("M", "end").asi8)
    return wall_clock(index).to_numpy().astype("M8[M]").astype(int)


def is_elapsed_time(offset: Any) -> bool:
    """Whether an offset counts elapsed time, where days follow the clock on the wall."""
    return isinstance(offset, pd.offsets.Tick) and not isinstance(offset, pd.offsets.Day)


def day_in_month(months: Any, rule: int | str) -> Any:
    """Return one day in each month."""
    first, last = months.astype("M8[D]"), (months + _MONTH).astype("M8[D]") - _DAY
    if isinstance(rule, int):
        return np.minimum(first + (rule - 1) * _DAY, last)
    if rule == "first weekday":
        return np.busday_offset(first, 0, "forward")
    return np.busday_offset(last, 0, "backward")


def date_text(label: Any) -> str:
    """Write a label briefly: a midnight timestamp as its date."""
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return str(label.date())
    return str(label)
