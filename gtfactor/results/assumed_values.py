"""One entry of ``given``: a number, a normal distribution, or a range."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.forecasting.units import RATES
from gtfactor.panel.values import frame_values


class Assumed(NamedTuple):
    """A figure's `value` and `std`; or its range, of which `value` is then some point."""

    value: float
    std: float
    lower: float
    upper: float

    @classmethod
    def exactly(cls, value: float, std: float = 0.0) -> "Assumed":
        """Return a value with no range."""
        return cls(value, std, value, value)

    def __str__(self) -> str:
        if self.lower < self.upper:
            return f"the range from {self.lower:g} to {self.upper:g}"
        return f"{self.value:g}" + f" with a standard deviation of {self.std:g}" * (self.std != 0)

    def problem(self, units: str, is_logged: bool, bounds: Array) -> str:
        """Say why a series in some units cannot have this figure, if it cannot."""
        is_infinite = self.lower == self.upper and np.isinf(self.value)
        if is_infinite or self.upper <= _floor(units, is_logged):
            if units in RATES:
                return "A rate in per cent must be finite and above -100."
            return (
                "Values are levels: finite, and positive for a series in logs. For rates or "
                "changes, set given_units."
            )
        if units == "data" and (self.upper < bounds[0] or self.lower > bounds[1]):
            return f"That is outside the model's bounds for it, {bounds[0]:g} to {bounds[1]:g}."
        return ""

    def opened(self, units: str, is_logged: bool, bounds: Array) -> "Assumed | None":
        """Open each end of a range that the figure cannot pass anyway; None if both are.

        At a bound, that lets the shadow level lie beyond it.
        """
        if self.lower == self.upper:
            return self
        least, most = bounds if units == "data" else (-np.inf, np.inf)
        lower = -np.inf if self.lower <= max(least, _floor(units, is_logged)) else self.lower
        upper = np.inf if self.upper >= most else self.upper
        ends = [end for end in (lower, upper) if np.isfinite(end)]
        return Assumed(min(ends, key=abs), 0.0, lower, upper) if ends else None


def read_values(path: pd.Series, name: Any) -> dict[int, Assumed]:
    """Return the entries of one series' path by position, but for those that are NaN."""
    if path.empty:
        return {}
    entries = path.tolist() if path.dtype.kind == "O" else []
    soft = {k: found for k, entry in enumerate(entries) if (found := _read_soft(entry, name))}
    if soft:
        path = pd.Series(
            [None if k in soft else x for k, x in enumerate(entries)], path.index, object
        )
    numbers = frame_values(path.to_frame(name), "given")[0][:, 0].tolist()
    exact = {k: Assumed.exactly(value) for k, value in enumerate(numbers) if not np.isnan(value)}
    return dict(sorted((exact | soft).items()))


def _read_soft(entry: Any, name: Any) -> Assumed | None:
    """Read a range or a distribution; None for anything else."""
    what = f"given[{_checks.quoted(name)}]"
    if isinstance(entry, pd.Interval):
        if not isinstance(entry.left, Real):
            raise TypeError(f"{what} has the range {entry}, whose ends must be numbers.")
        return Assumed(float(entry.left), 0.0, float(entry.left), float(entry.right))
    kind = type(getattr(entry, "dist", entry))
    if not kind.__module__.startswith("scipy.stats"):
        return None
    if not (
        kind.__name__ in ("Normal", "StandardNormal")
        or (kind.__name__ == "norm_gen" and hasattr(entry, "dist"))
    ):
        raise TypeError(
            f"{what} has a distribution other than scipy.stats.norm(mean, std). Give that, or a "
            "range as pandas.Interval(lower, upper)."
        )
    with np.errstate(invalid="ignore"):
        mean, std = (
            entry.mean(),
            (entry.std if hasattr(entry, "dist") else entry.standard_deviation)(),
        )
    if np.ndim(mean) or np.ndim(std) or not (np.isfinite(mean) and 0 < std < np.inf):
        raise ValueError(
            f"{what} has a normal distribution that lacks one finite mean and one positive "
            "standard deviation. Give one for each date, or a number for an exact value."
        )
    return Assumed.exactly(float(mean), float(std))


def _floor(units: str, is_logged: bool) -> float:
    """Return what a figure must be above, whatever the series' bounds."""
    if units in RATES:
        return -100.0
    return 0.0 if units == "data" and is_logged else -np.inf
