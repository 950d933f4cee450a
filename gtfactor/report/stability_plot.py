"""The plot of how the loading space moves."""

from typing import Any

import numpy as np
import pandas as pd

from gtfactor._typing import Array
from gtfactor.diagnostics.no_change import LoadingStabilityResult
from gtfactor.diagnostics.stability import Windows
from gtfactor.report import canvas
from gtfactor.report.canvas import ACCENT, MAIN

_REFERENCES = {
    "previous": "the window before it",
    "first": "the first window",
    "full": "the full sample",
}


def draw_stability(
    ax: Any,
    index: pd.Index,
    windows: Windows,
    distances: Array,
    test: LoadingStabilityResult | None,
    is_too_slow: bool,
) -> None:
    """Draw each window's distance from its reference, on an axis that covers the sample."""
    time, rows = canvas.time_axis(index), np.array(windows.starts)
    # Two adjacent windows differ most when a break falls between them; a lone one is centred.
    is_pair = windows.reference == "previous"
    shift = 0 if is_pair else windows.length // 2
    marker = "." if len(rows) < 20 else None
    ax.plot(time[rows + shift], distances, color=MAIN, marker=marker, label="Distance", zorder=3)
    title = f"Loading space of each {windows.length}-date window against "
    title += _REFERENCES[windows.reference]
    if is_too_slow:
        title += "\nThe band for no change would be slow: ask for it with band=True"
    if test is not None:
        _draw_band(ax, time[rows[0] + shift + test.step * np.arange(len(test.upper))], test)
        at_most = "≤" if test.pvalue * (test.reps + 1) < 1.5 else "="
        title += f"\nTest of no change: p {at_most} {test.pvalue:.2f}"
        ax.legend(
            frameon=False, fontsize=8, ncols=3, loc="upper center", bbox_to_anchor=(0.5, -0.17)
        )
    ax.set(xlim=(time[0], time[-1]), ylim=(0, 1), ylabel="Distance (0 same, 1 orthogonal)")
    ax.set_xlabel("Date between the two windows" if is_pair else "Middle of the window")
    ax.set_title(title, fontsize=10)
    canvas.tidy_time_ticks(ax, time)


def _draw_band(ax: Any, time: Array, test: LoadingStabilityResult) -> None:
    upper, distances = test.upper.to_numpy(), test.distances.to_numpy()
    name = f"{1 - test.alpha:.0%} band for no change"
    ax.fill_between(time, 0, upper, color="0.9", linewidth=0)
    ax.plot(time, upper, "_--", color="0.3", linewidth=0.9, label=name)
    above = distances > upper
    if above.any():
        ax.plot(time[above], distances[above], "^", color=ACCENT, label="Above the band", zorder=4)
