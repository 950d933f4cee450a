"""One date's shocks in the light of its errors, of which some are unseen and some outlying."""

import numpy as np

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
        """The shocks' covariance."""
        return Covariance(self._correlation.root * self._scale, self.specific)

    @property
    def specific(self) -> Array:
        """The variance of each series' own shock."""
        return (self._correlation.specific + self._excess) * self._scale**2

    def common_part(self) -> Array:
        """Return the expectation of what the common shocks add to each series."""
        precision, pull = self._correlation.normal_equations(self._errors, self._excess)
        return np.linalg.solve(precision, pull) @ self._correlation.root * self._scale

    def doubt(self) -> Array:
        """Return rows whose Gram product is the covariance of the error in `common_part`."""
        precision = self._correlation.normal_equations(self._errors, self._excess)[0]
        return np.linalg.cholesky(np.linalg.inv(precision)).T @ self._correlation.root * self._scale
