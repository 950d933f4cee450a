"""What method "auto" has learnt from a sample, and how it reads another."""

from dataclasses import dataclass, field

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.auto.regression import Tuning
from gtfactor.forecasting.auto.tracking import Track, follow
from gtfactor.forecasting.auto.volatility import Volatility
from gtfactor.forecasting.system import LinearSystem
from gtfactor.linalg.scaling import Scaled, divide_or_zero

_FARTHEST = 1e30


@dataclass(frozen=True, kw_only=True)
class AutoModel:
    """A linear system for ``(data - center) / spread``, its shocks, and how it was tuned."""

    center: Array
    spread: Array
    system: LinearSystem
    volatility: Volatility
    tuning: Tuning
    _latest: list[Track] = field(default_factory=list, init=False, repr=False)

    def standardize(self, values: Array) -> Array:
        """Put data on the system's scale. A series that was constant is zero."""
        with np.errstate(over="ignore", invalid="ignore"):
            gain = divide_or_zero(np.ones_like(self.spread), self.spread)
            unit = Scaled(values, self.center, gain).columns()
        if max(np.fmax.reduce(unit, None), -np.fmin.reduce(unit, None)) > _FARTHEST:
            raise ValueError(
                f"The data is over {_FARTHEST:.0e} standard deviations from the training sample. "
                "Check its units, or fit the model again."
            )
        return unit

    def follow(self, values: Array) -> Track:
        """Read data, NaN at gaps, date by date."""
        unit = self.standardize(values)
        # A backtest adds one date at a time, and need not read the others again.
        earlier = next((track for track in self._latest if track.begins(unit)), None)
        track = follow(self.system, self.volatility, unit, earlier)
        self._latest[:] = [track]
        return track
