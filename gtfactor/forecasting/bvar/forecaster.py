"""Forecasts of method "auto" from any sample."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gtfactor._typing import Array, Columns
from gtfactor.forecasting.base import Decomposition, ForecastOptions, Predictions
from gtfactor.forecasting.bvar.filter import FilteredSample
from gtfactor.forecasting.bvar.model import BayesianVAR, first_differences, is_twice_differenced
from gtfactor.forecasting.favar import Lags
from gtfactor.forecasting.iterated import IteratedForecaster, last_dates
from gtfactor.forecasting.shocks import ShockComponent

LEAST_DATES = 16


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
        self.undone = is_twice_differenced(model.differencing).astype(int)
        self._latest: tuple[Decomposition, FilteredSample, Lags, Array] | None = None

    def forecast(
        self, sample: Decomposition, steps: int, columns: Array, bands: bool
    ) -> Predictions:
        found = super().forecast(sample, steps, columns, bands)
        if (twice := self.undone[columns] > 0).any():
            # The VAR has forecast first differences, and the panel holds their changes.
            which = columns[twice]
            changes = found.mean[:, twice] + sample.data.center[which] * sample.data.gain[which]
            last = self._changes(sample, which)[-1:]
            found.mean[:, twice] -= np.vstack([last, changes[:-1]])
        return found

    def one_step(self, sample: Decomposition, columns: Array, bands: bool) -> Predictions:
        found = super().one_step(sample, columns, bands)
        filtered, _, distances = self._filter(sample)
        shifts = self.var.intercept_shifts(filtered.corrections, distances)
        mean = found.mean + self.scale[columns] * shifts[:-1, columns]
        if (twice := self.undone[columns] > 0).any():
            mean[:, twice] -= self._changes(sample, columns[twice])[-sample.nobs - 1 : -1]
        return found._replace(mean=mean)

    def forcing(self, sample: Decomposition, steps: int) -> Array:
        filtered, _, distances = self._filter(sample)
        no_shocks = np.zeros((steps, self.var.width))
        corrections = self.var.with_corrections(no_shocks, filtered.corrections[-1])
        return self.var.drift + self.var.intercept_shifts(corrections, distances[-1])

    def lags(self, sample: Decomposition, dates: int, columns: Columns) -> Lags:
        series, indexes = self._filter(sample)[1]
        return Lags(last_dates(series, dates, 0.0)[:, columns], last_dates(indexes, dates, 0.0))

    def shocks(self, sample: Decomposition) -> Sequence[ShockComponent]:
        usual, *others = self.model.garch.forecast(*self._filter(sample)[0].states[sample.nobs])
        # The error in a constant adds up in a level.
        drift = self.model.constant_variance
        # If the last row is all NaN, the smoother has already made the one-step forecast, so the
        # drift starts at step 0.
        start = int(sample.smoother is None or not sample.smoother.missing[-1].all())
        return [replace(usual, drift=drift, drift_start=start), *others]

    def one_step_variances(self, sample: Decomposition) -> Array:
        return self._filter(sample)[0].variances * self.model.garch.correlation.variances

    def _changes(self, sample: Decomposition, columns: Array) -> Array:
        """Return some twice-differenced series' first differences, scaled as the panel is."""
        differencing = self.model.differencing.select(columns)
        changes = first_differences(sample.filled_levels[:, columns], differencing)
        return changes * sample.data.gain[columns]

    def _filter(self, sample: Decomposition) -> tuple[FilteredSample, Lags, Array]:
        """Return a filtered sample, and its lags and distances with the smoother's values."""
        latest, model = self._latest, self.model
        if latest is None or latest[0] is not sample:
            values, levels = sample.data.values, sample.filled_levels
            if sample.smoother is None:
                filtered = model.filter(values, levels)
                lags = filtered.lags
            else:
                filtered = sample.smoother.filtered
                lags = filtered.lags_with(model.standardize(values, levels), self.index_map)
            self._latest = latest = sample, filtered, lags, model.distances(levels, sample.nobs)
        return latest[1:]
