"""What binds the quarterly series' levels to the months', and to each other."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gtfactor._typing import Array, Rows
from gtfactor.forecasting.identities import Identities


@dataclass(frozen=True, kw_only=True)
class Ties:
    """The last step from errors to levels, on the n levels of all paths, one path after another.

    Attributes
    ----------
    from_months : sparse matrix, (n, n)
        What each aggregate's unpublished quarter takes from the monthly levels.
    identities : Identities
        Those among the quarterly series, with members by their place in `cells`.
    cells, is_free : ndarray, (quarters, members)
        The positions of the levels that are to obey them, and which are unpublished and may move.
    """

    from_months: Rows
    identities: Identities
    cells: Array
    is_free: Array

    def levels(self, untied: Array) -> Array:
        """Return the levels, (paths, n), from those that each path has on its own."""
        levels = self._aggregated(untied)
        levels[:, self.cells] = self.identities.reconcile(levels[:, self.cells], self.is_free)
        return levels

    def jacobian(self, untied: Array) -> Rows:
        """Return the derivatives, (n, n), of `levels` at one path, (1, n)."""
        size, members = untied.shape[1], self._aggregated(untied)[0, self.cells]
        reconciling = self.identities.jacobian(members, self.cells, size, self.is_free)
        return reconciling @ (sparse.identity(size) + self.from_months)

    def tolerances(self) -> Array:
        """Return how far each level may be off an identity for rounding in the data."""
        tolerances = np.zeros(self.from_months.shape[0])
        tolerances[self.cells] = self.identities.member_slack
        return tolerances

    def _aggregated(self, untied: Array) -> Array:
        return untied + (self.from_months @ untied.T).T
