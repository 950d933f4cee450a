"""Loadings with their intervals, as a table and as a plot."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gtfactor._typing import Array
from gtfactor.panel.labels import Labels
from gtfactor.report import canvas
from gtfactor.report.canvas import MAIN, MUTED, Figure, Target
from gtfactor.report.names import series_names, shorten_apart
from gtfactor.report.tables import Summary, Table, fixed, usual_decimals

_PER_TABLE, _PANELS_ACROSS = 3, 4


class Intervals(NamedTuple):
    """The loadings on one kind of component, such as "factors", and their intervals' half-widths.

    Both arrays are series by components. `distances` bounds the space's distance from the truth.
    """

    kind: str
    names: Sequence[str]
    loadings: Array
    margins: Array
    distances: tuple[float, float]


def _leaders(loadings: Array, most: int) -> Array:
    """Return the series that rank highest on any component, in the panel's order."""
    ranks = np.argsort(np.argsort(-np.abs(loadings), axis=0, kind="stable"), axis=0)
    return np.sort(np.argsort(ranks.min(axis=1), kind="stable")[:most])


def summarize(
    parts: Sequence[Intervals], labels: Labels, most: int, alpha: float, method: str
) -> Summary:
    """Lay out each loading with its interval, a few components to a table."""
    shown = _leaders(np.hstack([part.loadings for part in parts]), most)
    series, coverage = series_names(labels, shown, 24), f"{100 - 100 * alpha:.4g}%"
    tables, notes = [], [f"Intervals are normal, from {method}."]
    for part in parts:
        names, decimals = shorten_apart(part.names, 20), usual_decimals(part.margins.max(axis=0))
        for first in range(0, len(names), _PER_TABLE):
            columns = slice(first, first + _PER_TABLE)
            rows = [
                [name, *_cells(part.loadings[j, columns], part.margins[j, columns], decimals)]
                for name, j in zip(series, shown, strict=True)
            ]
            header = ["", *(text for name in names[columns] for text in (name, coverage))]
            title = f"Loadings on the {part.kind}" + ", continued" * (first > 0)
            tables.append(Table(title, header, rows, "l" + "rr" * len(names[columns])))
        notes.append(
            f"The distance of the {part.kind}' loading space from the truth is "
            f"{part.distances[0]:.2f} to {part.distances[1]:.2f} ({coverage} interval)."
        )
    if len(shown) < len(labels.columns):
        notes.append(
            f"These are the {len(shown):,} of {len(labels.columns):,} series that load most. "
            "max_series shows more."
        )
    return Summary(tables, notes)


def _cells(loadings: Array, margins: Array, decimals: int) -> list[str]:
    cells = []
    for loading, margin in zip(loadings, margins, strict=True):
        lower, upper = (fixed(loading + side * margin, decimals) for side in (-1, 1))
        cells += [
            fixed(loading, decimals),
            f"[{lower}, {upper}]",
        ]
    return cells


def plot(
    parts: Sequence[Intervals],
    labels: Labels,
    most: tuple[int, int],
    alpha: float,
    target: Target,
) -> "Figure":
    """Draw a panel for each component; `most` limits those of each kind, and then the series."""
    names = canvas.labels([name for part in parts for name in part.names[: most[0]]], 20)
    loadings = np.hstack([part.loadings[:, : most[0]] for part in parts])
    margins = np.hstack([part.margins[:, : most[0]] for part in parts])
    shown = _leaders(loadings, most[1])
    rows = -(-len(names) // _PANELS_ACROSS)
    across = -(-len(names) // rows)
    size = (max(2 + 2.3 * across, 6), 0.6 + rows * (0.9 + 0.16 * max(len(shown), 8)))
    figure, axes = target.panels(len(names), across, size)
    series, places = canvas.series_labels(labels, shown), np.arange(len(shown))
    for j, (ax, name) in enumerate(zip(axes, names, strict=True)):
        centre, margin = loadings[shown, j], margins[shown, j]
        is_clear = np.abs(centre) > margin
        colours = np.where(is_clear, MAIN, MUTED).tolist()
        ax.axvline(0, color="black", linewidth=0.6)
        ax.hlines(places, centre - margin, centre + margin, colors=colours, linewidth=1.2)
        fills = np.where(is_clear, MAIN, "white").tolist()
        ax.scatter(centre, places, s=18, c=fills, edgecolors=colours, zorder=3)
        ax.set_yticks(places, series)
        ax.tick_params(labelsize=8, labelleft=j % across == 0)
        ax.set_ylim(len(shown) - 0.4, -0.6)
        ax.set_title(name, fontsize=10)
    title = f"Loadings with {100 - 100 * alpha:.4g}% intervals; hollow where zero is inside"
    if len(shown) < len(loadings):
        title += f"\nThe {len(shown)} of {len(loadings):,} series that load most"
    if left_out := sum(len(part.names) for part in parts) - len(names):
        title += f"\n{left_out} more component{'s' * (left_out > 1)} not shown"
    target.title(figure, title)
    return figure
