"""When the rows of a panel fall, and the panel with a row for every tick of its clock."""

from dataclasses import dataclass

import numpy as np

from gtfactor._typing import Array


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


def on_every_tick(values: Array, times: Times) -> tuple[Array, Array, Array]:
    """Return the series scaled to a range of one, with a row for each tick; the ticks; the ranges.

    A constant series is all NaN.
    """
    ticks = np.arange(times.ticks.min(), times.ticks.max() + 1)
    least = np.fmin.reduce(values, axis=0)
    size = np.nan_to_num(np.fmax.reduce(values, axis=0) - least)
    unit = np.full((len(ticks), len(size)), np.nan)
    unit[times.ticks - ticks[0]] = (values - least) / np.where(size > 0, size, np.nan)
    return unit, ticks, size
