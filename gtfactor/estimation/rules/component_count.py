"""Count the principal components that run through a whole panel, without regard to time order."""

import numpy as np

from gtfactor._typing import Array
from gtfactor.estimation.rules.criteria import growth_ratios
from gtfactor.linalg.rowspace import RowSpace
from gtfactor.linalg.scaling import divide_or_zero
from gtfactor.linalg.spectrum import last_gap, spectrum

_MOST_COMPONENTS = 40
# What runs through the panel runs through a sample of its series as well.
_SAMPLED_SERIES = 300
_PROMINENCE, _SHARP_FALL = 2.0, 3.0
_FURTHEST_RIVAL, _DIRECTIONS_PER_RIVAL = 5, 7
# So many components in a row must fail to stand out for the count to end.
_PATIENCE = 3
_LEAST_RMS = 0.05  # of the median, so that rounding error is not blown up
# Shares of the average series' variance.
_NEARLY_ALL, _NEXT_TO_NOTHING = 0.99, 1e-4


def count_pervasive(space: RowSpace, seed: int, taken: Array | float = 0.0) -> int:
    """Count the components that stand out from the series' own parts, and hold some variance.

    `taken` is the variance of each series that was accounted for before, outside the space.
    """
    chosen = _sampled_series(space, seed)
    loadings = space.coordinates(chosen).T
    taken = np.broadcast_to(taken, space.constant.shape)[chosen]
    if _is_low_rank(space):
        return _worth_counting(space, loadings, taken, space.rank)
    if (most := most_components(space)) < 1:
        return 0
    return _worth_counting(space, loadings, taken, _prominent(space, loadings, most))


def most_components(space: RowSpace) -> int:
    """Return the cap on the count. A panel of low rank has none, so it is above the rank."""
    if _is_low_rank(space):
        return space.rank + 1
    return min(space.rank // 2, space.nobs // 3, _MOST_COMPONENTS, space.rank - 2)


def _is_low_rank(space: RowSpace) -> bool:
    """Whether the series have no parts of their own."""
    return space.rank <= min(space.k_varying // 3, space.nobs // 3, _MOST_COMPONENTS)


def _worth_counting(space: RowSpace, loadings: Array, taken: Array, count: int) -> int:
    """Cut a count back to the components that hold 99% of the average series' variance.

    The eigenvalues of a smooth curve, as of yields by maturity, fall without end, so each stands
    out from the next. Small factors under a large spike differ: they sit above a floor. So they
    stay if the fall after them is sharp, and larger than that from there to the median of the rest.
    """
    if not count:
        return 0
    parts, variances = loadings**2 * space.variances, np.r_[space.variances, 0.0]
    totals = parts.sum(axis=1) + taken
    shares = divide_or_zero(parts, totals[:, None]).mean(axis=0)
    wanted = _NEARLY_ALL - divide_or_zero(taken, totals).mean()
    enough = int(np.searchsorted(shares.cumsum(), wanted)) + 1
    for k in range(count, enough, -1):
        spread = variances[k] / np.median(variances[k:-1]) if k < space.rank else 0.0
        is_above_floor = variances[k - 1] > max(_SHARP_FALL, spread) * variances[k]
        if is_above_floor and shares[k - 1] > _NEXT_TO_NOTHING:
            return k
    return min(count, enough)


def _prominent(space: RowSpace, loadings: Array, most: int) -> int:
    """Start from Ahn and Horenstein's growth ratio, and add the components that still stand out.

    The growth ratio finds the sharpest fall in the eigenvalues. That is the answer where the
    components are of one size, but in macro and financial panels it comes after the first.
    """
    count = int(np.argmax(growth_ratios(space.variances, min(space.nobs, space.k_varying), most)))
    panel = space.scores @ loadings.T
    removed = count
    while removed < min(count + _PATIENCE, most):
        remainder = panel - space.scores[:, :removed] @ loadings[:, :removed].T
        variances = spectrum(_short_side_first(_level(panel, remainder)), 0)[0] ** 2
        further = _standing_out(variances[removed : space.rank], most - removed)
        if further:
            count = removed + further
        removed += max(further, 1)
    return count


def _sampled_series(space: RowSpace, seed: int) -> Array:
    """Return the positions of the varying series, or of a random sample of them."""
    chosen = np.flatnonzero(~space.constant)
    if len(chosen) > _SAMPLED_SERIES:
        chosen = np.random.default_rng(seed).choice(chosen, _SAMPLED_SERIES, replace=False)
    return chosen


def _level(panel: Array, remainder: Array) -> Array:
    """Rescale each series and each date so that the remainder is about as large in all."""
    by_series = _inverse_rms(remainder, axis=0)
    by_date = _inverse_rms(remainder * by_series, axis=1)
    levelled = panel * by_date * _inverse_rms(remainder * by_date, axis=0)
    # Take out the mean as weighted least squares would.
    return levelled - by_date * (by_date.T @ levelled) / np.sum(by_date**2)


def _inverse_rms(values: Array, axis: int) -> Array:
    rms = np.sqrt(np.mean(values**2, axis=axis, keepdims=True))
    return divide_or_zero(np.ones_like(rms), np.maximum(rms, _LEAST_RMS * np.median(rms)))


def _short_side_first(values: Array) -> Array:
    return values if len(values) <= values.shape[1] else values.T


def _standing_out(variances: Array, most: int) -> int:
    """Count those above a sharp fall; failing that, the first, if it dwarfs one a little below."""
    rival = np.clip(len(variances) // _DIRECTIONS_PER_RIVAL, 1, _FURTHEST_RIVAL)
    return last_gap(variances, most, _SHARP_FALL) or int(
        variances[0] > _PROMINENCE * variances[rival]
    )
