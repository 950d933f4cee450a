"""What each given series adds to a scenario."""

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.levels import refusing_overflow
from gtfactor.linalg.scaling import divide_or_zero
from gtfactor.pipeline.forecast import Forecast

# Below this move of a normal variable, the tangent stands in for the secant.
_LEAST_MOVE = 1e-9


def contributions(scenario: Forecast, baseline: Forecast) -> tuple[Array, Array]:
    """Split a scenario less its baseline among the given series.

    Each adds the update's gain times its own surprises to a figure's normal variable, and the
    secant between baseline and scenario turns that into the figure's units. Whatever is left, from
    curvature or from a bound, is shared in proportion to the parts' sizes.

    Returns
    -------
    given : ndarray
        The positions of the given series.
    parts : ndarray, (given, dates, targets)
    """
    of_rows = np.concatenate([f.columns.repeat(len(f.units)) for f in scenario.assumptions])
    given, targets = np.array(list(dict.fromkeys(of_rows))), scenario.targets
    with refusing_overflow():
        joint = scenario.distribution("given")
        shadow, free = (
            f.distribution("given").marginals(targets, False) for f in (scenario, baseline)
        )
        moves, rise = free.distances(shadow.center), shadow.median - free.median
        secants = np.where(np.abs(moves) > _LEAST_MOVE, rise / moves, shadow.slopes)
        total = scenario.marginals(False).median - baseline.marginals(False).median
        uncut = np.where(rise == 0, 0.0 if joint.cut else 1.0, total / rise).clip(0, 1)
        parts = joint.effects(targets, given[:, None] == of_rows) * secants * uncut
    sizes = np.abs(parts) + ~np.any(parts, axis=0)
    return given, parts + (total - parts.sum(axis=0)) * divide_or_zero(sizes, sizes.sum(axis=0))
