"""The correlation of the series' shocks, as a few common shocks and a specific one each."""

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.shocks import FactorCovariance
from gtfactor.linalg.blocks import by_columns, clipped_for_tuning, is_wide
from gtfactor.linalg.scaling import column_dot, divide_or_zero
from gtfactor.linalg.spectrum import leading_components

_MOST_DEVIATIONS = 4.0
_MOST_COMMON_SHOCKS = 30
_PASSES, _TURNS = 3, 20
# In a wide panel noise spills over the edge, and a shock so near it explains next to nothing.
_WIDE_PASSES, _WIDE_MARGIN = 2, 1.5
_LEAST_SPECIFIC = 0.005
_CHANCE_LOADING = 2.5
_SPARSE_SHARE = 0.45


def fit_correlation(errors: Array, recency: Array) -> FactorCovariance:
    """Fit to standardised errors, NaN where unseen, with a weight for each date.

    Chance correlations between unrelated groups of series would pass noise from one to the other.
    So where most loadings are of chance size, as in a panel of such groups, those are cut.
    """
    seen = ~np.isnan(errors)
    rows = clipped_for_tuning(errors, _MOST_DEVIATIONS)
    np.copyto(rows, 0.0, where=~seen)
    rows *= np.sqrt(recency, dtype=rows.dtype)[:, None]
    by_date = recency * seen.any(axis=1) + 1e-100
    nobs = float(np.sum(by_date) ** 2 / np.sum(by_date**2))
    root = _simple_structure(_common_shocks(rows, nobs))
    kept = np.maximum(1 - divide_or_zero(np.array(_CHANCE_LOADING**2 / nobs), root**2), 0.0)
    sizes = np.sum(root**2, axis=1)
    if sizes @ np.mean(kept > 0, axis=1) < _SPARSE_SHARE * sizes.sum():
        root = (root * kept)[kept.any(axis=1)]
    # Zeros in the gaps have shrunk each series' correlations by the root of the share seen.
    share_seen = by_columns(lambda block: recency @ block, seen) / by_date.sum()
    return _with_unit_variances(root / np.sqrt(np.maximum(share_seen, 0.5)))


def _common_shocks(rows: Array, nobs: float) -> Array:
    """Return the loadings of a factor analysis, for the shocks that stand out from noise.

    The rows are rescaled in place.
    """
    width = rows.shape[1]
    gain = divide_or_zero(np.ones(1), np.sqrt(column_dot(rows, rows)))
    found = _with_unit_variances(np.zeros((0, width)))
    passes, margin = (_WIDE_PASSES, _WIDE_MARGIN) if is_wide(width) else (_PASSES, 1.0)
    for _ in range(passes):
        scale = np.sqrt(found.specific)
        rows *= (gain / scale).astype(rows.dtype)
        gain = scale
        singular, axes = leading_components(rows, _MOST_COMMON_SHOCKS)
        # Noise alone gives variances up to the Marchenko-Pastur edge, and inflates those above.
        variances = singular[singular > margin * (1 + np.sqrt(width / nobs))] ** 2
        sizes = np.sqrt(variances - 1 - width / nobs)
        found = _with_unit_variances((axes[:, : len(sizes)] * sizes).T * scale)
    return found.root


def _with_unit_variances(root: Array) -> FactorCovariance:
    common = column_dot(root, root)
    allowed = np.minimum(common, 1 - _LEAST_SPECIFIC)
    return FactorCovariance(root * np.sqrt(divide_or_zero(allowed, common)), 1 - allowed)


def _simple_structure(root: Array) -> Array:
    """Turn the common shocks by a few steps of varimax, so that each moves few series."""
    turned = root
    for _ in range(_TURNS if len(root) > 1 else 0):
        squares = turned**2
        target = turned * (squares - squares.mean(axis=1, keepdims=True))
        left, _, right = np.linalg.svd(target @ root.T)
        turned = left @ right @ root
    return turned
