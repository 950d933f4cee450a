"""Plots along the calendar: what was observed, and predictions with their fans."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from gtfactor._typing import Array
from gtfactor.forecasting.units import Marginals
from gtfactor.report import canvas
from gtfactor.report.canvas import ACCENT, Figure, Target
from gtfactor.report.clipping import clip_extremes

FAN = {0.95: "#dbe7f3", 0.8: "#b3cce6", 0.5: "#84add6"}


class Chart(NamedTuple):
    """Observed figures and predicted ones, each dates by series, on one axis of dates.

    The predictions are for the last dates of `time`, and the observations for its first. Where
    they are a forecast, each series' fan opens at its last observation. `baseline` has the point
    forecasts without a scenario.
    """

    time: pd.Index
    observed: Array
    predicted: Marginals
    names: Sequence[str]
    units: Sequence[str]
    is_forecast: bool = False
    baseline: Array | None = None


def plot_fans(chart: Chart, bands: Mapping[float, str], label: str, target: Target) -> "Figure":
    """Draw each series in a panel, with a band in its colour for each coverage."""
    count, time = len(chart.names), canvas.time_axis(chart.time)
    figure, axes = target.rows_of(count, min(count, 2), 2.8)
    median, shown = chart.predicted.median, len(chart.observed)
    scores = special.ndtri((1 + np.array(list(bands))) / 2)
    bounds = [[chart.predicted.quantile(sign * score) for sign in (-1, 1)] for score in scores]
    for j, (ax, name) in enumerate(zip(axes, canvas.labels(chart.names, 50), strict=True)):
        observed, first = chart.observed[:, j], len(time) - len(median)
        skipped = int(np.argmin(np.r_[np.isfinite(observed[first:]), False])) * chart.is_forecast
        # Start a forecast's fan at the last value, so that even one step has a width.
        follows = chart.is_forecast or first == shown
        start = observed[: first + skipped][-1:] if follows else np.zeros(0)
        start = start[np.isfinite(start)]
        ahead = time[first + skipped - len(start) :]
        for (coverage, shade), pair in zip(bands.items(), bounds, strict=True):
            lower, upper = (np.r_[start, bound[skipped:, j]] for bound in pair)
            ax.fill_between(ahead, lower, upper, color=shade, label=f"{100 * coverage:.4g}%")
        ax.plot(time[:shown], observed, color="black", linewidth=1, label="Observed")
        ax.plot(
            ahead, np.r_[start, median[skipped:, j]], "--", color=ACCENT, linewidth=1.4, label=label
        )
        lines = [median[:, j], *(bound[:, j] for pair in bounds for bound in pair)]
        if chart.baseline is not None:
            lines.append(chart.baseline[:, j])
            ax.plot(ahead, np.r_[start, lines[-1][skipped:]], ":", color="black", label="Baseline")
        past = 0 if chart.is_forecast else max(shown - first, 0)  # a forecast is never clipped
        within, beyond = [line[:past] for line in lines], [line[past:] for line in lines]
        clip_extremes(ax, time[:shown], observed, within, beyond)
        ax.set_title(name, loc="left", fontsize=10)
        ax.set_ylabel(chart.units[j], fontsize=9)
        canvas.tidy_time_ticks(ax, time)
    add_legend(figure, axes[0], target)
    return figure


def add_legend(figure: "Figure", first: Any, target: Target) -> None:
    """Explain the first panel's lines: below a new figure, or else within that panel."""
    handles = first.get_legend_handles_labels()
    if target.fig is None and target.ax is None:
        figure.legend(*handles, loc="outside lower center", ncols=6, frameon=False)
    else:
        first.legend(*handles, frameon=False, fontsize=8)
