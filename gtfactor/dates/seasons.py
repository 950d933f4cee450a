"""The year on a calendar: how many dates it has, which lies a year back, and when it repeats."""

import numpy as np
import pandas as pd

from gtfactor._typing import Array
from gtfactor.dates.calendar import date_text, wall_clock
from gtfactor.dates.inference import are_years

_DAYS_IN_A_YEAR = 365.25
_USUAL_FREQUENCIES = (1, 2, 3, 4, 6, 12, 52)
_LONGEST_SEASON = 96
# Holidays, and a calendar of whole weeks, move a date's anniversary by less than this.
_MOST_DAYS_OFF = 20


def dates_per_year(index: pd.Index) -> float | None:
    """Return the number of dates in an average year, or None if the labels are not dates."""
    if len(index) < 2 or (days := _days(index)) is None:
        return None
    # Over whole weeks, the weekends and the hours of business count in their true proportion.
    first = np.argmax(np.abs((days[-1] - days[:-1] + 3.5) % 7 - 3.5) < 1e-9)
    if days[-1] <= days[first]:
        return None
    per_year = float(_DAYS_IN_A_YEAR * (len(days) - 1 - first) / (days[-1] - days[first]))
    # Months differ in length, and a date may be lacking here and there.
    by_median = _DAYS_IN_A_YEAR / max(float(np.median(np.diff(days))), 1.0)
    near = (n for found in (by_median, per_year) for n in _USUAL_FREQUENCIES if _is_near(found, n))
    return float(next(near, per_year))


def rows_a_year_before(index: pd.Index, undated: int = 0) -> Array:
    """Return for each date the row that is nearest to a year before it, or -1 if that is too early.

    `undated` further rows follow the index, at its mean spacing.
    """
    days = _days(index)
    assert days is not None
    earlier = days - _DAYS_IN_A_YEAR
    if not are_years(index):
        dates = wall_clock(index).as_unit("us")
        earlier = days - ((dates - (dates - pd.DateOffset(years=1))) / pd.Timedelta(days=1)).values
    step = (days[-1] - days[0]) / (len(days) - 1)
    ahead = days[-1] + step * np.arange(1, undated + 1)
    days, earlier = np.r_[days, ahead], np.r_[earlier, ahead - _DAYS_IN_A_YEAR]
    rows = np.asarray(np.searchsorted((days[1:] + days[:-1]) / 2, earlier))
    rows[earlier < days[0] - min(step / 2, _MOST_DAYS_OFF)] = -1
    if (lacking := np.flatnonzero((rows >= 0) & (abs(days[rows] - earlier) > _MOST_DAYS_OFF))).size:
        raise ValueError(
            f"units='yoy' needs a date about a year before each one, and there is none for "
            f"{date_text(index[min(lacking[0], len(index) - 1)])}. Use units='growth' or "
            "'annualized', or add the lacking dates as rows of NaN."
        )
    return rows


def season_of(index: pd.Index) -> int:
    """Return the dates in a year; for daily data, in a week; for intraday, in a day. Else zero."""
    per_year = dates_per_year(index)
    if per_year is None:
        return 0
    if per_year > 1.01 * _DAYS_IN_A_YEAR:
        season = int(np.median(wall_clock(index).normalize().value_counts()))
    else:
        season = round(per_year * 7 / _DAYS_IN_A_YEAR) if per_year > 100 else round(per_year)
    return max(season, 1) if season <= _LONGEST_SEASON else 0


def _days(index: pd.Index) -> Array | None:
    """Return the days from the first label to each one, if they are dates or years."""
    if are_years(index):
        return (index.to_numpy(float) - index[0]) * _DAYS_IN_A_YEAR
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return None
    dates = wall_clock(index).to_numpy()
    coarse = dates.astype("M8[D]")
    return (coarse - coarse[0]).astype(float) + (dates - coarse) / np.timedelta64(1, "D")


def _is_near(per_year: float, usual: int) -> bool:
    return abs(per_year / usual - 1) < 0.05
