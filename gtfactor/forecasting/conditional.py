"""Conditional forecasts: the figures of a joint normal forecast, given other figures of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gtfactor._typing import Array, Rows
from gtfactor.forecasting.errors import NormalErrors
from gtfactor.forecasting.levels import LevelPath, cells_in
from gtfactor.forecasting.row_update import RowUpdate
from gtfactor.forecasting.ties import Ties
from gtfactor.forecasting.units import Figures, Marginals
from gtfactor.linalg.scaling import divide_or_zero

_LINEARISATIONS, _CORRECTIONS = 4, 40
# In standard deviations for a miss, and as a share of the free variance for what is left of one.
_ROUNDING = 1e-9


class _Solution(NamedTuple):
    """The errors' mean given the assumptions, (1, n), its update, and the surprises behind it."""

    errors: Array
    update: RowUpdate
    surprises: Array


@dataclass(frozen=True)
class ConditionalForecast:
    r"""The forecast of some series, given assumed figures (Waggoner and Zha 1999).

    Every level is a function of one normal vector e, and so is every figure. To first order a
    figure is a linear row of e. The assumptions are such rows J, and the `GaussianUpdate` on them
    gives the mean and the variance of any other. That is exact for levels, and for rates of series
    in logs. Otherwise the mean is found by Gauss-Newton steps, so that each assumption is met.

    Attributes
    ----------
    paths : sequence of LevelPath
        The levels as functions of e, which holds each path's errors in turn.
    errors : NormalErrors or None
        The distribution of e. Free point forecasts need none.
    assumptions : sequence of Figures
        What is assumed, with its values.
    ties : Ties or None
        What binds the paths' levels to each other.
    """

    paths: Sequence[LevelPath]
    errors: NormalErrors | None
    assumptions: Sequence[Figures] = ()
    ties: Ties | None = None

    def marginals(self, targets: Sequence[Figures], bands: bool) -> Marginals:
        """Return some figures side by side, with their standard deviations if `bands`."""
        found = Marginals.side_by_side([self._read(figures, self._levels) for figures in targets])
        found = replace(found, center=found.center[:, 0])
        if not bands:
            return found
        rows = self.rows(targets)
        variances = free = self._errors.variances(rows)
        if self.assumptions:
            variances = free - self._solution.update.explained(rows)
        variances[variances < _ROUNDING * np.abs(free)] = 0.0
        cells = [cells_in(self.paths, f.units.dates[:1], f.columns)[0] for f in targets]
        std = np.sqrt(variances).reshape(-1, len(found.center)).T
        return replace(found, std=std * self._widening[np.concatenate(cells)])

    def simulate(self, targets: Sequence[Figures], rng: np.random.Generator, count: int) -> Array:
        """Return random figures, (figures, count, series): free draws, moved by the update."""
        errors = self._errors.draw(rng, count) * self._widening
        if self.assumptions:
            errors = self._corrected(errors, self._solution.update)
        levels = self._with_assumed_levels(self._levels_of(errors))
        return Marginals.side_by_side([self._read(figures, levels) for figures in targets]).median

    def rows(self, targets: Sequence[Figures]) -> Rows:
        """Return the figures' normal variables as linear rows of e, one series after another."""
        return self._rows(targets, self._mean, self._levels)

    def terms(self, figures: Figures) -> Array:
        """Return the point forecast of some figures' terms: (terms, figures, series)."""
        return self._terms(figures, self._levels)[:, :, 0]

    def implausibility(self) -> tuple[float, Array]:
        """Return the assumptions' squared Mahalanobis distance, and each one's standard score."""
        _, update, surprises = self._solution
        scores = divide_or_zero(surprises[0], np.sqrt(np.maximum(np.diag(update.among), 0.0)))
        return float(np.sum(update.standardize(surprises) ** 2)), scores

    def unmet(self) -> Array:
        """Return which assumptions the nearest possible path misses by more than rounding."""
        levels = self._levels_of(self._mean)
        tolerances = np.concatenate([path.tolerances() for path in self.paths])
        if self.ties:
            tolerances += self.ties.tolerances()
        slopes = sparse.vstack([self._slopes(figures, levels) for figures in self.assumptions])
        allowed = abs(slopes) @ (tolerances + 1e-6 * np.abs(levels[0]))
        return ~(np.abs(self._surprises(levels)[0]) <= allowed)

    @property
    def _errors(self) -> NormalErrors:
        assert self.errors is not None
        return self.errors

    @property
    def _widening(self) -> Array:
        """Each error's `LevelPath.widening`. The update's gain does without it."""
        return np.concatenate([np.resize(path.widening, path.size) for path in self.paths])

    @property
    def _mean(self) -> Array:
        return self._solution.errors if self.assumptions else self._no_errors

    @property
    def _no_errors(self) -> Array:
        return np.zeros((1, sum(path.size for path in self.paths)))

    @cached_property
    def _levels(self) -> Array:
        return self._with_assumed_levels(self._levels_of(self._mean))

    @cached_property
    def _solution(self) -> _Solution:
        solution = self._linearised(self._no_errors)
        for _ in range(_LINEARISATIONS - 1):
            errors = solution.errors
            if _is_met(solution.update, self._surprises(self._levels_of(errors))):
                return solution
            del solution  # memory peaks while the next update is made
            solution = self._linearised(errors)
        return solution._replace(errors=self._corrected(solution.errors, solution.update))

    def _linearised(self, errors: Array) -> _Solution:
        """Return the solution of the assumptions as they are to first order at some errors."""
        levels = self._levels_of(errors)
        rows = self._rows(self.assumptions, errors, levels)
        update, surprises = (
            RowUpdate(self._errors, rows),
            self._surprises(levels) + (rows @ errors.T).T,
        )
        return _Solution(update.shift(surprises), update, surprises)

    def _corrected(self, errors: Array, update: RowUpdate) -> Array:
        """Move paths of errors, (paths, n), by the update until they meet the assumptions."""
        for _ in range(_CORRECTIONS):
            if _is_met(update, surprises := self._surprises(self._levels_of(errors))):
                break
            errors = errors + update.shift(surprises)
        return errors

    def _surprises(self, levels: Array) -> Array:
        """Return how far each path of levels is from each assumption: (paths, assumptions)."""
        parts = []
        for figures in self.assumptions:
            assert figures.values is not None
            found = self._read(figures, levels).surprises(figures.values[:, None])
            parts.append(found.transpose(1, 2, 0).reshape(len(levels), -1))
        return np.hstack(parts)

    def _levels_of(self, errors: Array) -> Array:
        """Return the levels, laid out as the errors are: (paths, n)."""
        return self.ties.levels(self._untied(errors)) if self.ties else self._untied(errors)

    def _untied(self, errors: Array) -> Array:
        parts = [path.levels(own) for path, own in self._by_path(errors)]
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    def _by_path(self, errors: Array) -> list[tuple[LevelPath, Array]]:
        edges = np.cumsum([path.size for path in self.paths])[:-1]
        return list(zip(self.paths, np.hsplit(errors, edges), strict=True))

    def _with_assumed_levels(self, levels: Array) -> Array:
        """Write in the levels that are assumed outright, so that they come back to the digit."""
        for figures in self.assumptions:
            if figures.units.name == "data":
                assert figures.values is not None
                single = np.diff(figures.units.windows[0])[:, 0] == 1
                cells = cells_in(self.paths, figures.units.dates[single], figures.columns)
                levels[:, cells] = figures.values[single]
        return levels

    def _terms(self, figures: Figures, levels: Array) -> Array:
        """Return the figures' terms: (terms, figures, paths, series)."""
        read = levels[:, cells_in(self.paths, figures.units.rows, figures.columns)]
        if not np.isfinite(read).all():
            raise OverflowError
        return figures.units.terms(read.swapaxes(0, 1))

    def _read(self, figures: Figures, levels: Array) -> Marginals:
        return figures.units.marginals(self._terms(figures, levels), figures.differencing)

    def _slopes(self, figures: Figures, levels: Array) -> Rows:
        """Return the derivatives of the figures' normal variables in the levels of one path."""
        units, width = figures.units, len(figures.columns)
        slopes = units.slopes(self._terms(figures, levels), figures.differencing)
        terms, rows, weights = units.reads
        entries = weights[:, None] * slopes.reshape(-1, width)[terms]
        of_figure = (terms % len(units))[:, None] + len(units) * np.arange(width)
        places = of_figure.ravel(), cells_in(self.paths, rows, figures.columns).ravel()
        return sparse.csr_matrix((entries.ravel(), places), (len(units) * width, levels.shape[1]))

    def _rows(self, targets: Sequence[Figures], errors: Array, levels: Array) -> Rows:
        slopes = sparse.vstack([self._slopes(figures, levels) for figures in targets], "csr")
        if self.ties:
            slopes = slopes @ self.ties.jacobian(self._untied(errors))
        jacobians = [path.jacobian(own) for path, own in self._by_path(errors)]
        return slopes @ sparse.block_diag(jacobians, "csr")


def _is_met(update: RowUpdate, surprises: Array) -> bool:
    return bool(np.all(np.abs(update.standardize(surprises)) < _ROUNDING))
