"""Fit method "auto": the scale, the indexes, each series' regression, then the volatility."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from gtfactor._progress import progress
from gtfactor._typing import Array
from gtfactor.forecasting.auto.priors import COMPONENTS, FILTER_SPREADS, LagPlan
from gtfactor.forecasting.auto.regression import Regressions, Tuning
from gtfactor.forecasting.auto.tracking import FIRST_JUDGED, MOST_IN_AN_INDEX, Track, follow
from gtfactor.forecasting.auto.volatility import (
    LEAST_VARIANCE,
    STUDENT_FREEDOM,
    Volatility,
    fit_volatility,
    local_variances,
    rough_volatility,
)
from gtfactor.forecasting.system import LinearSystem, Past
from gtfactor.linalg.scaling import (
    Scaled,
    by_columns,
    clipped_for_tuning,
    column_dot,
    divide_or_zero,
    is_wide,
    winsorised_moments,
)
from gtfactor.linalg.spectrum import leading_components, least_singular_value

_HALF_LIFE_IN_YEARS = 60
_VOLATILITY_IN_YEARS = 0.7
_PILOT_PENALTY = 400.0
_MOST_FACTORS = 30
_LARGEST_ROOT = 0.999
_FARTHEST = 1e30
_STAGES = 6
_WIDENING, _FITTED_COEFFICIENTS = 1.02, 8


@dataclass(frozen=True, kw_only=True)
class AutoModel:
    """A linear system for ``(data - center) / spread``, its shocks, and how it was tuned."""

    center: Array
    spread: Array
    system: LinearSystem
    volatility: Volatility
    tuning: Tuning
    _latest: list[Track] = field(default_factory=list, init=False, repr=False)

    def standardize(self, values: Array) -> Array:
        """Put data on the system's scale. A series that was constant is zero."""
        with np.errstate(over="ignore", invalid="ignore"):
            gain = divide_or_zero(np.ones_like(self.spread), self.spread)
            unit = Scaled(values, self.center, gain).columns()
        if max(np.fmax.reduce(unit, None), -np.fmin.reduce(unit, None)) > _FARTHEST:
            raise ValueError(
                f"The data is over {_FARTHEST:.0e} standard deviations from the training sample. "
                "Check its units, or fit the model again."
            )
        return unit

    def follow(self, values: Array) -> Track:
        """Read data, NaN at gaps, date by date."""
        unit = self.standardize(values)
        # A backtest adds one date at a time, and need not read the others again.
        earlier = next((track for track in self._latest if track.begins(unit)), None)
        track = follow(self.system, self.volatility, unit, earlier)
        self._latest[:] = [track]
        return track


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
    components = _components(clipped, recency)
    factors = _whitened(clipped, factor_weights[:, :_MOST_FACTORS] * spread[:, None])
    pilot = _pilot(clipped, np.hstack([components, factors]), plan)
    stage_done()

    past = Past(history, np.pad(_scores(clipped, pilot.index_weights), ((plan.depth, 0), (0, 0))))
    errors, kept = _errors(pilot, past, unit, seen), np.ones(len(unit))
    rough, is_calm = rough_volatility(errors)
    if not is_calm:
        track = follow(pilot, rough, unit)
        past, errors, kept = track.past, _where_judged(track.errors, seen), track.kept
    stage_done()

    shared = _shared_regressors(past.indexes, plan.filters, len(unit))
    ridge = _pilot_index_ridge(shared, components.shape[1], kept)
    design, projection = (matrix.astype(clipped.dtype) for matrix in ridge)

    def weights_of(errors: Array) -> Array:
        errors = errors.astype(design.dtype)
        errors -= design @ (projection @ np.where(np.isnan(errors), 0.0, errors.clip(-4, 4)))
        return np.vstack(_weights(errors, kept, recency, plan), dtype=errors.dtype)

    weights_and_sigma = by_columns(weights_of, errors)
    del errors
    stage_done()

    regressions = Regressions(
        target=unit,
        history=past.series,
        lags=plan.own_lags,
        shared=shared,
        weights=weights_and_sigma[:-1],
        sigma=weights_and_sigma[-1].astype(float),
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


def _scores(unit: Array, weights: Array) -> Array:
    """Multiply in the panel's precision, so that it is not copied."""
    return (unit @ weights.astype(unit.dtype, copy=False)).astype(float, copy=False)


def _components(unit: Array, recency: Array) -> Array:
    """Return the leading principal components' weights; small components stay smaller."""
    calm = recency**2 / np.sqrt(np.maximum(column_dot(unit.T, unit.T) / unit.shape[1], 1.0))
    rows = unit * calm[:, None].astype(unit.dtype)
    singular, axes = leading_components(rows, min(COMPONENTS, len(unit) // 4))
    return divide_or_zero(axes * singular / singular[:1], _scores(unit, axes).std(axis=0))


def _whitened(unit: Array, weights: Array) -> Array:
    """Return weights for uncorrelated combinations of unit variance, whatever the rotation."""
    weights = divide_or_zero(weights, _scores(unit, weights).std(axis=0))
    scores = _scores(unit, weights) / np.sqrt(len(unit))
    _, singular, axes = np.linalg.svd(scores, full_matrices=False)
    kept = singular > least_singular_value(unit)
    return weights @ axes[kept].T / singular[kept]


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


def _pilot_index_ridge(shared: Array, components: int, kept: Array) -> tuple[Array, Array]:
    """Return a design on the components, and the map from errors to a tight ridge's slopes.

    What that explains is not to be taken for noise.
    """
    by_filter = shared[:, :-1].reshape(len(shared), len(FILTER_SPREADS), -1)[:, :, :components]
    design = (by_filter * np.array(FILTER_SPREADS)[:, None]).reshape(len(shared), -1)
    weighted = design.T * kept**2
    gram = weighted @ design + _PILOT_PENALTY * np.eye(len(weighted))
    return design, np.linalg.solve(gram, weighted)


def _weights(errors: Array, kept: Array, recency: Array, plan: LagPlan) -> tuple[Array, Array]:
    """Return the weight of each cell, and each series' typical error.

    With v the variance around a date, an error u has the Student-t weight ``1 / (8 v + u**2)``,
    scaled to an inverse variance. Old and extreme dates count for less.
    """
    kept = kept.astype(errors.dtype)
    counts = ~np.isnan(errors) * (recency.astype(errors.dtype) * kept)[:, None]
    counts[: plan.year // 2] *= 0.3
    local = local_variances(errors * kept[:, None], _VOLATILITY_IN_YEARS * plan.year)
    ordered = np.sort(local.T)  # several times faster than np.median
    typical = (ordered[:, len(local) // 2] + ordered[:, (len(local) - 1) // 2]) / 2
    local = (local + 0.2 * typical) ** 0.8 * typical**0.2
    squares = np.fmax(errors**2, 0.0) + LEAST_VARIANCE
    weights = counts / (STUDENT_FREEDOM * local + squares)
    total = counts.sum(axis=0)
    weights *= divide_or_zero(total, np.sum(weights * squares, axis=0))
    return weights, np.sqrt(divide_or_zero(total, weights.sum(axis=0)))


def _shared_regressors(indexes: Array, filters: Array, nobs: int) -> Array:
    lags = np.array([indexes[-nobs - lag : -lag] for lag in range(1, filters.shape[1] + 1)])
    filtered = np.einsum("fl,ltm->tfm", filters, lags).reshape(nobs, -1)
    return np.column_stack([filtered, np.ones(nobs)])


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
