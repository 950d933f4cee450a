"""Conditional forecasts: the figures of a joint normal forecast, given other figures of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gtfactor._typing import Array, Rows
from gtfactor.forecasting.bounds import Cut
from gtfactor.forecasting.errors import NormalErrors
from gtfactor.forecasting.levels import LevelPath, cells_in
from gtfactor.forecasting.row_update import RowUpdate
from gtfactor.forecasting.soft_values import Surprises
from gtfactor.forecasting.ties import Ties
from gtfactor.forecasting.units import Figures, Marginals
from gtfactor.linalg.scaling import divide_or_zero

_LINEARISATIONS, _CORRECTIONS = 4, 40
# In standard deviations for a miss, and as a share of the free variance for what is left of one.
_ROUNDING = 1e-9


class _Solution(NamedTuple):
    """The errors' mean given the assumptions, (1, n), its update, and the surprises behind it.

    `soft` is None where every assumption is exact.
    """

    errors: Array
    update: RowUpdate
    surprises: Array
    soft: Surprises | None

    @property
    def offsets(self) -> Array | float:
        """How far the assumed figures' means are from their `values`."""
        return 0.0 if self.soft is None else self.soft.mean


@dataclass(frozen=True)
class ConditionalForecast:
    r"""The forecast of some series, given assumed figures (Waggoner and Zha 1999).

    Every level is a function of one normal vector e, and so is every figure. To first order a
    figure is a linear row of e. The assumptions are such rows J, and the `GaussianUpdate` on them
    gives the mean and the variance of any other. That is exact for levels, and for rates of series
    in logs. Otherwise the mean is found by Gauss-Newton steps, so that each assumption is met.

    All of that is on shadow levels, which know no bounds. Figures are read once those are cut.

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
    cut : Cut or None
        The levels' bounds.
    """

    paths: Sequence[LevelPath]
    errors: NormalErrors | None
    assumptions: Sequence[Figures] = ()
    ties: Ties | None = None
    cut: Cut | None = None

    def marginals(self, targets: Sequence[Figures], bands: bool) -> Marginals:
        """Return some figures side by side, with their standard deviations if `bands`.

        These are the normal variables' own. `shaped_marginals` adds what bounds and ranges do.
        """
        found = self._read_all(targets, self._levels)
        found = replace(found, center=found.center[:, 0])
        if not bands:
            return found
        rows = self.rows(targets)
        variances = free = self._errors.variances(rows)
        if self.assumptions:
            variances = free - self._solution.update.explained(rows)
        variances[variances < _ROUNDING * np.abs(free)] = 0.0
        if (root := self._soft_root) is not None:
            variances += self._solution.update.explained(rows, root)
        std = np.sqrt(variances).reshape(-1, len(found.center)).T
        return replace(found, std=std * self._widening_of(targets))

    def root(self, targets: Sequence[Figures]) -> Array:
        """Return R, (terms, rows), such that the covariance of some figures' `rows` is R'R."""
        rows = self.rows(targets)
        uncertain = np.flatnonzero(self._errors.variances(rows) > 0)
        prior = self._errors.times(rows[uncertain])
        covariance = rows[uncertain] @ prior.T
        scale = np.sqrt(np.diag(covariance))
        if self.assumptions:
            covariance += self._solution.update.covariance(prior, self._soft_root)
        variances, axes = np.linalg.eigh(covariance / np.outer(scale, scale))
        root = np.zeros((len(scale), rows.shape[0]))
        root[:, uncertain] = (axes * np.sqrt(variances.clip(0))).T[::-1] * scale
        return root * self._widening_of(targets, by_figure=True)

    def points(self, targets: Sequence[Figures]) -> Marginals:
        """Return the figures of the central path, once it is cut at any bounds."""
        levels = self._levels if self.cut is None else self._cut_mean
        found = self._read_all(targets, levels)
        return replace(found, center=found.center[:, 0])

    def simulate(self, targets: Sequence[Figures], rng: np.random.Generator, count: int) -> Array:
        """Return random figures, (figures, count, series): free draws, moved by the update."""
        errors = self._errors.draw(rng, count) * self._widening
        if self.assumptions:
            offsets = 0.0 if self.soft is None else self.soft.draw(rng, count)
            errors = self._met_once_cut(self._corrected(errors, self._solution.update, offsets))
        return self._read_all(targets, self._cut_levels(errors)).median

    def effects_of_cuts(self) -> Rows:
        """Return what a cut in each level does to each, (n, n), through identities and ties."""
        assert self.cut is not None
        return self.cut.effects(self._untied(self._mean))

    def _read_all(self, targets: Sequence[Figures], levels: Array) -> Marginals:
        """Return the figures, (figures, paths, series), of some paths of levels."""
        return Marginals.side_by_side([self._read(figures, levels) for figures in targets])

    def _shadow_levels(self, errors: Array) -> Array:
        """Return the levels, (paths, n), of errors that meet the assumptions."""
        return self._with_assumed_levels(self._levels_of(errors))

    def _cut_levels(self, errors: Array) -> Array:
        """Return the same within their bounds."""
        if self.cut is None:
            return self._shadow_levels(errors)
        return self._with_assumed_levels(self.cut.levels(self._untied(errors)))

    def limits(self, figures: Figures) -> Array:
        """Return the bounds of some figures' first terms: (2, figures, series)."""
        assert self.cut is not None
        limits = self.cut.limits[:, cells_in(self.paths, figures.units.rows, figures.columns)]
        return figures.units.terms(limits.swapaxes(0, 1))[0].swapaxes(0, 1)

    @property
    def soft(self) -> Surprises | None:
        """The distribution of the assumed figures, unless all are exact."""
        return self._solution.soft if self.assumptions else None

    def effects(self, targets: Sequence[Figures], groups: Array) -> Array:
        """Return what groups of the assumptions add to some figures' normal variables.

        `groups` is a mask, (groups, assumptions), and the result is (groups, figures, series).
        """
        _, update, surprises, soft = self._solution
        sources = np.diag(surprises[0]) if soft is None else soft.sources()
        effects = self.rows(targets) @ update.shift(groups @ sources).T
        return effects.reshape(-1, len(targets[0].units), len(groups)).T

    def rows(self, targets: Sequence[Figures]) -> Rows:
        """Return the figures' normal variables as linear rows of e, one series after another."""
        return self._rows(targets, self._mean, self._levels)

    def terms(self, figures: Figures) -> Array:
        """Return the point forecast of some figures' terms: (terms, figures, series)."""
        return self._terms(figures, self._levels)[:, :, 0]

    def implausibility(self) -> tuple[float, Array]:
        """Return the assumptions' squared Mahalanobis distance, and each one's standard score."""
        _, update, surprises, _ = self._solution
        scores = divide_or_zero(surprises[0], np.sqrt(np.maximum(np.diag(update.among), 0.0)))
        return float(np.sum(update.standardize(surprises) ** 2)), scores

    def unmet(self) -> Array:
        """Return which assumptions the nearest possible path misses by more than rounding."""
        solution = self._solution
        levels = self._levels_of(solution.errors)
        tolerances = np.concatenate([path.tolerances() for path in self.paths])
        if self.ties:
            tolerances += self.ties.tolerances()
        slopes = sparse.vstack([self._slopes(figures, levels) for figures in self.assumptions])
        allowed = abs(slopes) @ (tolerances + 1e-6 * np.abs(levels[0]))
        is_met = np.abs(self._surprises(levels)[0] + solution.offsets) <= allowed
        if (soft := solution.soft) is not None:
            # A figure that the others settle cannot have a standard deviation of its own.
            stds = np.linalg.norm(soft.root, axis=0)
            is_met &= (soft.stds == 0) | (stds > soft.stds / 2)
        return ~is_met

    def forced_beyond_bounds(self) -> Array:
        """Return the series that the assumed levels put beyond a bound, through an identity."""
        if self.cut is None or not self.assumptions:
            return np.zeros(0, int)
        given = self._with_assumed_levels(np.full_like(self._levels, np.nan))
        return self.cut.forced_beyond(self._levels[0], ~np.isnan(given[0]))

    @property
    def _errors(self) -> NormalErrors:
        assert self.errors is not None
        return self.errors

    @property
    def _widening(self) -> Array:
        """Each error's `LevelPath.widening`. The update's gain does without it."""
        return np.concatenate([np.resize(path.widening, path.size) for path in self.paths])

    def _widening_of(self, targets: Sequence[Figures], by_figure: bool = False) -> Array:
        """Return that of each series among some figures, or of each of their `rows`."""
        widening = self._widening
        return np.concatenate(
            [
                widening[cells_in(self.paths, f.units.dates[:1], f.columns)[0]].repeat(
                    len(f.units) if by_figure else 1
                )
                for f in targets
            ]
        )

    @cached_property
    def _mean(self) -> Array:
        return self._met_once_cut(self._solution.errors) if self.assumptions else self._no_errors

    @property
    def _no_errors(self) -> Array:
        return np.zeros((1, sum(path.size for path in self.paths)))

    @property
    def _soft_root(self) -> Array | None:
        if self.soft is None:
            return None
        return self.soft.root / self._widening_of(self.assumptions, by_figure=True)

    @cached_property
    def _cut_mean(self) -> Array:
        return self._cut_levels(self._mean)

    @cached_property
    def _levels(self) -> Array:
        return self._shadow_levels(self._mean)

    @cached_property
    def _solution(self) -> _Solution:
        solution = self._linearised(self._no_errors)
        for _ in range(_LINEARISATIONS - 1):
            errors = solution.errors
            if _is_met(solution.update, self._misses(errors, solution.offsets)):
                return solution
            del solution  # memory peaks while the next update is made
            solution = self._linearised(errors)
        errors = self._corrected(solution.errors, solution.update, solution.offsets)
        return solution._replace(errors=errors)

    def _linearised(self, errors: Array) -> _Solution:
        """Return the solution of the assumptions as they are to first order at some errors."""
        levels = self._levels_of(errors)
        rows, soft = self._rows(self.assumptions, errors, levels), None
        update = RowUpdate(self._errors, rows)
        surprises = self._surprises(levels) + (rows @ errors.T).T
        if not all(figures.is_exact.all() for figures in self.assumptions):
            widening = self._widening_of(self.assumptions, by_figure=True)
            stds, ends = zip(*(self._softness(f, levels) for f in self.assumptions), strict=True)
            soft = Surprises(
                among=update.among * np.outer(widening, widening),
                values=surprises[0],
                stds=np.concatenate(stds),
                ends=np.vstack(ends),
            )
            surprises = surprises + soft.mean
        return _Solution(update.shift(surprises), update, surprises, soft)

    def _softness(self, figures: Figures, levels: Array) -> tuple[Array, Array]:
        """Return the `Surprises.stds` and `Surprises.ends` of one series' assumed figures."""
        if figures.values is None or figures.stds is None or figures.ranges is None:
            return np.zeros(len(figures.units)), np.zeros((len(figures.units), 2))
        found = self._read(figures, levels)
        found = found.moved(found.surprises(figures.values[:, None]))
        ranges, stds = figures.ranges[:, :, None], figures.stds[:, None] / np.abs(found.slopes)
        is_open, is_point = np.isinf(ranges), ranges[0] == ranges[1]
        ends = found.surprises(np.where(is_open, figures.values[:, None], ranges))
        ends = np.where(is_open, ranges * np.sign(found.slopes), ends * ~is_point)
        return stds.ravel(), np.sort(ends.reshape(2, -1).T)

    def _corrected(self, errors: Array, update: RowUpdate, offsets: Array | float) -> Array:
        """Move paths of errors, (paths, n), by the update until they meet the assumptions."""
        for _ in range(_CORRECTIONS):
            if _is_met(update, misses := self._misses(errors, offsets)):
                break
            errors = errors + update.shift(misses)
        return errors

    def _misses(self, errors: Array, offsets: Array | float) -> Array:
        misses = self._surprises(self._levels_of(errors)) + offsets
        if np.isnan(misses).any() and any(f.units.power for f in self.assumptions):
            raise ValueError(
                "A given rate in per cent needs a positive base, which some paths lack. Give a "
                "series that may reach zero with given_units='change', or as levels."
            )
        return misses

    def _met_once_cut(self, errors: Array) -> Array:
        """Move errors that meet the assumptions until assumed means hold of the cut levels too."""
        if (cut := self.cut) is None:
            return errors
        is_mean = [
            f.units.name == "data" and f.units.is_averaged and f.columns[0] in cut.bounded
            for f in self.assumptions
        ]
        if not any(is_mean):
            return errors
        update, levels = self._solution.update, self._levels_of(errors)
        goals = [self._read(figures, levels).center for figures in self.assumptions]
        for _ in range(_CORRECTIONS):
            clipped, misses = cut.clip(levels), []
            for figures, goal, is_cut in zip(self.assumptions, goals, is_mean, strict=True):
                if is_cut:
                    # Newton's step: only the levels that are not cut move their mean.
                    share = self._terms(figures, 1.0 * (clipped == levels))[0]
                    goal = np.clip(goal, *self.limits(figures)[:, :, None])
                    miss = self._read(figures, clipped).distances(goal) / (share + (share == 0))
                else:
                    miss = self._read(figures, levels).distances(goal)
                misses.append(miss.transpose(1, 2, 0).reshape(len(levels), -1))
            if _is_met(update, np.hstack(misses)):
                break
            errors = errors + update.shift(np.hstack(misses))
            levels = self._levels_of(errors)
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
                single = (np.diff(figures.units.windows[0])[:, 0] == 1) & figures.is_exact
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
