"""The change in some figures between two vintages, as revisions and then each new release."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.base import ForecastOptions
from gtfactor.forecasting.news_weights import apportion, news_weights
from gtfactor.forecasting.units import Figures, Marginals, Units
from gtfactor.panel.checked import Panel
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.pipeline.forecast import Forecast, refusing_overflow
from gtfactor.pipeline.quarters import published_quarters

# A value that fills an older gap than this counts as a revision.
_RECENT_DATES = 22


class Release(NamedTuple):
    """One new value, what was expected of it, and its impact on each target."""

    date: Any
    name: Any
    observed: float
    expected: float
    impacts: Array


class Change(NamedTuple):
    """Some targets' figures in the previous vintage, after its revisions, and in the new one."""

    previous: Array
    revised: Array
    updated: Array
    releases: list[Release]


@dataclass(frozen=True, kw_only=True)
class Vintages:
    """One model on two vintages of its data.

    Attributes
    ----------
    previous, updated : AppliedModel
        The earlier vintage and the later one.
    shared : int
        The number of the later one's rows up to the earlier one's end.
    options : ForecastOptions
        The method that forecasts the months.
    exog : ndarray or None
        The regressors on the later one's rows, and on up to the date of the figures.
    """

    previous: AppliedModel
    updated: AppliedModel
    shared: int
    options: ForecastOptions
    exog: Array | None

    def decompose(self, figures: Figures) -> Change:
        """Split the change in some figures on one date, counted in the later vintage's rows."""
        old, new = self.previous.source.quarterly, self.updated.source.quarterly
        first, known = self.shared - len(self.previous.levels), None
        if figures.columns[0] >= len(self.updated.labels.columns):
            assert old is not None and new is not None
            first = old.labels.index[0].ordinal - new.labels.index[0].ordinal
            is_new = np.arange(new.nobs)[:, None] >= first + published_quarters(old)
            known = replace(new, values=np.where(is_new, np.nan, new.values))
        as_before = replace(figures, units=figures.units.select(slice(None), first))
        previous = self._forecast(self.previous, as_before).marginals(False).median[0]
        updated = self._latest(figures, known)
        fit, rows, columns = self._revised()
        revised = self._forecast(fit, figures, quarters=known).marginals(False).median[0]
        with refusing_overflow():
            releases = self._monthly_releases(fit, figures, known, rows, columns, updated - revised)

        # Quarterly releases come last, one at a time.
        if known is not None and new is not None:
            for row, column in np.argwhere(is_new & ~np.isnan(new.values)):
                level = self.updated.quarterly_figures(
                    column[None], Units.on_rows("data", row[None])
                )
                expected = self._latest(level, known)[0]
                is_new[row, column] = False
                known = replace(new, values=np.where(is_new, np.nan, new.values))
                before, updated = updated, self._latest(figures, known)
                labels = new.labels.index[row], new.labels.columns[column]
                releases.append(
                    Release(*labels, new.values[row, column], expected, updated - before)
                )
        return Change(previous, revised, updated, releases)

    def _forecast(
        self, fit: AppliedModel, *targets: Figures, quarters: Panel | None = None
    ) -> Forecast:
        end = len(fit.levels) if fit is self.updated else self.shared
        exog = None if self.exog is None else self.exog[end:]
        return Forecast(
            fit=fit, options=self.options, targets=targets, exog=exog, quarters=quarters
        )

    def _latest(self, figures: Figures, quarters: Panel | None) -> Array:
        return self._forecast(self.updated, figures, quarters=quarters).marginals(False).median[0]

    def _revised(self) -> tuple[AppliedModel, Array, Array]:
        """Return the model on the new values of the old cells, and the new cells' positions."""
        old, new = (fit.source.panel.in_data_units for fit in (self.previous, self.updated))
        recent = min(_RECENT_DATES, old.nobs, self.shared)
        is_new = np.arange(new.nobs)[:, None] >= np.full(new.values.shape[1], self.shared)
        is_new[self.shared - recent : self.shared] = np.isnan(old.values[-recent:])
        known = replace(new, values=np.where(is_new, np.nan, new.values)).rows(slice(self.shared))
        rows, columns = np.nonzero(is_new & ~np.isnan(new.values))
        if np.array_equal(known.values, old.values, equal_nan=True) and old.exog is None:
            return self.previous, rows, columns
        return self.updated.on(self.updated.source.with_data(known)), rows, columns

    def _monthly_releases(
        self,
        fit: AppliedModel,
        figures: Figures,
        quarters: Panel | None,
        rows: Array,
        columns: Array,
        change: Array,
    ) -> list[Release]:
        """Share the `change` from a revised vintage among the new values on some cells."""
        if not len(rows):
            return []
        released = fit.figures(np.unique(columns), Units.on_rows("data", np.unique(rows)))
        joint = self._forecast(fit, figures, released, quarters=quarters).distribution("News")
        assert joint.errors is not None
        before, months = joint.marginals([figures], bands=False), joint.paths[0]
        cells = months.cells(rows, months.columns[:1])[:, 0] + months.columns.searchsorted(columns)

        # A release is a surprise to the VAR, whose levels the identities have not yet moved.
        new = self.updated.source.panel.in_data_units
        observed = new.values[rows, columns]
        expected = months.unreconciled(np.zeros((1, months.size))).ravel()[cells]
        forecasts = Marginals(
            center=expected, std=None, relative=fit.differencing.relative[columns]
        )
        weights = news_weights(joint.errors, joint.rows([figures]), cells, columns) * before.slopes
        impacts = apportion(weights * forecasts.surprises(observed)[:, None], change)
        dates, names = new.labels.index[rows], new.labels.columns[columns]
        return list(map(Release, dates, names, observed, expected, impacts))
