"""Whether nearly every series has a unit root of its own, so that no few trends are common."""

import math

import numpy as np

from gtfactor.estimation.rules.trend_count import johansen_rule
from gtfactor.linalg.rowspace import RowSpace, row_space

_NEARLY_ALL, _TOO_MANY_TO_BE_COMMON = 0.8, 20
_SERIES_TESTED, _MOST, _CLEARLY_MORE = 12, 0.65, 4
# Of a dozen random walks, the k-th smoothest combination has a Durbin-Watson ratio under
# 12 (k + 1) / n. White noise has about 2, so the bound stops short of that in a short sample.
_ROUGHNESS_PER_WALK, _MOST_ROUGHNESS = 12.0, 1.7


def has_own_unit_roots(space: RowSpace, k_trends: int) -> bool:
    """Judge by the number of trends that a rule found, and by a few series spread over the panel.

    The count alone cannot tell. The leading directions of many independent random walks are smooth
    waves, which predict each other as a stationary cycle would.
    """
    if k_trends >= min(_NEARLY_ALL * space.rank, _TOO_MANY_TO_BE_COMMON):
        return True
    varying = np.flatnonzero(~space.constant)
    size = min(len(varying), _SERIES_TESTED, space.nobs // 4)
    some = varying[np.linspace(0, len(varying) - 1, size).astype(int)]
    few, enough = row_space(space.scores @ space.coordinates(some)), math.ceil(_NEARLY_ALL * size)
    if few.rank < enough:
        return False
    # Johansen's statistic allows for noise on top of the walks, but needs a long sample.
    changes = np.diff(few.scores / few.singular, axis=0)
    roughness = np.linalg.eigvalsh(changes.T @ changes)[enough - 1]
    is_smooth = roughness < min(_ROUGHNESS_PER_WALK * (enough + 1) / space.nobs, _MOST_ROUGHNESS)
    roots = johansen_rule(few.scores).count
    # If k trends drove the panel, no part of it could have more than k unit roots.
    is_beyond_trends = roots >= max(_MOST * size, k_trends + _CLEARLY_MORE)
    return bool(is_smooth) or roots >= enough or is_beyond_trends
