"""The results' news: why some figures moved from one vintage to the next."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.forecasting.base import ForecastOptions
from gtfactor.pipeline.fit_on_data import FitOnData
from gtfactor.pipeline.fitted_model import FittedModel
from gtfactor.pipeline.news import Change, Vintages
from gtfactor.pipeline.nowcasts import default_quarters, months_to_forecast
from gtfactor.pipeline.requirements import check_forecast_size, check_quarters
from gtfactor.pipeline.units_option import read_units
from gtfactor.results.news_results import NewsResults
from gtfactor.results.nowcasts import quarter_row, quarterly_of
from gtfactor.results.requests import Layout, rows_between

if TYPE_CHECKING:
    from gtfactor.results.fit_results import GTFactorResults

_WAY_OUT = "Set one fit against both vintages: previous.apply(new_data).news(previous)."


def news(
    self: "GTFactorResults",
    previous: "GTFactorResults",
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
        The series, all quarterly or all monthly. By default the quarterly ones, if there are any.
    units : {"data", "model", "change", "growth", "annualized", "yoy"}, default "data"
        As in `forecast`.
    exog : DataFrame or array_like, optional
        The regressors from this sample's end to the impact date, if the model has any.

    Returns
    -------
    NewsResults
        The parts, which add up to the change exactly.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> months, gdp = datasets.simulate_mixed_frequency(rng=0)
    >>> july = GTFactorModel.from_levels(months[:"2019-07"], endog_quarterly=gdp[:"2019Q2"]).fit()
    >>> august = july.append(months["2019-08":"2019-08"])
    >>> august.news(july, units="annualized").impacts.columns.tolist()
    ['previous', 'revisions', 'news', 'updated']
    """
    if not isinstance(previous, type(self)):
        raise TypeError(f"previous must be results, not a {type(previous).__name__}. {_WAY_OUT}")
    fit = self._fit
    _check_comparable(previous._fit, fit)
    shared = _shared_rows(previous._fit, fit)
    is_quarterly = _is_quarterly(fit, impacted_variable)
    decompose = _of_quarterly if is_quarterly else _of_monthly
    layout, change = decompose(
        self, previous._fit, shared, impact_date, impacted_variable, units, exog
    )
    layout.warn_of_undefined(change.updated + change.previous)
    return NewsResults(change, layout.rows[0], layout.names, units, fit.source.groups)


def _of_quarterly(
    results: "GTFactorResults",
    previous: FitOnData,
    shared: int,
    date: Any,
    targets: Any,
    units: str,
    exog: Any,
) -> tuple[Layout, Change]:
    fit, quarterly = results._fit, quarterly_of(results)
    labels = quarterly.labels
    columns, in_units = labels.find_series(targets)[0], read_units(units, labels, 4)
    row = default_quarters(fit, quarterly, columns)[1] - 1
    row = row if date is None else quarter_row(quarterly, date, "impact_date")
    check_quarters(row, row + 1, in_units, labels)
    layout = Layout(labels, rows_between(labels, row, row + 1), columns, False)
    vintages = _vintages(previous, fit, shared, months_to_forecast(fit, quarterly, row + 1), exog)
    return layout, vintages.of_quarterly(layout.rows[0], columns, in_units)


def _of_monthly(
    results: "GTFactorResults",
    previous: FitOnData,
    shared: int,
    date: Any,
    targets: Any,
    units: str,
    exog: Any,
) -> tuple[Layout, Change]:
    fit, labels = results._fit, results._data_labels
    columns, in_units = labels.find_series(targets)[0], read_units(units, labels)
    row = results.nobs if date is None else labels.row(date, "impact_date", last=True)
    earliest = max(shared - len(previous.levels), 0) + in_units.known
    if row < earliest:
        raise ValueError(
            f"impact_date={date!r} is too near the start of a vintage. Give a later one."
        )
    check_forecast_size(max(row + 1 - shared, 1), results.k_endog)
    vintages = _vintages(previous, fit, shared, max(row + 1 - results.nobs, 0), exog)
    options = ForecastOptions(method=fit.fitted.spec.forecast_method)
    layout = Layout(labels, rows_between(labels, row, row + 1), columns, False)
    return layout, vintages.of_monthly(row, columns, in_units, options)


def _vintages(
    previous: FitOnData, updated: FitOnData, shared: int, steps: int, exog: Any
) -> Vintages:
    known = updated.source.panel.in_data_units.exog
    if steps or known is None:
        future = updated.training.future_regressors(exog, updated.data_labels, steps)
        known = None if known is None else np.vstack([known, future])

    def regressors(first: int, count: int) -> Array | None:
        # A step past the impact date is run, but never read.
        return None if known is None else np.pad(known, ((0, count), (0, 0)))[first : first + count]

    return Vintages(previous, updated, shared, regressors)


def _is_quarterly(fit: FitOnData, targets: Any) -> bool:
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


def _check_comparable(previous: FitOnData, updated: FitOnData) -> None:
    old, new = previous.transforms[0], updated.transforms[0]
    if len(unshared := old.symmetric_difference(new, sort=False)):
        raise ValueError(
            f"The vintages differ in their series: {_checks.name_some(unshared)}. Fit the series "
            f"that both have. {_WAY_OUT}"
        )
    if previous.fitted is not updated.fitted and not _same_parameters(
        previous.fitted, updated.fitted
    ):
        raise ValueError(
            "The two results have different parameters, so their difference is not news alone. "
            + _WAY_OUT
        )


def _same_parameters(first: FittedModel, second: FittedModel) -> bool:
    """Whether two fits are one, as after saving: the same options on the same training data."""

    def arrays(fitted: FittedModel) -> list[Array]:
        bridges = [] if fitted.bridges is None else fitted.bridges.by_series
        return [fitted.filled, fitted.estimate.mean, *(bridge.slopes for bridge in bridges)]

    return first.spec == second.spec and all(map(np.array_equal, arrays(first), arrays(second)))


def _shared_rows(previous: FitOnData, updated: FitOnData) -> int:
    old, new = previous.data_labels, updated.data_labels
    row = int(new.index.get_indexer(old.index[-1:])[0])
    if row < 0:
        raise ValueError(
            f"The previous vintage ends at {old.text(-1)}, which is not among this one's dates, "
            f"{new.text(0)} to {new.text(-1)}. Call news on the later results, and give both "
            "the same kind of index."
        )
    return row + 1
