"""The unknowns of a panel with too many gaps for an exact solve, taken one series at a time.

In so wide a panel, what is seen on a date settles its indexes and its common shocks. Given those
the series are independent, and each has a small banded system of its own.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import linalg, sparse

from gtfactor._progress import with_progress
from gtfactor._typing import Array
from gtfactor.forecasting.fill.unknowns import Posterior, Unknowns
from gtfactor.forecasting.shocks import Covariance
from gtfactor.forecasting.system import LinearSystem

_DRAWS, _DRAWS_AT_ONCE = 100, 20
_UNSETTLED = 0.05
_JITTER = 1e-13


def posterior_by_series(
    system: LinearSystem,
    unknowns: Unknowns,
    residuals: Array,
    covariance: Callable[[int], Covariance],
    block: int,
    errors: Array,
) -> Posterior:
    """Approximate `exact_posterior`; `errors` are the one-step errors, NaN where unseen.

    The means are deterministic. The variances come from a fixed set of draws.
    """
    nobs, width = residuals.shape
    specific, gain, unsettled = residuals.copy(), np.empty_like(residuals), {}
    for date in with_progress(range(nobs), "Filling the gaps"):
        shocks = covariance(date)
        common, doubt = shocks.common_shocks(errors[date])
        specific[date] -= common @ shocks.root
        gain[date] = 1 / np.sqrt(shocks.specific)
        left = np.linalg.cholesky(doubt).T @ shocks.root * gain[date]
        if np.sum(left**2) > _UNSETTLED * width:
            unsettled[date] = left

    order = np.argsort(unknowns.series, kind="stable")
    slopes = _slopes(system, unknowns, gain)[order]
    factor = linalg.cholesky_banded(_upper_bands(slopes @ slopes.T))
    means = np.empty(len(order))
    means[order] = linalg.cho_solve_banded((factor, False), -slopes @ (specific * gain).ravel())
    by_cell = slopes.tocsc() if unsettled else None
    recent = unknowns.dates >= nobs - block
    return Posterior(means, partial(_drawn_errors, factor, order, recent, by_cell, unsettled))


def _drawn_errors(
    factor: Array,
    order: Array,
    recent: Array,
    by_cell: sparse.csc_matrix,
    unsettled: dict[int, Array],
) -> tuple[Array, Array]:
    """Return the unknowns' variances, and a root of the covariance of the `recent` ones.

    `unsettled` has, for dates that leave their common shocks in doubt, a root of that doubt.
    """
    rng, variances, root = np.random.default_rng(0), np.zeros(len(order)), []
    for _ in with_progress(range(_DRAWS // _DRAWS_AT_ONCE), "Errors of the fill"):
        draws = np.empty((len(order), _DRAWS_AT_ONCE))
        draws[order] = linalg.lapack.dtbtrs(factor, rng.choice([-1.0, 1.0], draws.shape))[0]
        if unsettled:
            pull = sum(
                by_cell[:, date * left.shape[1] : (date + 1) * left.shape[1]]
                @ (left.T @ rng.choice([-1.0, 1.0], (len(left), _DRAWS_AT_ONCE)))
                for date, left in unsettled.items()
            )
            draws[order] += linalg.cho_solve_banded((factor, False), pull)
        variances += np.sum(draws**2, axis=1) / _DRAWS
        root.append(draws[recent].T / np.sqrt(_DRAWS))
    return variances, np.vstack(root)


def _slopes(system: LinearSystem, unknowns: Unknowns, gain: Array) -> sparse.csr_matrix:
    """Return each unknown's effect on its own series' scaled residuals: unknowns by cells."""
    effects = unknowns.own_effects(system)
    dates = unknowns.dates[:, None] + np.arange(effects.shape[1])
    rows, lags = np.nonzero((effects != 0) & (dates < len(gain)))
    cells = dates[rows, lags] * gain.shape[1] + unknowns.series[rows]
    weights = effects[rows, lags] * gain.ravel()[cells]
    return sparse.csr_matrix((weights, (rows, cells)), (len(unknowns), gain.size))


def _upper_bands(matrix: sparse.csr_matrix) -> Array:
    upper = sparse.triu(matrix, format="coo")
    offsets = upper.col - upper.row
    bands = np.zeros((offsets.max() + 1, matrix.shape[0]))
    bands[-1 - offsets, upper.col] = upper.data
    bands[-1] *= 1 + _JITTER
    return bands
