"""How much of each series' variance goes to each factor, to the spikes and to the rest."""

from dataclasses import replace

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.base import Decomposition
from gtfactor.linalg.scaling import Moments, column_dot, divide_or_zero

_COLLINEAR = 1e-10


def r_squared(sample: Decomposition, moments: Moments) -> Array:
    """Return one less each series' idiosyncratic variance over its own; zero for a constant."""
    factors = sample.factors - sample.factors.mean(axis=0)
    loadings = sample.loadings.T
    with_data = sample.data.transposed_times(factors).T
    explained = column_dot(loadings, 2 * with_data - factors.T @ factors @ loadings)
    total = (moments.std * sample.data.gain) ** 2 * (sample.nobs - 1)
    return np.minimum(divide_or_zero(explained, total), 1.0)


def three_way_shares(sample: Decomposition, spikes: Decomposition, moments: Moments) -> Array:
    """Return, by series, the variance that the factors remove, then the spikes, and what is left.

    `spikes` is the same data under the spikes' loadings and weights.
    """
    of_factors = of_both = r_squared(sample, moments)
    if spikes.loadings.size:
        loadings = np.hstack([sample.loadings, spikes.loadings])
        weights = np.hstack([sample.weights, spikes.weights])
        of_both = r_squared(replace(sample, loadings=loadings, weights=weights), moments)
    return np.column_stack([of_factors, of_both - of_factors, 1 - of_both])


def marginal_r_squared(sample: Decomposition, moments: Moments) -> Array:
    """Return what each factor adds to the R-squared of each series' regression on those before."""
    basis = sample.factors - sample.factors.mean(axis=0)
    # Gram-Schmidt, as QR would invent a direction for a factor that a short sample makes redundant.
    for j, size in enumerate(np.linalg.norm(sample.factors, axis=0)):
        new = basis[:, j] - basis[:, :j] @ (basis[:, :j].T @ basis[:, j])
        length = np.linalg.norm(new)
        basis[:, j] = new / length if length > _COLLINEAR * size else 0.0
    total = (moments.std * sample.data.gain) ** 2 * (sample.nobs - 1)
    return divide_or_zero(sample.data.transposed_times(basis) ** 2, total[:, None])


def component_shares(sample: Decomposition, moments: Moments) -> Array:
    """Return each factor's or spike's variance over the sum of the series' variances."""
    total = np.sum((moments.std * sample.data.gain) ** 2) * (sample.nobs - 1)
    return divide_or_zero(sample.factors.var(axis=0) * sample.nobs, np.array(total))
