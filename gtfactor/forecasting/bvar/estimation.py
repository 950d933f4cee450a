"""Estimate the Bayesian VAR: the scale, the indexes, each series' regression, then the GARCH."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gtfactor._progress import progress
from gtfactor._typing import Array
from gtfactor.forecasting.bvar.filter import FIRST_JUDGED, MOST_IN_AN_INDEX, robust_filter
from gtfactor.forecasting.bvar.garch import (
    fit_garch,
    pilot_garch,
)
from gtfactor.forecasting.bvar.indexes import (
    component_weights,
    index_values,
    shared_regressors,
    whitened_weights,
)
from gtfactor.forecasting.bvar.model import BayesianVAR
from gtfactor.forecasting.bvar.priors import MinnesotaPriors
from gtfactor.forecasting.bvar.regression import Regressions
from gtfactor.forecasting.bvar.weights import regression_weights
from gtfactor.forecasting.favar import FactorAugmentedVAR, Lags
from gtfactor.linalg.blocks import by_columns, clipped_for_tuning, is_wide
from gtfactor.linalg.scaling import divide_or_zero, winsorised_moments

_HALF_LIFE_IN_YEARS = 60
_MOST_FACTORS = 30
_LARGEST_ROOT = 0.999
_STAGES = 6
_WIDENING, _FITTED_COEFFICIENTS = 1.02, 8


def fit_bvar(values: Array, seen: Array, factor_weights: Array, season: int) -> BayesianVAR:
    """Estimate the Bayesian VAR.

    A pilot autoregression finds the extreme dates and the volatility, which weight each series'
    regression. Those regressions are averaged over Minnesota priors, and their errors get a
    CCC-GARCH model.

    Parameters
    ----------
    values : ndarray, (n, p)
        The transformed panel. Its gaps hold guesses, which serve as lags but never as targets.
    seen : ndarray, (n, p)
        Which values were observed.
    factor_weights : ndarray, (p, r)
        The map from the data to the model's factors, which join the indexes.
    season : int
        The number of dates after which the calendar repeats.
    """
    with progress('Tuning "auto"', _STAGES) as stage_done:
        return _fit(values, seen, factor_weights, MinnesotaPriors(len(values), season), stage_done)


def _fit(
    values: Array,
    seen: Array,
    factor_weights: Array,
    priors: MinnesotaPriors,
    stage_done: Callable[[], None],
) -> BayesianVAR:
    center, scale = winsorised_moments(values)
    history = np.zeros((priors.depth + len(values), len(scale)))
    unit = np.subtract(values, center, out=history[priors.depth :])
    unit *= divide_or_zero(np.ones_like(scale), scale)
    seen = seen & (scale > 0)
    recency = 0.5 ** (
        np.arange(len(unit))[::-1] / max(_HALF_LIFE_IN_YEARS * priors.year, len(unit))
    )

    clipped = clipped_for_tuning(unit, MOST_IN_AN_INDEX)
    components = component_weights(clipped, recency)
    factors = whitened_weights(clipped, factor_weights[:, :_MOST_FACTORS] * scale[:, None])
    pilot = _pilot(clipped, np.hstack([components, factors]), priors)
    stage_done()

    indexes = index_values(clipped, pilot.index_weights)
    lagged = Lags(history, np.pad(indexes, ((priors.depth, 0), (0, 0))))
    errors, robustness = _errors(pilot, lagged, unit, seen), np.ones(len(unit))
    rough, is_calm = pilot_garch(errors)
    if not is_calm:
        filtered = robust_filter(pilot, rough, unit)
        lagged, errors, robustness = (
            filtered.lags,
            _where_judged(filtered.errors, seen),
            filtered.weights,
        )
    stage_done()

    shared = shared_regressors(lagged.indexes, priors.filters, len(unit))
    weights, sigma = regression_weights(
        errors, shared, components.shape[1], robustness, recency, priors.year
    )
    del errors
    stage_done()

    regressions = Regressions(
        target=unit,
        history=lagged.series,
        lags=priors.own_lags,
        shared=shared,
        weights=weights,
        sigma=sigma,
    )
    own, effects, tuning = regressions.average(
        priors.index_priors(components.shape[1], factors.shape[1], len(scale)), priors.own_priors()
    )
    stage_done()

    var = _assemble(own, effects, pilot.index_weights, priors)
    if is_wide(len(scale)):
        var, lagged = _without_idle_indexes(var, lagged)
    var = var.damped(_LARGEST_ROOT / max(var.largest_root(clipped), _LARGEST_ROOT))
    errors = _errors(var, lagged, unit, seen)
    errors *= robustness[:, None]
    stage_done()

    # Errors within a sample are smaller than those to come, and their variances were capped.
    widening = _WIDENING + _FITTED_COEFFICIENTS / len(unit)
    garch = fit_garch(errors, rough.threshold, widening)
    return BayesianVAR(center=center, scale=scale, var=var, garch=garch, tuning=tuning)


def _pilot(unit: Array, index_weights: Array, priors: MinnesotaPriors) -> FactorAugmentedVAR:
    """Return a ridge autoregression of each series, whose errors set the weights of the dates."""
    nobs, width = unit.shape
    lags = priors.own_lags[
        (priors.own_lags <= priors.year + 1) | (priors.own_lags <= priors.season + 1)
    ]
    penalty = np.diag(2.0 * np.minimum(lags, 6) ** 2)

    def slopes(block: Array) -> Array:
        pairs = ((block[k:], block[: nobs - k]) for k in range(lags[-1] + 1))
        products = np.array([np.einsum("ij,ij->j", *pair) for pair in pairs], float)
        gram = products.T[:, np.abs(lags[:, None] - lags)] + penalty
        return np.linalg.solve(gram, products.T[:, lags, None])[:, :, 0].T

    own = np.zeros((priors.own_lags[-1], width))
    own[lags - 1] = by_columns(slopes, unit)
    return FactorAugmentedVAR(
        drift=np.zeros((1, width)),
        own=own,
        index_weights=index_weights,
        filters=np.zeros((0, priors.year)),
        effects=np.zeros((0, index_weights.shape[1], width)),
    )


def _errors(var: FactorAugmentedVAR, lagged: Lags, unit: Array, seen: Array) -> Array:
    predicted = var.one_step(lagged, np.ones((len(unit), 1)))
    return _where_judged(np.subtract(unit, predicted, out=predicted), seen)


def _where_judged(errors: Array, seen: Array) -> Array:
    """Set one-step errors to NaN where they say nothing, in place."""
    np.copyto(errors, np.nan, where=~seen)
    errors[:FIRST_JUDGED] = np.nan
    return errors


def _without_idle_indexes(var: FactorAugmentedVAR, lagged: Lags) -> tuple[FactorAugmentedVAR, Lags]:
    """Drop the indexes, the filters and the lags that no series responds to."""
    filters, indexes = var.effects.any(axis=(1, 2)), var.effects.any(axis=(0, 2))
    lags_used = np.flatnonzero(var.filters[filters].any(axis=0))
    lean = replace(
        var,
        index_weights=var.index_weights[:, indexes],
        filters=var.filters[filters, : np.max(lags_used + 1, initial=0)],
        effects=var.effects[np.ix_(filters, indexes)],
    )
    return lean, Lags(lagged.series, lagged.indexes[:, indexes])


def _assemble(
    own: Array, shared: Array, index_weights: Array, priors: MinnesotaPriors
) -> FactorAugmentedVAR:
    """Lay coefficients out as a var, without the longest lags if they went unused."""
    by_lag = np.zeros((priors.own_lags[-1], own.shape[1]))
    by_lag[priors.own_lags - 1] = own
    effects = shared[:-1].reshape(len(priors.filters), index_weights.shape[1], own.shape[1])
    return FactorAugmentedVAR(
        drift=shared[-1:],
        own=by_lag[: np.max(priors.own_lags[own.any(axis=1)], initial=0)],
        index_weights=index_weights,
        filters=priors.filters,
        effects=effects,
    )
