"""A bridge equation: a quarterly series' ridge regression on the months, with persistent errors."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import linalg

from gtfactor._typing import Array
from gtfactor.forecasting.gaussian import GaussianUpdate
from gtfactor.linalg.scaling import divide_or_zero, robust_moments

# Weights of a quarter's last month and the four before: Mariano and Murasawa's (2003) for the
# growth of a quarterly mean; the mean, which also sums the changes in an end-of-quarter level; and
# that level itself.
AGGREGATIONS = np.array([[1, 2, 3, 2, 1], [1, 1, 1, 0, 0], [3, 0, 0, 0, 0]]) / 3
MONTHS = AGGREGATIONS.shape[1]
LEAST_QUARTERS = 8

_MOST_DEVIATIONS = 3.5
_MOST_QUARTERS, _CONDITIONING_QUARTERS = 240, 60
_HALF_LIFE, _VARIANCE_HALF_LIFE = 80, 32
_RELEVANCE_POWER = 2.5
_LEAST_SHARE = 0.5
_SIGNALS = (0.03, 0.3, 1.0, 3.0, 10.0, 30.0, 300.0)
_DRIFTS, _DRIFT_PERSISTENCE = (0.0, 0.5, 3.0), 0.95
_AUTOCORRELATIONS = (-0.2, 0.2, 0.6)
_STUDENT_FREEDOM = 6.0
_MOST_SQUARE = 9.0


@dataclass(frozen=True, kw_only=True)
class Bridge:
    r"""A transformed quarterly series as :math:`c + \sum_l w_l \beta' z_{3q - l} + r_q`.

    z is the standardised monthly panel, clipped. The residual r is a slow drift plus an AR(1).

    Attributes
    ----------
    aggregation, slopes, intercept : ndarray, ndarray, float
        w, beta and c.
    drift, autocorrelation : float
        The drift's variance over that of the AR(1), and the latter's coefficient.
    size : float
        The AR(1)'s standard deviation on recent quarters, allowing for the error in beta.
    """

    aggregation: Array
    slopes: Array
    intercept: float
    drift: float
    autocorrelation: float
    size: float

    def explained(self, months: Array, ends: Array) -> Array:
        """Return the regression's part for the quarters that end on some rows of clipped months."""
        return self.intercept + _aggregate(months @ self.slopes, ends, self.aggregation)

    def residual_kernel(self, quarters: Array) -> Array:
        """Return the covariance of the residuals on some quarters, over ``size**2``."""
        return _residual_kernel(quarters, self.drift, self.autocorrelation)

    def surprises(self, residuals: Array, quarters: Array) -> Array:
        """Return some quarters' residuals less their forecasts, in standard deviations."""
        found = np.full(len(quarters), np.nan)
        for k, quarter in enumerate(quarters):
            if quarter < len(residuals):
                mean, variance = self.residuals_ahead(residuals[:quarter], 1)
                found[k] = (residuals[quarter] - mean[0]) / np.sqrt(variance[0, 0])
        return found

    def residuals_ahead(self, residuals: Array, count: int) -> tuple[Array, Array]:
        """Return the mean and covariance of the residuals after some, which may be NaN."""
        known = np.flatnonzero(~np.isnan(residuals))[-_CONDITIONING_QUARTERS:]
        times = np.r_[known, len(residuals) + np.arange(count)]
        covariance, split = self.residual_kernel(times), len(known)
        # An outlying quarter, as in 2020, says little about the next.
        squares = (residuals[known] / self.size) ** 2 / (1 + self.drift)
        excess = np.maximum(squares / _MOST_SQUARE - 1, 0.0) ** 2 * _MOST_SQUARE
        published = covariance[:split, :split] + np.diag(excess)
        update = GaussianUpdate(covariance[:split, split:], published)
        left = covariance[split:, split:] - update.explained() @ update.explained().T
        return update.shift(residuals[known]), self.size**2 * left


def clip_months(unit: Array) -> tuple[Array, Array]:
    """Clip standardised months, and return the factor by which each date's limit was raised.

    One wild series must not wreck a nowcast, but a month in which most are wild is real.
    """
    turmoil = np.maximum(np.median(np.abs(unit), axis=1), 1.0)
    limit = _MOST_DEVIATIONS * turmoil[:, None]
    return unit.clip(-limit, limit), turmoil


def fit_bridge(months: Array, ends: Array, values: Array) -> Bridge:
    """Fit a bridge equation.

    Parameters
    ----------
    months : ndarray, (n, p)
        The monthly series, standardised and clipped.
    ends : ndarray, (quarters,)
        The row of each quarter's last month.
    values : ndarray, (quarters,)
        The transformed quarterly series, NaN where it is not to be used.
    """
    quarters = np.flatnonzero(~np.isnan(values))[-_MOST_QUARTERS:]
    ends, values = ends[quarters], values[quarters]
    center, scale = (float(moment[0]) for moment in robust_moments(values[:, None]))
    if scale == 0:
        slopes = np.zeros(months.shape[1])
        return Bridge(
            aggregation=AGGREGATIONS[0],
            slopes=slopes,
            intercept=center,
            drift=0.0,
            autocorrelation=0.0,
            size=1e-100,
        )
    target, age = (values - center) / scale, quarters[-1] - quarters
    recency = 0.5 ** (age / _HALF_LIFE)

    designs = [_aggregate(months, ends, weights) for weights in AGGREGATIONS]
    correlations = [_correlations(design, target, recency) for design in designs]
    best = int(np.argmax([np.sum(correlation**4) for correlation in correlations]))
    mean, correlation = designs[best].mean(axis=0), correlations[best]
    gain = (np.abs(correlation) + 0.05) ** _RELEVANCE_POWER
    gain = divide_or_zero(gain / np.linalg.norm(gain), designs[best].std(axis=0))
    design = (designs[best] - mean) * gain
    weights, pilot = recency, [(_DRIFTS[1], 0.0)]
    for _ in range(2):  # Student-t weights, so that an outlying quarter counts for little
        squares = _posterior(design, target, quarters, weights, pilot).left_out ** 2
        typical = np.median(squares) / 0.455 + 1e-12
        weights = recency / (1 + squares / (_STUDENT_FREEDOM * typical))

    # A series that moves with the target must move its nowcast the same way. So each slope is at
    # least a part of that in partial least squares; a smaller part, the more the pilot explains.
    share = _LEAST_SHARE * min(typical, 1.0)
    least = share * _partial_least_squares(design, target, weights, correlation)
    rest, free = target - design @ least, design.copy()
    for settings in (pilot, list(product(_DRIFTS, _AUTOCORRELATIONS))):
        found = _posterior(free, rest, quarters, weights, settings)
        while (is_opposed := found.slopes * correlation < 0).any():
            free[:, is_opposed] = 0.0
            found = _posterior(free, rest, quarters, weights, settings)
    found = replace(found, slopes=least + found.slopes)

    residuals = target - found.intercept - design @ found.slopes
    root = np.linalg.cholesky(_residual_kernel(quarters, found.drift, found.autocorrelation))
    size = _recent_size(residuals, root, 0.5 ** (age / _VARIANCE_HALF_LIFE))
    slopes = scale * found.slopes * gain
    return Bridge(
        aggregation=AGGREGATIONS[best],
        slopes=slopes,
        intercept=float(center + scale * found.intercept - mean @ slopes),
        drift=found.drift,
        autocorrelation=found.autocorrelation,
        # Choosing the relevant series has used up a few more degrees of freedom.
        size=scale * size * (1 + (found.freedom + 3) / len(target)),
    )


def _aggregate(months: Array, ends: Array, weights: Array) -> Array:
    """Return the weighted sums of the months up to each end; those outside the sample are zero."""
    rows = ends[:, None] - np.arange(MONTHS)
    inside = (rows >= 0) & (rows < len(months))
    return np.einsum("ql,ql...->q...", weights * inside, months[rows * inside])


def _correlations(design: Array, target: Array, weights: Array) -> Array:
    """Return each regressor's correlation with the target, whose outliers are clipped."""
    x, y = (v - np.average(v, 0, weights) for v in (design, target.clip(-4, 4)))
    return divide_or_zero((weights * y) @ x, np.sqrt(weights @ x**2 * (weights @ y**2)))


def _partial_least_squares(
    design: Array, target: Array, weights: Array, correlation: Array
) -> Array:
    """Return the slopes of a regression on one index, the series weighted by `correlation`."""
    direction = divide_or_zero(correlation, design.std(axis=0))
    index = design @ direction
    return direction * divide_or_zero(
        np.maximum(weights @ (index * target), 0.0), weights @ index**2
    )


def _residual_kernel(times: Array, drift: float, autocorrelation: float) -> Array:
    distances = np.abs(times[:, None] - times)
    lags = np.arange(distances.max(initial=0) + 1)
    return (drift * _DRIFT_PERSISTENCE**lags + autocorrelation**lags)[distances]


@dataclass(frozen=True)
class _Posterior:
    slopes: Array
    left_out: Array
    intercept: float
    drift: float
    autocorrelation: float
    freedom: float


def _posterior(
    design: Array, target: Array, times: Array, weights: Array, settings: list[tuple[float, float]]
) -> _Posterior:
    """Average over the ridge's strength and the residual's settings, by marginal likelihood.

    The target has the covariance ``K = signal X X' + R``, up to a scale, with R that of a constant
    and the residual. With ``a = K^-1 y``, the slopes are ``signal X' a`` and the leave-one-out
    errors ``a / diag(K^-1)``. Whitening by R lets one decomposition serve every signal.
    """
    nobs, gram = len(target), design @ design.T
    volatility = np.sqrt(weights[-20:].mean() / weights)
    evidence, rows = [], []
    for drift, autocorrelation in settings:
        passing = _residual_kernel(times, 0.0, autocorrelation)
        lasting = _residual_kernel(times, drift, autocorrelation) - passing
        noise = 1 + lasting + passing * np.outer(volatility, volatility)
        strengths, axes = linalg.eigh(gram, noise)
        scores, size = axes.T @ target, np.linalg.slogdet(noise)[1]
        for signal in _SIGNALS:
            kept = 1 / (1 + signal * np.maximum(strengths, 0.0))
            duals = axes @ (kept * scores)
            evidence.append(np.log(kept).sum() - size - nobs * np.log(kept @ scores**2 + 1e-300))
            scalars = [duals.sum(), drift, autocorrelation, nobs - kept.sum()]
            rows.append(np.r_[signal * duals, duals / (axes**2 @ kept), scalars])
    shares = np.exp((np.array(evidence) - max(evidence)) / 2)
    duals, left_out, means = np.split(shares @ np.array(rows) / shares.sum(), [nobs, 2 * nobs])
    return _Posterior(duals @ design, left_out, *map(float, means))


def _recent_size(residuals: Array, root: Array, weights: Array) -> float:
    """Return the root mean square of the residuals' one-step surprises, with outliers capped."""
    squares = linalg.solve_triangular(root, residuals, lower=True) ** 2
    level = np.inf
    for _ in range(6):
        level = np.average(np.minimum(squares, _MOST_SQUARE * level), weights=weights)
    return float(np.sqrt(level) + 1e-9)
