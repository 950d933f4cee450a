"""How much each date counts in each series' regression, from the errors of a pilot."""

from functools import lru_cache

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.auto.priors import FILTER_SPREADS, LagPlan
from gtfactor.forecasting.auto.volatility import LEAST_VARIANCE, MOST_SQUARE, STUDENT_FREEDOM
from gtfactor.linalg.blocks import by_columns, tuning_type
from gtfactor.linalg.scaling import divide_or_zero

_VOLATILITY_IN_YEARS = 0.7
_PILOT_PENALTY = 400.0
_DATES_AT_ONCE = 32


def regression_weights(
    errors: Array, shared: Array, components: int, kept: Array, recency: Array, plan: LagPlan
) -> tuple[Array, Array]:
    """Return the weight of each cell, and each series' typical error.

    The pilot's `errors` are NaN where they say nothing. `kept` and `recency` are by date, and the
    first `components` indexes in the `shared` regressors are principal components.
    """
    dtype = tuning_type(errors.shape[1])
    design, projection = (a.astype(dtype) for a in _pilot_index_ridge(shared, components, kept))
    kept, recency = kept.astype(dtype), recency.astype(dtype)

    def of_block(block: Array) -> Array:
        block = block.astype(dtype)
        block -= design @ (projection @ np.where(np.isnan(block), 0.0, block.clip(-4, 4)))
        return np.vstack(_weights(block, kept, recency, plan), dtype=dtype)

    stacked = by_columns(of_block, errors)
    return stacked[:-1], stacked[-1].astype(float)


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
    """Return `regression_weights`, from errors that the components do not explain.

    With v the variance around a date, an error u has the Student-t weight ``1 / (8 v + u**2)``,
    scaled to an inverse variance. Old and extreme dates count for less.
    """
    counts = ~np.isnan(errors) * (recency * kept)[:, None]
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


def local_variances(errors: Array, half_life: float) -> Array:
    """Return each date's variance as its neighbours on both sides show it, outliers aside."""
    seen = ~np.isnan(errors)
    squares, decay = np.where(seen, errors, 0.0) ** 2, 0.5 ** (1 / half_life)

    counts = _around((seen[:, :1] if seen.all() else seen).astype(errors.dtype), decay)
    least = np.finfo(errors.dtype).tiny * 1e8
    gain = (counts > least) / np.maximum(counts, least)
    variances = _around(squares, decay) * gain
    variances = _around(np.minimum(squares, MOST_SQUARE * variances), decay) * gain
    return np.maximum(variances, LEAST_VARIANCE)


def _around(values: Array, decay: float) -> Array:
    """Return the sum over other dates s of ``decay**|t - s| values[s]``, a stretch at a time."""
    (nobs, width), size = values.shape, _DATES_AT_ONCE
    stretches = np.zeros((-(-nobs // size), size + 2, width), values.dtype)
    whole = nobs // size
    stretches[:whole, :size] = values[: whole * size].reshape(whole, size, width)
    stretches[whole:, : nobs % size] = values[whole * size :]
    # Two further rows hold what reaches a stretch from before it, and from after it.
    edges, kernel = _stretch_weights(decay, values.dtype)
    leaving = edges @ stretches[:, :size]
    stretches[1:, -2] = _running_sums(leaving[:-1, 0], decay**size)
    stretches[:-1, -1] = _running_sums(leaving[:0:-1, 1], decay**size)[::-1]
    return (kernel @ stretches).reshape(-1, width)[:nobs]


def _running_sums(values: Array, decay: float) -> Array:
    """Return ``total[t] = values[t] + decay * total[t - 1]``, by doubling the reach."""
    total, reach = values.copy(), 1
    while reach < len(total):
        total[reach:] += decay**reach * total[:-reach]
        reach *= 2
    return total


@lru_cache
def _stretch_weights(decay: float, dtype: np.dtype) -> tuple[Array, Array]:
    """Return the weights of what leaves a stretch at either end, and of the sums within it."""
    steps = np.arange(_DATES_AT_ONCE)
    edges = decay ** np.array([_DATES_AT_ONCE - steps, steps + 1])
    within = decay ** np.abs(steps[:, None] - steps) - np.eye(_DATES_AT_ONCE)
    kernel = np.column_stack([within, decay**steps, decay ** steps[::-1]])
    return edges.astype(dtype), kernel.astype(dtype)
