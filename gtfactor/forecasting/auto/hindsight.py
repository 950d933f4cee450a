"""One date's shocks in the light of its errors, of which some are unseen and some outlying."""

import numpy as np
from scipy import linalg

from gtfactor._typing import Array
from gtfactor.forecasting.shocks import Covariance

_MOST_EXPLAINED_SQUARE = 9.0


class Hindsight:
    """Shocks with a `correlation` and `variances`, and `errors` that are NaN where unseen.

    An outlying error is put down to its own series, so that it says little about the others.
    """

    def __init__(self, correlation: Covariance, errors: Array, variances: Array) -> None:
        self._correlation, self._scale = correlation, np.sqrt(variances)
        self._errors = errors / self._scale
        self._excess = np.fmax(self._errors**2 / _MOST_EXPLAINED_SQUARE - 1, 0.0)

    @property
    def covariance(self) -> Covariance:
        """The shocks' covariance, or a stack of them where the errors are of several dates."""
        return Covariance(self._correlation.root * self._scale[..., None, :], self.specific)

    @property
    def specific(self) -> Array:
        """The variance of each series' own shock."""
        return (self._correlation.specific + self._excess) * self._scale**2

    def common_part(self) -> Array:
        """Return the expectation of what the common shocks add to each series."""
        precision, pull = self._correlation.normal_equations(self._errors, self._excess)
        # On so small a system, NumPy's own solve is mostly overhead.
        common = linalg.lapack.dgesv(precision, pull)[2] if len(pull) else pull
        return common @ self._correlation.root * self._scale

    def own_part(self) -> Array:
        """Return the expectation of each series' own shock, which is zero where unseen."""
        own = self._errors * self._scale - self.common_part()
        return np.where(np.isnan(own), 0.0, own)

    def doubt(self) -> Array:
        """Return rows whose Gram product is the covariance of the error in `common_part`."""
        precision = self._correlation.normal_equations(self._errors, self._excess)[0]
        return np.linalg.cholesky(np.linalg.inv(precision)).T @ self._correlation.root * self._scale
