"""The exact Gaussian distribution of the unknowns, in time linear in the dates and the series."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from gtfactor._progress import with_progress
from gtfactor._typing import Array
from gtfactor.forecasting.fill.equations import Equations, in_reach
from gtfactor.forecasting.fill.unknowns import REACH, Posterior, Unknowns
from gtfactor.forecasting.shocks import Covariance
from gtfactor.forecasting.system import LinearSystem

# Keeps the solve defined where a very long gap leaves a level next to unknown.
_JITTER = 1e-13


def exact_work(system: LinearSystem, unknowns: Unknowns, nobs: int, block: int) -> float:
    """Estimate the multiply-adds of `exact_posterior`."""
    reached = np.diff(in_reach(system, unknowns, nobs), axis=0).astype(float)
    in_block = np.bincount((nobs - 1 - unknowns.dates) // block).astype(float)
    return float(system.width * np.sum(reached * (reached + 100)) + 6 * np.sum(in_block**3))


def exact_posterior(
    system: LinearSystem,
    unknowns: Unknowns,
    residuals: Array,
    covariance: Callable[[int | Array], Covariance],
    block: int,
) -> Posterior:
    r"""Condition on all that is known, given the `residuals` u with every unknown at zero.

    The residuals are linear in the unknowns g, as :math:`u_t + A_t g`. So g has the precision
    :math:`Q = \sum_t A_t' \Sigma_t^{-1} A_t` and the mean :math:`-Q^{-1} \sum_t A_t' \Sigma_t^{-1}
    u_t`. Cut into blocks of `block` dates, which no lag outruns, Q is block tridiagonal. The last
    block's covariance is returned whole.
    """
    nobs = len(residuals)
    first_dates = np.arange(nobs, -block - REACH, -block)[::-1]
    edges = np.searchsorted(unknowns.dates, first_dates)
    blocks = [slice(*pair) for pair in pairwise(edges)]
    diagonal = [np.zeros((b.stop - b.start,) * 2) for b in blocks]
    above, score = [], np.zeros(len(unknowns))

    equations = Equations(system, unknowns, residuals, covariance)
    for number, current in enumerate(with_progress(blocks, "Filling the gaps")):
        start = blocks[max(number - 1, 0)].start
        dates = np.arange(max(first_dates[number], 0), first_dates[number + 1])
        local, pull = equations.sums(dates, slice(start, current.stop))
        score[start : current.stop] += pull
        earlier = current.start - start
        diagonal[number] += local[earlier:, earlier:]
        if number:
            diagonal[number - 1] += local[:earlier, :earlier]
            above.append(local[:earlier, earlier:].copy())
    return _solve_tridiagonal(diagonal, above, [score[b] for b in blocks])


def _solve_tridiagonal(diagonal: list[Array], above: list[Array], scores: list[Array]) -> Posterior:
    """Eliminate the blocks forward in time, then substitute backward, as a Kalman smoother does."""
    inverses: list[Array] = []
    gains: list[Array] = []
    partial: list[Array] = []
    for number, (precision, score) in enumerate(zip(diagonal, scores, strict=True)):
        precision = precision + np.diag(_JITTER * np.diag(precision))
        if number:
            gains.append(inverses[-1] @ above[number - 1])
            precision -= above[number - 1].T @ gains[-1]
            score = score - above[number - 1].T @ partial[-1]
        inverses.append(np.linalg.inv((precision + precision.T) / 2))
        partial.append(inverses[-1] @ score)

    covariance = inverses[-1]
    sizes, axes = np.linalg.eigh(covariance)
    means, variances = [partial[-1]], [np.diag(covariance)]
    for number in reversed(range(len(gains))):
        means.append(partial[number] - gains[number] @ means[-1])
        covariance = inverses[number] + gains[number] @ covariance @ gains[number].T
        variances.append(np.diag(covariance))
    root = (axes * np.sqrt(np.maximum(sizes, 0.0))).T
    errors = np.maximum(np.concatenate(variances[::-1]), 0.0), root
    return Posterior(np.concatenate(means[::-1]), errors)
