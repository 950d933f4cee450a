"""The summary and the plot of a backtest."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from gtfactor.report import canvas
from gtfactor.report.canvas import MUTED, Size
from gtfactor.report.tables import Summary, Table, shorten

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STEPS_SHOWN = 6


def summarize(
    facts: Sequence[Sequence[str]],
    relative_msfe: pd.DataFrame,
    forecast_error: pd.DataFrame,
    notes: Sequence[str],
) -> Summary:
    """Lay out the design and both measures, one row a model."""
    tables = [
        Table("Backtest", None, facts, "lrlr"),
        _by_step("Relative MSFE (the mean's is 1; lower is better)", relative_msfe, "{:.3f}"),
        _by_step("Forecast error FE (in the data's units)", forecast_error, "{:#.4g}"),
    ]
    return Summary(tables, notes)


def _by_step(title: str, scores: pd.DataFrame, form: str) -> Table:
    steps = list(scores.index)
    if len(steps) > _STEPS_SHOWN:
        spread = {steps[len(steps) * part // 4 - 1] for part in (2, 3, 4)}
        steps = sorted({*steps[:3], *spread})
    rows = [
        [shorten(str(name), 22), *(form.format(value) for value in scores.loc[steps].iloc[:, j])]
        for j, name in enumerate(scores.columns)
    ]
    return Table(title, ["", *(f"Step {step}" for step in steps)], rows, "l" + "r" * len(steps))


def plot(
    relative_msfe: pd.DataFrame, gains: pd.DataFrame, step: int, figsize: Size | None
) -> "Figure":
    """Draw accuracy by step, and when each model gained on the mean."""
    figure, (by_step, over_time) = canvas.grid(1, 2, figsize or (10, 4.2))
    time, lines = canvas.time_axis(gains.index), []
    for j, name in enumerate(relative_msfe.columns):
        style = {"color": MUTED, "linestyle": "--"} if name == "mean" else {"color": f"C{j % 10}"}
        lines += by_step.plot(relative_msfe.index, relative_msfe.iloc[:, j], marker="o", **style)
        over_time.plot(time, gains.iloc[:, j].cumsum(), **style)
    by_step.set(xlabel="Step", title="Relative MSFE (lower is better)")
    over_time.set(xlabel="Origin", title=f"Cumulative gain on the mean, step {step}")
    canvas.whole_number_ticks(by_step)
    canvas.tidy_time_ticks(over_time, time)
    # A leading space keeps a name that starts with an underscore in the legend.
    names = [f" {canvas.label(str(name))}" for name in relative_msfe.columns]
    figure.legend(lines, names, loc="outside lower center", ncols=min(len(names), 5), frameon=False)
    return figure
