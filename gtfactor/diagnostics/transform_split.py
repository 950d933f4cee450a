"""Whether a factor merely sets the series with one transform apart from the others."""

import numpy as np
from scipy import special, stats

from gtfactor._typing import Array

# The share of the pairs of series, one from each side, whose loadings are in the same order.
_SEPARATION = 0.9
_LEVEL = 0.001


def splitting_factors(loadings: Array, members: Array) -> Array:
    """Return which factors load otherwise on some series, the `members`, than on the rest.

    The measure is Mann and Whitney's U for the loadings, and for their sizes. `loadings` is series
    by factors, and `members` has a flag for each series.
    """
    width, inside = len(members), int(members.sum())
    if not (pairs := inside * (width - inside)):
        return np.zeros(loadings.shape[1], bool)
    ranks = stats.rankdata([loadings, np.abs(loadings)], axis=1)
    ordered = (ranks[:, members].sum(axis=1) - inside * (inside + 1) / 2) / pairs
    excess = np.abs(ordered - 0.5).max(axis=0)
    by_chance = -special.ndtri(_LEVEL / 2) * np.sqrt((width + 1) / (12 * pairs))
    return excess > max(_SEPARATION - 0.5, by_chance)
