"""Block-bootstrap uncertainty of the loadings."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from gtfactor import _checks
from gtfactor._docstrings import with_shared_text
from gtfactor._typing import Array, Seed
from gtfactor.diagnostics.distance import basis_of
from gtfactor.estimation.eigenanalysis import Eigenanalysis, analyze
from gtfactor.estimation.loadings import loading_directions, reestimate
from gtfactor.estimation.procedure import Estimate
from gtfactor.estimation.projection import Projection
from gtfactor.estimation.rules.selection import Selection
from gtfactor.estimation.specification import Specification
from gtfactor.estimation.spike_directions import spike_axes
from gtfactor.estimation.trends import trend_directions, without_trends
from gtfactor.panel.labels import Labels


@with_shared_text
@dataclass(frozen=True, repr=False)
class LoadingBootstrap:
    """Bootstrap draws of the loadings, each rotated to match the estimate.

    `GTFactorResults.bootstrap_loadings` returns them. They are the factors' loadings; where the
    model has no factors, the trends'; and failing those, the spikes'.

    Attributes
    ----------
    draws : ndarray
        Draws by series by factors.
    distances : ndarray
        Each draw's distance from the estimated loading space.
    block_length : int
        The number of consecutive dates that were resampled together.
    spikes, trends : LoadingBootstrap or None
        The same for the model's other loadings, where it has them.

    References
    ----------
    $kunsch1989

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> res = GTFactorModel(datasets.load_macro(), k_factors=2).fit()
    >>> res.bootstrap_loadings(50).std_errors.shape
    (9, 2)
    """

    draws: Array
    distances: Array
    block_length: int
    _loadings: Array
    _labels: Labels
    _factors: pd.Index
    _kind: str = "factors"
    spikes: "LoadingBootstrap | None" = None
    trends: "LoadingBootstrap | None" = None

    @property
    def loadings(self) -> Any:
        """The estimate, series by factors."""
        return self._label(self._loadings)

    @property
    def std_errors(self) -> Any:
        """The standard deviation of each loading over the draws."""
        return self._label(self.draws.std(axis=0, ddof=1))

    bse = std_errors

    @property
    def distance_std_error(self) -> float:
        """The standard deviation of `distances`."""
        return float(self.distances.std(ddof=1))

    def conf_int(self, alpha: float = 0.05) -> Any:
        """Return normal intervals for the loadings.

        Parameters
        ----------
        alpha : float, default 0.05
            The coverage is ``1 - alpha``.

        Returns
        -------
        DataFrame or ndarray
            A row for each series. The columns are "lower" and "upper", each by factor; an array has
            the lower half first.

        Raises
        ------
        $wrong_alpha
        """
        margin = self._margins(alpha)
        columns = pd.MultiIndex.from_product([["lower", "upper"], self._factors])
        bounds = np.hstack([self._loadings - margin, self._loadings + margin])
        return self._by_series(bounds, columns)

    def distance_conf_int(self, alpha: float = 0.05) -> tuple[float, float]:
        """Return a percentile interval for the estimate's distance from the true space.

        Parameters
        ----------
        alpha : float, default 0.05
            The coverage is ``1 - alpha``.

        Returns
        -------
        (float, float)
            The lower and upper bounds, between 0 and 1.

        Raises
        ------
        $wrong_alpha
        """
        tail = _checks.fraction("alpha", alpha) / 2
        lower, upper = np.quantile(self.distances, [tail, 1 - tail])
        return float(lower), float(upper)

    def _margins(self, alpha: float) -> Array:
        return -special.ndtri(_checks.fraction("alpha", alpha) / 2) * self.draws.std(0, ddof=1)

    def _label(self, values: Array) -> Any:
        return self._by_series(values, self._factors.copy(deep=True))

    def _by_series(self, values: Array, columns: pd.Index) -> Any:
        return self._labels.frame(values.copy(), self._labels.columns.copy(deep=True), columns)

    def __repr__(self) -> str:
        lower, upper = self.distance_conf_int()
        return (
            f"<LoadingBootstrap: {len(self.draws)} draws in blocks of {self.block_length}; "
            f"distance {self.distances.mean():.3f}, 95% interval {lower:.3f} to {upper:.3f}>"
        )


def checked_block_length(block_length: int | None, nobs: int, cov_lags: int) -> int:
    """Return the length of the blocks: by default, about the root of the number of dates."""
    if block_length is None:
        block_length = min(max(round(nobs**0.5), 2 * cov_lags + 1), nobs // 2)
    if not cov_lags < _checks.integer("block_length", block_length) <= nobs // 2:
        raise ValueError(
            f"block_length must be above cov_lags={cov_lags} and at most half the sample, "
            f"{nobs // 2}, not {block_length}."
        )
    return block_length


def draw_loadings(
    values: Array,
    estimate: Estimate,
    spikes: tuple[Array, Selection] | None,
    spec: Specification,
    block_length: int,
    seed: Seed,
) -> Array:
    """Re-estimate the loadings on circular blocks of dates, with every count held fixed.

    `spikes` has their loadings and the split that found them. The columns of the result are the
    factors', the trends' and the spikes'.
    """
    nobs = len(values)
    starts = np.random.default_rng(seed).integers(nobs, size=-(-nobs // block_length))
    rows = (starts[:, None] + np.arange(block_length)).ravel()[:nobs] % nobs
    if estimate.k_trends:
        analysis, trends = _redraw_trends(values, rows, estimate, spec)
        directions = loading_directions(analysis, estimate.factor_selection)
    else:
        analysis, directions = reestimate(values[rows], spec, estimate.factor_selection)
        trends = estimate.trend_loadings
    space = analysis.space
    drawn = np.hstack([_turned(space.to_series(directions), estimate.loadings), trends])
    if spikes is None:
        return drawn
    loadings, split = spikes
    weights = Projection(space, directions).nearest_weights(estimate.spike_selection.count)
    axes = spike_axes(analysis, directions, weights, split)[0][:, : loadings.shape[1]]
    return np.hstack([drawn, _turned(space.to_series(axes), loadings)])


def _redraw_trends(
    values: Array, rows: Array, estimate: Estimate, spec: Specification
) -> tuple[Eigenanalysis, Array]:
    """Build levels from some dates; return the analysis of what their trends leave, and those.

    Blocks of levels would have no unit root, so the dates give the trends' changes, which are
    summed again. The scale stays the estimate's, as the joins of the blocks are no true changes.
    """
    data, loadings = (values - estimate.mean) / estimate.scale, estimate.trend_loadings
    trends = data @ loadings
    changes = np.diff(trends, axis=0, prepend=trends[:1])
    levels = data[rows] + (changes[rows].cumsum(axis=0) - trends[rows]) @ loadings.T
    whole = analyze(levels, replace(spec, standardize=False), integrated=True)
    drawn = whole.space.to_series(trend_directions(whole.space)[:, : estimate.k_trends])
    return without_trends(whole, drawn), _turned(drawn, loadings)


def _turned(drawn: Array, loadings: Array) -> Array:
    """Turn a draw's axes as near the estimate's as they go, as only the space is identified."""
    if not loadings.size:
        return loadings
    basis = basis_of(loadings)
    left, _, right = np.linalg.svd(drawn.T @ basis, full_matrices=False)
    return drawn @ (left @ right @ (basis.T @ loadings))
