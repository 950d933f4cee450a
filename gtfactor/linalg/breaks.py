"""Where a series that has shrunk took its present scale."""

import numpy as np

from gtfactor._typing import Array
from gtfactor.linalg.blocks import by_columns

# A past is of another scale if its changes were this many times those since. A present that is
# under half of the sample needs more in proportion, so that a spell at the zero bound is no break.
_SHRINKAGE = 8.0
# The present needs so many changes, and the past more than so many.
_LEAST_PRESENT, _LONE_JUMPS = 6, 5


def present_starts(values: Array, seen: Array, is_change: Array) -> Array:
    """Return the row on which each series' present scale begins: zero, unless it has shrunk.

    The break is where the sizes of the changes are likeliest to have a new mean, as exponential
    variables. A milder search is repeated on what follows, for the rest of a gradual decline.
    `values` and `seen` are (n, p), and `is_change` marks the series that are changes already.
    """

    def of_block(block: Array, seen: Array, is_change: Array) -> Array:
        sizes, starts = np.abs(block[1:] - block[:-1] * ~is_change), np.zeros(block.shape[1], int)
        sizes *= seen[1:] & seen[:-1]
        recent = sizes[-_LEAST_PRESENT:].mean(axis=0)
        # Only a series whose last few changes are small can have shrunk.
        for column in np.flatnonzero(sizes.mean(axis=0) > 2 * recent):
            # A series that stands still has no scale, and a lone jump is no turbulent past.
            moves = sizes[:, column]
            moves = np.minimum(moves, np.partition(moves, -_LONE_JUMPS)[-_LONE_JUMPS])
            rows, ratio = np.flatnonzero(moves), _SHRINKAGE
            while past := _turbulent_past(moves[rows], ratio):
                starts[column], rows, ratio = rows[past] + 1, rows[past:], _SHRINKAGE**0.5
        return starts

    if len(values) <= _LEAST_PRESENT + _LONE_JUMPS:
        return np.zeros(values.shape[1], int)
    return by_columns(of_block, values, seen, is_change)


def _turbulent_past(sizes: Array, ratio: float) -> int:
    """Return how many of the first changes are over `ratio` times the others."""
    before = np.arange(_LONE_JUMPS + 1, len(sizes) - _LEAST_PRESENT + 1)
    if not before.size:
        return 0
    after = len(sizes) - before
    past, present = sizes.cumsum()[before - 1] / before, sizes[::-1].cumsum()[after - 1] / after
    best = np.argmin(before * np.log(past) + after * np.log(present))
    least = ratio * max(len(sizes) / after[best] / 2, 1.0)
    return int(before[best]) if past[best] > least * present[best] else 0
