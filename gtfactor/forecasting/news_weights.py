"""The weights of news (Banbura and Modugno 2014): what each release's surprise does to a figure."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gtfactor._progress import with_progress
from gtfactor._typing import Array, Rows
from gtfactor.exceptions import ConvergenceWarning, warn
from gtfactor.forecasting.errors import NormalErrors
from gtfactor.forecasting.gaussian import GaussianUpdate
from gtfactor.linalg.blocks import is_wide
from gtfactor.linalg.scaling import column_dot, divide_or_zero

# Solving for one figure takes about the memory of the covariances of this many releases.
_RELEASES_PER_FIGURE = 4
_TOLERANCE, _ROUGH, _MOST_ITERATIONS = 1e-9, 1e-4, 500


def news_weights(errors: NormalErrors, figures: Rows, cells: Array, series: Array) -> Array:
    """Return the gain of the update on some released levels, for some figures.

    Parameters
    ----------
    errors : NormalErrors
        The distribution of the n forecast errors before the releases, with the covariance C.
    figures : sparse matrix, (m, n)
        F, the figures as rows of the errors.
    cells, series : ndarray, (k,)
        Each release's position among the errors, which makes its row in J, and its series.

    Returns
    -------
    ndarray, (k, m)
        ``(J C J')^-1 J C F'``.
    """
    count = len(cells)
    releases = sparse.csr_matrix(
        (np.ones(count), cells, np.arange(count + 1)), (count, figures.shape[1])
    )
    if not is_wide(count) or count <= _RELEASES_PER_FIGURE * figures.shape[0]:
        cross = errors.times(releases)
        return GaussianUpdate(cross, cross[:, cells]).gain(figures).T

    # J C J' would grow with the square of the panel. It is nearly a block for each series plus a
    # low rank, so conjugate gradients solve it in a number of steps that does not.
    def multiply(weights: Array) -> Array:
        return errors.times(sparse.csr_matrix(weights.T) @ releases)[:, cells].T

    by_series = splu(_covariance_within_series(errors, releases, series))
    return _conjugate_gradients(multiply, by_series.solve, errors.times(figures)[:, cells].T)


def _covariance_within_series(errors: NormalErrors, releases: Rows, series: Array) -> Rows:
    """Return J C J' without the covariances between different series."""
    membership = sparse.csr_matrix((np.ones(len(series)), series, np.arange(len(series) + 1)))
    pairs = (membership @ membership.T).tocoo()
    sums = errors.variances(releases[pairs.row] + releases[pairs.col])
    variances = np.zeros(len(series))
    variances[pairs.row[pairs.row == pairs.col]] = sums[pairs.row == pairs.col] / 4
    pairs.data = (sums - variances[pairs.row] - variances[pairs.col]) / 2
    return (pairs + sparse.diags(_TOLERANCE * variances + (variances <= 0))).tocsc()


def _conjugate_gradients(
    multiply: Callable[[Array], Array], precondition: Callable[[Array], Array], targets: Array
) -> Array:
    """Solve ``A x = targets`` for each column at once, given the products with A."""
    solution, residual, direction = np.zeros_like(targets), targets.copy(), precondition(targets)
    first = size = column_dot(residual, direction)
    for _ in with_progress(iter(range(_MOST_ITERATIONS)), "News"):
        if not (unsolved := size > _TOLERANCE**2 * first).any():
            break
        image = multiply(direction)
        step = divide_or_zero(size * unsolved, column_dot(direction, image))
        solution += step * direction
        residual -= step * image
        eased, before = precondition(residual), size
        size = column_dot(residual, eased)
        direction = eased + divide_or_zero(size, before) * direction
    if np.any(size > _ROUGH**2 * first):
        warn(
            ConvergenceWarning,
            f"The impacts of the {len(targets)} new values did not settle in "
            f"{_MOST_ITERATIONS} steps. They add up, but their split is approximate. Compare "
            "vintages that lie closer together, or drop series that nearly repeat others.",
        )
    return solution


def apportion(impacts: Array, totals: Array) -> Array:
    """Scale first-order impacts, releases by targets, so that they add up to the actual changes.

    Logs, clipping and volatility make a forecast slightly nonlinear. What that leaves over is
    shared in proportion to each impact's size, or evenly if all are zero.
    """
    sizes = np.abs(impacts)
    sizes[:, ~sizes.any(axis=0)] = 1.0
    return impacts + (totals - impacts.sum(axis=0)) * sizes / sizes.sum(axis=0)
