"""The fallback for a panel with too many gaps for the exact smoother: one series at a time."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from scipy import linalg

from gtfactor._progress import with_progress
from gtfactor._typing import Array
from gtfactor.forecasting.bvar.filter import FilteredShocks
from gtfactor.forecasting.favar import FactorAugmentedVAR
from gtfactor.forecasting.smoother.gaps import JITTER, Gaps
from gtfactor.linalg.scaling import column_dot

_DRAWS, _DRAWS_AT_ONCE = 100, 20
# A date's common shocks count as known if their error adds less than this to a specific variance.
_NEGLIGIBLE_ERROR = 0.05


class SeriesSmoother:
    """An approximation to `ExactSmoother`, with the same `means`, `variances` and `root`.

    In a very wide panel, what is seen on a date settles its indexes and its common shocks. Given
    those the series are independent, and each has a small banded precision of its own. The means
    are deterministic, and the errors come from a fixed set of draws.

    Parameters
    ----------
    var : FactorAugmentedVAR
        The model of the sample.
    gaps : Gaps
        The g unknowns.
    changes : ndarray, (n, p), or None
        What setting every unknown to zero adds to the filter's errors, with the indexes fixed.
    shocks : callable
        Gives the filter's `FilteredShocks` for a row.
    nobs : int
        The number of dates, n.
    """

    def __init__(
        self,
        var: FactorAugmentedVAR,
        gaps: Gaps,
        changes: Array | None,
        shocks: Callable[[int], FilteredShocks],
        nobs: int,
    ) -> None:
        self._gaps, self._shocks, self._nobs = gaps, shocks, nobs
        # What each unknown adds to its own series' standardised residuals: unknowns by lags.
        self._slopes, score = gaps.own_effects(var, len(var.own)), np.zeros(len(gaps))
        self._slopes[gaps.dates[:, None] + np.arange(self._slopes.shape[1]) >= nobs] = 0.0
        for date in with_progress(range(nobs), "Filling the gaps"):
            active, lags, series = self._in_reach(date)
            found = shocks(date)
            residuals = found.own_part() if changes is None else found.own_part() + changes[date]
            gain = 1 / np.sqrt(found.specific[series])
            self._slopes[active, lags] *= gain
            score[active] -= self._slopes[active, lags] * gain * residuals[series]

        self._order = np.argsort(gaps.series, kind="stable")
        self._cholesky = linalg.cholesky_banded(self._precision_bands())
        self.means = self._solve(score)

    def variances(self) -> Array:
        """Return the unknowns' variances, (g,)."""
        return sum(np.sum(draws**2, axis=1) for draws in self._draws()) / np.array(_DRAWS)

    def root(self, which: Array) -> Array:
        """Return R such that ``R.T @ R`` estimates the covariance of some unknowns."""
        return np.vstack([draws[which].T for draws in self._draws()]) / np.sqrt(_DRAWS)

    def _in_reach(self, date: int) -> tuple[Array, Array, Array]:
        """Return the unknowns that enter a date's residuals, at which lags, and their series."""
        active = np.r_[self._gaps.between(date + 1 - self._slopes.shape[1], date + 1)]
        return active, date - self._gaps.dates[active], self._gaps.series[active]

    def _precision_bands(self) -> Array:
        """Return the precision in LAPACK's upper banded form, ordered by series and then date."""
        slopes, dates, series = (
            values[self._order] for values in (self._slopes, self._gaps.dates, self._gaps.series)
        )
        count, reach = slopes.shape
        bands = [column_dot(slopes.T, slopes.T) * (1 + JITTER)]
        for offset in range(1, min(count, reach)):
            apart = dates[offset:] - dates[:-offset]
            apart[series[offset:] != series[:-offset]] = reach
            if apart.min() >= reach:
                break
            bands.append(np.zeros(count))
            for lag in range(offset, reach):
                earlier = np.flatnonzero(apart == lag)
                later = earlier + offset
                bands[-1][later] = column_dot(slopes[earlier, lag:].T, slopes[later, :-lag].T)
        return np.array(bands[::-1])

    def _solve(self, score: Array) -> Array:
        solved = np.empty_like(score)
        solved[self._order] = linalg.cho_solve_banded((self._cholesky, False), score[self._order])
        return solved

    def _draws(self) -> Iterator[Array]:
        """Yield the same draws of the unknowns' errors each time, in blocks of (g, draws)."""
        rng = np.random.default_rng(0)
        for _ in with_progress(range(_DRAWS // _DRAWS_AT_ONCE), "Errors of the fill"):
            draws = np.empty((len(self._gaps), _DRAWS_AT_ONCE))
            signs = rng.choice([-1.0, 1.0], draws.shape)
            draws[self._order] = linalg.lapack.dtbtrs(self._cholesky, signs)[0]
            if self._thin_dates:
                score = np.zeros_like(draws)
                for date, root in self._thin_dates.items():
                    shocks = root.T @ rng.choice([-1.0, 1.0], (len(root), _DRAWS_AT_ONCE))
                    active, lags, series = self._in_reach(date)
                    score[active] += self._slopes[active, lags, None] * shocks[series]
                draws += self._solve(score)
            yield draws

    @cached_property
    def _thin_dates(self) -> dict[int, Array]:
        """For dates with too few values to settle their common shocks, a root of that error."""
        by_date = map(self._shocks, range(self._nobs))
        roots = (shocks.common_error_root() / np.sqrt(shocks.specific) for shocks in by_date)
        return {
            date: root
            for date, root in enumerate(roots)
            if np.sum(root**2) > _NEGLIGIBLE_ERROR * root.shape[1]
        }


def less_own_lags(values: Array, own: Array) -> Array:
    """Take from each date, in place, what its own lags predict."""
    for date in reversed(range(1, len(values) if len(own) else 0)):
        lags = values[:date][::-1][: len(own)]
        values[date] -= np.einsum("lp,lp->p", lags, own[: len(lags)])
    return values
