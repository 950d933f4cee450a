"""Plots of single series: a history as stacked parts, and responses to shocks."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gtfactor._typing import Array
from gtfactor.report import canvas
from gtfactor.report.canvas import MAIN, MUTED, Figure, Target
from gtfactor.report.clipping import clip_extremes

# Neighbours differ in lightness or in hatching, so that they can be told apart in grey.
_FACTOR_FILLS = (
    (MAIN, None),
    ("#6fb1de", "||||"),
    ("#2e8b57", "////"),
    ("#c9a0dc", "...."),
    ("#7a3b12", "\\\\\\\\"),
    ("#55b7a5", "xxxx"),
)
_OTHER_FILLS = {
    "seasonal": ("#d8cf8a", "oo"),
    "regressors": ("#b5484d", "----"),
    "spikes": (canvas.WARM, None),
    "rest": ("0.85", None),
}
_LESSER_FILL = ("0.45", "++++")


def plot_decomposition(
    parts: dict[str, Array], index: pd.Index, name: str, units: str, target: Target
) -> "Figure":
    """Stack a series' parts above and below its mean, and draw the series over them."""
    time, mean = canvas.time_axis(index), parts["mean"]
    figure, ax = target.single((10, 4.4))
    above, below = mean, mean
    for label, part, (colour, hatch) in _layers(parts):
        style = {"facecolor": colour, "hatch": hatch, "edgecolor": "white", "linewidth": 0}
        ax.fill_between(time, above, above := above + part.clip(min=0), label=label, **style)
        ax.fill_between(time, below, below := below + part.clip(max=0), **style)
    total = np.sum(list(parts.values()), axis=0)
    ax.plot(time, total, color="black", linewidth=1.1 if len(time) < 250 else 0.5, label="Series")
    ax.margins(x=0)
    clip_extremes(ax, time, total, companions=[above, below])
    ax.set_title(f"{canvas.label(name, 50)}: parts around its mean", loc="left", fontsize=10)
    ax.set_ylabel(units, fontsize=9)
    ax.legend(frameon=False, fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5))
    canvas.tidy_time_ticks(ax, time)
    return figure


def _layers(parts: dict[str, Array]) -> list[tuple[str, Array, tuple[str, str | None]]]:
    """Return each layer's label, values and fill; of many factors, the lesser ones share one."""
    factors = [name for name in parts if name != "mean" and name not in _OTHER_FILLS]
    largest = sorted(factors, key=lambda name: -parts[name].var())[: len(_FACTOR_FILLS)]
    shown = [name for name in factors if name in largest]
    layers = [
        (label, parts[name], fill)
        for name, label, fill in zip(
            shown, canvas.legend_labels(shown), _FACTOR_FILLS, strict=False
        )
    ]
    if lesser := [parts[name] for name in factors if name not in largest]:
        layers.append(("Other factors", np.sum(lesser, axis=0), _LESSER_FILL))
    for name, fill in _OTHER_FILLS.items():
        if name in parts and parts[name].any():
            layers.append((name.capitalize(), parts[name], fill))
    return layers


def plot_responses(
    responses: Array,
    series: Sequence[str],
    shocks: Sequence[str],
    title: str,
    target: Target,
    bands: Array | None = None,
) -> "Figure":
    """Draw steps by series by shocks: a row of panels for each series, all on one scale.

    `bands` stacks the lower bounds on the upper.
    """
    series, shocks = canvas.labels(series, 20), canvas.labels(shocks, 20)
    rows, columns = len(series), len(shocks)
    size = (np.clip(2 + 2.4 * columns, 7.5, 12), 1.1 + 1.6 * rows)
    figure, axes = target.panels(rows * columns, columns, size)
    drawn = responses if bands is None else np.concatenate([responses, *bands])
    for number, ax in enumerate(axes):
        row, column = divmod(number, columns)
        _draw_response(ax, responses[:, row, column])
        if bands is not None:
            steps = np.arange(len(responses))
            ax.fill_between(steps, *bands[:, :, row, column], color=MAIN, alpha=0.2, linewidth=0)
        low, high = min(drawn[:, row].min(), 0), max(drawn[:, row].max(), 0)
        if high > low:
            ax.set_ylim(low - 0.08 * (high - low), high + 0.08 * (high - low))
        ax.tick_params(labelsize=8, labelleft=column == 0)
        if row == 0:
            ax.set_title(f"Shock to {shocks[column]}", fontsize=10)
        if row == rows - 1:
            ax.set_xlabel("Steps", fontsize=9)
        if column == 0:
            ax.set_ylabel(series[row], fontsize=9)
    target.title(figure, title)
    return figure


def plot_series_responses(
    responses: Array, series: Sequence[str], units: Sequence[str], title: str, target: Target
) -> "Figure":
    """Draw the responses to one surprise, steps by series, each on a scale of its own."""
    columns = 2 if len(series) == 4 else min(len(series), 3)
    figure, axes = target.rows_of(len(series), columns, 2.4)
    for ax, response, name, unit in zip(axes, responses.T, series, units, strict=True):
        _draw_response(ax, response)
        ax.set_title(name, loc="left", fontsize=10)
        ax.set_ylabel(unit, fontsize=9)
        ax.tick_params(labelsize=8)
    for ax in axes[-columns:]:
        ax.set_xlabel("Steps", fontsize=9)
    target.title(figure, title)
    return figure


def _draw_response(ax: Any, response: Array) -> None:
    ax.axhline(0, color=MUTED, linewidth=0.7, linestyle="--")
    ax.plot(response, color=MAIN, marker="." if len(response) < 26 else None)
    canvas.whole_number_ticks(ax)
