"""Nowcasts of the quarterly series."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks, limits
from gtfactor._docstrings import with_shared_text
from gtfactor.panel.checked import Panel
from gtfactor.panel.labels import Labels, label_text
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.pipeline.calendar_units import check_period, periods_ending, units_by_series
from gtfactor.pipeline.forecast import AUTO, Forecast
from gtfactor.pipeline.quarters import default_quarters
from gtfactor.results.base import BaseResults
from gtfactor.results.forecast_arguments import checked_forecast, read_targets
from gtfactor.results.output_labels import OutputLabels, own_copy
from gtfactor.results.prediction import FactorPrediction
from gtfactor.results.scenarios import read_given, read_long_run


@with_shared_text
class NowcastMethods(BaseResults):
    """The nowcasts of `GTFactorResults`."""

    def nowcast(
        self,
        quarters: Any = None,
        *,
        targets: Any = None,
        units: Any = "data",
        exog: Any = None,
        given: Any = None,
        given_units: Any = "data",
        average: str = "Q",
        long_run: Any = None,
    ) -> Any:
        """Estimate the quarterly series' unpublished quarters from the months that are known.

        Parameters
        ----------
        $quarters
        $units
        $future_exog
        $given
        $nowcast_average
        $long_run

        Returns
        -------
        DataFrame or Series
            Quarters by series, or a Series for one named target. Published values stay as they are.

        Raises
        ------
        $nowcast_errors
        $limit

        Warns
        -----
        $unlikely_scenario
        $undefined_rates

        Notes
        -----
        Method "auto" fills the ragged edge and forecasts the months to come. A bridge equation then
        regresses each quarterly series on the monthly ones, averaged over the quarter or summed
        with the weights of Mariano and Murasawa (2003).

        References
        ----------
        $mariano2003

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> months, gdp = datasets.simulate_mixed_frequency(rng=0)
        >>> model = GTFactorModel.from_levels(months[:"2019-08"], endog_quarterly=gdp[:"2019Q1"])
        >>> res = model.fit()
        >>> [str(quarter) for quarter in res.nowcast(units="annualized").index]
        ['2019Q2', '2019Q3']
        """
        return self._nowcast(
            quarters, targets, units, exog, given, given_units, average, long_run, errors=False
        ).predicted_mean

    def get_nowcast(
        self,
        quarters: Any = None,
        *,
        targets: Any = None,
        units: Any = "data",
        exog: Any = None,
        given: Any = None,
        given_units: Any = "data",
        average: str = "Q",
        long_run: Any = None,
    ) -> FactorPrediction:
        """Nowcast with standard errors and intervals, which narrow as the months come in.

        Parameters
        ----------
        $quarters
        $units
        $future_exog
        $given
        $nowcast_average
        $long_run

        Returns
        -------
        FactorPrediction
            The nowcasts and their uncertainty.

        Raises
        ------
        $nowcast_errors
        $limit

        Warns
        -----
        $unlikely_scenario
        $undefined_rates

        Notes
        -----
        Method "auto" fills the ragged edge and forecasts the months to come. A bridge equation then
        regresses each quarterly series on the monthly ones, averaged over the quarter or summed
        with the weights of Mariano and Murasawa (2003).

        References
        ----------
        $mariano2003

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> months, gdp = datasets.simulate_mixed_frequency(rng=0)
        >>> model = GTFactorModel.from_levels(months[:"2019-08"], endog_quarterly=gdp[:"2019Q2"])
        >>> res = model.fit()
        >>> res.get_nowcast("2020Q1", targets="gdp", units="annualized").summary_frame().shape
        (3, 4)
        """
        return self._nowcast(
            quarters, targets, units, exog, given, given_units, average, long_run, errors=True
        )

    def _nowcast(
        self,
        quarters: Any,
        targets: Any,
        units: Any,
        exog: Any,
        given: Any,
        given_units: Any,
        average: str,
        long_run: Any,
        *,
        errors: bool,
    ) -> FactorPrediction:
        applied, quarterly = self._applied, quarterly_of(self._applied)
        labels = own_copy(quarterly.labels)
        columns, is_single = labels.find_series(targets)
        first, stop = default_quarters(quarterly, applied.source.panel, columns)
        if (freq := labels.fiscal.frequency(average)) == "M":
            raise ValueError("A nowcast is of quarters, so average must be 'Q' or 'Y', not 'M'.")
        if _checks.is_integer(quarters):
            stop = first + _checks.integer("quarters", quarters)
        elif quarters is not None:
            last = labels.read(quarters, "quarters", labels.fiscal.under(average))
            stop = labels.position(last, "quarters", last=True) + 1
        if stop <= first:
            raise ValueError(
                f"quarters={label_text(quarters)} is published already. Give a quarter after "
                f"{labels.text(first - 1)}, or apply the model to an earlier vintage."
            )
        limits.QUARTERS.check(stop - quarterly.nobs)
        names = units_by_series(units, applied.series_labels, self.k_endog + columns)
        when, rows = np.arange(first, stop), labels.between(first, stop)
        if freq != labels.index.freqstr:
            when = rows = _whole_periods(labels, first, stop, freq)
        figures = read_targets(applied, self.k_endog + columns, names, when)
        nowcast = Forecast(
            applied=applied,
            options=AUTO,
            targets=figures,
            long_run=read_long_run(long_run, applied, AUTO),
        )
        assumptions = read_given(
            given,
            given_units,
            applied,
            self.k_endog + columns,
            nowcast.months_read,
            average,
            is_nowcast=True,
        )
        nowcast = checked_forecast(replace(nowcast, assumptions=assumptions), exog)
        marginals = nowcast.marginals(errors)
        nowcast.warn_if_unlikely()
        output = OutputLabels(labels, rows, columns, is_single, names)
        return FactorPrediction(applied, AUTO, output, marginals, nowcast)


def _whole_periods(labels: Labels, start: int, stop: int, freq: str) -> pd.PeriodIndex:
    """Return the periods that end within some rows of quarters."""
    check_period(freq, labels)
    quarters = labels.between(start, stop + 1)
    first, periods = periods_ending(quarters, freq)
    if periods.empty:
        raise ValueError(
            f"{first} does not end by {quarters[-2]}, so it has no average. Nowcast further, as "
            f"with quarters={str(first.asfreq(quarters.freq))!r}."
        )
    return periods


def quarterly_of(applied: AppliedModel) -> Panel:
    """Return the quarterly series, which the model must have."""
    if (quarterly := applied.source.quarterly) is None:
        raise ValueError(
            "A nowcast is of quarterly series, and the model has none. Pass them as "
            "endog_quarterly. For a monthly series' unpublished values, see filled."
        )
    return quarterly
