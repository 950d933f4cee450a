"""The results' plots of forecasts and predictions."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.panel.transforms import NAMES
from gtfactor.report import time_plots
from gtfactor.report.canvas import Size, Target
from gtfactor.report.unit_names import on_axis
from gtfactor.results.planning import Plan, plan_forecast, plan_prediction
from gtfactor.results.requests import periods_of, rows_between

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from gtfactor.results.fit_results import GTFactorResults

_DEFAULT_FANS, _MOST_FANS = 4, 24


def plot_forecast(
    self: "GTFactorResults",
    steps: Any = 12,
    targets: Any = None,
    *,
    history: int = 48,
    exog: Any = None,
    ax: Any = None,
    fig: Any = None,
    figsize: Size | None = None,
    **options: Any,
) -> "Figure":
    """Plot recent values and a fan of 50%, 80% and 95% forecast intervals.

    Parameters
    ----------
    steps : int or date, default 12
        The number of steps, or the last date to forecast.
    targets : label or list of labels, optional
        The series, at most 24; by default the first four.
    history : int, default 48
        The number of past dates to show.
    exog : DataFrame or array_like, optional
        The future regressors, if the model has any.
    ax : matplotlib.axes.Axes or sequence of them, optional
        The axes to draw on, one for each target.
    fig : matplotlib.figure.Figure, optional
        The figure to draw in; by default a new one.
    figsize : (float, float), optional
        A new figure's size in inches.
    **options
        `units`, `average`, `given`, `method`, `order`, `trend` and `ar_lags`, as in `forecast`.

    Returns
    -------
    matplotlib.figure.Figure
        The plot.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> res = GTFactorModel.from_levels(datasets.load_macro(levels=True)).fit()
    >>> figure = res.plot_forecast(8, "cpi", units="yoy")
    """
    plan = plan_forecast(self, steps, _some_targets(self, targets), exog=exog, **options)
    average, labels = options.get("average"), plan.layout.labels
    first = max(self.nobs - _checks.integer("history", history), 0)
    if average is None:
        dates, observed = labels.index[first:], _observed(plan, _levels(plan))[first:]
    else:
        periods = periods_of(labels.index, average)
        by_period = pd.DataFrame(_levels(plan)).groupby(periods)
        means = by_period.mean().where(by_period.count().eq(by_period.size(), axis=0))
        shown = (means.index >= periods[first]) & (means.index < plan.layout.rows[0])
        dates, observed = means.index[shown], _observed(plan, means.to_numpy())[shown]
    time = dates.append(plan.layout.rows)
    if labels.calendar.kind == "none":
        time = pd.RangeIndex(1 - len(dates), len(plan.layout.rows) + 1)
    chart = _chart(plan, time, observed, average)
    return time_plots.plot_fans(chart, time_plots.FAN, "Forecast", Target(ax, fig, figsize))


def plot_predict(
    self: "GTFactorResults",
    start: Any = None,
    end: Any = None,
    dynamic: Any = False,
    *,
    targets: Any = None,
    alpha: float | None = 0.05,
    in_sample: bool = True,
    ax: Any = None,
    fig: Any = None,
    figsize: Size | None = None,
    **options: Any,
) -> "Figure":
    """Plot predictions, in the sample and past it, beside the data.

    Parameters
    ----------
    start, end, dynamic
        As in `predict`.
    targets : label or list of labels, optional
        The series, at most 24; by default the first four.
    alpha : float or None, default 0.05
        The band covers ``1 - alpha``; None draws none.
    in_sample : bool, default True
        Whether to show the dates within the sample.
    ax, fig, figsize
        As in `plot_forecast`.
    **options
        `units`, `exog`, `method`, `order`, `trend` and `ar_lags`, as in `predict`.

    Returns
    -------
    matplotlib.figure.Figure
        The plot.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> res = GTFactorModel.from_levels(datasets.load_macro(levels=True)).fit()
    >>> figure = res.plot_predict("2005Q1", "2011Q4", dynamic="2008Q3", targets="unemp")
    """
    plan = plan_prediction(
        self, start, end, _some_targets(self, targets), dynamic=dynamic, **options
    )
    stop = plan.within.stop if plan.ahead is None else len(plan.ahead.fit.levels) + plan.ahead.steps
    first = stop - len(plan.layout.rows)
    shown = first if _checks.flag("in_sample", in_sample) else max(first, self.nobs)
    if shown >= stop:
        raise ValueError("in_sample=False leaves nothing to plot. Give an end past the sample.")
    time = rows_between(plan.layout.labels, shown, stop)
    if plan.layout.labels.calendar.kind == "none":
        time = pd.RangeIndex(shown, stop)
    chart = _chart(plan, time, _observed(plan, _levels(plan))[shown:stop], None)
    chart = chart._replace(predicted=chart.predicted.rows(slice(shown - first, None)))
    bands = {} if alpha is None else {1 - _checks.fraction("alpha", alpha): time_plots.FAN[0.8]}
    return time_plots.plot_fans(chart, bands, "Predicted", Target(ax, fig, figsize))


def _some_targets(results: "GTFactorResults", targets: Any) -> Any:
    labels = results._data_labels
    targets = labels.columns[:_DEFAULT_FANS] if targets is None else targets
    if len(labels.find_series(targets)[0]) > _MOST_FANS:
        raise ValueError(f"A figure holds at most {_MOST_FANS} targets. Plot them in groups.")
    return targets


def _levels(plan: Plan) -> Array:
    return np.take(plan.fit.source.panel.in_data_units.values, plan.layout.columns, axis=1)


def _observed(plan: Plan, levels: Array) -> Array:
    """Return the figures of levels as they were observed, NaN where one is lacking."""
    units = replace(plan.units, averaging=None, known=plan.units.lag)
    padded = np.vstack([np.full((units.lag, levels.shape[1]), np.nan), levels])
    return units.marginals(padded, plan.fit.differencing.select(plan.layout.columns)).median


def _chart(plan: Plan, time: pd.Index, observed: Array, average: str | None) -> time_plots.Chart:
    columns, codes = plan.layout.columns, plan.fit.differencing.codes
    return time_plots.Chart(
        time=time,
        observed=observed,
        predicted=plan.marginals(errors=True),
        names=[plan.layout.labels.name_of(column) for column in columns],
        units=[on_axis(plan.units.name, average, NAMES[codes[j]]) for j in columns],
    )
