"""The loading space that goes with a choice of r, on the same sample or on another."""

from dataclasses import replace

import numpy as np

from gtfactor._typing import Array
from gtfactor.estimation.eigenanalysis import Eigenanalysis, analyze
from gtfactor.estimation.rules.criteria import two_step_directions
from gtfactor.estimation.rules.pervasive import components_searched
from gtfactor.estimation.rules.selection import Selection
from gtfactor.estimation.rules.whitened import whitened_directions
from gtfactor.estimation.specification import Specification


def loading_directions(analysis: Eigenanalysis, choice: Selection) -> Array:
    """Return orthonormal loadings in row-space coordinates, at most as many as the rank.

    They are M's leading eigenvectors, or for PCA the covariance matrix's, unless the rule that
    chose r has directions of its own.
    """
    rank = analysis.space.rank
    k_factors = min(choice.count, rank)
    if analysis.spec.estimator == "PCA" or not k_factors:
        return np.eye(rank, k_factors)
    if choice.rule == "whitened":
        return whitened_directions(analysis, k_factors, choice.components)
    if choice.rule == "pervasive":
        return whitened_directions(analysis, k_factors, components_searched(choice))
    if choice.rule == "two-step" and choice.components < k_factors:
        return two_step_directions(analysis, k_factors, choice.components)
    return analysis.eigen[1][:, :k_factors]


def reestimate(
    values: Array, spec: Specification, choice: Selection
) -> tuple[Eigenanalysis, Array]:
    """Analyse another sample with r as chosen, and return its loading directions as well."""
    analysis = analyze(values, replace(spec, k_factors=choice.count))
    return analysis, loading_directions(analysis, choice)


def leading_signs(loadings: Array) -> Array:
    """Return the signs that make each column's largest entry, in absolute value, positive."""
    largest = loadings[np.abs(loadings).argmax(axis=0), np.arange(loadings.shape[1])]
    return np.where(largest < 0, -1.0, 1.0)
