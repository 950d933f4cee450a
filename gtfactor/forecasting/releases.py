"""How a forecast's errors respond to the surprise in each newly published level."""

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.outlook import Outlook
from gtfactor.limits import Limit
from gtfactor.linalg.differencing import MEMORY, Differencing
from gtfactor.linalg.scaling import divide_or_zero

RELEASES = Limit(
    150_000_000,
    "The number of new values times those of the series and of the dates that they span",
    "Compare vintages that lie closer together, or model fewer series.",
)


def release_responses(
    outlook: Outlook, differencing: Differencing, rows: Array, columns: Array
) -> Array:
    """Return ``C J' (J C J')^-1``, dates by releases by series, for levels on some rows.

    C is the covariance of the outlook's errors, and J reads each released level, or its log, off
    them. So this is the change in the errors' mean for a unit surprise in each release.
    """
    width, known = len(differencing.codes), outlook.known
    RELEASES.check(len(rows) * width * outlook.dates)
    unit = np.repeat(np.eye(outlook.dates)[:, :, None], 3, axis=2)
    by_order = Differencing(np.array([1, 2, 3]))
    unit[known:] = by_order.cumulate(unit[known:], unit[known - MEMORY : known])
    weights = np.zeros((outlook.dates, len(rows), width))
    weights[:, np.arange(len(rows)), columns] = unit[rows, :, differencing.orders[columns]].T

    products = outlook.times(weights, np.arange(width))
    among = np.tensordot(weights, products, ([0, 2], [0, 2]))
    gain = divide_or_zero(np.ones(len(rows)), np.sqrt(np.maximum(np.diag(among), 0.0)))
    inverse = np.linalg.pinv(among * np.outer(gain, gain), 1e-11, hermitian=True)
    return inverse * np.outer(gain, gain) @ products


def apportion(impacts: Array, totals: Array) -> Array:
    """Scale first-order impacts, releases by targets, so that they add up to the actual changes.

    Logs, clipping and volatility make a forecast slightly nonlinear. What that leaves over is
    shared in proportion to each impact's size, or evenly if all are zero.
    """
    sizes = np.abs(impacts)
    sizes[:, ~sizes.any(axis=0)] = 1.0
    return impacts + (totals - impacts.sum(axis=0)) * sizes / sizes.sum(axis=0)
