"""A series' accidents: wild values, which its own forecast may keep but no other's may read."""

from dataclasses import dataclass

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.bvar import settings
from gtfactor.linalg.scaling import column_dot


@dataclass(frozen=True, kw_only=True)
class Accidents:
    """The rule for one series' wild values.

    Attributes
    ----------
    limit : float
        An error is wild beyond so many of its usual standard deviations.
    is_level : ndarray of bool, (p,)
        The undifferenced series that stay near their last value, however surprising it was.
    present_starts : ndarray of int, (p,)
        A wild value before this row is of a scale that the series has left, and is not read.
    """

    limit: float
    is_level: Array
    present_starts: Array

    @classmethod
    def none(cls, width: int) -> "Accidents":
        """Return the rule under which nothing is wild."""
        return cls(
            limit=np.inf, is_level=np.zeros(width, bool), present_starts=np.zeros(width, int)
        )

    @classmethod
    def of(cls, unit: Array, is_cumulated: Array, starts: Array) -> "Accidents":
        """Return the rule for a centred sample, (n, p), some of whose series are changes."""
        least = settings.LEVEL_PERSISTENCE * column_dot(unit, unit)
        is_level = (column_dot(unit[1:], unit[:-1]) > least) & ~is_cumulated
        return cls(limit=settings.WILD, is_level=is_level, present_starts=starts)

    def jumps_across_gaps(self, misses: Array) -> tuple[Array, Array, Array]:
        """Return the dates, the series and the sizes of the wild moves that gaps have hidden.

        A gap spoils the change that would show such a move, and a smoother would spread it over
        the gap as shocks that other series share. So it is put on the date that ends the gap.
        `misses`, (n + 1, k), are the levels less the sums of the filter's changes, NaN at gaps.
        """
        series, rows = np.nonzero(~np.isnan(misses.T))
        ends = np.flatnonzero((np.diff(rows) > 1) & (np.diff(series) == 0)) + 1
        series, before, rows = series[ends], rows[ends - 1], rows[ends]
        moves = misses[rows, series] - misses[before, series]
        is_wild = np.abs(moves) > self.limit * (rows - before)
        return rows[is_wild] - 1, series[is_wild], moves[is_wild]
