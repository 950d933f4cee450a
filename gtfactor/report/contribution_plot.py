"""A scenario less its baseline, as stacked bars by given series."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gtfactor._typing import Array
from gtfactor.dates.calendar import date_text
from gtfactor.report import canvas
from gtfactor.report.canvas import Figure, Target
from gtfactor.report.time_plots import add_legend

_MOST_TICKS, _MOST_COLOURS = 6, 10


def plot_contributions(
    parts: Array,
    dates: pd.Index,
    given: Sequence[str],
    series: Sequence[tuple[str, str]],
    target: Target,
) -> "Figure":
    """Draw `parts`, (given, dates, series), with a panel for each series' name and units."""
    figure, axes = target.rows_of(len(series), min(len(series), 2), 2.8)
    places, names = np.arange(len(dates)), canvas.legend_labels(given)
    if len(parts) > _MOST_COLOURS:
        shares = np.nan_to_num(np.abs(parts)).sum(axis=1)
        order = np.argsort(-(shares / (shares.sum(axis=0) + 1e-300)).sum(axis=1))
        most, rest = np.split(order, [_MOST_COLOURS - 1])
        parts = np.concatenate([parts[most], parts[rest].sum(axis=0, keepdims=True)])
        names = [*(names[k] for k in most), f"{len(rest)} others"]
    titles = canvas.labels([name for name, _ in series], 50)
    for j, ax in enumerate(axes):
        above, below = np.zeros((2, len(dates)))
        for k, sizes in enumerate(np.nan_to_num(parts[:, :, j])):
            bottom = np.where(sizes < 0, below, above)
            ax.bar(places, sizes, 0.7, bottom=bottom, color=f"C{k}", label=names[k])
            above, below = above + sizes.clip(0), below + sizes.clip(None, 0)
        total = parts[:, :, j].sum(axis=0)
        ax.plot(
            places, total, "o-", color="black", markersize=3, lw=1, label="Scenario less baseline"
        )
        ax.axhline(0, color="black", linewidth=0.7)
        ax.use_sticky_edges = False
        shown = places[:: -(-len(places) // _MOST_TICKS)]
        ax.set_xticks(shown, canvas.labels(map(date_text, dates[shown])), fontsize=9)
        ax.set_title(titles[j], loc="left", fontsize=10)
        ax.set_ylabel(series[j][1], fontsize=9)
    add_legend(figure, axes[0], target)
    return figure
