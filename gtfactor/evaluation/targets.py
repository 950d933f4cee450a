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
from gtfactor.pipeline.units_option import read_units

Covariance = Callable[[Array, Array], Array]


@dataclass(frozen=True)
class Targets:
    """The series to score, and the units to score them in.

    Attributes
    ----------
    panel : Panel
        Their levels, as given.
    units : Units
        The figures to score.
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
        return cls(replace(series, exog=None), read_units(units, panel.labels), codes)

    def settled_on(self, window: slice) -> "Targets":
        """Check the units against the first training `window`, and fix any transforms they need."""
        reach, size = window.stop - self.base_rows[window.stop], window.stop - window.start
        if reach >= size:
            raise ValueError(
                f"units={self.units.name!r} looks {reach} dates back, and the first training "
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
        return np.arange(self.panel.nobs) - self.units.lag

    @cached_property
    def actual(self) -> Array:
        """The figures, dates by series; NaN where a level is missing or a base is not positive."""
        levels = self.panel.values
        if self.units.name == "data":
            return levels
        dates = range(len(levels))
        return self.in_units(levels[:-1], levels[:, None], dates, self.scored_transforms).median[
            :, 0
        ]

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
        covariance: Covariance | None = None,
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
        covariance : callable, optional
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
        # A figure reads three levels at most: its own, its base, and for a second difference the
        # one before that. Gathering just those keeps memory in proportion to the answer.
        bases = np.minimum(self.base_rows[rows], rows - 1)
        leads = np.array([bases - 1, bases, rows]) - known
        in_past = np.maximum(len(past) + leads + known - origins[-1], -1)
        in_forecasts = len(past) + leads + (known - origins[0]) * steps
        missing = np.full((1, self.width), np.nan)
        stacked = np.vstack([past, forecasts.reshape(-1, self.width), missing])
        levels = defined_levels(stacked[np.where(leads < 0, in_past, in_forecasts)], transforms)

        units = replace(self.units, known=2, lag=min(self.units.lag, 1))
        figures = units.marginals(levels, transforms)
        variance = np.full(levels.shape[1:], np.nan if covariance is None else 0.0)
        if covariance is not None:
            sizes = np.where(transforms.relative, levels, 1.0)[:, None]
            impulses = np.eye(3).reshape(3, 3, 1, 1, 1, 1)
            slopes = [units.errors(one * sizes, levels, transforms)[0, 0] for one in impulses]
            for i, j in combinations_with_replacement(range(3), 2):
                if (weights := slopes[i] * slopes[j] * (1 if i == j else 2)).any():
                    variance += np.where(weights == 0, 0, weights * covariance(leads[i], leads[j]))
        return normal(figures.center[0], np.sqrt(variance.clip(0)), figures.relative, figures.power)

    def blank(self, origins: int, steps: int) -> Marginals:
        """Return room for `put` to write forecasts in: NaN, origins by steps by series."""
        power = self.units.power if self.units.name in RATES else None
        return normal(np.full((origins, steps, self.width), np.nan), power=power)


def normal(
    center: Array, std: Array | float = np.nan, in_logs: Any = False, power: float | None = None
) -> Marginals:
    """Return normal or log-normal forecasts, with a `std` and an `in_logs` for each `center`."""
    spread, relative = np.full(center.shape, std), np.full(center.shape, in_logs)
    return Marginals(center=center, spread=spread, relative=relative, power=power)


def put(into: Marginals, where: Any, found: Marginals) -> None:
    """Write forecasts, and their bands if they have any, at an index of a `Targets.blank`."""
    into.center[where], into.relative[where] = found.center, found.relative
    if into.spread is not None and found.spread is not None:
        into.spread[where] = found.spread


def combined(parts: Sequence[Marginals], join: Callable[[list[Array]], Array]) -> Marginals:
    """Return several forecasts as one, by a function that would `join` their point forecasts."""
    names = ("center", "spread", "relative")
    arrays: dict[str, Any] = {name: join([getattr(part, name) for part in parts]) for name in names}
    return replace(parts[0], **arrays)


def defined_levels(levels: Array, transforms: Differencing) -> Array:
    """Return levels as floats, with NaN for those that their transform cannot take."""
    if not transforms.relative.any():
        return np.asarray(levels, float)
    undefined = np.where(transforms.logged, levels <= 0, (levels == 0) & transforms.relative)
    return np.where(undefined, np.nan, np.asarray(levels, float))
