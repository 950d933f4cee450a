"""What a series is drawn to: an exponential mean of its own observed past.

A rate's *anchor* is slow, and is held over a forecast. A *local level* is quick, and moves on with
the forecast. It serves data so frequent that a dozen lags cannot tell its level from its noise.
"""

from dataclasses import dataclass

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.bvar import settings
from gtfactor.forecasting.bvar.evidence import LEAST_EVIDENCE, observed_moments
from gtfactor.forecasting.bvar.series import ModelledSeries
from gtfactor.linalg.scaling import column_dot, divide_or_zero


@dataclass(frozen=True, kw_only=True)
class Anchors:
    r"""Each series' anchor, :math:`\bar y_t = \lambda \bar y_{t-1} + (1 - \lambda) y_t`.

    It stays where it is on a date whose level is missing, or out of reach.

    Attributes
    ----------
    start : ndarray, (p,)
        The anchor before the first date: the training sample's mean level.
    reach : ndarray, (p,)
        A level counts if it is within this of `start`, so that a wild value does not.
    memory : float
        Lambda. At one the anchors never move.
    """

    start: Array
    reach: Array
    memory: float

    @classmethod
    def of(cls, levels: Array, evidence: Array, columns: Array, year: float) -> "Anchors":
        """Return the anchors of some series, from the levels that are `evidence`."""
        start, spread = np.zeros((2, levels.shape[1]))
        if columns.size:
            moments = observed_moments(np.asarray(levels[:, columns], float), evidence[:, columns])
            start[columns], spread[columns] = moments
        memory = 0.5 ** (1 / (settings.ANCHOR_YEARS * year))
        return cls(start=start, reach=settings.ANCHOR_REACH * spread, memory=memory)

    def distances(
        self,
        series: ModelledSeries,
        columns: Array,
        retention: Array,
        observed: Array,
        positions: Array,
    ) -> Array:
        """Return the delta of `FactorAugmentedVAR` for some series: (n + 1, columns).

        Parameters
        ----------
        series : ModelledSeries
            The VAR's scale.
        columns, retention : ndarray
            The series, and the rho of each: one where it has an anchor.
        observed, positions : ndarray, (n + 1, columns)
            Their `ModelledSeries.positions`: NaN at gaps, and with whatever fills those.
        """
        is_local, cumulated = retention < 1, series.is_cumulated[columns]
        first = observed[np.argmin(np.isnan(observed), axis=0), np.arange(len(columns))]
        start, reach = (part[columns] / series.scale[columns] for part in (self.start, self.reach))
        start = np.where(is_local, np.nan_to_num(first), start)
        observed = observed - start
        counts = np.abs(observed) <= np.where(is_local, np.inf, reach)
        means = _exponential_means(observed, counts, np.where(is_local, retention, self.memory))
        sums = means * divide_or_zero(retention, 1 - retention)
        return np.where(cumulated, positions - start - means, sums)


def trendless(levels: Array, evidence: Array, candidates: Array) -> Array:
    """Return the positions of those candidates that a straight line explains little of."""
    columns = np.flatnonzero(candidates & (evidence.sum(axis=0) >= LEAST_EVIDENCE))
    counts = evidence[:, columns]

    def centred(values: Array) -> Array:
        values = (values - np.sum(values * counts, axis=0) / counts.sum(axis=0)) * counts
        return divide_or_zero(values, np.sqrt(column_dot(values, values)))

    time, series = centred(np.arange(len(levels))[:, None]), centred(levels[:, columns])
    return columns[column_dot(time, series) ** 2 < settings.TREND_SHARE]


def _exponential_means(values: Array, counts: Array, memory: Array) -> Array:
    """Return each column's exponential mean, from zero, of the values so far that count."""
    from scipy.signal import lfilter  # deferred, so that importing gtfactor stays cheap

    order = np.argsort(~counts, axis=0, kind="stable")
    packed = np.take_along_axis(np.where(counts, values, 0.0), order, axis=0)
    means = np.zeros((len(values) + 1, values.shape[1]))
    for rate in np.unique(memory):
        means[1:, memory == rate] = lfilter([1 - rate], [1, -rate], packed[:, memory == rate], 0)
    return np.take_along_axis(means, counts.cumsum(axis=0), axis=0)
