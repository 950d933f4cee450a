r"""Assumed figures that are uncertain: those with a standard deviation, and those in a range.

The update on k rows takes their surprises s as known. If s has a mean m and a covariance S instead,
then with G the update's gain

.. math:: E[e] = G m, \qquad \mathrm{Cov}[e] = \mathrm{Cov}[e | s] + G S G'.

This module finds m and S, and draws s.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from gtfactor._typing import Array
from gtfactor.forecasting.gaussian import GaussianUpdate, whitener
from gtfactor.linalg.scaling import divide_or_zero

# As a share of a row's free variance, what counts as none.
_NULL_VARIANCE = 1e-12
_MOST_SWEEPS, _SETTLED, _MOST_REDRAWS = 100, 1e-9, 200
# The ranges' moments are averaged over at least so many pairs of the soft values.
_LEAST_PAIRS = 32
# Draws, whose own error is 1%, replace matched moments if they are this much wider.
_DRAWS, _MOST_WIDER, _MOVES = 8000, 1.035, 40
_NODES, _WEIGHTS = special.roots_legendre(48)
# A density is left out where its log is this far below its peak.
_DEPTH = 40.0


class _Matched(NamedTuple):
    """A normal stand-in for ranges: the prior times ``exp(pull * x - precision * x**2 / 2)``."""

    mean: Array
    covariance: Array
    precision: Array
    pull: Array


@dataclass(frozen=True, kw_only=True)
class Surprises:
    """The distribution of k assumed rows, each as its distance from a value of its own.

    Soft values have their own standard deviations, and the correlations that the model gives them
    beside the exact values. Ranges then cut the model's distribution, given both of those.

    Attributes
    ----------
    among : ndarray, (k, k)
        The rows' covariance when nothing is assumed.
    values : ndarray, (k,)
        The surprise of each exact or soft value, and of some point of each range.
    stds : ndarray, (k,)
        The soft values' standard deviations, and zeros for the others.
    ends : ndarray, (k, 2)
        The ranges' ends, measured from `values`, and zeros for the others.
    """

    among: Array
    values: Array
    stds: Array
    ends: Array

    @cached_property
    def is_ranged(self) -> Array:
        """Which rows lie in a range."""
        return self.ends[:, 0] < self.ends[:, 1]

    @cached_property
    def mean(self) -> Array:
        """The mean distance from `values`, (k,). It is within `ends` even if nothing can be."""
        if not self.is_ranged.any():
            return np.zeros(len(self.values))
        mean = np.zeros(len(self.values))
        mean[self.is_ranged] = self._matched.mean.mean(axis=0) * self._scale
        return np.clip(
            self.sample.mean(axis=0) if self._needs_draws else mean - self.values, *self.ends.T
        )

    @cached_property
    def root(self) -> Array:
        """R, (terms, k), such that the covariance is ``R.T @ R``."""
        if not self.is_ranged.any():
            return self._soft_root
        if not self._needs_draws:
            return self._matched_root
        root = np.linalg.qr(self.sample - self.mean)[1] / np.sqrt(_DRAWS)
        sizes = np.linalg.norm(root, axis=0)
        return root * np.where(self.is_ranged, 1.0, divide_or_zero(self.stds, sizes))

    @cached_property
    def sample(self) -> Array:
        """Many draws, which are the same on every call."""
        return self.draw(np.random.default_rng(0), _DRAWS)

    @property
    def _bind_together(self) -> bool:
        """Whether several ranges hold their rows back, so that matched moments are approximate."""
        _, covariances, precision, _ = self._matched
        return bool(
            np.sum(np.mean(precision * np.einsum("pii->pi", covariances), axis=0) > 0.01) > 1
        )

    @cached_property
    def _needs_draws(self) -> bool:
        """Whether matched moments are too narrow, as for a smooth series held above a floor."""
        if not self._bind_together:
            return False
        matched = np.linalg.norm(self._matched_root, axis=0)
        return bool(np.any((self.sample.std(axis=0) > _MOST_WIDER * matched)[self.is_ranged]))

    @cached_property
    def _matched_root(self) -> Array:
        (means, covariances, *_), points = self._matched, self._soft_points.copy()
        points[:, self.is_ranged] = (means - means.mean(axis=0)) * self._scale
        own = _root(covariances.mean(axis=0)) * self._scale
        within = np.zeros((len(own), len(self.values)))
        within[:, self.is_ranged] = own
        return np.vstack([points / np.sqrt(len(points)), within])

    def sources(self) -> Array:
        """Return what each row adds to each one's mean surprise: (k sources, k rows).

        A range answers only for what it holds back, so that one which never binds adds nothing.
        """
        parts, ranged = np.diag(self.values * ~self.is_ranged), np.flatnonzero(self.is_ranged)
        if ranged.size:
            prior = self._given_others.shift(parts[:, ~self.is_ranged])
            prior[ranged] = self._matched.pull.mean(axis=0)[:, None] * self._prior
            parts[:, ranged] = prior @ self._damping.T * self._scale
        return parts + np.diag(self.values + self.mean - parts.sum(axis=0))

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Return random distances from `values`, (count, k)."""
        draws = rng.standard_normal((count, len(self._soft_root))) @ self._soft_root
        if not self.is_ranged.any():
            return draws
        means, (lower, upper) = self._prior_means(draws), self._limits
        found, left = np.empty(means.shape), np.arange(count)
        # A row that the earlier ones settle, as a year's months do its mean, may miss its range.
        for _ in range(_MOST_REDRAWS):
            found[left] = self._draw_ranges(rng, means[left])
            left = left[((found[left] < lower - 1e-9) | (found[left] > upper + 1e-9)).any(axis=1)]
            if not left.size:
                break
        found[left] = self._matched.mean.mean(axis=0)
        if self._bind_together:
            found = _mixed(rng, found, means, _root(self._prior), lower, upper)
        draws[:, self.is_ranged] = found * self._scale - self.values[self.is_ranged]
        return np.where(self.is_ranged, np.clip(draws, *self.ends.T), draws)

    @cached_property
    def _soft_root(self) -> Array:
        is_soft = self.stds > 0
        is_exact = ~is_soft & ~self.is_ranged
        covariance = self.among[np.ix_(is_soft, is_soft)]
        least = _NULL_VARIANCE * np.diag(covariance)
        if is_exact.any():
            explained = self._update(is_exact, is_soft).explained()
            covariance = covariance - explained @ explained.T
        variances = np.diag(covariance)
        gain = divide_or_zero(1.0 * (variances > least), np.sqrt(np.abs(variances)))
        own = _root(covariance * np.outer(gain, gain)) * self.stds[is_soft]
        root = np.zeros((len(own), len(is_soft)))
        root[:, is_soft] = own
        return root

    @cached_property
    def _soft_points(self) -> Array:
        """Some distances of the soft values, (points, k), with exactly their first two moments."""
        if not (terms := len(self._soft_root)):
            return np.zeros((1, len(self.values)))
        half = np.random.default_rng(0).standard_normal((max(_LEAST_PAIRS, 2 * terms), terms))
        half = half @ whitener(half.T @ half / len(half)) @ self._soft_root
        return np.vstack([half, -half])

    # From here on, the ranged rows are in units of their free standard deviations.

    @cached_property
    def _scale(self) -> Array:
        std = np.sqrt(np.abs(np.diag(self.among)[self.is_ranged]))
        return np.where(std > 0, std, 1.0)

    @property
    def _limits(self) -> Array:
        return (self.values + self.ends.T)[:, self.is_ranged] / self._scale

    def _update(self, known: Array, others: Array, scale: Array | float = 1.0) -> GaussianUpdate:
        return GaussianUpdate(self.among[known][:, others] / scale, self.among[known][:, known])

    @cached_property
    def _given_others(self) -> GaussianUpdate:
        return self._update(~self.is_ranged, self.is_ranged, self._scale)

    @cached_property
    def _prior(self) -> Array:
        """The ranged rows' covariance given the others, before they are cut."""
        own, explained = (
            self.among[self.is_ranged][:, self.is_ranged],
            self._given_others.explained(),
        )
        return own / np.outer(self._scale, self._scale) - explained @ explained.T

    def _prior_means(self, distances: Array) -> Array:
        return self._given_others.shift((self.values + distances)[:, ~self.is_ranged])

    @cached_property
    def _matched(self) -> _Matched:
        return _match_ranges(self._prior_means(self._soft_points), self._prior, *self._limits)

    @cached_property
    def _damping(self) -> Array:
        """The derivatives of the ranged rows' means in their `_prior_means`."""
        precision = self._matched.precision.mean(axis=0)
        return np.linalg.inv(np.eye(len(precision)) + self._prior * precision)

    def _draw_ranges(self, rng: np.random.Generator, means: Array) -> Array:
        """Draw each ranged row given the earlier ones, with stand-ins for the later ranges."""
        from scipy.stats import truncnorm  # deferred, so that importing gtfactor stays cheap

        precision, pull = self._matched.precision.mean(axis=0), self._matched.pull.mean(axis=0)
        draws, covariance = (
            (means + self._prior @ pull) @ self._damping.T,
            self._damping @ self._prior,
        )
        for i, (lower, upper) in enumerate(self._limits.T):
            if (variance := covariance[i, i]) > _NULL_VARIANCE:
                center, std = _without_range(draws[:, i], variance, precision[i], pull[i])
                # One draw from each slice of the probabilities gives steadier quantiles.
                shares = (rng.permutation(len(draws)) + rng.random(len(draws))) / len(draws)
                scores = truncnorm.ppf(shares, (lower - center) / std, (upper - center) / std)
                drawn, gain = np.clip(center + std * scores, lower, upper), covariance[i] / variance
                draws += np.outer(drawn - draws[:, i], gain)
                covariance = covariance - variance * np.outer(gain, gain)
        return draws


def truncated_moments(lower: Array, upper: Array) -> tuple[Array, Array]:
    """Return the mean and variance of a standard normal variable between two ends.

    Quadrature keeps its digits far in a tail and in a narrow range, where the formulas cancel.
    """
    peak = np.clip(0.0, lower, upper)[..., None]
    reach = 2 * _DEPTH / (np.sqrt(peak**2 + 2 * _DEPTH) + np.abs(peak))
    first, last = (np.clip(end[..., None] - peak, -reach, reach) for end in (lower, upper))
    points = first + (last - first) * (1 + _NODES) / 2
    weights = _WEIGHTS * np.exp(-points * (peak + points / 2))
    mean = np.average(points, -1, weights, keepdims=True)
    return (peak + mean)[..., 0], np.average((points - mean) ** 2, -1, weights)


def _match_ranges(means: Array, covariance: Array, lower: Array, upper: Array) -> _Matched:
    """Find the moments of normal vectors in a box, by expectation propagation.

    Each range in turn becomes a soft value, with the moments of its row as that is cut by the range
    and held by the others' stand-ins. That is exact for one range. `means` is (problems, k).
    """
    means, covariances = means.copy(), np.tile(covariance, (len(means), 1, 1))
    precision, pull = np.zeros((2, *means.shape))
    for sweep in range(_MOST_SWEEPS):
        before = means.copy()
        for i in np.flatnonzero(np.diag(covariance) > _NULL_VARIANCE):
            old = np.maximum(covariances[:, i, i], _NULL_VARIANCE)
            center, std = _without_range(means[:, i], old, precision[:, i], pull[:, i])
            score, share = truncated_moments((lower[i] - center) / std, (upper[i] - center) / std)
            mean, variance = center + std * score, np.maximum(share * std**2, 2 * _NULL_VARIANCE)
            precision[:, i], pull[:, i] = 1 / variance - std**-2, mean / variance - center / std**2
            gain = covariances[:, i] / old[:, None]
            means += gain * (mean - means[:, i])[:, None]
            covariances += gain[:, None] * (gain * (variance - old)[:, None])[:, :, None]
        if np.abs(means - before).max() < _SETTLED and sweep:
            break
    return _Matched(means, covariances, precision, pull)


def _mixed(
    rng: np.random.Generator, draws: Array, means: Array, root: Array, lower: Array, upper: Array
) -> Array:
    """Bring draws in a box nearer to their true distribution, by Metropolis steps.

    Each proposal is a step along an ellipse through a fresh draw from N(means, root' root). That
    leaves the normal distribution as it is, so it is accepted whenever it stays in the box.
    """
    for _ in range(_MOVES):
        angles = rng.uniform(0, np.sqrt(np.pi / 2), (len(draws), 1)) ** 2
        fresh = rng.standard_normal((len(draws), len(root))) @ root
        moved = means + np.cos(angles) * (draws - means) + np.sin(angles) * fresh
        draws = np.where(np.all((lower <= moved) & (moved <= upper), axis=1)[:, None], moved, draws)
    return draws


def _without_range(
    mean: Array, variance: Array, precision: Array, pull: Array
) -> tuple[Array, Array]:
    """Return a row's mean and standard deviation once its own range's stand-in is taken off."""
    rest = np.maximum(1 / variance - precision, 1.0)  # no row is looser than when it is free
    return (mean / variance - pull) / rest, rest**-0.5


def _root(covariance: Array) -> Array:
    variances, axes = np.linalg.eigh(covariance)
    return (axes * np.sqrt(np.maximum(variances, 0.0))).T[variances > _NULL_VARIANCE]
