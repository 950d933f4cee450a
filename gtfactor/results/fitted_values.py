"""Predictions within the sample, and from any of its dates on."""

from typing import Any

import numpy as np

from gtfactor import _checks
from gtfactor._docstrings import with_shared_text
from gtfactor.forecasting.units import Marginals
from gtfactor.limits import check_forecast_size
from gtfactor.pipeline.bounds import cut_within
from gtfactor.pipeline.calendar_units import read_units, units_by_series
from gtfactor.pipeline.forecast import Forecast
from gtfactor.pipeline.in_sample import predict_within
from gtfactor.results.forecast_arguments import (
    read_options,
    read_targets,
    regressors_through,
)
from gtfactor.results.forecasts import ForecastMethods
from gtfactor.results.output_labels import OutputLabels
from gtfactor.results.prediction import FactorPrediction


@with_shared_text
class PredictMethods(ForecastMethods):
    """The in-sample predictions and residuals of `GTFactorResults`."""

    def predict(
        self,
        start: Any = None,
        end: Any = None,
        *,
        dynamic: Any = False,
        method: str | None = None,
        order: int | str = 1,
        trend: str = "c",
        ar_lags: int = 0,
        targets: Any = None,
        exog: Any = None,
        units: Any = "data",
    ) -> Any:
        """Predict one step ahead within the sample, and forecast past its end.

        Parameters
        ----------
        $predicted_dates
        $method
        $lag_options
        $predicted_targets
        $future_exog
        $units

        Returns
        -------
        DataFrame, Series or ndarray
            Dates by series. Lags from before the sample are taken at their mean, and the first
            dates, which differencing uses up, are returned as they were observed.

        Raises
        ------
        $prediction_errors
        $limit

        Warns
        -----
        $undefined_rates
        $extreme_origin
        $explosive

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> res = GTFactorModel(datasets.load_macro(), k_factors=3).fit()
        >>> res.predict("2009Q1", "2010Q4").shape
        (8, 9)
        """
        options = {"method": method, "order": order, "trend": trend, "ar_lags": ar_lags}
        return self._predict(
            start, end, targets, dynamic, options, exog, units, errors=False
        ).predicted_mean

    def get_prediction(
        self,
        start: Any = None,
        end: Any = None,
        *,
        dynamic: Any = False,
        method: str | None = None,
        order: int | str = 1,
        trend: str = "c",
        ar_lags: int = 0,
        targets: Any = None,
        exog: Any = None,
        units: Any = "data",
    ) -> FactorPrediction:
        """Predict with standard errors and intervals.

        Parameters
        ----------
        $predicted_dates
        $method
        $lag_options
        $predicted_targets
        $future_exog
        $units

        Returns
        -------
        FactorPrediction
            The predictions and their uncertainty.

        Raises
        ------
        $prediction_errors
        $limit

        Warns
        -----
        $undefined_rates
        $extreme_origin
        $explosive

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> res = GTFactorModel(datasets.load_macro(), k_factors=3).fit()
        >>> res.get_prediction(-4, dynamic=True).se_mean.shape
        (4, 9)
        """
        options = {"method": method, "order": order, "trend": trend, "ar_lags": ar_lags}
        return self._predict(start, end, targets, dynamic, options, exog, units, errors=True)

    @property
    def fittedvalues(self) -> Any:
        """One-step-ahead predictions by the model's `forecast_method`: ``predict()``."""
        return self.predict()

    @property
    def resid(self) -> Any:
        """The data, with any gaps filled, less `fittedvalues`."""
        return self._data_labels.panel(self._applied.levels - np.asarray(self.fittedvalues))

    def _predict(
        self,
        start: Any,
        end: Any,
        targets: Any,
        dynamic: Any,
        options: dict[str, Any],
        exog: Any,
        units: Any,
        *,
        errors: bool,
    ) -> FactorPrediction:
        """Predict the rows before the origin one step ahead, and forecast the rest from it.

        The origin is the row that `dynamic` names, or else the first past the sample.
        """
        applied, labels = self._applied, self._data_labels
        columns, is_single = self._find_targets(targets)
        if columns.max() >= self.k_endog:
            raise KeyError(
                f"{_checks.quoted(applied.series_labels.columns[columns.max()])} is quarterly, and "
                "has no one-step predictions. Use forecast or nowcast, or backtest for past "
                "quarters."
            )
        names = units_by_series(units, applied.series_labels, columns)
        first, stop = self._predicted_rows(start, end, names)
        earliest_origin = self.nobs - self.nobs_effective + 1
        origin = min(max(self._dynamic_row(dynamic, first), earliest_origin), self.nobs)
        check_forecast_size(max(stop - origin, 1), len(columns))
        checked = read_options(applied, options)
        if stop <= self.nobs and exog is not None:
            raise ValueError("exog is for dates past the sample. To change it within, use apply.")
        regressors = regressors_through(applied, max(stop - self.nobs, 0), exog)
        output = OutputLabels(labels, labels.between(first, stop), columns, is_single, names)

        parts, forecast, skipped = [], None, max(first - origin, 0)
        if first < origin:
            within = read_targets(applied, columns, names, np.arange(first, min(stop, origin)))
            found = [
                cut_within(applied, t, predict_within(applied, checked, t, errors)) for t in within
            ]
            parts.append(Marginals.side_by_side(found))
        if stop > origin:
            forecast = Forecast(
                applied=applied if origin == self.nobs else applied.up_to(origin),
                options=checked,
                targets=read_targets(applied, columns, names, np.arange(max(first, origin), stop)),
                least_steps=stop - origin,
                exog=None if regressors is None else regressors[origin:stop],
            )
            parts.append(forecast.marginals(errors))
            forecast.warn_if_unreliable()
        marginals = parts[0] if len(parts) == 1 else parts[0].followed_by(parts[1])
        return FactorPrediction(applied, checked, output, marginals, forecast, skipped)

    def _predicted_rows(self, start: Any, end: Any, units: list[str]) -> tuple[int, int]:
        """Return the first row that `predict` gives, and the one after its last."""
        labels, nobs = self._data_labels, self.nobs

        def lacking(name: str) -> int:
            if name == "model":
                return nobs - self.nobs_effective
            return int(np.sum(read_units(name, labels, np.arange(nobs + 1)).windows[-1, :, 0] < 0))

        earliest, name = max((lacking(name), name) for name in set(units))
        first = earliest if start is None else labels.row(start, "start")
        stop = (max(nobs - 1, first) if end is None else labels.row(end, "end", last=True)) + 1
        if stop <= first:
            raise ValueError(
                f"end={_checks.quoted(end)} comes before start={_checks.quoted(start)}. Swap them."
            )
        if first < earliest or earliest > nobs:
            raise ValueError(
                f"The first {earliest} dates have no figures in units={name!r}. Start after them."
            )
        return first, stop

    def _dynamic_row(self, dynamic: Any, first: int) -> int:
        if dynamic is None or isinstance(dynamic, bool | np.bool_):
            return first if dynamic else self.nobs
        if _checks.is_integer(dynamic):
            return first + _checks.integer("dynamic", dynamic, 0)
        return self._data_labels.position(dynamic, "dynamic")
