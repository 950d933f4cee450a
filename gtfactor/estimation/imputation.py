"""A first guess at a panel's gaps, from a low-rank model fitted by EM (probabilistic PCA)."""

from dataclasses import dataclass, replace

import numpy as np

from gtfactor._progress import with_progress
from gtfactor._typing import Array
from gtfactor.estimation.rules.criteria import bai_ng_criterion
from gtfactor.linalg.blocks import by_columns, is_wide, spans, spread_of
from gtfactor.linalg.rowspace import row_space
from gtfactor.linalg.scaling import column_dot, column_moments
from gtfactor.linalg.spectrum import last_gap

LEAST_OBSERVATIONS = 3
MAX_ITERATIONS = 500
TOLERANCE = 1e-3

_MOST_COMPONENTS = 30
_SMALL_PANEL = 10
_SPREAD_OF_SERIES = 500
_LEAST_NOISE = 1e-6


@dataclass(frozen=True)
class LowRankFill:
    """Probabilistic principal components (Tipping and Bishop 1999), fitted to observed values.

    Attributes
    ----------
    center, scale : ndarray, (p,)
        The series are ``center + scale * (loadings @ x + e)``, with standard normal scores x.
    loadings : ndarray, (p, k)
    noise : float
        The variance of each element of e.
    iterations, converged
        How the EM algorithm ended.
    """

    center: Array
    scale: Array
    loadings: Array
    noise: float
    iterations: int = 0
    converged: bool = False

    def fill(self, values: Array) -> Array:
        """Return a copy with each gap set to its expectation given the rest of its own row."""
        observed = ~np.isnan(values)
        unit = _standardized(values, self.center, self.scale)
        scores = _posterior(unit, observed, self.loadings, self.noise)[0]
        filled = np.matmul(scores, self.loadings.T * self.scale, out=unit)
        filled += self.center
        np.copyto(filled, values, where=observed)
        return filled


def _standardized(values: Array, center: Array, scale: Array) -> Array:
    """Return the values on the model's scale, zero in the gaps and for a constant series."""
    unit = values - center
    unit /= np.where(scale > 0, scale, np.inf)
    np.copyto(unit, 0.0, where=np.isnan(unit))
    return unit


def _sums_where(observed: Array, matrices: Array) -> Array:
    """For each row of a mask, (a, b), add up those of the b matrices that it marks."""
    blocks = (observed[span].astype(float) for span in spans(*observed.shape))
    return np.concatenate([np.tensordot(block, matrices, axes=1) for block in blocks])


def _posterior(unit: Array, observed: Array, loadings: Array, noise: float) -> tuple[Array, Array]:
    """Return each date's expected scores, (n, k), and their covariance, (n, k, k).

    With L the loadings of the series seen on a date, these are ``(L'L + noise I)^-1 L'z`` and
    ``noise (L'L + noise I)^-1``.
    """
    # A run of dates with the same gaps shares one inverse.
    starts_run = np.r_[True, np.any(observed[1:] != observed[:-1], axis=1)]
    products = _sums_where(observed[starts_run], loadings[:, :, None] * loadings[:, None, :])
    inverses = np.linalg.inv(products + noise * np.eye(loadings.shape[1]))[starts_run.cumsum() - 1]
    return np.einsum("tij,tj->ti", inverses, unit @ loadings), noise * inverses


def fit_fill(values: Array) -> LowRankFill:
    """Fit the model to the observed values; a series with none is treated as zero."""
    center, scale = by_columns(_observed_moments, values)
    varying = scale > 0
    loadings = np.zeros((len(scale), 1))
    if not varying.any():
        return LowRankFill(center, scale, loadings, 1.0, converged=True)
    kept = slice(None) if varying.all() else varying
    observed, unit = ~np.isnan(values)[:, kept], _standardized(values, center, scale)[:, kept]
    model = (_extend if is_wide(unit.shape[1]) else _iterate)(unit, observed)
    loadings = np.zeros((len(scale), model.loadings.shape[1]))
    loadings[varying] = model.loadings
    center[varying] += scale[varying] * model.center
    return replace(model, center=center, scale=scale, loadings=loadings)


def _observed_moments(values: Array) -> Array:
    observed = ~np.isnan(values)
    nobs, counts = len(values), np.maximum(observed.sum(axis=0), 1)
    first = np.nan_to_num(values[observed.argmax(axis=0), np.arange(values.shape[1])])
    center = first + np.where(observed, values - first, 0.0).sum(axis=0) / counts
    scale = column_moments(np.where(observed, values, center)).std * np.sqrt(nobs / counts)
    return np.array([center, scale])


def _start(unit: Array) -> tuple[Array, float]:
    """Take the principal components of the mean-filled panel, as many as Bai-Ng or a gap says."""
    nobs, width = unit.shape
    space = row_space(unit)
    variances = space.variances
    most = max(min(space.rank - 1, nobs // 4, _MOST_COMPONENTS), 1)
    count = most
    if width > _SMALL_PANEL:
        tried = max(min(most, space.rank // 2), 1)
        criterion = int(np.argmin(bai_ng_criterion(variances, nobs, width, tried, "icp2")))
        # Spare components cost little, as the model shrinks them; missing ones cost much.
        count = min(most, max(criterion, last_gap(variances, tried, 1.5)) + 2)
    noise = max(variances[count:].sum() / max(width - count, 1), _LEAST_NOISE)
    return space.to_series(np.eye(space.rank, count) * np.sqrt(variances[:count])), float(noise)


def _iterate(unit: Array, observed: Array) -> LowRankFill:
    loadings, noise = _start(unit)
    offset, gaps = np.zeros(unit.shape[1]), np.flatnonzero(~observed)
    fills, converged = np.zeros(len(gaps)), False
    for iterations in with_progress(iter(range(1, MAX_ITERATIONS + 1)), "Guessing the gaps"):
        scores, covariances = _posterior(observed * (unit - offset), observed, loadings, noise)
        previous, fills = fills, np.take(offset + scores @ loadings.T, gaps)
        change = np.sqrt(np.mean((fills - previous) ** 2)) if fills.size else 0.0
        offset, loadings, noise = _maximize(unit, observed, scores, covariances, noise)
        if converged := bool(change < TOLERANCE) and iterations > 1:
            break
    return LowRankFill(offset, np.ones_like(offset), loadings, noise, iterations, converged)


def _extend(unit: Array, observed: Array) -> LowRankFill:
    """Iterate on a sample of the series, and regress all of them on its scores."""
    some = spread_of(unit.shape[1], _SPREAD_OF_SERIES)
    part, seen = unit.take(some, axis=1), observed.take(some, axis=1)
    model = _iterate(part, seen)
    posterior = _posterior(seen * (part - model.center), seen, model.loadings, model.noise)
    offset, loadings, noise = _maximize(unit, observed, *posterior, model.noise)
    return replace(model, center=offset, scale=np.ones_like(offset), loadings=loadings, noise=noise)


def _maximize(
    unit: Array, observed: Array, scores: Array, covariances: Array, noise: float
) -> tuple[Array, Array, float]:
    """Return the offsets, loadings and noise, given the scores' mean and covariance by date."""
    nobs, size = scores.shape
    # Regress each series on the scores over its own dates, so late starts converge fast.
    design = np.column_stack([scores, np.ones(nobs)])
    moments = design[:, :, None] * design[:, None, :]
    moments[:, :size, :size] += covariances
    # The ridge is a weak prior that keeps a series with few dates from fitting exactly.
    products, gram = unit.T @ design, _sums_where(observed.T, moments) + noise * np.eye(size + 1)
    coefficients = np.linalg.solve(gram, products[:, :, None])[:, :, 0]
    unexplained = column_dot(unit, unit).sum() - np.sum(coefficients * products)
    noise = max(float(unexplained / observed.sum()), _LEAST_NOISE)

    # Re-standardising the scores (parameter expansion) removes EM's slow drift in scale.
    mean = scores.mean(axis=0)
    covariance = (scores - mean).T @ (scores - mean) + covariances.sum(axis=0)
    offset = coefficients[:, size] + coefficients[:, :size] @ mean
    return offset, coefficients[:, :size] @ np.linalg.cholesky(covariance / nobs), noise
