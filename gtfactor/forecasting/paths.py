"""Forecasts in levels and in published units: their bands, their random paths, and scenarios."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.identities import Identities
from gtfactor.forecasting.outlook import Outlook
from gtfactor.forecasting.units import Units
from gtfactor.limits import Limit
from gtfactor.linalg.differencing import MEMORY, Differencing
from gtfactor.linalg.scaling import divide_or_zero

JOINT_VALUES = Limit(
    8_000,
    "The number of dates times that of the series which are given or tied by identities",
    "Ask for fewer steps, or give fewer series.",
)

_NULL_VARIANCE = 1e-12
_LINEARISATIONS, _CORRECTIONS = 4, 8

# From errors in the levels of some series, and those series' positions, to errors in figures.
Reader = Callable[[Array, Array], Array]


@dataclass(frozen=True)
class Conditions:
    """Assumed levels: series `columns[k]` is at `values[k]` on step `steps[k]`, counted from 0."""

    steps: Array
    columns: Array
    values: Array

    def __len__(self) -> int:
        return len(self.values)


@dataclass(frozen=True)
class _Update:
    """The errors' mean given the conditions, and what a miss in each condition adds to it."""

    shift: Array
    whitener: Array
    explained: Array
    distance: float
    scores: Array

    def correction(self, misses: Array) -> Array:
        return misses @ self.whitener @ self.explained


@dataclass(frozen=True, kw_only=True)
class LevelPaths:
    r"""The levels of some series, as a function of their `outlook`'s normal errors e.

    Undoing the transforms and reconciling the identities gives the levels. Conditions read off
    some of those, as :math:`J e` to first order. Given misses m, e has the mean
    :math:`C J' (J C J')^{-1} m` and the covariance :math:`C - C J' (J C J')^{-1} J C`. That is
    exact where each condition is linear in e, and is iterated where identities tie series in logs.

    Attributes
    ----------
    known : ndarray
        The latest levels, with gaps filled.
    mean : ndarray
        The forecast of the transformed values.
    """

    known: Array
    mean: Array
    differencing: Differencing
    identities: Identities
    conditions: Conditions
    outlook: Outlook

    @cached_property
    def levels(self) -> Array:
        """The known levels, and then the point forecast."""
        return self._with_conditions(self._levels(self._shift))[:, 0]

    @property
    def unreconciled(self) -> Array:
        """The `levels` as the system alone has them, before the identities."""
        return self._unreconciled(self._shift)[:, 0]

    def figure_errors(self, errors: Array, units: Units, targets: Array) -> Array:
        """Return what errors of the outlook do to the normal variables of some series' figures."""
        in_levels = self._level_errors(errors, self._every, self._shift)[:, :, targets]
        return units.errors(in_levels, self.levels[:, targets], self.differencing.select(targets))

    def figure_weights(self, units: Units, targets: Array) -> Array:
        """Return the first figures' slopes on the errors, for series that no identity ties."""
        dates, width = self.outlook.dates, self.mean.shape[1]
        unit = np.broadcast_to(np.eye(dates)[:, :, None], (dates, dates, len(targets)))
        in_levels = self._level_errors(unit, targets, self._shift)
        slopes = units.errors(in_levels, self.levels[:, targets], self.differencing.select(targets))
        weights = np.zeros((dates, len(targets), width))
        weights[:, np.arange(len(targets)), targets] = slopes[0]
        return weights

    def spreads(self, units: Units, targets: Array) -> Array:
        """Return the standard deviations behind some series' figures."""

        def read(errors: Array, columns: Array) -> Array:
            return units.errors(errors, self.levels[:, columns], self.differencing.select(columns))

        def squares(parts: Array) -> Array:
            return np.sum(self.figure_errors(parts, units, targets) ** 2, axis=1)

        variances = self._shock_variances(read, targets)
        variances = variances + sum(map(squares, self.outlook.inherited_parts()))
        if len(self.conditions):
            left = variances - squares(self._update.explained)
            variances = np.where(left < 1e-9 * variances, 0.0, left)
        return np.sqrt(np.maximum(variances, 0.0))

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Return random paths of the levels: dates by paths by series."""
        errors = self.outlook.draw(rng, count)
        for _ in range(_CORRECTIONS if len(self.conditions) else 0):
            errors += self._update.correction(self._misses(errors))
        return self._with_conditions(self._levels(errors))

    @property
    def surprise(self) -> tuple[float, Array]:
        """The conditions' squared Mahalanobis distance, and each one's own standard score."""
        return self._update.distance, self._update.scores

    @property
    def unmet(self) -> Array:
        """Which conditions the nearest possible path misses by more than rounding."""
        conditions, identities = self.conditions, self.identities
        reached = self._levels(self._shift)[
            len(self.known) + conditions.steps, 0, conditions.columns
        ]
        slack = np.zeros(self.mean.shape[1])
        sizes = np.abs(identities.rows)
        slack[identities.members] = divide_or_zero(identities.slack[:, None], sizes).sum(axis=0)
        usual = np.abs(conditions.values) + np.abs(self.known[:, conditions.columns]).max(axis=0)
        return ~(np.abs(reached - conditions.values) <= slack[conditions.columns] + 1e-6 * usual)

    @property
    def _every(self) -> Array:
        return np.arange(self.mean.shape[1])

    @property
    def _shift(self) -> Array:
        if len(self.conditions):
            return self._update.shift
        return np.zeros((self.outlook.dates, 1, self.mean.shape[1]))

    def _unreconciled(self, errors: Array) -> Array:
        known, past = self.known[:, None], errors[: len(self.known)]
        relative = self.differencing.relative
        known = np.where(relative, known * np.exp(past * relative), known + past)
        ahead = self.differencing.undo(self.mean[:, None] + errors[len(known) :], known)
        return np.concatenate([known, ahead])

    def _levels(self, errors: Array) -> Array:
        levels = self._unreconciled(errors)
        levels[len(self.known) :] = self.identities.reconcile(levels[len(self.known) :])
        return levels

    def _with_conditions(self, levels: Array) -> Array:
        conditions = self.conditions
        levels[len(self.known) + conditions.steps, :, conditions.columns] = conditions.values[
            :, None
        ]
        return levels

    def _level_errors(self, errors: Array, columns: Array, about: Array) -> Array:
        """Return the levels' change, to first order. `columns` holds all members, or none."""
        first, differencing = len(self.known), self.differencing.select(columns)
        levels = self._unreconciled(about)[:, :, columns]
        ahead = differencing.cumulate(errors[first:], errors[first - MEMORY : first])
        errors = np.concatenate([errors[:first], ahead]) * np.where(
            differencing.relative, levels, 1
        )
        if np.isin(self.identities.members, columns).any():
            errors[first:] = self.identities.among(columns).project(errors[first:], levels[first:])
        return errors

    def _unit_level_errors(self, columns: Array, about: Array) -> Array:
        """Return `_level_errors` for a unit error on each date of each of some series in turn."""
        count = self.outlook.dates * len(columns)
        JOINT_VALUES.check(count)
        basis = np.eye(count).reshape(count, self.outlook.dates, len(columns)).swapaxes(0, 1)
        return self._level_errors(basis, columns, about)

    def _as_weights(self, slopes: Array) -> Array:
        """Lay out rows of slopes on the unit errors as dates by rows by series."""
        return slopes.reshape(len(slopes), self.outlook.dates, -1).swapaxes(0, 1)

    def _shock_variances(self, read: Reader, targets: Array) -> Array:
        """Return the figures' variances from future shocks, before any condition."""
        members = self.identities.members
        is_tied, parts = np.isin(targets, members), []
        if (alone := targets[~is_tied]).size:
            products = self.outlook.own_covariances(alone)
            for _ in range(2):
                errors = self._level_errors(products, alone, self._shift)
                products = read(errors, alone).swapaxes(0, 1)
            parts.append(np.einsum("hhp->hp", products))
        if (tied := targets[is_tied]).size:
            errors = self._unit_level_errors(members, self._shift)
            slopes = read(errors[:, :, np.searchsorted(members, tied)], tied).swapaxes(1, 2)
            weights = self._as_weights(slopes.reshape(-1, slopes.shape[2]))
            parts.append(self.outlook.shock_variances(weights, members).reshape(-1, len(tied)))
        return np.hstack(parts)[:, np.argsort(np.argsort(is_tied, kind="stable"))]

    def _misses(self, errors: Array) -> Array:
        """Return how far each path is from each condition; in logs for a relative series."""
        conditions = self.conditions
        reached = self._levels(errors)[len(self.known) + conditions.steps, :, conditions.columns].T
        relative = self.differencing.relative[conditions.columns]
        ratios = np.where(relative, conditions.values, 1.0) / np.where(relative, reached, 1.0)
        return np.where(relative, np.log(np.abs(ratios)), conditions.values - reached)

    @cached_property
    def _update(self) -> _Update:
        conditions, first = self.conditions, len(self.known)
        columns = np.union1d(conditions.columns, self.identities.members)
        cells = first + conditions.steps, slice(None), np.searchsorted(columns, conditions.columns)
        relative = self.differencing.relative[conditions.columns]
        shift = np.zeros((self.outlook.dates, 1, self.mean.shape[1]))
        is_linear = not self.identities.relative.any() and not np.any(self.differencing.codes == 7)
        for _ in range(1 if is_linear else _LINEARISATIONS):
            reached = self._levels(shift)[:, :, columns][cells]
            slopes = self._unit_level_errors(columns, shift)[cells]
            weights = self._as_weights(slopes / np.where(relative[:, None], reached, 1.0))
            products = self.outlook.times(weights, columns)
            among = np.tensordot(weights, products[:, :, columns], ([0, 2], [0, 2]))
            sizes = np.sqrt(np.maximum(np.diag(among), 0.0))
            gain = divide_or_zero(np.ones_like(sizes), sizes)
            variances, axes = np.linalg.eigh(among * np.outer(gain, gain))
            kept = variances > _NULL_VARIANCE * variances[-1]
            whitener = gain[:, None] * axes[:, kept] / np.sqrt(variances[kept])
            misses = self._misses(shift) + np.sum(weights * shift[:, :, columns], axis=(0, 2))
            explained, distance = whitener.T @ products, float(np.sum((misses @ whitener) ** 2))
            shift = misses @ whitener @ explained
        update = _Update(shift, whitener, explained, distance, misses[0] * gain)
        for _ in range(0 if is_linear else _CORRECTIONS):
            shift += update.correction(self._misses(shift))
        return update
