"""The plots of news: one change as a waterfall, and many as a nowcasting desk's tracker."""

from typing import Any

import numpy as np
import pandas as pd

from gtfactor.dates.calendar import date_text
from gtfactor.panel.labels import span_text
from gtfactor.report import canvas
from gtfactor.report.canvas import ACCENT, MAIN, MUTED, Figure, Target
from gtfactor.report.news_report import decimals_of, largest_groups
from gtfactor.report.tables import fixed

_MOST_TICKS = 16


def plot_waterfall(figures: pd.Series, groups: pd.Series, units: str, target: Target) -> "Figure":
    """Draw the steps from the previous figure, through revisions and groups, to the updated one."""
    news = largest_groups(groups.to_frame().T).iloc[0]
    steps = pd.concat([pd.Series({"Revisions": figures["revisions"]}), news])
    decimals = decimals_of(figures)
    sizes, rows = steps.to_numpy(float), np.arange(1, len(steps) + 1)
    ends = figures["previous"] + np.r_[0.0, sizes.cumsum()]
    figure, ax = target.single((8, 1.6 + 0.32 * len(steps)))
    ax.vlines(ends, np.r_[0, rows], np.r_[rows, len(steps) + 1], color=MUTED, linewidth=0.7)
    colours = np.where(sizes < 0, ACCENT, MAIN).tolist()
    bars = ax.barh(rows, sizes, 0.62, left=ends[:-1], color=colours)
    ax.bar_label(bars, [fixed(size, decimals, "+") for size in sizes], padding=3, fontsize=9)
    for row, name in ((0, "previous"), (len(steps) + 1, "updated")):
        ax.plot(figures[name], row, "o", color="black")
        text = fixed(figures[name], decimals)
        ax.annotate(text, (figures[name], row), (6, -3), textcoords="offset points")
    names = ["Previous", *canvas.labels(steps.index, 36), "Updated"]
    ax.set_yticks(range(len(names)), names)
    ax.use_sticky_edges = False
    ax.margins(x=0.12)
    ax.invert_yaxis()
    ax.set_title(f"{_subject(figures.name)}: why the figure moved", loc="left")
    ax.set_xlabel(units)
    return figure


def plot_track(
    impacts: pd.DataFrame, by_group: pd.DataFrame, subject: Any, units: str, target: Target
) -> "Figure":
    """Draw a figure through its vintages as a line, and what moved it as stacked bars."""
    figure, axes = target.panels(1 if target.is_one_axes else 2, 1, (10, 6.5))
    line, bars, places = axes[0], axes[-1], np.arange(len(impacts))
    parts = pd.concat([largest_groups(by_group), impacts["revisions"].rename("Revisions")], axis=1)
    colours = [f"C{number}" for number in (0, 1, 2, 3, 4, 5, 6, 8, 9)] + ["#40404f"]
    above, below = np.zeros(len(places)), np.zeros(len(places))
    colours = [*colours[: parts.shape[1] - 1], "#bdbdbd"]
    names = canvas.legend_labels(parts.columns, 36)
    for (_, sizes), name, colour in zip(parts.items(), names, colours, strict=True):
        bottom = np.where(sizes < 0, below, above)
        bars.bar(places, sizes, 0.6, bottom=bottom, color=colour, label=name)
        above, below = above + sizes.clip(lower=0), below + sizes.clip(upper=0)
    bars.use_sticky_edges = False
    bars.axhline(0, color="black", linewidth=0.7)
    bars.set_ylabel("Change in the figure", fontsize=9)
    bars.legend(frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))

    line.plot(places, impacts["updated"], "o-", color="black", markersize=4)
    shown = places[::-1][:: -(-len(places) // _MOST_TICKS)]
    decimals = min(decimals_of(row) for _, row in impacts.iterrows())
    for place, value in zip(shown, impacts["updated"].iloc[shown], strict=True):
        line.annotate(
            fixed(value, decimals), (place, value), (4, 5), textcoords="offset points", fontsize=8
        )
    line.margins(y=0.15)
    line.set_ylabel(units, fontsize=9)
    line.set_title(
        f"{_subject(subject)}: the figure in each vintage, and what moved it", loc="left"
    )
    vintages = canvas.labels(map(date_text, impacts.index[shown]), 20)
    for ax in axes:
        labels = [vintage * (ax is bars) for vintage in vintages]
        ax.set_xticks(shown, labels, rotation=45, ha="right", fontsize=9)
        ax.set_xlim(-0.6, len(places) - 0.4)
    return figure


def _subject(key: Any) -> str:
    date, name = key
    return f"{canvas.label(str(name), 40)}, {span_text(date)}"
