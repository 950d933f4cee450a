"""The plot of how the loading space moves."""

from typing import TYPE_CHECKING

import pandas as pd

from gtfactor._typing import Array
from gtfactor.report import canvas
from gtfactor.report.canvas import MAIN, Size

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_REFERENCES = {
    "previous": "the window before it",
    "first": "the first window",
    "full": "the full sample",
}


def plot_stability(
    dates: pd.Index, distances: Array, window: int, reference: str, figsize: Size | None
) -> "Figure":
    """Draw the distance of each window's loading space from its reference."""
    figure, (ax,) = canvas.grid(1, 1, figsize or (8, 3.8))
    time = canvas.time_axis(dates)
    ax.plot(time, distances, color=MAIN, marker="o" if len(time) < 20 else None)
    ax.set(ylim=(0, 1), ylabel="Distance (0 same, 1 orthogonal)", xlabel="First date of the window")
    ax.set_title(f"Loading space of each {window}-date window against {_REFERENCES[reference]}")
    canvas.tidy_time_ticks(ax, time)
    return figure
