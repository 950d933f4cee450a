"""Distances and angles between column spaces."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from gtfactor import _checks
from gtfactor._docstrings import with_shared_text
from gtfactor._typing import Array
from gtfactor.linalg.scaling import divide_or_zero
from gtfactor.panel.values import as_frame, frame_values


@with_shared_text
def subspace_distance(a: Any, b: Any) -> float:
    r"""Return the distance between the column spaces of two matrices.

    Parameters
    ----------
    a, b : DataFrame or array_like
        Matrices with one row per series. The rows of two labelled matrices are matched by name.

    Returns
    -------
    float
        From 0, for the same space, to 1, for orthogonal spaces.

    Raises
    ------
    $unmatched_loadings

    Notes
    -----
    This is :math:`\bar D = \sqrt{1 - \mathrm{tr}(P_a P_b) / \max(r_a, r_b)}` of
    Gao and Tsay (2022), where :math:`P` projects on a space and :math:`r` is its dimension. A
    space that lies inside a larger one is at :math:`\sqrt{1 - r_a / r_b}` from it, not at 0.

    References
    ----------
    $gao2022

    Examples
    --------
    >>> from gtfactor import subspace_distance
    >>> round(subspace_distance([[1], [0]], [[1], [1]]), 4)
    0.7071
    """
    return distance(*matched(a, b))


def matched(a: Any, b: Any) -> tuple[Array, Array]:
    """Return two matrices as arrays whose rows correspond."""
    first, second = as_frame(a, "A loading matrix"), as_frame(b, "A loading matrix")
    labelled = all(isinstance(matrix, pd.DataFrame | pd.Series) for matrix in (a, b))
    if labelled and not first.index.equals(second.index):
        unmatched = first.index.symmetric_difference(second.index, sort=False)
        if len(unmatched) or not (first.index.is_unique and second.index.is_unique):
            raise ValueError(
                "The two sets of loadings must name the same series, once each; not in both: "
                f"{_checks.name_some(unmatched)}. Select the shared series, or pass arrays."
            )
        second = second.loc[first.index]
    if len(first) != len(second):
        raise ValueError(
            f"The matrices have {len(first)} and {len(second)} rows. Each needs one per series."
        )
    arrays = [frame_values(frame, "A loading matrix")[0] for frame in (first, second)]
    if not all(np.isfinite(array).all() for array in arrays):
        raise ValueError("A loading matrix holds NaN or inf. Drop those rows from both.")
    return arrays[0], arrays[1]


def basis_of(matrix: Array) -> Array:
    """Return an orthonormal basis of the column space, whatever the columns' lengths."""
    if not matrix.shape[1]:
        return matrix
    return linalg.orth(divide_or_zero(matrix, np.abs(matrix).max(axis=0)))


def distance(a: Array, b: Array) -> float:
    """Return D-bar for two arrays."""
    small, large = sorted((basis_of(a), basis_of(b)), key=lambda basis: basis.shape[1])
    if not large.shape[1]:
        return 0.0
    # The residual keeps its digits for close spaces, where 1 - trace would not.
    residual = large - small @ (small.T @ large)
    return float(min(np.sqrt(np.sum(residual**2) / large.shape[1]), 1.0))


def angles(a: Array, b: Array) -> Array:
    """Return the principal angles in radians, smallest first."""
    a, b = basis_of(a), basis_of(b)
    return np.sort(linalg.subspace_angles(a, b)) if a.size and b.size else np.zeros(0)
