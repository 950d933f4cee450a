"""Fan charts of forecasts and predictions."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._docstrings import with_shared_text
from gtfactor._typing import Array
from gtfactor.pipeline.calendar_units import periods_of
from gtfactor.report import time_plots
from gtfactor.report.canvas import Size, Target
from gtfactor.results.fitted_values import PredictMethods
from gtfactor.results.forecast_arguments import labels_of_table, read_start, read_targets
from gtfactor.results.output_labels import OutputLabels
from gtfactor.results.prediction import FactorPrediction

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_DEFAULT_FANS, _MOST_FANS = 4, 24


@with_shared_text
class ForecastPlots(PredictMethods):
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

        A scenario is drawn beside its baseline.

        Parameters
        ----------
        steps : int or date, default 12
            The number of steps, or the last date to forecast.
        targets : label or list of labels, optional
            The series, at most 24; by default the first four.
        history : int, default 48
            The number of past dates to show.
        $future_exog
        $axes
        **options
            The keywords under Other Parameters.

        Returns
        -------
        matplotlib.figure.Figure
            The plot.

        Other Parameters
        ----------------
        $units
        $average
        $given
        $long_run
        start : int or date, optional
            The first date to show, in place of `history`.
        $method
        $lag_options

        Raises
        ------
        $forecast_errors
        $limit

        Warns
        -----
        $unlikely_scenario
        $undefined_rates
        $extreme_origin
        $explosive

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> res = GTFactorModel.from_levels(datasets.load_macro(levels=True)).fit()
        >>> figure = res.plot_forecast(8, "cpi", units="yoy")
        """
        start = options.pop("start", None)
        forecast, output = self._read_forecast(steps, self._some_targets(targets), exog, **options)
        labels, first = output.labels, max(self.nobs - _checks.integer("history", history), 0)
        if start is not None:
            table = labels_of_table(self._applied, output.columns)
            start = table.read(start, "start", table.fiscal.under(options.get("average")))
            first = read_start(start, self._applied, self.nobs + forecast.least_steps, [])
            first = min(first, self.nobs - 1)
        dates, when = labels.index[first:], np.arange(first, self.nobs)
        if options.get("average") is not None or output.columns.max() >= self.k_endog:
            start = periods_of(dates[:1], output.rows.freq)[0]
            dates = when = pd.period_range(min(start, output.rows[0] - 1), output.rows[0] - 1)
        time = dates.append(output.rows)
        if labels.calendar.kind == "none":
            time = pd.RangeIndex(1 - len(dates), len(output.rows) + 1)
        observed = self._observed(output, when)
        # A fan opens with its series' first unpublished figure. Method "di" has no bands for those.
        backcasts = int(np.argmax(~np.isnan(observed[::-1]), axis=0).max()) if len(dates) else 0
        if backcasts and forecast.options.method != "di":
            output = replace(output, rows=time[len(dates) - backcasts :])
            if not isinstance(when, pd.PeriodIndex):
                when = np.arange(self.nobs - backcasts, self.nobs + forecast.least_steps)
            else:
                when = output.rows
            figures = read_targets(self._applied, output.columns, list(output.units), when)
            forecast = replace(forecast, targets=figures)
        prediction = self._run_forecast(forecast, output, errors=True)
        chart = self._chart(prediction, time, observed)._replace(is_forecast=True)
        if prediction.baseline is not None:
            chart = chart._replace(baseline=prediction.baseline._marginals.median)
        label = "Forecast" if prediction.baseline is None else "Scenario"
        return time_plots.plot_fans(chart, time_plots.FAN, label, Target(ax, fig, figsize))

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
        $predicted_dates
        targets : label or list of labels, optional
            The series, at most 24; by default the first four.
        alpha : float or None, default 0.05
            The band covers ``1 - alpha``; None draws none.
        in_sample : bool, default True
            Whether to show the dates within the sample.
        $axes
        **options
            The keywords under Other Parameters.

        Returns
        -------
        matplotlib.figure.Figure
            The plot.

        Other Parameters
        ----------------
        $units
        $future_exog
        $method
        $lag_options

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
        >>> res = GTFactorModel.from_levels(datasets.load_macro(levels=True)).fit()
        >>> figure = res.plot_predict("2005Q1", "2011Q4", dynamic="2008Q3", targets="unemp")
        """
        exog, units = options.pop("exog", None), options.pop("units", "data")
        targets, labels = self._some_targets(targets), self._data_labels
        prediction = self._predict(start, end, targets, dynamic, options, exog, units, errors=True)
        first, stop = self._predicted_rows(start, end, list(prediction._output.units))
        shown = first if _checks.flag("in_sample", in_sample) else max(first, self.nobs)
        if shown >= stop:
            raise ValueError("in_sample=False leaves nothing to plot. Give an end past the sample.")
        time = labels.between(shown, stop)
        if labels.calendar.kind == "none":
            time = pd.RangeIndex(shown, stop)
        observed = self._observed(prediction._output, np.arange(shown, min(stop, self.nobs)))
        chart = self._chart(prediction, time, observed)
        chart = chart._replace(predicted=chart.predicted.rows(slice(shown - first, None)))
        bands = {} if alpha is None else {1 - _checks.fraction("alpha", alpha): time_plots.FAN[0.8]}
        return time_plots.plot_fans(chart, bands, "Predicted", Target(ax, fig, figsize))

    def _some_targets(self, targets: Any) -> Any:
        labels = self._data_labels
        targets = labels.columns[:_DEFAULT_FANS] if targets is None else targets
        if len(self._find_targets(targets)[0]) > _MOST_FANS:
            raise ValueError(f"A figure holds at most {_MOST_FANS} targets. Plot them in groups.")
        return targets

    def _observed(self, output: OutputLabels, when: Any) -> Array:
        """Return an output's figures on some rows or periods, as observed; NaN where lacking."""
        applied, parts = self._applied, []
        if not len(when):
            return np.zeros((0, len(output.columns)))
        for figures in read_targets(applied, output.columns, list(output.units), when):
            columns = figures.columns - self.k_endog * (figures.columns[0] >= self.k_endog)
            levels = applied.panel_of(figures.columns[0]).values[:, columns]
            parts.append(figures.units.observed(levels, figures.differencing))
        return np.hstack(parts)

    def _chart(
        self, prediction: FactorPrediction, time: pd.Index, observed: Array
    ) -> time_plots.Chart:
        output = prediction._output
        return time_plots.Chart(
            time=time,
            observed=observed,
            predicted=prediction._marginals,
            names=[output.labels.name_of(column) for column in output.columns],
            units=prediction._unit_names(_MOST_FANS, means=True),
        )
