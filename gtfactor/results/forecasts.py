"""The results' forecasts and predictions."""

from typing import TYPE_CHECKING, Any

import numpy as np

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.forecasting.base import ForecastOptions
from gtfactor.pipeline.fit_warnings import warn_of_extreme_origin
from gtfactor.pipeline.requirements import check_forecast_size
from gtfactor.results.prediction import FactorPrediction, Request

if TYPE_CHECKING:
    from gtfactor.results.fit_results import GTFactorResults


def forecast(
    self: "GTFactorResults",
    steps: Any = 1,
    *,
    method: str | None = None,
    order: int | str = 1,
    trend: str = "c",
    ar_lags: int = 0,
    targets: Any = None,
    exog: Any = None,
) -> Any:
    """Forecast the series, in their own units.

    Parameters
    ----------
    steps : int or date, default 1
        The number of steps, or the last date to forecast.
    method : {"var", "ar", "di", "auto"}, optional
        By default the model's `forecast_method`, which is "var" unless it was set.
        "var" iterates a VAR of the factors and maps it back through the loadings, and "ar"
        does the same with one autoregression a factor. "di" regresses each series directly
        on the factors, once for each step. "auto" regresses each series on its own lags and a
        few indexes, robustly and with changing volatility; it is the most accurate on real data.
    order : int or {"aic", "bic", "hqic"}, default 1
        The lags of the factors. For "di", a criterion picks the order of the factors' VAR.
    trend : {"c", "n", "ct"}, default "c"
        A constant, nothing, or a constant and a linear trend in each regression.
    ar_lags : int, default 0
        The lags of each idiosyncratic series, or for "di" of each series itself.
    targets : label or list of labels, optional
        The series to forecast; all by default.
    exog : DataFrame or array_like, optional
        The future regressors, if the model has any.

    Returns
    -------
    DataFrame, Series or ndarray
        Steps by series, or a Series for one named target.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> res = GTFactorModel(datasets.load_macro(), k_factors=3).fit()
    >>> [str(date) for date in res.forecast("2010Q1", method="di", targets="cpi").index]
    ['2009Q4', '2010Q1']
    """
    request = request_ahead(self, steps, targets)
    options = options_for(self, method=method, order=order, trend=trend, ar_lags=ar_lags)
    return request.label(predict_rows(self, request, options, exog, errors=False)[0])


def get_forecast(
    self: "GTFactorResults",
    steps: Any = 1,
    *,
    method: str | None = None,
    order: int | str = 1,
    trend: str = "c",
    ar_lags: int = 0,
    targets: Any = None,
    exog: Any = None,
) -> FactorPrediction:
    """Forecast with standard errors and intervals.

    Parameters
    ----------
    steps, method, order, trend, ar_lags, targets, exog
        As in `forecast`.

    Returns
    -------
    FactorPrediction
        The forecasts and their uncertainty.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> res = GTFactorModel(datasets.load_macro(), k_factors=3).fit()
    >>> res.get_forecast(4, targets="cpi").conf_int().shape
    (4, 2)
    """
    options = options_for(self, method=method, order=order, trend=trend, ar_lags=ar_lags)
    return _prediction(self, request_ahead(self, steps, targets), options, exog)


def predict(
    self: "GTFactorResults",
    start: Any = None,
    end: Any = None,
    *,
    method: str | None = None,
    order: int | str = 1,
    trend: str = "c",
    ar_lags: int = 0,
    targets: Any = None,
    exog: Any = None,
) -> Any:
    """Predict one step ahead within the sample, and forecast past its end.

    Parameters
    ----------
    start, end : int or date, optional
        The first and last rows, both included; by default the whole sample. An integer is a
        position, and a negative one counts from the end.
    method, order, trend, ar_lags, targets, exog
        As in `forecast`.

    Returns
    -------
    DataFrame, Series or ndarray
        Dates by series. Lags from before the sample are taken at their mean.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> res = GTFactorModel(datasets.load_macro(), k_factors=3).fit()
    >>> res.predict("2009Q1", "2010Q4").shape
    (8, 9)
    """
    request = _between(self, start, end, targets)
    options = options_for(self, method=method, order=order, trend=trend, ar_lags=ar_lags)
    return request.label(predict_rows(self, request, options, exog, errors=False)[0])


def get_prediction(
    self: "GTFactorResults",
    start: Any = None,
    end: Any = None,
    *,
    method: str | None = None,
    order: int | str = 1,
    trend: str = "c",
    ar_lags: int = 0,
    targets: Any = None,
    exog: Any = None,
) -> FactorPrediction:
    """Predict with standard errors and intervals.

    Parameters
    ----------
    start, end, method, order, trend, ar_lags, targets, exog
        As in `predict`.

    Returns
    -------
    FactorPrediction
        The predictions and their uncertainty.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> res = GTFactorModel(datasets.load_macro(), k_factors=3).fit()
    >>> res.get_prediction(-4).se_mean.shape
    (4, 9)
    """
    options = options_for(self, method=method, order=order, trend=trend, ar_lags=ar_lags)
    return _prediction(self, _between(self, start, end, targets), options, exog)


def fittedvalues(self: "GTFactorResults") -> Any:
    """Return one-step-ahead predictions by the model's `forecast_method`: ``predict()``."""
    return self.predict()


def resid(self: "GTFactorResults") -> Any:
    """Return the data, with any gaps filled, less `fittedvalues`."""
    return self._labels.panel(self._filled() - np.asarray(self.fittedvalues))


def options_for(self: "GTFactorResults", **options: Any) -> ForecastOptions:
    """Check a call's forecast options; with no method, the model's own applies."""
    if options.get("method") is None:
        options["method"] = self._fit.fitted.spec.forecast_method
    return ForecastOptions.from_keywords(options)


def request_ahead(self: "GTFactorResults", steps: Any, targets: Any) -> Request:
    """Return the rows and series of a forecast from the sample's end."""
    if not _checks.is_integer(steps):
        last, steps = steps, self._labels.position(steps, "steps", last=True) + 1 - self.nobs
        if steps < 1:
            raise ValueError(
                f"steps={last!r} is not after the sample's last date, {self._labels.text(-1)}. "
                "Give a later date, or use predict for dates in the sample."
            )
    columns, is_single = self._labels.find_series(targets)
    check_forecast_size(steps, len(columns))
    return Request(self._labels, self.nobs, self.nobs + int(steps), columns, is_single)


def _between(self: "GTFactorResults", start: Any, end: Any, targets: Any) -> Request:
    first = 0 if start is None else self._labels.row(start, "start")
    last = max(self.nobs - 1, first) if end is None else self._labels.row(end, "end", last=True)
    if last < first:
        raise ValueError(f"end={end!r} comes before start={start!r}. Swap them.")
    request = Request(self._labels, first, last + 1, *self._labels.find_series(targets))
    check_forecast_size(max(request.steps, 1), len(request.columns))
    return request


def predict_rows(
    self: "GTFactorResults", request: Request, options: ForecastOptions, exog: Any, errors: bool
) -> list[Array]:
    """Return the predictions, followed by their standard errors if asked."""
    applied, parts = self._fit, []
    fitted, sample, columns = applied.fitted, applied.sample, request.columns
    if request.start < self.nobs:
        known = applied.source.panel.exog
        parts.append(fitted.predict(sample, options, None, columns, known, errors))
    if request.steps:
        future = applied.training.future_regressors(exog, self._labels, request.steps)
        parts.append(fitted.predict(sample, options, request.steps, columns, future, errors))
        if fitted.spec.outliers == "keep":
            warn_of_extreme_origin(sample.data.values, fitted.extremes, applied.labels, options)
    elif exog is not None:
        raise ValueError("exog is for dates past the sample. To change it within, use apply.")
    offset = 0 if request.start < self.nobs else self.nobs
    rows = slice(request.start - offset, request.stop - offset)
    return [np.vstack(pieces)[rows] for pieces in zip(*parts, strict=True)]


def _prediction(
    self: "GTFactorResults", request: Request, options: ForecastOptions, exog: Any
) -> FactorPrediction:
    mean, errors = predict_rows(self, request, options, exog, errors=True)
    fitted = self._fit.fitted
    sample = fitted.read_by(options, self._fit.sample)
    return FactorPrediction(request, mean, errors, fitted.forecaster(options), sample)
