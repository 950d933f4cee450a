"""Quarterly series that a monthly one adds up to: finding them, and reading them off its months."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gtfactor._typing import Array
from gtfactor.linalg.scaling import divide_or_zero

# A quarter is a multiple of the mean of its three months, or of its last.
SPANS = (3, 1)

_HALF_LIFE, _MOST_QUARTERS = 8, 60
_LEAST_TO_FIND, _LEAST_TO_KEEP = 7, 2
# The months must reach to within a year of the last published quarter.
_MOST_LAG = 4
# The gap and its changes, as shares of a usual change. Rounding, or another vintage, is under this.
_MOST_MISS, _EXACT = 1 / 3, 1e-9


class Aggregate(NamedTuple):
    """A quarterly series' monthly `source`, and the `span` of months that a quarter averages."""

    source: int
    span: int

    def months(self, ends: Array) -> Array:
        """Return the rows, (quarters, span), that make up the quarters which end on some rows."""
        return ends[:, None] - np.arange(self.span)


@dataclass(frozen=True, kw_only=True)
class Link:
    r"""An `Aggregate` in some data: :math:`Q_t = k M_t + g_t`, where M is the mean of the months.

    The gap g, from rounding or from another vintage, is a random walk.

    Attributes
    ----------
    aggregate : Aggregate
        The months that make up M.
    multiple, size : float
        k, and the standard deviation of a change in g.
    anchor : int
        The published quarter whose gap is carried on.
    levels : ndarray, (quarters,)
        Q, with each missing quarter between published ones filled if all its months are there.
    """

    aggregate: Aggregate
    multiple: float
    size: float
    anchor: int
    levels: Array


def find_aggregate(levels: Array, months: Array, ends: Array, rival: float) -> Aggregate | None:
    """Return the months that follow a quarterly series most closely, if any all but make it up.

    Parameters
    ----------
    levels : ndarray, (quarters,)
        The quarterly series, NaN where it is not published.
    months : ndarray, (n, p)
        The monthly levels, likewise.
    ends : ndarray, (quarters,)
        The row of each quarter's last month.
    rival : float
        The standard error to beat, in the units of `levels`.
    """
    recent = _recent(levels)
    sizes = np.array(
        [_fit(levels[recent], _means(months, ends[recent], s), _LEAST_TO_FIND)[1] for s in SPANS]
    )
    which, source = np.unravel_index(sizes.argmin(), sizes.shape)
    return Aggregate(int(source), SPANS[which]) if sizes.min() < rival else None


def link_in(aggregate: Aggregate, levels: Array, months: Array, ends: Array) -> Link | None:
    """Measure an aggregate on data like that of `find_aggregate`; None if it does not hold there.

    So a new vintage may have another base year, and one that parts from its months is let go.
    """
    source, recent = months[:, [aggregate.source]], _recent(levels)
    means = _means(source, ends, aggregate.span)
    multiple, size = (float(x[0]) for x in _fit(levels[recent], means[recent], _LEAST_TO_KEEP))
    if np.isinf(size):
        return None
    scaled = multiple * means[:, 0]
    both = np.flatnonzero(~np.isnan(levels - scaled))
    gaps = np.interp(np.arange(len(levels)), both, (levels - scaled)[both], np.nan, np.nan)
    # A quarter that is out ahead of its months is the best guide to those that follow it.
    last, last_month = recent.stop - 1, np.flatnonzero(~np.isnan(source))[-1]
    return Link(
        aggregate=aggregate,
        multiple=multiple,
        size=size,
        anchor=last if ends[last] > last_month else int(both[-1]),
        levels=np.where(np.isnan(levels), scaled + gaps, levels),
    )


def _recent(levels: Array) -> slice:
    stop = len(levels) - int(np.argmax(~np.isnan(levels[::-1])))
    return slice(max(stop - _MOST_QUARTERS, 0), stop)


def _means(months: Array, ends: Array, span: int) -> Array:
    """Return the mean of each quarter's last months, NaN where one is lacking."""
    is_inside = (ends >= span - 1) & (ends < len(months))
    total = sum(np.asarray(months[(ends - lag) * is_inside], float) for lag in range(span))
    return np.where(is_inside[:, None], total / span, np.nan)


def _usual_change(levels: Array) -> float:
    """Return a standard deviation of the changes, from their quartiles.

    By a plain one, any two series that shared a collapse would look alike. It serves only as a
    floor, for a series that seldom moves.
    """
    if len(changes := np.diff(levels)) < _LEAST_TO_KEEP:
        return 0.0
    return float(max(np.ptp(np.percentile(changes, [25, 75])) / 1.35, 0.01 * changes.std()))


def _fit(levels: Array, means: Array, least: int) -> tuple[Array, Array]:
    """Return k and the size of the gap's changes for each column; infinite if it is no aggregate.

    Recent quarters count most, and absolute values keep one revised quarter from deciding.
    """
    usual = _usual_change(levels[~np.isnan(levels)])
    recency = 0.5 ** (np.arange(len(levels))[::-1, None] / _HALF_LIFE)

    def average(values: Array) -> Array:
        weights = recency[len(levels) - len(values) :] * ~np.isnan(values)
        return divide_or_zero(np.sum(weights * np.nan_to_num(values), axis=0), weights.sum(axis=0))

    is_known = ~np.isnan(means + levels[:, None])
    quarters, means = (np.where(is_known, x, np.nan) for x in (levels[:, None], means))
    multiples = divide_or_zero(average(quarters * np.sign(means)), average(np.abs(means)))
    changes = np.diff(quarters, axis=0)
    miss = average(np.abs(changes - multiples * np.diff(means, axis=0)))
    distance = np.maximum(miss, average(np.abs(quarters - multiples * means)))
    is_enough = (np.sum(~np.isnan(changes), axis=0) >= least) & is_known[-1 - _MOST_LAG :].any(0)
    sizes = np.sqrt(np.pi / 2) * miss * (miss > _EXACT * usual)
    return multiples, np.where(is_enough & (distance < _MOST_MISS * usual), sizes, np.inf)
