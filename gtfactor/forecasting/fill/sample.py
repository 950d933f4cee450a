"""One sample's fill: its values, their errors, and what those errors mean for a forecast."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.auto.model import AutoModel
from gtfactor.forecasting.auto.tracking import Track
from gtfactor.forecasting.fill.by_series import posterior_by_series
from gtfactor.forecasting.fill.exact import exact_posterior, exact_work
from gtfactor.forecasting.fill.unknowns import REACH, Posterior, Unknowns

# Two years of months, as far back as a yearly rate or average reads.
RECENT_DATES = 24

_MOST_EXACT_WORK = 2e10


@dataclass(frozen=True, kw_only=True)
class Fill:
    """The gaps of a sample under the system of method "auto". All is computed when first read.

    Attributes
    ----------
    observed : ndarray
        The sample, NaN wherever a missing level spoils it.
    start : ndarray or None
        The sample with any guess for the missing levels. One that was not transformed needs none.
    missing : ndarray
        Which levels are missing. It has a first row more for each difference lost.
    differences : ndarray
        How often each series was differenced.
    tuned : callable
        Returns the model, which a fill that was read from a file may never need.
    """

    observed: Array
    start: Array | None
    missing: Array
    differences: Array
    tuned: Callable[[], AutoModel]

    @cached_property
    def track(self) -> Track:
        """The sample as the system has read it, forward in time."""
        return self.tuned().follow(self.observed)

    @cached_property
    def values(self) -> Array:
        """The sample with each gap at its expectation given all that was observed."""
        model, means = self.tuned(), self._posterior.means
        filled = self._guesses()
        self._unknowns.add_effect(means[None], 0, filled[:, None])
        filled *= model.spread
        filled += model.center
        np.copyto(filled, self.observed, where=~np.isnan(self.observed))
        return filled

    def _guesses(self) -> Array:
        """Return the sample with every unknown at zero, on the system's scale."""
        if self.start is None:
            return self.track.values.copy()
        return self.tuned().standardize(self.start)

    @property
    def level_shifts(self) -> Array:
        """What to add to the guesses of the levels, or of their logs, laid out as `missing`."""
        return self._by_level(self._posterior.means)

    @property
    def level_errors(self) -> Array:
        """The standard errors of `level_shifts`."""
        return self._by_level(np.sqrt(self._posterior.variances))

    def _by_level(self, values: Array) -> Array:
        unknowns, laid_out = self._unknowns, np.zeros(self.missing.shape)
        cells = unknowns.dates - len(self.observed), unknowns.series
        laid_out[cells] = values * self.tuned().spread[unknowns.series]
        return laid_out

    def recent_root(self) -> tuple[Unknowns, Array]:
        """Return the latest unknowns, and rows whose Gram product is their errors' covariance.

        Their dates count back from the end of the sample.
        """
        root = self._posterior.recent_root
        unknowns = self._unknowns.last(root.shape[1], len(self.observed))
        return unknowns, root * self.tuned().spread[unknowns.series]

    @cached_property
    def _unknowns(self) -> Unknowns:
        varying = self.tuned().spread > 0
        return Unknowns.where(self.missing & varying, self.differences, len(self.observed))

    @cached_property
    def _posterior(self) -> Posterior:
        model, unknowns, nobs = self.tuned(), self._unknowns, len(self.observed)
        if not len(unknowns):
            return Posterior(np.zeros(0), (np.zeros(0), np.zeros((0, 0))))
        system, track = model.system, self.track
        block = max(system.depth + REACH, RECENT_DATES)
        correlation = model.volatility.correlation
        if exact_work(system, unknowns, nobs, block) <= _MOST_EXACT_WORK:
            start = self._guesses()
            past = track.past_with(start, system.index_weights)
            residuals = start - system.one_step(past, np.ones((nobs, 1)))
            covariance = partial(track.covariance, correlation=correlation)
            return exact_posterior(system, unknowns, residuals, covariance, block)
        changes = None if self.start is None else self._guesses() - track.values
        hindsight = partial(track.hindsight, correlation=correlation)
        return posterior_by_series(system, unknowns, changes, hindsight, nobs, block)
