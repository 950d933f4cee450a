"""Forecasts and simulations."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._docstrings import with_shared_text
from gtfactor._typing import Array, Seed
from gtfactor.limits import check_forecast_size
from gtfactor.pipeline.calendar_units import units_by_series
from gtfactor.pipeline.forecast import Forecast
from gtfactor.pipeline.resting_point import RestingPoint
from gtfactor.results.base import BaseResults
from gtfactor.results.forecast_arguments import (
    checked_forecast,
    labels_of_table,
    periods_ahead,
    periods_from,
    read_options,
    read_start,
    read_targets,
    steps_until,
)
from gtfactor.results.output_labels import OutputLabels, own_copy
from gtfactor.results.prediction import FactorPrediction
from gtfactor.results.scenarios import read_given, read_long_run


@with_shared_text
class ForecastMethods(BaseResults):
    """The forecasts and simulations of `GTFactorResults`."""

    def forecast(
        self,
        steps: Any = 1,
        *,
        method: str | None = None,
        order: int | str = 1,
        trend: str = "c",
        ar_lags: int = 0,
        targets: Any = None,
        exog: Any = None,
        units: Any = "data",
        average: str | None = None,
        given: Any = None,
        given_units: Any = "data",
        long_run: Any = None,
        start: Any = None,
    ) -> Any:
        """Forecast the series.

        Parameters
        ----------
        $steps
        $method
        $lag_options
        $targets
        $future_exog
        $units
        $average
        $given
        $long_run
        $start

        Returns
        -------
        DataFrame, Series or ndarray
            Steps by series, or a Series for one named target. For a series in logs it is the
            median.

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

        See Also
        --------
        get_forecast : The same forecasts, with standard errors and intervals.

        Notes
        -----
        Method "var" is the forecast of Gao and Tsay (2022), and "di" that of Stock and Watson
        (2002). With `given` it is the conditional forecast of Waggoner and Zha (1999), as applied
        to large panels by Bańbura, Giannone and Lenza (2015).

        References
        ----------
        $gao2022
        $stock2002
        $waggoner1999
        $banbura2015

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
        forecast, output = self._read_forecast(
            steps, targets, exog, units, average, given, given_units, long_run, start, **options
        )
        return self._run_forecast(forecast, output, errors=False).predicted_mean

    def get_forecast(
        self,
        steps: Any = 1,
        *,
        method: str | None = None,
        order: int | str = 1,
        trend: str = "c",
        ar_lags: int = 0,
        targets: Any = None,
        exog: Any = None,
        units: Any = "data",
        average: str | None = None,
        given: Any = None,
        given_units: Any = "data",
        long_run: Any = None,
        start: Any = None,
    ) -> FactorPrediction:
        """Forecast with standard errors and intervals.

        Parameters
        ----------
        $steps
        $method
        $lag_options
        $targets
        $future_exog
        $units
        $average
        $given
        $long_run
        $start

        Returns
        -------
        FactorPrediction
            The forecasts and their uncertainty. See its ``summary()``, ``summary_frame()`` and
            ``conf_int()``.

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

        See Also
        --------
        plot_forecast : The same, as a fan chart.
        simulate : Paths from the same distribution.

        Notes
        -----
        Method "var" is the forecast of Gao and Tsay (2022), and "di" that of Stock and Watson
        (2002). With `given` it is the conditional forecast of Waggoner and Zha (1999), as applied
        to large panels by Bańbura, Giannone and Lenza (2015).

        References
        ----------
        $gao2022
        $stock2002
        $waggoner1999
        $banbura2015

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> res = GTFactorModel.from_levels(datasets.load_macro(levels=True)).fit()
        >>> years = res.get_forecast("2011", targets="realgdp", units="growth", average="Y")
        >>> years.conf_int().shape
        (3, 2)
        """
        options = {"method": method, "order": order, "trend": trend, "ar_lags": ar_lags}
        forecast, output = self._read_forecast(
            steps, targets, exog, units, average, given, given_units, long_run, start, **options
        )
        return self._run_forecast(forecast, output, errors=True)

    def simulate(
        self,
        nsimulations: Any,
        *,
        repetitions: int | None = None,
        method: str | None = None,
        units: Any = "data",
        given: Any = None,
        targets: Any = None,
        rng: Seed = None,
        average: str | None = None,
        given_units: Any = "data",
        random_errors: str | None = None,
        anchor: Any = "end",
        long_run: Any = None,
        **options: Any,
    ) -> Any:
        """Draw paths from the end of the sample, from the distribution behind the forecast bands.

        Parameters
        ----------
        nsimulations : int or date
            The number of steps, or the last date.
        repetitions : int, optional
            The number of paths; by default one.
        $method
        $units
        $given
        $targets
        $average
        rng : int or numpy.random.Generator, optional
            The source of the draws; by default the model's, so that a call repeats.
        random_errors : {None, "bootstrap"}, optional
            By default the shocks are normal. "bootstrap" draws two-year runs of the fit's own
            one-step errors, which keeps recessions in the paths. Extreme dates (`outliers`) and the
            year after each are left out, and with them the pandemic. Quarterly series keep normal
            residuals of their own.
        anchor : "end", int or date, default "end"
            As in statsmodels, the first row of the paths. It must be the one after the sample; for
            paths from an earlier date, `apply` the model to the data before it.
        $long_run
        **options
            The keywords under Other Parameters.

        Returns
        -------
        DataFrame, Series or ndarray
            Steps by series. With `repetitions` the columns are (series, repetition), and an array
            has the repetitions on a third axis.

        Other Parameters
        ----------------
        $lag_options
        $future_exog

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

        References
        ----------
        $waggoner1999
        $kunsch1989

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> res = GTFactorModel.from_levels(datasets.load_macro(levels=True)).fit()
        >>> res.simulate(8, repetitions=500, rng=0)["unemp"].shape
        (8, 500)
        """
        self._check_anchor(anchor)
        count = 1 if repetitions is None else _checks.integer("repetitions", repetitions)
        generator, exog = np.random.default_rng(self._seed(rng)), options.pop("exog", None)
        if random_errors is not None:
            _checks.choice("random_errors", random_errors, ("bootstrap",), also="None, or ")
        forecast, output = self._read_forecast(
            nsimulations,
            targets,
            exog,
            units,
            average,
            given,
            given_units,
            long_run,
            method=method,
            **options,
        )
        forecast = replace(forecast, reconciled=True, bootstrap=random_errors is not None)
        paths = forecast.simulate(generator, count)
        output.warn_of_undefined(paths.max(axis=2))
        forecast.warn_if_unreliable()
        if repetitions is None:
            return output.label(paths[:, :, 0])
        if not output.labels.pandas:
            return paths[:, 0] if output.is_single else paths
        names = pd.MultiIndex.from_frame(output.names.to_frame(), names=output.names.names)
        columns = pd.MultiIndex(
            [*names.levels, pd.RangeIndex(count)],
            [
                *(codes.repeat(count) for codes in names.codes),
                np.tile(np.arange(count), len(names)),
            ],
            names=[*names.names, "repetition"],
        )
        return pd.DataFrame(paths.reshape(len(paths), -1), output.index, columns, copy=False)

    @property
    def long_run(self) -> pd.Series:
        """Where the forecasts of each series end up, the quarterly ones last.

        It is growth in per cent a year for a series in log differences, and a level, less any
        season, for one that is anchored or not differenced. Any other series has NaN. Regressors
        are taken at their mean. The option `long_run` of `forecast` sets other figures.
        """
        applied = self._applied
        figures = RestingPoint(applied, read_options(applied, {})).figures
        return pd.Series(figures, applied.series_labels.columns.copy(deep=True), name="long_run")

    def _check_anchor(self, anchor: Any) -> None:
        word = anchor if isinstance(anchor, str) else None
        if anchor is None or word == "end":
            return
        if word == "start" or self._data_labels.row(anchor, "anchor") != self.nobs:
            raise ValueError(
                f"Paths start after the sample, so anchor must be 'end', not "
                f"{_checks.quoted(anchor)}. For paths from an earlier date, use "
                "res.apply(data.iloc[:n]).simulate(...) with the n rows before it."
            )

    def _read_forecast(
        self,
        steps: Any,
        targets: Any,
        exog: Any = None,
        units: Any = "data",
        average: str | None = None,
        given: Any = None,
        given_units: Any = "data",
        long_run: Any = None,
        start: Any = None,
        **options: Any,
    ) -> tuple[Forecast, OutputLabels]:
        """Turn the dates and names in a call of `forecast` into rows and columns."""
        applied, labels = self._applied, self._data_labels
        columns, is_single = self._find_targets(targets)
        table = labels_of_table(applied, columns)
        steps = steps_until(labels, table.read(steps, "steps", table.fiscal.under(average)))
        check_forecast_size(steps, len(columns))
        steps, checked = int(steps), read_options(applied, options)
        names = units_by_series(units, applied.series_labels, columns)
        periods = periods_ahead(applied, columns, average, steps)
        first, stop = self.nobs, self.nobs + steps
        if start is not None:
            first = read_start(
                table.read(start, "start", table.fiscal.under(average)), applied, stop, names
            )
            periods = periods if periods is None else periods_from(labels, first, periods)
        when = np.arange(first, stop) if periods is None else periods
        forecast = Forecast(
            applied=applied,
            options=checked,
            targets=read_targets(applied, columns, names, when),
            assumptions=read_given(
                given, given_units, applied, columns, steps, average, is_nowcast=False
            ),
            least_steps=steps,
            long_run=read_long_run(long_run, applied, checked),
        )
        rows = labels.between(first, stop) if periods is None else periods
        if columns.max() >= self.k_endog:
            labels = own_copy(applied.series_labels)
        return checked_forecast(forecast, exog), OutputLabels(
            labels, rows, columns, is_single, names
        )

    def _find_targets(self, targets: Any) -> tuple[Array, bool]:
        """Return the positions of some series; by default all but the quarterly ones."""
        applied = self._applied
        return (applied.data_labels if targets is None else applied.series_labels).find_series(
            targets
        )

    def _run_forecast(
        self, forecast: Forecast, output: OutputLabels, *, errors: bool
    ) -> FactorPrediction:
        marginals = forecast.marginals(errors)
        forecast.warn_if_unreliable()
        return FactorPrediction(self._applied, forecast.options, output, marginals, forecast)
