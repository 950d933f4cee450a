"""The steps before the factors: remove the observed regressors and fill the gaps."""

from dataclasses import dataclass

import numpy as np

from gtfactor._typing import Array
from gtfactor.estimation.imputation import LowRankFill, fit_fill
from gtfactor.linalg.scaling import column_moments, divide_or_zero

_COLLINEAR = 1e-10


@dataclass(frozen=True)
class Preparation:
    """Estimated coefficients of the regressors, and a model for the gaps, where there are any."""

    exog_params: Array | None = None
    fill: LowRankFill | None = None

    def exog_part(self, exog: Array | None) -> Array | None:
        """Return what the regressors explain."""
        return None if exog is None or self.exog_params is None else exog @ self.exog_params

    def apply(self, values: Array, exog: Array | None) -> Array:
        """Return the data less the regressors' part, filled. No date draws on another."""
        explained = self.exog_part(exog)
        if explained is not None:
            values = values - explained
        return values if self.fill is None or not np.isnan(values).any() else self.fill.fill(values)


def prepare(
    values: Array, exog: Array | None, *, intercept: bool, fills_gaps: bool
) -> tuple[Preparation, Array]:
    """Estimate the preparation on a panel as observed; return it and the prepared panel."""
    params = None
    if exog is not None:
        params, values = _regress(values, exog, intercept)
    fill = fit_fill(values) if fills_gaps else None
    return Preparation(params, fill), Preparation(None, fill).apply(values, None)


def regressor_rank(exog: Array, intercept: bool) -> int:
    """Return the number of independent regressors, besides any constant that the model has."""
    moments = column_moments(exog)
    if not intercept and not np.any(moments.constant & (moments.mean != 0)):
        unit = divide_or_zero(exog, np.abs(exog).max(axis=0))
        return int(np.linalg.matrix_rank(unit, tol=_COLLINEAR * np.sqrt(len(exog))))
    unit = divide_or_zero(exog - moments.mean, moments.std)
    return int(np.linalg.matrix_rank(unit, tol=_COLLINEAR * np.sqrt(len(exog))))


def _regress(values: Array, exog: Array, intercept: bool) -> tuple[Array, Array]:
    """Return each series' least-squares slopes, over its own dates, and the data less that fit."""
    observed = ~np.isnan(values)
    complete = observed.all(axis=0)
    groups = [(np.ones(len(values), bool), np.flatnonzero(complete))]
    groups += [(observed[:, j], np.array([j])) for j in np.flatnonzero(~complete)]
    params = np.zeros((exog.shape[1], values.shape[1]))
    residuals = np.full(values.shape, np.nan)
    for rows, columns in groups:
        if not rows.any() or not columns.size:
            continue
        cells = np.ix_(rows, columns)
        x, y = exog[rows], np.asarray(values[cells], float)
        of_x, of_y = column_moments(x), column_moments(y)
        size = of_x.std if intercept else np.abs(x).max(axis=0)
        design = divide_or_zero(x - intercept * of_x.mean, size)
        target = y - intercept * of_y.mean
        slopes = divide_or_zero(np.linalg.lstsq(design, target, _COLLINEAR)[0], size[:, None])
        slopes[:, of_y.constant] = 0.0
        left = y - x @ slopes
        # What the regressors explain in full must end as a constant, not as rounding noise.
        of_left = column_moments(left)
        explained = of_left.std < _COLLINEAR * of_y.std
        left[:, explained] = of_left.mean[explained]
        params[:, columns], residuals[cells] = slopes, left
    return params, residuals
