"""What every forecast method takes and gives."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gtfactor import _checks, limits
from gtfactor._typing import Array, Columns
from gtfactor.estimation.specification import FORECAST_METHODS
from gtfactor.forecasting.fill.sample import Fill
from gtfactor.forecasting.fill.unknowns import REACH, Unknowns
from gtfactor.linalg.blocks import spans
from gtfactor.linalg.scaling import Scaled

METHODS = FORECAST_METHODS
CRITERIA = ("aic", "bic", "hqic")
TRENDS = {"n": 0, "c": 1, "ct": 2}


@dataclass(frozen=True, kw_only=True)
class ForecastOptions:
    """A forecast method and its checked settings."""

    method: str = "var"
    order: int | str = 1
    trend: str = "c"
    ar_lags: int = 0

    def __post_init__(self) -> None:
        _checks.choice("method", self.method, METHODS)
        _checks.count_or_rule("order", self.order, CRITERIA)
        _checks.choice("trend", self.trend, TRENDS)
        _checks.integer("ar_lags", self.ar_lags, 0)
        if self.method == "auto" and (self.order, self.trend, self.ar_lags) != (1, "c", 0):
            raise ValueError(
                "method='auto' tunes its own lags. Leave out order, trend and ar_lags, or choose "
                "another method."
            )

    @classmethod
    def from_keywords(cls, options: Mapping[str, Any]) -> "ForecastOptions":
        """Check options that a user passed by name, and say which is unknown."""
        known = [field.name for field in fields(cls)]
        for name in options:
            if name not in known:
                raise TypeError(
                    f"{name!r} is not a forecast option; they are {', '.join(known)}."
                    + _checks.suggestion(name, known)
                )
        return cls(**options)


@dataclass(frozen=True)
class Decomposition:
    """Centred and scaled data, split into factors and the rest by fixed loadings and weights.

    `start` is the row of its first date in the training sample, for a trend to carry on. `fill` is
    where the values in its gaps came from.
    """

    data: Scaled
    loadings: Array
    weights: Array
    start: int = 0
    fill: Fill | None = None

    @property
    def nobs(self) -> int:
        """The number of dates."""
        return self.data.shape[0]

    @cached_property
    def factors(self) -> Array:
        """The factors, dates by r."""
        factors = self.data.times(self.weights)
        factors.flags.writeable = False
        return factors

    def idiosyncratic(self, columns: Columns = slice(None)) -> Array:
        """Return what the factors leave of some series."""
        block = self.data.columns(columns)
        block -= self.factors @ self.loadings[columns].T
        return block

    def recent_gaps(self, dates: int) -> tuple[Unknowns, Array] | None:
        """Return `Fill.recent_root`, unless no gap touches so many of the last dates."""
        if self.fill is None or not dates or not self.fill.missing[-dates - REACH :].any():
            return None
        unknowns, root = self.fill.recent_root()
        return (unknowns, root) if len(unknowns) and unknowns.dates[-1] + REACH > -dates else None

    def fill_errors(self, lags: int) -> Iterator[Array]:
        """Yield uncorrelated parts of the last scaled values' errors: dates by parts by series."""
        if gaps := self.recent_gaps(lags):
            (unknowns, root), width = gaps, self.data.shape[1]
            for span in spans(len(root), lags * width, cells=2**22, least=1):
                yield unknowns.effect(root[span], -lags, 0, width) * self.data.gain

    def trend_terms(self, trend: str, first: int, stop: int) -> Array:
        """Return the deterministic regressors for some rows, which may lie past the sample."""
        time = self.start + np.arange(first + 1.0, stop + 1)
        return np.column_stack([np.ones_like(time), time])[:, : TRENDS[trend]]


class Path(NamedTuple):
    """Predictions, rows by series, and their error variances if those were asked for."""

    mean: Array
    variance: Array | None


class Forecaster(ABC):
    """A forecast method whose parameters come from a training sample and serve any other."""

    def __init__(self, training: Decomposition, options: ForecastOptions) -> None:
        self.training = training
        self.options = options

    @abstractmethod
    def forecast(self, sample: Decomposition, steps: int, columns: Array, variance: bool) -> Path:
        """Forecast some series from the end of a sample."""

    @abstractmethod
    def one_step(self, sample: Decomposition, columns: Array, variance: bool) -> Path:
        """Predict each date of a sample from those before it; earlier lags are at their mean."""

    def factor_forecast(self, sample: Decomposition, steps: int) -> Array:
        """Forecast the factors."""
        limits.OUTPUT_CELLS.check(steps * len(sample.weights))
        everything = np.arange(len(sample.weights))
        return self.forecast(sample, steps, everything, False).mean @ sample.weights

    def factor_fits(self) -> dict[str, Any]:
        """Return the statsmodels results for the factors."""
        return {}

    def series_fitter(self) -> Callable[[int, int], Any] | None:
        """Return a function from a column and a number of steps to its statsmodels results."""
        return None


def lagged(data: Array, lags: int, presample: Array) -> list[Array]:
    """Return lags 1 to `lags` of the data for each of its dates and for the next one."""
    padded = np.vstack([np.tile(presample, (lags, 1)), data]) if lags else data
    return [padded[lags - lag : len(padded) - lag + 1] for lag in range(1, lags + 1)]


def in_blocks(columns: Array, nobs: int, compute: Callable[[Columns], Path]) -> Path:
    """Work through the series a cache-sized block at a time, and join the results."""
    paths = [compute(_as_slice(columns[span])) for span in spans(len(columns), nobs)]
    variances = [path.variance for path in paths if path.variance is not None]
    return Path(
        np.hstack([path.mean for path in paths]), np.hstack(variances) if variances else None
    )


def _as_slice(columns: Array) -> Columns:
    consecutive = bool(np.all(np.diff(columns) == 1))
    return slice(int(columns[0]), int(columns[-1]) + 1) if consecutive else columns


def require_freedom(rows: int, parameters: int, least: int, what: str) -> None:
    """Refuse a regression that leaves too few degrees of freedom."""
    if rows - parameters < least:
        raise ValueError(
            f"Too few dates for {what}: each equation has {parameters} coefficients and "
            f"{max(rows, 0)} usable dates, and needs {parameters + least}. Use fewer lags, steps "
            "or factors, or method='auto'."
        )
