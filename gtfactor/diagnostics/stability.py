"""How the loading space moves over rolling windows."""

from dataclasses import dataclass, replace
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


@dataclass(frozen=True, kw_only=True)
class Windows:
    """Rolling windows: their first rows, their length and what each is compared with."""

    starts: range
    length: int
    reference: str

    def reference_start(self, start: int) -> int | None:
        """Return the first row of a window's reference; None stands for the full sample."""
        return {"previous": start - self.length, "first": 0, "full": None}[self.reference]

    def work(self, width: int) -> int:
        """Return the multiply-adds that fitting each window and reference once costs."""
        fits = len({*self.starts, *map(self.reference_start, self.starts)})
        per_value = _SCALING + 4 * min(self.length, width)
        return fits * (_STEPS_PER_FIT * limits.PYTHON_STEP + self.length * width * per_value)


def place_windows(
    nobs: int, k_factors: int, spec: Specification, window: int, step: int | None, reference: str
) -> Windows:
    """Check the options and lay the windows out; without a step there are at most 200."""
    window = _checks.integer("window", window)
    _checks.choice("reference", reference, REFERENCES)
    first = window if reference == "previous" else 0
    least, most = max(spec.least_nobs, k_factors + 2), nobs // 2 if first else nobs
    if not least <= window <= most:
        raise ValueError(
            f"window must be from {least} to {most} dates with reference={reference!r}, not "
            f"{window}."
        )
    last = nobs - window
    step = (last - first) // _MOST_WINDOWS + 1 if step is None else _checks.integer("step", step)
    return Windows(starts=range(first, last + 1, step), length=window, reference=reference)


def rolling_distances(
    data: Array, loadings: Array | None, choice: Selection, spec: Specification, windows: Windows
) -> Array:
    """Return each window's distance from its reference.

    `data` is scaled once for all windows, so that their loadings are in the same units.
    `loadings` are the full sample's; without them, they are estimated if they are needed.
    """
    count = len(windows.starts)
    if count > _MOST_WINDOWS:
        limits.check_effort(
            f"{count:,} windows of {windows.length} dates",
            "Use a larger step, or leave it out.",
            work=windows.work(data.shape[1]),
            held=count * data.shape[1] * choice.count,
            panel=data.size,
        )
    as_given = replace(spec, standardize=False)

    @cache
    def loadings_from(start: int | None) -> Array:
        if start is None and loadings is not None:
            return loadings
        rows = data if start is None else data[start : start + windows.length]
        analysis, directions = reestimate(rows, as_given, choice)
        return analysis.space.to_series(directions)

    pairs = ((start, windows.reference_start(start)) for start in windows.starts)
    return np.array([distance(loadings_from(own), loadings_from(other)) for own, other in pairs])
