"""Bands for the responses to the factors' shocks, by reweighting the dates of their VAR."""

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.dynamics import Dynamics
from gtfactor.linalg.blocks import spans


def factor_responses(dynamics: Dynamics, innovations: Array | None, steps: int) -> Array:
    """Return steps 0 to `steps`, by factors, by shocks.

    The shocks are unit ones, or the Cholesky factor of the covariance ``innovations' innovations``.
    """
    shocks = np.eye(dynamics.drift.shape[1])
    if innovations is not None:
        # The QR route to the Cholesky factor also copes with a singular covariance.
        shocks = np.linalg.qr(innovations)[1]
        shocks *= np.where(np.diag(shocks) < 0, -1, 1)[:, None]
    return dynamics.var.impulse_responses(shocks, steps + 1).swapaxes(1, 2)


def drawn_responses(
    factors: Array, order: int, steps: int, orthogonalized: bool, reps: int, seed: int
) -> Array:
    """Return draws of `factor_responses`, by the Bayesian bootstrap of the VAR's regression.

    Each draw fits a constant and `order` lags by least squares, with exponential weights on the
    dates. A date keeps its own lags and its own shock, so changing volatility is allowed for.
    """
    nobs, size = factors.shape
    std, rng = factors.std(axis=0), np.random.default_rng(seed)
    unit = (factors - factors.mean(axis=0)) / std
    lags = [unit[order - lag : nobs - lag] for lag in range(1, order + 1)]
    design = np.column_stack([np.ones(nobs - order), *lags])
    freedom, draws = len(design) - design.shape[1], []
    for _ in range(reps):
        roots = np.sqrt(rng.dirichlet(np.ones(len(design))) * len(design))[:, None]
        params = np.linalg.lstsq(roots * design, roots * unit[order:], rcond=None)[0]
        slopes = params[1:].reshape(order, size, size).swapaxes(1, 2) * std[:, None] / std
        innovations = roots * (unit[order:] - design @ params) * std / np.sqrt(freedom)
        dynamics = Dynamics(params[:1], slopes, {})
        draws.append(factor_responses(dynamics, innovations if orthogonalized else None, steps))
    return np.array(draws)


def percentile_bands(draws: Array, loadings: Array, alpha: float) -> Array:
    """Return the lower and upper bounds of ``loadings @ draw``: 2 by steps by series by shocks."""
    bounds = [
        np.quantile(loadings[span] @ draws, [alpha / 2, 1 - alpha / 2], axis=0)
        for span in spans(len(loadings), draws[:, :, 0].size)
    ]
    return np.concatenate(bounds, axis=2)
