"""The weights of news (Banbura and Modugno 2014): what each release's surprise does to a figure."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu, spsolve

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
_MINOR_REMAINDER = 0.05


class Releases(NamedTuple):
    """k newly published levels, in order of date.

    Attributes
    ----------
    cells, series : ndarray, (k,)
        The position of each among the forecast errors, and its series.
    surprises : ndarray, (k,)
        Each level, or its log, less its forecast.
    """

    cells: Array
    series: Array
    surprises: Array


def news_weights(
    errors: NormalErrors, figures: Rows, releases: Releases, in_turn: bool
) -> tuple[Array, Array]:
    """Return the gain of the update on some releases, and the surprises that it applies to.

    Parameters
    ----------
    errors : NormalErrors
        The distribution of the n forecast errors before the releases, with the covariance C.
    figures : sparse matrix, (m, n)
        F, the figures as rows of the errors.
    releases : Releases
        They are the rows J.
    in_turn : bool
        Whether each surprise is taken net of its own series' earlier releases. Otherwise one
        month's weight holds the next month's level fixed, and often has the opposite sign.

    Returns
    -------
    weights : ndarray, (k, m)
        ``(J C J')^-1 J C F'``, or that for the net surprises.
    surprises : ndarray, (k,)
    """
    cells, count = releases.cells, len(releases.cells)
    rows = sparse.csr_matrix(
        (np.ones(count), cells, np.arange(count + 1)), (count, figures.shape[1])
    )
    # With no pivoting, the lower factor has each release's regression on its series' earlier ones.
    within = _covariance_within_series(errors, rows, releases.series)
    by_series = splu(
        within, permc_spec="NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )

    def multiply(weights: Array) -> Array:
        return errors.times(sparse.csr_matrix(weights.T) @ rows)[:, cells].T

    if not is_wide(count) or count <= _RELEASES_PER_FIGURE * figures.shape[0]:
        cross = errors.times(rows)
        weights = GaussianUpdate(cross, cross[:, cells]).gain(figures).T
    else:
        # J C J' would grow with the square of the panel. It is nearly a block for each series plus
        # a low rank, so conjugate gradients solve it in a number of steps that does not.
        weights = _conjugate_gradients(multiply, by_series.solve, errors.times(figures)[:, cells].T)
    if not in_turn:
        return weights, releases.surprises
    lower = by_series.L.tocsr()[by_series.perm_r][:, by_series.perm_c]
    return lower.T @ weights, spsolve(lower, releases.surprises)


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
            f"{_MOST_ITERATIONS} steps. Their split is approximate. Compare "
            "vintages that lie closer together, or drop series that nearly repeat others.",
        )
    return solution


def with_remainder(impacts: Array, totals: Array) -> tuple[Array, Array]:
    """Return linear impacts, (releases, targets), and what they leave of the actual changes.

    Logs, clipping and the treatment of extreme dates make a figure nonlinear in the releases. A
    remainder that is minor beside the impacts is shared in proportion to their sizes.
    """
    sizes, remainder = np.abs(impacts), totals - impacts.sum(axis=0)
    is_minor = ~(np.abs(remainder) > _MINOR_REMAINDER * sizes.sum(axis=0))
    shares = divide_or_zero(sizes, sizes.sum(axis=0)) * is_minor
    return impacts + shares * remainder, np.where(is_minor, 0.0, remainder)
