"""The series that a backtest scores, and the figures that they turned out to have."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from gtfactor._typing import Array
from gtfactor.forecasting.iterated import last_dates
from gtfactor.forecasting.units import RATES, Marginals, Units
from gtfactor.linalg.differencing import Differencing
from gtfactor.panel.checked import Panel
from gtfactor.panel.transforms import choose_codes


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


def joined(runs: list[Marginals]) -> Marginals:
    """Return the forecasts of successive runs of origins as one."""
    spreads = [run.spread for run in runs if run.spread is not None]
    return Marginals(
        center=np.concatenate([run.center for run in runs]),
        spread=np.concatenate(spreads) if spreads else None,
        relative=np.concatenate([run.relative for run in runs]),
        power=runs[0].power,
    )
