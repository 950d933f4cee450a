"""The units in which a path of levels is published, and the distribution of each figure.

Arrays have dates on their first axis and series on their last. Axes between hold separate paths.
"""

from dataclasses import dataclass, replace

import numpy as np

from gtfactor._typing import Array
from gtfactor.linalg.differencing import Differencing

UNITS = ("data", "model", "change", "growth", "annualized", "yoy")
RATES = UNITS[3:]


@dataclass(frozen=True, kw_only=True)
class Marginals:
    """Figures that are each a monotone function of one normal variable.

    That variable has the median `center` and the standard deviation `spread`; where `relative`,
    its log has. With a `power`, it is a ratio, and the figure is ``100 * (ratio**power - 1)``.
    """

    center: Array
    spread: Array | None
    relative: Array
    power: float | None = None

    @property
    def median(self) -> Array:
        """The point forecasts."""
        return self._figure(self.center)

    @property
    def slopes(self) -> Array:
        """The figures' change for a unit more in their normal variables."""
        slope = np.where(self.relative, self.center, 1.0)
        if self.power is not None:
            slope = slope * 100 * self.power * np.abs(self.center) ** (self.power - 1)
        return slope

    @property
    def std_errors(self) -> Array:
        """The figures' standard errors, by the delta method where they are not normal."""
        return np.abs(self.slopes) * self._spread

    def quantile(self, score: float) -> Array:
        """Return the figures at some standard deviations from the median."""
        shift = score * self._spread
        with np.errstate(over="ignore"):
            factor = np.exp(np.sign(self.center) * shift * self.relative)
            return self._figure(np.where(self.relative, self.center * factor, self.center + shift))

    def rows(self, rows: slice) -> "Marginals":
        """Return those of some dates."""
        spread = None if self.spread is None else self.spread[rows]
        return replace(self, center=self.center[rows], spread=spread)

    def followed_by(self, later: "Marginals") -> "Marginals":
        """Return these and those of the next dates together."""
        spread = None if self.spread is None else np.vstack([self.spread, later._spread])
        return replace(self, center=np.vstack([self.center, later.center]), spread=spread)

    @property
    def _spread(self) -> Array:
        assert self.spread is not None
        return self.spread

    def _figure(self, value: Array) -> Array:
        if self.power is None:
            return value.copy()
        return 100 * ((value if self.power == 1 else np.maximum(value, 0.0) ** self.power) - 1)


@dataclass(frozen=True, kw_only=True)
class Units:
    """How to read figures from levels that are `known` past dates and then a forecast.

    Attributes
    ----------
    name : str
        One of `UNITS`.
    lag : int
        How far back a change or a rate looks.
    power : float
        The power that compounds a ratio.
    averaging : ndarray or None
        Periods by dates: the means to take first. Those before the forecast serve as bases.
    """

    name: str = "data"
    known: int = 2
    lag: int = 0
    power: float = 1.0
    averaging: Array | None = None

    def is_linear_in_model(self, differencing: Differencing) -> bool:
        """Whether the figures are the transformed series themselves."""
        is_same = self.name == "model" or (
            self.name == "data" and bool(np.all(differencing.codes == 1))
        )
        return is_same and self.averaging is None

    def marginals(
        self, levels: Array, differencing: Differencing, spread: Array | None = None
    ) -> Marginals:
        """Return the figures of some levels; a rate is NaN where its base is not positive."""
        if self.name == "model":
            center = differencing.apply(levels)[self.known :]
        else:
            center, base = self._with_bases(levels)
            if self.name == "change":
                center = center - base
            elif self.name in RATES:
                center = center / np.where(base > 0, base, np.nan)
        power = self.power if self.name in RATES else None
        return Marginals(
            center=center, spread=spread, relative=self._relative(differencing), power=power
        )

    def errors(self, errors: Array, levels: Array, differencing: Differencing) -> Array:
        """Return the errors in the figures' normal variables, from small ones in the levels."""
        levels = levels[:, None]
        if self.name == "model":
            scaled = errors / np.where(differencing.relative, levels, 1.0)
            return differencing.difference(scaled)[self.known :]
        (now, before), (level, base) = self._with_bases(errors), self._with_bases(levels)
        if self.name == "change":
            return now - before
        if self.name in RATES:
            now = now - before * level / np.where(base > 0, base, np.nan)
            return now / np.where(differencing.relative, level, np.where(base > 0, base, np.nan))
        return now / np.where(differencing.relative, level, 1.0)

    def _relative(self, differencing: Differencing) -> Array:
        return differencing.relative & (self.name not in ("model", "change"))

    def _with_bases(self, levels: Array) -> tuple[Array, Array]:
        first = self.known
        if self.averaging is not None:
            levels, first = np.tensordot(self.averaging, levels, 1), self.lag
        return levels[first:], levels[first - self.lag : len(levels) - self.lag]
