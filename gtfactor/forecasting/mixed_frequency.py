"""Quarterly series beside the months: their levels, and their place in the forecast errors."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import linalg, sparse

from gtfactor import limits
from gtfactor._typing import Array, Rows
from gtfactor.forecasting.aggregates import Aggregate
from gtfactor.forecasting.bridge import MONTHS, Bridge, clip_months
from gtfactor.forecasting.errors import NormalErrors
from gtfactor.forecasting.gaussian import GaussianUpdate
from gtfactor.forecasting.identities import Identities
from gtfactor.forecasting.levels import LevelPath
from gtfactor.linalg.blocks import LARGE_BLOCK, spans
from gtfactor.linalg.differencing import MEMORY, STENCILS, Differencing, integrate
from gtfactor.linalg.scaling import divide_or_zero

# The monthly levels that a quarter reads: those of its five months, and two more for differences.
MONTHS_READ = MONTHS + MEMORY

_CORRELATED_QUARTERS, _MOST_SURPRISE = 120, 4.0
# A missing quarter from before the months start has no equation, and keeps its first guess.
_VAGUE_PRECISION = 1e-8


@dataclass(frozen=True, kw_only=True)
class Bridges:
    """The bridge equations of a model's quarterly series.

    Attributes
    ----------
    center, scale : ndarray, (p,)
        What standardises the transformed monthly series, as `at_most_once` has them.
    differencing, modelled : Differencing
        The quarterly series' transforms, and those that the equations explain. The latter have
        first differences for second ones, whose constant would be a trend in inflation.
    by_series : list of Bridge
        Their equations.
    correlation : ndarray, (quarterly series, quarterly series)
        That of the surprises in their residuals, within a quarter.
    fill_gaps : bool
        Whether the equations fill missing quarters. A file of format 2 draws straight lines.
    at_most_once : bool
        Whether the months too have first differences for second ones, so that a quarter's
        inflation is set against its months' inflation. Files up to format 3 read the second.
    aggregates : dict of Aggregate
        By position, the quarterly series that a monthly one adds up to.
    identities : Identities
        Those among the quarterly levels.
    """

    center: Array
    scale: Array
    differencing: Differencing
    modelled: Differencing
    by_series: list[Bridge]
    correlation: Array
    fill_gaps: bool = True
    at_most_once: bool = True
    aggregates: dict[int, Aggregate] = field(default_factory=dict)
    identities: Identities = field(default_factory=Identities.none)

    def clipped(self, months: Array) -> tuple[Array, Array]:
        """Return transformed months, (n, p), as the bridges read them, and each one's turmoil."""
        return clip_months(divide_or_zero(months - self.center, self.scale))

    def project(
        self, months: Array, ends: Array, values: Array, columns: Array, published: Array
    ) -> tuple[list[Array], Array]:
        """Return the distribution of some series' unpublished quarters, were the months certain.

        Parameters
        ----------
        months : ndarray, (n, p)
            The transformed months, filled and forecast.
        ends : ndarray, (quarters,)
            The row of each quarter's last month, up to the last quarter that is wanted.
        values : ndarray, (published quarters, all quarterly series)
            The transformed quarterly series, NaN where unknown.
        columns : ndarray
            The series that are wanted.
        published : ndarray
            The number of quarters that each of all the series has out. A series that is out says
            something about those that are not, as their residuals' surprises are correlated.

        Returns
        -------
        means : list of ndarray
            Each series' transformed values on its unpublished quarters.
        covariance : ndarray
            That of their residuals, one series after another.
        """
        clipped, turmoil = self.clipped(months)
        # A bridge misses by more in a quarter of turmoil.
        widening = turmoil[(ends[:, None] - np.arange(MONTHS)).clip(0, len(months) - 1)].max(axis=1)
        quarters = np.arange(published[columns].min(), len(ends))
        limits.COVARIANCES.check(3 * (len(quarters) * len(columns)) ** 2)
        surprises = np.full((len(quarters), len(published)), np.nan)
        for j in np.flatnonzero(published > published[columns].min()).tolist():
            residuals = self._residuals(j, clipped, ends, values[: published[j], j])
            surprises[:, j] = self.by_series[j].surprises(residuals, quarters) / widening[quarters]

        # Each series' own past gives its residuals as a mean plus a root times its next surprises.
        means, roots = [], []
        for j, known in zip(columns, published[columns], strict=True):
            bridge = self.by_series[j]
            residuals = self._residuals(j, clipped, ends, values[:known, j])
            mean, covariance = bridge.residuals_ahead(residuals, len(ends) - known)
            means.append(bridge.explained(clipped, ends[known:]) + mean)
            roots.append(widening[known:, None] * np.linalg.cholesky(covariance))
        series, dates = np.nonzero(quarters >= published[columns, None])
        shift, covariance = self._unseen_surprises(surprises, dates, columns[series])
        root = linalg.block_diag(*roots)
        edges = np.cumsum([len(mean) for mean in means])[:-1]
        return np.split(np.concatenate(means) + root @ shift, edges), root @ covariance @ root.T

    def interpolate(
        self, column: int, months: Array, ends: Array, levels: Array
    ) -> tuple[Array, Array]:
        """Fill the gaps in one series' levels from its bridge equation (Chow and Lin 1971).

        The residuals are linear in the missing levels, or in their logs. So generalised least
        squares gives those, from the months and from the quarters on both sides of a gap.

        Parameters
        ----------
        column : int
            The series.
        months, ends : ndarray
            As in `project`.
        levels : ndarray, (quarters, 1)
            Its levels up to the last that is published, NaN at gaps.

        Returns
        -------
        filled : ndarray, (quarters, 1)
        covariance : ndarray, (quarters, quarters)
            That of the errors in the filled levels, or in their logs.
        """
        bridge, modelled = self.by_series[column], self.modelled.select(np.array([column]))
        guesses, gaps = modelled.interpolate(levels), np.eye(len(levels))[:, np.isnan(levels[:, 0])]
        if not self.fill_gaps:
            return guesses, np.zeros((len(levels), len(levels)))
        values = modelled.apply(guesses)[:, 0]
        residuals = self._residuals(column, self.clipped(months)[0], ends, values)
        used = np.flatnonzero(~np.isnan(residuals))
        effects = modelled.difference(gaps[:, :, None])[used, :, 0]
        weighted = np.linalg.solve(bridge.residual_kernel(used), effects).T
        inverse = np.linalg.inv(weighted @ effects + _VAGUE_PRECISION * np.eye(len(weighted)))
        shifts = -gaps @ inverse @ weighted @ residuals[used, None]
        return modelled.shifted(guesses, shifts), bridge.size**2 * gaps @ inverse @ gaps.T

    def with_correlation_of(self, months: Array, ends: Array, values: Array) -> "Bridges":
        """Estimate `correlation` on the transformed months and quarters, as in `project`."""
        count, clipped = len(self.by_series), self.clipped(months)[0]
        if count == 1:
            return self
        recent = np.arange(len(ends))[-_CORRELATED_QUARTERS:]
        surprises = np.column_stack(
            [
                bridge.surprises(self._residuals(j, clipped, ends, values[:, j]), recent)
                for j, bridge in enumerate(self.by_series)
            ]
        )
        # Each pair counts the quarters that both have, and is shrunk where those are few.
        seen, clipped = (
            1.0 * ~np.isnan(surprises),
            np.nan_to_num(surprises).clip(-_MOST_SURPRISE, _MOST_SURPRISE),
        )
        squares, overlap = (clipped**2).T @ seen, seen.T @ seen
        pairs = divide_or_zero(clipped.T @ clipped, np.sqrt(squares * squares.T))
        pairs *= overlap / (overlap + count)
        np.fill_diagonal(pairs, 1.0)
        # Correlations from different quarters need not make a valid matrix, so take the nearest.
        variances, axes = np.linalg.eigh(pairs)
        nearest = axes * np.maximum(variances, 0.01) @ axes.T
        return replace(self, correlation=nearest / np.sqrt(np.outer(*[np.diag(nearest)] * 2)))

    def _residuals(self, column: int, clipped: Array, ends: Array, values: Array) -> Array:
        """Return one series' residuals; NaN where its value or any of its months is lacking."""
        ends = ends[: len(values)]
        residuals = values - self.by_series[column].explained(clipped, ends)
        return np.where(ends >= MONTHS - 1, residuals, np.nan)

    def _unseen_surprises(self, seen: Array, dates: Array, series: Array) -> tuple[Array, Array]:
        """Return the mean and covariance of the surprises in some cells, given those `seen`."""
        mean, covariance = np.zeros(len(dates)), np.zeros((len(dates), len(dates)))
        for date, surprises in enumerate(seen):
            cells, out = np.flatnonzero(dates == date), np.flatnonzero(~np.isnan(surprises))
            cross, among = (self.correlation[np.ix_(out, other)] for other in (series[cells], out))
            update = GaussianUpdate(cross, among)
            mean[cells], explained = update.shift(surprises[out]), update.explained()
            prior = self.correlation[np.ix_(series[cells], series[cells])]
            covariance[np.ix_(cells, cells)] = prior - explained @ explained.T
        return mean, covariance

    def loadings(self, column: int, ends: Array, months: LevelPath) -> Rows:
        """Return a series' transformed quarters as rows of the errors in the monthly levels.

        `ends` are the quarters' last months among the rows of `months`, which holds every monthly
        series.
        """
        bridge, orders = self.by_series[column], months.differencing.orders
        orders = np.minimum(orders, 1) if self.at_most_once else orders
        by_order = np.array([np.convolve(bridge.aggregation, stencil) for stencil in STENCILS])
        by_lag = by_order[orders].T * divide_or_zero(bridge.slopes, self.scale)
        rows = ends[:, None] - np.arange(MONTHS_READ)
        quarters, lags = np.nonzero(np.isin(rows, months.rows))
        cells = months.cells(rows[quarters, lags], months.columns)
        places = quarters.repeat(len(orders)), cells.ravel()
        return sparse.csr_matrix((by_lag[lags].ravel(), places), (len(ends), months.size))


@dataclass(frozen=True, kw_only=True)
class MixedFrequencyErrors:
    """The `NormalErrors` of the monthly levels e and, after them, the quarterly ones.

    The latter are ``sums @ (loadings @ e + r)``, where the residuals r are independent of e.

    Attributes
    ----------
    monthly : NormalErrors
        The distribution of e.
    loadings : sparse matrix, (k, monthly levels)
        Zeros for the past quarters that are read, and then the bridge equations of the unpublished
        quarters' transformed values.
    covariance : ndarray, (k, k)
        That of r. On a past quarter, r is the error in a filled level.
    sums : sparse matrix, (quarterly levels, k)
        What undoes the differences.
    """

    monthly: NormalErrors
    loadings: Rows
    covariance: Array
    sums: Rows

    def times(self, rows: Rows) -> Array:
        """Return ``rows @ C``."""
        on_months, on_residuals = self._split(rows)
        return self._with_quarters(self.monthly.times(on_months), on_residuals @ self.covariance)

    def variances(self, rows: Rows) -> Array:
        """Return the diagonal of ``rows @ C @ rows.T``."""
        parts = []
        for block in spans(rows.shape[0], self.loadings.shape[1], LARGE_BLOCK):
            on_months, on_residuals = self._split(rows[block])
            of_residuals = on_residuals.multiply(on_residuals @ self.covariance).sum(axis=1)
            parts.append(self.monthly.variances(on_months) + np.ravel(of_residuals))
        return np.concatenate(parts)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Return random errors."""
        variances, axes = np.linalg.eigh(self.covariance)
        months = self.monthly.draw(rng, count)
        residuals = rng.standard_normal((count, len(axes))) * np.sqrt(np.maximum(variances, 0.0))
        return self._with_quarters(months, residuals @ axes.T)

    def _split(self, rows: Rows) -> tuple[Rows, Rows]:
        """Return rows of all the levels as rows of e, and of r."""
        size = self.loadings.shape[1]
        on_residuals = rows[:, size:] @ self.sums
        return rows[:, :size] + on_residuals @ self.loadings, on_residuals

    def _with_quarters(self, months: Array, residuals: Array) -> Array:
        return np.hstack([months, (self.sums @ (self.loadings @ months.T + residuals.T)).T])


def level_sums(paths: Sequence[LevelPath]) -> Rows:
    """Return the `sums` of `MixedFrequencyErrors`, for the paths of some quarterly series."""
    of_past, of_steps = [], []
    for path in paths:
        steps = integrate(np.eye(len(path.mean))[:, :, None], path.differencing.orders)[:, :, 0]
        of_past.append(np.eye(path.size, len(path.known)))
        of_steps.append(np.pad(steps, ((len(path.known), 0), (0, 0))))
    return sparse.csr_matrix(np.hstack([linalg.block_diag(*of_past), linalg.block_diag(*of_steps)]))
