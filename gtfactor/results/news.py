"""News: why some figures moved from one vintage to the next."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

from gtfactor import _checks
from gtfactor._docstrings import with_shared_text
from gtfactor._progress import with_progress
from gtfactor._typing import Array
from gtfactor.limits import check_forecast_size
from gtfactor.linalg.differencing import MEMORY
from gtfactor.panel.labels import label_text
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.pipeline.calendar_units import require_bases, units_by_series
from gtfactor.pipeline.forecast import AUTO, Forecast
from gtfactor.pipeline.news import Vintages
from gtfactor.results.base import BaseResults
from gtfactor.results.forecast_arguments import (
    checked_forecast,
    read_options,
    read_targets,
    regressors_through,
)
from gtfactor.results.news_arguments import (
    WAY_OUT,
    describe_units,
    impact_dates,
    impacted_columns,
    shared_rows,
    with_previous_parameters,
)
from gtfactor.results.news_results import NewsResults
from gtfactor.results.nowcast_track import NowcastTrack
from gtfactor.results.output_labels import OutputLabels
from gtfactor.results.quarterly import quarterly_of


@with_shared_text
class NewsMethods(BaseResults):
    """The news decomposition of `GTFactorResults`."""

    def news(
        self,
        previous: BaseResults,
        *,
        impact_date: Any = None,
        impacted_variable: Any = None,
        units: Any = "data",
        exog: Any = None,
        average: str | None = None,
    ) -> NewsResults:
        """Split the change in a nowcast or forecast into revisions and each new release.

        Parameters
        ----------
        previous : GTFactorResults
            Results on an earlier vintage. Its parameters weigh the revisions and the releases. If
            these results have others, what that changes is a row of its own, "Re-estimation".
        impact_date : date, optional
            The date of the figure. One that spans several steps, such as "2027", names the figure
            for that period's mean. By default it is the last quarter of `nowcast`, or with no
            quarterly target the first date after this sample.
        impacted_variable : label or list of labels, optional
            The series, monthly and quarterly alike. By default the quarterly ones, if there are
            any.
        $units
            A dict gives units by series, and one that it leaves out is in "data".
        exog : DataFrame or array_like, optional
            The regressors from this sample's end to the impact date, if the model has any.
        average : str, optional
            "M", "Q" or "Y" explains the figure for the mean of the month, quarter or year that
            holds `impact_date`, as the table of `forecast` or `nowcast` shows it. They are fiscal
            ones where the targets' dates are; "Y-MAR" or "Q-JAN" names the last month of another
            fiscal year. Monthly targets beside quarterly ones take the quarter's mean by default.

        Returns
        -------
        NewsResults
            The parts, which add up to the change exactly.

        Raises
        ------
        TypeError
            If `previous` is not results.
        KeyError
            If the model has no series of that name.
        ValueError
            If the two results differ in their series or regressors, `previous` is the later one,
            or the data's calendar does not allow this date, these units or this average.
        $limit

        Warns
        -----
        $undefined_rates
        ConvergenceWarning
            If, in a very wide panel, the releases' weights did not settle.

        See Also
        --------
        track_nowcast : The same, through many vintages.

        Notes
        -----
        Each release moves the figure by a weight times its surprise, which is the value less what
        the model expected of it. This is the news decomposition of Bańbura and Modugno (2014).

        Quarterly targets alone have the figures of `nowcast`, and so of method "auto". Otherwise
        the figures are those of `forecast`, under the model's own method.

        References
        ----------
        $banbura2014

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> months, gdp = datasets.simulate_mixed_frequency(rng=0)
        >>> model = GTFactorModel.from_levels(months[:"2019-07"], endog_quarterly=gdp[:"2019Q2"])
        >>> july = model.fit()
        >>> august = july.append(months["2019-08":"2019-08"])
        >>> august.news(july, units="annualized").impacts.columns.tolist()
        ['previous', 'revisions', 'news', 'updated']
        >>> year = august.news(july, impact_date="2019", impacted_variable=["gdp", "m1"])
        >>> year.by_group.shape
        (2, 2)
        """
        if not isinstance(previous, type(self)):
            raise TypeError(f"previous must be results, not a {type(previous).__name__}. {WAY_OUT}")
        applied, own = with_previous_parameters(previous._applied, self._applied), self._applied
        shared, own_columns = (
            shared_rows(previous._applied, applied),
            impacted_columns(own, impacted_variable),
        )
        when, dates = impact_dates(own, own_columns, impact_date, average)
        names = own.series_labels.columns[own_columns]
        columns = applied.series_labels.columns.get_indexer(names)
        if columns.min() < 0:
            raise ValueError(
                f"The previous fit left out {_checks.name_some(names[columns < 0])}, so there is "
                "no figure to compare with. Name other series as impacted_variable."
            )
        in_units = units_by_series(units, own.series_labels, own_columns)
        forecast, refit = _forecast(applied, columns, in_units, when), None
        check_forecast_size(max(forecast.months_read + self.nobs - shared, 1), self.k_endog)
        if applied is not own:
            refit = checked_forecast(_forecast(own, own_columns, in_units, when), exog)
            _check_same_units(forecast, refit)
        vintages = Vintages(
            previous=previous._applied,
            updated=applied,
            shared=shared,
            targets=forecast.targets,
            options=forecast.options,
            exog=regressors_through(applied, forecast.months_read, exog),
            refit=refit,
        )
        _check_bases(vintages, dates[0])
        output = OutputLabels(own.series_labels, dates, own_columns)
        output.warn_of_undefined(vintages.change.updated + vintages.change.previous)
        return NewsResults(
            vintages, dates[0], names, describe_units(own, own_columns, in_units, when)
        )

    def track_nowcast(
        self,
        vintages: Mapping[Any, Any],
        *,
        impact_date: Any = None,
        impacted_variable: Any = None,
        units: Any = "data",
        average: str | None = None,
    ) -> NowcastTrack:
        """Follow a figure through many vintages of the data, from these parameters on.

        Parameters
        ----------
        vintages : dict
            Labels, in order of publication, each with the monthly data as it then stood, or with a
            pair of monthly and quarterly data. Without quarterly data, a vintage keeps that of the
            one before. A vintage may also be fitted results, whose parameters then carry on.
        impact_date : date, optional
            The date of the figure. One that spans several steps, such as "2027", names the figure
            for that period's mean. By default it is that of `news` in the last vintage.
        impacted_variable : label or list of labels, optional
            The series, monthly and quarterly alike; by default the first quarterly one.
        $units
            A dict gives units by series, and one that it leaves out is in "data".
        average : str, optional
            "M", "Q", "Y", or a fiscal alias such as "Y-MAR": follow the figure for the mean of the
            period that holds `impact_date`.

        Returns
        -------
        NowcastTrack
            Each vintage's figure and news, and their chart. The first vintage is compared with
            these results' own data, or starts the track if it ends before that.

        Raises
        ------
        TypeError
            If `vintages` is not a dict with at least one entry.
        $unknown_series
        ValueError
            If the model has regressors, or a vintage, which the message names, cannot be taken in.

        Warns
        -----
        $rebased
        $undefined_rates
        ConvergenceWarning
            If, in a very wide panel, the releases' weights did not settle.

        References
        ----------
        $banbura2014

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> months, gdp = datasets.simulate_mixed_frequency(rng=0)
        >>> model = GTFactorModel.from_levels(months[:"2019-06"], endog_quarterly=gdp[:"2019Q1"])
        >>> res = model.fit()
        >>> vintages = {"July": months[:"2019-07"], "August": (months[:"2019-08"], gdp[:"2019Q2"])}
        >>> res.track_nowcast(vintages, units="annualized").impacts.index.tolist()
        ['July', 'August']
        """
        if not isinstance(vintages, Mapping) or not vintages:
            raise TypeError(
                "vintages must be a dict with at least one entry, such as {'July': months, "
                "'August': (months, quarters)}."
            )
        if self._applied.source.given.exog is not None:
            raise ValueError(
                "A model with regressors needs their future values in each vintage. Call apply and "
                "news for each, with exog."
            )
        if impacted_variable is None:
            impacted_variable = quarterly_of(self._applied).labels.columns[0]
        impacted_columns(self._applied, impacted_variable)  # an unknown name fails before the work

        results: list[Any] = [self]
        for label, data in vintages.items():
            with _naming(label):
                results.append(data if isinstance(data, type(self)) else _next(results[-1], data))
        if results[0]._data_labels.index[-1] not in results[1]._data_labels.index:
            results[0] = results[1]
        request = {"impacted_variable": impacted_variable, "units": units, "average": average}
        if impact_date is None:
            last = results[-1]._applied
            columns = impacted_columns(last, impacted_variable)
            impact_date = impact_dates(last, columns, None, None)[1][0]
        news = {}
        for label, (old, new) in zip(
            with_progress(vintages, "Vintages"), pairwise(results), strict=True
        ):
            with _naming(label):
                news[label] = new.news(old, impact_date=impact_date, **request)
        return NowcastTrack(news)


def _next(old: Any, data: Any) -> Any:
    """Return some results set against a vintage: its months, or its months and quarters."""
    months, quarters = data if isinstance(data, tuple | list) and len(data) == 2 else (data, None)
    new = old.apply(months, endog_quarterly=quarters)
    if quarters is None and old._data_labels.index[-1] in new._data_labels.index:
        # `apply` would drop a published quarter that ends with the last month.
        return old.apply(months, endog_quarterly=old._applied.source.quarterly_frame())
    return new


@contextmanager
def _naming(vintage: Any) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError) as error:
        raise type(error)(f"Vintage {_checks.quoted(vintage)}: {error}") from error


def _forecast(applied: AppliedModel, columns: Array, units: list[str], when: Any) -> Forecast:
    is_nowcast = columns.min() >= len(applied.labels.columns)
    options = AUTO if is_nowcast else read_options(applied, {})
    return Forecast(
        applied=applied, options=options, targets=read_targets(applied, columns, units, when)
    )


def _check_bases(vintages: Vintages, date: Any) -> None:
    """Refuse figures that read a date before the start of either vintage."""
    applied = vintages.updated
    for figures in vintages.targets:
        first = figures.units.rows[0]
        if figures.columns[0] < len(applied.labels.columns):
            first = min(first, figures.units.dates[0] - MEMORY)
        else:
            first = max(require_bases(figures.units, quarterly_of(applied).labels).rows[0], 0)
        if first < max(vintages.origin(figures.columns[0]), 0):
            raise ValueError(
                f"impact_date={label_text(date)} is too near the start of a vintage. Give a later "
                "one."
            )


def _check_same_units(before: Forecast, after: Forecast) -> None:
    for old, new in zip(before.targets, after.targets, strict=True):
        changed = new.columns[old.differencing.codes != new.differencing.codes]
        if new.units.name == "model" and changed.size:
            raise ValueError(
                f"The two fits transform "
                f"{_checks.name_some(after.applied.series_labels.columns[changed])} differently, "
                "so their figures in units='model' do not compare. Use other units."
            )
