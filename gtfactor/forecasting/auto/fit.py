"""Fit method "auto": the scale, the indexes, each series' regression, then the volatility."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gtfactor._progress import progress
from gtfactor._typing import Array
from gtfactor.forecasting.auto.indexes import (
    component_weights,
    index_values,
    shared_regressors,
    whitened_weights,
)
from gtfactor.forecasting.auto.model import AutoModel
from gtfactor.forecasting.auto.priors import LagPlan
from gtfactor.forecasting.auto.regression import Regressions
from gtfactor.forecasting.auto.tracking import FIRST_JUDGED, MOST_IN_AN_INDEX, follow
from gtfactor.forecasting.auto.volatility import (
    fit_volatility,
    rough_volatility,
)
from gtfactor.forecasting.auto.weights import regression_weights
from gtfactor.forecasting.system import LinearSystem, Past
from gtfactor.linalg.blocks import by_columns, clipped_for_tuning, is_wide
from gtfactor.linalg.scaling import divide_or_zero, winsorised_moments

_HALF_LIFE_IN_YEARS = 60
_MOST_FACTORS = 30
_LARGEST_ROOT = 0.999
_STAGES = 6
_WIDENING, _FITTED_COEFFICIENTS = 1.02, 8


def fit_auto(values: Array, seen: Array, factor_weights: Array, season: int) -> AutoModel:
    """Fit to a panel whose gaps hold guesses, which serve as lags but never as targets.

    `factor_weights` maps the data to the model's factors, and `season` is the number of dates
    after which the calendar repeats.
    """
    with progress('Tuning "auto"', _STAGES) as stage_done:
        return _fit(values, seen, factor_weights, LagPlan(len(values), season), stage_done)


def _fit(
    values: Array, seen: Array, factor_weights: Array, plan: LagPlan, stage_done: Callable[[], None]
) -> AutoModel:
    center, spread = winsorised_moments(values)
    history = np.zeros((plan.depth + len(values), len(spread)))
    unit = np.subtract(values, center, out=history[plan.depth :])
    unit *= divide_or_zero(np.ones_like(spread), spread)
    seen = seen & (spread > 0)
    recency = 0.5 ** (np.arange(len(unit))[::-1] / max(_HALF_LIFE_IN_YEARS * plan.year, len(unit)))

    clipped = clipped_for_tuning(unit, MOST_IN_AN_INDEX)
    components = component_weights(clipped, recency)
    factors = whitened_weights(clipped, factor_weights[:, :_MOST_FACTORS] * spread[:, None])
    pilot = _pilot(clipped, np.hstack([components, factors]), plan)
    stage_done()

    indexes = index_values(clipped, pilot.index_weights)
    past = Past(history, np.pad(indexes, ((plan.depth, 0), (0, 0))))
    errors, kept = _errors(pilot, past, unit, seen), np.ones(len(unit))
    rough, is_calm = rough_volatility(errors)
    if not is_calm:
        track = follow(pilot, rough, unit)
        past, errors, kept = track.past, _where_judged(track.errors, seen), track.kept
    stage_done()

    shared = shared_regressors(past.indexes, plan.filters, len(unit))
    weights, sigma = regression_weights(errors, shared, components.shape[1], kept, recency, plan)
    del errors
    stage_done()

    regressions = Regressions(
        target=unit,
        history=past.series,
        lags=plan.own_lags,
        shared=shared,
        weights=weights,
        sigma=sigma,
    )
    own, effects, tuning = regressions.average(
        plan.index_priors(components.shape[1], factors.shape[1], len(spread)), plan.own_priors()
    )
    stage_done()

    system = _assemble(own, effects, pilot.index_weights, plan)
    if is_wide(len(spread)):
        system, past = _without_idle_indexes(system, past)
    system = system.damped(_LARGEST_ROOT / max(system.largest_root(clipped), _LARGEST_ROOT))
    errors = _errors(system, past, unit, seen)
    errors *= kept[:, None]
    stage_done()

    # Errors within a sample are smaller than those to come, and their variances were capped.
    widening = _WIDENING + _FITTED_COEFFICIENTS / len(unit)
    volatility = fit_volatility(errors, rough.threshold, widening)
    return AutoModel(
        center=center, spread=spread, system=system, volatility=volatility, tuning=tuning
    )


def _pilot(unit: Array, index_weights: Array, plan: LagPlan) -> LinearSystem:
    """Return a ridge autoregression of each series, whose errors set the weights of the dates."""
    nobs, width = unit.shape
    lags = plan.own_lags[(plan.own_lags <= plan.year + 1) | (plan.own_lags <= plan.season + 1)]
    penalty = np.diag(2.0 * np.minimum(lags, 6) ** 2)

    def slopes(block: Array) -> Array:
        pairs = ((block[k:], block[: nobs - k]) for k in range(lags[-1] + 1))
        products = np.array([np.einsum("ij,ij->j", *pair) for pair in pairs], float)
        gram = products.T[:, np.abs(lags[:, None] - lags)] + penalty
        return np.linalg.solve(gram, products.T[:, lags, None])[:, :, 0].T

    own = np.zeros((plan.own_lags[-1], width))
    own[lags - 1] = by_columns(slopes, unit)
    return LinearSystem(
        drift=np.zeros((1, width)),
        own=own,
        index_weights=index_weights,
        filters=np.zeros((0, plan.year)),
        effects=np.zeros((0, index_weights.shape[1], width)),
    )


def _errors(system: LinearSystem, past: Past, unit: Array, seen: Array) -> Array:
    predicted = system.one_step(past, np.ones((len(unit), 1)))
    return _where_judged(np.subtract(unit, predicted, out=predicted), seen)


def _where_judged(errors: Array, seen: Array) -> Array:
    """Set one-step errors to NaN where they say nothing, in place."""
    np.copyto(errors, np.nan, where=~seen)
    errors[:FIRST_JUDGED] = np.nan
    return errors


def _without_idle_indexes(system: LinearSystem, past: Past) -> tuple[LinearSystem, Past]:
    """Drop the indexes, the filters and the lags that no series responds to."""
    filters, indexes = system.effects.any(axis=(1, 2)), system.effects.any(axis=(0, 2))
    lags_used = np.flatnonzero(system.filters[filters].any(axis=0))
    lean = replace(
        system,
        index_weights=system.index_weights[:, indexes],
        filters=system.filters[filters, : np.max(lags_used + 1, initial=0)],
        effects=system.effects[np.ix_(filters, indexes)],
    )
    return lean, Past(past.series, past.indexes[:, indexes])


def _assemble(own: Array, shared: Array, index_weights: Array, plan: LagPlan) -> LinearSystem:
    """Lay coefficients out as a system, without the longest lags if they went unused."""
    by_lag = np.zeros((plan.own_lags[-1], own.shape[1]))
    by_lag[plan.own_lags - 1] = own
    effects = shared[:-1].reshape(len(plan.filters), index_weights.shape[1], own.shape[1])
    return LinearSystem(
        drift=shared[-1:],
        own=by_lag[: np.max(plan.own_lags[own.any(axis=1)], initial=0)],
        index_weights=index_weights,
        filters=plan.filters,
        effects=effects,
    )
