"""The results' forecasts, predictions and simulations."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Seed
from gtfactor.results.planning import plan_forecast, plan_prediction
from gtfactor.results.prediction import FactorPrediction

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
    units: str = "data",
    average: str | None = None,
    given: Any = None,
) -> Any:
    """Forecast the series.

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
    units : {"data", "model", "change", "growth", "annualized", "yoy"}, default "data"
        As given; as transformed; the difference from the date before; or per cent on the date
        before, that compounded to a year, or per cent on a year before.
    average : {"M", "Q", "Y"}, optional
        Take calendar means of the data, known and forecast together, before `units` applies.
        There is a row for each period that ends within the steps.
    given : dict or DataFrame, optional
        Future values to assume, by series and in the data's units: each a sequence from the first
        step on, values by date, or one number for all steps. NaN is free. The forecast is then a
        conditional expectation, not a causal effect.

    Returns
    -------
    DataFrame, Series or ndarray
        Steps by series, or a Series for one named target. For a series in logs it is the median.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> res = GTFactorModel.from_levels(datasets.load_macro(levels=True)).fit()
    >>> [str(date) for date in res.forecast("2010Q1", targets="cpi", units="yoy").index]
    ['2009Q4', '2010Q1']
    >>> res.forecast(2, given={"tbilrate": [0.25, 0.5]})["tbilrate"].tolist()
    [0.25, 0.5]
    """
    options = {"method": method, "order": order, "trend": trend, "ar_lags": ar_lags}
    plan = plan_forecast(
        self, steps, targets, exog=exog, units=units, average=average, given=given, **options
    )
    return plan.layout.label(plan.marginals(errors=False).median)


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
    units: str = "data",
    average: str | None = None,
    given: Any = None,
) -> FactorPrediction:
    """Forecast with standard errors and intervals.

    Parameters
    ----------
    steps, method, order, trend, ar_lags, targets, exog, units, average, given
        As in `forecast`.

    Returns
    -------
    FactorPrediction
        The forecasts and their uncertainty.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> res = GTFactorModel.from_levels(datasets.load_macro(levels=True)).fit()
    >>> res.get_forecast("2011", targets="realgdp", units="growth", average="Y").conf_int().shape
    (3, 2)
    """
    options = {"method": method, "order": order, "trend": trend, "ar_lags": ar_lags}
    return FactorPrediction(
        plan_forecast(
            self, steps, targets, exog=exog, units=units, average=average, given=given, **options
        )
    )


def predict(
    self: "GTFactorResults",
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
    units: str = "data",
) -> Any:
    """Predict one step ahead within the sample, and forecast past its end.

    Parameters
    ----------
    start, end : int or date, optional
        The first and last rows, both included; by default the whole sample, from the first date
        that has a figure in these units. An integer is a position, and a negative one counts from
        the end.
    dynamic : bool, int or date, default False
        The first row that is predicted from predictions, as are all after it. An integer counts
        from `start`, and True is `start` itself.
    method, order, trend, ar_lags, targets, exog, units
        As in `forecast`.

    Returns
    -------
    DataFrame, Series or ndarray
        Dates by series. Lags from before the sample are taken at their mean, and the first dates,
        which differencing uses up, are returned as they were observed.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> res = GTFactorModel(datasets.load_macro(), k_factors=3).fit()
    >>> res.predict("2009Q1", "2010Q4").shape
    (8, 9)
    """
    options = {"method": method, "order": order, "trend": trend, "ar_lags": ar_lags}
    plan = plan_prediction(
        self, start, end, targets, dynamic=dynamic, exog=exog, units=units, **options
    )
    return plan.layout.label(plan.marginals(errors=False).median)


def get_prediction(
    self: "GTFactorResults",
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
    units: str = "data",
) -> FactorPrediction:
    """Predict with standard errors and intervals.

    Parameters
    ----------
    start, end, dynamic, method, order, trend, ar_lags, targets, exog, units
        As in `predict`.

    Returns
    -------
    FactorPrediction
        The predictions and their uncertainty.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> res = GTFactorModel(datasets.load_macro(), k_factors=3).fit()
    >>> res.get_prediction(-4, dynamic=True).se_mean.shape
    (4, 9)
    """
    options = {"method": method, "order": order, "trend": trend, "ar_lags": ar_lags}
    return FactorPrediction(
        plan_prediction(
            self, start, end, targets, dynamic=dynamic, exog=exog, units=units, **options
        )
    )


def simulate(
    self: "GTFactorResults",
    nsimulations: Any,
    *,
    repetitions: int | None = None,
    method: str | None = None,
    units: str = "data",
    given: Any = None,
    targets: Any = None,
    rng: Seed = None,
    **options: Any,
) -> Any:
    """Draw paths from the end of the sample, from the distribution behind the forecast bands.

    Parameters
    ----------
    nsimulations : int or date
        The number of steps, or the last date.
    repetitions : int, optional
        The number of paths; by default one.
    method, units, given, targets
        As in `forecast`.
    rng : int or numpy.random.Generator, optional
        The source of the draws; by default the model's, so that a call repeats.
    **options
        `order`, `trend`, `ar_lags`, `exog` and `average`, as in `forecast`.

    Returns
    -------
    DataFrame, Series or ndarray
        Steps by series. With `repetitions` the columns are (series, repetition), and an array has
        the repetitions on a third axis.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> res = GTFactorModel.from_levels(datasets.load_macro(levels=True)).fit()
    >>> res.simulate(8, repetitions=500, rng=0)["unemp"].shape
    (8, 500)
    """
    count = 1 if repetitions is None else _checks.integer("repetitions", repetitions)
    seed = self._fit.fitted.spec.seed if rng is None else _checks.seed_from(rng)
    plan = plan_forecast(
        self, nsimulations, targets, units=units, given=given, method=method, **options
    )
    paths, layout = plan.simulate(np.random.default_rng(seed), count), plan.layout
    if repetitions is None:
        return layout.label(paths[:, 0])
    paths = paths.swapaxes(1, 2)
    if not layout.labels.pandas:
        return paths[:, 0] if layout.is_single else paths
    names = layout.names.repeat(count)
    levels = [names.get_level_values(level) for level in range(names.nlevels)]
    levels.append(pd.Index(np.resize(np.arange(count), len(names)), name="repetition"))
    return pd.DataFrame(
        paths.reshape(len(paths), -1), layout.index, pd.MultiIndex.from_arrays(levels)
    )


def fittedvalues(self: "GTFactorResults") -> Any:
    """Return one-step-ahead predictions by the model's `forecast_method`: ``predict()``."""
    return self.predict()


def resid(self: "GTFactorResults") -> Any:
    """Return the data, with any gaps filled, less `fittedvalues`."""
    return self._data_labels.panel(self._fit.levels - np.asarray(self.fittedvalues))
