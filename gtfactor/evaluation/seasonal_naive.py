"""The seasonal naive benchmark: the latest known figure at the same point of the season.

The season is the year for weekly and slower data, and the week for faster data. Each date's point
in it comes from the date itself, so that missing days and clock changes shift nothing.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gtfactor._typing import Array
from gtfactor.dates.calendar import month_numbers, wall_clock
from gtfactor.dates.inference import are_years
from gtfactor.evaluation.design import Design
from gtfactor.evaluation.targets import normal
from gtfactor.forecasting.units import Marginals

SEASONAL_NAIVE = "seasonal-naive"

_DAY, _WEEK = np.timedelta64(1, "D"), np.timedelta64(7, "D")
# The share of whole weeks among the steps of weekly data. Twice a month, it is about a half.
_WHOLE_WEEKS = 0.7
_WAY_OUT = "Use 'no-change' instead"


@dataclass(frozen=True)
class Seasons:
    """The targets' dates, placed in their seasons.

    Attributes
    ----------
    numbers : ndarray
        The season that each date lies in, counted upwards.
    before : ndarray
        The latest row at the same point of an earlier season, or -1.
    """

    numbers: Array
    before: Array

    @classmethod
    def of(cls, design: Design) -> "Seasons":
        """Place the targets' dates; refuse if the first training window lacks a whole season."""
        labels, window = design.targets.panel.labels, design.first_window
        numbers, phases = _numbers_and_phases(labels.index)
        first, after = ((numbers[row], phases[row]) for row in (window.start, window.stop))
        if after < (first[0] + 1, first[1]):
            raise ValueError(
                f"Benchmark {SEASONAL_NAIVE!r} needs a whole season to repeat, and the first "
                f"training window runs from {labels.text(window.start)} to "
                f"{labels.text(window.stop - 1)} only. Start later, or lengthen the window."
            )
        before = pd.Series(np.arange(len(phases))).groupby(phases).shift(fill_value=-1).to_numpy()
        # An hour comes twice when the clocks go back.
        is_twice = (before >= 0) & (numbers[before] == numbers)
        return cls(numbers, np.where(is_twice, before[before], before))

    def forecast(self, design: Design, origins: range) -> Marginals:
        """Repeat the last season, with the bands of a seasonal random walk."""
        window, targets = design.training(origins[0]), design.targets
        known, series = np.array(origins)[:, None], np.arange(targets.width)
        ahead = np.minimum(known + np.arange(design.steps), targets.panel.nobs - 1)
        rows = self.before[ahead]
        while (is_unknown := rows >= known).any():
            rows = np.where(is_unknown, self.before[rows], rows)
        # A series that has no figure there goes back another season.
        rows = rows[..., None].repeat(targets.width, axis=2)
        while (is_gap := (rows >= window.start) & np.isnan(targets.actual[rows, series])).any():
            rows = np.where(is_gap, self.before[rows], rows)
        latest = np.where(rows >= window.start, targets.actual[rows, series], np.nan).astype(float)
        in_logs = targets.transforms(window).logged & (targets.units.name == "data")
        seasons_back = np.maximum(self.numbers[ahead][..., None] - self.numbers[rows], 1)
        variances = seasons_back * self._variances(design, window, in_logs)
        return normal(latest, np.sqrt(variances), in_logs)

    def _variances(self, design: Design, window: slice, in_logs: Array) -> Array:
        """Return the mean squared change over one season in a window; NaN if it holds none."""
        rows = np.arange(window.start, window.stop)
        before = self.before[rows]
        is_pair = (before >= window.start) & (self.numbers[rows] - self.numbers[before] == 1)
        is_pair &= ~design.excluded[rows] & ~design.excluded[before]
        pairs = np.asarray(design.targets.actual[np.array([before, rows])[:, is_pair]], float)
        np.log(pairs, out=pairs, where=in_logs)
        squares = (pairs[1] - pairs[0]) ** 2
        return np.asarray(np.nansum(squares, axis=0) / np.sum(~np.isnan(squares), axis=0))


def _numbers_and_phases(index: pd.Index) -> tuple[Array, Array]:
    is_dated = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
    if not (is_dated or are_years(index)):
        raise ValueError(
            f"Benchmark {SEASONAL_NAIVE!r} takes the season from the dates, and the data has none. "
            f"{_WAY_OUT}, or give the data a date index."
        )
    if not is_dated or np.diff(months := month_numbers(index)).min() >= 12:
        raise ValueError(
            f"Benchmark {SEASONAL_NAIVE!r} needs a season, and annual data has none. {_WAY_OUT}."
        )
    dates = wall_clock(index)
    since = dates.to_numpy() - dates.to_numpy()[0]
    steps = np.diff(since) / _DAY
    step = np.median(steps)
    if step < 7:
        since = since if step < 1 else (dates.normalize() - dates[0].normalize()).to_numpy()
        return since // _WEEK, (since % _WEEK).astype(int)
    if step <= 28 and np.mean(steps % 7 == 0) > _WHOLE_WEEKS:
        # Rounding takes in a date that a holiday has moved off its week's usual day.
        days = np.round(since / _DAY).astype(int)
        return np.divmod((days - np.bincount(days % 7).argmax() + 3) // 7, 52)
    # Twice a month, the day tells the halves apart.
    days = np.minimum(dates.day.to_numpy(), 28) * (step < 28)
    return months // 12, 31 * (months % 12) + days
