"""Least squares for many series at once, on shared regressors and on each one's own lags."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gtfactor._typing import Array
from gtfactor.linalg.scaling import column_dot, column_moments, divide_or_zero

_COLLINEAR = 1e-10
# Keeps the solve defined when a series' own lag is already among the shared regressors.
_RIDGE = 1e-12


class SharedDesign:
    """Regressors common to all series, factorised once."""

    def __init__(self, design: Array) -> None:
        size = np.linalg.norm(design, axis=0)
        left, singular, right = np.linalg.svd(divide_or_zero(design, size), full_matrices=False)
        keep = singular > _COLLINEAR
        self.basis = np.ascontiguousarray(left[:, keep].T)
        self.to_coefficients = divide_or_zero(right[keep].T / singular[keep], size[:, None])

    def fit(self, target: Array, own: Sequence[Array]) -> "OwnLagFit":
        """Regress each column of `target` on the design and on its columns in `own`.

        With Q the design's orthonormal basis and X a series' own lags, its slopes solve
        ``X'(I - QQ')X b = X'(I - QQ')y`` (Frisch and Waugh).
        """
        width, count = target.shape[1], len(own)
        target_part = self.basis @ target
        own_parts = np.array([self.basis @ lag for lag in own])
        own_parts = own_parts.reshape(count, len(self.basis), width)
        gram, products = np.empty((width, count, count)), np.empty((width, count))
        for i, lag in enumerate(own):
            products[:, i] = column_dot(lag, target) - column_dot(own_parts[i], target_part)
            for j in range(i + 1):
                raw = column_dot(lag, own[j])
                gram[:, i, j] = gram[:, j, i] = raw - column_dot(own_parts[i], own_parts[j])
            gram[:, i, i] += np.where(raw > 0, _RIDGE * raw, 1.0)
        slopes = _solve(gram, products)
        return OwnLagFit(self, target, target_part, own_parts, gram, products, slopes)


@dataclass(frozen=True)
class OwnLagFit:
    """The regressions of a block of series; `slopes` is series by own lags."""

    design: SharedDesign
    target: Array
    target_part: Array
    own_parts: Array
    gram: Array
    products: Array
    slopes: Array

    def shared_coefficients(self) -> Array:
        """Return the coefficients of the shared regressors, one column a series."""
        left = self.target_part - np.einsum("lkp,pl->kp", self.own_parts, self.slopes)
        return self.design.to_coefficients @ left

    def predict(self, shared: Array, own: Sequence[Array]) -> Array:
        """Return the fitted values at some rows of regressors."""
        fitted = shared @ self.shared_coefficients()
        for lag, slope in zip(own, self.slopes.T, strict=True):
            fitted += lag * slope
        return fitted

    def residual_variance(self) -> Array:
        """Return each regression's unbiased residual variance."""
        explained = column_dot(self.target_part, self.target_part)
        explained += np.sum(self.slopes * self.products, axis=1)
        freedom = len(self.target) - len(self.design.basis) - self.slopes.shape[1]
        return np.maximum(column_dot(self.target, self.target) - explained, 0.0) / freedom

    def leverage(self, shared: Array, own: Sequence[Array]) -> Array:
        """Return x'(X'X)^-1 x for each series, at one row of regressors."""
        point = (shared @ self.design.to_coefficients)[0]
        beyond = np.reshape(own, self.slopes.shape[::-1]).T - (point @ self.own_parts).T
        return point @ point + np.sum(beyond * _solve(self.gram, beyond), axis=1)


def regress_each(
    values: Array, exog: Array, intercept: bool, weights: Array
) -> tuple[Array, Array]:
    """Return each series' least-squares slopes, over its own dates, and the data less that fit.

    Each date's residuals are multiplied by its weight.
    """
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
        if np.any((weight := weights[rows]) < 1):
            design, target = (
                (part - intercept * np.average(part, 0, weight**2)) * weight[:, None]
                for part in (design, target)
            )
        slopes = divide_or_zero(np.linalg.lstsq(design, target, _COLLINEAR)[0], size[:, None])
        slopes[:, of_y.constant] = 0.0
        left = y - x @ slopes
        # What the regressors explain in full must end as a constant, not as rounding noise.
        of_left = column_moments(left)
        explained = of_left.std < _COLLINEAR * of_y.std
        left[:, explained] = of_left.mean[explained]
        params[:, columns], residuals[cells] = slopes, left
    return params, residuals


def _solve(matrices: Array, vectors: Array) -> Array:
    return np.linalg.solve(matrices, vectors[:, :, None])[:, :, 0]
