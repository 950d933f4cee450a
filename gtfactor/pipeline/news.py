"""The change in some figures between two vintages, as revisions, new releases and any refit."""

from collections.abc import Iterator, Sequence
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

REMAINDER, REFIT, OTHER_REVISIONS = "Nonlinearity", "Re-estimation", "Other"

# A value that fills an older gap than this counts as a revision.
_RECENT_DATES = 22
_ROUNDING = 1e-10
# Months or an identity give a quarter to this share of itself; a weight on the rest is noise.
_NO_SURPRISE = 1e-8
# The multiply-adds that filtering and smoothing spend on one value of a panel.
_WORK_PER_VALUE = 20_000


class NewValue(NamedTuple):
    """One release, what was expected of it, and its impact on each target.

    `REMAINDER` and `REFIT` have an impact alone, and NaN for the values.
    """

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
        The earlier vintage and the later one, with the same parameters.
    shared : int
        The number of the later one's rows up to the earlier one's end.
    targets : sequence of Figures
        The figures of one date or period, counted in the later one's rows.
    options : ForecastOptions
        The method that forecasts the months.
    exog : ndarray or None
        The regressors on the later one's rows, and on up to the date of the figures.
    refit : Forecast or None
        The same figures under new parameters, if the later vintage has any.
    """

    previous: AppliedModel
    updated: AppliedModel
    shared: int
    targets: Sequence[Figures]
    options: ForecastOptions
    exog: Array | None
    refit: Forecast | None = None

    @cached_property
    def change(self) -> Change:
        """The figures before and after, and the releases that make up the news."""
        as_before = [
            replace(f, units=f.units.select(slice(None), self.origin(f.columns[0])))
            for f in self.targets
        ]
        previous, quarters = self._value(self.previous, None, *as_before), self._revised_quarters
        revised, updated = (
            self._value(applied, quarters) for applied in (self._revised, self.updated)
        )
        with refusing_overflow():
            releases = self._monthly_releases(revised, updated)

        for release in self._quarterly_releases(updated):
            releases.append(release)
            updated = updated + release.impacts
        # With nothing released, whatever moved did so with the old values.
        revised = revised if releases else updated
        if self.refit is not None:
            before, updated = updated, self.refit.marginals(False).median[0]
            date = self.updated.data_labels.index[-1]
            releases.append(NewValue(date, REFIT, np.nan, np.nan, updated - before))
        return Change(previous, revised, updated, releases)

    @cached_property
    def revisions(self) -> dict[Any, Array]:
        """Each revised series' impact, as its new values replace the old ones in turn."""
        old, new = (
            applied.source.panel.in_data_units for applied in (self.previous, self._revised)
        )
        panels, pairs = [new], [(old, self.origin(0))]
        if self._revised_quarters is not None and self.previous.source.quarterly is not None:
            panels.append(self._revised_quarters)
            pairs.append((self.previous.source.quarterly, self.origin(self._width)))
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
            applied = self._revised.on(self._revised.source.with_data(months))
            return self._value(applied, quarters[0] if quarters else None)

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

    def origin(self, column: int) -> int:
        """Return the later vintage's row on which the earlier starts, in a series' frequency."""
        old, new = (applied.panel_of(column) for applied in (self.previous, self.updated))
        if column < self._width:
            return self.shared - old.nobs
        return int(old.labels.index[0].ordinal - new.labels.index[0].ordinal)

    @property
    def _width(self) -> int:
        return len(self.updated.labels.columns)

    @cached_property
    def _revised_quarters(self) -> Panel | None:
        """For quarterly targets, the new values of the quarters that were out before."""
        old, new = self.previous.source.quarterly, self.updated.source.quarterly
        if old is None or new is None or all(f.columns[0] < self._width for f in self.targets):
            return None
        is_new = np.arange(new.nobs)[:, None] >= self.origin(self._width) + published_quarters(old)
        return replace(new, values=np.where(is_new, np.nan, new.values))

    @cached_property
    def _is_new(self) -> Array:
        """Which of the later vintage's months the earlier one had yet to see."""
        old, new = (applied.source.panel.in_data_units for applied in (self.previous, self.updated))
        recent = min(_RECENT_DATES, old.nobs, self.shared)
        is_new = np.arange(new.nobs)[:, None] >= np.full(self._width, self.shared)
        is_new[self.shared - recent : self.shared] = np.isnan(old.values[-recent:])
        return is_new

    @cached_property
    def _revised(self) -> AppliedModel:
        """The model on the new values of the months that were out before."""
        old, new = (applied.source.panel.in_data_units for applied in (self.previous, self.updated))
        known = replace(new, values=np.where(self._is_new, np.nan, new.values))
        known = known.rows(slice(self.shared))
        if np.array_equal(known.values, old.values, equal_nan=True) and old.exog is None:
            return self.previous
        return self.updated.on(self.updated.source.with_data(known))

    def _forecast(
        self, applied: AppliedModel, quarters: Panel | None, *targets: Figures
    ) -> Forecast:
        end = len(applied.data_labels.index) if applied is self.updated else self.shared
        exog = None if self.exog is None else self.exog[end:]
        return Forecast(
            applied=applied, options=self.options, targets=targets, exog=exog, quarters=quarters
        )

    def _value(self, applied: AppliedModel, quarters: Panel | None, *figures: Figures) -> Array:
        return (
            self._forecast(applied, quarters, *figures or self.targets).marginals(False).median[0]
        )

    def _monthly_releases(self, revised: Array, updated: Array) -> list[NewValue]:
        """Split the change in the figures that the new monthly values have made."""
        applied, new = self._revised, self.updated.source.panel.in_data_units
        rows, columns = np.nonzero(self._is_new & ~np.isnan(new.values))
        if not len(rows):
            return []
        released = applied.figures(np.unique(columns), Units.on_rows("data", np.unique(rows)))
        forecast = self._forecast(applied, self._revised_quarters, *self.targets, released)
        joint = forecast.distribution("News")
        assert joint.errors is not None
        months, observed = joint.paths[0], new.values[rows, columns]
        cells = months.cells(rows, months.columns[:1])[:, 0] + months.columns.searchsorted(columns)

        # A release is a surprise to the VAR, whose levels the identities have not yet moved.
        levels = months.unreconciled(np.zeros((1, months.size))).ravel()[cells]
        differencing = applied.differencing.select(columns)
        forecasts = Marginals(center=levels, std=None, relative=differencing.relative)
        weights, surprises = news_weights(
            joint.errors,
            joint.rows(self.targets),
            Releases(cells, columns, forecasts.surprises(observed)),
            in_turn=self.options.method == "auto",
        )
        expected = differencing.shifted(observed, -surprises)
        slopes = joint.marginals(self.targets, bands=False).slopes
        impacts, remainder = with_remainder(
            weights * slopes * surprises[:, None], updated - revised
        )
        dates, names = new.labels.index[rows], new.labels.columns[columns]
        releases = list(map(NewValue, dates, names, observed, expected, impacts))
        if np.any(np.abs(remainder) > _ROUNDING * (1 + np.abs(updated))):
            releases.append(NewValue(dates[-1], REMAINDER, np.nan, np.nan, remainder))
        return releases

    def _quarterly_releases(self, before: Array) -> Iterator[NewValue]:
        """Take in the new quarters one at a time, from the figures `before` any of them."""
        applied, quarters = self.updated, self._revised_quarters
        new, bridges = applied.source.quarterly, applied.trained.bridges
        if quarters is None or new is None or bridges is None:
            return
        cells = np.argwhere(np.isnan(quarters.values) & ~np.isnan(new.values))
        # Aggregates of known months go first. They are no surprise, but could settle an identity.
        for row, column in sorted(cells, key=lambda c: (c[0], c[1] not in bridges.aggregates)):
            level = applied.figures(self._width + column[None], Units.on_rows("data", row[None]))
            expected, values = self._value(applied, quarters, level)[0], quarters.values.copy()
            values[row, column] = observed = new.values[row, column]
            if abs(observed - expected) < _NO_SURPRISE * abs(observed):
                expected = observed
            quarters = replace(quarters, values=values)
            after, labels = self._value(applied, quarters), new.labels
            yield NewValue(
                labels.index[row], labels.columns[column], observed, expected, after - before
            )
            before = after


def _with_values_of(old: Panel, first: int, new: Panel) -> Array:
    """Return a panel's values, but another's on the rows that it covers from row `first`."""
    values = np.array(new.values, float)
    rows = np.arange(max(first, 0), min(first + old.nobs, new.nobs))
    values[rows] = old.values[rows - first]
    return values
