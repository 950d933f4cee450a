"""Let a series whose own evidence is borderline follow the series that are like it."""

from typing import NamedTuple

import numpy as np
from scipy import sparse, stats
from scipy.sparse import csgraph

from gtfactor._typing import Array
from gtfactor.linalg.blocks import spans
from gtfactor.linalg.scaling import divide_or_zero

# A rank correlation of the changes; in a short overlap, so many standard errors instead.
_CLOSE, _NO_CHANCE = 0.7, 4.5
# In a wide panel, each series is compared with an even spread of so many.
_MOST_COMPARED = 500
# A series that cannot give way outvotes so many that can: short rates at zero carry a whole curve.
_FIRM_VOTES = 9


class Vote(NamedTuple):
    """A series' own answer to a question, and whether its evidence rules the other one out."""

    answer: bool
    is_firm: bool


def families(changes: Array) -> Array:
    """Label the columns, so that those linked by a chain of close correlations share a label.

    `changes` is dates by series, and NaN where a change was not observed.
    """
    width, seen = changes.shape[1], (~np.isnan(changes)).astype(float)
    # Ranks, as one wild date would make all series move together.
    ranks = stats.rankdata(np.where(seen, changes, np.inf), axis=0)
    ranks = (ranks - (seen.sum(axis=0) + 1) / 2) * seen
    some = np.arange(0, width, -(-width // _MOST_COMPARED))
    ends = []
    for span in spans(width, len(some)):
        own, others = ranks[:, span], ranks[:, some]
        sizes = np.sqrt(((own**2).T @ seen[:, some]) * (seen[:, span].T @ others**2))
        correlations, overlaps = (
            divide_or_zero(own.T @ others, sizes),
            seen[:, span].T @ seen[:, some],
        )
        is_close = (correlations > _CLOSE) & (correlations * np.sqrt(overlaps) > _NO_CHANCE)
        rows, columns = np.nonzero(is_close)
        ends.append([rows + span.start, some[columns]])
    rows, columns = np.hstack(ends)
    links = sparse.coo_matrix((np.ones(len(rows)), (rows, columns)), (width, width))
    return np.asarray(csgraph.connected_components(links, directed=False)[1])


def follow(answers: Array, is_firm: Array, groups: Array, least: int = 2) -> Array:
    """Give each answer that is not firm its group's majority; a tie changes nothing.

    Groups of fewer than `least` series, and those with a negative label, hold no vote.
    """
    _, places, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    margins = np.bincount(places, np.where(answers, 1, -1) * np.where(is_firm, _FIRM_VOTES, 1))
    follows = ~is_firm & (groups >= 0) & (sizes[places] >= least) & (margins[places] != 0)
    return np.where(follows, margins[places] > 0, answers)
