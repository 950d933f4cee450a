"""Quarterly figures from a fit on some data: complete the months, then cross the bridge."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.base import ForecastOptions
from gtfactor.forecasting.bridge import MONTHS
from gtfactor.forecasting.fill.sample import RECENT_DATES
from gtfactor.forecasting.iterated import IteratedForecaster
from gtfactor.forecasting.outlook import Outlook
from gtfactor.forecasting.units import Marginals, Units
from gtfactor.linalg.differencing import MEMORY, Differencing
from gtfactor.panel.checked import Panel
from gtfactor.pipeline.bridges import Bridges, quarter_ends, transformed_quarters
from gtfactor.pipeline.fit_on_data import FitOnData

AUTO = ForecastOptions(method="auto")


def published_quarters(quarterly: Panel) -> Array:
    """Return the number of rows up to each series' last value."""
    return quarterly.nobs - np.argmax(~np.isnan(quarterly.values[::-1]), axis=0)


def default_quarters(fit: FitOnData, quarterly: Panel, columns: Array) -> tuple[int, int]:
    """Return the rows from some series' first unpublished quarter to that of the last month."""
    first, panel = int(published_quarters(quarterly)[columns].min()), fit.source.panel
    current = -((quarter_ends(quarterly, panel)[0] + 1 - panel.nobs) // 3)
    return first, max(int(current), first) + 1


def months_to_forecast(fit: FitOnData, quarterly: Panel, stop: int) -> int:
    """Count the months from the sample's end to that of the quarter before row `stop`."""
    last = quarter_ends(quarterly, fit.source.panel)[0] + 3 * (stop - 1)
    return max(int(last) + 1 - fit.source.panel.nobs, 0)


@dataclass(frozen=True, kw_only=True)
class Nowcast:
    """Rows `first` up to `stop` of some quarterly series, counted from the first of `quarterly`.

    `exog` holds the regressors on the `months_to_forecast`. Method "auto" completes the months.
    """

    fit: FitOnData
    quarterly: Panel
    first: int
    stop: int
    columns: Array
    units: Units
    exog: Array | None = None

    def marginals(self, errors: bool) -> Marginals:
        """Return the figures, with their uncertainty if asked."""
        spread = None
        if errors:
            spread = np.column_stack([self._spread(j) for j in range(len(self.columns))])
        return self._units.marginals(self._levels, self._differencing, spread)

    def figure_weights(self, known: int, dates: int) -> Array:
        """Return the first figures' slopes on a monthly outlook's errors, laid out as those are."""
        parts = []
        for j in range(len(self.columns)):
            weights = self._weights(j, known, dates)
            parts.append(self._figure_errors(j, np.eye(weights.shape[1]))[0] @ weights)
        return np.stack(parts, axis=1)

    @property
    def steps(self) -> int:
        """The number of months to forecast."""
        return months_to_forecast(self.fit, self.quarterly, self.stop)

    @property
    def _bridges(self) -> Bridges:
        assert self.fit.fitted.bridges is not None
        return self.fit.fitted.bridges

    @property
    def _differencing(self) -> Differencing:
        return self._bridges.differencing.select(self.columns)

    @property
    def _units(self) -> Units:
        return replace(self.units, known=MEMORY + self.first)

    @cached_property
    def _published(self) -> Array:
        return np.minimum(published_quarters(self.quarterly)[self.columns], self.stop)

    @cached_property
    def _ends(self) -> Array:
        return quarter_ends(self.quarterly, self.fit.source.panel)[0] + 3 * np.arange(self.stop)

    @cached_property
    def _months(self) -> tuple[Array, Array]:
        """The clipped months, filled and forecast, and each one's turmoil."""
        fit, months = self.fit, self.fit.transformed
        if self.steps:
            every = np.arange(months.shape[1])
            months = np.vstack(
                [months, *fit.fitted.predict(fit.sample, AUTO, self.steps, every, self.exog)]
            )
        return self._bridges.clipped(months)

    @cached_property
    def _unpublished(self) -> list[tuple[Array, Array]]:
        """For each series, its unpublished transformed values and their residuals' covariance."""
        (months, turmoil), found = self._months, []
        values = transformed_quarters(self.quarterly, self._bridges.differencing)
        rows = (self._ends[:, None] - np.arange(MONTHS)).clip(0, len(months) - 1)
        # The bridge misses by more in a quarter of turmoil.
        widening = turmoil[rows].max(axis=1)
        for column, published in zip(self.columns, self._published, strict=True):
            bridge = self._bridges.by_series[column]
            explained = bridge.explained(months, self._ends)
            residuals = np.where(self._ends >= MONTHS - 1, -explained, np.nan)[:published]
            residuals += values[:published, column]
            mean, covariance = bridge.residuals_ahead(residuals, self.stop - published)
            wider = np.outer(widening[published:], widening[published:])
            found.append((explained[published:] + mean, covariance * wider))
        return found

    @cached_property
    def _levels(self) -> Array:
        """The levels up to `stop`, after `MEMORY` copies of the first."""
        known = self._differencing.interpolate(self.quarterly.values[:, self.columns])
        known = np.vstack([known[[0] * MEMORY], known])
        levels = np.empty((MEMORY + self.stop, len(self.columns)))
        for j, (published, (path, _)) in enumerate(
            zip(self._published, self._unpublished, strict=True)
        ):
            before = known[: MEMORY + published, [j]]
            ahead = self._differencing.select(np.array([j])).undo(path[:, None], before)
            levels[:, [j]] = np.vstack([before, ahead])
        return levels

    def _spread(self, j: int) -> Array:
        covariance = self._unpublished[j][1]
        if len(covariance):
            weights, every = (
                self._weights(j, RECENT_DATES, self._outlook.dates),
                self._outlook.positions,
            )
            covariance = covariance + np.tensordot(
                weights, self._outlook.times(weights, every), ([0, 2], [0, 2])
            )
        slopes = self._figure_errors(j, np.eye(len(covariance)))
        return np.sqrt(np.maximum(np.sum(slopes @ covariance * slopes, axis=1), 0.0))

    @cached_property
    def _outlook(self) -> Outlook:
        forecaster = self.fit.fitted.forecaster(AUTO)
        assert isinstance(forecaster, IteratedForecaster)
        every = np.arange(len(self._bridges.center))
        return forecaster.outlook(self.fit.sample, RECENT_DATES, max(self.steps, 1), every)

    def _weights(self, j: int, known: int, dates: int) -> Array:
        """Return each unpublished value's slopes on a monthly outlook's errors."""
        bridge, ends = self._bridges.by_series[self.columns[j]], self._ends[self._published[j] :]
        lags = ends - (self.fit.source.panel.nobs - known + np.arange(dates))[:, None]
        by_month = np.where((lags >= 0) & (lags < MONTHS), bridge.aggregation[lags % MONTHS], 0.0)
        weights = by_month[:, :, None] * (bridge.slopes * self._bridges.gain)
        # A past error is in a level, and reaches the transformed values through its differences.
        backward = np.pad(weights[:known][::-1], ((MEMORY, 0), (0, 0), (0, 0)))
        weights[:known] = self.fit.differencing.difference(backward)[MEMORY:][::-1]
        return weights

    def _figure_errors(self, j: int, errors: Array) -> Array:
        """Return figures by paths, from errors in a series' unpublished values."""
        differencing, levels = self._differencing.select(np.array([j])), self._levels[:, [j]]
        before = np.zeros((MEMORY + self._published[j], errors.shape[1], 1))
        path = np.concatenate([before, differencing.cumulate(errors[:, :, None], before)])
        path *= np.where(differencing.relative, levels, 1.0)[:, None]
        return self._units.errors(path, levels, differencing)[:, :, 0]
