"""Where each series' forecast ends up, as a linear function of the model's state of rest."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gtfactor._typing import Array, Rows
from gtfactor.dates.seasons import dates_per_year
from gtfactor.forecasting.aggregates import link_in
from gtfactor.forecasting.base import Decomposition, ForecastOptions
from gtfactor.forecasting.bridge import MONTHS
from gtfactor.forecasting.bvar.forecaster import BayesianVARForecaster
from gtfactor.forecasting.factor_var import FactorVarForecaster
from gtfactor.forecasting.iterated import IteratedForecaster
from gtfactor.forecasting.steady_state import SteadyState
from gtfactor.linalg.scaling import divide_or_zero
from gtfactor.panel.deterministic import seasonal_terms, term_values
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.pipeline.bounds import limits_of
from gtfactor.pipeline.quarters import quarter_ends


class Linear(NamedTuple):
    """Some series' long runs as ``values + rows @ x``, where x is the change in the state.

    The state is the VAR's `SteadyState` and then the bridges' constants. A value is a level or its
    log, or the growth on one of the series' own dates.
    """

    values: Array
    rows: Rows


@dataclass(frozen=True)
class RestingPoint:
    """The long run of every series, the quarterly ones last, under one forecast method.

    Attributes
    ----------
    applied : AppliedModel
        The model and the sample.
    options : ForecastOptions
        The method.
    """

    applied: AppliedModel
    options: ForecastOptions

    @cached_property
    def is_growth(self) -> Array:
        """Which series' figures are growth rates, in per cent a year. The others' are levels."""
        differencing = self.applied.all_differencing
        return differencing.relative & (differencing.orders > 0)

    @cached_property
    def figures(self) -> Array:
        """The long runs; NaN where a series has none."""
        if not self._comes_to_rest:
            return np.full(len(self.is_growth), np.nan)
        return self.figures_of(self.linear.values)

    def why_none(self, column: int) -> str:
        """Say why a series has no long run, and what to do."""
        if self.applied.trained.estimate.k_trends:
            return "Levels with common trends never settle. Set a path with given instead."
        if not self._comes_to_rest:
            return (
                "Forecasts have none under method='di', trend='ct' or an explosive "
                "autoregression. Use method='auto', as from_levels does."
            )
        if not np.isnan(self.linear.values[column]):
            return "Growth in per cent a year needs dates. Give the data a date index."
        return (
            "It wanders or follows a deterministic trend, and neither its level nor its growth in "
            "per cent settles. Set its path with given, or fit it with the transform 'none' or "
            "'logdiff'."
        )

    @property
    def forecaster(self) -> IteratedForecaster:
        """The method's fit."""
        forecaster = self.applied.trained.forecaster(self.options)
        assert isinstance(forecaster, IteratedForecaster)
        return forecaster

    @property
    def _comes_to_rest(self) -> bool:
        if self.options.method == "di" or self.options.trend == "ct":
            return False
        forecaster = self.forecaster
        if not isinstance(forecaster, FactorVarForecaster):
            return True
        return not forecaster.stationary.k_trends and forecaster.stationary.largest_root() < 1

    @property
    def sample(self) -> Decomposition:
        """The sample as the method reads it."""
        return self.applied.trained.read_by(self.options, self.applied.sample)

    @cached_property
    def state(self) -> SteadyState:
        """That of the method's VAR."""
        return SteadyState(self.forecaster.var)

    @property
    def _width(self) -> int:
        return len(self.applied.labels.columns)

    @property
    def unit(self) -> Array:
        """The size of each series' z in the data's units."""
        return self.applied.trained.estimate.scale * self.forecaster.scale[: self._width]

    @property
    def extra_differences(self) -> Array:
        """One for each series that the panel differences once more than the VAR does."""
        return np.broadcast_to(self.forecaster.extra_differences, self._width)

    @cached_property
    def per_year(self) -> Array:
        """Each series' dates in a year; NaN if the data has no calendar."""
        months = dates_per_year(self.applied.data_labels.index) or np.nan
        return np.where(np.arange(len(self.is_growth)) < self._width, months, 4)

    def figures_of(self, values: Array) -> Array:
        """Return all the series' figures from their `Linear.values`."""
        logged, is_growth = self.applied.all_differencing.logged, self.is_growth
        with np.errstate(over="ignore", invalid="ignore"):
            levels = np.where(logged, np.exp(values), values)
            rates = 100 * ((levels + ~logged) ** self.per_year - 1)
        limits = limits_of(self.applied, np.arange(len(values)))
        return np.where(is_growth, rates, np.clip(levels, *limits))

    def values_of(self, columns: Array, figures: Array) -> Array:
        """Return the inverse of `figures_of`, for some series."""
        logged, is_growth = self.applied.all_differencing.logged[columns], self.is_growth[columns]
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = (1 + figures / 100) ** (1 / self.per_year[columns])
            levels = np.where(is_growth, ratios - ~logged, figures)
            return np.where(logged, np.log(levels), levels)

    @cached_property
    def _transformed(self) -> Linear:
        """The panel's series at rest, differenced as the VAR has them."""
        trained, forecaster, width = self.applied.trained, self.forecaster, self._width
        moves, count = ~self.state.is_anchored[:width], len(self.is_growth) - width
        values = trained.estimate.mean + trained.estimate.scale * forecaster.offset[:width]
        values = values + self.unit * self._rest * moves
        if (explained := trained.preparation.exog_part(trained.panel.exog)) is not None:
            values = values + np.nanmean(explained, axis=0)
        shape = width, forecaster.var.width + count
        rows = sparse.diags([self.unit * moves], [0], shape, "csr")
        return Linear(np.where(self.state.is_settled[:width], values, np.nan), rows)

    def from_rest(self, steps: Array) -> Array:
        """Return how far the VAR's state is from rest on some steps: (steps, its series)."""
        var, state = self.forecaster.var, self.state
        path = self.forecaster.mean_path(self.sample, int(steps.max()), np.arange(var.width))
        if state.is_anchored.any():
            path = np.where(state.is_anchored, self._last_distances + path.cumsum(axis=0), path)
        return path[steps - 1] - state.of(var.drift.sum(axis=0))

    @property
    def _rest(self) -> Array:
        return self.state.of(self.forecaster.var.drift.sum(axis=0))[: self._width]

    @property
    def _last_distances(self) -> Array:
        """Each series' delta on the sample's last date."""
        forecaster = self.forecaster
        assert isinstance(forecaster, BayesianVARForecaster)
        return forecaster.last_distances(self.sample)

    @cached_property
    def _monthly(self) -> Linear:
        applied, width, (values, rows) = self.applied, self._width, self._transformed
        orders = applied.differencing.orders - self.extra_differences
        is_anchored = (
            self.state.is_anchored[:width] & ~applied.differencing.relative & (orders == 1)
        )
        if is_anchored.any():
            distances = self._rest - self._last_distances
            values = np.where(
                is_anchored, applied.adjusted_levels[-1] + self.unit * distances, values
            )
            rows = rows + sparse.diags([self.unit * is_anchored], [0], rows.shape)
        is_level = (orders == 0) | is_anchored
        if (offsets := applied.trained.panel.offsets) is not None:
            values = values + is_level * np.nanmean(offsets, axis=0)
        has_one = (is_level | self.is_growth[:width] & (orders == 1)) & ~self._has_trend_terms
        values = np.where(has_one, values, np.nan)

        is_plain = ~np.isnan(values) & ~applied.differencing.relative
        identities = applied.identities
        identities = identities.only((identities.rows != 0) @ ~is_plain[identities.members] == 0)
        reconciling = identities.jacobian(values[None], identities.members[None], width)
        return Linear(identities.reconcile(values), reconciling @ rows)

    @property
    def _has_trend_terms(self) -> Array:
        """Which series have deterministic terms, other than seasons, that go on moving."""
        adjustment = self.applied.trained.panel.adjustment
        if adjustment is None or adjustment.deterministic is None or adjustment.term_params is None:
            return np.zeros(self._width, bool)
        others = ~seasonal_terms(adjustment.deterministic)
        terms = term_values(adjustment.deterministic, self.applied.data_labels, 0)[-2:, others]
        return np.diff(terms, axis=0)[0] @ adjustment.term_params[others] != 0

    @cached_property
    def linear(self) -> Linear:
        """Every series' long run, and what moves it."""
        count = len(self.is_growth) - self._width
        parts = [self._monthly, *map(self._quarterly, range(count))]
        values, rows = zip(*parts, strict=True)
        return Linear(np.hstack(values), sparse.vstack(rows, "csr"))

    def _quarterly(self, j: int) -> Linear:
        """Return a quarterly series' long run: that of the months it adds up, or of its bridge."""
        applied, column = self.applied, self._width + j
        bridges, quarterly = applied.trained.bridges, applied.source.quarterly
        assert bridges is not None
        assert quarterly is not None
        (order,), (code,) = bridges.modelled.orders[[j]], bridges.modelled.codes[[j]]
        if j in bridges.aggregates and (linked := self._aggregate(j)) is not None:
            return linked
        (months, rows), bridge = self._transformed, bridges.by_series[j]
        # The bridge may read another difference than the VAR has, which is then at its mean.
        read = np.minimum(applied.differencing.orders, 1 if bridges.at_most_once else 2)
        is_read = (read == applied.differencing.orders - self.extra_differences) & ~np.isnan(months)
        clipped = bridges.clipped(np.tile(np.where(is_read, months, bridges.center), (MONTHS, 1)))[
            0
        ]
        value = bridge.explained(clipped, np.array([MONTHS - 1]))
        slopes = bridge.aggregation.sum() * divide_or_zero(bridge.slopes, bridges.scale) * is_read
        row = slopes @ rows
        row[self.forecaster.var.width + j] = 1.0
        has_one = order == 0 or (code == 5 and self.is_growth[column])
        return Linear(value if has_one else np.full(1, np.nan), sparse.csr_matrix(row))

    def _aggregate(self, j: int) -> Linear | None:
        """Return the long run of a series that follows its months; None if it does not here."""
        applied, column = self.applied, self._width + j
        assert applied.trained.bridges is not None
        assert applied.source.quarterly is not None
        aggregate, months = (
            applied.trained.bridges.aggregates[j],
            applied.source.panel.in_data_units,
        )
        ends = quarter_ends(applied.source.quarterly, months)
        link = link_in(aggregate, applied.source.quarterly.values[:, j], months.values, ends)
        if link is None:
            return None
        source = np.array([aggregate.source])
        value, row = self._monthly.values[source], self._monthly.rows[source]
        relative, logged = applied.all_differencing.relative, applied.all_differencing.logged
        if self.is_growth[[column, *source]].all() and logged[[column, *source]].all():
            return Linear(3 * value, 3 * row)
        if relative[[column, *source]].any():
            return Linear(np.full(1, np.nan), row)
        base = months.values[aggregate.months(ends[[link.anchor]]), source].mean()
        return Linear(
            link.levels[link.anchor] + link.multiple * (value - base), link.multiple * row
        )
