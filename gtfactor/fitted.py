"""The pipeline from a checked panel to an estimate and its forecasts, with its warnings."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gtfactor import _checks, limits
from gtfactor._typing import Array
from gtfactor.data.gaps import observation_counts
from gtfactor.data.panel import Panel
from gtfactor.data.screening import warn_of_constants, warn_of_trends
from gtfactor.estimation import imputation
from gtfactor.estimation.analysis import Analysis, analyze
from gtfactor.estimation.estimate import POOR_CONDITIONING, Estimate, estimate
from gtfactor.estimation.preparation import History, Preparation, regressor_rank
from gtfactor.estimation.projection import Projection
from gtfactor.estimation.specification import Specification
from gtfactor.exceptions import (
    ConditioningWarning,
    ConvergenceWarning,
    FactorLimitWarning,
    MissingDataError,
    NotWhiteWarning,
    warn,
)
from gtfactor.forecasting.auto import AutoForecaster
from gtfactor.forecasting.base import Forecaster, ForecastOptions, Sample
from gtfactor.forecasting.diffusion import DiffusionIndexForecaster
from gtfactor.forecasting.effort import check_forecast_effort
from gtfactor.forecasting.iterated import IteratedForecaster
from gtfactor.linalg.scaling import Moments, Scaled, column_moments

_WIDEST_SPREAD = 1e9

NOT_WHITE_ADVICE = (
    "To forecast, use method='auto', which lets each series keep dynamics of its own. To count "
    "the factors, try k_factors='whitened' or a larger max_factors. For a few interpretable "
    "factors, give k_factors as a number or 'cv'."
)


@dataclass(frozen=True)
class Fitted:
    """A training panel and everything estimated from it; `values` is the prepared panel."""

    panel: Panel
    spec: Specification
    preparation: Preparation
    values: Array
    estimate: Estimate
    _forecasters: dict[ForecastOptions, Forecaster] = field(default_factory=dict, init=False)

    @cached_property
    def analysis(self) -> Analysis:
        """The training panel's row space."""
        return analyze(self.values, self.spec, precision=self.panel.precision)

    @property
    def history(self) -> History:
        """The training panel as observed, for methods that hold part of it out."""
        return _history(self.panel, self.spec, self.preparation.fill is not None)

    @cached_property
    def training(self) -> Sample:
        """The training panel under the estimate."""
        return self._sample(self.values, 0)

    def sample(self, panel: Panel, start: int = 0) -> Sample:
        """Return other data under the estimate; `start` is its first date's row in training."""
        if panel is self.panel:
            return self.training
        return self._sample(self.preparation.apply(panel.values, panel.exog), start)

    def _sample(self, values: Array, start: int) -> Sample:
        fit = self.estimate
        return Sample(Scaled(values, fit.mean, 1 / fit.scale), fit.loadings, fit.weights, start)

    def forecaster(self, options: ForecastOptions) -> Forecaster:
        """Return a forecast method, fitted to the training panel on first use."""
        if options not in self._forecasters:
            forecaster: Forecaster
            if options.method == "auto":
                forecaster = AutoForecaster(
                    self.training, options, self.history, self._factor_weights
                )
            elif options.method == "di":
                forecaster = DiffusionIndexForecaster(self.training, options)
            else:
                forecaster = IteratedForecaster(self.training, options)
            self._forecasters[options] = forecaster
        return self._forecasters[options]

    def _factor_weights(self, values: Array) -> Array:
        """Re-estimate, with r and K as they are, the map from unscaled data to the factors."""
        analysis, directions = self.estimate.recipe.redo(values, self.spec)
        projection = Projection(analysis.space, directions)
        k_spikes = min(self.estimate.spike_selection.count, projection.noise_rank)
        weights = np.zeros_like(self.estimate.weights)
        if projection.is_recoverable(k_spikes):
            found = analysis.space.to_series(projection.weights(k_spikes))
            weights[:, : found.shape[1]] = found / analysis.scale[:, None]
        return weights

    def predict(
        self,
        sample: Sample,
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


def check_forecast_size(steps: int, width: int) -> None:
    """Refuse a number of steps that is not a count, or is beyond the limits."""
    limits.STEPS.check(_checks.integer("steps", steps))
    limits.OUTPUT_CELLS.check(int(steps) * width)


def check_fittable(panel: Panel, spec: Specification) -> None:
    """Refuse a panel that is too short or too empty for a specification."""
    nobs, width = panel.values.shape
    regressors = 0 if panel.exog is None else panel.exog.shape[1]
    if nobs < spec.least_nobs + regressors:
        raise ValueError(
            f"Too few rows: {nobs} dates, where cov_lags={spec.cov_lags}"
            f"{f' and {regressors} regressors' if regressors else ''} need at least "
            f"{spec.least_nobs + regressors}. Use a longer sample, and check that dates run down "
            "and series across."
        )
    for name in ("k_factors", "k_spikes"):
        if isinstance(count := getattr(spec, name), int) and count > width:
            raise ValueError(f"{name}={count} is more than the {width} series. Use fewer.")
    sparse = np.flatnonzero(~usable_series(panel))
    if sparse.size:
        raise MissingDataError(
            f"These series have fewer than {imputation.LEAST_OBSERVATIONS + regressors} values, "
            f"too few to fill: {_checks.name_some(panel.labels.columns[sparse])}. Drop them."
        )


def usable_series(panel: Panel) -> Array:
    """Return which series have enough values to be filled."""
    regressors = 0 if panel.exog is None else panel.exog.shape[1]
    return observation_counts(panel) >= imputation.LEAST_OBSERVATIONS + regressors


def fit_panel(panel: Panel, spec: Specification, fills_gaps: bool) -> Fitted:
    """Prepare a panel and estimate the model."""
    history = _history(panel, spec, fills_gaps)
    preparation, values = history.prepare()
    moments = panel.moments if values is panel.values else column_moments(values)
    _warn_of_preparation(panel, preparation, spec.demean)
    warn_of_constants(moments, panel.labels)
    warn_of_trends(values, moments, panel.labels)
    if not spec.standardize:
        _warn_of_units(panel, moments)
    analysis = analyze(values, spec, moments, panel.precision)
    fitted = Fitted(panel, spec, preparation, values, estimate(analysis, history))
    fitted.__dict__["analysis"] = analysis
    _warn_of_estimate(fitted.estimate)
    return fitted


def _history(panel: Panel, spec: Specification, fills_gaps: bool) -> History:
    return History(panel.values, panel.exog, spec.demean, fills_gaps)


def _warn_of_preparation(panel: Panel, preparation: Preparation, intercept: bool) -> None:
    if preparation.fill is not None and not preparation.fill.converged:
        sparsest = panel.labels.columns[np.argsort(observation_counts(panel))[:3]]
        warn(
            ConvergenceWarning,
            f"The fill of missing values had not settled after {preparation.fill.iterations} "
            f"iterations. Drop the series with the most gaps ({_checks.name_some(sparsest)}), or "
            "start the sample later.",
        )
    if panel.exog is not None and panel.exog_names is not None:
        varying = ~column_moments(panel.exog).constant
        if regressor_rank(panel.exog, intercept) < varying.sum():
            warn(
                ConditioningWarning,
                f"The regressors ({_checks.name_some(panel.exog_names[varying])}) are collinear, "
                "with each other or with a constant, so exog_params is one solution of many. "
                "Drop a redundant one.",
            )


def _warn_of_units(panel: Panel, moments: Moments) -> None:
    dwarfed = ~moments.constant & (moments.std < moments.std.max() / _WIDEST_SPREAD)
    if dwarfed.any():
        warn(
            ConditioningWarning,
            f"These series vary over a billion times less than the largest, so rounding may swamp "
            f"their results: {_checks.name_some(panel.labels.columns[dwarfed])}. Change their "
            "units, or use standardize=True.",
        )


def _warn_of_estimate(fit: Estimate) -> None:
    selection = fit.factor_selection
    if selection.at_limit and selection.rule.startswith("icp"):
        warn(
            FactorLimitWarning,
            f"{selection.rule} is smallest at {selection.count} factors, the most that were "
            "tried. Raise max_factors, or use k_factors='er' or a number.",
        )
    elif selection.at_limit:
        warn(
            NotWhiteWarning,
            f"The search stopped at max_factors={selection.count} with the remainder still not "
            f"white noise, as is usual for macro panels. {NOT_WHITE_ADVICE}",
        )
    if fit.conditioning < POOR_CONDITIONING:
        warn(
            ConditioningWarning,
            f"With k_spikes={fit.spike_selection.count} the factor recovery is close to singular "
            f"(conditioning {fit.conditioning:.1e}), so the factors may be mostly noise. Use a "
            "smaller k_spikes, or standardize=True.",
        )
