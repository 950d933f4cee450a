"""Each series' weighted regression under every prior, averaged by marginal likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, product

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.auto.priors import IndexPrior, OwnPrior
from gtfactor.linalg.scaling import spans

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
    """Each column of `target` on its own `lags`, read from `history`, and on `shared` regressors.

    `history` starts ``max(lags)`` dates before the target. `weights` are inverse error variances,
    and `sigma` is each series' typical error.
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
        Shares are estimated on an even spread of the series, and rare priors are then dropped.
        """
        nobs, width = self.target.shape
        priors = list(product(index_priors, own_priors))
        varying = np.flatnonzero(self.weights.any(axis=0))
        varying = varying if varying.size else np.arange(width)
        pooled = varying[:: -(-len(varying) // _MOST_POOLED_SERIES)]
        evidence, fits = self._solve(pooled, priors)
        shares = _shares(evidence)
        losses = np.maximum(-evidence, 1e-12)
        scores = np.exp(np.mean(np.log(losses / losses[0]), axis=1))
        support = _posterior(evidence, shares).sum(axis=1)
        kept = np.flatnonzero(support >= min(_LEAST_SUPPORT, support.max() / 10))

        coefficients, weight = np.zeros((fits.shape[2], width)), np.zeros(len(priors))

        def combine(columns: Array, evidence: Array, fits: Array) -> None:
            posterior = _posterior(evidence, shares[kept])
            coefficients[:, columns] = np.einsum("jp,jpk->kp", posterior, fits)
            weight[kept] += posterior.sum(axis=1) / len(varying)

        combine(pooled, evidence[kept], fits[kept])
        others = np.setdiff1d(varying, pooled)
        for span in spans(len(others), nobs * 8):
            combine(others[span], *self._solve(others[span], [priors[j] for j in kept]))
        order = [*(j for j in kept[np.argsort(-weight[kept])].tolist() if j), 0]
        tuning = _describe([priors[j] for j in order], scores[order], weight[order])
        return coefficients[: len(self.lags)], coefficients[len(self.lags) :], tuning

    def _solve(
        self, columns: Array, priors: Sequence[tuple[IndexPrior, OwnPrior]]
    ) -> tuple[Array, Array]:
        """Return the log marginal likelihoods, priors by series, and the posterior means.

        With G the weighted products of the regressors, g those with the target and K the prior's
        covariance, the mean is ``(G + K^-1)^-1 g`` for a prior mean of zero, and the likelihood is
        ``(g' mean - y'Wy - log det(I + K G)) / 2``. The shared regressors are solved
        out first, so that priors which differ only in the own lags share that work.
        """
        own = len(self.lags)
        in_use = np.flatnonzero(np.any([index.spreads for index, _ in priors], axis=0))
        products = self._products(columns, in_use)
        evidence = np.empty((len(priors), len(columns)))
        fits = np.zeros((len(priors), len(columns), own + self.shared.shape[1]))
        for _, group in groupby(enumerate(priors), key=lambda entry: id(entry[1][0])):
            entries = list(group)
            spreads = entries[0][1][0].spreads
            used = np.flatnonzero(spreads)
            scale = self.sigma[columns, None] * spreads[used]
            rows = own + 1 + np.searchsorted(in_use, used)
            cross = products[:, rows, : own + 1] * scale[:, :, None]
            inner = products[:, rows[:, None], rows] * scale[:, :, None] * scale[:, None, :]
            solved, size = _solve_with_unit_prior(inner, cross)
            reduced = products[:, : own + 1, : own + 1] - cross.swapaxes(1, 2) @ solved
            for position, (index, prior) in entries:
                slopes, fit = _own_posterior(reduced, prior)
                evidence[position] = fit - size / 2 - index.handicap - prior.handicap
                fits[position, :, :own] = slopes
                left = solved[:, :, own] - np.einsum("pkl,pl->pk", solved[:, :, :own], slopes)
                fits[position][:, own + used] = left * scale
        return evidence, fits

    def _products(self, columns: Array, shared: Array) -> Array:
        """Return each series' weighted products of its own lags, itself and shared regressors."""
        nobs, own = len(self.target), len(self.lags)
        size = own + 1 + len(shared)
        products = np.empty((len(columns), size, size))
        for span in spans(len(columns), nobs * size, least=1):
            history = self.history[:, columns[span]].T
            design = np.empty((len(history), size, nobs))
            for row, lag in enumerate(self.lags):
                design[:, row] = history[:, -nobs - lag : -lag]
            design[:, own] = self.target[:, columns[span]].T
            design[:, own + 1 :] = self.shared[:, shared].T
            design *= np.sqrt(self.weights[:, columns[span]].T)[:, None]
            products[span] = design @ design.swapaxes(1, 2)
        return products


def _own_posterior(products: Array, prior: OwnPrior) -> tuple[Array, Array]:
    """Return the slopes and the log likelihood, from the products of own lags and the target."""
    less_mean = np.r_[-prior.mean, 1.0]
    with_residual = products @ less_mean
    score = (with_residual[:, :-1] @ prior.root)[:, :, None]
    solved, size = _solve_with_unit_prior(prior.root.T @ products[:, :-1, :-1] @ prior.root, score)
    unexplained = with_residual @ less_mean - np.sum(score * solved, axis=(1, 2))
    return prior.mean + solved[:, :, 0] @ prior.root.T, -(unexplained + size) / 2


def _solve_with_unit_prior(gram: Array, right: Array) -> tuple[Array, Array]:
    """Return ``(I + gram)^-1 right`` and ``log det(I + gram)``, for a stack of matrices."""
    precision = gram + np.eye(gram.shape[1])
    return np.linalg.solve(precision, right), np.linalg.slogdet(precision)[1]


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
    def penalties(spreads: list[float]) -> Array:
        return np.array([spread**-2.0 if spread else np.inf for spread in spreads])

    return Tuning(
        indexes=[index.name for index, _ in priors[:-1]] + ["mean"],
        count=np.array([index.size for index, _ in priors]),
        lags=np.array([index.lags for index, _ in priors]),
        index_penalty=penalties([index.spread for index, _ in priors]),
        own_penalty=penalties([own.spread for _, own in priors]),
        score=score,
        weight=weight,
        own_prior=[own.name for _, own in priors],
    )
