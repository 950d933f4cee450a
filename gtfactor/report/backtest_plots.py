"""The plots of a backtest."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from gtfactor.report import canvas
from gtfactor.report.canvas import MUTED, Figure, Size

# One model this much worse than the mean would flatten the others' lines on a linear scale.
_FAR_WORSE = 10


def plot(
    relative_msfe: pd.DataFrame, gains: pd.DataFrame, step: int, figsize: Size | None
) -> "Figure":
    """Draw `relative_msfe` (steps by models), and the `gains` on the mean (origins by models)."""
    figure, (by_step, over_time) = canvas.Target(figsize=figsize).panels(2, 2, (10, 4.2))
    time, lines = canvas.time_axis(gains.index), []
    for j, name in enumerate(relative_msfe.columns):
        style = _style(name, j)
        lines += by_step.plot(relative_msfe.index, relative_msfe.iloc[:, j], marker="o", **style)
        over_time.plot(time, gains.iloc[:, j].cumsum(), **style)
    axis = relative_msfe.index.name
    by_step.set(xlabel=axis.capitalize(), title="Relative MSFE (lower is better)")
    over_time.set(xlabel="Origin", title=f"Cumulative gain on the mean, {axis} {step}")
    if relative_msfe.to_numpy().max() > _FAR_WORSE and relative_msfe.to_numpy().min() > 0:
        by_step.set_yscale("log")
    canvas.whole_number_ticks(by_step)
    canvas.tidy_time_ticks(over_time, time)
    _add_legend(figure, lines, list(relative_msfe.columns))
    return figure


def plot_gains(
    gains: Mapping[str, pd.DataFrame], names: Sequence[Any], heading: str, figsize: Size | None
) -> "Figure":
    """Cumulate `gains` on a benchmark (dates by the models `names`), in a panel for each title."""
    figure, axes = canvas.Target(figsize=figsize).rows_of(len(gains), min(len(gains), 3), 3.2)
    for ax, title, frame in zip(axes, canvas.labels(gains), gains.values(), strict=True):
        time, lines = canvas.time_axis(frame.index), []
        for j, name in enumerate(names):
            total = frame.iloc[:, j].cumsum()
            lines += ax.plot(time, total, drawstyle="steps-post", **_style(name, j))
        ax.axhline(0, color="black", linewidth=0.6)
        ax.set_title(title)
        canvas.tidy_time_ticks(ax, time)
    axes[0].set_ylabel("Share of the benchmark's loss")
    figure.suptitle(canvas.label(heading, 70))
    if names:
        _add_legend(figure, lines, names)
    return figure


def _style(name: Any, position: int) -> dict[str, str]:
    return {"color": MUTED, "linestyle": "--"} if name == "mean" else {"color": f"C{position % 10}"}


def _add_legend(figure: "Figure", lines: Sequence[Any], names: Sequence[Any]) -> None:
    texts = canvas.legend_labels(names)
    figure.legend(lines, texts, loc="outside lower center", ncols=min(len(texts), 5), frameon=False)
