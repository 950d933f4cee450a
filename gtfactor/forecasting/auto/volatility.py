"""How large each series' errors are now, how they move together, and which dates are extreme."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter

from gtfactor._typing import Array
from gtfactor.forecasting.auto.correlation import fit_correlation
from gtfactor.forecasting.shocks import Covariance, ShockTerm
from gtfactor.linalg.scaling import column_dot, divide_or_zero

LEAST_VARIANCE = 1e-8
STUDENT_FREEDOM = 8.0

_MOST_SQUARE = 16.0
_MOST_CELL_SQUARE = 400.0
_REACTIONS = (0.0, 0.03, 0.06, 0.1, 0.16, 0.25)
_PERSISTENCES = (0.9, 0.97, 0.99, 0.997)
_MOST_SCORED_SERIES = 100
_SURGE_SHARE, _SURGE_DECAY = 0.05, 0.6
_EXTREME_RATIO = 2.2
_HALF_LIFE = 300
_FEW_ERRORS = 10


@dataclass(frozen=True, kw_only=True)
class Volatility:
    r"""A GARCH(1, 1) variance for each series, and a constant correlation among them.

    .. math:: v_{t+1} = (1 - \rho) \bar v + (\rho - \alpha) v_t + \alpha \min(u_t^2, 16 v_t)

    What an extreme date adds is kept apart, as a surge that is gone within a few dates.

    Attributes
    ----------
    long_run, reaction : ndarray
        Each series' v-bar and alpha.
    persistence : float
        Rho.
    threshold : float
        The size beyond which a date is extreme; see `date_size`.
    correlation : Covariance
        The covariance of the errors over their standard deviations. Its diagonal is near one.
    """

    long_run: Array
    reaction: Array
    persistence: float
    threshold: float
    correlation: Covariance

    def next_variance(self, variance: Array, squares: Array) -> Array:
        """Return v after a date with these squared errors; NaN stands for an unseen one."""
        return _step(variance, squares, self.long_run, self.reaction, self.persistence)

    @staticmethod
    def next_surge(surge: Array, set_aside: Array | float) -> Array:
        """Return the surge after a date, given the part of its errors that was set aside."""
        return _SURGE_DECAY * surge + _SURGE_SHARE * set_aside**2

    def ahead(self, variance: Array, surge: Array) -> list[ShockTerm]:
        """Return the shocks to come, whose covariance goes from the present one to the usual."""
        usual, now, extra = (
            self.correlation.scaled(np.sqrt(v)) for v in (self.long_run, variance, surge)
        )
        terms = [ShockTerm(usual)]
        if self.reaction.any():
            terms = [
                ShockTerm(usual, 1.0, -1.0, self.persistence),
                ShockTerm(now, 0.0, 1.0, self.persistence),
            ]
        if np.any(surge > 1e-12 * variance):
            terms.append(ShockTerm(extra, 0.0, 1.0, _SURGE_DECAY))
        return terms


def _step(
    variance: Array, squares: Array, long_run: Array, alpha: Array, rho: Array | float
) -> Array:
    seen = np.where(np.isnan(squares), variance, np.minimum(squares, _MOST_SQUARE * variance))
    return long_run + rho * (variance - long_run) + alpha * (seen - variance)


def date_size(squares: Array) -> float:
    """Return the root mean square of standardised errors, capped so that one cannot decide it.

    A date with few values seen is given the benefit of the doubt.
    """
    seen = squares[~np.isnan(squares)]
    doubt = min(len(squares) - len(seen), _FEW_ERRORS)
    return float(np.sqrt((np.minimum(seen, _MOST_CELL_SQUARE).sum() + doubt) / (len(seen) + doubt)))


def local_variances(errors: Array, half_life: float) -> Array:
    """Return each date's variance as its neighbours on both sides show it, outliers aside."""
    seen = ~np.isnan(errors)
    squares, decay = np.where(seen, errors, 0.0) ** 2, 0.5 ** (1 / half_life)

    def around(values: Array) -> Array:
        before, after = (
            lfilter([0, decay], [1, -decay], v, axis=0) for v in (values, values[::-1])
        )
        return before + after[::-1]

    counts = around(np.ones((len(seen), 1)) if seen.all() else seen.astype(float))
    variances = divide_or_zero(around(squares), counts)
    variances = divide_or_zero(around(np.minimum(squares, _MOST_SQUARE * variances)), counts)
    return np.maximum(variances, LEAST_VARIANCE)


def rough_volatility(errors: Array) -> Volatility:
    """Return a volatility with usual settings, and the threshold that these errors suggest."""
    squares, width = errors**2, errors.shape[1]
    long_run = _long_run(squares, np.ones((len(errors), 1)))
    rough = Volatility(
        long_run=long_run,
        reaction=np.full(width, 0.08),
        persistence=0.98,
        threshold=np.inf,
        correlation=Covariance(np.zeros((0, width)), np.ones(width)),
    )
    variance, sizes = long_run, []
    for row in squares:
        sizes.append(date_size(row / variance))
        variance = rough.next_variance(variance, row)
    return replace(rough, threshold=_EXTREME_RATIO * max(float(np.quantile(sizes, 0.9)), 1.2))


def _long_run(squares: Array, weights: Array) -> Array:
    """Return each series' weighted mean square, with the largest squares capped."""
    seen = ~np.isnan(squares)
    squares, weights = np.where(seen, squares, 0.0), seen * weights
    level = np.full(squares.shape[1], np.inf)
    for _ in range(4):
        total = column_dot(weights, np.minimum(squares, 2 * _MOST_SQUARE * level))
        level = np.maximum(divide_or_zero(total, weights.sum(axis=0)), LEAST_VARIANCE)
    # A series that was seen only a few times may be as unpredictable as it is variable.
    doubt = np.maximum(1 - seen.sum(axis=0) / _FEW_ERRORS, 0.0)
    return level + doubt * np.maximum(1 - level, 0.0)


def fit_volatility(errors: Array, threshold: float, widening: float) -> Volatility:
    """Fit to one-step errors, which are NaN where unseen and shrunk on extreme dates.

    The standard deviations are multiplied by `widening`.
    """
    squares, age = errors**2, np.arange(len(errors))[::-1, None]
    recency = ~np.isnan(errors) * 0.5 ** (age / max(_HALF_LIFE, len(errors) / 3))
    long_run = _long_run(squares, recency)
    scored = slice(None, None, -(-len(long_run) // _MOST_SCORED_SERIES))
    fits = [_fit_of(squares[:, scored], long_run[scored], rho)[0] for rho in _PERSISTENCES]
    persistence = _PERSISTENCES[int(np.argmax(fits))]
    reaction = _fit_of(squares, long_run, persistence)[1]
    variance, unit = long_run, np.empty_like(errors)
    for date, row in enumerate(squares):
        unit[date] = errors[date] / np.sqrt(variance)
        variance = _step(variance, row, long_run, reaction, persistence)
    return Volatility(
        long_run=long_run,
        reaction=reaction,
        persistence=persistence,
        threshold=threshold,
        correlation=fit_correlation(unit, recency).scaled(np.array(widening)),
    )


def _fit_of(squares: Array, long_run: Array, persistence: float) -> tuple[float, Array]:
    """Return the Student-t likelihood of a persistence, and each series' mean reaction under it."""
    reactions = np.array(_REACTIONS)[:, None]
    variance = np.tile(long_run, (len(reactions), 1))
    loss, nu = np.zeros_like(variance), STUDENT_FREEDOM
    for row in squares:
        cost = np.log(variance) + (nu + 1) * np.log1p(row / ((nu - 2) * variance))
        np.add(loss, cost, out=loss, where=~np.isnan(row))
        variance = _step(variance, row, long_run, reactions, persistence)
    likelihood = np.exp((loss.min(axis=0) - loss) / 2)
    shares = np.ones_like(reactions)
    for _ in range(20):
        posterior = likelihood * shares / np.sum(likelihood * shares, axis=0)
        shares = posterior.mean(axis=1, keepdims=True) + 1e-6
    fit = np.sum(np.log(np.sum(likelihood * shares, axis=0)) - loss.min(axis=0) / 2)
    return float(fit), reactions[:, 0] @ posterior
