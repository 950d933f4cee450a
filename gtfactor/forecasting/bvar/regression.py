"""Each series' weighted regression under every prior, averaged by marginal likelihood."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from gtfactor._progress import with_progress
from gtfactor._typing import Array
from gtfactor.forecasting.bvar.priors import IndexPrior, OwnPrior
from gtfactor.forecasting.bvar.pruning import needed_candidates
from gtfactor.linalg.blocks import is_wide, spans, spread_of
from gtfactor.linalg.cholesky import half_solve
from gtfactor.linalg.scaling import column_dot

_MOST_POOLED_SERIES = 240
_POOLING_PASSES = 30
_PRIOR_COUNT = 0.2
_LEAST_SUPPORT = 0.25


@dataclass(frozen=True)
class Tuning:
    """The priors that were averaged, one entry each; the last has no lags at all.

    `weight` is a prior's mean weight over the series. `score` is its one-step squared error over
    that of the last, as the marginal likelihoods imply it.
    """

    indexes: list[str]
    count: Array
    lags: Array
    index_penalty: Array
    own_penalty: Array
    score: Array
    weight: Array
    own_prior: list[str]


@dataclass(frozen=True, kw_only=True)
class Regressions:
    """The VAR's equations, one weighted regression a series.

    Attributes
    ----------
    target : ndarray, (n, p)
        The standardised series.
    history : ndarray, (max(lags) + n, p)
        What their own lags read.
    lags : ndarray
        The own lags.
    shared : ndarray, (n, regressors)
        The filtered indexes, and a constant.
    weights : ndarray, (n, p)
        The errors' inverse variances.
    sigma : ndarray, (p,)
        Each series' typical error.
    """

    target: Array
    history: Array
    lags: Array
    shared: Array
    weights: Array
    sigma: Array

    def average(
        self, index_priors: Sequence[IndexPrior], own_priors: Sequence[OwnPrior]
    ) -> tuple[Array, Array, Tuning]:
        """Return the own and the shared coefficients, one column a series, and how they arose.

        A prior's weight in a series is its marginal likelihood times its share of the panel.
        Shares are estimated on a sample of the series, and rare priors are then dropped.
        A wide panel also drops those that others can stand in for.
        """
        nobs, width = self.target.shape
        priors = list(product(index_priors, own_priors))
        varying = np.flatnonzero(self.weights.any(axis=0))
        varying = varying if varying.size else np.arange(width)
        pooled = varying[spread_of(len(varying), _MOST_POOLED_SERIES)]
        evidence, average = self._solve(pooled, priors)
        shares = _shares(evidence)
        losses = np.maximum(-evidence, 1e-12)
        scores = np.exp(np.mean(np.log(losses / losses[0]), axis=1))
        support = _posterior(evidence, shares).sum(axis=1)
        kept = np.flatnonzero(support >= min(_LEAST_SUPPORT, support.max() / 10))
        if is_wide(width):
            kept = kept[needed_candidates(evidence[kept], shares[kept], nobs)]

        coefficients = np.zeros((len(self.lags) + self.shared.shape[1], width))
        posterior = np.zeros_like(evidence)
        posterior[kept] = _posterior(evidence[kept], shares[kept])
        coefficients[:, pooled], weight = average(posterior), posterior.sum(axis=1)
        others = np.setdiff1d(varying, pooled)
        for span in with_progress(list(spans(len(others), nobs * 4)), "Regressions"):
            evidence, average = self._solve(others[span], [priors[j] for j in kept])
            posterior = _posterior(evidence, shares[kept])
            coefficients[:, others[span]] = average(posterior)
            weight[kept] += posterior.sum(axis=1)
        weight /= len(varying)
        order = [*(j for j in kept[np.argsort(-weight[kept])].tolist() if j), 0]
        tuning = _describe([priors[j] for j in order], scores[order], weight[order])
        return coefficients[: len(self.lags)], coefficients[len(self.lags) :], tuning

    def _solve(
        self, columns: Array, priors: Sequence[tuple[IndexPrior, OwnPrior]]
    ) -> tuple[Array, Callable[[Array], Array]]:
        """Return the log marginal likelihoods, and a function that averages the posterior means.

        The likelihoods and that function's weights are priors by series.

        With G the weighted products of the regressors, g those with the target and K the prior's
        covariance, the mean is ``(G + K^-1)^-1 g`` for a prior mean of zero, and the likelihood is
        ``(g' mean - y'Wy - log det(I + K G)) / 2``. The shared regressors are solved
        out first, so that priors which differ only in the own lags share that work.
        """
        own, count = len(self.lags), len(columns)
        in_use = np.flatnonzero(np.any([index.stds for index, _ in priors], axis=0))
        lags = np.flatnonzero(np.any([p.root.any(axis=1) | (p.mean != 0) for _, p in priors], 0))
        products, first = self._products(columns, self.lags[lags], in_use), len(lags) + 1
        evidence = np.empty((len(priors), count))
        slopes = np.empty((len(priors), count, len(lags)))

        groups, solved_out = _sharing([index for index, _ in priors]), []
        reduced, group_of = np.empty((first, first, len(groups), count)), np.empty(len(priors), int)
        for group, positions in enumerate(groups):
            index = priors[positions[0]][0]
            used = np.flatnonzero(index.stds)
            scale = self.sigma[columns, None] * index.stds[used]
            rows = first + np.searchsorted(in_use, used)
            inner = products[np.ix_(rows, rows)]
            inner *= scale.T
            inner *= scale.T[:, None]
            half = half_solve(inner.T, (products[rows, :first] * scale.T[:, None]).T)
            explained, group_of[positions] = half.rows @ half.rows.swapaxes(1, 2), group
            np.subtract(products[:first, :first], explained.T, out=reduced[:, :, group])
            evidence[positions] = -half.log_determinant / 2 - index.log_penalty
            solved_out.append((positions, own + used, scale, half))

        for positions in _sharing([prior for _, prior in priors]):
            prior, paired = priors[positions[0]][1], group_of[positions]
            is_all = np.array_equal(paired, np.arange(len(groups)))
            stack = (reduced if is_all else reduced.take(paired, axis=2)).reshape(first, first, -1)
            found, fit = _own_posterior(stack, prior.mean[lags], prior.root[lags])
            evidence[positions] += fit.reshape(-1, count) - prior.log_penalty
            slopes[positions] = found.reshape(len(positions), count, len(lags))

        def average(weights: Array) -> Array:
            total = np.zeros((own + self.shared.shape[1], count))
            for positions, places, scale, half in solved_out:
                if (share := weights[positions].sum(axis=0)).any():
                    mean = np.einsum("jp,jpk->pk", weights[positions], slopes[positions])
                    left = np.column_stack([-mean, share])[:, None] @ half.rows
                    total[places] += (half.finish(left)[:, 0] * scale).T
                    total[lags] += mean.T
            return total

        return evidence, average

    def _products(self, columns: Array, lags: Array, shared: Array) -> Array:
        """Return each series' weighted products of its own lags, itself and shared regressors.

        The series are last, so that every later step runs along them.
        """
        nobs, first = len(self.target), len(lags) + 1
        target, weights = self.target.take(columns, axis=1), self.weights.take(columns, axis=1)
        history = self.history.take(columns, axis=1) if len(lags) else self.history
        own = [*(history[-nobs - lag : -lag] for lag in lags), target]
        products = np.zeros((first + len(shared), first + len(shared), len(columns)))
        for span in spans(nobs, len(columns), cells=2**17):
            regressors, weight = self.shared[span].T[shared], weights[span].astype(float)
            for row, values in enumerate(own):
                weighted = values[span] * weight
                for column in range(row, first):
                    products[row, column] += column_dot(weighted, own[column][span])
                products[row, first:] += regressors @ weighted
            for row, values in enumerate(regressors):
                products[first + row, first + row :] += values * regressors[row:] @ weight
        for row in range(1, len(products)):
            products[row, :row] = products[:row, row]
        return products


def _sharing(items: Sequence[object]) -> list[list[int]]:
    """Group the positions that hold the very same object."""
    groups: dict[int, list[int]] = {}
    for position, item in enumerate(items):
        groups.setdefault(id(item), []).append(position)
    return list(groups.values())


def _own_posterior(products: Array, mean: Array, root: Array) -> tuple[Array, Array]:
    """Return the slopes and the log likelihood, from the products of own lags and the target."""
    # The prior's own coordinates, and then the target less what the prior's mean explains.
    turn = np.block([[root.T, np.zeros((root.shape[1], 1))], [-mean, 1.0]])
    turned = turn @ np.tensordot(turn, products, 1)
    half = half_solve(turned[:-1, :-1].T, turned[:-1, -1:].T)
    unexplained = turned[-1, -1] - np.sum(half.rows**2, axis=(1, 2))
    return mean + half.finish(half.rows)[:, 0] @ root.T, -(unexplained + half.log_determinant) / 2


def _posterior(evidence: Array, shares: Array) -> Array:
    weights = np.exp(evidence - evidence.max(axis=0)) * shares[:, None]
    return weights / weights.sum(axis=0)


def _shares(evidence: Array) -> Array:
    """Estimate the share of the series that each prior describes, by EM."""
    shares = np.ones(len(evidence))
    for _ in range(_POOLING_PASSES):
        shares = _posterior(evidence, shares).sum(axis=1) + _PRIOR_COUNT
    return shares / shares.sum()


def _describe(priors: list[tuple[IndexPrior, OwnPrior]], score: Array, weight: Array) -> Tuning:
    def penalties(stds: list[float]) -> Array:
        return np.array([std**-2.0 if std else np.inf for std in stds])

    return Tuning(
        indexes=[index.name for index, _ in priors[:-1]] + ["mean"],
        count=np.array([index.size for index, _ in priors]),
        lags=np.array([index.lags for index, _ in priors]),
        index_penalty=penalties([index.std for index, _ in priors]),
        own_penalty=penalties([own.std for _, own in priors]),
        score=score,
        weight=weight,
        own_prior=[own.name for _, own in priors],
    )
