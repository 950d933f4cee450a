"""What every forecast method takes and gives."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gtfactor import _checks, limits
from gtfactor._typing import Array, Columns
from gtfactor.estimation.specification import FORECAST_METHODS
from gtfactor.forecasting.smoother.sample import Smoother
from gtfactor.linalg.blocks import spans
from gtfactor.linalg.scaling import Scaled

METHODS = FORECAST_METHODS
CRITERIA = ("aic", "bic", "hqic")
TRENDS = {"n": 0, "c": 1, "ct": 2}

_WAY_OUT = "Use fewer lags, steps or factors, or method='auto'."
# What a multiply-add costs in least squares, against one in a matrix product.
_LEAST_SQUARES_COST = 10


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

    Attributes
    ----------
    data : Scaled
        The transformed sample, (n, p), net of any regressors and with its gaps filled.
    loadings, weights : ndarray, (p, r)
        The map from the factors to the series, and that from the series to the factors.
    levels : ndarray, (n + lost, p)
        The sample before its transforms, NaN at gaps.
    start : int
        The row of its first date in the training sample, for a trend to carry on.
    smoother : Smoother or None
        Where the values in its gaps came from.
    """

    data: Scaled
    loadings: Array
    weights: Array
    levels: Array
    start: int = 0
    smoother: Smoother | None = None

    @property
    def nobs(self) -> int:
        """The number of dates."""
        return self.data.shape[0]

    @property
    def filled_levels(self) -> Array:
        """The `levels` of data that is transformed, with their gaps filled."""
        is_filled = self.smoother is not None and self.smoother.guessed_levels is not None
        return self.smoother.filled_levels if self.smoother and is_filled else self.levels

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

    def trend_terms(self, trend: str, first: int, stop: int) -> Array:
        """Return the deterministic regressors for some rows, which may lie past the sample."""
        time = self.start + np.arange(first + 1.0, stop + 1)
        return np.column_stack([np.ones_like(time), time])[:, : TRENDS[trend]]


class Predictions(NamedTuple):
    """Predictions, rows by series, and their error variances if those were asked for."""

    mean: Array
    variance: Array | None


class Forecaster(ABC):
    """A forecast method whose parameters come from a training sample and serve any other."""

    def __init__(self, training: Decomposition, options: ForecastOptions) -> None:
        self.training = training
        self.options = options

    @abstractmethod
    def forecast(
        self, sample: Decomposition, steps: int, columns: Array, bands: bool
    ) -> Predictions:
        """Forecast some series from the end of a sample.

        Parameters
        ----------
        sample : Decomposition
            The data whose last dates are the lags.
        steps : int
            The number of dates ahead.
        columns : ndarray
            The positions of the series.
        bands : bool
            Whether to give the errors' variances too.

        Returns
        -------
        Predictions
            Steps by series, centred and scaled as the sample is.
        """

    @abstractmethod
    def one_step(self, sample: Decomposition, columns: Array, bands: bool) -> Predictions:
        """Predict each date of a sample from those before it, with arguments as in `forecast`.

        Lags from before the sample are at their mean.
        """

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


def in_blocks(columns: Array, nobs: int, compute: Callable[[Columns], Predictions]) -> Predictions:
    """Work through the series a cache-sized block at a time, and join the results."""
    paths = [compute(_as_slice(columns[span])) for span in spans(len(columns), nobs)]
    variances = [path.variance for path in paths if path.variance is not None]
    return Predictions(
        np.hstack([path.mean for path in paths]), np.hstack(variances) if variances else None
    )


def _as_slice(columns: Array) -> Columns:
    consecutive = bool(np.all(np.diff(columns) == 1))
    return slice(int(columns[0]), int(columns[-1]) + 1) if consecutive else columns


def check_regressions(rows: int, parameters: int, least: int, what: str, count: int = 1) -> None:
    """Refuse regressions that leave too few degrees of freedom, or would take too long.

    Each of `count` has `rows` dates and `parameters` coefficients, and must leave `least` degrees
    of freedom. `what` names the option that asked for them.
    """
    if rows - parameters < least:
        raise ValueError(
            f"Too few dates for {what}: each equation has {parameters} coefficients and "
            f"{max(rows, 0)} usable dates, and needs {parameters + least}. {_WAY_OUT}"
        )
    work = _LEAST_SQUARES_COST * count * rows * parameters**2
    limits.check_effort(what, _WAY_OUT, work=work, panel=rows * count)
