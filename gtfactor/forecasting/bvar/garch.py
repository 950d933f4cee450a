"""CCC-GARCH errors (Bollerslev 1990): each series' variance, and one constant correlation."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.bvar import settings
from gtfactor.forecasting.bvar.correlation import near_correlation, usual_correlation
from gtfactor.forecasting.shocks import FactorCovariance, ShockComponent
from gtfactor.linalg.blocks import by_columns, clipped_for_tuning, spread_of
from gtfactor.linalg.scaling import divide_or_zero

LEAST_VARIANCE = 1e-8

_MOST_CELL_SQUARE = 400.0
_FEW_ERRORS = 10
_MOST_SCORED_SERIES = 1000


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
    correlation, usual_correlation : FactorCovariance
        The covariance of the errors over their standard deviations, on the next date and far
        ahead. Their diagonals are near one.
    fading : float
        The rate at which the covariance of future shocks goes from the present to the usual one;
        zero if those are the same.
    """

    long_run: Array
    reaction: Array
    persistence: float
    threshold: float
    correlation: FactorCovariance
    usual_correlation: FactorCovariance
    fading: float

    def next_variance(self, variance: Array, squares: Array) -> Array:
        """Return v after a date with these squared errors; NaN stands for an unseen one."""
        counted = np.minimum(squares, settings.MOST_SQUARE * variance)
        np.copyto(counted, variance, where=np.isnan(squares))
        constant, beta = self._coefficients
        return constant + beta * variance + self.reaction * counted

    @cached_property
    def _coefficients(self) -> tuple[Array, Array]:
        return (1 - self.persistence) * self.long_run, self.persistence - self.reaction

    def variances(self, squares: Array) -> Array:
        """Return v for each row of squared errors, (n, p), from the rows before it."""
        found = np.empty(squares.shape)
        found[0] = self.long_run
        for date, row in enumerate(squares[:-1]):
            found[date + 1] = self.next_variance(found[date], row)
        return found

    @staticmethod
    def next_surge(surge: Array, set_aside: Array | float) -> Array:
        """Return the surge after a date, given the part of its errors that was set aside."""
        return settings.SURGE_DECAY * surge + settings.SURGE_SHARE * set_aside**2

    def forecast(self, variance: Array, surge: Array) -> list[ShockComponent]:
        """Return the shocks to come, from the two parts, (p,), of the next date's variance."""
        usual = self.usual_correlation.scaled(np.sqrt(self.long_run))
        now, extra = (self.correlation.scaled(np.sqrt(v)) for v in (variance, surge))
        terms = [ShockComponent(usual)]
        if self.fading:
            terms = [
                ShockComponent(usual, 1.0, -1.0, self.fading),
                ShockComponent(now, 0.0, 1.0, self.fading),
            ]
        if np.any(surge > 1e-12 * variance):
            terms.append(ShockComponent(extra, 0.0, 1.0, settings.SURGE_DECAY))
        return terms


def date_size(squares: Array) -> float:
    """Return the root mean square of standardised errors, capped so that one cannot decide it.

    A date with few values seen is given the benefit of the doubt.
    """
    capped = np.minimum(squares, _MOST_CELL_SQUARE)
    total, unseen = float(capped.sum()), 0
    if math.isnan(total):
        seen = capped[~np.isnan(capped)]
        total, unseen = float(seen.sum()), len(capped) - len(seen)
    assumed = min(unseen, _FEW_ERRORS)
    return math.sqrt((total + assumed) / (len(capped) - unseen + assumed))


def extreme_threshold(errors: Array) -> tuple[float, bool]:
    """Return the size beyond which a date of errors, (n, p), is extreme, and whether none is."""
    errors = errors[:, spread_of(errors.shape[1], _MOST_SCORED_SERIES)]
    garch, squares = uncorrelated_garch(errors), errors**2
    sizes = list(map(date_size, squares / garch.variances(squares)))
    usual = max(float(np.quantile(sizes, 0.9)), settings.LEAST_USUAL_SIZE)
    threshold = settings.EXTREME_RATIO * usual
    return threshold, max(sizes) <= threshold


def fit_garch(
    errors: Array, seen: Array, threshold: float, span: int, year: float, is_white: bool
) -> Garch:
    """Estimate the usual variances and the correlations, and decide if volatility changes at all.

    Parameters
    ----------
    errors : ndarray, (n, p)
        The one-step errors, shrunk on extreme dates.
    seen : ndarray, (n, p)
        Where they were observed. Elsewhere `errors` holds a guess.
    threshold : float
        The size beyond which a date is extreme.
    span : int
        The number of dates over which errors are summed for the usual correlation.
    year : float
        The number of dates in a year.
    is_white : bool
        Whether the indexes leave white noise, so that one correlation serves all horizons.
    """
    observed = np.where(seen, errors, np.nan)
    garch = uncorrelated_garch(observed)
    scored = spread_of(errors.shape[1], _MOST_SCORED_SERIES)
    trial = replace(garch, long_run=garch.long_run[scored], reaction=garch.reaction[scored])
    squares = observed[:, scored] ** 2
    variances = trial.variances(squares)
    if not (changes := _loss(squares, variances) < _loss(squares, trial.long_run)):
        variances = garch.long_run
    elif len(scored) < errors.shape[1]:
        variances = garch.variances(observed**2)
    del observed

    most = np.sqrt(settings.MOST_SQUARE)
    near = usual = near_correlation(clipped_for_tuning(errors / np.sqrt(variances), most), seen)
    if not is_white:
        unit = clipped_for_tuning(errors / np.sqrt(garch.long_run), np.sqrt(2) * most)
        usual = usual_correlation(unit, span)
    widening = np.array(settings.WIDENING + settings.WIDENING_DATES / len(errors))
    fading = min(settings.FADING ** (12 / year), settings.SLOWEST_FADING)
    return replace(
        garch,
        reaction=garch.reaction * changes,
        threshold=threshold,
        correlation=near.scaled(widening),
        usual_correlation=usual.scaled(widening),
        fading=fading if changes or not is_white else 0.0,
    )


def _usual_variances(errors: Array) -> Array:
    """Return the mean squares of errors, (n, p), with outliers capped and NaN left out."""

    def of_block(block: Array) -> Array:
        counts = np.sum(~np.isnan(block), axis=0)
        squares, level = np.fmax(block**2, 0.0), np.full(block.shape[1], np.inf)
        for _ in range(4):
            total = np.minimum(squares, 2 * settings.MOST_SQUARE * level).sum(axis=0)
            level = np.maximum(divide_or_zero(total, counts), LEAST_VARIANCE)
        # A series that was seen only a few times may be as unpredictable as it is variable.
        return level + np.maximum(1 - counts / _FEW_ERRORS, 0.0) * np.maximum(1 - level, 0.0)

    return by_columns(of_block, errors)


def uncorrelated_garch(errors: Array) -> Garch:
    """Return a GARCH without correlation or extreme dates, for errors that are NaN where unseen."""
    width = errors.shape[1]
    identity = FactorCovariance(np.zeros((0, width)), np.ones(width))
    return Garch(
        long_run=_usual_variances(errors),
        reaction=np.full(width, settings.REACTION),
        persistence=settings.PERSISTENCE,
        threshold=np.inf,
        correlation=identity,
        usual_correlation=identity,
        fading=0.0,
    )


def _loss(squares: Array, variances: Array) -> float:
    """Return minus twice the Student-t log likelihood, less a constant."""
    nu = settings.DEGREES_OF_FREEDOM
    return float(np.nansum(np.log(variances) + (nu + 1) * np.log1p(squares / variances / (nu - 2))))
