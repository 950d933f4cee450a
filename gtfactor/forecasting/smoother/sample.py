"""One sample's smoother: its filled values, their errors, and the choice of algorithm."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gtfactor._progress import with_progress
from gtfactor._typing import Array
from gtfactor.forecasting.bvar.filter import FilteredSample, shared_rows
from gtfactor.forecasting.bvar.model import BayesianVAR
from gtfactor.forecasting.bvar.series import drops_second_difference
from gtfactor.forecasting.smoother.by_series import SeriesSmoother, less_own_lags
from gtfactor.forecasting.smoother.exact import ExactSmoother, block_length, exact_work
from gtfactor.forecasting.smoother.gaps import Gaps
from gtfactor.linalg.blocks import LARGE_BLOCK, spans
from gtfactor.linalg.differencing import MEMORY, Differencing

_MOST_EXACT_WORK = 2e10


@dataclass(frozen=True, kw_only=True)
class Smoother:
    """The gaps of a sample, given the Bayesian VAR. Everything is computed when it is first read.

    Attributes
    ----------
    model : BayesianVAR
        The model of the transformed series.
    observed : ndarray, (n, p)
        The transformed sample, NaN wherever a missing level spoils it.
    guessed : ndarray, (n, p), or None
        The same with any guess for the missing levels. Data that is not transformed needs none.
    levels : ndarray, (n + lost, p)
        The data, NaN at gaps. It has a first row more for each date lost to differencing.
    guessed_levels : ndarray or None
        The same with the guesses behind `guessed`.
    differencing : Differencing
        The transforms.
    """

    model: BayesianVAR
    observed: Array
    guessed: Array | None
    levels: Array
    guessed_levels: Array | None
    differencing: Differencing

    @cached_property
    def missing(self) -> Array:
        """Which `levels` are missing."""
        return np.isnan(self.levels)

    @cached_property
    def filtered(self) -> FilteredSample:
        """The sample after the forward filter."""
        return self.model.filter(self.observed, self.levels)

    @cached_property
    def values(self) -> Array:
        """The transformed sample, (n, p), with each gap at its expectation."""
        if self.guessed is None:
            means, filled = self._posterior.means, self.filtered.values.copy()
            filled[self._gaps.dates, self._gaps.series] += means
            filled *= self.model.scale
            filled += self.model.center
        else:
            changes = self.differencing.difference(self.level_shifts)
            filled = self.guessed + changes[-len(self.observed) :]
        np.copyto(filled, self.observed, where=~np.isnan(self.observed))
        return filled

    @cached_property
    def filled_levels(self) -> Array:
        """The `levels` of data that is transformed, with each gap at its expectation."""
        assert self.guessed_levels is not None
        filled = self.differencing.shifted(self.guessed_levels, self.level_shifts)
        return np.where(self.missing, filled, self.levels)

    @property
    def level_shifts(self) -> Array:
        """What to add to the guessed levels, or to their logs, laid out as `missing`."""
        shifts = self._by_level(self._posterior.means)
        # A growth rate is linear in the logs only near the guess.
        growth = self.differencing.codes == 7
        shifts[:, growth] = shifts[:, growth].clip(-1.0, 1.0)
        unread = self.missing[0] & drops_second_difference(self.model.differencing)
        if self.guessed is not None and unread.any():
            # Only a second difference reads such a first level, which is set to make that zero.
            shifts[0, unread] = 2 * shifts[1, unread] - shifts[2, unread] - self.guessed[0, unread]
        return shifts

    @cached_property
    def level_errors(self) -> Array:
        """The standard errors of `level_shifts`."""
        return self._by_level(np.sqrt(self._posterior.variances()))

    @property
    def is_exact(self) -> bool:
        """Whether the gaps are few enough for the exact smoother."""
        return exact_work(self.model.var, self._gaps, len(self.observed)) <= _MOST_EXACT_WORK

    def error_terms(
        self, lags: int, past: Array, columns: Array, steps: int = 0, extra: Array | int = 0
    ) -> Iterator[tuple[Array, Array]]:
        """Yield the errors in filled values as uncorrelated terms, a block of terms at a time.

        Parameters
        ----------
        lags : int
            The number of last dates on which the errors in the transformed series are wanted.
        past, columns : ndarray
            The dates, sorted and counted from the end, and the series, sorted, whose errors in
            the levels are wanted. They may lie anywhere in the sample.
        steps : int
            How far the caller carries each block forward, which sets the size of a block.
        extra : ndarray, (p,), or zero
            How many differences fewer than the transform's the errors on the last dates take.

        Yields
        ------
        in_lags : ndarray, (lags + 2, terms, p)
            Two dates more, so that the errors of the levels that they read start from zero.
        in_levels : ndarray, (past, terms, columns)
        """
        (nobs, width), gaps = self.observed.shape, self._gaps
        first = nobs - lags - MEMORY
        is_read = np.isin(gaps.dates - nobs, past) & np.isin(gaps.series, columns)
        which = np.flatnonzero(is_read | (gaps.dates >= first))
        if not which.size:
            return
        gaps, is_read = gaps.select(which), is_read[which]
        is_recent = gaps.dates >= first
        recent = gaps.select(is_recent).restencilled(self.differencing.orders - extra, nobs)
        root = self._posterior.root(which) * self.model.scale[gaps.series]
        dates = np.searchsorted(past, gaps.dates[is_read] - nobs)
        series = np.searchsorted(columns, gaps.series[is_read])
        blocks = spans(len(root), (lags + len(past) + steps) * width, LARGE_BLOCK, least=1)
        for terms in with_progress([root[block] for block in blocks], "Bands"):
            in_lags = np.zeros((lags + MEMORY, len(terms), width))
            recent.add_to(in_lags, terms[:, is_recent], first)
            in_levels = np.zeros((len(past), len(terms), len(columns)))
            in_levels[dates, :, series] = terms[:, is_read].T
            yield in_lags, in_levels

    def _start(self) -> tuple[Array, Array]:
        """Return the VAR's z and its anchored distances with every unknown at zero."""
        model, guesses = self.model, self.guessed_levels
        if self.guessed is None or guesses is None:
            return self.filtered.values, self.filtered.distances
        distances = model.distances(self.observed, self.levels, guesses)
        return model.standardize(self.guessed, guesses), distances

    def _by_level(self, values: Array) -> Array:
        gaps, laid_out = self._gaps, np.zeros(self.missing.shape)
        cells = gaps.dates - len(self.observed), gaps.series
        laid_out[cells] = values * self.model.scale[gaps.series]
        # A first level that no transformed value reads follows the one after it.
        lost = len(self.missing) - len(self.observed)
        for row in reversed(range(lost)):
            is_unread = self.missing[row] & (row < lost - self._orders)
            laid_out[row, is_unread] = laid_out[row + 1, is_unread]
        return laid_out

    @cached_property
    def _gaps(self) -> Gaps:
        return Gaps.where(self.missing & (self.model.scale > 0), self._orders, len(self.observed))

    @property
    def _orders(self) -> Array:
        """How often the VAR differences each series."""
        return self.differencing.orders - drops_second_difference(self.model.differencing)

    @cached_property
    def _posterior(self) -> ExactSmoother | SeriesSmoother:
        var, filtered, nobs = self.model.var, self.filtered, len(self.observed)
        start, distances = self._start()
        if not self.is_exact:
            changes = None
            if self.guessed is not None:
                changes = less_own_lags(start - filtered.values, var.own)
                changes = var.intercept_shifts(changes, (filtered.distances - distances)[:-1])
            return SeriesSmoother(var, self._gaps, changes, filtered.shocks, nobs)

        lags = filtered.lags_with(start, var.index_weights)
        # The corrections, like the variances, are taken as the filter found them.
        start = start - var.intercept_shifts(filtered.corrections, distances)[:-1]
        # A new vintage mostly repeats the last one, and the forward pass goes on where they part.
        known_steps = []
        if last := self.model.last_seen.get("smoother"):
            last_start, last_missing, last_steps = last
            lost = len(self.missing) - nobs
            same = shared_rows(start, last_start), shared_rows(self.missing, last_missing) - lost
            known_steps = last_steps[: min(same) // block_length(var) + 1]
        exact = ExactSmoother(var, self._gaps, start, lags, filtered.covariance, known_steps)
        self.model.last_seen["smoother"] = start, self.missing, exact.steps
        return exact
