"""The moments of those values that tell about a series as it is today.

A filled value is no such evidence. Nor is a past in which the series moved on a far larger scale.
"""

import numpy as np

from gtfactor._typing import Array
from gtfactor.linalg.blocks import by_columns
from gtfactor.linalg.scaling import column_moments, winsorised_moments

LEAST_EVIDENCE = 5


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
