"""Logs, growth rates and differences of each series, there and back.

Arrays have dates on their first axis and series on their last. Axes between hold separate paths.
"""

from dataclasses import dataclass

import numpy as np

from gtfactor._typing import Array, Columns
from gtfactor.linalg.blocks import by_columns

# The earlier levels that it takes to undo any transform.
MEMORY = 2
# A unit more in a level, as its differences of order 0, 1 and 2 show it on three dates.
STENCILS = np.array([[1.0, 0.0, 0.0], [1.0, -1.0, 0.0], [1.0, -2.0, 1.0]])


@dataclass(frozen=True)
class Differencing:
    """Each series' transform, by McCracken and Ng's codes.

    1 is the level and 4 its log; 2 and 5 are their first differences, and 3 and 6 their second.
    7 is the difference of the growth rate, whose errors are treated as those of 6.
    """

    codes: Array

    @property
    def orders(self) -> Array:
        """The number of earlier levels that each transformed value reads."""
        return np.array([0, 0, 1, 2, 0, 1, 2, 2])[self.codes]

    @property
    def logged(self) -> Array:
        """Which series are in logs."""
        return (self.codes >= 4) & (self.codes <= 6)

    @property
    def relative(self) -> Array:
        """Which series' errors are in proportion to their level."""
        return self.codes > 3

    def at_most_once(self, growth_code: int = 7) -> "Differencing":
        """Return first differences in the place of second ones, and `growth_code` for code 7."""
        return Differencing(np.array([0, 1, 2, 2, 4, 5, 5, growth_code])[self.codes])

    def select(self, columns: Columns) -> "Differencing":
        """Return the transforms of some series."""
        return Differencing(self.codes[columns])

    def apply(self, levels: Array) -> Array:
        """Return the transformed values, NaN on the first dates where earlier levels are needed."""
        if np.all(self.codes == 1):
            return np.array(levels, float)
        base = np.log(levels, out=np.array(levels, float), where=self.logged)
        growth = self.codes == 7
        base[1:, ..., growth] = levels[1:, ..., growth] / levels[:-1, ..., growth] - 1
        base[:1, ..., growth] = np.nan
        return _differences(base, self.orders - growth)

    def undo(self, path: Array, recent: Array) -> Array:
        """Return the levels along a path of transformed values that follows some levels."""
        recent = np.broadcast_to(recent[-MEMORY:], (MEMORY, *path.shape[1:]))
        start = np.log(recent, out=np.array(recent, float), where=self.logged)
        levels = integrate(path, self.orders, start)
        np.exp(levels, out=levels, where=self.logged)
        if (growth := self.codes == 7).any():
            before, last = recent[..., growth]
            rates = last / before + np.cumsum(path[..., growth], axis=0)
            levels[..., growth] = last * np.cumprod(rates, axis=0)
        return levels

    def difference(self, errors: Array) -> Array:
        """Apply the differences alone, as for errors."""
        return _differences(np.array(errors, float), self.orders)

    def shifted(self, levels: Array, errors: Array) -> Array:
        """Add errors to some levels, or to their logs where the series is `relative`."""
        return np.where(self.relative, levels * np.exp(errors * self.relative), levels + errors)

    def interpolate(self, levels: Array) -> Array:
        """Return levels with a straight line, in logs where they apply, through each gap.

        A differenced series carries its mean slope on past its end. Before its start it is flat,
        so that those guesses stay as they are when dates are added.
        """
        return by_columns(_interpolate, levels, self.logged, (self.orders > 0) & (self.codes != 7))


def integrate(path: Array, orders: Array, recent: Array | None = None) -> Array:
    """Sum each series along a path as often as `orders` says, from two `recent` values or zero.

    An order of -1 takes the difference instead, from zero.
    """
    total = np.array(path, float)
    if (needed := orders < 0).any():
        total[1:] -= path[:-1] * needed
    starts = (0.0, 0.0) if recent is None else (recent[-1] - recent[-2], recent[-1])
    for order, start in zip((2, 1), starts, strict=True):
        if (needed := orders >= order).any():
            for row in total:
                start = np.add(row, start, out=row, where=needed)
    return total


def _interpolate(levels: Array, logged: Array, extends: Array) -> Array:
    """Join the series end to end, so that one interpolation serves all of their gaps."""
    filled, nobs = np.array(levels, float), len(levels)
    base = np.log(filled, out=filled.copy(), where=logged).T.copy()
    seen = ~np.isnan(base)
    series, dates = np.nonzero(~seen)
    base[~seen.any(axis=1)], seen[~seen.any(axis=1)] = 0.0, True
    first, last = seen.argmax(axis=1)[series], nobs - 1 - seen[:, ::-1].argmax(axis=1)[series]
    within = dates.clip(first, last)
    guesses = np.interp(series * nobs + within, np.flatnonzero(seen), base[seen])
    slopes = (base[series, last] - base[series, first]) / np.maximum(last - first, 1)
    guesses += extends[series] * slopes * np.maximum(dates - within, 0)
    filled[dates, series] = np.exp(guesses, out=guesses, where=logged[series])
    return filled


def _differences(values: Array, orders: Array) -> Array:
    for order in (1, 2):
        needed = orders >= order
        values[..., needed] = np.diff(values[..., needed], axis=0, prepend=np.nan)
    return values
