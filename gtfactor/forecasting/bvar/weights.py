"""How much each date counts in each series' regression, from the errors of a pilot."""

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.bvar.garch import LEAST_VARIANCE, MOST_SQUARE, STUDENT_FREEDOM
from gtfactor.forecasting.bvar.priors import FILTER_STDS
from gtfactor.linalg.blocks import by_columns, tuning_type
from gtfactor.linalg.scaling import divide_or_zero

_VOLATILITY_IN_YEARS = 0.7
_PILOT_PENALTY = 400.0


def regression_weights(
    errors: Array, shared: Array, components: int, robustness: Array, recency: Array, year: int
) -> tuple[Array, Array]:
    """Return the weight of each date in each series' regression, and each series' typical error.

    Parameters
    ----------
    errors : ndarray, (n, p)
        The pilot's one-step errors, NaN where they say nothing.
    shared : ndarray, (n, regressors)
        The regressors that all series share.
    components : int
        How many of the indexes among those are principal components.
    robustness, recency : ndarray, (n,)
        Each date's weight for being extreme, and for its age.
    year : int
        The dates in a year.

    Returns
    -------
    weights : ndarray, (n, p)
    sigma : ndarray, (p,)
    """
    dtype = tuning_type(errors.shape[1])
    design, projection = (
        a.astype(dtype) for a in _pilot_index_ridge(shared, components, robustness)
    )
    robustness, recency = robustness.astype(dtype), recency.astype(dtype)

    def of_block(block: Array) -> Array:
        block = block.astype(dtype)
        block -= design @ (projection @ np.where(np.isnan(block), 0.0, block.clip(-4, 4)))
        return np.vstack(_weights(block, robustness, recency, year), dtype=dtype)

    stacked = by_columns(of_block, errors)
    return stacked[:-1], stacked[-1].astype(float)


def _pilot_index_ridge(shared: Array, components: int, robustness: Array) -> tuple[Array, Array]:
    """Return a design on the components, and the map from errors to a tight ridge's slopes.

    What that explains is not to be taken for noise.
    """
    by_filter = shared[:, :-1].reshape(len(shared), len(FILTER_STDS), -1)[:, :, :components]
    design = (by_filter * np.array(FILTER_STDS)[:, None]).reshape(len(shared), -1)
    weighted = design.T * robustness**2
    gram = weighted @ design + _PILOT_PENALTY * np.eye(len(weighted))
    return design, np.linalg.solve(gram, weighted)


def _weights(errors: Array, robustness: Array, recency: Array, year: int) -> tuple[Array, Array]:
    """Return `regression_weights`, from errors that the components do not explain.

    With v the variance around a date, an error u has the Student-t weight ``1 / (8 v + u**2)``,
    scaled to an inverse variance. Old and extreme dates count for less.
    """
    counts = ~np.isnan(errors) * (recency * robustness)[:, None]
    counts[: year // 2] *= 0.3
    local = local_variances(errors * robustness[:, None], _VOLATILITY_IN_YEARS * year)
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
    """Return for each date t the sum over the other dates s of ``decay**|t - s| values[s]``."""
    from scipy.signal import lfilter  # deferred, so that importing gtfactor stays cheap

    lagged, recursive = np.array([[0, decay], [1, -decay]], values.dtype)
    before, after = (lfilter(lagged, recursive, path, axis=0) for path in (values, values[::-1]))
    return before + after[::-1]
