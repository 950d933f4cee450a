"""Fan charts of forecasts and predictions."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.panel.transforms import NAMES
from gtfactor.pipeline.calendar_units import averaged_units, periods_of, read_units
from gtfactor.report import time_plots
from gtfactor.report.canvas import Size, Target
from gtfactor.report.unit_names import on_axis
from gtfactor.results.forecasts import ForecastMethods
from gtfactor.results.prediction import FactorPrediction

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_DEFAULT_FANS, _MOST_FANS = 4, 24


class ForecastPlots(ForecastMethods):
    """The plots of `GTFactorResults` that show forecasts and predictions."""

    def plot_forecast(
        self,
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
        forecast, output = self._read_forecast(steps, self._some_targets(targets), exog, **options)
        average, labels = options.get("average"), output.labels
        first = max(self.nobs - _checks.integer("history", history), 0)
        units = options.get("units", "data")
        dates, observed = self._observed(output.columns, units, average)
        if average is None:
            shown = np.arange(len(dates)) >= first
        else:
            shown = (dates >= periods_of(labels.index, average)[first]) & (dates < output.rows[0])
        time = dates[shown].append(output.rows)
        if labels.calendar.kind == "none":
            time = pd.RangeIndex(1 - shown.sum(), len(output.rows) + 1)
        prediction = self._run_forecast(forecast, output, errors=True)
        chart = self._chart(prediction, time, observed[shown], units, average)
        return time_plots.plot_fans(chart, time_plots.FAN, "Forecast", Target(ax, fig, figsize))

    def plot_predict(
        self,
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
        exog, units = options.pop("exog", None), options.pop("units", "data")
        targets, labels = self._some_targets(targets), self._data_labels
        first, stop = self._predicted_rows(start, end, units)
        shown = first if _checks.flag("in_sample", in_sample) else max(first, self.nobs)
        if shown >= stop:
            raise ValueError("in_sample=False leaves nothing to plot. Give an end past the sample.")
        prediction = self._predict(start, end, targets, dynamic, options, exog, units, errors=True)
        time = labels.between(shown, stop)
        if labels.calendar.kind == "none":
            time = pd.RangeIndex(shown, stop)
        _, observed = self._observed(prediction._output.columns, units, None)
        chart = self._chart(prediction, time, observed[shown:stop], units, None)
        chart = chart._replace(predicted=chart.predicted.rows(slice(shown - first, None)))
        bands = {} if alpha is None else {1 - _checks.fraction("alpha", alpha): time_plots.FAN[0.8]}
        return time_plots.plot_fans(chart, bands, "Predicted", Target(ax, fig, figsize))

    def _some_targets(self, targets: Any) -> Any:
        labels = self._data_labels
        targets = labels.columns[:_DEFAULT_FANS] if targets is None else targets
        if len(labels.find_series(targets)[0]) > _MOST_FANS:
            raise ValueError(f"A figure holds at most {_MOST_FANS} targets. Plot them in groups.")
        return targets

    def _observed(self, columns: Array, name: str, average: str | None) -> tuple[pd.Index, Array]:
        """Return the sample's dates or periods, and the figures observed there; NaN if lacking."""
        fit, labels = self._fit, self._data_labels
        units, dates = read_units(name, labels, np.arange(self.nobs)), labels.index
        if average is not None:
            units, dates = averaged_units(name, average, labels, self.nobs)
        levels = fit.source.panel.in_data_units.values[:, columns]
        return dates, units.observed(levels, fit.differencing.select(columns))

    def _chart(
        self,
        prediction: FactorPrediction,
        time: pd.Index,
        observed: Array,
        units: str,
        average: str | None,
    ) -> time_plots.Chart:
        output, codes = prediction._output, self._fit.differencing.codes
        return time_plots.Chart(
            time=time,
            observed=observed,
            predicted=prediction._marginals,
            names=[output.labels.name_of(column) for column in output.columns],
            units=[on_axis(units, average, NAMES[codes[column]]) for column in output.columns],
        )
