"""The seasonal naive benchmark: the latest known figure at the same point of the season.

The season is the year for weekly and slower data, and the week for faster data. Each date's point
in it comes from the date itself, so that missing days and clock changes shift nothing.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gtfactor._typing import Array
from gtfactor.dates.clock import Clock
from gtfactor.dates.inference import are_years
from gtfactor.evaluation.design import Design, Run
from gtfactor.evaluation.distributions import normal
from gtfactor.evaluation.groups import Group
from gtfactor.evaluation.targets import Targets
from gtfactor.forecasting.units import Marginals

SEASONAL_NAIVE = "seasonal-naive"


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
        labels, window = design.targets.labels, design.first_window
        numbers, phases = _numbers_and_phases(design.targets)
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

    def forecast(self, design: Design, group: Group, run: Run) -> Marginals:
        """Repeat the last season, with the bands of a seasonal random walk."""
        window, series = group.figures_in(run.window), np.arange(len(group.columns))
        rows, known = self.before[run.figures], group.figures_known(run.known)
        while (is_unknown := rows >= known).any():
            rows = np.where(is_unknown, self.before[rows], rows)
        # A series that has no figure there goes back another season.
        rows = rows[:, None].repeat(len(series), axis=1)
        while (is_gap := (rows >= window.start) & np.isnan(group.actual[rows, series])).any():
            rows = np.where(is_gap, self.before[rows], rows)
        latest = np.where(rows >= window.start, group.actual[rows, series], np.nan)
        in_logs = design.transforms(group, run.origin).logged & (group.units.name == "data")
        seasons_back = np.maximum(self.numbers[run.figures, None] - self.numbers[rows], 1)
        variances = seasons_back * self._variances(group, window, in_logs)
        return normal(latest, np.sqrt(variances), in_logs)

    def _variances(self, group: Group, window: slice, in_logs: Array) -> Array:
        """Return the mean squared change over one season in a window; NaN if it holds none."""
        rows = np.arange(window.start, window.stop)
        before = self.before[rows]
        is_pair = (before >= window.start) & (self.numbers[rows] - self.numbers[before] == 1)
        is_pair &= ~group.excluded_figures[rows] & ~group.excluded_figures[before]
        pairs = group.actual[np.array([before, rows])[:, is_pair]]
        np.log(pairs, out=pairs, where=in_logs)
        squares = (pairs[1] - pairs[0]) ** 2
        return np.asarray(np.nansum(squares, axis=0) / np.sum(~np.isnan(squares), axis=0))


def _numbers_and_phases(targets: Targets) -> tuple[Array, Array]:
    index = targets.labels.index
    clock = Clock.of(index, targets.labels.calendar)
    # 52 weeks stand for a year, and a yearly average is a season of its own.
    season = clock.periods.get("week") or round(clock.periods.get("year", targets.period == "Y"))
    if not season:
        lack = "needs a season, and annual data has none. Use 'no-change' instead"
        if clock.kind == "rows" and not are_years(index):
            lack = (
                "takes the season from regular dates, and the data has none. Use 'no-change' "
                "instead, or give the data a date index"
            )
        raise ValueError(f"Benchmark {SEASONAL_NAIVE!r} {lack}.")
    return np.divmod(clock.ticks(index), season)
