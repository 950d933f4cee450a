"""One fit: remove the regressors, fill the gaps, shrink extreme dates, then estimate."""

from dataclasses import replace

import numpy as np

from gtfactor._typing import Array
from gtfactor.estimation.eigenanalysis import Eigenanalysis, analyze
from gtfactor.estimation.preparation import Preparation, prepare
from gtfactor.estimation.procedure import Estimate, estimate
from gtfactor.estimation.specification import Specification
from gtfactor.estimation.trends import find_trends, without_trends
from gtfactor.exceptions import collect_warnings
from gtfactor.forecasting.bvar.model import BayesianVAR
from gtfactor.inputs.model_input import ModelInput
from gtfactor.linalg.blocks import is_wide
from gtfactor.linalg.scaling import Moments, column_moments
from gtfactor.panel.checked import Panel
from gtfactor.panel.screening import warn_of_constants, warn_of_trends
from gtfactor.pipeline import fit_warnings
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.pipeline.auto_model import tune
from gtfactor.pipeline.quarters import fit_bridges
from gtfactor.pipeline.sample_size import check_fittable
from gtfactor.pipeline.season_warnings import warn_of_passing_effects, warn_of_seasons
from gtfactor.pipeline.trained_model import TrainedModel, folds_for, preparation_options
from gtfactor.pipeline.trend_smoother import smoother_for


def fit_input(source: ModelInput, spec: Specification) -> AppliedModel:
    """Estimate the model on an input, with a bridge for each of its quarterly series."""
    check_fittable(source.panel, spec)
    trained = fit_panel(source.panel, spec)
    warn_of_seasons(source, trained.filled)
    warn_of_passing_effects(source.panel)
    if source.quarterly is not None:
        months = AppliedModel(trained, source, source).regressors_of_bridges(at_most_once=True)
        bridges, seasons = fit_bridges(source, source.quarterly, months, spec.identities)
        trained = replace(trained, bridges=bridges, quarterly_adjustment=seasons)
    applied = AppliedModel(trained, source, source)
    fit_warnings.warn_of_white_factors(applied)
    return applied


def fit_panel(panel: Panel, spec: Specification) -> TrainedModel:
    """Prepare a panel and estimate the model."""
    options = preparation_options(panel, spec)
    preparation, filled = prepare(panel.values, panel.exog, integrated=spec.takes_levels, **options)
    fit_warnings.warn_of_preparation(panel, preparation, spec.demean)
    auto = smoother = None
    if panel.incomplete.size:
        auto = _tune_with_gaps(panel, spec, preparation, filled)
        del filled  # the fill is when memory peaks
        smoother = smoother_for(panel, spec, preparation, auto)
        filled = smoother.values
        preparation = preparation.with_extremes_of(filled)
    values = preparation.temper(filled)

    moments = panel.moments if values is panel.values else column_moments(values)
    warn_of_constants(moments, panel.labels)
    if not spec.takes_levels:
        warn_of_trends(values, moments, panel)
    if not spec.standardize:
        fit_warnings.warn_of_units(panel, moments)
    analysis, found = _estimate(panel, values, spec, moments)
    trained = TrainedModel(
        panel=panel,
        spec=spec,
        preparation=preparation,
        filled=filled,
        estimate=found,
        known_analysis=analysis,
        known_auto=auto,
        known_smoother=smoother,
    )
    fit_warnings.warn_of_estimate(trained.estimate, spec)
    if spec.outliers == "keep":
        fit_warnings.warn_of_dominant_dates(filled, trained.extremes, panel.labels, spec)
    return trained


def _estimate(
    panel: Panel, values: Array, spec: Specification, moments: Moments | None = None
) -> tuple[Eigenanalysis, Estimate]:
    """Split any trends off a panel's prepared values, and run the procedure on what is left."""
    trends, loadings = None, np.zeros(0)
    if spec.takes_levels:
        levels = analyze(values, spec, moments, panel.precision, integrated=True)
        trends = find_trends(levels.space, spec.k_trends)
        analysis, loadings = without_trends(levels, trends.loadings), trends.loadings
    if not loadings.size:
        analysis = analyze(values, spec, moments, panel.precision)
    return analysis, estimate(analysis, folds_for(panel, values, analysis, loadings), trends)


def _tune_with_gaps(
    panel: Panel, spec: Specification, preparation: Preparation, guesses: Array
) -> BayesianVAR:
    """Tune twice, since poor guesses in the lags weaken the slopes and widen the bands.

    In a wide panel the first guesses are good, and once is enough.
    """
    moments = column_moments(guesses)
    if moments.constant.all():
        warn_of_constants(moments, panel.labels)
    filled, levels = guesses, None
    if not is_wide(guesses.shape[1]):
        no_factors = np.zeros((guesses.shape[1], 0))
        smoother = smoother_for(panel, spec, preparation, tune(panel, guesses, no_factors))
        filled, levels = smoother.values, None if panel.levels is None else smoother.filled_levels
    with collect_warnings():
        first = _estimate(panel, preparation.temper(filled), spec)[1]
    return tune(panel, filled, first.common_weights / first.scale[:, None], levels)
