"""Each series' Bayesian regression, averaged over the priors by marginal likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy import special

from gtfactor._progress import with_progress
from gtfactor._typing import Array, Columns
from gtfactor.forecasting.bvar import settings
from gtfactor.forecasting.bvar.priors import IndexPrior, OwnPrior, Pulls
from gtfactor.linalg.blocks import spans, spread_of
from gtfactor.linalg.scaling import EPS, column_dot

NO_OWN_LAGS = OwnPrior("none", 0.0, np.zeros(0), np.zeros((0, 0)))

# A smaller weight changes no forecast, and would keep a prior's long lags in the model.
_LEAST_WEIGHT = 1e-3
MOST_TRIAL_SERIES = 40


@dataclass(frozen=True)
class Tuning:
    """The priors that were averaged, one entry each; the last has no lags at all.

    Attributes
    ----------
    indexes, count, lags
        The kind of index that a prior uses, how many, and their longest lag.
    index_penalty, own_penalty
        One over the prior variance of lag 1, for the indexes and for the series itself.
    score
        The one-step squared error over that of the last entry, by the marginal likelihoods.
    weight
        The mean weight over the series.
    own_prior
        The kind of prior for the own lags.
    """

    indexes: list[str]
    count: Array
    lags: Array
    index_penalty: Array
    own_penalty: Array
    score: Array
    weight: Array
    own_prior: list[str]

    @classmethod
    def of(
        cls, priors: Sequence[tuple[IndexPrior, OwnPrior]], score: Array, weight: Array
    ) -> "Tuning":
        """Describe some priors, the weightiest first, and then the mean."""
        order = np.argsort(-weight, kind="stable")
        index, own = zip(*(priors[j] for j in order), strict=True)
        stds = np.array([[prior.first_std for prior in kind] + [0.0] for kind in (index, own)])
        with np.errstate(divide="ignore"):
            penalties = stds**-2
        return cls(
            indexes=[prior.name for prior in index] + ["mean"],
            count=np.array([prior.size for prior in index] + [0]),
            lags=np.array([prior.lags for prior in index] + [0]),
            index_penalty=penalties[0],
            own_penalty=penalties[1],
            score=np.append(score[order], 1.0),
            weight=np.append(weight[order], 0.0),
            own_prior=[prior.name for prior in own] + ["none"],
        )


@dataclass(frozen=True, kw_only=True)
class Regressions:
    """A weighted regression for each of p series, on k regressors of its own and m shared ones.

    Attributes
    ----------
    target, weights : ndarray, (n, p)
        The series, and the inverse variances of their errors.
    history : ndarray, (earlier + n, p)
        What the series' own `lags` read.
    lags : ndarray, (k - 1,)
        Those lags.
    pulls : Pulls
        The error correction, which is one more regressor of each series' own.
    shared : ndarray, (n, m)
        The others.
    sigma : ndarray, (p,)
        Each series' typical error, which is the unit of an `IndexPrior`.
    """

    target: Array
    weights: Array
    history: Array
    lags: Array
    pulls: Pulls
    shared: Array
    sigma: Array

    def average(
        self, index_priors: Sequence[IndexPrior], own_priors: Sequence[OwnPrior]
    ) -> tuple[Array, Tuning]:
        """Return the coefficients, (k + m, p), and the priors behind them.

        The panel takes the index prior of the largest marginal likelihood. Each series then
        averages over the own priors.
        """
        nobs, width = self.target.shape
        trial = self.posteriors(spread_of(width, MOST_TRIAL_SERIES), index_priors, own_priors)[0]
        by_index = special.logsumexp(trial.reshape(len(index_priors), len(own_priors), -1), axis=1)
        index_priors, parts = [index_priors[int(by_index.sum(axis=1).argmax())]], []
        for block in with_progress(list(spans(width, 4 * nobs)), "Regressions"):
            evidence, means = self.posteriors(block, index_priors, own_priors)
            weights = _model_weights(evidence)
            parts.append((np.einsum("jp,jpk->kp", weights, means), weights, evidence))
        coefficients, weights, evidence = map(np.hstack, zip(*parts, strict=True))
        total = np.einsum("tp,tp,tp->p", self.weights, self.target, self.target)
        score = _geometric_mean_ratio(-2 * evidence, total)
        priors = list(product(index_priors, own_priors))
        return coefficients, Tuning.of(priors, score, weights.mean(axis=1))

    def needs_own_lags(self, index: IndexPrior, own_priors: Sequence[OwnPrior]) -> bool:
        """Whether the average of some own priors is clearly likelier than no lags at all."""
        none = OwnPrior("none", 0.0, np.zeros(len(self.lags)), np.zeros((len(self.lags), 0)))
        evidence = self.posteriors(slice(None), [index], [none.with_regressor(), *own_priors])[0]
        with_lags = special.logsumexp(evidence[1:], axis=0, b=1 / len(own_priors))
        return bool(np.mean(with_lags - evidence[0]) > settings.WHITE_LOG_ODDS)

    def posteriors(
        self, columns: Columns, index_priors: Sequence[IndexPrior], own_priors: Sequence[OwnPrior]
    ) -> tuple[Array, Array]:
        """Solve some series' regressions under each pair of priors.

        With G the weighted products of the regressors, g those with the target y and K the prior's
        covariance, the posterior mean is ``b = (G + K^-1)^-1 g`` for a prior mean of zero, and the
        log marginal likelihood is ``(g'b - y'Wy - log det(I + K G)) / 2`` plus a constant. The
        shared regressors are solved out first, which all own priors then build on.

        Returns
        -------
        evidence : ndarray, (pairs, columns)
            The log marginal likelihoods, less the log penalties.
        means : ndarray, (pairs, columns, k + m)
            The posterior means.
        """
        among_own, cross, among_shared = self._products(columns)
        evidence, means = [], []
        for index in index_priors:
            stds = self.sigma[columns, None] * index.stds
            gram = among_shared * stds[:, None] * stds[..., None]
            on_shared, log_determinant = _ridge(gram, cross * stds[:, None])
            on_shared *= stds[:, None]
            left = among_own - on_shared @ cross.swapaxes(1, 2)
            for own in own_priors:
                slopes, fit = _own_posterior(left, own)
                evidence.append(fit - log_determinant / 2 - index.log_penalty)
                shared = on_shared[:, -1] - np.einsum("pk,pkm->pm", slopes, on_shared[:, :-1])
                means.append(np.hstack([slopes, shared]))
        return np.array(evidence), np.array(means)

    def _products(self, columns: Columns) -> tuple[Array, Array, Array]:
        """Return the weighted products of X = [own, target] and S = shared: X'X, X'S and S'S."""
        weights, history, distances, target = (
            np.ascontiguousarray(part[:, columns].T)
            for part in (self.weights, self.history, self.pulls.distances, self.target)
        )
        (nobs, count), (products, position) = self.shared.shape, self._shared_products
        error_correction = -self.pulls.std[columns, None] * distances
        target = target + self.pulls.mean[columns, None] * distances
        lags = (history[:, -nobs - k : -k] for k in self.lags)
        own = np.stack([*lags, error_correction, target], axis=1)
        weighted = own * weights[:, None]
        cross = (weighted.reshape(-1, nobs) @ self.shared).reshape(*own.shape[:2], count)
        return weighted @ own.swapaxes(1, 2), cross, (weights @ products).take(position, axis=1)

    @cached_property
    def _shared_products(self) -> tuple[Array, Array]:
        """The product of each pair of shared regressors, (n, pairs), and its position, (m, m)."""
        first, second = np.triu_indices(self.shared.shape[1])
        position = np.empty(2 * self.shared.shape[1:], int)
        position[first, second] = position[second, first] = np.arange(len(first))
        return self.shared[:, first] * self.shared[:, second], position


def _own_posterior(products: Array, prior: OwnPrior) -> tuple[Array, Array]:
    """Return the slopes and the log likelihoods, from the products of own regressors and target."""
    # The prior's own coordinates, and then the target less what the prior's mean explains.
    turn = np.block([[prior.root.T, np.zeros((prior.root.shape[1], 1))], [-prior.mean, 1.0]])
    turned = turn @ products @ turn.T
    solved, log_determinant = _ridge(turned[:, :-1, :-1], turned[:, -1:, :-1])
    unexplained = turned[:, -1, -1] - np.sum(solved * turned[:, -1:, :-1], axis=(1, 2))
    return prior.mean + solved[:, 0] @ prior.root.T, -(unexplained + log_determinant) / 2


def _ridge(gram: Array, rows: Array) -> tuple[Array, Array]:
    """Return ``rows @ (I + gram)^-1`` and ``log det(I + gram)``, for each series' system."""
    # Where a series is fitted exactly, rounding in a huge Gram matrix would swallow the identity.
    precision = gram + np.eye(gram.shape[1]) * np.maximum(gram.shape[1] * EPS * gram, 1.0)
    solved = np.linalg.solve(precision, rows.swapaxes(1, 2))
    return solved.swapaxes(1, 2), np.linalg.slogdet(precision)[1]


def common_ridge(
    target: Array, weights: Array, shared: Array, priors: Sequence[IndexPrior]
) -> tuple[Array, Tuning, IndexPrior]:
    """Regress all series alike, averaging the priors by a typical series' marginal likelihood.

    Parameters
    ----------
    target : ndarray, (n, p)
        The series.
    weights : ndarray, (n,)
        The weight of each date.
    shared : ndarray, (n, m)
        The regressors.
    priors : sequence of IndexPrior
        The priors of their coefficients.

    Returns
    -------
    coefficients : ndarray, (m, p)
    tuning : Tuning
    likeliest : IndexPrior
    """
    weighted, nobs = shared.T * weights, max(weights.sum(), 1.0)
    gram, products = weighted @ shared, weighted.astype(target.dtype) @ target
    total, covariances, scores = np.einsum("t,tp,tp->p", weights, target, target), [], []
    for prior in priors:
        variances = np.outer(prior.stds, prior.stds)
        precision = gram * variances + np.eye(len(gram))
        covariances.append(np.linalg.inv(precision) * variances)
        left = total - column_dot(products, covariances[-1] @ products)
        # With the errors' variances unknown, the likelihood is that of this penalised error.
        penalty = np.exp((np.linalg.slogdet(precision)[1] + 2 * prior.log_penalty) / nobs)
        scores.append(penalty * _geometric_mean_ratio(left, total))
    shares = _model_weights(-nobs / 2 * np.log(scores))
    tuning = Tuning.of([(prior, NO_OWN_LAGS) for prior in priors], np.array(scores), shares)
    return np.tensordot(shares, covariances, 1) @ products, tuning, priors[int(np.argmin(scores))]


def _model_weights(evidence: Array) -> Array:
    """Return the priors' posterior probabilities, from log likelihoods along the first axis."""
    weights = special.softmax(evidence, axis=0)
    weights[weights < _LEAST_WEIGHT] = 0.0
    return weights / weights.sum(axis=0)


def _geometric_mean_ratio(losses: Array, total: Array) -> Array:
    """Average losses, (..., p), over the series that vary, each relative to its `total`."""
    ratios = np.maximum(losses[..., total > 0] / total[total > 0], 1e-12)
    return np.exp(np.log(ratios).sum(axis=-1) / max(ratios.shape[-1], 1))
