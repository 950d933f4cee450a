"""Split the components that run through the whole panel into factors and spikes."""

from dataclasses import replace

import numpy as np

from gtfactor._typing import Array
from gtfactor.estimation.eigenanalysis import Eigenanalysis
from gtfactor.estimation.projection import Projection
from gtfactor.estimation.rules.component_count import count_pervasive
from gtfactor.estimation.rules.selection import Selection
from gtfactor.estimation.rules.spikes import choose_spikes
from gtfactor.estimation.rules.whitened import search_among
from gtfactor.linalg.scaling import divide_or_zero

_FEW_SERIES = 10
_FEW_FACTORS = 3
# Among more series than this, their own parts average out of a pervasive component.
_MANY_SERIES = 500
# The tests spend all of alpha up to this many dates, then less as their power grows.
_SHORT_SAMPLE, _LEAST_LEVEL = 100, 0.2


def pervasive_search(analysis: Eigenanalysis) -> Selection:
    """Choose r among the pervasive components; those that are left over are the spikes."""
    selection, limit = split_components(analysis), analysis.search_limit
    if selection.count <= limit:
        return selection
    return replace(selection, count=limit, steps=selection.steps[: limit + 1], at_limit=True)


def split_components(analysis: Eigenanalysis) -> Selection:
    """Count the pervasive components and the factors among them, whatever `max_factors` is."""
    space = analysis.space
    unlimited = replace(analysis, spec=replace(analysis.spec, max_factors=space.rank))
    level = min(max(_SHORT_SAMPLE / space.nobs, _LEAST_LEVEL), 1.0)
    large = count_pervasive(space, analysis.spec.seed)
    selection = search_among(unlimited, large, "pervasive", level, own_memory(analysis, large))
    if space.rank > _FEW_SERIES:
        return selection
    # Among a few series size says little, so a few factors that leave all else white prevail.
    exact = search_among(unlimited, min(space.rank, space.nobs // 2), "pervasive", level, None)
    if selection.count < exact.count <= _FEW_FACTORS:
        return replace(exact, components=max(large, exact.count))
    return selection


def own_memory(analysis: Eigenanalysis, components: int) -> Array | None:
    """Return the autocovariances that series' own parts give to components of unit length.

    With V the components' weights, they are ``V' diag(g) V`` at each lag, where g holds the
    autocovariance of what the components leave of each series. In a long sample even so little
    would make a spike pass for a factor.
    """
    space = analysis.space
    if len(space.constant) > _MANY_SERIES or not components:
        return None
    leading, rest = np.hsplit(space.to_series(np.eye(space.rank)), [components])
    left = np.sum(rest**2, axis=1)  # the share of a series' own part that its remainder keeps
    weights = leading / space.singular[:components]
    own = [
        divide_or_zero(np.sum(rest @ matrix[components:, components:] * rest, axis=1), left)
        for matrix in np.hsplit(analysis.autocovariances, analysis.spec.cov_lags)
    ]
    return np.array([weights.T * by_series @ weights for by_series in own])


def components_searched(choice: Selection) -> int:
    """Return how many components the search tested: among a few series, it may be all."""
    first = choice.rows()[0] if choice.steps else {}
    return max(choice.components, choice.count, int(first.get("dimension", 0)))


def spikes_to_remove(projection: Projection, choice: Selection, least: float) -> Selection:
    """Remove every spike found, unless the recovery's conditioning would fall below `least`."""
    found = choice.components - choice.count
    if choice.at_limit or projection.conditioning(found) < least:
        return choose_spikes(projection, "auto")
    return Selection("auto", found)
