"""Find the seasons of a panel, and estimate each period's pattern from what the others leave."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gtfactor._typing import Array
from gtfactor.linalg.blocks import by_columns
from gtfactor.linalg.breaks import present_starts
from gtfactor.linalg.scaling import column_dot
from gtfactor.seasons.detrending import block_estimates
from gtfactor.seasons.holidays import Holidays, fit_holidays
from gtfactor.seasons.pattern import Cycles, Pattern
from gtfactor.seasons.trading_days import TradingDays, fit_trading_days

# A season is clear if its test rejects at this level. Decades of adjusted data reveal faint yearly
# ones, which do not help a forecast. So a year must also have one wave as large as the noise at its
# frequency, or waves of this share of the noise on average.
_CLEAR_LEVEL, _CLEAR_SHARE = 1e-4, 0.4
# Where this share of the series has a clear season, the panel is taken to be unadjusted, and the
# others are tested at a usual level. If many of them pass, the level rises to that share: a faint
# season is then likelier than none, and its estimate is shrunk in any case.
UNADJUSTED_SHARE, _USUAL_LEVEL = 0.1, 0.01
# A series' changes are tested, and not its levels, if their autocorrelation is above this: halfway
# from that for white noise to that for a random walk.
_SMOOTH = -0.25
# The cycles within which outliers are judged: a few years, but enough weeks or days for school
# holidays to be the minority.
_YEARS, _WEEKS = 7, 25
# A series has shrunk if its changes were so many times larger a cycle before.
_SHRINKAGE = 4.0


@dataclass(frozen=True)
class Times:
    """When the rows of a panel fall.

    Attributes
    ----------
    ticks : ndarray of int, (n,)
        Their places on a regular clock. A date that the panel lacks skips a tick.
    days : ndarray of datetime64[D], (n,), or None
        Their dates, if calendar effects may be read from those.
    per_day : int
        The ticks in a day, whose first is a multiple of this; zero if a tick is a month.
    year : float
        The ticks in a year; zero if that is not known.
    """

    ticks: Array
    days: Array | None = None
    per_day: int = 0
    year: float = 0.0

    def is_short(self, period: float) -> bool:
        """Whether a period is known to be like a day or a week, and not like a year."""
        return period < self.year / 4


@dataclass(frozen=True)
class Seasons:
    """The seasonal part of a panel of p series, for any date.

    Attributes
    ----------
    patterns : tuple of Pattern
        One for each period, or for several that divide each other.
    calendar : Holidays, TradingDays or None
        What does not recur with a fixed period.
    widening : ndarray, (p,)
        What the error in the patterns multiplies each series' standard errors by.
    """

    patterns: tuple[Pattern, ...]
    calendar: Holidays | TradingDays | None
    widening: Array

    @property
    def columns(self) -> Array:
        """The positions of the series that have a season."""
        return np.unique(np.concatenate([np.zeros(0, int), *(p.columns for p in self.patterns)]))

    def at(self, times: Times) -> Array:
        """Return the seasonal part, (n, p)."""
        total = np.zeros((len(times.ticks), len(self.widening)))
        for pattern in self.patterns:
            total[:, pattern.columns] += pattern.at(times.ticks)
        if self.calendar is not None and times.days is not None:
            total[:, self.calendar.columns] += self.calendar.at(times.ticks, times.days)
        return total

    def fourier_terms(self, ticks: Array) -> Array:
        """Return the terms of the shortest pattern, (n, terms), as controls in a regression."""
        if not self.patterns:
            return np.zeros((len(ticks), 0))
        cycles = self.patterns[0].cycles
        waves = cycles.waves(ticks)
        return np.hstack([waves.real, waves.imag[:, cycles.freedom[:, 0] == 2]])


def least_ticks(period: float) -> int:
    """Return the span that a series needs for a pattern: two cycles, to tell it from the noise."""
    return 2 * int(max(period, Cycles((period,)).length - 1))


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
    left, ticks, size = _on_every_tick(values, times)
    if periods:
        _blank_other_scales(left, round(periods[-1]))
    fits, calendar = list[_Fit](), None
    for group in _nested(periods):
        cycles = _ending_with(group, ticks)
        if (columns := _seasonal_columns(left, times, cycles, forced)).size:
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


def clear_seasons(values: Array, times: Times, period: float) -> Array:
    """Return which series, (n, p), clearly have a season of some period."""
    left, ticks, _ = _on_every_tick(values, times)
    return _test(left, times, _ending_with((period,), ticks))[1]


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


def _seasonal_columns(left: Array, times: Times, cycles: Cycles, forced: Array) -> Array:
    """Return the positions of the series that get a pattern."""
    found = forced & _is_long_enough(left, cycles)
    if not forced.all():
        p_values, is_clear = _test(left, times, cycles)
        found |= is_clear
        if UNADJUSTED_SHARE <= is_clear.mean() < 1:
            found |= p_values < max(_USUAL_LEVEL, np.mean(p_values[~is_clear] < _USUAL_LEVEL))
    return np.flatnonzero(found)


def _test(left: Array, times: Times, cycles: Cycles) -> tuple[Array, Array]:
    """Return each series' p-value, which is one if it is too short, and if its season is clear."""

    def test(series: Array) -> Array:
        # A series that wanders would leak its slow swings into every harmonic; its changes do not.
        changes = np.diff(series, axis=0, prepend=np.nan)
        known = np.nan_to_num(changes - np.nansum(changes, axis=0) / len(changes))
        is_smooth = column_dot(known[1:], known[:-1]) > _SMOOTH * column_dot(known, known)
        return block_estimates(np.where(is_smooth, changes, series), cycles).test()

    found = np.ones((3, left.shape[1]))
    if (tested := _is_long_enough(left, cycles)).any():
        found[:, tested] = by_columns(test, left[:, tested])
    p_values, largest, mean = found
    matters = (largest > 1) | (mean > _CLEAR_SHARE) | times.is_short(cycles.period)
    return p_values, (p_values < _CLEAR_LEVEL) & matters


def _is_long_enough(left: Array, cycles: Cycles) -> Array:
    seen = ~np.isnan(left)
    spans = len(left) - seen.argmax(axis=0) - seen[::-1].argmax(axis=0)
    least = least_ticks(cycles.period)
    return (spans >= least) & (seen.sum(axis=0) >= least / 2)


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


def _on_every_tick(values: Array, times: Times) -> tuple[Array, Array, Array]:
    """Return the series scaled to a range of one, with a row for each tick; the ticks; the ranges.

    A constant series is all NaN.
    """
    ticks = np.arange(times.ticks.min(), times.ticks.max() + 1)
    least = np.fmin.reduce(values, axis=0)
    size = np.nan_to_num(np.fmax.reduce(values, axis=0) - least)
    unit = np.full((len(ticks), len(size)), np.nan)
    unit[times.ticks - ticks[0]] = (values - least) / np.where(size > 0, size, np.nan)
    return unit, ticks, size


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


def _ending_with(periods: tuple[float, ...], ticks: Array) -> Cycles:
    """Return blocks of which the last ends with the sample, as it matters most to a forecast."""
    return Cycles(periods, int(ticks[0]) - (-len(ticks) % Cycles(periods).length))
