"""From a checked panel to everything that is estimated from it."""

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from gtfactor._typing import Array
from gtfactor.estimation.eigenanalysis import Eigenanalysis, analyze
from gtfactor.estimation.folds import FoldMaker, folds_of
from gtfactor.estimation.loadings import reestimate
from gtfactor.estimation.preparation import Preparation, prepare
from gtfactor.estimation.procedure import Estimate, estimate
from gtfactor.estimation.projection import Projection
from gtfactor.estimation.specification import Specification
from gtfactor.forecasting.auto import AutoForecaster
from gtfactor.forecasting.base import Decomposition, Forecaster, ForecastOptions
from gtfactor.forecasting.diffusion import DiffusionIndexForecaster
from gtfactor.forecasting.effort import check_forecast_effort
from gtfactor.forecasting.factor_var import FactorVarForecaster
from gtfactor.linalg.scaling import Scaled, column_moments
from gtfactor.panel.checked import Panel
from gtfactor.panel.screening import warn_of_constants, warn_of_trends
from gtfactor.pipeline import fit_warnings


@dataclass(frozen=True, kw_only=True)
class FittedModel:
    """A training panel and everything estimated from it; `values` is the prepared panel."""

    panel: Panel
    spec: Specification
    preparation: Preparation
    values: Array
    estimate: Estimate
    known_analysis: Eigenanalysis | None = None
    _forecasters: dict[ForecastOptions, Forecaster] = field(default_factory=dict, init=False)

    @cached_property
    def analysis(self) -> Eigenanalysis:
        """The training panel's row space."""
        return self.known_analysis or analyze(
            self.values, self.spec, precision=self.panel.precision
        )

    @property
    def folds(self) -> FoldMaker:
        """Held-out blocks of the training panel, for methods that need them."""
        return _folds(self.panel, self.spec, self.preparation.fill is not None)

    @cached_property
    def training(self) -> Decomposition:
        """The training panel under the estimate."""
        return self._sample(self.values, 0)

    def sample(self, panel: Panel, start: int = 0) -> Decomposition:
        """Return other data under the estimate; `start` is its first date's row in training."""
        if panel is self.panel:
            return self.training
        return self._sample(self.preparation.apply(panel.values, panel.exog), start)

    def _sample(self, values: Array, start: int) -> Decomposition:
        fit = self.estimate
        return Decomposition(
            Scaled(values, fit.mean, 1 / fit.scale), fit.loadings, fit.weights, start
        )

    def forecaster(self, options: ForecastOptions) -> Forecaster:
        """Return a forecast method, fitted to the training panel on first use."""
        if options not in self._forecasters:
            forecaster: Forecaster
            if options.method == "auto":
                forecaster = AutoForecaster(
                    self.training, options, self.folds, self._factor_weights
                )
            elif options.method == "di":
                forecaster = DiffusionIndexForecaster(self.training, options)
            else:
                forecaster = FactorVarForecaster(self.training, options)
            self._forecasters[options] = forecaster
        return self._forecasters[options]

    def _factor_weights(self, values: Array) -> Array:
        """Re-estimate, with r and K as they are, the map from unscaled data to the factors."""
        analysis, directions = reestimate(values, self.spec, self.estimate.factor_selection)
        projection = Projection(analysis.space, directions)
        k_spikes = min(self.estimate.spike_selection.count, projection.noise_rank)
        weights = np.zeros_like(self.estimate.weights)
        if projection.is_recoverable(k_spikes):
            found = analysis.space.to_series(projection.weights(k_spikes))
            weights[:, : found.shape[1]] = found / analysis.scale[:, None]
        return weights

    def predict(
        self,
        sample: Decomposition,
        options: ForecastOptions,
        steps: int | None,
        columns: Array,
        exog: Array | None,
        errors: bool = False,
    ) -> list[Array]:
        """Return predictions in the data's units, followed by their standard errors if asked.

        With `steps`, these are forecasts from the sample's end; without, one-step predictions
        within it. `exog` holds the regressors at the dates predicted.
        """
        check_forecast_effort(self.training, options, steps or 1, len(columns), errors)
        forecaster = self.forecaster(options)
        scale = self.estimate.scale[columns]
        with np.errstate(over="ignore", invalid="ignore"):
            if steps is None:
                path = forecaster.one_step(sample, columns, errors)
            else:
                path = forecaster.forecast(sample, steps, columns, errors)
            parts = [self.estimate.mean[columns] + scale * path.mean]
            if path.variance is not None:
                parts.append(scale * np.sqrt(path.variance))
        if exog is not None and self.preparation.exog_params is not None:
            parts[0] += exog @ self.preparation.exog_params[:, columns]
        if not all(np.isfinite(part).all() for part in parts):
            raise ValueError(
                "The forecast overflows because the fitted model is explosive. Difference the "
                "data, or ask for fewer steps."
            )
        return parts


def fit_panel(panel: Panel, spec: Specification, fills_gaps: bool) -> FittedModel:
    """Prepare a panel and estimate the model."""
    preparation, values = prepare(
        panel.values, panel.exog, intercept=spec.demean, fills_gaps=fills_gaps
    )
    moments = panel.moments if values is panel.values else column_moments(values)
    fit_warnings.warn_of_preparation(panel, preparation, spec.demean)
    warn_of_constants(moments, panel.labels)
    warn_of_trends(values, moments, panel.labels)
    if not spec.standardize:
        fit_warnings.warn_of_units(panel, moments)
    analysis = analyze(values, spec, moments, panel.precision)
    found = estimate(analysis, _folds(panel, spec, fills_gaps))
    fit_warnings.warn_of_estimate(found)
    return FittedModel(
        panel=panel,
        spec=spec,
        preparation=preparation,
        values=values,
        estimate=found,
        known_analysis=analysis,
    )


def _folds(panel: Panel, spec: Specification, fills_gaps: bool) -> FoldMaker:
    return partial(folds_of, panel.values, panel.exog, intercept=spec.demean, fills_gaps=fills_gaps)
