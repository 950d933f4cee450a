"""The linear system as one dense Gaussian vector, sharing no code with the package."""

from dataclasses import replace

import numpy as np

from gtfactor.forecasting.favar import FactorAugmentedVAR
from gtfactor.forecasting.shocks import FactorCovariance


def random_system(rng, width, lags=2, indexes=2):
    return FactorAugmentedVAR(
        drift=rng.normal(size=(1, width)),
        own=rng.uniform(-0.3, 0.4, (lags, width)),
        index_weights=rng.normal(size=(width, indexes)) / np.sqrt(width),
        filters=np.array([[1.0, 0, 0], [1 / 3, 1 / 3, 1 / 3]]),
        effects=rng.normal(0, 0.2, (2, indexes, width)),
    )


def with_anchors_and_corrections(rng, system):
    reversion, gain = rng.uniform(0, 0.3, (2, system.width)) * rng.integers(
        2, size=(2, system.width)
    )
    retention = np.minimum(rng.uniform(0.5, 1.5, system.width), 1.0)
    return replace(system, reversion=reversion, retention=retention, gain=gain, memory=0.6)


def random_covariance(rng, width):
    return FactorCovariance(rng.normal(size=(2, width)), rng.uniform(0.2, 1, width))


def matrix(covariance):
    return covariance.root.T @ covariance.root + np.diag(covariance.specific)


def lag_matrices(system):
    matrices = np.zeros((system.depth, system.width, system.width))
    for lag, own in enumerate(system.own):
        matrices[lag] += np.diag(own)
    for weights, effects in zip(system.filters, system.effects, strict=True):
        for lag, weight in enumerate(weights):
            matrices[lag] += weight * effects.T @ system.index_weights.T
    return matrices


def joint(system, covariances, presample=None, drift=0.0):
    """Return the mean and covariance of the dates stacked; `drift` is added to the shocks'."""
    steps, matrices = len(covariances), lag_matrices(system)
    to_shocks = np.eye(steps * system.width)
    forcing = np.tile(system.drift[0], (steps, 1))
    shocks = np.zeros_like(to_shocks) + drift
    for lag, slopes in enumerate(matrices, start=1):
        to_shocks -= np.kron(np.eye(steps, k=-lag), slopes)
        for step in range(min(lag, steps) if presample is not None else 0):
            forcing[step] += slopes @ presample[step - lag]
    for step, covariance in enumerate(covariances):
        shocks += np.kron(np.diag(np.eye(steps)[step]), covariance)
    # A distance is a geometric sum of the earlier dates, and a correction one of earlier errors.
    earlier, ones = np.tri(steps, k=-1), np.ones(system.width)
    for age in range(1, steps):
        pulls = system.reversion * system.retention**age * ones
        to_shocks += np.kron(np.eye(steps, k=-age), np.diag(pulls))
    ages = np.abs(np.subtract.outer(np.arange(steps), np.arange(steps)) - 1)
    corrections = np.kron(earlier * system.memory**ages, np.diag(system.gain * ones))
    inverse = np.linalg.inv(to_shocks)
    responses = inverse @ np.linalg.inv(np.eye(len(inverse)) - corrections)
    return inverse @ forcing.ravel(), responses @ shocks @ responses.T


def sums(orders, steps):
    """Return the matrix that sums each series of the stacked dates as often as `orders` says."""
    powers = [np.linalg.matrix_power(np.tri(steps), order) for order in range(-1, 3)]
    return sum(np.kron(power, np.diag(orders == k)) for k, power in enumerate(powers, start=-1))


def condition(mean, covariance, rows, values):
    """Return the mean and covariance given ``rows @ x == values``."""
    # Square roots, since the sums of a persistent system are too nearly collinear for an inverse.
    root = np.linalg.cholesky(covariance)
    axes, triangle = np.linalg.qr((rows @ root).T, mode="complete")
    seen, free = np.hsplit(root @ axes, [len(rows)])
    shift = seen @ np.linalg.solve(triangle[: len(rows)].T, values - rows @ mean)
    return mean + shift, free @ free.T
