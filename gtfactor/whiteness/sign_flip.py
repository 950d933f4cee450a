"""A white-noise test for a few directions that stays valid under changing volatility."""

import numpy as np

from gtfactor import limits
from gtfactor._typing import Array
from gtfactor.linalg.blocks import spans
from gtfactor.linalg.rowspace import lagged_work
from gtfactor.linalg.scaling import divide_or_zero
from gtfactor.whiteness.result import WhitenessResult, simulated_result

_WEIGHTING_PASSES = 2
_LEAST_VARIANCE = 1e-12


def stabilize(data: Array) -> tuple[Array, Array]:
    """Down-weight volatile dates, then whiten; return the result and the whitening matrix.

    The weights do not depend on the sign of a date's values, so symmetric white noise stays
    white noise.
    """
    whitener = _whitener(data)
    for _ in range(_WEIGHTING_PASSES):
        unit = data @ whitener
        weights = 1 / np.sqrt(1 + np.sum(unit**2, axis=1) / np.mean(unit**2))
        weighted = data * weights[:, None]
        # A mean left in the data would come back as a multiple of the persistent weights.
        offsets = np.column_stack([np.ones(len(data)), weights])
        weighted -= offsets @ np.linalg.lstsq(offsets, weighted, rcond=1e-8)[0]
        whitener = _whitener(weighted)
    return weighted @ whitener, whitener


def _whitener(data: Array) -> Array:
    variances, axes = np.linalg.eigh(data.T @ data / len(data))
    floor = max(_LEAST_VARIANCE * variances[-1], 1e-100)
    return axes / np.sqrt(np.maximum(variances, floor)) @ axes.T


def sign_flip_test(
    data: Array, lags: int, alpha: float, flips: int, seed: int, allowed: Array | None = None
) -> WhitenessResult:
    """Test centred series against copies of themselves with each date's sign drawn at random.

    The measures are, at each lag, the largest autocorrelation of any combination of the series,
    and over all lags the largest singular value of the cross-correlations. Each is studentised
    over the copies, and the statistic is the largest. `allowed` holds autocovariances, one
    matrix for each lag, that do not count against white noise.
    """
    nobs, dimension = data.shape
    limits.check_effort(
        f"a sign-flip test of {flips:.3g} draws and {lags} lags",
        "Use a larger alpha or a smaller cov_lags.",
        work=flips * lags * (lagged_work(nobs, dimension, 1) + limits.PYTHON_STEP),
        held=flips * 2 * (nobs + dimension**2 * lags),
        panel=data.size,
    )
    stable, whitener = stabilize(data)
    signs = np.random.default_rng(seed).choice([-1.0, 1.0], (flips + 1, nobs))
    signs[0] = 1.0
    covariances = [_flipped_covariances(stable, signs, lag) for lag in range(1, lags + 1)]
    if allowed is not None:
        to_unit = divide_or_zero(whitener, (data @ whitener).std(axis=0))
        for flipped, matrix in zip(covariances, allowed, strict=True):
            flipped[0] -= to_unit.T @ matrix @ to_unit
    stacked = np.concatenate(covariances, axis=2)
    measures = np.array(
        [np.abs(np.linalg.eigvalsh(c + c.swapaxes(1, 2))).max(axis=1) for c in covariances]
        + [np.sqrt(np.linalg.eigvalsh(stacked @ stacked.swapaxes(1, 2))[:, -1])]
    )
    null = measures[:, 1:]
    studentised = divide_or_zero(measures - null.mean(axis=1)[:, None], null.std(axis=1)[:, None])
    largest = studentised.max(axis=0)
    return simulated_result("whitened", float(largest[0]), largest[1:], alpha, lags, dimension)


def _flipped_covariances(data: Array, signs: Array, lag: int) -> Array:
    nobs, dimension = data.shape
    ahead, past, flips = data[lag:], data[:-lag], signs[:, lag:] * signs[:, :-lag]
    total = np.zeros((len(signs), dimension**2))
    for span in spans(nobs - lag, dimension**2):
        products = ahead[span, :, None] * past[span, None, :]
        total += flips[:, span] @ products.reshape(-1, dimension**2)
    return total.reshape(-1, dimension, dimension) / nobs
