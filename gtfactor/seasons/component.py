"""The seasonal component of a panel: its patterns and its calendar effects together."""

from dataclasses import dataclass

import numpy as np

from gtfactor._typing import Array
from gtfactor.seasons.holidays import Holidays
from gtfactor.seasons.pattern import Pattern
from gtfactor.seasons.times import Times
from gtfactor.seasons.trading_days import TradingDays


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
