"""Everything that is estimated from a training panel, and its forecasts from any sample."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from gtfactor._typing import Array
from gtfactor.estimation.eigenanalysis import Eigenanalysis, analyze
from gtfactor.estimation.extremes import ExtremeRule, fit_extreme_changes, fit_extreme_rule
from gtfactor.estimation.folds import Fold, FoldMaker, folds_of
from gtfactor.estimation.preparation import Preparation
from gtfactor.estimation.procedure import Estimate
from gtfactor.estimation.rules.selection import Selection
from gtfactor.estimation.specification import Specification
from gtfactor.estimation.spike_directions import Spikes, spike_directions, split_for_spikes
from gtfactor.estimation.trends import detrended, without_trends
from gtfactor.forecasting.base import Decomposition, Forecaster, ForecastOptions
from gtfactor.forecasting.bvar.forecaster import BayesianVARForecaster
from gtfactor.forecasting.bvar.model import BayesianVAR
from gtfactor.forecasting.diffusion import DiffusionIndexForecaster
from gtfactor.forecasting.factor_var import FactorVarForecaster
from gtfactor.forecasting.identities import MOST_SERIES, Identities, find_identities
from gtfactor.forecasting.mixed_frequency import Bridges
from gtfactor.forecasting.smoother.sample import Smoother
from gtfactor.linalg.scaling import Scaled
from gtfactor.panel.adjustment import Adjustment
from gtfactor.panel.checked import Panel
from gtfactor.pipeline.auto_model import filled_levels, tune
from gtfactor.pipeline.trend_options import check_method
from gtfactor.pipeline.trend_smoother import smoother_for


@dataclass(frozen=True, kw_only=True)
class TrainedModel:
    """The parameters: a training panel, and everything estimated from it.

    Attributes
    ----------
    panel, spec
        The transformed training data, and the options.
    preparation : Preparation
        The regressors' coefficients, the first guess at gaps and the rule for extreme dates.
    filled : ndarray, (n, p)
        The panel net of its regressors, with its gaps filled.
    estimate : Estimate
        The factor model.
    bridges : Bridges or None
        The quarterly series' equations.
    quarterly_adjustment : Adjustment or None
        The seasons that come off those series first.
    known_analysis, known_auto, known_smoother, known_identities
        What the fit has computed already, or a file has stored. The rest is computed on first use.
    """

    panel: Panel
    spec: Specification
    preparation: Preparation
    filled: Array
    estimate: Estimate
    bridges: Bridges | None = None
    quarterly_adjustment: Adjustment | None = None
    known_analysis: Eigenanalysis | None = None
    known_auto: BayesianVAR | None = None
    known_smoother: Smoother | None = None
    known_identities: Identities | None = None
    _forecasters: dict[ForecastOptions, Forecaster] = field(default_factory=dict, init=False)

    @cached_property
    def values(self) -> Array:
        """What the loadings were estimated on: `filled`, with extreme dates shrunk if asked."""
        return self.preparation.temper(self.filled)

    @cached_property
    def analysis(self) -> Eigenanalysis:
        """The row space of the training panel, less any trends."""
        return self.known_analysis or self.analysis_under(self.spec)

    def analysis_under(self, spec: Specification) -> Eigenanalysis:
        """Return `analysis` afresh, as accurate as other rules need it."""
        trends, precision = self.estimate.trend_loadings, self.panel.precision
        whole = analyze(self.values, spec, precision=precision, integrated=bool(trends.size))
        return without_trends(whole, trends)

    @cached_property
    def split(self) -> Selection:
        """The tests that tell the training panel's spikes from its factors."""
        return split_for_spikes(self.analysis, self.estimate)

    @cached_property
    def spikes(self) -> Spikes:
        """The large white components that the factors leave of the training panel."""
        return spike_directions(self.analysis, self.estimate, self.split)

    @cached_property
    def auto(self) -> BayesianVAR:
        """The Bayesian VAR that fills gaps and serves method "auto"."""
        weights = self.estimate.common_weights / self.estimate.scale[:, None]
        return self.known_auto or tune(self.panel, self.filled, weights)

    @cached_property
    def extremes(self) -> ExtremeRule:
        """The rule that says which dates are extreme, whether or not they are shrunk."""
        if self.estimate.k_trends:
            return fit_extreme_changes(self.filled)
        return self.preparation.extremes or fit_extreme_rule(self.filled, for_tempering=False)

    @cached_property
    def identities(self) -> Identities:
        """The exact linear identities among the training panel's levels."""
        if self.known_identities is not None:
            return self.known_identities
        if not self.spec.identities or len(self.estimate.mean) > MOST_SERIES:
            return Identities.none()
        adjusted = filled_levels(self.panel, self.preparation, self.training)
        levels = np.asarray(self.panel.with_offsets(adjusted), float)
        seen = ~np.isnan(self.panel.in_data_units.values)
        return find_identities(levels, seen, self.panel.differencing.relative)

    @property
    def folds(self) -> FoldMaker:
        """Held-out blocks of the training panel, for the rules that need them."""
        return folds_for(self.panel, self.values, self.analysis, self.estimate.trend_loadings)

    @cached_property
    def training(self) -> Decomposition:
        """The training panel under the estimate. Any trends are the first of its `factors`."""
        smoother = self.known_smoother or self._smoother(self.panel)
        return self._decompose(self.panel, self.filled, 0, smoother)

    def sample(self, panel: Panel, start: int = 0, filled: Array | None = None) -> Decomposition:
        """Return other data under the estimate; `start` is its first date's row in training."""
        if panel is self.panel:
            return self.training
        smoother = self._smoother(panel)
        if filled is None:
            net = self.preparation.net_of_regressors
            filled = net(panel.values, panel.exog) if smoother is None else smoother.values
        return self._decompose(panel, filled, start, smoother)

    def _smoother(self, panel: Panel) -> Smoother | None:
        if not panel.incomplete.size:
            return None
        return smoother_for(panel, self.spec, self.preparation, self.auto)

    def _decompose(
        self, panel: Panel, values: Array, start: int, smoother: Smoother | None
    ) -> Decomposition:
        estimate = self.estimate
        data = Scaled(values, estimate.mean, 1 / estimate.scale)
        loadings, weights = estimate.common_loadings, estimate.common_weights
        return Decomposition(data, loadings, weights, panel.adjusted_levels, start, smoother)

    def tempered(self, sample: Decomposition) -> Decomposition:
        """Return a sample as the estimates saw it: with its extreme dates shrunk, if asked."""
        if sample is self.training:
            return self._tempered_training
        return self._with_values(sample, self.preparation.temper(sample.data.values))

    @cached_property
    def _tempered_training(self) -> Decomposition:
        return self._with_values(self.training, self.values)

    @staticmethod
    def _with_values(sample: Decomposition, values: Array) -> Decomposition:
        if values is sample.data.values:
            return sample
        return replace(sample, data=replace(sample.data, values=values))

    def read_by(self, options: ForecastOptions, sample: Decomposition) -> Decomposition:
        """Return a sample as a method reads it; "auto" deals with extreme dates itself."""
        return sample if options.method == "auto" else self.tempered(sample)

    def forecaster(self, options: ForecastOptions) -> Forecaster:
        """Return a forecast method, fitted to the training panel on first use."""
        if options not in self._forecasters:
            check_method(self.spec, options.method)
            forecaster: Forecaster
            training = self.read_by(options, self.training)
            if options.method == "auto":
                forecaster = BayesianVARForecaster(training, options, self.auto)
            elif options.method == "di":
                forecaster = DiffusionIndexForecaster(training, options)
            else:
                forecaster = FactorVarForecaster(training, options, self.estimate.k_trends)
            self._forecasters[options] = forecaster
        return self._forecasters[options]

    def predict(
        self,
        sample: Decomposition,
        options: ForecastOptions,
        steps: int | None,
        columns: Array,
        exog: Array | None,
        bands: bool = False,
    ) -> tuple[Array, Array | None]:
        """Predict some transformed series in their own units.

        Parameters
        ----------
        sample : Decomposition
            The data.
        options : ForecastOptions
            The method.
        steps : int or None
            The number of dates after the sample; None for one-step predictions within it.
        columns : ndarray
            The positions of the series.
        exog : ndarray or None
            The regressors on the dates that are predicted.
        bands : bool
            Whether to give standard errors.

        Returns
        -------
        mean, std : ndarray, (dates, columns)
            The predictions, and their standard errors or None.
        """
        forecaster, sample = self.forecaster(options), self.read_by(options, sample)
        scale = self.estimate.scale[columns]
        with np.errstate(over="ignore", invalid="ignore"):
            if steps is None:
                found = forecaster.one_step(sample, columns, bands)
            else:
                found = forecaster.forecast(sample, steps, columns, bands)
            mean = self.estimate.mean[columns] + scale * found.mean
            std = None if found.variance is None else scale * np.sqrt(found.variance)
        if exog is not None and self.preparation.exog_params is not None:
            mean += exog @ self.preparation.exog_params[:, columns]
        if not all(np.isfinite(part).all() for part in (mean, std) if part is not None):
            raise ValueError(
                "The forecast overflows because the fitted model is explosive. Difference the "
                "data, or ask for fewer steps."
            )
        return mean, std


def folds_for(panel: Panel, values: Array, analysis: Eigenanalysis, trends: Array) -> FoldMaker:
    """Return the held-out blocks of a panel, for the cross-validated rules.

    With loadings of `trends`, they are blocks of what those leave of the prepared `values`.
    """
    if not trends.size:
        options = preparation_options(panel, analysis.spec)
        return partial(folds_of, panel.values, panel.exog, **options)

    def folds(first: int, count: int) -> Iterator[Fold]:
        rest = detrended(Scaled(values, analysis.mean, 1 / analysis.scale), trends)
        return folds_of(rest, None, first, count, intercept=True, fills_gaps=False)

    return folds


def preparation_options(panel: Panel, spec: Specification) -> dict[str, bool]:
    """Return how a panel is to be prepared."""
    return {
        "intercept": spec.demean,
        "fills_gaps": bool(panel.incomplete.size),
        "robust": spec.outliers == "robust",
    }
