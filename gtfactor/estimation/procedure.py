r"""The procedure of Gao and Tsay (2022), in the paper's order. Start reading at `estimate`.

The model is :math:`y_t = A_1 x_t + A_2 e_t`, with r factors x and white noise e (Section 2.1).
Section 2.5 sums the steps up.
"""

from dataclasses import dataclass

import numpy as np

from gtfactor._typing import Array
from gtfactor.estimation.eigenanalysis import Eigenanalysis
from gtfactor.estimation.folds import FoldMaker
from gtfactor.estimation.loadings import leading_signs, loading_directions
from gtfactor.estimation.projection import Projection
from gtfactor.estimation.rules import criteria, crossval, pervasive, sequential, whitened
from gtfactor.estimation.rules.selection import Row, Selection
from gtfactor.estimation.rules.spikes import choose_spikes
from gtfactor.estimation.trends import Trends

# Recovery can magnify noise by the inverse of the conditioning.
POOR_CONDITIONING = 0.01


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """The estimated parameters, as read-only arrays."""

    mean: Array
    scale: Array
    loadings: Array
    weights: Array
    rank: int
    conditioning: float
    factor_selection: Selection
    spike_selection: Selection
    rotation: str | None = None
    trends: Trends | None = None

    def __post_init__(self) -> None:
        for array in (self.mean, self.scale, self.loadings, self.weights):
            array.flags.writeable = False

    @property
    def trend_loadings(self) -> Array:
        """B, with no columns where there are no trends."""
        return self.loadings[:, :0] if self.trends is None else self.trends.loadings

    @property
    def k_trends(self) -> int:
        """The number of common trends."""
        return int(self.trend_loadings.shape[1])

    @property
    def common_loadings(self) -> Array:
        """The loadings of the trends, and then of the factors."""
        return np.hstack([self.trend_loadings, self.loadings]) if self.k_trends else self.loadings

    @property
    def common_weights(self) -> Array:
        """The map to the trends, and then to the factors."""
        return np.hstack([self.trend_loadings, self.weights]) if self.k_trends else self.weights


def estimate(analysis: Eigenanalysis, folds: FoldMaker, trends: Trends | None = None) -> Estimate:
    """Run the procedure on the row space of a panel, or of what its `trends` leave.

    `folds` serves the cross-validated rules.
    """
    spec, space = analysis.spec, analysis.space

    # Step 1, Section 2.3: the eigenvectors G of M = sum over k = 1..k0 of Sigma(k) Sigma(k)'.
    # `analysis.eigen` finds them when they are first read.

    # Step 2, Section 2.4: r is the fewest leading columns of G that leave G'y white noise.
    factor_selection = choose_factors(analysis, folds)

    # Step 3, Section 2.3: A1 is the first r columns of G, and B1 the others.
    directions = loading_directions(analysis, factor_selection)

    # Step 4, Section 2.3: K eigenvalues of S = Sigma B1 B1' Sigma diverge; they are the spikes.
    projection = Projection(space, directions)
    _check_spikes(analysis, projection)
    if spec.k_spikes == "cv":
        spike_selection = crossval.cross_validate_spikes(spec, factor_selection, projection, folds)
    elif spec.k_spikes == "auto" and factor_selection.rule == "pervasive":
        spike_selection = pervasive.spikes_to_remove(
            projection, factor_selection, POOR_CONDITIONING
        )
    else:
        spike_selection = choose_spikes(projection, spec.k_spikes)

    # Step 5, Section 2.3: with B2 orthogonal to the spikes, x = (B2' A1)^-1 B2' y.
    weights = projection.weights(spike_selection.count)

    loadings, weights = np.hsplit(space.to_series(np.hstack([directions, weights])), 2)
    signs = leading_signs(loadings)
    return Estimate(
        mean=analysis.mean,
        scale=analysis.scale,
        loadings=loadings * signs + 0.0,
        weights=weights * signs + 0.0,
        rank=space.rank + (trends.selection.count if trends else 0),
        conditioning=projection.conditioning(spike_selection.count),
        factor_selection=factor_selection,
        spike_selection=spike_selection,
        trends=trends,
    )


def choose_factors(analysis: Eigenanalysis, folds: FoldMaker) -> Selection:
    """Apply the specification's rule for r."""
    rule = analysis.spec.k_factors
    if isinstance(rule, int):
        if rule > (rank := analysis.space.rank):
            less = " less its trends" * bool(np.any(analysis.trend_variances))
            raise ValueError(
                f"k_factors={rule} is more than the panel's rank{less}, {rank} (constant and "
                f"collinear series add nothing to it). Use at most {rank}."
            )
        return Selection("given", rule)
    if rule in ("tsay", "cyz"):
        return sequential.top_down_search(analysis, rule)
    if rule == "ljung-box":
        return sequential.bottom_up_search(analysis)
    if rule == "whitened":
        return whitened.whitened_search(analysis)
    if rule == "pervasive":
        return pervasive.pervasive_search(analysis)
    if rule == "ratio":
        return criteria.ratio_rule(analysis)
    if rule == "two-step":
        return criteria.two_step_rule(analysis)
    if rule == "cv":
        return crossval.cross_validate_factors(analysis, folds)
    return criteria.principal_component_rule(analysis, rule)


def level_of(analysis: Eigenanalysis, rule: str, step: Row) -> float:
    """Return the level at which a rule tested one of its steps."""
    share = 1.0
    if rule == "pervasive":
        share = pervasive.share_of_alpha(analysis.space.nobs)
    elif rule == "whitened":
        share = whitened.share_of_alpha(analysis.space, step)
    return share * analysis.spec.alpha


def _check_spikes(analysis: Eigenanalysis, projection: Projection) -> None:
    spec = analysis.spec
    most = projection.noise_rank if isinstance(spec.k_factors, int) else analysis.space.rank
    if isinstance(spec.k_spikes, int) and spec.k_spikes > most:
        raise ValueError(
            f"k_spikes={spec.k_spikes} is more than the panel's rank ({analysis.space.rank}) less "
            f"its factors. Use at most {projection.noise_rank}, or 'all'."
        )
