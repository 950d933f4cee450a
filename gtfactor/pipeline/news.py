"""The change in some figures between two vintages, as revisions and then each new release."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gtfactor import limits
from gtfactor._progress import with_progress
from gtfactor._typing import Array
from gtfactor.forecasting.base import ForecastOptions
from gtfactor.forecasting.levels import refusing_overflow
from gtfactor.forecasting.news_weights import Releases, news_weights, with_remainder
from gtfactor.forecasting.units import Figures, Marginals, Units
from gtfactor.panel.checked import Panel
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.pipeline.forecast import Forecast
from gtfactor.pipeline.quarters import published_quarters

REMAINDER, OTHER_REVISIONS = "Nonlinearity", "Other"

# A value that fills an older gap than this counts as a revision.
_RECENT_DATES = 22
_ROUNDING = 1e-10
# The multiply-adds that filtering and smoothing spend on one value of a panel.
_WORK_PER_VALUE = 20_000


class NewValue(NamedTuple):
    """One release, what was expected of it, and its impact on each target."""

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
    releases: list[NewValue]


@dataclass(frozen=True, kw_only=True)
class Vintages:
    """Some figures of one model, on two vintages of its data.

    Attributes
    ----------
    previous, updated : AppliedModel
        The earlier vintage and the later one.
    shared : int
        The number of the later one's rows up to the earlier one's end.
    figures : Figures
        The targets on one date, counted in the later one's rows.
    options : ForecastOptions
        The method that forecasts the months.
    exog : ndarray or None
        The regressors on the later one's rows, and on up to the date of the figures.
    """

    previous: AppliedModel
    updated: AppliedModel
    shared: int
    figures: Figures
    options: ForecastOptions
    exog: Array | None

    @cached_property
    def change(self) -> Change:
        """The figures before and after, and the releases that make up the news."""
        as_before = replace(self.figures, units=self.figures.units.select(slice(None), self._first))
        previous, quarters = self._value(self.previous, None, as_before), self._revised_quarters
        revised, updated = (self._value(fit, quarters) for fit in (self._revised, self.updated))
        with refusing_overflow():
            releases = self._monthly_releases(revised, updated)

        # Quarterly releases come last, one at a time.
        if quarters is not None and (new := self.updated.source.quarterly) is not None:
            for row, column in np.argwhere(np.isnan(quarters.values) & ~np.isnan(new.values)):
                units, values = Units.on_rows("data", row[None]), quarters.values.copy()
                level = self.updated.figures(self._width + column[None], units)
                expected = self._value(self.updated, quarters, level)[0]
                values[row, column] = observed = new.values[row, column]
                quarters = replace(quarters, values=values)
                before, updated = updated, self._value(self.updated, quarters)
                labels = new.labels.index[row], new.labels.columns[column]
                releases.append(NewValue(*labels, observed, expected, updated - before))
        # With nothing released, whatever moved did so with the old values.
        return Change(previous, revised if releases else updated, updated, releases)

    @cached_property
    def revisions(self) -> dict[Any, Array]:
        """Each revised series' impact, as its new values replace the old ones in turn."""
        old, new = (fit.source.panel.in_data_units for fit in (self.previous, self._revised))
        panels, pairs = [new], [(old, self.shared - old.nobs)]
        if self._revised_quarters is not None and self.previous.source.quarterly is not None:
            panels.append(self._revised_quarters)
            pairs.append((self.previous.source.quarterly, self._first))
        current = [_with_values_of(*pair, panel) for panel, pair in zip(panels, pairs, strict=True)]
        revised = [
            (which, column)
            for which, (panel, values) in enumerate(zip(panels, current, strict=True))
            for column, series in enumerate(panel.values.T)
            if not np.array_equal(series, values[:, column], equal_nan=True)
        ]
        limits.check_effort(
            f"the revisions of {len(revised):,} series, one by one",
            "Read their total in impacts, or revise the series a group at a time with apply.",
            work=_WORK_PER_VALUE * new.values.size * len(revised),
        )

        def value() -> Array:
            months, *quarters = (
                replace(p, values=v.copy()) for p, v in zip(panels, current, strict=True)
            )
            fit = self._revised.on(self._revised.source.with_data(months))
            return self._value(fit, quarters[0] if quarters else None)

        impacts, before = {}, value()
        for which, column in with_progress(revised, "Revisions"):
            current[which][:, column] = panels[which].values[:, column]
            after = value()
            impacts[panels[which].labels.columns[column]], before = after - before, after
        # Regressors may be revised too, and the vintages may start on different dates.
        other = self.change.revised - self.change.previous - sum(impacts.values())
        if np.any(np.abs(other) > _ROUNDING * (1 + np.abs(before))):
            impacts[OTHER_REVISIONS] = other + impacts.get(OTHER_REVISIONS, 0.0)
        return impacts

    @property
    def _width(self) -> int:
        return len(self.updated.labels.columns)

    @cached_property
    def _first(self) -> int:
        """The later vintage's row on which the earlier one starts, in the targets' frequency."""
        old, new = (fit.panel_of(self.figures.columns[0]) for fit in (self.previous, self.updated))
        if self.figures.columns[0] < self._width:
            return self.shared - old.nobs
        return int(old.labels.index[0].ordinal - new.labels.index[0].ordinal)

    @cached_property
    def _revised_quarters(self) -> Panel | None:
        """For quarterly targets, the new values of the quarters that were out before."""
        old, new = self.previous.source.quarterly, self.updated.source.quarterly
        if self.figures.columns[0] < self._width or old is None or new is None:
            return None
        is_new = np.arange(new.nobs)[:, None] >= self._first + published_quarters(old)
        return replace(new, values=np.where(is_new, np.nan, new.values))

    @cached_property
    def _is_new(self) -> Array:
        """Which of the later vintage's months the earlier one had yet to see."""
        old, new = (fit.source.panel.in_data_units for fit in (self.previous, self.updated))
        recent = min(_RECENT_DATES, old.nobs, self.shared)
        is_new = np.arange(new.nobs)[:, None] >= np.full(self._width, self.shared)
        is_new[self.shared - recent : self.shared] = np.isnan(old.values[-recent:])
        return is_new

    @cached_property
    def _revised(self) -> AppliedModel:
        """The model on the new values of the months that were out before."""
        old, new = (fit.source.panel.in_data_units for fit in (self.previous, self.updated))
        known = replace(new, values=np.where(self._is_new, np.nan, new.values))
        known = known.rows(slice(self.shared))
        if np.array_equal(known.values, old.values, equal_nan=True) and old.exog is None:
            return self.previous
        return self.updated.on(self.updated.source.with_data(known))

    def _forecast(self, fit: AppliedModel, quarters: Panel | None, *targets: Figures) -> Forecast:
        end = len(fit.data_labels.index) if fit is self.updated else self.shared
        exog = None if self.exog is None else self.exog[end:]
        return Forecast(
            fit=fit, options=self.options, targets=targets, exog=exog, quarters=quarters
        )

    def _value(
        self, fit: AppliedModel, quarters: Panel | None, figures: Figures | None = None
    ) -> Array:
        return self._forecast(fit, quarters, figures or self.figures).marginals(False).median[0]

    def _monthly_releases(self, revised: Array, updated: Array) -> list[NewValue]:
        """Split the change in the figures that the new monthly values have made."""
        fit, new = self._revised, self.updated.source.panel.in_data_units
        rows, columns = np.nonzero(self._is_new & ~np.isnan(new.values))
        if not len(rows):
            return []
        released = fit.figures(np.unique(columns), Units.on_rows("data", np.unique(rows)))
        forecast = self._forecast(fit, self._revised_quarters, self.figures, released)
        joint = forecast.distribution("News")
        assert joint.errors is not None
        months, observed = joint.paths[0], new.values[rows, columns]
        cells = months.cells(rows, months.columns[:1])[:, 0] + months.columns.searchsorted(columns)

        # A release is a surprise to the VAR, whose levels the identities have not yet moved.
        levels = months.unreconciled(np.zeros((1, months.size))).ravel()[cells]
        differencing = fit.differencing.select(columns)
        forecasts = Marginals(center=levels, std=None, relative=differencing.relative)
        weights, surprises = news_weights(
            joint.errors,
            joint.rows([self.figures]),
            Releases(cells, columns, forecasts.surprises(observed)),
            in_turn=self.options.method == "auto",
        )
        expected = differencing.shifted(observed, -surprises)
        slopes = joint.marginals([self.figures], bands=False).slopes
        impacts, remainder = with_remainder(
            weights * slopes * surprises[:, None], updated - revised
        )
        dates, names = new.labels.index[rows], new.labels.columns[columns]
        releases = list(map(NewValue, dates, names, observed, expected, impacts))
        if np.any(np.abs(remainder) > _ROUNDING * (1 + np.abs(updated))):
            releases.append(NewValue(dates[-1], REMAINDER, np.nan, np.nan, remainder))
        return releases


def _with_values_of(old: Panel, first: int, new: Panel) -> Array:
    """Return a panel's values, but another's on the rows that it covers from row `first`."""
    values = np.array(new.values, float)
    rows = np.arange(max(first, 0), min(first + old.nobs, new.nobs))
    values[rows] = old.values[rows - first]
    return values
