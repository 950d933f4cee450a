"""How much each date counts in each series' regression, from the errors of a pilot."""

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.bvar import settings
from gtfactor.forecasting.bvar.garch import LEAST_VARIANCE
from gtfactor.linalg.blocks import by_columns
from gtfactor.linalg.scaling import divide_or_zero


def regression_weights(errors: Array, date_weights: Array, span: int) -> tuple[Array, Array]:
    """Return the weights of a regression with Student-t errors of changing variance.

    With v the variance around a date, an error u has the weight ``1 / (nu v + u**2)``, scaled to
    an inverse variance.

    Parameters
    ----------
    errors : ndarray, (n, p)
        The pilot's errors, NaN where they say nothing.
    date_weights : ndarray, (n,)
        One, or less for an extreme date.
    span : int
        The half-life, in dates, of a neighbour's weight in v.

    Returns
    -------
    weights : ndarray, (n, p)
    sigma : ndarray, (p,)
        Each series' typical error.
    """

    def of_block(block: Array) -> Array:
        counts = ~np.isnan(block) * date_weights[:, None]
        local = local_variances(block * date_weights[:, None], span)
        local += settings.VARIANCE_FLOOR * np.median(local, axis=0)
        squares, total = np.fmax(block**2, 0.0) + LEAST_VARIANCE, counts.sum(axis=0)
        weights = counts / (settings.DEGREES_OF_FREEDOM * local + squares)
        weights *= divide_or_zero(total, np.sum(weights * squares, axis=0))
        return np.vstack([weights, np.sqrt(divide_or_zero(total, weights.sum(axis=0)))])

    stacked = by_columns(of_block, errors)
    return stacked[:-1], stacked[-1]


def local_variances(errors: Array, half_life: float) -> Array:
    """Return each date's variance as its neighbours on both sides show it, outliers aside."""
    from scipy.signal import lfilter  # deferred, so that importing gtfactor stays cheap

    decay = 0.5 ** (1 / half_life)

    def around(values: Array) -> Array:
        before, after = (lfilter([0, decay], [1, -decay], values[::k], axis=0) for k in (1, -1))
        return before + after[::-1]

    seen = ~np.isnan(errors)
    squares, gain = np.where(seen, errors, 0.0) ** 2, 1 / np.maximum(around(1.0 * seen), 1e-200)
    capped = np.minimum(squares, settings.MOST_SQUARE * around(squares) * gain)
    return np.maximum(around(capped) * gain, LEAST_VARIANCE)
