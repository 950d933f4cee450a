"""What "var", "ar" and "auto" share: each fits a factor-augmented VAR, and this iterates it."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from gtfactor import limits
from gtfactor._typing import Array, Columns
from gtfactor.forecasting.base import Decomposition, Forecaster, Predictions, in_blocks
from gtfactor.forecasting.errors import ForecastErrors
from gtfactor.forecasting.favar import FactorAugmentedVAR, Lags
from gtfactor.forecasting.moving_average import MovingAverage
from gtfactor.forecasting.shocks import ShockComponent
from gtfactor.linalg.differencing import integrate
from gtfactor.linalg.scaling import divide_or_zero


class IteratedForecaster(Forecaster):
    """A method that iterates a VAR whose first p series are the panel's.

    Attributes
    ----------
    var : FactorAugmentedVAR
        The VAR of z.
    offset, scale : ndarray
        The panel, centred and scaled as in the factor model, is ``offset + scale * z``.
    index_map : ndarray, (p, m)
        The map from the panel's part of z to the VAR's indexes.
    extra_differences : ndarray, (p,), or zero
        One if the panel holds a second difference of which the VAR models the first.
    """

    var: FactorAugmentedVAR
    offset: Array
    scale: Array
    index_map: Array
    extra_differences: Array = np.zeros((), int)

    @abstractmethod
    def lags(self, sample: Decomposition, dates: int, columns: Columns) -> Lags:
        """Return what some series' lags read on the last dates, which may exceed the sample."""

    @abstractmethod
    def shocks(self, sample: Decomposition) -> Sequence[ShockComponent]:
        """Return the distribution of the shocks after a sample."""

    @abstractmethod
    def one_step_variances(self, sample: Decomposition) -> Array:
        """Return the variance of each series' shock within a sample, by date if it changes."""

    def mean_path(self, sample: Decomposition, steps: int, needed: Array) -> Array:
        """Return the forecast of z, (steps, needed), for some series and all `index_members`."""
        var = self.var.select(needed)
        terms = sample.trend_terms(self.options.trend, sample.nobs, sample.nobs + steps)
        return var.iterate(terms @ var.drift, self.lags(sample, var.depth, needed))

    def forecast(
        self, sample: Decomposition, steps: int, columns: Array, bands: bool
    ) -> Predictions:
        needed, positions = self._needed(columns, steps)
        path = self.mean_path(sample, steps, needed)
        mean = self.offset[columns] + self.scale[columns] * path[:, positions]
        if not bands:
            return Predictions(mean, None)
        no_dates, zeros = np.zeros(0, int), np.zeros_like(columns)
        errors = self.errors(sample, no_dates, steps, columns, orders=zeros)
        variances = errors.future.autocovariances(positions, positions, zeros)
        variances = np.maximum(variances, 0.0) * self.scale[columns] ** 2
        for terms in errors.smoothing_errors():
            variances += np.sum((terms * sample.data.gain[columns]) ** 2, axis=1)
        return Predictions(mean, variances)

    def one_step(self, sample: Decomposition, columns: Array, bands: bool) -> Predictions:
        terms = sample.trend_terms(self.options.trend, 0, sample.nobs)

        def compute(block: Columns) -> Predictions:
            lags = self.lags(sample, sample.nobs + self.var.depth, block)
            return Predictions(self.var.one_step(lags, terms, block), None)

        mean = in_blocks(columns, sample.nobs, compute).mean
        mean = self.offset[columns] + self.scale[columns] * mean
        if not bands:
            return Predictions(mean, None)
        variances = self.one_step_variances(sample)[..., columns] * self.scale[columns] ** 2
        return Predictions(mean, np.broadcast_to(variances, mean.shape))

    def errors(
        self, sample: Decomposition, past: Array, steps: int, columns: Array, orders: Array
    ) -> ForecastErrors:
        """Return the joint distribution of the errors in some series' levels, in the data's units.

        Parameters
        ----------
        sample : Decomposition
            The data that the forecast starts from.
        past : ndarray
            The past dates to include, in order and counted from the end: the last is -1.
        steps : int
            The number of future dates.
        columns, orders : ndarray
            The series, and how often each was differenced.
        """
        needed, positions = self._needed(columns, steps)
        all_orders = np.zeros(len(needed), int)
        extra = np.broadcast_to(self.extra_differences, self.var.width)
        all_orders[positions] = orders - extra[columns]
        shocks = [part.select(needed) for part in self.shocks(sample)]
        return ForecastErrors(
            future=MovingAverage(self.var.select(needed), shocks, steps, all_orders),
            positions=positions,
            scale=self.scale[columns] / sample.data.gain[columns],
            orders=orders,
            past=len(past),
            smoothing_errors=partial(self._smoothing_errors, sample, past, steps, columns),
        )

    def _smoothing_errors(
        self, sample: Decomposition, past: Array, steps: int, columns: Array
    ) -> Iterator[Array]:
        """Carry the errors in filled values forward, as `ForecastErrors` describes."""
        if sample.smoother is None:
            return
        needed, positions = self._needed(columns, steps)
        var, gain = self.var.select(needed), sample.data.gain
        to_var = divide_or_zero(gain, self.scale[: len(gain)])
        extra = np.broadcast_to(self.extra_differences, len(gain))
        terms = sample.smoother.error_terms(var.depth, past, columns, steps, extra)
        for in_lags, in_levels in terms:
            in_lags *= to_var
            # Series that the VAR adds to the panel's are indexes, and have no lags of their own.
            series = np.pad(in_lags, ((0, 0), (0, 0), (0, self.var.width - len(gain))))
            lags = Lags(series.take(needed, axis=2), in_lags @ self.index_map)
            path = np.concatenate([lags.series[-1:], var.carry_on(lags, steps)])
            ahead = integrate(path.take(positions, axis=2), -extra[columns])[1:]
            ahead *= self.scale[columns] / gain[columns]
            yield np.concatenate([in_levels, ahead])

    def _needed(self, columns: Array, steps: int) -> tuple[Array, Array]:
        """Return the series that it takes to forecast some, and where those are among them."""
        needed = np.union1d(columns, self.var.index_members)
        limits.OUTPUT_CELLS.check(steps * len(needed))
        return needed, np.searchsorted(needed, columns)


def last_dates(values: Array, dates: int, presample: Array | float) -> Array:
    """Return the last rows of an array, with `presample` for those before its first."""
    if dates <= len(values):
        return values[len(values) - dates :]
    return np.vstack([np.broadcast_to(presample, (dates - len(values), values.shape[1])), values])
