"""Panels that resemble a given one, except that their loadings cannot have changed."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from gtfactor._typing import Array
from gtfactor.estimation.loadings import reestimate
from gtfactor.estimation.procedure import Estimate
from gtfactor.estimation.projection import Projection
from gtfactor.estimation.specification import Specification
from gtfactor.linalg.scaling import autocorrelations, divide_or_zero

# With fewer blocks, a shuffle would often put a break back together.
_BLOCKS_PER_WINDOW = 6
_NULL_SIZE = 1e-8


@dataclass(frozen=True)
class _Autoregression:
    """A first-order autoregression, as its shocks and their volatility at each date.

    `slopes` is a matrix, or one number for each series.
    """

    slopes: Array
    shocks: Array
    volatility: Array

    def driven_by(self, rows: Array) -> Array:
        """Return the path under the shocks in another order; the volatility keeps its dates."""
        path = self.shocks[rows] * divide_or_zero(self.volatility, self.volatility[rows])
        for date in range(1, len(path)):
            path[date] += _predicted(path[date - 1], self.slopes)
        return path


def _predicted(values: Array, slopes: Array) -> Array:
    return values @ slopes if slopes.ndim == 2 else values * slopes


def _shocks(path: Array, slopes: Array) -> Array:
    return np.vstack([path[:1], path[1:] - _predicted(path[:-1], slopes)])


def _volatility(shocks: Array, window: int) -> Array:
    """Return the root mean square over half a window around each date, as a column."""
    weights = np.ones(2 * (window // 4) + 1)
    return np.sqrt(ndimage.convolve1d(np.mean(shocks**2, axis=1), weights / len(weights)))[:, None]


def _lesser_components(shocks: Array, large: int) -> Array:
    """Return the principal components after the `large` first, or all if few would be left."""
    left, sizes, _ = np.linalg.svd(shocks, full_matrices=False)
    first = large if np.sum(sizes > _NULL_SIZE * sizes[0]) > 2 * large else 0
    return left[:, first:] * sizes[first:]


def steady_panels(
    data: Array, estimate: Estimate, spec: Specification, window: int, reps: int, seed: int
) -> Iterator[Array]:
    """Yield panels made from the shocks to the factors and the remainder, in shuffled blocks.

    Shuffling spreads any change over the whole sample. Shocks are shuffled, rather than the
    data, so that memory carries over from one block to the next.
    """
    nobs, centred = len(data), data - data.mean(axis=0)
    factors, loadings = _common_component(centred, estimate, spec)
    remainder = centred - factors @ loadings.T
    # The factors are orthonormal, so these are Yule-Walker slopes, which cannot be explosive.
    transition, slopes = factors[:-1].T @ factors[1:], autocorrelations(remainder, 1)[0]
    of_factors, of_series = _shocks(factors, transition), _shocks(remainder, slopes)
    # A break moves variance from the factors to the remainder's leading components. Neither of
    # these measures takes that for a change in volatility.
    whole = of_factors @ loadings.T + of_series
    bulk = _lesser_components(of_series, factors.shape[1] + estimate.spike_selection.count)
    common = _Autoregression(transition, of_factors, _volatility(whole, window))
    own = _Autoregression(slopes, of_series, _volatility(bulk, window))
    rng, length = np.random.default_rng(seed), max(window // _BLOCKS_PER_WINDOW, 1)
    for _ in range(reps):
        blocks = (np.arange(nobs) + rng.integers(length)) // length
        rows = np.argsort(rng.permutation(blocks[-1] + 1)[blocks], kind="stable")
        yield common.driven_by(rows) @ loadings.T + own.driven_by(rows)


def _common_component(
    centred: Array, estimate: Estimate, spec: Specification
) -> tuple[Array, Array]:
    """Return orthonormal factors and their loadings, estimated afresh as the data may be new."""
    as_given = replace(spec, standardize=False)
    analysis, directions = reestimate(centred, as_given, estimate.factor_selection)
    space = analysis.space
    weights = Projection(space, directions).nearest_weights(estimate.spike_selection.count)
    factors, sizes = np.linalg.qr(space.scores @ weights)
    return factors, space.to_series(directions) @ sizes.T
