"""The steps before the factors: remove the regressors, guess the gaps, shrink extreme dates."""

from dataclasses import dataclass, replace

import numpy as np

from gtfactor._typing import Array
from gtfactor.estimation.extremes import ExtremeRule, fit_extreme_rule
from gtfactor.estimation.imputation import LowRankFill, fit_fill
from gtfactor.linalg.regression import regress_each
from gtfactor.linalg.scaling import column_moments, divide_or_zero

_COLLINEAR = 1e-10


@dataclass(frozen=True)
class Preparation:
    """The regressors' coefficients, a first guess at the gaps, and the rule for extreme dates.

    Each is None where it is not needed. The guess, `fill`, draws on a gap's own date alone.
    """

    exog_params: Array | None = None
    fill: LowRankFill | None = None
    extremes: ExtremeRule | None = None

    def exog_part(self, exog: Array | None) -> Array | None:
        """Return what the regressors explain."""
        return None if exog is None or self.exog_params is None else exog @ self.exog_params

    def net_of_regressors(self, values: Array, exog: Array | None) -> Array:
        """Return the data less the regressors' part."""
        explained = self.exog_part(exog)
        return values if explained is None else values - explained

    def guess(self, values: Array) -> Array:
        """Return values with a first guess in each gap."""
        return values if self.fill is None or not np.isnan(values).any() else self.fill.fill(values)

    def temper(self, values: Array) -> Array:
        """Return values without gaps as they are estimated on: with extreme dates shrunk."""
        return values if self.extremes is None else self.extremes.temper(values)

    def with_extremes_of(self, values: Array) -> "Preparation":
        """Return the preparation with its rule for extreme dates, if it has one, fitted anew."""
        return replace(self, extremes=self.extremes and fit_extreme_rule(values))


def prepare(
    values: Array,
    exog: Array | None,
    *,
    intercept: bool,
    fills_gaps: bool,
    robust: bool,
    integrated: bool = False,
) -> tuple[Preparation, Array]:
    """Estimate the preparation; return it, and the panel net of regressors with its guesses.

    An `integrated` panel is regressed in changes, as a regression of its levels is spurious.
    """
    params = None
    if exog is not None and integrated:
        changes = np.diff(values, axis=0)
        params = regress_each(changes, np.diff(exog, axis=0), True, np.ones(len(changes)))[0]
        values = values - exog @ params
    elif exog is not None:
        weights = np.ones(len(values))
        if robust:
            guessed = fit_fill(values).fill(values) if fills_gaps else values
            weights = fit_extreme_rule(guessed, for_tempering=False).weights(guessed)
        params, values = regress_each(values, exog, intercept, weights)
    preparation = Preparation(params, fit_fill(values) if fills_gaps else None)
    values = preparation.guess(values)
    return replace(preparation, extremes=fit_extreme_rule(values) if robust else None), values


def regressor_rank(exog: Array, intercept: bool) -> int:
    """Return the number of independent regressors, besides any constant that the model has."""
    moments = column_moments(exog)
    if intercept or np.any(moments.constant & (moments.mean != 0)):
        unit = divide_or_zero(exog - moments.mean, moments.std)
    else:
        unit = divide_or_zero(exog, np.abs(exog).max(axis=0))
    return int(np.linalg.matrix_rank(unit, tol=_COLLINEAR * np.sqrt(len(exog))))
