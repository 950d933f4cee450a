"""Numbers that are dates only when seen as a column: 19591 for a quarter, and day counts."""

import numpy as np
import pandas as pd

from gtfactor._typing import Array
from gtfactor.exceptions import CalendarWarning, warn

SPREADSHEET_ORIGIN, MAC_ORIGIN, STATA_ORIGIN = "1899-12-30", "1904-01-01", "1960-01-01"

# Spreadsheets count a 29 February 1900, so earlier counts are a day out.
_EARLIEST, _LATEST = np.datetime64("1900-03-01"), np.datetime64("2100-12-31")
# Smaller numbers are more often Stata's months or quarters, or no dates at all.
_LARGE_COUNT = 10_000
_YEARS_AHEAD = 20
_SECONDS_A_DAY = 86_400


def as_quarters(numbers: Array, expected: bool = False) -> list[str] | None:
    """Spell 19591 as 1959Q1, if the numbers run from a fourth quarter to a first or should."""
    years, quarters = np.divmod(numbers, 10)
    if not (np.isin(quarters, (1, 2, 3, 4)).all() and np.all((years >= 1500) & (years <= 2200))):
        return None
    if not expected and 7 not in np.diff(np.unique(numbers)):
        return None
    return [f"{year:.0f}Q{quarter:.0f}" for year, quarter in zip(years, quarters, strict=True)]


def as_days(
    numbers: Array, expected: bool = False, origin: str = SPREADSHEET_ORIGIN
) -> pd.DatetimeIndex | None:
    """Read counts of days from an origin, if they step as a calendar does or are `expected`.

    Counts travel between spreadsheets and Stata. The other's origin is taken where only it gives
    a calendar, or keeps the dates out of the far future; a warning says so, or that both fit.
    """
    is_large = bool(numbers.max() >= _LARGE_COUNT)
    own = _days_from(origin, numbers) if is_large or origin == STATA_ORIGIN else None
    if own is None:
        return None
    other_origin = SPREADSHEET_ORIGIN if origin == STATA_ORIGIN else STATA_ORIGIN
    other = _days_from(other_origin, numbers) if is_large else None
    readings = [(origin, own)] + ([] if other is None else [(other_origin, other)])
    (start, dates), *rest = sorted(readings, key=lambda reading: _misfit(reading[1]))
    if _misfit(dates)[1] and not (expected and is_large):
        return None
    for rival_start, rival in rest:
        is_recent = own.max() < rival.max() < pd.Timestamp.now()
        if start != origin or (is_recent and _misfit(rival) == _misfit(dates)):
            warn(
                CalendarWarning,
                f"Dates such as {numbers[0]:.0f} are read as days since {start}. Counted from "
                f"{rival_start}, they would start on {rival.min().date()}. To be sure, write them "
                "like 1959-01-31.",
            )
    return dates


def _misfit(dates: pd.DatetimeIndex) -> tuple[bool, bool]:
    """Whether dates reach the far future, and whether they follow no calendar."""
    is_far = dates.max().year > pd.Timestamp.now().year + _YEARS_AHEAD
    return is_far, not _follow_a_calendar(dates.unique().sort_values())


def _days_from(origin: str, numbers: Array) -> pd.DatetimeIndex | None:
    first, last = (np.array([_EARLIEST, _LATEST]) - np.datetime64(origin)).astype(int)
    if not first <= numbers.min() <= numbers.max() <= last:
        return None
    seconds = np.round(numbers * _SECONDS_A_DAY).astype("m8[s]")
    return pd.DatetimeIndex(np.datetime64(origin, "s") + seconds)


def _follow_a_calendar(dates: pd.DatetimeIndex) -> bool:
    """Whether dates are months' ends or starts, weeks, or weekdays; a mere count is none."""
    if len(dates) < 3 or not dates.is_normalized:
        return False
    steps = np.diff(dates.to_numpy()) / np.timedelta64(1, "D")
    weekdays = len(dates) > 10 and dates.day_of_week.max() < 5 and np.median(steps) == 1
    return bool(
        dates.is_month_start.all() or dates.is_month_end.all() or np.all(steps == 7) or weekdays
    )
