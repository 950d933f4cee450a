"""Dates on which the panel as a whole is extreme, and the panel with those dates shrunk."""

from dataclasses import dataclass

import numpy as np

from gtfactor._typing import Array
from gtfactor.linalg.blocks import spans
from gtfactor.linalg.scaling import Scaled, column_moments, divide_or_zero, robust_moments

_MOST_SERIES, _MOST_DATES = 300, 10_000
_MOST_DEVIATIONS = 30.0
_LEAST_THRESHOLD, _THRESHOLD_RATIO = 3.0, 2.3
_MOST_LEFT = 6.0


@dataclass(frozen=True, kw_only=True)
class ExtremeRule:
    """A training panel's medians and robust scales, and the size beyond which a date is extreme.

    A date's size is the root mean square of the scaled series, over that of a `typical` date.
    """

    center: Array
    scale: Array
    typical: float
    threshold: float

    def sizes(self, values: Array) -> Array:
        """Return the size of each date."""
        judged = _judged(len(self.center))
        return (
            _root_mean_squares(values[:, judged], self.center[judged], self.scale[judged])
            / self.typical
        )

    def weights(self, values: Array) -> Array:
        """Return ``(threshold / size)**2`` for an extreme date, and one for any other."""
        return (self.threshold / np.maximum(self.sizes(values), self.threshold)) ** 2

    def temper(self, values: Array) -> Array:
        """Return the values with each extreme date shrunk to the medians by its weight."""
        weights = self.weights(values)
        if not (extreme := np.flatnonzero(weights < 1)).size:
            return values
        tempered, limit = np.array(values, float), _MOST_LEFT * self.scale
        left = (values[extreme] - self.center) * weights[extreme, None]
        tempered[extreme] = self.center + left.clip(-limit, limit)
        return tempered


class ExtremeChanges(ExtremeRule):
    """The rule for levels with unit roots: a date is as extreme as the change that led to it."""

    def sizes(self, values: Array) -> Array:
        """Return the size of each date's change; zero for the first."""
        return (
            np.r_[0.0, super().sizes(np.diff(values, axis=0))] if len(values) > 1 else np.zeros(1)
        )


def fit_extreme_changes(levels: Array) -> ExtremeChanges:
    """Fit the rule to the changes in levels without gaps."""
    return ExtremeChanges(**vars(fit_extreme_rule(np.diff(levels, axis=0), for_tempering=False)))


def fit_extreme_rule(values: Array, for_tempering: bool = True) -> ExtremeRule:
    """Fit the rule to a panel without gaps. To size dates, a spread of its series is enough."""
    width = values.shape[1]
    judged, center, scale = _judged(width), np.zeros(width), np.zeros(width)
    columns = slice(None) if for_tempering else judged
    center[columns], scale[columns] = robust_moments(
        values[:: len(values) // _MOST_DATES + 1, columns]
    )
    sizes = _root_mean_squares(values[:, judged], center[judged], scale[judged])
    # Series that seldom move would make any move look extreme.
    typical = max(float(np.median(sizes)), 0.5)
    threshold = max(_LEAST_THRESHOLD, _THRESHOLD_RATIO * float(np.quantile(sizes, 0.9)) / typical)
    return ExtremeRule(center=center, scale=scale, typical=typical, threshold=threshold)


def variance_share(values: Array, dates: Array) -> float:
    """Return the share of a series' variance that some dates hold, on average over the series."""
    judged = values[:, _judged(values.shape[1])]
    moments = column_moments(judged)
    unit = divide_or_zero(judged[dates] - moments.mean, moments.std)
    return float(np.sum(unit**2) / (len(values) - 1) / max(np.sum(~moments.constant), 1))


def _judged(width: int) -> slice:
    return slice(None, None, -(-width // _MOST_SERIES))


def _root_mean_squares(values: Array, center: Array, scale: Array) -> Array:
    unit = Scaled(values, center, divide_or_zero(np.ones_like(scale), scale))
    blocks = (unit.rows(span) for span in spans(*values.shape))
    sums = np.concatenate([np.minimum(b**2, _MOST_DEVIATIONS**2).sum(axis=1) for b in blocks])
    return np.sqrt(sums / max(np.count_nonzero(scale), 1))
