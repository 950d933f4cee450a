"""News: why some figures moved from one vintage to the next."""

from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.linalg.differencing import MEMORY
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.pipeline.calendar_units import quarterly_units, read_units
from gtfactor.pipeline.forecast import AUTO
from gtfactor.pipeline.news import Vintages
from gtfactor.pipeline.quarters import default_quarters, months_to_forecast
from gtfactor.pipeline.requirements import check_forecast_size
from gtfactor.pipeline.trained_model import TrainedModel
from gtfactor.results.base import BaseResults
from gtfactor.results.forecast_arguments import read_options, regressors_through
from gtfactor.results.news_results import NewsResults
from gtfactor.results.output_labels import OutputLabels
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
        if _is_quarterly(fit, impacted_variable):
            quarterly, panel, options = quarterly_of(fit), fit.source.panel, AUTO
            labels, columns = quarterly.labels, quarterly.labels.find_series(impacted_variable)[0]
            row = default_quarters(quarterly, panel, columns)[1] - 1
            if impact_date is not None:
                row = quarter_row(quarterly, impact_date, "impact_date")
            figures = fit.quarterly_figures(columns, quarterly_units(units, labels, row, row + 1))
            steps = months_to_forecast(quarterly, panel, row + 1)
        else:
            labels, options = self._data_labels, read_options(fit, {})
            columns, row = labels.find_series(impacted_variable)[0], self.nobs
            if impact_date is not None:
                row = labels.row(impact_date, "impact_date", last=True)
            check_forecast_size(max(row + 1 - shared, 1), self.k_endog)
            figures = fit.figures(columns, read_units(units, labels, np.array([row])))
            steps = max(row + 1 - self.nobs, 0)
            if min(figures.units.rows[0], row - MEMORY) < max(shared - previous.nobs, 0):
                raise ValueError(
                    f"impact_date={impact_date!r} is too near the start of a vintage. Give a later "
                    "one."
                )
        change = Vintages(
            previous=previous._fit,
            updated=fit,
            shared=shared,
            options=options,
            exog=regressors_through(fit, steps, exog),
        ).decompose(figures)
        output = OutputLabels(labels, labels.between(row, row + 1), columns)
        output.warn_of_undefined(change.updated + change.previous)
        return NewsResults(change, output.rows[0], output.names, units, fit.source.groups)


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


def _same_parameters(first: TrainedModel, second: TrainedModel) -> bool:
    """Whether two fits are one, as after saving: the same options on the same training data."""

    def arrays(fitted: TrainedModel) -> list[Array]:
        bridges = [] if fitted.bridges is None else fitted.bridges.by_series
        return [fitted.filled, fitted.estimate.mean, *(bridge.slopes for bridge in bridges)]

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
