"""Numbers that are dates only when seen as a column: 19591 for a quarter, and day counts."""

import numpy as np
import pandas as pd

from gtfactor._typing import Array

_SPREADSHEET_ORIGIN = np.datetime64("1899-12-30", "s")
# Spreadsheets count a 29 February 1900, so earlier counts are a day out.
_FIRST_COUNT, _YEAR_1927, _YEAR_2100 = 61, 10_000, 73_415
_SECONDS_A_DAY = 86_400


def as_quarters(numbers: Array, expected: bool = False) -> list[str] | None:
    """Spell 19591 as 1959Q1, if the numbers run from a fourth quarter to a first or should."""
    years, quarters = np.divmod(numbers, 10)
    if not (np.isin(quarters, (1, 2, 3, 4)).all() and np.all((years >= 1500) & (years <= 2200))):
        return None
    if not expected and 7 not in np.diff(np.unique(numbers)):
        return None
    return [f"{year:.0f}Q{quarter:.0f}" for year, quarter in zip(years, quarters, strict=True)]


def as_days(numbers: Array, expected: bool = False) -> pd.DatetimeIndex | None:
    """Read a spreadsheet's day counts, if they step as a calendar does or are `expected`."""
    if not (numbers.min() >= _FIRST_COUNT and _YEAR_1927 <= numbers.max() <= _YEAR_2100):
        return None
    seconds = np.round(numbers * _SECONDS_A_DAY).astype("m8[s]")
    dates = pd.DatetimeIndex(_SPREADSHEET_ORIGIN + seconds)
    return dates if expected or _follow_a_calendar(dates.unique().sort_values()) else None


def _follow_a_calendar(dates: pd.DatetimeIndex) -> bool:
    """Whether dates are months' ends or starts, weeks, or weekdays; a mere count is none."""
    if len(dates) < 3 or not dates.is_normalized:
        return False
    steps = np.diff(dates.to_numpy()) / np.timedelta64(1, "D")
    weekdays = len(dates) > 10 and dates.day_of_week.max() < 5 and np.median(steps) == 1
    return bool(
        dates.is_month_start.all() or dates.is_month_end.all() or np.all(steps == 7) or weekdays
    )
