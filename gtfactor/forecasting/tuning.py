"""Weigh the candidates of method "auto" by how they forecast the sample's own past."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gtfactor._typing import Array
from gtfactor.estimation.folds import Fold, FoldMaker
from gtfactor.forecasting.ridge import Candidate, RidgeProblem
from gtfactor.linalg.scaling import column_dot

_FOLDS = 4
_PICKS = 20
_MOST_SERIES = 600
_MOST_HELD_OUT_CELLS = 200_000


@dataclass(frozen=True)
class Tuning:
    """The chosen candidates, with weights that leave the rest to the mean.

    `scores` are their held-out squared errors over the mean's. `errors` are the average's own,
    in the data's units, for the series in `columns` from the sample's middle on; zero at gaps.
    """

    chosen: list[Candidate]
    weights: Array
    scores: Array
    errors: Array
    columns: Array


def tune(
    folds: FoldMaker,
    whole: RidgeProblem,
    options: list[Candidate],
    factor_weights: Callable[[Array], Array],
) -> Tuning:
    """Average candidates greedily, then shrink to the mean unless the gain is clear."""
    nobs = whole.data.shape[0]
    columns = _tuning_series(whole, min(_MOST_SERIES, max(_MOST_HELD_OUT_CELLS * 2 // nobs, 20)))
    parts, spreads = [], []
    for fold in folds(nobs // 2, _FOLDS):
        past = fold.values[: fold.split]
        problem = RidgeProblem(past, factor_weights(past), whole.own_lags)
        parts.append(_held_out_errors(problem, fold, columns, options))
        spreads.append(np.broadcast_to(problem.spread[columns], parts[-1].shape[1:]))
    errors = np.concatenate(parts, axis=1)
    # A series whose variance has exploded since the training window must not decide for all.
    size = np.sqrt(np.maximum(np.mean(errors[0] ** 2, axis=0), 1.0))
    errors /= size
    flat = errors.reshape(len(errors), -1)
    gram = flat @ flat.T
    counts = np.zeros(len(gram))
    for _ in range(_PICKS):
        counts[np.argmin(2 * gram @ counts + np.diag(gram))] += 1
    weights = counts / _PICKS

    gains = np.mean(errors[0] ** 2 - np.tensordot(weights, errors, 1) ** 2, axis=1)
    weights *= _confidence(gains)
    weights[0] += 1 - weights.sum()
    kept = np.flatnonzero(weights[1:] > 0)
    return Tuning(
        [options[position] for position in kept],
        weights[1:][kept],
        np.diag(gram)[1:][kept] / gram[0, 0],
        np.tensordot(weights, errors, 1) * size * np.vstack(spreads),
        columns,
    )


def _confidence(gains: Array) -> float:
    """Return the James-Stein factor 1 - 1/t^2 for a mean gain, or zero if t is below one."""
    mean, variance = gains.mean(), gains.var() / len(gains)
    return float(max(1 - variance / mean**2, 0.0)) if mean > 0 else 0.0


def _tuning_series(problem: RidgeProblem, most: int) -> Array:
    """Return all varying series, or `most` spread evenly over their first autocorrelations."""
    varying = np.flatnonzero(problem.spread > 0)
    if len(varying) <= most:
        return varying
    persistence = np.concatenate([column_dot(b[1:], b[:-1]) for b in problem.data.column_blocks()])
    ranked = varying[np.argsort(persistence[varying])]
    return np.sort(ranked[np.linspace(0, len(ranked) - 1, most).astype(int)])


def _held_out_errors(
    problem: RidgeProblem, fold: Fold, columns: Array, options: list[Candidate]
) -> Array:
    """Return the one-step errors of the mean, then of each candidate."""
    data = problem.standardize(fold.values)
    block, later = data.columns(columns), slice(fold.split, len(fold.values))
    own_lags = [lag[later] for lag in problem.series_lags(block)]
    index_lags = [lag[later] for lag in problem.index_lags(data)]
    errors = [block[later]]
    errors += [
        block[later] - p.predict(own_lags, index_lags) for p in problem.solve(columns, options)
    ]
    return np.array(errors) * fold.scored[:, columns]
