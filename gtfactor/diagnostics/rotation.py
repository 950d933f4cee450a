"""Rotate loadings towards a simple structure, keeping the common component."""

from dataclasses import replace

import numpy as np

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.diagnostics.distance import basis_of
from gtfactor.estimation.loadings import leading_signs
from gtfactor.estimation.procedure import Estimate

ROTATIONS = ("varimax", "quartimax", "biquartimax", "equamax", "parsimax", "quartimin", "promax")

_PROMAX_POWER = 4


def rotate(estimate: Estimate, method: str, factors: Array) -> Estimate:
    """Return the estimate with new axes, ordered by their factors' variance."""
    _checks.choice("method", method, ROTATIONS)
    if estimate.loadings.shape[1] < 2:
        return replace(estimate, rotation=method)
    start = (
        estimate.loadings
        if estimate.rotation not in ("quartimin", "promax")
        else basis_of(estimate.loadings)
    )
    loadings = _simple_structure(start, method)
    loadings = loadings / np.linalg.norm(loadings, axis=0) * leading_signs(loadings)
    to_new_factors = np.linalg.lstsq(loadings, estimate.loadings, rcond=None)[0].T
    order = np.argsort(-(factors @ to_new_factors).var(axis=0), kind="stable")
    weights = estimate.weights @ to_new_factors
    return replace(
        estimate, loadings=loadings[:, order], weights=weights[:, order], rotation=method
    )


def _simple_structure(loadings: Array, method: str) -> Array:
    # Deferred, so that importing gtfactor stays cheap.
    from statsmodels.multivariate.factor_rotation import rotate_factors

    # The optimiser's tolerance is absolute, and orthonormal loadings shrink as p grows.
    scaled = loadings * len(loadings) ** 0.25
    if method == "equamax":
        # statsmodels' own "equamax" is orthomax with weight 1/p, not the usual r/2.
        weight = loadings.shape[1] / (2 * len(loadings))
        return rotate_factors(scaled, "CF", weight, "orthogonal")[0]
    rotated = rotate_factors(scaled, "varimax" if method == "promax" else method)[0]
    if method != "promax":
        return rotated
    target = np.sign(rotated) * np.abs(rotated) ** _PROMAX_POWER
    return rotated @ np.linalg.lstsq(rotated, target, rcond=None)[0]
