"""Targets that share a frequency, a publication lag and units, and how their levels are scored."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from gtfactor._typing import Array
from gtfactor.evaluation.distributions import normal
from gtfactor.forecasting.units import RATES, Marginals, Units
from gtfactor.linalg.differencing import Differencing
from gtfactor.panel.checked import Panel

Variance = Callable[[Array, Array, Array], Array]


@dataclass(frozen=True, kw_only=True)
class Group:
    """Some of the targets, whose figures read the same rows.

    Attributes
    ----------
    panel : Panel
        Their levels, as given, in their own frequency.
    columns : ndarray, (series,)
        Their positions among the targets.
    units : Units
        One figure for each of the dates that are scored.
    is_quarterly : bool
        Whether they are series of ``endog_quarterly``.
    releases : ndarray, (rows,)
        For each of their rows, the row of the model's panel with which it comes out.
    excluded : ndarray, (rows,)
        Whether the benchmarks leave that row out of their estimates.
    scored_transforms : Differencing
        The transforms that the figures depend on: none, unless the units are "model".
    """

    panel: Panel
    columns: Array
    units: Units
    is_quarterly: bool
    releases: Array
    excluded: Array
    scored_transforms: Differencing

    def known(self, origins: Array | int) -> Array:
        """Return the number of rows that are out at some origins."""
        return np.asarray(np.searchsorted(self.releases, origins))

    def figures_known(self, rows: Array | int) -> Array:
        """Return the number of figures that the first `rows` settle."""
        return np.asarray(np.searchsorted(self.units.dates, rows))

    def figures_in(self, window: slice) -> slice:
        """Return the figures whose own dates lie within some rows. Their bases may be earlier."""
        first = np.searchsorted(self.units.windows[0, :, 0], window.start)
        return slice(int(first), int(self.figures_known(window.stop)))

    @cached_property
    def first_rows(self) -> Array:
        """For each figure, the first row of its base, or its own; negative if before the sample."""
        return self.units.windows[0 if self.units.name == "model" else -1, :, 0]

    @cached_property
    def excluded_figures(self) -> Array:
        """Which figures have an `excluded` row among their own dates."""
        before = np.r_[0, self.excluded.cumsum()].take(self.units.windows[0], mode="clip")
        return np.asarray(before[:, 1] > before[:, 0])

    @cached_property
    def actual(self) -> Array:
        """The figures, dates by series; NaN where a level is missing or a base is not positive."""
        transforms = self.scored_transforms
        return self.units.observed(defined_levels(self.panel.values, transforms), transforms)

    def undefined_rates(self, first: int) -> Array:
        """Return which series have a rate, from figure `first` on, whose base is not positive."""
        if self.units.name not in RATES:
            return np.zeros(len(self.columns), bool)
        bases = Units("data", self.units.windows[1:, first:])
        return np.asarray(
            (bases.observed(self.panel.values, self.panel.differencing) <= 0).any(axis=0)
        )

    def in_units(
        self,
        past: Array,
        forecasts: Array,
        cells: tuple[Array, Array],
        transforms: Differencing,
        variance: Variance,
    ) -> Marginals:
        """Turn levels into the figures that are scored, with standard errors by the delta method.

        Parameters
        ----------
        past : ndarray, dates by series
            The levels up to the last origin. Those before its first date count as missing.
        forecasts : ndarray, origins by steps by series
            The levels after each distinct origin.
        cells : (ndarray, ndarray)
            For each figure wanted, the number of rows that are known, and the figure's position.
        transforms : Differencing
            The forecaster's. Its errors are in logs for the series that are `relative`.
        variance : callable
            ``variance(owners, leads, weights)`` returns that of weighted sums of errors in levels,
            as cells by series. For each level that is read, `owners` has its cell, `weights` its
            weight by series, and `leads` its date: 0 is the first forecast, and -1 the last known.

        Returns
        -------
        Marginals
            Cells by series.
        """
        known, units = cells[0], self.units.select(cells[1])
        # Gathering just the levels that each figure reads keeps memory in proportion to the answer.
        terms, rows, shares = units.reads
        owners = terms % len(units)
        leads, origins = rows - known[owners], np.unique(known, return_inverse=True)[1][owners]
        in_past = np.maximum(len(past) + rows - known.max(), -1)
        in_forecasts = len(past) + leads + origins * forecasts.shape[1]
        missing = np.full((1, len(self.columns)), np.nan)
        stacked = np.vstack([past, forecasts.reshape(-1, len(self.columns)), missing])
        levels = defined_levels(stacked[np.where(leads < 0, in_past, in_forecasts)], transforms)
        means = (summing(terms) @ (shares[:, None] * levels)).reshape(*units.windows.shape[:2], -1)

        scored = self.scored_transforms if units.name == "model" else transforms
        figures = units.marginals(means, scored)
        slopes = units.slopes(means, scored).reshape(-1, len(self.columns))[terms]
        weights = slopes * shares[:, None] * np.where(transforms.relative, levels, 1.0)
        std = np.sqrt(variance(owners, leads, weights))
        return normal(figures.center, std, figures.relative, figures.power)


def summing(owners: Array) -> sparse.csr_matrix:
    """Return the matrix that adds up the rows with the same owner."""
    return sparse.csr_matrix((np.ones(len(owners)), (owners, np.arange(len(owners)))))


def defined_levels(levels: Array, transforms: Differencing) -> Array:
    """Return levels as floats, with NaN for those that their transform cannot take."""
    if not transforms.relative.any():
        return np.asarray(levels, float)
    undefined = np.where(transforms.logged, levels <= 0, (levels == 0) & transforms.relative)
    return np.where(undefined, np.nan, np.asarray(levels, float))
