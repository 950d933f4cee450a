"""The series that a backtest scores, and the figures that they turned out to have."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gtfactor._typing import Array
from gtfactor.forecasting.iterated import last_dates
from gtfactor.forecasting.units import RATES, Marginals, Units
from gtfactor.linalg.differencing import Differencing
from gtfactor.panel.checked import Panel
from gtfactor.panel.transforms import choose_codes
from gtfactor.pipeline.units_option import read_units


@dataclass(frozen=True)
class Targets:
    """The scored series as given, the units to score, and the first model's transform codes.

    A code of zero is chosen on each training window. Under ``units="model"`` there is none.
    """

    panel: Panel
    units: Units
    codes: pd.Series | None
    _chosen: dict[tuple[int, int], Differencing] = field(default_factory=dict, init=False)

    @property
    def width(self) -> int:
        """The number of series."""
        return self.panel.values.shape[1]

    def differencing(self, training: slice) -> Differencing:
        """Return the transforms as they are chosen on some rows."""
        if self.codes is None:
            return self.panel.differencing
        key = training.start, training.stop
        if key not in self._chosen:
            self._chosen[key] = Differencing(choose_codes(self.panel.rows(training), self.codes))
        return self._chosen[key]

    @cached_property
    def scored_transforms(self) -> Differencing:
        """The transforms that the figures depend on: none, unless the units are "model"."""
        if self.units.name != "model":
            return self.panel.differencing
        return self.differencing(slice(0, self.panel.nobs))

    @cached_property
    def figures(self) -> Array:
        """Each date's figure; NaN if it reads a missing value, or a base that is not positive."""
        if self.units.name == "data":
            return self.panel.values
        dates = self.units.known + self.panel.nobs
        return self.read(last_dates(np.asarray(self.panel.values, float), dates, np.nan)).median

    def read(self, levels: Array) -> Marginals:
        """Return the figures of some levels, whose first `units.known` serve as bases."""
        differencing = self.scored_transforms
        return self.units.marginals(defined_levels(levels, differencing), differencing)

    def blank(self, origins: int, steps: int, bands: bool) -> Marginals:
        """Return room for forecasts by origin, step and series."""
        shape = (origins, steps, self.width)
        return Marginals(
            center=np.full(shape, np.nan),
            spread=np.full(shape, np.nan) if bands else None,
            relative=np.zeros((origins, 1, self.width), bool),
            power=self.units.power if self.units.name in RATES else None,
        )


def defined_levels(levels: Array, differencing: Differencing) -> Array:
    """Return levels as floats, with NaN for those that their transform cannot take."""
    if not differencing.relative.any():
        return np.asarray(levels, float)
    undefined = np.where(differencing.logged, levels <= 0, (levels == 0) & differencing.relative)
    return np.where(undefined, np.nan, np.asarray(levels, float))


def put(forecasts: Marginals, origin: int, found: Marginals, series: Array | slice) -> None:
    """Write one origin's forecasts, and their bands if both have them, into a blank."""
    forecasts.center[origin][: len(found.center), series] = found.center
    forecasts.relative[origin, 0, series] = found.relative
    if forecasts.spread is not None and found.spread is not None:
        forecasts.spread[origin][: len(found.spread), series] = found.spread


def joined(runs: list[Marginals], together: int = 1) -> Marginals:
    """Return the forecasts of successive runs as one, with some origins `together` in each row."""

    def join(parts: list[Array]) -> Array:
        whole = np.concatenate(parts)
        return whole.reshape(len(whole) // together, -1, whole.shape[2])

    spreads = [run.spread for run in runs if run.spread is not None]
    return Marginals(
        center=join([run.center for run in runs]),
        spread=join(spreads) if spreads else None,
        relative=join([run.relative for run in runs]),
        power=runs[0].power,
    )


def read_targets(
    panel: Panel, codes: pd.Series | None, names: Any, units: str, training: slice
) -> Targets:
    """Check which of the first model's series to score, and in what units."""
    in_units, size = read_units(units, panel.labels), max(training.stop - training.start, 0)
    if in_units.lag >= size:
        raise ValueError(
            f"units={units!r} looks {in_units.lag} dates back, and the first training window has "
            f"{size} of the targets'. Start later, or lengthen the window."
        )
    panel = replace(panel.series(pd.unique(panel.labels.find_series(names)[0])), exog=None)
    targets = Targets(panel, in_units, codes)
    if units != "model":
        return targets
    # Errors can be compared across origins only if they are errors in the same thing.
    settled = pd.Series(targets.differencing(training).codes, panel.labels.columns)
    return replace(targets, codes=settled)
