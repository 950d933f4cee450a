"""The option ``long_run``: the drift of the constants that makes series end up elsewhere."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.exceptions import ScenarioWarning, warn
from gtfactor.forecasting.drifting_constants import DriftingConstants
from gtfactor.forecasting.levels import LevelPath
from gtfactor.linalg.differencing import MEMORY, integrate
from gtfactor.linalg.scaling import divide_or_zero
from gtfactor.pipeline.resting_point import RestingPoint

_WILDLY_UNLIKELY = 1e-6
# Faster data would never get there, and undated data has the year of method "auto".
_LONGEST_YEAR, _UNDATED_YEAR = 366, 12


@dataclass(frozen=True)
class LongRun:
    """The model's `own` long runs, and those that are `assumed`, by the series' positions."""

    own: RestingPoint
    assumed: Mapping[int, float]

    @cached_property
    def figures(self) -> Array:
        """Every series' long run once the constants have drifted; NaN where it has none."""
        if not self.assumed:
            return self.own.figures
        figures = self.own.figures_of(self.own.linear.values + self._moves(self._pieces))
        figures[self._columns] = list(self.assumed.values())
        return figures

    @property
    def moved(self) -> Array:
        """The series whose assumed long run is not the model's own."""
        return self._columns[self._goals[-1] != 0]

    def on_months(self, months: LevelPath) -> LevelPath:
        """Return a path of the panel's series with the drift added to its forecast."""
        own, columns, var = self.own, months.columns, self.own.state.var
        ramps = self._drift.ramps(np.arange(1, len(months.mean) + 1))
        path = var.iterate(ramps @ self._pieces[:, : var.width])[:, columns]
        path = integrate(path, -own.extra_differences[columns]) * own.unit[columns]
        months = replace(months, mean=months.mean + path)
        return replace(months, mean=months.mean + self._giving_way(months))

    def _giving_way(self, months: LevelPath) -> Array | float:
        """Return what makes the other series in logs fit an identity's moved members, by degrees.

        A total and its parts cannot all grow at rates of their own. Left to the usual
        reconciliation, the widening miss would carry the moved series off its figure.
        """
        differencing, is_moved = months.differencing, np.isin(months.columns, self.moved)
        identities = months.identities.involving(np.flatnonzero(is_moved))
        identities = identities.involving(np.flatnonzero(differencing.relative))
        if not len(identities):
            return 0.0
        levels = months.unreconciled(np.zeros((1, months.size)))[len(months.known) :, 0]
        shifts, relative = np.zeros((MEMORY + len(levels), len(is_moved))), differencing.relative
        for step, own in enumerate(levels, MEMORY):
            before = differencing.shifted(own, shifts[step - 1])
            after = identities.reconcile(before, ~is_moved[identities.members])
            # The parts cannot make up for just anything: none loses over half in one step.
            moves = np.where(relative, np.log(np.maximum(after / before, 0.5)), after - before)
            shifts[step] = shifts[step - 1] + moves
        shifts[MEMORY:] *= self._drift.phases(np.arange(1, len(levels) + 1))[:, None]
        return differencing.difference(shifts)[MEMORY:]

    def on_quarters(self, series: int, steps: Array) -> Array:
        """Return what it adds to a bridge, in the quarters that end on some steps."""
        return self._drift.ramps(steps - 1) @ self._pieces[:, self.own.state.var.width + series]

    def warn_if_unlikely(self) -> None:
        """Warn of a drift so large that a dozen dates' shocks would all but never match it."""
        drift, moves = self._drift, self._goals.ravel()
        distance = np.sum(drift.update.standardize(moves) ** 2) * 12
        if special.chdtrc(len(self.assumed), distance) < _WILDLY_UNLIKELY:
            scores = divide_or_zero(moves**2, np.diag(drift.update.among))
            worst = self._columns[np.argmax(scores) % len(self.assumed)]
            warn(
                ScenarioWarning,
                f"The model finds long_run wildly unlikely: it has {self.own.figures[worst]:.4g} "
                f"for {self._name(worst[None])}, and not {self.assumed[worst]:g}. The other series "
                "then extrapolate far beyond the data. Check the units against res.long_run.",
            )

    @property
    def _columns(self) -> Array:
        return np.array(list(self.assumed))

    @cached_property
    def _drift(self) -> DriftingConstants:
        own = self.own
        bridges = own.applied.source.quarterly and own.applied.trained.bridges
        # A quarter's shift is to weigh as much as that of its three months.
        sizes = [3 * b.size**2 * (1 + b.drift) for b in bridges.by_series] if bridges else []
        return DriftingConstants(
            state=own.state,
            shocks=own.forecaster.shocks(own.sample),
            variances=np.array(sizes),
            rows=own.linear.rows[self._columns].toarray(),
            year=min(np.nan_to_num(own.per_year[0], nan=_UNDATED_YEAR), _LONGEST_YEAR),
        )

    @cached_property
    def _goals(self) -> Array:
        """How far the assumed series must move, on the drift's knots and at rest: (dates, k)."""
        own, drift, columns = self.own, self._drift, self._columns
        assumed = np.array(list(self.assumed.values()))
        gaps = own.values_of(columns, assumed) - own.linear.values[columns]
        gaps[assumed == own.figures[columns]] = 0.0  # also at a bound, with the shadow beyond it
        # The forecast is itself short of its long run for many years. That is made good too, but
        # by no more than the gap, so that the model's own figure changes nothing.
        short = -own.from_rest(drift.knots) @ drift.rows[:, : own.state.var.width].T
        return np.vstack(
            [drift.phases(drift.knots)[:, None] * (gaps + short.clip(-abs(gaps), abs(gaps))), gaps]
        )

    @cached_property
    def _pieces(self) -> Array:
        pieces, gaps = self._drift.pieces(self._goals), self._goals[-1]
        sizes = np.sqrt(np.abs(np.diag(self._drift.update.among)[-len(gaps) :]))
        misses = np.abs(self._moves(pieces)[self._columns] - gaps)
        if (is_unmet := (misses > 1e-5 * (sizes + np.abs(gaps))) | self._overdetermined).any():
            raise ValueError(
                "The figures in long_run contradict each other or the model: "
                f"{self._name(self._columns[is_unmet])}. In the data these series are constant, or "
                "tied by an exact identity. Leave one out, or make them agree."
            )
        return pieces

    @property
    def _overdetermined(self) -> Array:
        """Which assumed series make up a whole identity that their figures would break.

        One among growing series lasts only if they all grow at the same rate.
        """
        applied, is_broken = self.own.applied, np.zeros(len(self.assumed), bool)
        for found, first in (
            (applied.identities, 0),
            (applied.quarterly_identities, len(applied.labels.columns)),
        ):
            for row, constant, slack in zip(found.rows, found.constants, found.slack, strict=True):
                members = first + found.members[row != 0]
                if not np.isin(members, self.moved).all():
                    continue
                figures = np.array([self.assumed[j] for j in members])
                if (is_growth := self.own.is_growth[members]).any():
                    holds = is_growth.all() and np.allclose(figures, figures[0])
                else:
                    holds = np.isclose(figures @ row[row != 0], constant, atol=slack + 1e-6)
                is_broken |= np.isin(self._columns, members) & (not holds)
        return is_broken

    def _moves(self, pieces: Array) -> Array:
        """Return what a drift does to every series' long run."""
        constants, of_bridges = np.split(pieces.sum(axis=0), [self.own.state.var.width])
        return self.own.linear.rows @ np.r_[self.own.state.of(constants), of_bridges]

    def _name(self, columns: Array) -> str:
        return _checks.name_some(self.own.applied.series_labels.columns[columns])
