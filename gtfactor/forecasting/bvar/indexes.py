"""The indexes of method "auto": principal components or factors, and what they leave."""

import numpy as np
from scipy import special

from gtfactor._typing import Array
from gtfactor.forecasting.bvar import settings
from gtfactor.linalg.blocks import by_columns
from gtfactor.linalg.scaling import column_dot, divide_or_zero
from gtfactor.linalg.spectrum import leading_components, least_singular_value


def index_values(unit: Array, weights: Array) -> Array:
    """Return the indexes by date, computed in the panel's precision so that it is not copied."""
    return (unit @ weights.astype(unit.dtype, copy=False)).astype(float, copy=False)


def component_weights(unit: Array) -> Array:
    """Return the weights, (p, m), of a standardised panel's leading principal components.

    The first has a unit variance, and smaller components stay smaller. Turbulent dates are scaled
    down to the usual size first.
    """
    sizes = np.sqrt(np.maximum(column_dot(unit.T, unit.T) / unit.shape[1], 1.0))
    rows = unit / sizes[:, None].astype(unit.dtype)
    singular, axes = leading_components(rows, min(settings.COMPONENTS, len(unit) // 4))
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


def leaves_white_noise(unit: Array, seen: Array, components: Array) -> bool:
    """Whether the leading components leave white noise in every series, as in the paper's model.

    The test is on each series' first autocorrelation, by t statistics that allow for changing
    volatility. Neither their mean square nor the largest may stand out.

    Parameters
    ----------
    unit, seen : ndarray, (n, p)
        The standardised panel, and where it was observed.
    components : ndarray, (p, m)
        The components' weights. At most p / 3 are used, so that something is left to test.
    """
    if len(unit) < settings.LEAST_WHITE_DATES:
        return False
    leading = index_values(unit, components[:, : unit.shape[1] // 3])
    basis = np.linalg.qr(leading)[0].astype(unit.dtype)

    def squared_statistics(block: Array, seen: Array) -> Array:
        rest = (block - basis @ (basis.T @ block)) * seen
        products = rest[1:] * rest[:-1]
        return divide_or_zero(products.sum(axis=0) ** 2, column_dot(products, products))

    squares = by_columns(squared_statistics, unit, seen)[seen.any(axis=0)]
    if not squares.size:
        return True
    is_usual = squares.mean() < settings.MOST_WHITE_STATISTIC
    return bool(is_usual and squares.max() < special.chdtri(1, 1e-3 / squares.size))
