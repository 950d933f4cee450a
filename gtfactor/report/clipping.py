"""Keep a few extreme dates from flattening a chart: clip the axis, and mark them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gtfactor._typing import Array
from gtfactor.report.canvas import ACCENT

_LEAST_DATES = 20
_SET_ASIDE, _LEAST_SET_ASIDE = 0.025, 3
_MARGIN = 0.12


def usual_range(values: Array) -> tuple[float, float]:
    """Return the range of some values, without any that are further from the bulk than it is wide.

    The bulk leaves out a fortieth of the values at each end, and at least three.
    """
    ordered = np.sort(values[np.isfinite(values)])
    if not len(ordered):
        return np.inf, -np.inf
    if len(ordered) >= _LEAST_DATES:
        aside = max(int(_SET_ASIDE * len(ordered)), _LEAST_SET_ASIDE)
        low, high = ordered[aside], ordered[-1 - aside]
        if high > low:
            ordered = ordered[(ordered >= 2 * low - high) & (ordered <= 2 * high - low)]
    return float(ordered[0]), float(ordered[-1])


def clip_extremes(
    ax: Any,
    time: Array,
    values: Array,
    companions: Sequence[Array] = (),
    whole: Sequence[Array] = (),
) -> None:
    """Fit the axis to the usual range of a line, and mark the dates on which it leaves the axis.

    The axis also takes in the usual range of each of the `companions`, and all of `whole`.
    """
    ends = [usual_range(line) for line in (values, *companions)]
    ends += [(part.min(), part.max()) for part in whole if part.size and np.isfinite(part).all()]
    low, high = min(end[0] for end in ends), max(end[1] for end in ends)
    if not high > low:
        return
    low, high = low - _MARGIN * (high - low), high + _MARGIN * (high - low)
    if not any(np.any((line < low) | (line > high)) for line in (values, *companions)):
        return
    ax.set_ylim(low, high)
    _mark(ax, time, values, np.flatnonzero(values > high), high, 1)
    _mark(ax, time, values, np.flatnonzero(values < low), low, -1)


def _mark(ax: Any, time: Array, values: Array, rows: Array, edge: float, side: int) -> None:
    """Put a triangle on the edge at each date, and write out the furthest value."""
    if not rows.size:
        return
    marker = "^" if side > 0 else "v"
    ax.plot(time[rows], [edge] * len(rows), marker, color=ACCENT, ms=5, clip_on=False, zorder=5)
    furthest = rows[np.argmax(side * values[rows])]
    is_late = ax.convert_xunits(time[furthest]) > np.mean(ax.get_xlim())
    ax.annotate(
        f"{values[furthest]:,.0f}" if abs(values[furthest]) >= 100 else f"{values[furthest]:.3g}",
        (time[furthest], edge),
        xytext=(-6 if is_late else 6, -side),
        textcoords="offset points",
        ha="right" if is_late else "left",
        va="top" if side > 0 else "bottom",
        fontsize=8,
        color=ACCENT,
        annotation_clip=False,
    )
