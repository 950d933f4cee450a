"""Bounds on the levels. The dynamics run on a shadow level, which is cut on the way out."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gtfactor._typing import Array, Rows
from gtfactor.forecasting.levels import LevelPath
from gtfactor.forecasting.units import Figures, Marginals


@dataclass(frozen=True, kw_only=True)
class Cut:
    """The bounds of the n levels of some paths, the first of which is the months'.

    Attributes
    ----------
    paths : sequence of LevelPath
        The levels.
    limits : ndarray, (2, n)
        Their lower and upper bounds; infinite where there is none, or the level is published.
    held : ndarray
        The series that are not to give way to an identity, as they are assumed.
    """

    paths: Sequence[LevelPath]
    limits: Array
    held: Array

    @cached_property
    def columns(self) -> Array:
        """The series of each level, (n,)."""
        return np.concatenate([np.resize(path.columns, path.size) for path in self.paths])

    @cached_property
    def bounded(self) -> Array:
        """The series that have a bound."""
        return np.unique(self.columns[np.isfinite(self.limits).any(axis=0)])

    @cached_property
    def _follows(self) -> Array:
        """Which members of the months' identities take up a cut.

        The least differenced come first: if a rate is cut, its spread to another rate moves, and
        that other rate does not. Bounded and `held` series move only where no others can.
        """
        months = self.paths[0]
        identities = months.identities
        members = months.columns[identities.members]
        follows, is_bounded = np.zeros(len(members), bool), np.isin(members, self.bounded)
        orders = months.differencing.orders[identities.members]
        turns = orders + 3 * is_bounded + 6 * np.isin(members, self.held)
        for turn in np.unique(turns) if is_bounded.any() else ():
            earlier = identities.rows[:, follows]
            left = identities.rows - earlier @ np.linalg.pinv(earlier) @ identities.rows
            follows |= (turns == turn) & (np.abs(left) > 1e-8 * np.abs(identities.rows).max(0)).any(
                0
            )
        return follows

    def clip(self, levels: Array) -> Array:
        """Return levels, (paths, n), within their bounds."""
        return np.clip(levels, *self.limits)

    def reconciled(self, shadow: Array) -> Array:
        """Return `clip`, with the months' identities restored."""
        levels, identities, cells = self.clip(shadow), self.paths[0].identities, self._steps
        if self._follows.any():
            members = cells[:, identities.members]
            is_whole = levels[:, members] == shadow[:, members]
            paths, steps = np.nonzero(~is_whole.all(axis=2))
            places, is_free = (paths[:, None], cells[steps]), self._follows & is_whole[paths, steps]
            levels[places] = identities.reconcile(levels[places], is_free)
        return levels

    def effects(self, levels: Array) -> Rows:
        """Return what a cut in each level does to each, (n, n), near one path of levels, (1, n)."""
        identities, cells = self.paths[0].identities, self._steps
        members = cells[:, identities.members]
        return identities.jacobian(levels[0, cells], members, levels.shape[1], self._follows)

    @property
    def _steps(self) -> Array:
        """The positions of the months' future levels, (steps, series)."""
        months = self.paths[0]
        return months.cells(months.rows[len(months.known) :], months.columns)


def censored(found: Marginals, figures: Figures, terms: Array, limits: Array) -> Marginals:
    """Cut figures that are uncertain in their first term alone, and so rise with it.

    `terms` is (terms, figures, series), and `limits` has the first term's two bounds in that shape.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        lower, upper = (
            figures.units.marginals(np.concatenate([end[None], terms[1:]]), figures.differencing)
            for end in limits
        )
    is_open = np.isinf(limits)
    return found.censored(*np.where(is_open, limits, [lower.center, upper.center]))
