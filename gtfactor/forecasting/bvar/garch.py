"""CCC-GARCH errors (Bollerslev 1990): each series' variance, and one constant correlation."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.bvar.correlation import fit_correlation
from gtfactor.forecasting.bvar.pruning import needed_candidates
from gtfactor.forecasting.shocks import FactorCovariance, ShockComponent
from gtfactor.linalg.blocks import by_columns, is_wide, spans, spread_of
from gtfactor.linalg.scaling import divide_or_zero

LEAST_VARIANCE = 1e-8
STUDENT_FREEDOM = 8.0
MOST_SQUARE = 16.0

_MOST_CELL_SQUARE = 400.0
_REACTIONS = (0.0, 0.03, 0.06, 0.1, 0.16, 0.25)
_PERSISTENCES = (0.9, 0.97, 0.99, 0.997)
_MOST_SCORED_SERIES = 100
_SURGE_SHARE, _SURGE_DECAY = 0.05, 0.6
_EXTREME_RATIO = 2.2
_HALF_LIFE = 300
_FEW_ERRORS = 10
_LEAST_SHARE = 1e-6


@dataclass(frozen=True, kw_only=True)
class Garch:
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
    correlation : FactorCovariance
        The covariance of the errors over their standard deviations. Its diagonal is near one.
    """

    long_run: Array
    reaction: Array
    persistence: float
    threshold: float
    correlation: FactorCovariance

    def next_variance(self, variance: Array, squares: Array) -> Array:
        """Return v after a date with these squared errors; NaN stands for an unseen one."""
        return _step(variance, squares, self.long_run, self.reaction, self.persistence)

    @staticmethod
    def next_surge(surge: Array, set_aside: Array | float) -> Array:
        """Return the surge after a date, given the part of its errors that was set aside."""
        return _SURGE_DECAY * surge + _SURGE_SHARE * set_aside**2

    def forecast(self, variance: Array, surge: Array) -> list[ShockComponent]:
        """Return the shocks to come, from the two parts, (p,), of the next date's variance.

        Their covariance goes from the present one to the usual one at the rate rho.
        """
        usual, now, extra = (
            self.correlation.scaled(np.sqrt(v)) for v in (self.long_run, variance, surge)
        )
        terms = [ShockComponent(usual)]
        if self.reaction.any():
            terms = [
                ShockComponent(usual, 1.0, -1.0, self.persistence),
                ShockComponent(now, 0.0, 1.0, self.persistence),
            ]
        if np.any(surge > 1e-12 * variance):
            terms.append(ShockComponent(extra, 0.0, 1.0, _SURGE_DECAY))
        return terms


def _step(
    variance: Array, squares: Array, long_run: Array, alpha: Array, rho: Array | float
) -> Array:
    surprise = np.minimum(squares, MOST_SQUARE * variance)
    surprise -= variance
    np.copyto(surprise, 0.0, where=np.isnan(squares))
    surprise *= alpha
    surprise += long_run + rho * (variance - long_run)
    return surprise


def date_size(squares: Array) -> float:
    """Return the root mean square of standardised errors, capped so that one cannot decide it.

    A date with few values seen is given the benefit of the assumed.
    """
    capped = np.minimum(squares, _MOST_CELL_SQUARE)
    total, unseen = float(capped.sum()), 0
    if math.isnan(total):
        seen = capped[~np.isnan(capped)]
        total, unseen = float(seen.sum()), len(capped) - len(seen)
    assumed = min(unseen, _FEW_ERRORS)
    return math.sqrt((total + assumed) / (len(capped) - unseen + assumed))


def pilot_garch(errors: Array) -> tuple[Garch, bool]:
    """Return a volatility with usual settings and a fitted threshold, and if all is below it."""
    width, long_run = errors.shape[1], _long_run(errors, np.ones(len(errors)))
    rough = Garch(
        long_run=long_run,
        reaction=np.full(width, 0.08),
        persistence=0.98,
        threshold=np.inf,
        correlation=FactorCovariance(np.zeros((0, width)), np.ones(width)),
    )
    variance, sizes = long_run, []
    for row in map(np.square, errors):
        sizes.append(date_size(row / variance))
        variance = rough.next_variance(variance, row)
    threshold = _EXTREME_RATIO * max(float(np.quantile(sizes, 0.9)), 1.2)
    return replace(rough, threshold=threshold), max(sizes) <= threshold


def _long_run(errors: Array, by_date: Array) -> Array:
    """Return each series' mean square, weighted by date, with the largest squares capped."""

    def of_block(block: Array) -> Array:
        seen = ~np.isnan(block)
        squares, level = np.fmax(block**2, 0.0), np.full(block.shape[1], np.inf)
        weight = by_date @ seen
        for _ in range(4):
            total = by_date @ np.minimum(squares, 2 * MOST_SQUARE * level)
            level = np.maximum(divide_or_zero(total, weight), LEAST_VARIANCE)
        # A series that was seen only a few times may be as unpredictable as it is variable.
        assumed = np.maximum(1 - seen.sum(axis=0) / _FEW_ERRORS, 0.0)
        return level + assumed * np.maximum(1 - level, 0.0)

    return by_columns(of_block, errors)


def fit_garch(errors: Array, threshold: float, widening: float) -> Garch:
    """Choose rho for the panel and average alpha for each series, by a Student-t likelihood.

    Parameters
    ----------
    errors : ndarray, (n, p)
        The one-step errors, NaN where unseen and shrunk on extreme dates. They are overwritten.
    threshold : float
        The size beyond which a date is extreme.
    widening : float
        What multiplies the standard deviations, for the error in the coefficients.
    """
    nobs, width = errors.shape
    recency = 0.5 ** (np.arange(nobs)[::-1] / max(_HALF_LIFE, nobs / 3))
    long_run, reactions = _long_run(errors, recency), np.array(_REACTIONS)
    scored = spread_of(width, _MOST_SCORED_SERIES)
    persistences = np.array(_PERSISTENCES)[:, None, None]
    trials = _evidence(errors[:, scored], long_run[scored], reactions, persistences)
    best = int(np.argmax([_mixture(trial)[0] for trial in trials]))
    persistence, evidence = _PERSISTENCES[best], trials[best]
    if is_wide(width):
        shares = _mixture(evidence)[1].mean(axis=1) + _LEAST_SHARE
        reactions = reactions[needed_candidates(evidence, shares, nobs)]
    if len(reactions) == 1:
        evidence = np.zeros((1, width))
    elif evidence.shape != (len(reactions), width):
        evidence = _evidence(errors, long_run, reactions, persistence)
    reaction = reactions @ _mixture(evidence)[1]
    variance = long_run
    for row in errors:
        upcoming = _step(variance, row**2, long_run, reaction, persistence)
        row /= np.sqrt(variance)
        variance = upcoming
    return Garch(
        long_run=long_run,
        reaction=reaction,
        persistence=persistence,
        threshold=threshold,
        correlation=fit_correlation(errors, recency).scaled(np.array(widening)),
    )


def _evidence(errors: Array, long_run: Array, reactions: Array, rho: Array | float) -> Array:
    """Return the Student-t log likelihoods: any axes of `rho`, by reactions, by series."""
    alpha, nu = reactions[:, None], STUDENT_FREEDOM
    variance = long_run + np.zeros_like(alpha * rho)
    loss = np.zeros_like(variance)
    for span in spans(len(errors), variance.size, cells=2**15, least=1):
        squares = errors[span] ** 2
        variances = np.empty((len(squares), *variance.shape))
        for date, row in enumerate(squares):
            variances[date], variance = variance, _step(variance, row, long_run, alpha, rho)
        squares = np.expand_dims(squares, tuple(range(1, variance.ndim)))
        costs = (nu + 1) * np.log(variances + squares / (nu - 2)) - nu * np.log(variances)
        loss += np.sum(costs, axis=0, where=~np.isnan(squares))
    return -loss / 2


def _mixture(evidence: Array) -> tuple[float, Array]:
    """Estimate the reactions' shares by EM; return the log likelihood and each series' weights."""
    best = evidence.max(axis=0)
    likelihood, shares = np.exp(evidence - best), np.ones((len(evidence), 1))
    for _ in range(20):
        posterior = likelihood * shares / np.sum(likelihood * shares, axis=0)
        shares = posterior.mean(axis=1, keepdims=True) + _LEAST_SHARE
    return float(np.sum(np.log(np.sum(likelihood * shares, axis=0)) + best)), posterior
