"""How many dates make a year, and after how many a calendar repeats."""

import numpy as np
import pandas as pd

from gtfactor.dates.calendar import wall_clock
from gtfactor.dates.inference import are_years

_SAMPLED = 400
_DAYS_IN_A_YEAR = 365.25
_LONGEST_SEASON = 96


def dates_per_year(index: pd.Index) -> float | None:
    """Return the number of dates in a year, or None if the labels are not dates."""
    if len(index) < 2:
        return None
    if are_years(index):
        return _tidy(1 / float(np.median(np.diff(index[:_SAMPLED].to_numpy(float)))))
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return None
    dates = wall_clock(index[:_SAMPLED])
    days = float(np.median(np.diff(dates.to_numpy()) / np.timedelta64(1, "D")))
    if days == 1:
        return _DAYS_IN_A_YEAR * _days_in_a_week(dates) / 7
    return _tidy(_DAYS_IN_A_YEAR / days) if days > 0 else None


def season_of(index: pd.Index) -> int:
    """Return the dates in a year; for daily data, in a week; for intraday, in a day. Else zero."""
    per_year = dates_per_year(index)
    if per_year is None:
        return 0
    if per_year > _DAYS_IN_A_YEAR:
        season = round(per_year / _DAYS_IN_A_YEAR)
    else:
        season = round(per_year * 7 / _DAYS_IN_A_YEAR) if per_year > 100 else round(per_year)
    return max(season, 1) if season <= _LONGEST_SEASON else 0


def _days_in_a_week(dates: pd.DatetimeIndex) -> int:
    counts = np.bincount(dates.day_of_week)
    return int(np.sum(counts > counts.max() / 4)) if len(dates) > 6 else 7


def _tidy(per_year: float) -> float:
    """Round to a usual frequency, as months differ in length."""
    usual = next((n for n in (1, 2, 3, 4, 6, 12, 52) if abs(per_year / n - 1) < 0.05), None)
    return per_year if usual is None else float(usual)
