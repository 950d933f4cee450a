"""What "var", "ar" and "auto" share: each fits a linear system, and this forecasts from it."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from gtfactor import limits
from gtfactor._typing import Array, Columns
from gtfactor.forecasting.base import Decomposition, Forecaster, Path, in_blocks
from gtfactor.forecasting.errors import ForecastErrors
from gtfactor.forecasting.inherited import InheritedErrors
from gtfactor.forecasting.outlook import Outlook
from gtfactor.forecasting.shocks import ShockTerm
from gtfactor.forecasting.system import LinearSystem, Past
from gtfactor.linalg.scaling import divide_or_zero


class IteratedForecaster(Forecaster):
    """A method that iterates a `LinearSystem` whose first series are the panel's.

    The panel, centred and scaled as in the model, is ``offset + spread * z`` for the system's z.
    `index_map` gives the indexes from the panel's part of z.
    """

    system: LinearSystem
    offset: Array
    spread: Array
    index_map: Array

    @abstractmethod
    def past(self, sample: Decomposition, dates: int, columns: Columns) -> Past:
        """Return what the lags read on the last dates, which may reach back before the sample."""

    @abstractmethod
    def shocks(self, sample: Decomposition) -> Sequence[ShockTerm]:
        """Return the covariance of the shocks after a sample."""

    def forecast(self, sample: Decomposition, steps: int, columns: Array, variance: bool) -> Path:
        needed = self._needed(columns, steps)
        system, wanted = self.system.select(needed), np.searchsorted(needed, columns)
        terms = sample.trend_terms(self.options.trend, sample.nobs, sample.nobs + steps)
        path = system.run(terms @ system.drift, self.past(sample, system.depth, needed))
        mean = self.offset[columns] + self.spread[columns] * path[:, wanted]
        if not variance:
            return Path(mean, None)
        outlook = self.outlook(sample, 0, steps, columns)
        variances = outlook.shocks.variances(wanted) * self.spread[columns] ** 2
        for parts in outlook.inherited_parts():
            variances += np.sum((parts * sample.data.gain[columns]) ** 2, axis=1)
        return Path(mean, variances)

    def outlook(self, sample: Decomposition, known: int, steps: int, columns: Array) -> Outlook:
        """Return the joint errors of some series, on a sample's last dates and the steps after."""
        needed = self._needed(columns, steps)
        system, positions = self.system.select(needed), np.searchsorted(needed, columns)
        scale = self.spread[columns] / sample.data.gain[columns]
        inherited = None
        if gaps := sample.recent_gaps(max(known, system.depth)):
            inherited = InheritedErrors(
                unknowns=gaps[0],
                root=gaps[1],
                known=known,
                steps=steps,
                system=system,
                to_system=divide_or_zero(sample.data.gain, self.spread[: sample.data.shape[1]]),
                index_map=self.index_map,
                needed=needed,
                columns=columns,
                scale=scale,
            )
        shocks = ForecastErrors(
            system, [term.select(needed) for term in self.shocks(sample)], steps
        )
        return Outlook(
            known=known, shocks=shocks, positions=positions, scale=scale, inherited=inherited
        )

    def _needed(self, columns: Array, steps: int) -> Array:
        needed = np.union1d(columns, self.system.sources)
        limits.OUTPUT_CELLS.check(steps * len(needed))
        return needed

    def one_step(self, sample: Decomposition, columns: Array, variance: bool) -> Path:
        terms = sample.trend_terms(self.options.trend, 0, sample.nobs)

        def compute(block: Columns) -> Path:
            past = self.past(sample, sample.nobs + self.system.depth, block)
            return Path(self.system.one_step(past, terms, block), None)

        mean = in_blocks(columns, sample.nobs, compute).mean
        mean = self.offset[columns] + self.spread[columns] * mean
        if not variance:
            return Path(mean, None)
        variances = self._one_step_variances(sample)[..., columns] * self.spread[columns] ** 2
        return Path(mean, np.broadcast_to(variances, mean.shape))

    def _one_step_variances(self, sample: Decomposition) -> Array:
        """Return the variance of each series' shock, by date if it changes."""
        terms = self.shocks(sample)
        return np.sum([term.weights(1) * term.covariance.variances for term in terms], axis=0)


def last_dates(values: Array, dates: int, presample: Array | float) -> Array:
    """Return the last rows of an array, with `presample` for those before its first."""
    if dates <= len(values):
        return values[len(values) - dates :]
    return np.vstack([np.broadcast_to(presample, (dates - len(values), values.shape[1])), values])
