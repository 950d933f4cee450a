"""The bands of figures that are not normal, as a range holds them or a bound cuts their levels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gtfactor._typing import Array, Rows
from gtfactor.forecasting.conditional import ConditionalForecast
from gtfactor.forecasting.levels import LevelPath, cells_in
from gtfactor.forecasting.units import Figures, Marginals, Units

# So many draws put the end of a 95% band within about .03 standard deviations. Their seed is fixed,
# so that a call repeats.
_DRAWS = 8000
# A bound further than this from every level, in standard deviations, moves no band.
_OUT_OF_REACH = 3.5
# A figure keeps its normal bands unless the cuts move more than this share of its draws.
_LEAST_MOVED = 0.002


def shaped_marginals(
    joint: ConditionalForecast, targets: Sequence[Figures], bands: bool
) -> Marginals:
    """Return some figures side by side, with their bands if asked, within ranges and bounds."""
    if not bands:
        return joint.points(targets)
    found = joint.marginals(targets, True)
    if joint.soft is None and joint.cut is None:
        return found
    assumed = _assumed_rows(joint, targets)
    found = _within_ranges(joint, found, assumed)
    return found if joint.cut is None else _within_bounds(joint, targets, found, assumed < 0)


def _assumed_rows(joint: ConditionalForecast, targets: Sequence[Figures]) -> Array:
    """Return which assumption each figure is, (figures, series); -1 where it is none."""

    def keys(figures: Figures, column: int) -> list[tuple[object, ...]]:
        units = figures.units
        kind = column, units.name == "change", units.power
        return [(*kind, windows.tobytes()) for windows in units.windows.swapaxes(0, 1)]

    given = (key for figures in joint.assumptions for key in keys(figures, figures.columns[0]))
    rows = {key: row for row, key in enumerate(given)}
    return np.array(
        [[rows.get(key, -1) for key in keys(f, j)] for f in targets for j in f.columns]
    ).T


def _within_ranges(joint: ConditionalForecast, found: Marginals, assumed: Array) -> Marginals:
    """Give the quantiles of its range to each figure that is itself assumed to lie in one."""
    if (soft := joint.soft) is None or not (
        where := soft.is_ranged[assumed] & (assumed >= 0)
    ).any():
        return found
    draws = soft.sample - soft.mean
    found = found.with_draws(where, draws[:, assumed[where]])
    ranges = [np.array([f.values] * 2) if f.ranges is None else f.ranges for f in joint.assumptions]
    found.shape[1][where] = np.hstack(ranges)[:, assumed[where], 0].T
    return found


def _within_bounds(
    joint: ConditionalForecast, targets: Sequence[Figures], found: Marginals, is_free: Array
) -> Marginals:
    """Cut the bands of levels at their bounds, and take those of other figures from cut paths."""
    open_ends = [[[-np.inf]], [[np.inf]]]
    limits = [np.where(f.units.name == "data", joint.limits(f), open_ends) for f in targets]
    found = found.censored(*np.concatenate(limits, axis=2))
    found = replace(found, center=joint.points(targets).center)
    if not (near := _within_reach(joint)).size:
        return found
    effects, std = joint.effects_of_cuts(), np.array(found.std)
    singles = (f.of_series(np.array([k])) for f in targets for k in range(len(f.columns)))
    for j, figures in enumerate(singles):
        if (drawn := _cut_draws(joint, figures, near, effects)) is not None:
            distances, is_moved = drawn
            where = is_moved[:, None] & is_free & (std != 0) & (np.arange(std.shape[1]) == j)
            if where.any():
                std[where] = np.nanstd(distances[:, where[:, j]], axis=0)
                found = found.with_draws(where, distances[:, where[:, j]])
    return replace(found, std=std)


def _cut_draws(
    joint: ConditionalForecast, figures: Figures, near: Array, effects: Rows
) -> tuple[Array, Array] | None:
    """Draw one series' figures from the few levels that they rest on, unless no cut bends them.

    Returns their distances from the point forecasts, (draws, figures), and which of them the cuts
    move. `near` holds the series whose bounds are within reach.
    """
    assert joint.cut is not None
    units, (column,) = figures.units, figures.columns
    own = cells_in(joint.paths, units.rows, figures.columns)[:, 0]
    sources = np.intersect1d(joint.cut.columns[effects[own].indices], near)
    is_level = units.name == "data" and not units.is_averaged
    if not np.setdiff1d(sources, [column] * is_level).size:
        return None
    columns = np.union1d(sources, column)
    series = [_levels(path, j) for j in columns for path in joint.paths if j in path.columns]
    cells = np.concatenate([cells_in(joint.paths, f.units.dates, f.columns)[:, 0] for f in series])
    shadow, limits = _draw_levels(joint, series), joint.cut.limits[:, cells]
    mine = np.flatnonzero(np.isin(cells, own))
    # The series' own bounds apply once the others' cuts have moved it.
    others = (np.clip(shadow, *limits) - shadow) * (joint.cut.columns[cells] != column)
    cuts = effects[own][:, cells] @ others.T
    levels = shadow[:, mine].T, np.clip(shadow[:, mine] + cuts.T, *limits[:, mine]).T
    uncut, cut = (
        units.marginals(units.terms(part[:, :, None]), figures.differencing).center.swapaxes(0, 1)
        for part in levels
    )
    distances = joint.points([figures]).distances(cut)[:, :, 0]
    is_moved = ~np.isclose(cut, uncut, rtol=1e-9, atol=0)[:, :, 0]
    return distances, (is_moved.mean(axis=0) > _LEAST_MOVED) & np.isfinite(distances).any(axis=0)


def _draw_levels(joint: ConditionalForecast, series: Sequence[Figures]) -> Array:
    """Return normal draws, (draws, levels), of some series' shadow levels, one after another."""
    root = joint.root(series)
    half = np.random.default_rng(0).standard_normal((_DRAWS // 2, len(root))) @ root
    edges = np.cumsum([len(figures.units) for figures in series])[:-1]
    parts = zip(series, np.hsplit(np.vstack([half, -half]), edges), strict=True)
    return np.hstack(
        [
            joint.marginals([f], False).moved(shifts[:, :, None]).center[:, :, 0]
            for f, shifts in parts
        ]
    )


def _levels(path: LevelPath, columns: Array) -> Figures:
    """Return those of some series that are in a path, on all of its dates."""
    every = Figures(path.columns, Units.on_rows("data", path.rows), path.differencing)
    return every.of_series(np.isin(path.columns, columns))


def _within_reach(joint: ConditionalForecast) -> Array:
    """Return the series whose levels have a fair chance of being cut."""
    assert joint.cut is not None
    near = []
    for path in joint.paths:
        if (levels := _levels(path, joint.cut.bounded)).columns.size:
            found, (lower, upper) = joint.marginals([levels], True), joint.limits(levels)
            least, most = (found.quantile(sign * _OUT_OF_REACH) for sign in (-1, 1))
            near.append(levels.columns[np.any((least < lower) | (most > upper), axis=0)])
    return np.concatenate(near)
