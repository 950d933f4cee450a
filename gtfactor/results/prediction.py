"""Predictions with their standard errors."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.forecasting.auto.forecaster import AutoForecaster
from gtfactor.forecasting.base import Decomposition, Forecaster
from gtfactor.panel.labels import Labels, factor_names


@dataclass(frozen=True)
class Request:
    """What was asked for: rows `start` up to `stop`, counted from the sample's first, of series."""

    labels: Labels
    start: int
    stop: int
    columns: Array
    is_single: bool

    @property
    def steps(self) -> int:
        """The number of steps past the sample."""
        return max(self.stop - len(self.labels.index), 0)

    @property
    def index(self) -> pd.Index:
        """The labels of the rows, for one output to keep."""
        return self._index.copy(deep=True)

    @cached_property
    def _index(self) -> pd.Index:
        within = self.labels.index[self.start : self.stop]
        if not self.steps:
            return within
        ahead = self.labels.future(self.steps)[max(self.start - len(self.labels.index), 0) :]
        return within.append(ahead) if len(within) else ahead

    def label(self, values: Array) -> Any:
        """Return predictions as a frame, or as a series for one named target."""
        names = self.labels.columns[self.columns]
        if self.is_single:
            return self.labels.series(values[:, 0], self.index, names[0])
        return self.labels.frame(values, self.index, names)


class FactorPrediction:
    """Predictions, their standard errors, and the fits behind them.

    `GTFactorResults.get_forecast` and `GTFactorResults.get_prediction` return one.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> res = GTFactorModel(datasets.load_macro(), k_factors=3).fit()
    >>> list(res.get_forecast(2).summary_frame("realgdp").columns)
    ['mean', 'mean_se', 'mean_ci_lower', 'mean_ci_upper']
    """

    def __init__(
        self,
        request: Request,
        mean: Array,
        errors: Array,
        forecaster: Forecaster,
        sample: Decomposition,
    ) -> None:
        self._request, self._mean, self._errors = request, mean, errors
        self._forecaster, self._sample = forecaster, sample

    @property
    def predicted_mean(self) -> Any:
        """The predictions, in the data's units."""
        return self._request.label(self._mean.copy())

    @property
    def se_mean(self) -> Any:
        """The standard errors of the predictions, as forecasts of the data itself."""
        return self._request.label(self._errors.copy())

    @property
    def var_pred_mean(self) -> Any:
        """The squares of `se_mean`."""
        return self._request.label(self._errors**2)

    @property
    def row_labels(self) -> pd.Index:
        """The dates predicted."""
        return self._request.index

    @property
    def factor_forecast(self) -> Any:
        """The factors' forecasts for the dates past the sample."""
        request, count = self._request, self._sample.loadings.shape[1]
        rows = min(request.steps, len(request.index))
        path = np.zeros((0, count))
        if rows:
            path = self._forecaster.factor_forecast(self._sample, request.steps)[-rows:]
        return request.labels.frame(
            path, request.index[len(request.index) - rows :], factor_names(count)
        )

    @cached_property
    def fits(self) -> Mapping[Any, Any]:
        """The statsmodels results behind the predictions, built when they are read.

        "var" has ``fits["factors"]`` and "ar" has ``fits["f1"]`` and so on, fitted to factors
        scaled to unit variance. With `ar_lags`, ``fits[target]`` is that series' idiosyncratic
        autoregression. "di" has ``fits[target][step]``. Series are centred and scaled as in the
        model. "auto" has none: see `tuning`.
        """
        return Fits(self._forecaster, self._request)

    @property
    def tuning(self) -> pd.DataFrame:
        """The regressions that ``method="auto"`` averages, with their weights.

        Each is a prior: on `count` `indexes` at up to `lags` lags, and on own lags of the kind in
        `own_prior`. A penalty is one over the prior variance of a first lag. `weight` is the mean
        over the series. `score` is the one-step squared error that the marginal likelihood implies,
        over that of the mean, which is the last row.
        """
        if not isinstance(self._forecaster, AutoForecaster):
            raise AttributeError("Only method='auto' is tuned. For other methods, see fits.")
        return pd.DataFrame(asdict(self._forecaster.model.tuning))

    def conf_int(self, alpha: float = 0.05) -> Any:
        """Return normal prediction intervals.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals cover ``1 - alpha``.

        Returns
        -------
        DataFrame or ndarray
            Columns "lower" and "upper", each by series unless one target was named. An array has
            all the lower bounds first.
        """
        request, bounds = self._request, np.hstack(self._bounds(alpha))
        columns = pd.Index(["lower", "upper"])
        if request.labels.pandas and not request.is_single:
            names = request.labels.columns[request.columns]
            levels = [np.tile(names.get_level_values(i), 2) for i in range(names.nlevels)]
            columns = pd.MultiIndex.from_arrays([columns.repeat(len(names)), *levels])
        return request.labels.frame(bounds, request.index, columns)

    def summary_frame(self, target: Any = None, alpha: float = 0.05) -> pd.DataFrame:
        """Return one series' predictions, standard errors and interval.

        Parameters
        ----------
        target : label, optional
            The series. It may be left out if only one was predicted.
        alpha : float, default 0.05
            The interval covers ``1 - alpha``.

        Returns
        -------
        DataFrame
            One row a date.
        """
        request = self._request
        predicted = replace(
            request.labels, columns=request.labels.columns[request.columns].unique()
        )
        names, found = predicted.columns, predicted.find_series(target)[0]
        if len(found) > 1:
            raise ValueError(f"The frame shows one series. Name one of {_checks.name_some(names)}.")
        column = np.argmax(request.columns == pd.unique(request.columns)[found[0]])
        parts = (self._mean, self._errors, *self._bounds(alpha))
        names = ["mean", "mean_se", "mean_ci_lower", "mean_ci_upper"]
        return pd.DataFrame(
            np.column_stack([part[:, column] for part in parts]), request.index, names
        )

    def _bounds(self, alpha: float) -> tuple[Array, Array]:
        margin = -special.ndtri(_checks.fraction("alpha", alpha) / 2) * self._errors
        return self._mean - margin, self._mean + margin

    def __repr__(self) -> str:
        dates, series = self._mean.shape
        method = self._forecaster.options.method
        return f"<FactorPrediction: {dates} dates, {series} series, method {method!r}>"


class Fits(Mapping[Any, Any]):
    """The statsmodels results behind a prediction, by name."""

    def __init__(self, forecaster: Forecaster, request: Request) -> None:
        # The forecaster is kept, not its fitter, which is a closure and cannot be pickled.
        self._forecaster, self._steps = forecaster, max(request.steps, 1)
        self._built = deepcopy(forecaster.factor_fits())
        names = request.labels.columns[request.columns]
        by_series = forecaster.series_fitter() is not None
        self._columns = dict(zip(names, request.columns, strict=True)) if by_series else {}
        self._keys = dict.fromkeys([*self._built, *self._columns])

    def __getitem__(self, key: Any) -> Any:
        if key not in self._keys:
            raise KeyError(
                f"No fit is named {key!r}, only {_checks.name_some(list(self)) or 'none'}."
            )
        if key not in self._built and (fit_series := self._forecaster.series_fitter()):
            self._built[key] = fit_series(int(self._columns[key]), self._steps)
        return self._built[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)

    def __repr__(self) -> str:
        return f"<statsmodels fits: {_checks.name_some(list(self)) or 'none'}>"
