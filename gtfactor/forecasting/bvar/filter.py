"""The robust filter: one pass through a sample, for its errors, their volatility and its lags."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from gtfactor._progress import with_progress
from gtfactor._typing import Array
from gtfactor.forecasting.bvar import settings
from gtfactor.forecasting.bvar.accidents import Accidents
from gtfactor.forecasting.bvar.garch import Garch, date_size
from gtfactor.forecasting.favar import FactorAugmentedVAR, Lags
from gtfactor.forecasting.shocks import FactorCovariance

FIRST_JUDGED = 2

_OUTLYING_SQUARE = 9.0
_DATES_PER_CHECKPOINT = 8


class FilteredShocks:
    """One date's shocks, split into common and specific parts in the light of its errors.

    An outlying error gets more specific variance, so that it says little about the other series.

    Parameters
    ----------
    correlation : FactorCovariance
        The covariance of the standardised shocks.
    errors : ndarray, (p,)
        The one-step errors, NaN where unseen.
    variances : ndarray, (p,)
        The variances that they were expected to have.
    """

    def __init__(self, correlation: FactorCovariance, errors: Array, variances: Array) -> None:
        self._correlation, self._std = correlation, np.sqrt(variances)
        self._errors = errors / self._std
        self._excess = np.fmax(self._errors**2 / _OUTLYING_SQUARE - 1, 0.0)

    @property
    def covariance(self) -> FactorCovariance:
        """The shocks' covariance."""
        return FactorCovariance(self._correlation.root * self._std, self.specific)

    @property
    def specific(self) -> Array:
        """The variance of each series' specific shock."""
        return (self._correlation.specific + self._excess) * self._std**2

    def common_part(self) -> Array:
        """Return the expectation of what the common shocks add to each series."""
        precision, score = self._normal_equations()
        # On so small a system, NumPy's own solve is mostly overhead.
        common = linalg.lapack.dgesv(precision, score)[2] if len(score) else score
        return common @ self._correlation.root * self._std

    def own_part(self) -> Array:
        """Return the expectation of each series' specific shock, which is zero where unseen."""
        own = self._errors * self._std - self.common_part()
        return np.where(np.isnan(own), 0.0, own)

    def common_error_root(self) -> Array:
        """Return R such that ``R.T @ R`` is the covariance of the error in `common_part`."""
        covariance = np.linalg.inv(self._normal_equations()[0])
        return np.linalg.cholesky(covariance).T @ self._correlation.root * self._std

    def _normal_equations(self) -> tuple[Array, Array]:
        """Return the precision of the common shocks, and that times their mean."""
        root, specific = self._correlation.root, self._correlation.specific
        unseen = np.isnan(self._errors)
        weights = np.where(unseen, 0.0, 1 / (specific + self._excess))
        # Few series are unseen or outlying, so start from the precision without any.
        unusual = (unseen | (self._excess > 0)).nonzero()[0]
        loadings, lost = root[:, unusual], 1 / specific[unusual] - weights[unusual]
        precision = self._correlation.common_precision - loadings * lost @ loadings.T
        return precision, root @ np.where(unseen, 0.0, weights * self._errors)


@dataclass(frozen=True, kw_only=True)
class FilteredSample:
    """A standardised sample after `robust_filter`. No date draws on a later one.

    Attributes
    ----------
    values : ndarray, (n, p)
        The sample, with each gap at its expectation given the past and the same date.
    lags : Lags
        What the lags read, in which extreme surprises are shrunk. It starts with `depth` zeros.
    aside : ndarray
        The part of ``lags.series`` that accidents left, which the indexes do not read.
    corrections : ndarray, (n + 1, p)
        What the earlier errors add to each date's constants, and to those of the date after.
    distances, observed_distances : ndarray, (n + 1, anchored)
        See `BayesianVAR.distances`: with each gap at its expectation, and with NaN there.
    distances_aside : ndarray, (n + 1, anchored)
        The part of `distances` that accidents left.
    errors, variances : ndarray, (n, p)
        The one-step errors, NaN at gaps, and the variances that they were expected to have.
    weights : ndarray, (n,)
        The share of each date's surprise that the lags read; one unless the date is extreme.
    correlation : FactorCovariance
        The covariance of the standardised errors.
    states : dict
        The GARCH variance and the surge before some rows, the one after the sample among them.
    """

    values: Array
    lags: Lags
    aside: Array
    corrections: Array
    distances: Array
    observed_distances: Array
    distances_aside: Array
    errors: Array
    variances: Array
    weights: Array
    correlation: FactorCovariance
    states: dict[int, tuple[Array, Array]]

    @property
    def by_date(self) -> tuple[Array, ...]:
        """The arrays that the filter writes, each of which ends with the sample's dates."""
        states = self.aside, self.corrections, self.distances, self.distances_aside
        return self.values, *self.lags, *states, self.errors, self.variances, self.weights

    def lags_with(self, values: Array, index_weights: Array) -> Lags:
        """Return what the lags read once the gaps hold other values, (n, p)."""
        series, indexes = np.zeros_like(self.lags.series), self.lags.indexes.copy()
        change = np.subtract(values, self.values, out=series[-len(values) :])
        indexes[-len(values) :] += change @ index_weights
        series += self.lags.series
        return Lags(series, indexes)

    def shocks(self, date: int) -> FilteredShocks:
        """Return one date's shocks. On an extreme date they have a larger variance."""
        variances = self.variances[date] / self.weights[date]
        return FilteredShocks(self.correlation, self.errors[date], variances)

    def covariance(self, date: int) -> FactorCovariance:
        """Return the covariance of one date's shocks."""
        return self.shocks(date).covariance


def robust_filter(
    var: FactorAugmentedVAR,
    garch: Garch,
    accidents: Accidents | None,
    values: Array,
    observed_distances: Array,
    earlier: FilteredSample | None = None,
) -> FilteredSample:
    """Run a VAR through a sample, date by date.

    Where a date's errors have a size s beyond the threshold c, the lags read the prediction plus
    ``(c / s)**2`` of the surprise. One series' wild error is cut in the same way. The rest is set
    aside. A level keeps it in its own lags, and so in part does a series whose lags undo a
    surprise, as after over-differencing. It never reaches the indexes, nor does what it leads to.

    Parameters
    ----------
    var, garch
        The model of the means and that of the variances.
    accidents : Accidents or None
        The rule for wild values. Without one, only whole dates are judged.
    values : ndarray, (n, p)
        The standardised sample, NaN at gaps. The gaps are filled in place.
    observed_distances : ndarray, (n + 1, anchored)
        The anchored levels before each date and after the last, NaN at gaps.
    earlier : FilteredSample, optional
        Another sample under the same model. The first dates that both share are not run again.
    """
    (nobs, width), depth, anchored = values.shape, var.depth, var.anchored
    found = FilteredSample(
        values=values,
        lags=Lags(*(np.zeros((depth + nobs, k)) for k in var.index_weights.shape)),
        aside=np.zeros((depth + nobs, width)),
        corrections=np.zeros((nobs + 1, width)),
        distances=np.nan_to_num(observed_distances),
        observed_distances=observed_distances,
        distances_aside=np.zeros(observed_distances.shape),
        errors=np.empty_like(values),
        variances=np.empty_like(values),
        weights=np.ones(nobs),
        correlation=garch.correlation,
        states={0: (garch.long_run, np.zeros(width))},
    )
    gaps, done = np.isnan(values), _copy_shared_dates(earlier, found) if earlier else 0
    (series, indexes), aside, (variance, surge) = found.lags, found.aside, found.states[done]
    corrections, distances, errors = found.corrections, found.distances, found.errors
    rule, retention = accidents or Accidents.none(width), (var.retention * np.ones(width))[anchored]
    forgotten = np.clip(1 + var.own.sum(axis=0), 0.0, 1.0) * ~rule.is_level
    most_corrected, is_corrected = (
        settings.MOST_CORRECTED * np.sqrt(garch.long_run),
        np.any(var.gain),
    )
    # The first dates have too little past to be predicted, or judged, by.
    first_limits, limits = rule.limit**2 * np.maximum(garch.long_run, [[1.0], [0.0]])
    has_gaps, no_echo = np.asarray(gaps.any(axis=1)), np.zeros(width)
    has_aside = bool(aside[: depth + done].any() or found.distances_aside.any())
    for date in with_progress(range(done, nobs), "Filtering"):
        now, row, echo, is_judged = depth + date, values[date], no_echo, date >= FIRST_JUDGED
        expected = var.drift[0] + var.lagged_part(series[:now], indexes[:now])
        expected += var.intercept_shifts(corrections[date], distances[date])
        error = np.subtract(row, expected, out=errors[date])
        if has_aside:
            # An accident is taken to go on as predicted, unless the value is nearer to its end.
            echo = var.intercept_shifts(var.own_part(aside[:now]), found.distances_aside[date])
            # An echo is part of the prediction. One far beyond it comes of explosive own lags.
            echo = echo * (np.abs(echo) < np.abs(expected) + settings.MOST_IN_AN_INDEX)
            ended = echo * (np.abs(error + echo) < np.abs(error))
            error, echo = error + ended, echo - ended

        # Judge each series' error, and then the date's.
        found.variances[date] = variance + surge if date else np.maximum(variance, 1.0)
        squares = error**2
        wildness = squares / (limits if is_judged else first_limits)
        squares = squares if is_judged else np.full(width, np.nan)
        ratios, bygone = squares / variance, anchored[:0]
        if is_wild := np.fmax.reduce(wildness) > 1:
            bygone = np.flatnonzero((wildness > 1) & (date < rule.present_starts))
            squares[bygone] = ratios[bygone] = np.nan
            ratios[np.nanargmax(wildness)] = np.nan  # one series makes no crisis
        size = max(date_size(ratios), garch.threshold)
        found.weights[date] = weight = (garch.threshold / size) ** 2
        if has_gaps[date]:
            error = np.where(gaps[date], found.shocks(date).common_part(), error)
            np.add(expected, error, out=row, where=gaps[date])
            unseen = np.isnan(observed_distances[date + 1])
            np.add(distances[date], row[anchored], out=distances[date + 1], where=unseen)

        # Write what the lags will read.
        series[now], ordinary = row, row - echo
        if weight < 1 or is_wild:
            set_aside = (1 - weight / np.fmax(weight**2 * wildness, 1.0)) * error
            ordinary, has_aside = ordinary - set_aside, accidents is not None
            # A slip spoils two errors at most. A third in a row is a change that own lags read.
            is_lasting = np.all(errors[max(date - 2, 0) : date] ** 2 > limits, axis=0)
            series[now] -= forgotten * np.where(is_lasting, (1 - weight) * error, set_aside)
            series[now, bygone] = ordinary[bygone]
        indexes[now] = _clip(ordinary, settings.MOST_IN_AN_INDEX) @ var.index_weights
        if has_aside:
            np.subtract(series[now], ordinary, out=aside[now])
        if has_aside and anchored.size:
            half = distances[date + 1] / 2
            # Accidents account for anything from none to all of the distance to an anchor. Their
            # part in a local level must run on, as the own lags may be explosive without it.
            moved = retention * (found.distances_aside[date] + (row - ordinary)[anchored])
            within = half + _clip(moved - half, np.abs(half))
            found.distances_aside[date + 1] = np.where(retention < 1, moved, within)

        surge = garch.next_surge(surge, (1 - weight) * error if weight < 1 else 0.0)
        if weight < 1:
            error, squares = weight * error, weight**2 * squares
        if is_corrected and is_judged:
            lasting = _clip(error, most_corrected)
            corrections[date + 1] = var.next_correction(corrections[date], lasting)
        variance = garch.next_variance(variance, squares)
        if (date + 1) % _DATES_PER_CHECKPOINT == 0 or date + 1 == nobs:
            found.states[date + 1] = variance, surge
    return found


def _copy_shared_dates(earlier: FilteredSample, found: FilteredSample) -> int:
    """Fill in a sample's first dates from another that began alike, and return their number."""
    shared = min(
        shared_rows(found.values, np.where(np.isnan(earlier.errors), np.nan, earlier.values)),
        max(shared_rows(found.observed_distances, earlier.observed_distances) - 1, 0),
    )
    found.states.update({date: x for date, x in earlier.states.items() if date <= shared})
    done = max(found.states)
    for ours, theirs in zip(found.by_date, earlier.by_date, strict=True):
        stop = len(ours) - len(found.values) + done if done else 0
        ours[:stop] = theirs[:stop]
    return done


def _clip(values: Array, most: Array | float) -> Array:
    # On one date's values, `np.clip` is mostly overhead.
    return np.minimum(np.maximum(values, -most), most)


def shared_rows(first: Array, second: Array) -> int:
    """Count the first rows that two arrays have in common, where NaN equals NaN."""
    first, second = first[: len(second)], second[: len(first)]
    same = (first == second) | (np.isnan(first) & np.isnan(second))
    return int(np.argmin(np.append(same.all(axis=1), False)))
