"""Which values tell about a series as it is today, and their moments.

A filled value is no evidence. Nor is a past in which the series moved on a far larger scale.
"""

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.bvar import settings
from gtfactor.linalg.blocks import by_columns
from gtfactor.linalg.scaling import column_moments, winsorised_moments

LEAST_EVIDENCE = 5

_LONE_JUMPS = 5


def present_starts(values: Array, seen: Array, is_change: Array) -> Array:
    """Return the row on which each series' present scale begins: zero, unless it has shrunk.

    The break is where the sizes of the changes are likeliest to have a new mean, as exponential
    variables. A milder search is repeated on what follows, for the rest of a gradual decline.
    `values` and `seen` are (n, p), and `is_change` marks the series that are changes already.
    """

    def of_block(block: Array, seen: Array, is_change: Array) -> Array:
        sizes, starts = np.abs(block[1:] - block[:-1] * ~is_change), np.zeros(block.shape[1], int)
        sizes *= seen[1:] & seen[:-1]
        # A lone jump is no turbulent past, and a series that stands still has no scale.
        np.minimum(sizes, np.partition(sizes, -_LONE_JUMPS, axis=0)[-_LONE_JUMPS], out=sizes)
        recent = sizes[-settings.LEAST_PRESENT :].mean(axis=0)
        for column in np.flatnonzero(sizes.max(axis=0) > settings.SHRINKAGE * recent):
            rows, ratio = np.flatnonzero(sizes[:, column]), settings.SHRINKAGE
            while past := _turbulent_past(sizes[rows, column], ratio):
                starts[column], rows, ratio = rows[past] + 1, rows[past:], settings.SHRINKAGE**0.5
        return starts

    if len(values) <= settings.LEAST_PRESENT + _LONE_JUMPS:
        return np.zeros(values.shape[1], int)
    return by_columns(of_block, values, seen, is_change)


def _turbulent_past(sizes: Array, ratio: float) -> int:
    """Return how many of the first changes are over `ratio` times the others."""
    before = np.arange(_LONE_JUMPS + 1, len(sizes) - settings.LEAST_PRESENT + 1)
    if not before.size:
        return 0
    after = len(sizes) - before
    past, present = sizes.cumsum()[before - 1] / before, sizes[::-1].cumsum()[after - 1] / after
    best = np.argmin(before * np.log(past) + after * np.log(present))
    least = ratio * max(len(sizes) / after[best] / 2, 1.0)
    return int(before[best]) if past[best] > least * present[best] else 0


def observed_moments(values: Array, evidence: Array) -> tuple[Array, Array]:
    """Return `winsorised_moments` of the values that are `evidence`, or of all if too few are."""
    mean, std = winsorised_moments(values)
    counts = evidence.sum(axis=0)
    if (some := np.flatnonzero((counts < len(values)) & (counts >= LEAST_EVIDENCE))).size:
        mean[some], std[some] = by_columns(_moments_where, values[:, some], evidence[:, some])
    return mean, std


def _moments_where(values: Array, where: Array) -> Array:
    counts, columns = where.sum(axis=0), np.arange(values.shape[1])
    ordered = np.sort(np.where(where, values, np.inf).T, axis=1)
    low, median, high = (ordered[columns, (counts - 1) * part // 4] for part in (1, 2, 3))

    def moments(values: Array) -> Array:
        mean = median + np.sum(values - median, axis=0, where=where) / counts
        std = column_moments(np.where(where, values, mean)).std
        return np.array([mean, std * np.sqrt((len(values) - 1) / (counts - 1))])

    reach = 6 * np.maximum((high - low) / 1.35, 0.3 * moments(values)[1])
    return moments(values.clip(median - reach, median + reach))
