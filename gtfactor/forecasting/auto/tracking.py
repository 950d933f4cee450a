"""Follow a sample date by date: its errors, their volatility, and what the lags should read."""

from dataclasses import dataclass

import numpy as np

from gtfactor._progress import with_progress
from gtfactor._typing import Array
from gtfactor.forecasting.auto.hindsight import Hindsight
from gtfactor.forecasting.auto.volatility import Volatility, date_size
from gtfactor.forecasting.shocks import Covariance
from gtfactor.forecasting.system import LinearSystem, Past

MOST_IN_AN_INDEX = 6.0
FIRST_JUDGED = 2

_DATES_AT_ONCE = 64


@dataclass(frozen=True, kw_only=True)
class Track:
    """A standardised sample as the system has read it. No date draws on a later one.

    Attributes
    ----------
    values : ndarray
        The sample, with each gap at its expectation given the past and the same date.
    past : Past
        What the lags read, in which extreme surprises are shrunk. It starts with `depth` zeros.
    errors : ndarray
        The one-step errors, NaN at gaps.
    variances : ndarray
        The variance that each date's errors were expected to have.
    kept : ndarray
        The share of each date's surprise that the lags read; one unless the date is extreme.
    variance, surge : ndarray
        The two parts of the next date's variance.
    """

    values: Array
    past: Past
    errors: Array
    variances: Array
    kept: Array
    variance: Array
    surge: Array

    def begins(self, values: Array) -> bool:
        """Whether this is the track of the first dates of some values."""
        own = np.where(np.isnan(self.errors), np.nan, self.values)
        return np.array_equal(own, values[: len(own)], equal_nan=True)

    def past_with(self, values: Array, index_weights: Array) -> Past:
        """Return what the lags read once the gaps hold other values."""
        series, indexes = np.zeros_like(self.past.series), self.past.indexes.copy()
        change = np.subtract(values, self.values, out=series[-len(values) :])
        indexes[-len(values) :] += change @ index_weights
        series += self.past.series
        return Past(series, indexes)

    def hindsight(self, date: int | Array, correlation: Covariance) -> Hindsight:
        """Return the shocks of one date, or of several, in the light of their errors."""
        variances = self.variances[date] / self.kept[date, None]
        return Hindsight(correlation, self.errors[date], variances)

    def covariance(self, date: int | Array, correlation: Covariance) -> Covariance:
        """Return the covariance of those shocks."""
        return self.hindsight(date, correlation).covariance


def follow(
    system: LinearSystem, volatility: Volatility, values: Array, earlier: Track | None = None
) -> Track:
    """Run the system over standardised values, NaN at gaps, going on from any `earlier` track.

    The gaps are filled in place.

    On a date whose errors have size s beyond the threshold c, the lags read the prediction plus
    ``(c / s)**2`` of the surprise. A series whose own lags undo a surprise, as after
    over-differencing, keeps more of it, since it would otherwise never be undone.
    """
    (nobs, width), depth = values.shape, system.depth
    series = np.zeros((depth + nobs + _DATES_AT_ONCE, width))
    indexes = np.zeros((len(series), system.index_weights.shape[1]))
    filled, errors, variances = values, np.empty_like(values), np.empty_like(values)
    variance, surge, kept = volatility.long_run, np.zeros(width), np.ones(nobs)
    builds_up = np.clip(1 + system.own.sum(axis=0), 0.0, 1.0)
    gaps, done = np.isnan(values), 0
    has_gaps = np.count_nonzero(gaps, axis=1) > 0
    if earlier is not None:
        done, variance, surge = len(earlier.values), earlier.variance, earlier.surge
        series[: depth + done], indexes[: depth + done] = earlier.past
        filled[:done], errors[:done] = earlier.values, earlier.errors
        variances[:done], kept[:done] = earlier.variances, earlier.kept
    series[depth + done : depth + nobs] = values[done:]
    altered = int(np.max(np.flatnonzero((has_gaps | (kept < 1))[:done]), initial=-1))
    for date in with_progress(range(done, nobs), "Reading the dates"):
        now, row, place = depth + date, filled[date], date % _DATES_AT_ONCE
        if date == done or not place:
            # The stretches are fixed, so that rounding does not depend on where `earlier` ended.
            first, stop, plain = now - place, now - place + _DATES_AT_ONCE, None
            indexes[now:stop] = _indexes_of(series[first:stop], system)[place:]
        if date - altered <= depth:
            expected = system.drift[0] + system.lagged_part(series[:now], indexes[:now])
        else:
            # Most dates' lags read the values as they are, and those are predicted together.
            if plain is None:
                stretch = Past(series[first - depth : stop], indexes[first - depth : stop])
                plain = system.one_step(stretch, np.ones((_DATES_AT_ONCE, 1)))
            expected = plain[place]
        error = np.subtract(row, expected, out=errors[date])
        # The first dates have too little past to be predicted, or judged, by.
        variances[date] = variance + surge if date else np.maximum(variance, 1.0)
        squares = error**2 if date >= FIRST_JUDGED else np.full(width, np.nan)
        size = date_size(squares / variance)
        kept[date] = share = (volatility.threshold / max(size, volatility.threshold)) ** 2
        if has_gaps[date]:
            shocks = Hindsight(volatility.correlation, error, variances[date] / share)
            error = np.where(gaps[date], shocks.common_part(), error)
            np.add(expected, error, out=row, where=gaps[date])
        set_aside = (1 - share) * error if share < 1 else 0.0
        if has_gaps[date] or share < 1:
            series[now], altered = row - set_aside * builds_up, date
            indexes[now] = _indexes_of(row - set_aside, system)
        variance = volatility.next_variance(variance, share**2 * squares)
        surge = volatility.next_surge(surge, set_aside)
    return Track(
        values=filled,
        past=Past(series[: depth + nobs], indexes[: depth + nobs]),
        errors=errors,
        variances=variances,
        kept=kept,
        variance=variance,
        surge=surge,
    )


def _indexes_of(values: Array, system: LinearSystem) -> Array:
    # On one date's values, `clip` is mostly overhead.
    clipped = np.minimum(np.maximum(values, -MOST_IN_AN_INDEX), MOST_IN_AN_INDEX)
    return clipped @ system.index_weights
