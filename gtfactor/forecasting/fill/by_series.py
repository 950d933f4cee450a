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
from gtfactor.forecasting.auto.hindsight import Hindsight
from gtfactor.forecasting.fill.unknowns import Posterior, Unknowns
from gtfactor.forecasting.system import LinearSystem

_DRAWS, _DRAWS_AT_ONCE = 100, 20
_UNSETTLED = 0.05
_JITTER = 1e-13


def posterior_by_series(
    system: LinearSystem,
    unknowns: Unknowns,
    changes: Array,
    hindsight: Callable[[int], Hindsight],
    block: int,
) -> Posterior:
    """Approximate `exact_posterior`, given each date's shocks as a track has found them.

    `changes` lead from that track's values to those with every unknown at zero. They are
    overwritten. The means are deterministic. The variances come from a fixed set of draws.
    """
    nobs, residuals = len(changes), _less_own_lags(changes, system.own)
    effects = unknowns.own_effects(system, len(system.own))
    reached = np.searchsorted(unknowns.dates, np.arange(1, nobs + 1)[:, None] - [len(effects.T), 0])
    for date in with_progress(range(nobs), "Filling the gaps"):
        shocks, active = hindsight(date), np.arange(*reached[date])
        gain = 1 / np.sqrt(shocks.specific)
        residuals[date] = (residuals[date] + shocks.own_part()) * gain
        effects[active, date - unknowns.dates[active]] *= gain[unknowns.series[active]]

    order = np.argsort(unknowns.series, kind="stable")
    slopes = _on_cells(effects, unknowns, residuals.shape)[order]
    factor = linalg.cholesky_banded(_upper_bands(slopes @ slopes.T))
    means = np.empty(len(order))
    means[order] = linalg.cho_solve_banded((factor, False), -(slopes @ residuals.ravel()))
    recent = unknowns.dates >= nobs - block
    unsettled = partial(_unsettled, hindsight, nobs)
    return Posterior(means, partial(_drawn_errors, factor, order, recent, slopes, unsettled))


def _less_own_lags(values: Array, own: Array) -> Array:
    """Take from each date, in place, what its own lags predict."""
    for date in reversed(range(1, len(values) if len(own) else 0)):
        lags = values[:date][::-1][: len(own)]
        values[date] -= np.einsum("lp,lp->p", lags, own[: len(lags)])
    return values


def _unsettled(hindsight: Callable[[int], Hindsight], nobs: int) -> dict[int, Array]:
    """Return, for dates that leave their common shocks in doubt, a scaled root of that doubt."""
    roots = (shocks.doubt() / np.sqrt(shocks.specific) for shocks in map(hindsight, range(nobs)))
    return {
        date: root for date, root in enumerate(roots) if np.sum(root**2) > _UNSETTLED * len(root.T)
    }


def _drawn_errors(
    factor: Array,
    order: Array,
    recent: Array,
    slopes: sparse.csr_matrix,
    find_unsettled: Callable[[], dict[int, Array]],
) -> tuple[Array, Array]:
    """Return the unknowns' variances, and a root of the covariance of the `recent` ones."""
    unsettled = find_unsettled()
    by_cell = slopes.tocsc() if unsettled else slopes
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


def _on_cells(effects: Array, unknowns: Unknowns, shape: tuple[int, ...]) -> sparse.csr_matrix:
    """Lay out each unknown's effects by lag as a row over all the panel's cells."""
    nobs, width = shape
    dates = unknowns.dates[:, None] + np.arange(effects.shape[1])
    rows, lags = np.nonzero((effects != 0) & (dates < nobs))
    cells = dates[rows, lags] * width + unknowns.series[rows]
    return sparse.csr_matrix((effects[rows, lags], (rows, cells)), (len(unknowns), nobs * width))


def _upper_bands(matrix: sparse.csr_matrix) -> Array:
    upper = sparse.triu(matrix, format="coo")
    offsets = upper.col - upper.row
    bands = np.zeros((offsets.max() + 1, matrix.shape[0]))
    bands[-1 - offsets, upper.col] = upper.data
    bands[-1] *= 1 + _JITTER
    return bands
