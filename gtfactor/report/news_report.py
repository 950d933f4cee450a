"""The summary and the plot of the news between two vintages."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gtfactor.dates.calendar import date_text
from gtfactor.report import canvas, unit_names
from gtfactor.report.canvas import ACCENT, MAIN, MUTED, Size
from gtfactor.report.tables import Summary, Table, shorten

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 10


def summarize(
    impacts: pd.DataFrame, by_group: pd.DataFrame, details: pd.DataFrame, units: str
) -> Summary:
    """Lay out the change, then the first variable's groups and largest releases."""
    date, name = impacts.index[0]
    rows = [
        [shorten(str(variable), 20), *_figures(row)]
        for (_, variable), row in impacts[:_MOST_ROWS].iterrows()
    ]
    header = ["", "Previous", "Revisions", "News", "Updated"]
    tables = [
        Table(f"News for {date_text(date)}, {unit_names.in_title(units)}", header, rows, "lrrrr")
    ]
    own, name = details[: len(details) // len(impacts)], shorten(str(name), 30)
    notes = [f"{len(own):,} new values. Observed and expected are in each series' own units."]
    if len(own):
        groups, decimals = _largest(by_group.iloc[:, 0]), _decimals(impacts.iloc[0])
        rows = [
            [shorten(str(group), 50), _fixed(impact, decimals)] for group, impact in groups.items()
        ]
        tables.append(Table(f"News for {name}, by group", ["", "Impact"], rows, "lr"))
        leading = own.iloc[np.argsort(-own["impact"].abs().to_numpy(), kind="stable")[:_MOST_ROWS]]
        rows = [
            [
                shorten(str(key[3]), 16),
                date_text(key[2]),
                f"{seen:.6g}",
                f"{due:.6g}",
                f"{weight:.3g}",
                _fixed(impact, decimals),
            ]
            for key, seen, due, weight, impact in leading.itertuples()
        ]
        header = ["", "Date", "Observed", "Expected", "Weight", "Impact"]
        tables.append(Table(f"The releases that moved {name} most", header, rows, "lrrrrr"))
    if len(impacts) > _MOST_ROWS:
        notes.append(f"See impacts for the other {len(impacts) - _MOST_ROWS:,} variables.")
    return Summary(tables, notes)


def _figures(row: pd.Series) -> list[str]:
    signs = ("", "+", "+", "")
    return [_fixed(figure, _decimals(row), sign) for figure, sign in zip(row, signs, strict=True)]


def _decimals(figures: pd.Series) -> int:
    """Return those that give the change three digits, and the figure itself three to eight."""
    level, change = figures.abs().max(), figures[["revisions", "news"]].abs().max()
    size = max(change, 1e-5 * level) if change > 0 else level
    return max(2 - int(np.floor(np.log10(size))), 0) if size > 0 else 2


def _fixed(figure: float, decimals: int, sign: str = "+") -> str:
    rounded = round(figure, decimals) + 0.0
    return f"{rounded:{sign if rounded else ''},.{decimals}f}"


def _largest(groups: pd.Series) -> pd.Series:
    """Order groups by the size of their news, and add up the smallest if there are many."""
    ranked = groups.iloc[np.argsort(-groups.abs().to_numpy(), kind="stable")]
    if len(ranked) <= _MOST_ROWS:
        return ranked
    rest = ranked.iloc[_MOST_ROWS - 1 :]
    return pd.concat(
        [ranked.iloc[: _MOST_ROWS - 1], pd.Series({f"{len(rest):,} others": rest.sum()})]
    )


def plot(
    figures: pd.Series, groups: pd.Series, units: str, ax: Any, fig: Any, figsize: Size | None
) -> "Figure":
    """Draw a waterfall from the previous figure, through revisions and groups, to the updated."""
    steps = pd.concat([pd.Series({"Revisions": figures["revisions"]}), _largest(groups)])
    sizes, rows = steps.to_numpy(float), np.arange(1, len(steps) + 1)
    ends = figures["previous"] + np.r_[0.0, sizes.cumsum()]
    figure, ax = canvas.single(figsize or (8, 1.6 + 0.32 * len(steps)), ax, fig)
    ax.vlines(ends, np.r_[0, rows], np.r_[rows, len(steps) + 1], color=MUTED, linewidth=0.7)
    colours = np.where(sizes < 0, ACCENT, MAIN).tolist()
    bars = ax.barh(rows, sizes, 0.62, left=ends[:-1], color=colours)
    ax.bar_label(bars, [f"{size:+.2g}" for size in sizes], padding=3, fontsize=9)
    for row, name in ((0, "previous"), (len(steps) + 1, "updated")):
        ax.plot(figures[name], row, "o", color="black")
        ax.annotate(
            f"{figures[name]:.4g}", (figures[name], row), (6, -3), textcoords="offset points"
        )
    names = ["Previous", *(canvas.label(str(name), 36) for name in steps.index), "Updated"]
    ax.set_yticks(range(len(names)), names)
    ax.use_sticky_edges = False
    ax.margins(x=0.12)
    ax.invert_yaxis()
    date, name = figures.name
    ax.set_title(
        f"{canvas.label(str(name), 40)}, {date_text(date)}: why the figure moved", loc="left"
    )
    ax.set_xlabel(unit_names.on_axis(units))
    return figure
