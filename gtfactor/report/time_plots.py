"""Plots along the calendar: forecast fans."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from gtfactor._typing import Array
from gtfactor.panel.labels import Labels
from gtfactor.report import canvas
from gtfactor.report.canvas import ACCENT, Size

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COVERAGES = (0.95, 0.8, 0.5)


def plot_fans(
    labels: Labels,
    columns: Sequence[int],
    past: Array,
    mean: Array,
    errors: Array,
    figsize: Size | None,
) -> "Figure":
    """Draw recent values and a fan of forecast intervals for each of some series."""
    steps, shown = len(mean), len(past)
    if labels.calendar.kind == "none":
        time = np.arange(1 - shown, steps + 1)
    else:
        time = canvas.time_axis(labels.index[-shown:].append(labels.future(steps)))
    figure, axes = canvas.panels(len(columns), figsize, 2.8, min(len(columns), 2))
    for j, ax in enumerate(axes):
        # Start the fan at the last value, so that even one step has a width.
        joined = int(np.isfinite(past[-1, j]))
        ahead = time[shown - joined :]
        centre = np.r_[past[shown - joined :, j], mean[:, j]]
        spread = np.r_[np.zeros(joined), errors[:, j]]
        for depth, coverage in enumerate(_COVERAGES):
            margin = special.ndtri((1 + coverage) / 2) * spread
            shade = ("#dbe7f3", "#b3cce6", "#84add6")[depth]
            ax.fill_between(
                ahead, centre - margin, centre + margin, color=shade, label=f"{coverage:.0%}"
            )
        ax.plot(time[:shown], past[:, j], color="black", linewidth=1, label="Observed")
        ax.plot(ahead, centre, color=ACCENT, linewidth=1.4, label="Forecast")
        ax.set_title(canvas.label(labels.name_of(columns[j]), 50), loc="left", fontsize=10)
        canvas.tidy_time_ticks(ax, time)
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False
    )
    return figure
