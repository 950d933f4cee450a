"""One sample's smoother: its filled values, their errors, and the choice of algorithm."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gtfactor._progress import with_progress
from gtfactor._typing import Array
from gtfactor.forecasting.bvar.filter import FilteredSample, shared_rows
from gtfactor.forecasting.bvar.model import BayesianVAR
from gtfactor.forecasting.smoother.by_series import SeriesSmoother
from gtfactor.forecasting.smoother.exact import ExactSmoother, block_length, exact_work
from gtfactor.forecasting.smoother.gaps import Gaps
from gtfactor.linalg.blocks import LARGE_BLOCK, spans
from gtfactor.linalg.differencing import MEMORY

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
    missing : ndarray, (n + lost, p)
        Which levels are missing. It has a first row more for each date lost to differencing.
    orders : ndarray, (p,)
        How often each series was differenced.
    """

    model: BayesianVAR
    observed: Array
    guessed: Array | None
    missing: Array
    orders: Array

    @cached_property
    def filtered(self) -> FilteredSample:
        """The sample after the forward filter."""
        return self.model.filter(self.observed)

    @cached_property
    def values(self) -> Array:
        """The transformed sample, (n, p), with each gap at its expectation."""
        means, filled = self._posterior.means, self._start()
        self._gaps.add_to(filled[:, None], means[None])
        filled *= self.model.scale
        filled += self.model.center
        np.copyto(filled, self.observed, where=~np.isnan(self.observed))
        return filled

    @property
    def level_shifts(self) -> Array:
        """What to add to the guessed levels, or to their logs, laid out as `missing`."""
        return self._by_level(self._posterior.means)

    @cached_property
    def level_errors(self) -> Array:
        """The standard errors of `level_shifts`."""
        return self._by_level(np.sqrt(self._posterior.variances()))

    @property
    def is_exact(self) -> bool:
        """Whether the gaps are few enough for the exact smoother."""
        return exact_work(self.model.var, self._gaps, len(self.observed)) <= _MOST_EXACT_WORK

    def error_terms(
        self, lags: int, past: Array, columns: Array, steps: int = 0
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

        Yields
        ------
        in_lags : ndarray, (lags, terms, p)
        in_levels : ndarray, (past, terms, columns)
        """
        (nobs, width), gaps = self.observed.shape, self._gaps
        is_read = np.isin(gaps.dates - nobs, past) & np.isin(gaps.series, columns)
        which = np.flatnonzero(is_read | (gaps.dates >= nobs - lags - MEMORY))
        if not which.size:
            return
        gaps, is_read = gaps.select(which), is_read[which]
        root = self._posterior.root(which) * self.model.scale[gaps.series]
        dates = np.searchsorted(past, gaps.dates[is_read] - nobs)
        series = np.searchsorted(columns, gaps.series[is_read])
        blocks = spans(len(root), (lags + len(past) + steps) * width, LARGE_BLOCK, least=1)
        for terms in with_progress([root[block] for block in blocks], "Bands"):
            in_lags = np.zeros((lags, len(terms), width))
            gaps.add_to(in_lags, terms, nobs - lags)
            in_levels = np.zeros((len(past), len(terms), len(columns)))
            in_levels[dates, :, series] = terms[:, is_read].T
            yield in_lags, in_levels

    def _start(self) -> Array:
        """Return the sample with every unknown at zero, on the VAR's scale."""
        if self.guessed is None:
            return self.filtered.values.copy()
        return self.model.standardize(self.guessed)

    def _by_level(self, values: Array) -> Array:
        gaps, laid_out = self._gaps, np.zeros(self.missing.shape)
        cells = gaps.dates - len(self.observed), gaps.series
        laid_out[cells] = values * self.model.scale[gaps.series]
        # A first level that no transformed value reads follows the one after it.
        lost = len(self.missing) - len(self.observed)
        for row in reversed(range(lost)):
            is_unread = self.missing[row] & (row < lost - self.orders)
            laid_out[row, is_unread] = laid_out[row + 1, is_unread]
        return laid_out

    @cached_property
    def _gaps(self) -> Gaps:
        return Gaps.where(self.missing & (self.model.scale > 0), self.orders, len(self.observed))

    @cached_property
    def _posterior(self) -> ExactSmoother | SeriesSmoother:
        var, filtered, nobs = self.model.var, self.filtered, len(self.observed)
        if not self.is_exact:
            changes = None if self.guessed is None else self._start() - filtered.values
            return SeriesSmoother(var, self._gaps, changes, filtered.shocks, nobs)

        # A new vintage mostly repeats the last one, and the forward pass goes on where they part.
        start, known_steps = self._start(), []
        if last := self.model.last_seen.get("smoother"):
            last_start, last_missing, last_steps = last
            lost = len(self.missing) - nobs
            same = shared_rows(start, last_start), shared_rows(self.missing, last_missing) - lost
            known_steps = last_steps[: min(same) // block_length(var) + 1]
        lags = filtered.lags_with(start, var.index_weights)
        exact = ExactSmoother(var, self._gaps, start, lags, filtered.covariance, known_steps)
        self.model.last_seen["smoother"] = start, self.missing, exact.steps
        return exact
