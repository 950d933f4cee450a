"""The series that a backtest scores, and how their levels become the figures that are scored."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import pandas as pd

from gtfactor._typing import Array
from gtfactor.forecasting.units import RATES, Marginals, Units
from gtfactor.linalg.differencing import Differencing
from gtfactor.panel.checked import Panel
from gtfactor.panel.transforms import choose_codes
from gtfactor.pipeline.calendar_units import read_units

Covariance = Callable[[Array, Array], Array]


@dataclass(frozen=True)
class Targets:
    """The series to score, and the units to score them in.

    Attributes
    ----------
    panel : Panel
        Their levels, as given.
    units : Units
        The figures to score, one for each date.
    codes : Series or None
        The first model's transforms, by series. A code of zero is chosen on each training window.
    """

    panel: Panel
    units: Units
    codes: pd.Series | None
    _chosen: dict[tuple[int, int], Differencing] = field(default_factory=dict, init=False)

    @classmethod
    def read(cls, panel: Panel, names: Any, units: str, codes: pd.Series | None) -> "Targets":
        """Check the ``targets`` and ``units`` options against the first model's panel."""
        series = panel.series(pd.unique(panel.labels.find_series(names)[0]))
        every_date = read_units(units, panel.labels, np.arange(panel.nobs))
        return cls(replace(series, exog=None), every_date, codes)

    def settled_on(self, window: slice) -> "Targets":
        """Check the units against the first training `window`, and fix any transforms they need."""
        lag, size = window.stop - self.base_rows[window.stop], window.stop - window.start
        if lag >= size:
            raise ValueError(
                f"units={self.units.name!r} looks {lag} dates back, and the first training "
                f"window has {size} of the targets'. Start later, or lengthen the window."
            )
        if self.units.name != "model":
            return self
        # Errors can be compared across origins only if they are errors in the same thing.
        codes = pd.Series(self.transforms(window).codes, self.panel.labels.columns)
        return replace(self, codes=codes)

    @property
    def width(self) -> int:
        """The number of series."""
        return self.panel.values.shape[1]

    def transforms(self, window: slice) -> Differencing:
        """Return the transforms as they are chosen on the rows of a training `window`."""
        if self.codes is None:
            return self.panel.differencing
        key = window.start, window.stop
        if key not in self._chosen:
            self._chosen[key] = Differencing(choose_codes(self.panel.rows(window), self.codes))
        return self._chosen[key]

    @cached_property
    def scored_transforms(self) -> Differencing:
        """The transforms that the figures depend on: none, unless the units are "model"."""
        if self.units.name != "model":
            return self.panel.differencing
        return self.transforms(slice(0, self.panel.nobs))

    @cached_property
    def base_rows(self) -> Array:
        """For each date, the row that a change or a rate compares it with; negative if none."""
        return self.units.windows[0 if self.units.name == "model" else -1, :, 0]

    @cached_property
    def actual(self) -> Array:
        """The figures, dates by series; NaN where a level is missing or a base is not positive."""
        levels = self.panel.values
        if self.units.name == "data":
            return levels
        transforms = self.scored_transforms
        return self.units.observed(defined_levels(levels, transforms), transforms)

    def undefined_rates(self, first: int) -> pd.Index:
        """Return the series with a rate, from row `first` on, whose base is not positive."""
        bases = self.base_rows[first:]
        is_undefined = (self.panel.values[bases[bases >= 0]] <= 0).any(axis=0)
        return self.panel.labels.columns[is_undefined & (self.units.name in RATES)]

    def in_units(
        self,
        past: Array,
        forecasts: Array,
        origins: range,
        transforms: Differencing,
        covariance: Covariance,
    ) -> Marginals:
        """Turn levels into the figures that are scored, with standard errors by the delta method.

        Parameters
        ----------
        past : ndarray, dates by series
            The levels up to the last origin. Those before its first date count as missing.
        forecasts : ndarray, origins by steps by series
            The levels after each origin.
        origins : range
            The number of rows that are known at each origin.
        transforms : Differencing
            The forecaster's. Its errors are in logs for the series that are `relative`.
        covariance : callable
            ``covariance(earlier, later)`` takes two arrays of origins by steps, which count dates
            from each origin: 0 is the first forecast, and -1 the last date known. It returns the
            covariance of the errors in the levels on those dates, origins by steps by series.

        Returns
        -------
        Marginals
            Origins by steps by series. Steps beyond the sample repeat its last date.
        """
        known, steps = np.array(origins)[:, None], forecasts.shape[1]
        rows = np.minimum(known + np.arange(steps), self.panel.nobs - 1)
        # Gathering just the levels that each figure reads keeps memory in proportion to the answer.
        leads = self.units.windows[:, rows, 0] - known
        in_past = np.maximum(len(past) + leads + known - origins[-1], -1)
        in_forecasts = len(past) + leads + (known - origins[0]) * steps
        missing = np.full((1, self.width), np.nan)
        stacked = np.vstack([past, forecasts.reshape(-1, self.width), missing])
        levels = defined_levels(stacked[np.where(leads < 0, in_past, in_forecasts)], transforms)

        scored = self.scored_transforms if self.units.name == "model" else transforms
        figures = self.units.marginals(levels, scored)
        variance = np.zeros(levels.shape[1:])
        slopes = self.units.slopes(levels, scored) * np.where(transforms.relative, levels, 1.0)
        for later, earlier in combinations_with_replacement(range(len(levels)), 2):
            if (weights := slopes[later] * slopes[earlier] * (1 if later == earlier else 2)).any():
                between = covariance(leads[earlier], leads[later])
                variance += np.where(weights == 0, 0, weights * between)
        return normal(figures.center, np.sqrt(variance.clip(0)), figures.relative, figures.power)

    def blank(self, origins: int, steps: int) -> Marginals:
        """Return room for `put` to write forecasts in: NaN, origins by steps by series."""
        return normal(np.full((origins, steps, self.width), np.nan), power=self.units.power)


def normal(
    center: Array, std: Array | float = np.nan, in_logs: Any = False, power: Array | float = 0.0
) -> Marginals:
    """Return normal or log-normal forecasts, with a `std` and an `in_logs` for each `center`."""
    std, relative = np.full(center.shape, std), np.full(center.shape, in_logs)
    return Marginals(center=center, std=std, relative=relative, power=power)


def put(into: Marginals, where: Any, found: Marginals) -> None:
    """Write forecasts, and their bands if they have any, at an index of a `Targets.blank`."""
    into.center[where], into.relative[where] = found.center, found.relative
    if into.std is not None and found.std is not None:
        into.std[where] = found.std


def combined(parts: Sequence[Marginals], join: Callable[[list[Array]], Array]) -> Marginals:
    """Return several forecasts as one, by a function that would `join` their point forecasts."""
    names = ("center", "std", "relative")
    arrays: dict[str, Any] = {name: join([getattr(part, name) for part in parts]) for name in names}
    return replace(parts[0], **arrays)


def defined_levels(levels: Array, transforms: Differencing) -> Array:
    """Return levels as floats, with NaN for those that their transform cannot take."""
    if not transforms.relative.any():
        return np.asarray(levels, float)
    undefined = np.where(transforms.logged, levels <= 0, (levels == 0) & transforms.relative)
    return np.where(undefined, np.nan, np.asarray(levels, float))
