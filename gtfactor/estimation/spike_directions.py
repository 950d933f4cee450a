"""The large white components of a panel, whether or not a fit removed them."""

from typing import NamedTuple

import numpy as np

from gtfactor._typing import Array
from gtfactor.estimation.eigenanalysis import Eigenanalysis
from gtfactor.estimation.loadings import leading_signs
from gtfactor.estimation.procedure import Estimate
from gtfactor.estimation.rules.pervasive import components_searched, split_components
from gtfactor.estimation.rules.selection import Selection
from gtfactor.estimation.rules.whitened import white_combinations
from gtfactor.linalg.spectrum import orthonormal


class Spikes(NamedTuple):
    """Series by spikes: the spikes are ``z @ weights``, and add ``spikes @ loadings.T`` to z."""

    loadings: Array
    weights: Array


def split_for_spikes(analysis: Eigenanalysis, estimate: Estimate) -> Selection:
    """Return the split of the pervasive components: the fit's own, if it made a whole one."""
    own = estimate.factor_selection
    return own if own.rule == "pervasive" and not own.at_limit else split_components(analysis)


def spike_directions(analysis: Eigenanalysis, estimate: Estimate, split: Selection) -> Spikes:
    """Return the pervasive white components that a fit's factors leave, largest first.

    `analysis` is the one that the fit came from, and z is the data less the fit's mean and over
    its scale. The spikes are uncorrelated, and their loadings orthonormal. The loadings regress
    what the factors leave on the spikes, so the two parts never count anything twice.
    """
    space, count = analysis.space, max(split.components - split.count, 0)
    loadings, weights = space.from_series(estimate.loadings), space.from_series(estimate.weights)
    axes, series, sizes = spike_axes(analysis, loadings, weights, split)
    if estimate.factor_selection.rule != "pervasive":
        # Other rules may have taken a spike for a factor, and then little of it is left.
        next_variance = space.variances[split.components :].max(initial=0.0)
        count = min(count, int(np.sum(sizes**2 > next_variance)))
    found = space.to_series(np.hstack([axes[:, :count], series[:, :count]]))
    found = found * np.tile(leading_signs(found[:, :count]), 2) + 0.0
    return Spikes(*np.hsplit(found, 2))


def spike_axes(
    analysis: Eigenanalysis, loadings: Array, weights: Array, split: Selection
) -> tuple[Array, Array, Array]:
    """Return the loadings, weights and standard deviations of the white components, largest first.

    The factors' `loadings` and `weights`, like the results, are in row-space coordinates.
    """
    white = _white_series(analysis, split)
    covariances = analysis.space.variances[:, None] * white
    axes, sizes, turn = np.linalg.svd(covariances - loadings @ (weights.T @ covariances), False)
    return axes, white @ turn.T * sizes, sizes


def _white_series(analysis: Eigenanalysis, split: Selection) -> Array:
    """Return the weights of uncorrelated white series of variance 1."""
    space = analysis.space
    if min(split.components, space.rank) <= split.count:
        return np.zeros((space.rank, 0))
    searched = min(components_searched(split), space.rank)
    std = np.sqrt(space.variances[:searched, None])
    white = np.zeros((space.rank, searched - split.count))
    white[:searched] = orthonormal(std * white_combinations(analysis, split.count, searched))
    white[:searched] /= std
    return white
