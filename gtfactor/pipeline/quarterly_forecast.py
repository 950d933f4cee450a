"""The quarterly series' part in a forecast: their paths, and their errors beside the months'."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from gtfactor import _checks, limits
from gtfactor._typing import Array, Rows
from gtfactor.forecasting.aggregates import Link, link_in
from gtfactor.forecasting.errors import ForecastErrors
from gtfactor.forecasting.identities import Identities
from gtfactor.forecasting.levels import LevelPath, cells_in, rows_to_hold
from gtfactor.forecasting.mixed_frequency import (
    MONTHS_READ,
    Bridges,
    MixedFrequencyErrors,
    level_sums,
)
from gtfactor.forecasting.ties import Ties
from gtfactor.forecasting.units import Figures
from gtfactor.inputs.wild_values import wild_end
from gtfactor.linalg.differencing import MEMORY, Differencing
from gtfactor.panel.checked import Panel
from gtfactor.panel.transforms import refuse_undefined
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.pipeline.long_run import LongRun
from gtfactor.pipeline.quarters import published_quarters, quarter_ends

_RANDOM_WALK = Differencing(np.array([2]))
# Of its usual change, so that even exact aggregates can give way to an identity among them.
_LEAST_GIVE = 1e-4


@dataclass(frozen=True)
class QuarterlyForecast:
    """The quarterly series of a model, run up to the last quarter that some figures read.

    A series follows the months that it aggregates, if it has any, and otherwise its bridge.

    Attributes
    ----------
    applied : AppliedModel
        The model and the monthly sample.
    quarters : Panel
        The quarterly series, as far as they are published.
    figures : sequence of Figures
        The quarterly figures that are asked for or given.
    long_run : LongRun or None
        What shifts the bridges' constants, if a long run is assumed.
    """

    applied: AppliedModel
    quarters: Panel
    figures: Sequence[Figures]
    long_run: LongRun | None = None

    @cached_property
    def ends(self) -> Array:
        """The row of each quarter's last month."""
        stop = int(max(figures.units.dates.max() for figures in self.figures)) + 1
        limits.QUARTERS.check(stop - self.quarters.nobs)
        return self._data_ends[0] + 3 * np.arange(stop)

    def monthly_rows(self) -> Array:
        """Return the rows of the months that the unpublished quarters read."""
        anchors = [link.anchor for link in self._linked.values()]
        first = min([self._published[self._series].min(), *anchors])
        rows = np.ravel(self.ends[first:, None] - np.arange(MONTHS_READ))
        return rows[rows >= 0]

    def sources(self) -> Array:
        """Return the monthly series whose levels the aggregates read."""
        return np.array([link.aggregate.source for link in self._linked.values()], int)

    def paths(self, months: LevelPath) -> tuple[list[LevelPath], Array]:
        """Return each series' path, given the months', and `MixedFrequencyErrors.covariance`."""
        applied, bridges, series = self.applied, self._bridges, self._series
        if (is_short := published_quarters(self.quarters)[series] < MEMORY).any():
            raise ValueError(
                f"{_checks.name_some(self.quarters.labels.columns[series[is_short]])} has one "
                "quarter, too few to build on. Pass more of its past."
            )
        refuse_undefined(self._completed, bridges.differencing)
        regressors = applied.regressors_of_bridges(bridges.at_most_once, months.mean)
        ends = self.ends - (applied.source.panel.in_data_units.nobs - applied.sample.nobs)
        bridged, means, of_steps = series[~np.isin(series, list(self._linked))], {}, []
        if bridged.size:
            values = bridges.modelled.apply(self._adjusted)
            # Neither a wild value nor the way back from it says anything of other quarters.
            for row, j in wild_end(self.quarters.values, bridges.differencing.logged):
                values[row : row + 1 + bridges.modelled.orders[j], j] = np.nan
            found, covariance = bridges.project(regressors, ends, values, bridged, self._published)
            means, of_steps = dict(zip(bridged.tolist(), found, strict=True)), [covariance]
        if self.long_run is not None:
            steps = ends + 1 - applied.sample.nobs
            for j in means:
                means[j] = means[j] + self.long_run.on_quarters(j, steps[self._published[j] :])
        for j, link in self._linked.items():
            # The path is the anchor plus the change in the gap. `ties` adds that in the months.
            known = self._published[j]
            means[j] = np.zeros(len(ends) - known)
            means[j][0] = link.levels[link.anchor] - self._completed.values[known - 1, j]
            of_steps.append(link.size**2 * np.eye(len(means[j])))
        paths, of_past = zip(
            *(self._path(j, means[j], regressors, ends) for j in means), strict=True
        )
        return list(paths), linalg.block_diag(*of_past, *of_steps)

    def ties(self, paths: Sequence[LevelPath]) -> Ties | None:
        """Return any aggregates and identities; `paths` starts with the months'."""
        identities = self._identities
        if not self._linked and not len(identities):
            return None
        members, rows = identities.members, self._tied_rows
        values = np.pad(
            self._completed.values, ((0, len(self.ends)), (0, 0)), constant_values=np.nan
        )
        # A series gives way by what the months leave unsaid of it.
        stds = np.maximum([self._own_error(j) for j in members], _LEAST_GIVE * identities.stds)
        if self.long_run is not None:
            # The others give way to a series with a long run of its own, or it would not get there.
            stds[np.isin(self._first_column + members, self.long_run.moved)] *= _LEAST_GIVE
        return Ties(
            from_months=self._from_months(paths),
            identities=replace(identities.among(members), stds=stds),
            cells=cells_in(paths, rows, self._first_column + members),
            is_free=np.isnan(values[np.ix_(rows, members)]),
        )

    def errors(
        self, monthly: ForecastErrors, paths: Sequence[LevelPath], covariance: Array
    ) -> MixedFrequencyErrors:
        """Add the quarters' errors to the months'; `paths` starts with the months' own."""
        months, *quarters = paths
        loadings = [sparse.csr_matrix((sum(len(path.known) for path in quarters), months.size))]
        for path in quarters:
            j, ends = path.columns[0] - self._first_column, self.ends[path.rows[len(path.known) :]]
            if j in self._linked:
                loadings.append(sparse.csr_matrix((len(ends), months.size)))
            else:
                loadings.append(self._bridges.loadings(j, ends, months))
        return MixedFrequencyErrors(
            monthly=monthly,
            loadings=sparse.vstack(loadings, "csr"),
            covariance=covariance,
            sums=level_sums(quarters),
        )

    def _path(self, j: int, mean: Array, regressors: Array, ends: Array) -> tuple[LevelPath, Array]:
        """Return one series' path, and the covariance of the errors in its past levels."""
        known, modelled = self._published[j], self._bridges.modelled.select(np.array([j]))
        read = [self._tied_rows, *(figures.units.rows for figures in self.figures)]
        rows = rows_to_hold(read, known, len(mean))
        past, levels = rows[rows < known].clip(0), self._completed.values[:known, [j]]
        covariance, offsets = np.zeros((len(past), len(past))), self._offsets[:, [j]]
        if np.isnan(levels[past]).any():
            filled, of_gaps = self._bridges.interpolate(
                j, regressors, ends, self._adjusted[:known, [j]]
            )
            levels = np.where(np.isnan(levels), modelled.shifted(filled, offsets[:known]), levels)
            covariance = of_gaps[np.ix_(past, past)]
        if j in self._linked:
            covariance *= np.where(modelled.relative, levels[past] * levels[past].T, 1.0)
        path = LevelPath(
            rows=rows,
            columns=np.array([self._first_column + j]),
            known=levels[past],
            mean=mean[:, None],
            differencing=_RANDOM_WALK if j in self._linked else modelled,
        )
        seasons = self.applied.trained.quarterly_adjustment
        # An aggregate has its months' season.
        if seasons is not None and j not in self._linked:
            path = replace(
                path, offsets=offsets[rows.clip(0)], widening=seasons.seasons.widening[j]
            )
        return path, covariance

    def _from_months(self, paths: Sequence[LevelPath]) -> Rows:
        """Return `Ties.from_months`: a multiple of a quarter's months, less the anchor's."""
        size = sum(path.size for path in paths)
        total = sparse.csr_matrix((size, size))
        for j, link in self._linked.items():
            quarters, aggregate = np.arange(self._published[j], len(self.ends)), link.aggregate
            cells = cells_in(paths, quarters.repeat(aggregate.span), self._first_column + np.r_[j])
            weights = np.full(len(cells), link.multiple / aggregate.span)
            for sign, read in ((1, quarters), (-1, np.full_like(quarters, link.anchor))):
                rows = aggregate.months(self.ends[read]).ravel()
                places = cells[:, 0], cells_in(paths, rows, np.r_[aggregate.source])[:, 0]
                total += sparse.csr_matrix((sign * weights, places), total.shape)
        return total

    def _own_error(self, j: int) -> float:
        """Return a series' standard error were the months certain, in the units of its bridge."""
        if (link := self._linked.get(j)) is None:
            return self._bridges.by_series[j].size
        return link.size / abs(
            link.levels[link.anchor] if self._bridges.modelled.relative[j] else 1
        )

    @property
    def _bridges(self) -> Bridges:
        assert self.applied.trained.bridges is not None
        return self.applied.trained.bridges

    @property
    def _first_column(self) -> int:
        """Figures number the quarterly series after the monthly ones."""
        return len(self.applied.labels.columns)

    @cached_property
    def _data_ends(self) -> Array:
        return quarter_ends(self.quarters, self.applied.source.panel.in_data_units)

    @property
    def _asked(self) -> Array:
        return np.concatenate([figures.columns for figures in self.figures]) - self._first_column

    @cached_property
    def _identities(self) -> Identities:
        return self.applied.identities_among(self.quarters).involving(self._asked)

    @cached_property
    def _series(self) -> Array:
        return np.union1d(self._asked, self._identities.members)

    @property
    def _tied_rows(self) -> Array:
        """The quarters on which a member of an identity is still to be published."""
        stop = len(self.ends)
        return np.arange(self._published[self._identities.members].min(initial=stop), stop)

    @cached_property
    def _links(self) -> dict[int, Link]:
        """The aggregates that hold in this data."""
        months, aggregates = (
            self.applied.source.panel.in_data_units.values,
            self._bridges.aggregates,
        )
        found = {
            j: link_in(aggregates[j], self.quarters.values[:, j], months, self._data_ends)
            for j in self._series.tolist()
            if j in aggregates
        }
        return {j: link for j, link in found.items() if link is not None}

    @cached_property
    def _linked(self) -> dict[int, Link]:
        """Those that have quarters to forecast."""
        return {j: link for j, link in self._links.items() if self._published[j] < len(self.ends)}

    @cached_property
    def _completed(self) -> Panel:
        """The quarterly series, with the missing values that aggregates and identities settle."""
        values = np.array(self.quarters.values, float)
        for j, link in self._links.items():
            values[:, j] = link.levels
        return replace(self.quarters, values=self._identities.completed(values))

    @cached_property
    def _published(self) -> Array:
        return np.minimum(published_quarters(self._completed), len(self.ends))

    @cached_property
    def _offsets(self) -> Array:
        """The seasons, on the published quarters and on those up to the last that is read."""
        seasons, quarters = self.applied.trained.quarterly_adjustment, self.quarters
        steps = max(len(self.ends) - quarters.nobs, 1)
        if seasons is None:
            return np.zeros((quarters.nobs + steps, quarters.values.shape[1]))
        return np.vstack([seasons.offsets(quarters.labels, None, count) for count in (0, steps)])

    @property
    def _adjusted(self) -> Array:
        """The `_completed` series less their seasons."""
        levels = self._completed.values
        return self._bridges.modelled.shifted(levels, -self._offsets[: len(levels)])
