"""Forecasts of method "auto" from any sample."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gtfactor._typing import Array, Columns
from gtfactor.forecasting.base import Decomposition, ForecastOptions, Predictions
from gtfactor.forecasting.bvar.blank_rows import ErrorsOnDates, without_blank_rows
from gtfactor.forecasting.bvar.filter import FilteredSample
from gtfactor.forecasting.bvar.model import BayesianVAR
from gtfactor.forecasting.bvar.series import drops_second_difference, first_differences
from gtfactor.forecasting.errors import ForecastErrors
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
        self.extra_differences = drops_second_difference(model.differencing).astype(int)
        self._latest: tuple[Decomposition, FilteredSample, Lags, Array] | None = None

    def forecast(
        self, sample: Decomposition, steps: int, columns: Array, bands: bool
    ) -> Predictions:
        if bands and (known := without_blank_rows(sample)) is not sample:
            variance = super().forecast(known, sample.nobs - known.nobs + steps, columns, True)[1]
            assert variance is not None
            return self.forecast(sample, steps, columns, False)._replace(variance=variance[-steps:])
        found = super().forecast(sample, steps, columns, bands)
        if (twice := self.extra_differences[columns] > 0).any():
            # The VAR has forecast first differences, and the panel holds their changes.
            which = columns[twice]
            changes = found.mean[:, twice] + sample.data.center[which] * sample.data.gain[which]
            last = self._changes(sample, which)[-1:]
            changes += self.model.explained[which] * sample.data.gain[which]
            found.mean[:, twice] -= np.vstack([last, changes[:-1]])
        return found

    def one_step(self, sample: Decomposition, columns: Array, bands: bool) -> Predictions:
        found = super().one_step(sample, columns, bands)
        filtered, _, distances = self._filter(sample)
        shifts = self.var.intercept_shifts(filtered.corrections, distances)
        mean = found.mean + self.scale[columns] * shifts[:-1, columns]
        if (twice := self.extra_differences[columns] > 0).any():
            mean[:, twice] -= self._changes(sample, columns[twice])[-sample.nobs - 1 : -1]
        return found._replace(mean=mean)

    def errors(
        self, sample: Decomposition, past: Array, steps: int, columns: Array, orders: Array
    ) -> ForecastErrors:
        if (known := without_blank_rows(sample)) is sample:
            return super().errors(sample, past, steps, columns, orders)
        wanted = np.r_[past, :steps] + sample.nobs - known.nobs
        past, steps = np.union1d(wanted[wanted < 0], [-2, -1]), wanted[-1] + 1
        dates = np.searchsorted(np.r_[past, :steps], wanted)
        return ErrorsOnDates(
            **vars(super().errors(known, past, steps, columns, orders)), dates=dates
        )

    def mean_path(self, sample: Decomposition, steps: int, needed: Array) -> Array:
        (filtered, _, distances), var = self._filter(sample), self.var.select(needed)
        no_shocks, ends = np.zeros((steps, var.width)), np.zeros((2, self.var.width))
        ends[:, self.var.anchored] = distances[-1], filtered.distances_aside[-1]
        distance, distance_aside = ends[:, needed]
        forcing = var.drift + var.with_corrections(no_shocks, filtered.corrections[-1, needed])
        # What accidents left runs through each series' own past alone.
        series, indexes = self.lags(sample, var.depth, needed)
        aside = filtered.aside[-var.depth :, needed]
        path = var.iterate(forcing, Lags(series - aside, indexes), distance - distance_aside)
        if aside.any() or distance_aside.any():
            path += var.alone.iterate(no_shocks, Lags(aside, indexes[:, :0]), distance_aside)
        return path

    def last_distances(self, sample: Decomposition) -> Array:
        """Return each series' delta on a sample's last date; zero where it has none."""
        distances = np.zeros(self.var.width)
        distances[self.var.anchored] = self._filter(sample)[2][-1]
        return distances

    def lags(self, sample: Decomposition, dates: int, columns: Columns) -> Lags:
        series, indexes = self._filter(sample)[1]
        return Lags(last_dates(series, dates, 0.0)[:, columns], last_dates(indexes, dates, 0.0))

    def shocks(self, sample: Decomposition) -> Sequence[ShockComponent]:
        usual, *others = self.model.garch.forecast(*self._filter(sample)[0].states[sample.nobs])
        # The error in a constant adds up in a level.
        return [replace(usual, drift=self.model.constant_variance), *others]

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
            if (smoother := sample.smoother) is None:
                filtered = model.filter(values, levels)
                lags, distances = filtered.lags, filtered.distances
            else:
                filtered = smoother.filtered
                lags = filtered.lags_with(model.standardize(values, levels), self.index_map)
                distances = model.distances(smoother.observed, smoother.levels, levels)
            self._latest = latest = sample, filtered, lags, distances
        return latest[1:]
