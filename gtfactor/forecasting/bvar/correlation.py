"""The correlation of the series' shocks, as a few common shocks and a specific one each.

It is estimated twice. The next date's is fitted to ordinary dates and is sparse, since a
half-published month is filled by a regression on many series. The usual one, for dates further
ahead, keeps the recessions, in which series move together most.
"""

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.bvar import settings
from gtfactor.forecasting.shocks import FactorCovariance
from gtfactor.linalg.blocks import is_wide
from gtfactor.linalg.scaling import column_dot, divide_or_zero
from gtfactor.linalg.spectrum import leading_components

_PASSES, _VARIMAX_STEPS = 3, 20
# In a wide panel noise spills over the edge, and a shock so near it explains next to nothing.
# Its components are sharp, and take a pass fewer.
_WIDE_MARGIN = 1.5
_LEAST_SPECIFIC = 0.005


def near_correlation(errors: Array, seen: Array) -> FactorCovariance:
    """Fit a sparse factor analysis to errors, (n, p), that are scaled by their volatility.

    Chance correlations between unrelated groups of series would pass noise from one to the other.
    So where most loadings are of chance size, as in a panel of such groups, those are cut.
    Where not `seen`, the errors hold a first guess. They are overwritten.
    """
    nobs = max(int(seen.any(axis=1).sum()), 1)
    root = _varimax(_factor_analysis(errors, seen, nobs))
    kept = np.maximum(1 - divide_or_zero(np.array(settings.CHANCE_LOADING**2 / nobs), root**2), 0)
    sizes = np.sum(root**2, axis=1)
    if sizes @ np.mean(kept > 0, axis=1) < settings.SPARSE_SHARE * sizes.sum():
        root = (root * kept * settings.LOADING_SHRINKAGE)[kept.any(axis=1)]
    return _with_unit_variances(root)


def usual_correlation(errors: Array, span: int) -> FactorCovariance:
    """Average the correlation of errors, (n, p), with that of their sums over `span` dates.

    The errors are zero where unseen. The result is cut to its leading principal components.
    """
    totals, share = np.cumsum(errors, axis=0), settings.YEARLY_SHARE
    sums = totals[span:] - totals[:-span] if len(errors) > 2 * span else errors
    rows = np.vstack([(1 - share) ** 0.5 * _unit_columns(errors), share**0.5 * _unit_columns(sums)])
    singular, axes = leading_components(rows, settings.MOST_COMMON_SHOCKS)
    return _with_unit_variances((axes * singular).T)


def _factor_analysis(rows: Array, seen: Array, nobs: int) -> Array:
    """Return the loadings, (k, p), of the common shocks that stand out from noise.

    Each pass takes principal components of the series over their specific standard deviations,
    and puts what the common shocks imply into the gaps.
    """
    width, gaps = rows.shape[1], ~seen & seen.any(axis=1, keepdims=True)
    edge = (1 + np.sqrt(width / nobs)) * (_WIDE_MARGIN if is_wide(width) else 1.0)
    share_seen = np.maximum(seen.sum(axis=0) / nobs, 0.5)
    root, std = np.zeros((0, width)), np.ones(width)
    for _ in range(_PASSES - is_wide(width)):
        rows = _unit_columns(rows, std)
        singular, axes = leading_components(rows, settings.MOST_COMMON_SHOCKS)
        # Noise alone gives variances up to the Marchenko-Pastur edge, and inflates those above.
        variances = singular[singular > edge] ** 2
        axes, signal = axes[:, : len(variances)], variances - 1 - width / nobs
        if gaps.any():
            axes = axes.astype(rows.dtype)
            np.copyto(
                rows, rows @ axes @ (axes * (signal / variances).astype(rows.dtype)).T, where=gaps
            )
        root = _with_unit_variances((axes * np.sqrt(signal)).T * std).root
        std = np.sqrt(1 - column_dot(root, root))
    # A filled error has no specific part, which made the common part look larger.
    return root / np.sqrt(1 + std**2 * (1 / share_seen - 1))


def _unit_columns(rows: Array, std: Array | float = 1.0) -> Array:
    """Scale each column to a length of ``1 / std``."""
    gain = divide_or_zero(np.ones(1), np.sqrt(column_dot(rows, rows)) * std)
    return rows * gain.astype(rows.dtype)


def _with_unit_variances(root: Array) -> FactorCovariance:
    common = column_dot(root, root)
    allowed = np.minimum(common, 1 - _LEAST_SPECIFIC)
    return FactorCovariance(root * np.sqrt(divide_or_zero(allowed, common)), 1 - allowed)


def _varimax(root: Array) -> Array:
    """Turn the common shocks, (k, p), so that each moves few series."""
    turned = root
    for _ in range(_VARIMAX_STEPS if len(root) > 1 else 0):
        squares = turned**2
        target = turned * (squares - squares.mean(axis=1, keepdims=True))
        left, _, right = np.linalg.svd(target @ root.T)
        turned = left @ right @ root
    return turned
