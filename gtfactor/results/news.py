"""News: why some figures moved from one vintage to the next."""

from typing import Any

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
from gtfactor.results.base import BaseResults
from gtfactor.results.forecast_arguments import regressors_through
from gtfactor.results.news_results import NewsResults
from gtfactor.results.output_labels import OutputLabels, rows_between
from gtfactor.results.quarterly import quarter_row, quarterly_of

_WAY_OUT = "Set one fit against both vintages: previous.apply(new_data).news(previous)."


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
        shared = _shared_rows(previous._fit, fit)
        is_quarterly = _is_quarterly(fit, impacted_variable)
        decompose = self._quarterly_news if is_quarterly else self._monthly_news
        output, change = decompose(
            previous._fit, shared, impact_date, impacted_variable, units, exog
        )
        output.warn_of_undefined(change.updated + change.previous)
        return NewsResults(change, output.rows[0], output.names, units, fit.source.groups)

    def _quarterly_news(
        self, previous: FitOnData, shared: int, date: Any, targets: Any, units: str, exog: Any
    ) -> tuple[OutputLabels, Change]:
        fit, quarterly = self._fit, quarterly_of(self._fit)
        labels = quarterly.labels
        columns, in_units = labels.find_series(targets)[0], read_units(units, labels, 4)
        row = default_quarters(fit, quarterly, columns)[1] - 1
        row = row if date is None else quarter_row(quarterly, date, "impact_date")
        check_quarters(row, row + 1, in_units, labels)
        output = OutputLabels(labels, rows_between(labels, row, row + 1), columns)
        vintages = _vintages(
            previous, fit, shared, months_to_forecast(fit, quarterly, row + 1), exog
        )
        return output, vintages.of_quarterly(output.rows[0], columns, in_units)

    def _monthly_news(
        self, previous: FitOnData, shared: int, date: Any, targets: Any, units: str, exog: Any
    ) -> tuple[OutputLabels, Change]:
        fit, labels = self._fit, self._data_labels
        columns, in_units = labels.find_series(targets)[0], read_units(units, labels)
        row = self.nobs if date is None else labels.row(date, "impact_date", last=True)
        earliest = max(shared - len(previous.levels), 0) + in_units.known
        if row < earliest:
            raise ValueError(
                f"impact_date={date!r} is too near the start of a vintage. Give a later one."
            )
        check_forecast_size(max(row + 1 - shared, 1), self.k_endog)
        vintages = _vintages(previous, fit, shared, max(row + 1 - self.nobs, 0), exog)
        options = ForecastOptions(method=fit.fitted.spec.forecast_method)
        output = OutputLabels(labels, rows_between(labels, row, row + 1), columns)
        return output, vintages.of_monthly(row, columns, in_units, options)


def _vintages(
    previous: FitOnData, updated: FitOnData, shared: int, steps: int, exog: Any
) -> Vintages:
    known = regressors_through(updated, steps, exog)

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
