"""The quarterly series' part in a forecast: their paths, and their errors beside the months'."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from gtfactor import _checks, limits
from gtfactor._typing import Array
from gtfactor.forecasting.errors import ForecastErrors
from gtfactor.forecasting.levels import LevelPath, rows_to_hold
from gtfactor.forecasting.mixed_frequency import (
    MONTHS_READ,
    Bridges,
    MixedFrequencyErrors,
    level_sums,
)
from gtfactor.forecasting.units import Figures
from gtfactor.linalg.differencing import MEMORY
from gtfactor.panel.checked import Panel
from gtfactor.panel.transforms import refuse_undefined
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.pipeline.quarters import published_quarters, quarter_ends


@dataclass(frozen=True)
class QuarterlyForecast:
    """The bridge equations of a model, run up to the last quarter that some figures read.

    Attributes
    ----------
    fit : AppliedModel
        The model and the monthly sample.
    quarters : Panel
        The quarterly series, as far as they are published.
    figures : sequence of Figures
        The quarterly figures that are asked for or given.
    """

    fit: AppliedModel
    quarters: Panel
    figures: Sequence[Figures]

    @cached_property
    def ends(self) -> Array:
        """The row of each quarter's last month."""
        first = quarter_ends(self.quarters, self.fit.source.panel.in_data_units)[0]
        stop = int(max(figures.units.dates.max() for figures in self.figures)) + 1
        limits.QUARTERS.check(stop - self.quarters.nobs)
        return first + 3 * np.arange(stop)

    def monthly_rows(self) -> Array:
        """Return the rows of the months that the bridges of the unpublished quarters read."""
        first = self._published[self._series].min()
        rows = np.ravel(self.ends[first:, None] - np.arange(MONTHS_READ))
        return rows[rows >= 0]

    def paths(self, months: LevelPath) -> tuple[list[LevelPath], Array]:
        """Return each series' path, given the months', and `MixedFrequencyErrors.covariance`."""
        fit, bridges, series = self.fit, self._bridges, self._series
        if (is_short := published_quarters(self.quarters)[series] < MEMORY).any():
            raise ValueError(
                f"{_checks.name_some(self.quarters.labels.columns[series[is_short]])} has one "
                "quarter, too few to build on. Pass more of its past."
            )
        refuse_undefined(self.quarters, bridges.differencing)
        transformed = np.vstack([fit.transformed, months.mean])
        ends = self.ends - (fit.source.panel.in_data_units.nobs - fit.sample.nobs)
        values = bridges.modelled.apply(self.quarters.values)
        means, of_steps = bridges.project(transformed, ends, values, series, self._published)
        paths, of_past = [], []
        for j, known, mean in zip(series, self._published[series], means, strict=True):
            rows = rows_to_hold([figures.units.rows for figures in self.figures], known, len(mean))
            past, levels = rows[rows < known].clip(0), self.quarters.values[:known, [j]]
            of_past.append(np.zeros((len(past), len(past))))
            if np.isnan(levels[past]).any():
                levels, of_gaps = bridges.interpolate(j, transformed, ends, levels)
                of_past[-1] = of_gaps[np.ix_(past, past)]
            path = LevelPath(
                rows=rows,
                columns=np.array([self._first_column + j]),
                known=levels[past],
                mean=mean[:, None],
                differencing=bridges.modelled.select(np.array([j])),
            )
            paths.append(path)
        return paths, linalg.block_diag(*of_past, of_steps)

    def errors(
        self, monthly: ForecastErrors, paths: Sequence[LevelPath], covariance: Array
    ) -> MixedFrequencyErrors:
        """Add the quarters' errors to the months'; `paths` starts with the months' own."""
        months, *quarters = paths
        loadings = [
            self._bridges.loadings(
                path.columns[0] - self._first_column,
                self.ends[path.rows[len(path.known) :]],
                months,
                self.fit.differencing.orders,
            )
            for path in quarters
        ]
        past = sparse.csr_matrix((sum(len(path.known) for path in quarters), months.size))
        return MixedFrequencyErrors(
            monthly=monthly,
            loadings=sparse.vstack([past, *loadings], "csr"),
            covariance=covariance,
            sums=level_sums(quarters),
        )

    @property
    def _bridges(self) -> Bridges:
        assert self.fit.trained.bridges is not None
        return self.fit.trained.bridges

    @property
    def _first_column(self) -> int:
        """Figures number the quarterly series after the monthly ones."""
        return len(self.fit.labels.columns)

    @property
    def _series(self) -> Array:
        return np.unique(np.concatenate([f.columns for f in self.figures])) - self._first_column

    @property
    def _published(self) -> Array:
        return np.minimum(published_quarters(self.quarters), len(self.ends))
