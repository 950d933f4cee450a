"""News: why some figures moved from one vintage to the next."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._docstrings import with_shared_text
from gtfactor._progress import with_progress
from gtfactor._typing import Array
from gtfactor.limits import check_forecast_size
from gtfactor.linalg.differencing import MEMORY
from gtfactor.panel.transforms import NAMES
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.pipeline.calendar_units import read_units, require_bases
from gtfactor.pipeline.forecast import AUTO, Forecast
from gtfactor.pipeline.news import Vintages
from gtfactor.pipeline.quarters import default_quarters
from gtfactor.pipeline.trained_model import TrainedModel
from gtfactor.report.unit_names import on_axis
from gtfactor.results.base import BaseResults
from gtfactor.results.forecast_arguments import read_options, regressors_through
from gtfactor.results.news_results import NewsResults
from gtfactor.results.nowcast_track import NowcastTrack
from gtfactor.results.output_labels import OutputLabels
from gtfactor.results.quarterly import quarterly_of

_WAY_OUT = "Set one fit against both vintages: previous.apply(new_data).news(previous)."


@with_shared_text
class NewsMethods(BaseResults):
    """The news decomposition of `GTFactorResults`."""

    def news(
        self,
        previous: BaseResults,
        *,
        impact_date: Any = None,
        impacted_variable: Any = None,
        units: str = "data",
        exog: Any = None,
    ) -> NewsResults:
        """Split the change in a nowcast or forecast into revisions and each new release.

        Parameters
        ----------
        previous : GTFactorResults
            The same parameters on an earlier vintage, as `apply` and `append` leave them.
        impact_date : date, optional
            The date of the figure. By default it is the last quarter of `nowcast`, or for monthly
            series the first date after this sample.
        impacted_variable : label or list of labels, optional
            The series, all quarterly or all monthly. By default the quarterly ones, if there are
            any.
        $news_units
        exog : DataFrame or array_like, optional
            The regressors from this sample's end to the impact date, if the model has any.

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
            If the two results differ in their parameters or series, `previous` is the later one, or
            `impacted_variable` mixes quarterly and monthly series.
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
        """
        if not isinstance(previous, type(self)):
            raise TypeError(
                f"previous must be results, not a {type(previous).__name__}. {_WAY_OUT}"
            )
        fit = self._fit
        _check_comparable(previous._fit, fit)
        shared, options = _shared_rows(previous._fit, fit), read_options(fit, {})
        is_quarterly, first = _is_quarterly(fit, impacted_variable), 0
        if is_quarterly:
            options, first = AUTO, self.k_endog
        labels = fit.panel_of(first).labels
        columns = labels.find_series(impacted_variable)[0]
        row = self._impact_row(impact_date, columns, is_quarterly)
        figures = fit.figures(first + columns, read_units(units, labels, np.array([row])))
        if is_quarterly:
            require_bases(figures.units, labels)
        elif min(figures.units.rows[0], row - MEMORY) < max(shared - previous.nobs, 0):
            raise ValueError(
                f"impact_date={_checks.quoted(impact_date)} is too near the start of a vintage. "
                "Give a later one."
            )
        steps = Forecast(fit=fit, options=options, targets=[figures]).months_read
        check_forecast_size(max(steps + self.nobs - shared, 1), self.k_endog)
        vintages = Vintages(
            previous=previous._fit,
            updated=fit,
            shared=shared,
            figures=figures,
            options=options,
            exog=regressors_through(fit, steps, exog),
        )
        output = OutputLabels(labels, labels.between(row, row + 1), columns)
        output.warn_of_undefined(vintages.change.updated + vintages.change.previous)
        transform = NAMES[figures.differencing.codes[0]] if len(columns) == 1 else None
        in_units = on_axis(units, "Q" if is_quarterly else None, transform, is_mean=False)
        return NewsResults(vintages, output.rows[0], output.names, in_units)

    def track_nowcast(
        self,
        vintages: Mapping[Any, Any],
        *,
        impact_date: Any = None,
        impacted_variable: Any = None,
        units: str = "data",
    ) -> NowcastTrack:
        """Follow one figure through many vintages of the data, with these parameters.

        Parameters
        ----------
        vintages : dict
            Labels, in order of publication, each with the monthly data as it then stood, or with a
            pair of monthly and quarterly data. Without quarterly data, a vintage keeps that of the
            one before.
        impact_date : date, optional
            The date of the figure. By default it is that of `news` in the last vintage.
        impacted_variable : label, optional
            The series; by default the first quarterly one.
        $news_units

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
            If the model has regressors, several series are named, or a vintage, which the message
            names, cannot be taken in.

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
        if self._fit.source.given.exog is not None:
            raise ValueError(
                "A model with regressors needs their future values in each vintage. Call apply and "
                "news for each, with exog."
            )
        if impacted_variable is None:
            impacted_variable = quarterly_of(self._fit).labels.columns[0]
        if len(columns := self._fit.series_labels.find_series(impacted_variable)[0]) > 1:
            raise ValueError("impacted_variable must name one series. Track each in turn.")

        results: list[Any] = [self]
        for label, data in vintages.items():
            months, quarters = (
                data if isinstance(data, tuple | list) and len(data) == 2 else (data, None)
            )
            with _naming(label):
                old, new = results[-1], results[-1].apply(months, endog_quarterly=quarters)
                if quarters is None and old._data_labels.index[-1] in new._data_labels.index:
                    # `apply` would drop a published quarter that ends with the last month.
                    new = old.apply(months, endog_quarterly=old._fit.source.quarterly_frame())
                results.append(new)
        if results[0]._data_labels.index[-1] not in results[1]._data_labels.index:
            results[0] = results[1]
        request = {"impacted_variable": impacted_variable, "units": units}
        if impact_date is None:
            last, is_quarterly = results[-1], columns[0] >= self.k_endog
            row = last._impact_row(None, columns - self.k_endog * is_quarterly, is_quarterly)
            impact_date = last._fit.panel_of(columns[0]).labels.between(row, row + 1)[0]
        news = {}
        for label, (old, new) in zip(
            with_progress(vintages, "Vintages"), pairwise(results), strict=True
        ):
            with _naming(label):
                news[label] = new.news(old, impact_date=impact_date, **request)
        return NowcastTrack(news)

    def _impact_row(self, date: Any, columns: Array, is_quarterly: bool) -> int:
        if not is_quarterly:
            return self.nobs if date is None else self._data_labels.row(date, "impact_date", True)
        quarterly = quarterly_of(self._fit)
        if date is None:
            return default_quarters(quarterly, self._fit.source.panel, columns)[1] - 1
        return quarterly.labels.row(date, "impact_date", True)


@contextmanager
def _naming(vintage: Any) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError) as error:
        raise type(error)(f"Vintage {_checks.quoted(vintage)}: {error}") from error


def _is_quarterly(fit: AppliedModel, targets: Any) -> bool:
    quarterly = fit.source.quarterly
    if quarterly is None or targets is None:
        return quarterly is not None
    names = list(targets) if isinstance(targets, list | set | pd.Index | np.ndarray) else [targets]
    kinds = {name in quarterly.labels.columns for name in names}
    if len(kinds) > 1:
        raise ValueError(
            "impacted_variable mixes quarterly and other series. Ask for each kind in turn."
        )
    return True in kinds


def _check_comparable(previous: AppliedModel, updated: AppliedModel) -> None:
    old, new = previous.series_labels.columns, updated.series_labels.columns
    if len(unshared := old.symmetric_difference(new, sort=False)):
        raise ValueError(
            f"The vintages differ in their series: {_checks.name_some(unshared)}. Fit the series "
            f"that both have. {_WAY_OUT}"
        )
    if previous.trained is not updated.trained and not _same_parameters(
        previous.trained, updated.trained
    ):
        raise ValueError(
            "The two results have different parameters, so their difference is not news alone. "
            + _WAY_OUT
        )


def _same_parameters(first: TrainedModel, second: TrainedModel) -> bool:
    """Whether two fits are one, as after saving: the same options on the same training data."""

    def arrays(trained: TrainedModel) -> list[Array]:
        bridges = [] if trained.bridges is None else trained.bridges.by_series
        return [trained.filled, trained.estimate.mean, *(bridge.slopes for bridge in bridges)]

    return first.spec == second.spec and all(map(np.array_equal, arrays(first), arrays(second)))


def _shared_rows(previous: AppliedModel, updated: AppliedModel) -> int:
    old, new = previous.data_labels, updated.data_labels
    row = int(new.index.get_indexer(old.index[-1:])[0])
    if row < 0:
        raise ValueError(
            f"The previous vintage ends at {old.text(-1)}, which is not among this one's dates, "
            f"{new.text(0)} to {new.text(-1)}. Call news on the later results, and give both "
            "the same kind of index."
        )
    return row + 1
