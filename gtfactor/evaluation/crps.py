"""The continuous ranked probability score of a forecast's distribution."""

import numpy as np
from scipy import special

from gtfactor._typing import Array
from gtfactor.forecasting.units import Marginals

_MOST_DEVIATIONS, _BISECTIONS, _NODES = 8.0, 20, 32


def crps(forecasts: Marginals, actual: Array) -> Array:
    r"""Return :math:`\int (F(x) - 1\{x \ge y\})^2 dx` for each forecast F and outcome y.

    For a normal F that has a closed form. Otherwise, with q(z) the figure z standard deviations
    from the median, it is :math:`2 \int (1\{y < q\} - \Phi(z)) (q - y) \phi(z) dz`. The integrand
    has a kink where q = y, so each side of that gets its own Gauss-Legendre rule.
    """
    if not forecasts.relative.any() and np.isin(forecasts.power, (0, 1)).all():
        miss, size = np.abs(actual - forecasts.median), forecasts.std_errors
        score = np.divide(miss, size, out=np.full(miss.shape, np.inf), where=size > 0)
        return miss * (2 * special.ndtr(score) - 1) + size * (2 * _density(score) - np.pi**-0.5)

    kink, total = np.zeros(actual.shape), np.zeros(actual.shape)
    for halving in range(1, _BISECTIONS + 1):
        kink += (
            np.where(_quantile(forecasts, kink) < actual, _MOST_DEVIATIONS, -_MOST_DEVIATIONS)
            / 2**halving
        )
    for end in (-_MOST_DEVIATIONS, _MOST_DEVIATIONS):
        half = (end - kink) / 2
        for node, weight in zip(*special.roots_legendre(_NODES), strict=True):
            score = kink + half * (1 + node)
            tail, miss = special.ndtr(-np.sign(end) * score), _quantile(forecasts, score) - actual
            total += 2 * weight * np.abs(half * miss) * tail * _density(score)
    return total


def _quantile(forecasts: Marginals, scores: Array) -> Array:
    with np.errstate(over="ignore", invalid="ignore"):
        return forecasts.quantile(scores)  # type: ignore[arg-type]


def _density(score: Array) -> Array:
    return np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
