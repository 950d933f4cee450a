"""The indexes of method "auto": principal components, the model's factors, and their lags."""

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.bvar.priors import COMPONENTS
from gtfactor.linalg.scaling import column_dot, divide_or_zero
from gtfactor.linalg.spectrum import leading_components, least_singular_value


def index_values(unit: Array, weights: Array) -> Array:
    """Return the indexes by date, computed in the panel's precision so that it is not copied."""
    return (unit @ weights.astype(unit.dtype, copy=False)).astype(float, copy=False)


def component_weights(unit: Array, recency: Array) -> Array:
    """Return the leading principal components' weights; small components stay smaller."""
    calm = recency**2 / np.sqrt(np.maximum(column_dot(unit.T, unit.T) / unit.shape[1], 1.0))
    rows = unit * calm[:, None].astype(unit.dtype)
    singular, axes = leading_components(rows, min(COMPONENTS, len(unit) // 4))
    return divide_or_zero(axes * singular / singular[:1], index_values(unit, axes).std(axis=0))


def whitened_weights(unit: Array, weights: Array) -> Array:
    """Return weights for uncorrelated combinations of unit variance, whatever the rotation."""
    weights = divide_or_zero(weights, index_values(unit, weights).std(axis=0))
    scores = index_values(unit, weights) / np.sqrt(len(unit))
    _, singular, axes = np.linalg.svd(scores, full_matrices=False)
    kept = singular > least_singular_value(unit)
    return weights @ axes[kept].T / singular[kept]


def shared_regressors(indexes: Array, filters: Array, nobs: int) -> Array:
    """Return each filter of the indexes' lags on the last dates, and then a constant."""
    lags = np.array([indexes[-nobs - lag : -lag] for lag in range(1, filters.shape[1] + 1)])
    filtered = np.einsum("fl,ltm->tfm", filters, lags).reshape(nobs, -1)
    return np.column_stack([filtered, np.ones(nobs)])
