"""Bounds on the levels. The dynamics run on a shadow level, which is cut on the way out."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from gtfactor._typing import Array, Rows
from gtfactor.forecasting.identities import Identities
from gtfactor.forecasting.levels import LevelPath
from gtfactor.forecasting.ties import Ties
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
    ties : Ties or None
        What binds the quarters to the months, and to each other.
    """

    paths: Sequence[LevelPath]
    limits: Array
    held: Array
    ties: Ties | None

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

    def levels(self, untied: Array) -> Array:
        """Return levels, (paths, n), that are within their bounds and obey the identities.

        The months are cut first. The quarters are tied to them, and cut in their turn.
        """
        shadow, months = untied.copy(), self.paths[0]
        self._cut(shadow, slice(months.size), months.identities, self._steps, self._follows)
        if (ties := self.ties) is not None:
            shadow = ties.levels(shadow)
            is_free = ties.is_free & ~np.isin(self.columns[ties.cells], self.held)
            self._cut(shadow, slice(months.size, None), ties.identities, ties.cells, is_free)
        return self.clip(shadow)

    def _cut(
        self, levels: Array, part: slice, identities: Identities, cells: Array, is_free: Array
    ) -> None:
        """Clip a `part` of the levels in place, and restore the identities among its `cells`."""
        members = cells[:, identities.members]
        shadow = levels[:, members]
        levels[:, part] = np.clip(levels[:, part], *self.limits[:, part])
        is_whole = levels[:, members] == shadow
        paths, dates = np.nonzero(~is_whole.all(axis=2))
        if paths.size:
            places = paths[:, None], cells[dates]
            levels[places] = identities.reconcile(
                levels[places], (is_free & is_whole)[paths, dates]
            )

    def forced_beyond(self, shadow: Array, is_given: Array) -> Array:
        """Return the series that an identity, all of whose other terms are known, puts off bounds.

        `shadow` and `is_given` are one path of levels and which of them are assumed, each (n,).
        """
        groups, forced = [(self.paths[0].identities, self._steps, np.ones(1, bool))], []
        if self.ties is not None:
            groups.append((self.ties.identities, self.ties.cells, self.ties.is_free))
        excess = np.abs(self.clip(shadow) - shadow) - 1e-6 * (1 + np.abs(shadow))
        for identities, cells, is_free in groups:
            members, terms = cells[:, identities.members], 1 * (identities.rows != 0)
            is_open = is_free & ~is_given[members]
            is_settled = is_open & ((is_open @ terms.T == 1) @ terms > 0)
            forced.append(members[is_settled & (excess[members] > identities.member_slack)])
        return np.unique(self.columns[np.concatenate(forced)])

    def effects(self, untied: Array) -> Rows:
        """Return what a cut in each level does to each, (n, n), near one path of levels, (1, n)."""
        identities, cells, size = self.paths[0].identities, self._steps, untied.shape[1]
        members = cells[:, identities.members]
        effects = identities.jacobian(untied[0, cells], members, size, self._follows)
        if (ties := self.ties) is None:
            return effects
        follows = ties.is_free & ~np.isin(self.columns[ties.cells], [*self.bounded, *self.held])
        tied, months = ties.levels(untied)[0, ties.cells], self.paths[0].size
        of_quarters = ties.identities.jacobian(tied, ties.cells, size, follows)
        of_months = ties.jacobian(untied) @ effects[:, :months]
        return sparse.hstack([of_months, of_quarters[:, months:]], "csr")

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
