"""Estimate the seasons of a panel: each period's pattern from what the others leave."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gtfactor._typing import Array
from gtfactor.linalg.breaks import present_starts
from gtfactor.seasons.component import Seasons
from gtfactor.seasons.detection import seasonal_columns
from gtfactor.seasons.detrending import block_estimates
from gtfactor.seasons.holidays import Holidays, fit_holidays
from gtfactor.seasons.pattern import Cycles, Pattern
from gtfactor.seasons.times import Times, on_every_tick
from gtfactor.seasons.trading_days import TradingDays, fit_trading_days

# The cycles within which outliers are judged: a few years, but enough weeks or days for school
# holidays to be the minority.
_YEARS, _WEEKS = 7, 25
# A series has shrunk if its changes were so many times larger a cycle before.
_SHRINKAGE = 4.0


def fit_seasons(values: Array, times: Times, periods: Sequence[float], forced: Array) -> Seasons:
    """Estimate the seasons of some series, by backfitting.

    The first round goes from the shortest period to the longest, and tests for each. Calendar
    effects are read from what the shortest leaves. The second round fits each pattern again.

    Parameters
    ----------
    values : ndarray, (n, p)
        The series, or their logs, with NaN at gaps.
    times : Times
        When they were seen.
    periods : sequence of float
        In ticks, in rising order. A series that is too short for a period gets no such pattern.
    forced : ndarray of bool, (p,)
        Which series get each pattern without a test.
    """
    left, ticks, size = on_every_tick(values, times)
    if periods:
        _blank_other_scales(left, round(periods[-1]))
    fits, calendar = list[_Fit](), None
    for group in _nested(periods):
        cycles = Cycles.ending_with(group, ticks)
        if (columns := seasonal_columns(left, times, cycles, forced)).size:
            fits.append(_take_out(left, times, cycles, columns))
            if len(fits) == 1 and times.days is not None:
                calendar = _take_out_calendar(left, times, times.days, columns)

    variances, patterns = np.ones(len(size)), []
    for fit in fits:
        if len(fits) > 1 or calendar or np.isnan(left).any():
            fit = _take_out(left, times, fit.pattern.cycles, fit.pattern.columns, fit.part)
        pattern = fit.pattern
        variances[pattern.columns] *= fit.variance_ratio
        patterns.append(replace(pattern, coefficients=pattern.coefficients * size[pattern.columns]))
    if calendar:
        calendar = replace(calendar, effects=calendar.effects * size[calendar.columns])
    return Seasons(tuple(patterns), calendar, np.sqrt(variances))


@dataclass(frozen=True)
class _Fit:
    """A pattern, its values on every tick, and the variance of errors to come over those seen."""

    pattern: Pattern
    part: Array
    variance_ratio: Array


def _take_out(
    left: Array, times: Times, cycles: Cycles, columns: Array, earlier: Array | float = 0.0
) -> _Fit:
    """Fit a pattern to some columns of `left`, and subtract it in the place of an `earlier` one."""
    series, run = left[:, columns] + earlier, _WEEKS if times.is_short(cycles.period) else _YEARS
    coefficients, errors = block_estimates(series, cycles, earlier, run).posterior()
    pattern = Pattern(cycles, columns, coefficients)
    part = pattern.at(times.ticks.min() + np.arange(len(left)))
    left[:, columns] = series - part
    # Within the sample the pattern has taken up a share of the noise, and ahead its error adds one.
    within, ahead = errors * (1 - 1 / cycles.length)
    return _Fit(pattern, part, (1 + ahead) / (1 - within))


def _take_out_calendar(
    left: Array, times: Times, days: Array, columns: Array
) -> Holidays | TradingDays | None:
    """Fit calendar effects to some columns of `left`, and subtract them if there are any."""
    cells = np.ix_(times.ticks - times.ticks.min(), columns)
    found: Holidays | TradingDays
    if not times.per_day:
        months = days.min().astype("M8[M]") + np.arange(len(left))
        found = fit_trading_days(left[:, columns], months.astype("M8[D]"), columns)
    else:
        day, time = np.divmod(times.ticks, times.per_day)
        _, first, which = np.unique(day, return_index=True, return_inverse=True)
        by_day = np.full((len(first), times.per_day, len(columns)), np.nan)
        by_day[which, time] = left[cells]
        found = fit_holidays(by_day, days[first], columns)
    left[cells] -= found.at(times.ticks, days)
    return found if found.effects.any() else None


def _blank_other_scales(left: Array, period: int) -> None:
    """Blank the past of each series that has shrunk, as its season would swamp the present."""
    seen = ~np.isnan(left)
    starts = present_starts(np.nan_to_num(left), seen, np.zeros(left.shape[1], bool))
    for column in np.flatnonzero(starts):
        sizes, start = np.nan_to_num(np.abs(np.diff(left[:, column]))), starts[column]
        # A calm that was there a cycle before is the night, or the winter.
        before = sizes[max(start - period, 0) : min(start, len(sizes) - period)]
        if before.size and before.mean() > _SHRINKAGE * sizes[start:].mean():
            left[:start, column] = np.nan


def _nested(periods: Sequence[float]) -> list[tuple[float, ...]]:
    """Group rising periods, each with the next one if it divides that."""
    groups: list[tuple[float, ...]] = []
    for period in periods:
        if groups and period % groups[-1][-1] == 0:
            groups[-1] += (period,)
        else:
            groups.append((period,))
    return groups
