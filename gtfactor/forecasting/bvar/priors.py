"""Minnesota priors (Litterman 1986) on each series' own lags and on the indexes' lags."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gtfactor._typing import Array

COMPONENTS = 10

_COMPONENT_STDS = (0.016, 0.04, 0.1, 0.25)
_SHORT_STDS = (0.06, 0.15, 0.35)
_FACTOR_STDS = (0.04, 0.15, 0.6)
# The weight of lag 1, lag 2, the mean of three lags and the mean of a year's, in the prior.
FILTER_STDS = (1.0, 0.3, 0.6, 0.9)
_SMOOTH_DECAYS = (0.6, 0.85)
_REVERSAL = 0.87
_CONSTANT_STD = 0.3
# Adjusted data shows faint seasonal echoes that are not worth three years of lags.
_SEASONAL_HANDICAP = 10.0


class OwnPrior(NamedTuple):
    """Own-lag coefficients are ``mean + root @ N(0, I)``; `std` is that of lag 1's own part.

    `log_penalty` is taken off the log marginal likelihood.
    """

    name: str
    std: float
    mean: Array
    root: Array
    log_penalty: float = 0.0


class IndexPrior(NamedTuple):
    """The shared regressors' coefficients are independent, with these `stds` times the error's.

    The regressors are each filter of the components and factors, and then a constant.
    """

    name: str
    size: int
    lags: int
    std: float
    stds: Array
    log_penalty: float = 0.0


@dataclass(frozen=True)
class MinnesotaPriors:
    """The lags and the candidate priors for `nobs` dates on a calendar that repeats every `season`.

    As in the Minnesota prior, a coefficient shrinks harder the longer its lag, and other series'
    lags shrink harder than a series' own. The data chooses among the means and the tightnesses.
    """

    nobs: int
    season: int

    @property
    def year(self) -> int:
        """The dates in a year of quarterly or monthly data; the nearer of the two otherwise."""
        return 4 if self.season <= 4 else 12

    @cached_property
    def own_lags(self) -> Array:
        """The lags of each series: a year's and one more, then those of three seasons."""
        seasonal = self.season * np.arange(1, 4)[:, None] + np.arange(2)
        lags = np.union1d(np.arange(1, self.year + 2), seasonal)
        return lags[lags <= max(self.nobs // 3, 2)]

    @property
    def depth(self) -> int:
        """The longest lag, of the series or of the indexes."""
        return max(int(self.own_lags[-1]), self.year)

    @cached_property
    def filters(self) -> Array:
        """The indexes' filters, by lags: lag 1, lag 2, and the means of 3 and of a year's."""
        filters = np.eye(4, self.year)
        filters[2, :3], filters[3] = 1 / 3, 1 / self.year
        return filters

    def own_priors(self) -> list[OwnPrior]:
        """Return one prior for each kind of series, the one without own lags first."""
        lags = self.own_lags
        near = lags <= self.year + 1
        last, theta = lags[near].max(), self._per_date(_REVERSAL)
        # The best finite autoregression for u[t] - theta u[t-1], as left by over-differencing.
        reversal = -(theta**lags) * (1 - theta ** (2 * np.maximum(last + 1 - lags, 0)))
        reversal /= 1 - theta ** (2 * last + 2)
        priors = [
            OwnPrior("none", 0.0, 0.0 * lags, np.zeros((len(lags), 0))),
            self._own_prior("weak", 0.0 * lags, 0.04, 0.05),
            self._own_prior("free", 0.0 * lags, 0.15, 0.25),
            self._own_prior("reversing", reversal, 0.1, 0.2),
            self._own_prior("persistent", 0.7 * (lags == 1), 0.3, 0.15),
        ]
        if self.season > 1 and self.season in lags:
            on_season = lags % self.season == 0
            mean = 0.75 * on_season / on_season.sum()
            free = self._own_prior("seasonal", mean, 0.3, 0.15)
            seasonal = (lags >= self.season) & (lags % self.season <= 1)
            root = np.hstack([free.root, 0.2 * np.eye(len(lags))[:, seasonal]])
            priors.append(free._replace(root=_square(root), log_penalty=_SEASONAL_HANDICAP))
        return priors

    def _own_prior(self, name: str, mean: Array, std: float, smooth: float) -> OwnPrior:
        """Let lag l vary by ``std / l``, and all near lags together along decaying curves."""
        lags = self.own_lags
        single = np.hypot(std / lags, std / 5 * (lags == self.season))
        curves = [
            smooth * np.sqrt(1 - decay) * decay ** (lags - 1)
            for decay in map(self._per_date, _SMOOTH_DECAYS)
        ]
        root = np.column_stack([np.diag(single), *curves]) * (lags <= self.year + 1)[:, None]
        return OwnPrior(name, std, mean, _square(root))

    def _per_date(self, monthly_decay: float) -> float:
        return float(monthly_decay ** np.sqrt(12 / self.year))

    def index_priors(self, components: int, factors: int, width: int) -> list[IndexPrior]:
        """Return priors on the components, on the factors and, first, on neither."""

        def prior(name: str, std: float, by_filter: Array, lags: int) -> IndexPrior:
            used = np.repeat([name == "components", name == "factors"], [components, factors])
            stds = np.r_[std * np.outer(by_filter, used).ravel(), _CONSTANT_STD]
            # The factors were picked for fitting this sample, which flatters their likelihood.
            overfit = factors / 2 * min(width / self.nobs, 1) * (name == "factors")
            return IndexPrior(name, int(used.sum()), lags, std, stds, overfit)

        every, first = np.array(FILTER_STDS), np.eye(4)[0]
        priors = [prior("none", 0.0, first, 0)]
        if components:
            priors += [prior("components", s, every, self.year) for s in _COMPONENT_STDS]
            priors += [prior("components", s, every * [1, 1, 1, 0], 3) for s in _SHORT_STDS]
        if factors:
            priors += [prior("factors", s, first, 1) for s in _FACTOR_STDS]
            priors.append(prior("factors", _FACTOR_STDS[-1], every * [1, 1, 0, 0], 2))
        return priors


def _square(root: Array) -> Array:
    """Return a root of the same covariance with no more columns than it has rows in use."""
    used = root.any(axis=1)
    square = np.zeros((len(root), used.sum()))
    square[used] = np.linalg.cholesky(root[used] @ root[used].T)
    return square
