"""A first guess at a panel's gaps, from a low-rank model fitted by EM (probabilistic PCA)."""

from dataclasses import dataclass, replace

import numpy as np

from gtfactor._progress import with_progress
from gtfactor._typing import Array
from gtfactor.estimation.rules.criteria import bai_ng_criterion
from gtfactor.linalg.blocks import by_columns, is_wide, spans, spread_of
from gtfactor.linalg.cholesky import half_solve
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
_MOST_CELLS = 2**22
_MANY_PATTERNS = 400


@dataclass(frozen=True)
class LowRankFill:
    """A fitted model: standardised series are ``offset + loadings @ x`` plus equal noise."""

    center: Array
    spread: Array
    loadings: Array
    noise: float
    iterations: int = 0
    converged: bool = False

    def fill(self, values: Array) -> Array:
        """Return a copy with each gap set to its expectation given the rest of its own row."""
        observed = ~np.isnan(values)
        unit = _standardized(values, self.center, self.spread)
        scores = _posterior(unit, _Patterns(observed), self.loadings, self.noise)[0]
        filled = np.matmul(scores, self.loadings.T * self.spread, out=unit)
        filled += self.center
        np.copyto(filled, values, where=observed)
        return filled


def _standardized(values: Array, center: Array, spread: Array) -> Array:
    """Return the values on the model's scale, zero in the gaps and for a constant series."""
    unit = values - center
    unit /= np.where(spread > 0, spread, np.inf)
    np.copyto(unit, 0.0, where=np.isnan(unit))
    return unit


class _Patterns:
    """The distinct rows of a mask, so that rows with the same gaps share one solve."""

    def __init__(self, observed: Array) -> None:
        observed = np.ascontiguousarray(observed)
        packed = np.packbits(observed, axis=1)
        _, first, self.of_row, self.counts = np.unique(
            packed.view(f"V{packed.shape[1]}").ravel(),
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        # Large masks are made numbers a block at a time, when they are used.
        self.masks = observed[first].astype(float if observed.size < _MOST_CELLS else bool)

    def sums(self, matrices: Array) -> Array:
        """For each pattern, add up the matrices of the entries that it observes."""
        blocks = (self.masks[span] for span in spans(*self.masks.shape))
        return np.concatenate([np.tensordot(block, matrices, axes=1) for block in blocks])

    def outer_sums(self, vectors: Array) -> Array:
        """For each pattern, add up the outer products of the rows that it observes."""
        size = vectors.shape[1]
        total = np.zeros((len(self.masks), size, size))
        for span in spans(len(vectors), max(size**2, len(self.masks))):
            outer = vectors[span, :, None] * vectors[span, None, :]
            total += np.tensordot(self.masks[:, span], outer, axes=1)
        return total

    def ridge(self, matrices: Array, penalty: float, vectors: Array) -> Array:
        """Solve for each row of `vectors` with its pattern's matrix plus a multiple of I."""
        if len(matrices) < _MANY_PATTERNS:
            inverses = np.linalg.inv(matrices + penalty * np.eye(vectors.shape[1]))
            return self.multiply(inverses, vectors)
        solved = np.empty_like(vectors)
        for span in spans(len(vectors), vectors.shape[1] ** 2, cells=2**17):
            half = half_solve(matrices[self.of_row[span]] / penalty, vectors[span, None] / penalty)
            solved[span] = half.finish(half.rows)[:, 0]
        return solved

    def multiply(self, matrices: Array, vectors: Array) -> Array:
        """Multiply each row of `vectors` by its pattern's matrix."""
        products = np.empty_like(vectors)
        for span in spans(len(vectors), vectors.shape[1] ** 2):
            products[span] = np.einsum("tij,tj->ti", matrices[self.of_row[span]], vectors[span])
        return products


def _posterior(unit: Array, rows: _Patterns, loadings: Array, noise: float) -> tuple[Array, Array]:
    """Return each date's expected scores, and each pattern's covariance of them.

    With L the loadings of the series seen on a date, these are ``(L'L + noise I)^-1 L'z`` and
    ``noise (L'L + noise I)^-1``.
    """
    inverse = np.linalg.inv(rows.outer_sums(loadings) + noise * np.eye(loadings.shape[1]))
    return rows.multiply(inverse, unit @ loadings), noise * inverse


def fit_fill(values: Array) -> LowRankFill:
    """Fit the model to the observed values; a series with none is treated as zero."""
    center, spread = by_columns(_observed_moments, values)
    varying = spread > 0
    loadings = np.zeros((len(spread), 1))
    if not varying.any():
        return LowRankFill(center, spread, loadings, 1.0, converged=True)
    kept = slice(None) if varying.all() else varying
    observed, unit = ~np.isnan(values)[:, kept], _standardized(values, center, spread)[:, kept]
    model = (_extend if is_wide(unit.shape[1]) else _iterate)(unit, observed)
    loadings = np.zeros((len(spread), model.loadings.shape[1]))
    loadings[varying] = model.loadings
    center[varying] += spread[varying] * model.center
    return replace(model, center=center, spread=spread, loadings=loadings)


def _observed_moments(values: Array) -> Array:
    observed = ~np.isnan(values)
    nobs, counts = len(values), np.maximum(observed.sum(axis=0), 1)
    first = np.nan_to_num(values[observed.argmax(axis=0), np.arange(values.shape[1])])
    center = first + np.where(observed, values - first, 0.0).sum(axis=0) / counts
    spread = column_moments(np.where(observed, values, center)).std * np.sqrt(nobs / counts)
    return np.array([center, spread])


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
    rows, columns = _Patterns(observed), _Patterns(observed.T)
    loadings, noise = _start(unit)
    offset, gaps = np.zeros(unit.shape[1]), np.flatnonzero(~observed)
    fills, converged = np.zeros(len(gaps)), False
    for iterations in with_progress(iter(range(1, MAX_ITERATIONS + 1)), "Guessing the gaps"):
        scores, covariances = _posterior(observed * (unit - offset), rows, loadings, noise)
        previous, fills = fills, np.take(offset + scores @ loadings.T, gaps)
        change = np.sqrt(np.mean((fills - previous) ** 2)) if fills.size else 0.0
        offset, loadings, noise = _maximize(unit, columns, scores, covariances[rows.of_row], noise)
        if converged := bool(change < TOLERANCE) and iterations > 1:
            break
    return LowRankFill(offset, np.ones_like(offset), loadings, noise, iterations, converged)


def _extend(unit: Array, observed: Array) -> LowRankFill:
    """Iterate on a spread of the series, and regress all of them on its scores."""
    some = spread_of(unit.shape[1], _SPREAD_OF_SERIES)
    part, seen = unit.take(some, axis=1), observed.take(some, axis=1)
    model, rows = _iterate(part, seen), _Patterns(seen)
    scores, covariances = _posterior(
        seen * (part - model.center), rows, model.loadings, model.noise
    )
    offset, loadings, noise = _maximize(
        unit, _Patterns(observed.T), scores, covariances[rows.of_row], model.noise
    )
    return replace(
        model, center=offset, spread=np.ones_like(offset), loadings=loadings, noise=noise
    )


def _maximize(
    unit: Array, columns: _Patterns, scores: Array, covariances: Array, noise: float
) -> tuple[Array, Array, float]:
    """Return the offsets, loadings and noise, given the scores' mean and covariance by date."""
    nobs, size = scores.shape
    # Regress each series on the scores over its own dates, so late starts converge fast.
    design = np.column_stack([scores, np.ones(nobs)])
    moments = design[:, :, None] * design[:, None, :]
    moments[:, :size, :size] += covariances
    # The ridge is a weak prior that keeps a series with few dates from fitting exactly.
    products = unit.T @ design
    coefficients = columns.ridge(columns.sums(moments), noise, products)
    unexplained = column_dot(unit, unit).sum() - np.sum(coefficients * products)
    noise = max(float(unexplained / (columns.counts @ columns.masks.sum(axis=1))), _LEAST_NOISE)

    # Re-standardising the scores (parameter expansion) removes EM's slow drift in scale.
    mean = scores.mean(axis=0)
    covariance = (scores - mean).T @ (scores - mean) + covariances.sum(axis=0)
    offset = coefficients[:, size] + coefficients[:, :size] @ mean
    return offset, coefficients[:, :size] @ np.linalg.cholesky(covariance / nobs), noise
