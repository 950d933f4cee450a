"""The lags that method "auto" uses on a calendar, and the priors among which it averages."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from gtfactor._typing import Array
from gtfactor.forecasting.bvar import settings


class OwnPrior(NamedTuple):
    """A prior for the coefficients of a series' own regressors: ``mean + root @ N(0, I)``.

    `first_std` describes it, by the standard deviation of lag 1.
    """

    name: str
    first_std: float
    mean: Array
    root: Array

    def with_regressor(self) -> "OwnPrior":
        """Return the prior with one more coefficient, a standard normal one."""
        return self._replace(mean=np.append(self.mean, 0.0), root=linalg.block_diag(self.root, 1.0))


class IndexPrior(NamedTuple):
    """A prior for the coefficients of the regressors that all series share.

    Those are each filter of the indexes, and then a constant. The coefficients are independent,
    with a mean of zero and the standard deviations `stds` times that of the series' error. The
    other fields describe the prior: the kind of index, their number, their longest lag, and the
    standard deviation of lag 1.
    """

    name: str
    size: int
    lags: int
    first_std: float
    stds: Array
    log_penalty: float = 0.0


class Pulls(NamedTuple):
    """Each series' error correction, ``-kappa * distances``, and the prior of its kappa.

    `distances` are (n, p). Kappa is `mean` plus `std` times a standard normal coefficient, so that
    `std` has the sign which kappa should have. `retention` is that of `FactorAugmentedVAR`.
    """

    distances: Array
    mean: Array
    std: Array
    retention: Array


@dataclass(frozen=True)
class MinnesotaPriors:
    """The lags and the priors for `nobs` dates on a calendar of `year` dates a year."""

    nobs: int
    year: float

    @property
    def span(self) -> int:
        """The dates that the lags cover: 4 in quarterly or slower data, and 12 otherwise."""
        return 4 if self.year <= 4 else 12

    @property
    def local_levels(self) -> list[float]:
        """The rates at which a local level may forget, where the lags cover less than a year."""
        lives = [life for life in settings.LOCAL_LEVEL_DATES if 8 * life <= self.nobs]
        return [0.5 ** (1 / life) for life in lives if self.year > self.span]

    @cached_property
    def own_lags(self) -> Array:
        """The lags of each series: a span's and one more, up to a third of the sample."""
        return np.arange(1, min(self.span + 1, max(self.nobs // 3, 2)) + 1)

    @property
    def depth(self) -> int:
        """The longest lag, of the series or of the indexes."""
        return max(int(self.own_lags[-1]), self.span)

    @cached_property
    def filters(self) -> Array:
        """The indexes' filters, (3, span): lag 1, the mean of three lags, and that of a span's."""
        lengths = np.array([[1], [3], [self.span]])
        return (np.arange(self.span) < lengths) / lengths

    def own_priors(self) -> list[OwnPrior]:
        """Return a prior on `own_lags` and the error correction for each kind of series."""
        lags, theta = self.own_lags, self._per_date(settings.REVERSAL)
        # The best autoregression of that order for u[t] - theta u[t-1].
        reversal = -(theta**lags) * (1 - theta ** (2 * (len(lags) + 1 - lags)))
        means = {
            "free": np.zeros(len(lags)),
            "persistent": settings.PERSISTENT_MEAN * (lags == 1),
            "reversing": reversal / (1 - theta ** (2 * len(lags) + 2)),
        }
        return [self._own_prior(name, means[name]).with_regressor() for name in settings.OWN_STDS]

    def _own_prior(self, name: str, mean: Array) -> OwnPrior:
        lags, (first, smooth) = self.own_lags, settings.OWN_STDS[name]
        decays = self._per_date(np.array(settings.CURVE_DECAYS))
        curves = smooth * np.sqrt(1 - decays) * decays ** (lags[:, None] - 1)
        covariance = np.diag((first / lags) ** 2) + curves @ curves.T
        return OwnPrior(name, first, mean, np.linalg.cholesky(covariance))

    def _per_date(self, monthly_decay: Array | float) -> Array:
        return np.power(monthly_decay, np.sqrt(12 / self.span))

    def index_priors(self, components: int, factors: int, width: int) -> list[IndexPrior]:
        """Return priors on the components, and then on lag 1 of the factors, as in the paper.

        The indexes are so many `components` and then `factors` of `width` series.
        """

        def prior(name: str, stds: tuple[float, ...], log_penalty: float = 0.0) -> IndexPrior:
            is_used = np.repeat([name == "components", name == "factors"], [components, factors])
            every = np.append(np.outer(stds, is_used), settings.CONSTANT_STD)
            lags = int(np.count_nonzero(np.dot(stds, self.filters)))
            return IndexPrior(name, int(is_used.sum()), lags, stds[0], every, log_penalty)

        priors = [prior("components", stds) for stds in settings.INDEX_STDS]
        if factors:
            # The factors were picked for fitting this sample, which flatters their likelihood.
            log_penalty = factors / 2 * min(width / self.nobs, 1)
            priors += [
                prior("factors", (std, 0, 0), log_penalty) for std, *_ in settings.INDEX_STDS
            ]
        return priors
