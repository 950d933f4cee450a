"""The change in some figures between two vintages, as revisions and then each new release."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.base import ForecastOptions
from gtfactor.forecasting.fill.sample import RECENT_DATES
from gtfactor.forecasting.paths import LevelPaths
from gtfactor.forecasting.releases import Releases, apportion
from gtfactor.forecasting.units import Marginals, Units
from gtfactor.linalg.differencing import MEMORY
from gtfactor.panel.checked import Panel
from gtfactor.pipeline.fit_on_data import FitOnData
from gtfactor.pipeline.forecasts import Forecast
from gtfactor.pipeline.nowcasts import AUTO, Nowcast, months_to_forecast, published_quarters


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


class _Figures(NamedTuple):
    """Some figures as linear functions of an outlook's errors: to apply, and written out."""

    read: Callable[[Array], Array]
    weights: Callable[[], Array]


@dataclass(frozen=True)
class Vintages:
    """The same parameters on two vintages. `shared` rows of the new one reach the old one's end.

    `regressors` gives those of some months after a row of the new vintage, or None.
    """

    previous: FitOnData
    updated: FitOnData
    shared: int
    regressors: Callable[[int, int], Array | None]

    def of_monthly(
        self, row: int, columns: Array, units: Units, options: ForecastOptions
    ) -> Change:
        """Decompose the figures of some monthly series on a row of the new vintage, or after it."""

        def read(
            fit: FitOnData, end: int, paths: LevelPaths | None = None
        ) -> tuple[Marginals, Units]:
            paths = paths or self._paths(fit, end, row, units, options)
            at = replace(units, known=len(paths.known) + row - end)
            found = at.marginals(paths.levels[:, columns], fit.differencing.select(columns))
            return found.rows(slice(1)), at

        revised, cells = self._revised()
        paths = self._paths(revised, self.shared, max(row, self._nobs - 1), units, options)
        base, at = read(revised, self.shared, paths)
        previous = read(self.previous, self.shared)[0].median[0]
        updated = read(self.updated, self._nobs)[0].median[0]
        figures = _Figures(
            read=lambda errors: paths.figure_errors(errors, at, columns)[0],
            weights=lambda: paths.figure_weights(at, columns),
        )
        releases = self._releases(paths, cells, base, updated, figures)
        return Change(previous, base.median[0], updated, releases)

    def of_quarterly(self, quarter: Any, columns: Array, units: Units) -> Change:
        """Decompose the figures of some quarterly series in a quarter."""

        def nowcast(
            fit: FitOnData, end: int, quarterly: Panel, when: Any = quarter, **changes: Any
        ) -> Nowcast:
            row = when.ordinal - quarterly.labels.index[0].ordinal
            exog = self.regressors(end, months_to_forecast(fit, quarterly, row + 1))
            request = {"columns": columns, "units": units, **changes}
            return Nowcast(
                fit=fit, quarterly=quarterly, first=row, stop=row + 1, exog=exog, **request
            )

        def figures(*arguments: Any, **changes: Any) -> Array:
            return nowcast(*arguments, **changes).marginals(errors=False).median[0]

        old, new = self.previous.source.quarterly, self.updated.source.quarterly
        assert old is not None and new is not None
        offset = old.labels.index[0].ordinal - new.labels.index[0].ordinal
        is_new = np.arange(new.nobs)[:, None] >= offset + published_quarters(old)
        known = replace(new, values=np.where(is_new, np.nan, new.values))

        revised, cells = self._revised()
        before = nowcast(revised, self.shared, known)
        last = max(self.shared + before.steps, self._nobs) - 1
        paths, base = (
            self._paths(revised, self.shared, last, Units(), AUTO),
            before.marginals(False),
        )
        latest = figures(self.updated, self._nobs, known)
        weights = before.figure_weights(len(paths.known), paths.outlook.dates)
        linear = _Figures(
            read=lambda errors: np.tensordot(errors, weights, ([0, 2], [0, 2])),
            weights=lambda: weights,
        )
        releases = self._releases(paths, cells, base, latest, linear)

        # Quarterly releases come last, one at a time.
        for row, column in np.argwhere(is_new & ~np.isnan(new.values)):
            date, own = new.labels.index[row], {"columns": np.array([column]), "units": Units()}
            expected = figures(self.updated, self._nobs, known, date, **own)[0]
            is_new[row, column] = False
            known = replace(new, values=np.where(is_new, np.nan, new.values))
            earlier, latest = latest, figures(self.updated, self._nobs, known)
            name, observed = new.labels.columns[column], new.values[row, column]
            releases.append(Release(date, name, observed, expected, latest - earlier))
        return Change(figures(self.previous, self.shared, old), base.median[0], latest, releases)

    @property
    def _nobs(self) -> int:
        return len(self.updated.levels)

    def _revised(self) -> tuple[FitOnData, tuple[Array, ...]]:
        """Return the fit on the new values of the old cells, and the cells that are new."""
        old, new = (fit.source.panel.in_data_units for fit in (self.previous, self.updated))
        recent = min(RECENT_DATES - MEMORY, old.nobs, self.shared)
        is_new = np.arange(new.nobs)[:, None] >= np.full(new.values.shape[1], self.shared)
        is_new[self.shared - recent : self.shared] = np.isnan(old.values[-recent:])
        known = replace(new, values=np.where(is_new, np.nan, new.values)).rows(slice(self.shared))
        cells = np.nonzero(is_new & ~np.isnan(new.values))
        if np.array_equal(known.values, old.values, equal_nan=True) and old.exog is None:
            return self.previous, cells
        return self.updated.on(self.updated.source.with_data(known)), cells

    def _paths(
        self, fit: FitOnData, end: int, row: int, units: Units, options: ForecastOptions
    ) -> LevelPaths:
        """Return all series' paths on a vintage that ends before row `end`, so as to hold a row."""
        steps, known = max(row + 1 - end, 1), max(RECENT_DATES, end - row) + units.known
        every, exog = np.arange(fit.levels.shape[1]), self.regressors(end, steps)
        ahead = Forecast(
            fit=fit,
            options=options,
            steps=steps,
            columns=every,
            exog=exog,
            units=Units(known=known),
        )
        return ahead.joint("News")

    def _releases(
        self,
        paths: LevelPaths,
        cells: tuple[Array, ...],
        base: Marginals,
        updated: Array,
        figures: _Figures,
    ) -> list[Release]:
        """Share the change from `base` among new monthly values."""
        rows, columns = cells
        if not len(rows):
            return []
        new, places = self.updated.source.panel.in_data_units, rows - self.shared + len(paths.known)
        observed, expected = new.values[rows, columns], paths.unreconciled[places, columns]
        relative = paths.differencing.relative[columns]
        ratios = np.where(relative, observed, 1.0) / np.where(relative, expected, 1.0)
        surprises = np.where(relative, np.log(np.abs(ratios)), observed - expected)
        found = Releases(paths.outlook, paths.differencing, places, columns)
        if found.outnumber(len(updated)) and not len(paths.identities):
            slopes = found.slopes(len(updated), figures.weights)
        else:
            slopes = figures.read(found.responses())
        impacts = apportion(slopes * base.slopes * surprises[:, None], updated - base.median[0])
        dates, names = new.labels.index[rows], new.labels.columns[columns]
        return list(map(Release, dates, names, observed, expected, impacts))
