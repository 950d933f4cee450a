"""Choices of K, the number of noise components that projected PCA removes."""

import numpy as np

from gtfactor.estimation.projection import Projection
from gtfactor.estimation.rules.criteria import smallest_ratio
from gtfactor.estimation.rules.selection import Selection
from gtfactor.linalg.spectrum import last_gap, orthonormal

_GAP_RATIO = 2.0
_LAST_GAP_AT_MOST = 40
_SMALL_PANEL = 10
# Each component removed also takes about 1/n of the factors' own variance, by chance. Mallows'
# correction is twice that; it is a little less where a gap already speaks for removing them.
_PENALTY_AT_GAP, _PENALTY_FOR_ALL = 1.5, 2.0


def choose_spikes(projection: Projection, rule: int | str) -> Selection:
    """Return K by a rule that needs no cross-validation; a count is cut to what exists."""
    if isinstance(rule, int):
        return Selection("given", min(rule, projection.noise_rank))
    if rule == "all":
        return Selection("all", projection.noise_rank)
    if rule == "auto":
        return _least_risk(projection)
    most = projection.most_spikes
    return smallest_ratio(projection.eigenvalues(most + 1), most, "k_spikes")


def _least_risk(projection: Projection) -> Selection:
    """Compare K = 0, the spikes that the eigenvalues show and, in a small panel, all the noise.

    Whatever K is, a recovered factor is the true one plus leaked noise, so the K with the
    smallest variance, once corrected for overfitting, leaks least.
    """
    space, noise_rank = projection.space, projection.noise_rank
    if not projection.directions.size or not noise_rank:
        return Selection("auto", 0)
    risks = {0: _factor_variance(projection, 0)}
    spikes = _visible_spikes(projection)
    if spikes and projection.is_recoverable(spikes):
        risks[spikes] = _risk_of_spikes(projection, spikes)
    if space.k_varying <= _SMALL_PANEL and projection.is_recoverable(noise_rank):
        penalty = _PENALTY_FOR_ALL * noise_rank / (space.nobs - noise_rank)
        risks[noise_rank] = _factor_variance(projection, noise_rank) * (1 + penalty)
    return Selection(
        "auto",
        min(risks, key=risks.__getitem__),
        [{"k_spikes": k_spikes, "score": risk} for k_spikes, risk in risks.items()],
    )


def _factor_variance(projection: Projection, k_spikes: int) -> float:
    return float(np.sum(projection.space.variances @ projection.weights(k_spikes) ** 2))


def _visible_spikes(projection: Projection) -> int:
    """Count the principal components above the last gap, less the factors that are among them."""
    space, directions = projection.space, projection.directions
    most = min(2 * projection.noise_rank // 3, space.nobs // 4, _LAST_GAP_AT_MOST)
    large = last_gap(space.variances, most + directions.shape[1], _GAP_RATIO)
    of_factors = np.linalg.eigvalsh(directions.T * space.variances @ directions)
    large -= int(np.sum(of_factors > np.sqrt(_GAP_RATIO) * space.variances[large]))
    return min(max(large, 0), projection.noise_rank)


def _risk_of_spikes(projection: Projection, k_spikes: int) -> float:
    """Judge the projection against a regression of the factors on the same noise components.

    Where spikes are weak, S's leading eigenvectors follow chance correlations with the factors
    instead, and remove variance that is the factors' own. The regression cannot.
    """
    space, directions = projection.space, projection.directions
    leading = min(2 * (k_spikes + directions.shape[1]) + 10, space.rank)
    root = np.eye(space.rank, leading) * np.sqrt(space.variances[:leading])
    axes, singular, _ = np.linalg.svd(
        root - directions @ (directions.T @ root), full_matrices=False
    )
    std = np.sqrt(space.variances)[:, None]
    spikes = orthonormal(std * axes[:, :k_spikes])
    explained = np.sum((spikes.T @ (std * directions)) ** 2)
    # Spikes seldom leak more than their own variance; beyond that, it is chance.
    regressed = _factor_variance(projection, 0) - min(explained, np.sum(singular[:k_spikes] ** 2))
    penalty = _PENALTY_AT_GAP * k_spikes / (space.nobs - k_spikes)
    return float(
        regressed * (1 + penalty) + abs(_factor_variance(projection, k_spikes) - regressed)
    )
