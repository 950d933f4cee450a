"""The unknowns of a panel with too many gaps for an exact solve, taken one series at a time.

In so wide a panel, what is seen on a date settles its indexes and its common shocks. Given those
the series are independent, and each has a small banded system of its own.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import linalg

from gtfactor._progress import with_progress
from gtfactor._typing import Array
from gtfactor.forecasting.auto.hindsight import Hindsight
from gtfactor.forecasting.fill.unknowns import Posterior, Unknowns
from gtfactor.forecasting.system import LinearSystem
from gtfactor.linalg.scaling import column_dot

_DRAWS, _DRAWS_AT_ONCE = 100, 20
_UNSETTLED = 0.05
_JITTER = 1e-13


def posterior_by_series(
    system: LinearSystem,
    unknowns: Unknowns,
    changes: Array | None,
    hindsight: Callable[[int], Hindsight],
    nobs: int,
    block: int,
) -> Posterior:
    """Approximate `exact_posterior`, given each date's shocks as a track has found them.

    Any `changes` lead from that track's values to those with every unknown at zero. They are
    overwritten. The means are deterministic. The variances come from a fixed set of draws.
    """
    shifts = None if changes is None else _less_own_lags(changes, system.own)
    own_effects = unknowns.own_effects(system, len(system.own))
    effects, pull = _Effects(unknowns, np.zeros_like(own_effects)), np.zeros(len(unknowns))
    for date in with_progress(range(nobs), "Filling the gaps"):
        active, lags, series = effects.reaching(date)
        shocks = hindsight(date)
        residuals = shocks.own_part() if shifts is None else shocks.own_part() + shifts[date]
        gain = 1 / np.sqrt(shocks.specific[series])
        effects.by_lag[active, lags] = scaled = own_effects[active, lags] * gain
        pull[active] -= scaled * gain * residuals[series]

    order = np.argsort(unknowns.series, kind="stable")
    factor = linalg.cholesky_banded(effects.upper_bands(order))
    means = np.empty(len(order))
    means[order] = linalg.cho_solve_banded((factor, False), pull[order])
    recent = unknowns.dates >= nobs - block
    unsettled = partial(_unsettled, hindsight, nobs)
    return Posterior(means, partial(_drawn_errors, factor, order, recent, effects, unsettled))


@dataclass(frozen=True)
class _Effects:
    """What each unknown adds to the scaled residuals of its own series: unknowns by lags."""

    unknowns: Unknowns
    by_lag: Array

    def reaching(self, date: int) -> tuple[Array, Array, Array]:
        """Return the unknowns that reach a date, the lags at which they do, and their series."""
        dates = self.unknowns.dates
        active = np.arange(*np.searchsorted(dates, [date + 1 - self.by_lag.shape[1], date + 1]))
        return active, date - dates[active], self.unknowns.series[active]

    def upper_bands(self, order: Array) -> Array:
        """Return their Gram product in LAPACK's banded form, given an order by series and date."""
        by_lag, dates, series = (
            values[order] for values in (self.by_lag, self.unknowns.dates, self.unknowns.series)
        )
        count, reach = by_lag.shape
        bands = [column_dot(by_lag.T, by_lag.T) * (1 + _JITTER)]
        for offset in range(1, min(count, reach)):
            apart = dates[offset:] - dates[:-offset]
            apart[series[offset:] != series[:-offset]] = reach
            if apart.min() >= reach:
                break
            bands.append(np.zeros(count))
            for lag in range(offset, reach):
                earlier = np.flatnonzero(apart == lag)
                later = earlier + offset
                bands[-1][later] = column_dot(by_lag[earlier, lag:].T, by_lag[later, :-lag].T)
        return np.array(bands[::-1])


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
    effects: _Effects,
    find_unsettled: Callable[[], dict[int, Array]],
) -> tuple[Array, Array]:
    """Return the unknowns' variances, and a root of the covariance of the `recent` ones."""
    unsettled = find_unsettled()
    rng, variances, root = np.random.default_rng(0), np.zeros(len(order)), []
    for _ in with_progress(range(_DRAWS // _DRAWS_AT_ONCE), "Errors of the fill"):
        draws = np.empty((len(order), _DRAWS_AT_ONCE))
        draws[order] = linalg.lapack.dtbtrs(factor, rng.choice([-1.0, 1.0], draws.shape))[0]
        if unsettled:
            pull = np.zeros_like(draws)
            for date, left in unsettled.items():
                shocks = left.T @ rng.choice([-1.0, 1.0], (len(left), _DRAWS_AT_ONCE))
                active, lags, series = effects.reaching(date)
                pull[active] += effects.by_lag[active, lags, None] * shocks[series]
            draws[order] += linalg.cho_solve_banded((factor, False), pull[order])
        variances += np.sum(draws**2, axis=1) / _DRAWS
        root.append(draws[recent].T / np.sqrt(_DRAWS))
    return variances, np.vstack(root)
