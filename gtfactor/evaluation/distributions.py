"""Tables of predictive distributions, and how each fares against its outcome."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from gtfactor._typing import Array
from gtfactor.forecasting.units import Marginals

_MOST_DEVIATIONS, _NODES = 8.0, 32
# The CRPS is flat in the place of its kink, so it needs fewer halvings than a probability does.
_ROUGH_BISECTIONS, _BISECTIONS = 20, 40


def normal(
    center: Array, std: Array | float = np.nan, in_logs: Any = False, power: Array | float = 0.0
) -> Marginals:
    """Return normal or log-normal forecasts, with a `std` and an `in_logs` for each `center`."""
    std, relative = np.full(center.shape, std), np.full(center.shape, in_logs)
    return Marginals(center=center, std=std, relative=relative, power=power)


def put(into: Marginals, where: Any, found: Marginals) -> Marginals:
    """Write forecasts, and any bands, at an index of a `Targets.blank`, and return that table.

    It gains room for quantiles with the first forecast that a bound has cut.
    """
    into.center[where], into.relative[where] = found.center, found.relative
    if into.std is None or found.std is None:
        return into
    into.std[where] = found.std
    if into.shifts is None and found.shifts is None:
        return into
    shifts, limits = into.shape
    shifts[where], limits[where] = found.shape
    return replace(into, shifts=shifts, limits=limits)


def pit(forecasts: Marginals, actual: Array) -> Array:
    """Return F(y) for each forecast F and outcome y, or the middle of a jump that F has at y."""
    ends = [_score_of(forecasts, actual, side, _BISECTIONS) for side in (np.less, np.less_equal)]
    is_missing = np.isnan(_quantile(forecasts, ends[0]) - actual)
    return np.where(is_missing, np.nan, special.ndtr(ends).mean(axis=0))


def crps(forecasts: Marginals, actual: Array) -> Array:
    r"""Return :math:`\int (F(x) - 1\{x \ge y\})^2 dx` for each forecast F and outcome y.

    For a normal F that has a closed form. Otherwise, with q(z) the figure z standard deviations
    from the median, it is :math:`2 \int (1\{y < q\} - \Phi(z)) (q - y) \phi(z) dz`. The integrand
    has a kink where q = y, so each side of that gets its own Gauss-Legendre rule.
    """
    is_normal = forecasts.shifts is None and not forecasts.relative.any()
    if is_normal and np.isin(forecasts.power, (0, 1)).all():
        miss, size = np.abs(actual - forecasts.median), forecasts.std_errors
        score = np.divide(miss, size, out=np.full(miss.shape, np.inf), where=size > 0)
        return miss * (2 * special.ndtr(score) - 1) + size * (2 * _density(score) - np.pi**-0.5)

    kink, total = _score_of(forecasts, actual, np.less, _ROUGH_BISECTIONS), np.zeros(actual.shape)
    for end in (-_MOST_DEVIATIONS, _MOST_DEVIATIONS):
        half = (end - kink) / 2
        for node, weight in zip(*special.roots_legendre(_NODES), strict=True):
            score = kink + half * (1 + node)
            tail, miss = special.ndtr(-np.sign(end) * score), _quantile(forecasts, score) - actual
            total += 2 * weight * np.abs(half * miss) * tail * _density(score)
    return total


def _score_of(
    forecasts: Marginals, actual: Array, is_below: Callable[[Array, Array], Array], halvings: int
) -> Array:
    """Return the normal scores at which the quantiles pass the outcomes, by bisection."""
    scores = np.zeros(actual.shape)
    for halving in range(1, halvings + 1):
        direction = np.where(is_below(_quantile(forecasts, scores), actual), 1, -1)
        scores += direction * _MOST_DEVIATIONS / 2**halving
    return scores


def _quantile(forecasts: Marginals, scores: Array) -> Array:
    with np.errstate(over="ignore", invalid="ignore"):
        return forecasts.quantile(scores)  # type: ignore[arg-type]


def _density(score: Array) -> Array:
    return np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
