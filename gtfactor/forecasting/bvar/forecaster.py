"""Forecasts of method "auto" from any sample."""

from collections.abc import Sequence
from dataclasses import replace

from gtfactor._typing import Array, Columns
from gtfactor.forecasting.base import Decomposition, ForecastOptions
from gtfactor.forecasting.bvar.filter import FilteredSample
from gtfactor.forecasting.bvar.model import BayesianVAR
from gtfactor.forecasting.favar import Lags
from gtfactor.forecasting.iterated import IteratedForecaster, last_dates
from gtfactor.forecasting.shocks import ShockComponent

LEAST_DATES = 16

# The variance of the change in a constant, over that of a usual shock.
_CONSTANT_DRIFT = 0.01


class BayesianVARForecaster(IteratedForecaster):
    """A fitted `BayesianVAR`, which filters each sample for its volatility and its lags."""

    def __init__(
        self, training: Decomposition, options: ForecastOptions, model: BayesianVAR
    ) -> None:
        super().__init__(training, options)
        if training.nobs < LEAST_DATES:
            raise ValueError(
                f"method='auto' needs at least {LEAST_DATES} dates to tune on, and there are "
                f"{training.nobs}. Use method='var'."
            )
        self.model, self.var = model, model.var
        self.index_map = model.var.index_weights
        self.offset = (model.center - training.data.center) * training.data.gain
        self.scale = model.scale * training.data.gain
        self._latest: tuple[Decomposition, FilteredSample, Lags] | None = None

    def lags(self, sample: Decomposition, dates: int, columns: Columns) -> Lags:
        series, indexes = self._filter(sample)[1]
        return Lags(last_dates(series, dates, 0.0)[:, columns], last_dates(indexes, dates, 0.0))

    def shocks(self, sample: Decomposition) -> Sequence[ShockComponent]:
        usual, *others = self.model.garch.forecast(*self._filter(sample)[0].states[sample.nobs])
        # The constant is estimated, and may change. Its error adds up in a level.
        drift = _CONSTANT_DRIFT + 2 / self.training.nobs
        # If the last row is all NaN, the smoother has already made the one-step forecast, so the
        # drift starts at step 0.
        start = int(sample.smoother is None or not sample.smoother.missing[-1].all())
        return [replace(usual, drift=drift, drift_start=start), *others]

    def one_step_variances(self, sample: Decomposition) -> Array:
        return self._filter(sample)[0].variances * self.model.garch.correlation.variances

    def _filter(self, sample: Decomposition) -> tuple[FilteredSample, Lags]:
        """Return a filtered sample, and its lags with the smoother's values in the gaps."""
        latest = self._latest
        if latest is None or latest[0] is not sample:
            if sample.smoother is None:
                filtered = self.model.filter(sample.data.values)
                lags = filtered.lags
            else:
                filtered = sample.smoother.filtered
                smoothed = self.model.standardize(sample.data.values)
                lags = filtered.lags_with(smoothed, self.index_map)
            self._latest = latest = sample, filtered, lags
        return latest[1:]
