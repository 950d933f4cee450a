"""How the loading space moves over rolling windows."""

from dataclasses import replace
from functools import cache

import numpy as np

from gtfactor import _checks, limits
from gtfactor._typing import Array
from gtfactor.diagnostics.distance import distance
from gtfactor.estimation.loadings import reestimate
from gtfactor.estimation.rules.selection import Selection
from gtfactor.estimation.specification import Specification

REFERENCES = ("previous", "first", "full")

_MOST_WINDOWS = 200
_STEPS_PER_FIT = 400
_SCALING = 200  # the work of centring and copying one value


def rolling_distances(
    data: Array,
    loadings: Array,
    choice: Selection,
    spec: Specification,
    window: int,
    step: int | None,
    reference: str,
) -> tuple[Array, Array]:
    """Return each window's first row and its distance from the reference.

    `data` is scaled once for all windows, so that their loadings are in the same units.
    """
    nobs, window = len(data), _checks.integer("window", window)
    _checks.choice("reference", reference, REFERENCES)
    first = window if reference == "previous" else 0
    least, most = max(spec.least_nobs, choice.count + 2), nobs // 2 if first else nobs
    if not least <= window <= most:
        raise ValueError(
            f"window must be from {least} to {most} dates with reference={reference!r}, not "
            f"{window}."
        )
    last = nobs - window
    step = (last - first) // _MOST_WINDOWS + 1 if step is None else _checks.integer("step", step)
    as_given = replace(spec, standardize=False)

    @cache
    def loadings_from(start: int) -> Array:
        analysis, directions = reestimate(data[start : start + window], as_given, choice)
        return analysis.space.to_series(directions)

    def reference_for(start: int) -> Array:
        return loadings if reference == "full" else loadings_from(start - window if first else 0)

    starts = range(first, last + 1, step)
    if len(starts) > _MOST_WINDOWS:
        _check_windows(len(starts), window, data, loadings)
    return np.array(starts), np.array(
        [distance(loadings_from(s), reference_for(s)) for s in starts]
    )


def _check_windows(count: int, window: int, data: Array, loadings: Array) -> None:
    width = data.shape[1]
    short = min(window, width)
    one_fit = _STEPS_PER_FIT * limits.PYTHON_STEP + window * width * (_SCALING + 4 * short)
    limits.check_effort(
        f"{count:,} windows of {window} dates",
        "Use a larger step, or leave it out.",
        work=count * one_fit,
        held=count * loadings.size,
        panel=data.size,
    )
