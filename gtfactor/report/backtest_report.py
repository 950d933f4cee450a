"""The summary, the starred table and the plots of a backtest."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from gtfactor._typing import Array
from gtfactor.report import canvas
from gtfactor.report.canvas import MUTED, Size
from gtfactor.report.tables import Summary, Table, shorten
from gtfactor.report.unit_names import in_sentence

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STEPS_SHOWN = 6
_STAR_LEVELS = (0.1, 0.05, 0.01)


class Line(NamedTuple):
    """One target and step: the MSFEs, the benchmark's first, and the others' tests against it."""

    target: str
    step: int
    msfe: Array
    pvalues: list[float] | None


def summarize(
    facts: Sequence[Sequence[str]],
    benchmark: str,
    msfe_ratio: pd.DataFrame,
    relative_msfe: pd.DataFrame,
    forecast_error: pd.DataFrame,
    notes: Sequence[str],
) -> Summary:
    """Lay out the design and the measures, one row a model."""
    ratio = f"MSFE over that of {shorten(benchmark, 22)}, by series (geometric mean)"
    tables = [
        Table("Backtest", None, facts, "lrlr"),
        _by_step(ratio, msfe_ratio, "{:.3f}"),
        _by_step(
            "Relative MSFE, pooled (the mean's is 1; lower is better)", relative_msfe, "{:.3f}"
        ),
        _by_step("Forecast error FE (in the units scored)", forecast_error, "{:#.4g}"),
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
    header = ["", *(f"{scores.index.name.capitalize()} {step}" for step in steps)]
    return Table(title, header, rows, "l" + "r" * len(steps))


def starred_table(
    lines: Sequence[Line], names: Sequence[str], axis: str, units: str, period: str
) -> Summary:
    """Lay out the benchmark's RMSE and the other models' ratios to it, one row a line."""
    rows, bold = [], set()
    for row, line in enumerate(lines):
        stars = [sum(p < level for level in _STAR_LEVELS) for p in line.pvalues or ()]
        ratios = zip(line.msfe[1:] / line.msfe[0], stars or [0] * (len(names) - 1), strict=True)
        cells = [f"{ratio:.3f}" + "*" * count for ratio, count in ratios]
        rmse = f"{np.sqrt(line.msfe[0]):#.4g}".removesuffix(".")
        rows.append([shorten(line.target, 30), str(line.step), rmse, *cells])
        bold |= {
            (row, 2 + int(j)) for j in np.flatnonzero(line.msfe <= line.msfe.min() * (1 + 1e-9))
        }
    benchmark, *others = (shorten(name, 22) for name in names)
    header = ["Series", axis.capitalize(), f"{benchmark} RMSE", *others]
    notes = [
        f"Forecasts of {in_sentence(units)}, for {period}. The lowest MSFE in each row is "
        f"highlighted. *, ** and *** mark a difference from {benchmark} at 10%, 5% and 1% in a "
        "two-sided Diebold-Mariano test, with standard errors that allow for overlapping forecasts "
        "and the correction of Harvey, Leybourne and Newbold."
    ]
    if untested := sum(line.pvalues is None for line in lines):
        notes.append(f"There are too few forecasts for a test in {untested} of the rows.")
    align = "lrr" + "s" * len(others)
    return Summary(
        [Table(f"MSFE relative to {benchmark}", header, rows, align, frozenset(bold))], notes
    )


def plot(
    relative_msfe: pd.DataFrame, gains: pd.DataFrame, step: int, figsize: Size | None
) -> "Figure":
    """Draw accuracy by step, and when each model gained on the mean."""
    figure, (by_step, over_time) = canvas.grid(1, 2, figsize or (10, 4.2))
    time, lines = canvas.time_axis(gains.index), []
    for j, name in enumerate(relative_msfe.columns):
        style = _style(name, j)
        lines += by_step.plot(relative_msfe.index, relative_msfe.iloc[:, j], marker="o", **style)
        over_time.plot(time, gains.iloc[:, j].cumsum(), **style)
    axis = relative_msfe.index.name
    by_step.set(xlabel=axis.capitalize(), title="Relative MSFE (lower is better)")
    over_time.set(xlabel="Origin", title=f"Cumulative gain on the mean, {axis} {step}")
    canvas.whole_number_ticks(by_step)
    canvas.tidy_time_ticks(over_time, time)
    _add_legend(figure, lines, list(relative_msfe.columns))
    return figure


def plot_gains(
    gains: Mapping[str, pd.DataFrame], names: Sequence[Any], heading: str, figsize: Size | None
) -> "Figure":
    """Draw each model's cumulative gain on a benchmark, in one panel for each title."""
    figure, axes = canvas.panels(len(gains), figsize, 3.2, min(len(gains), 3))
    for ax, (title, frame) in zip(axes, gains.items(), strict=True):
        time, lines = canvas.time_axis(frame.index), []
        for j, name in enumerate(names):
            total = frame.iloc[:, j].cumsum()
            lines += ax.plot(time, total, drawstyle="steps-post", **_style(name, j))
        ax.axhline(0, color="black", linewidth=0.6)
        ax.set_title(canvas.label(title))
        canvas.tidy_time_ticks(ax, time)
    axes[0].set_ylabel("Share of the benchmark's loss")
    figure.suptitle(canvas.label(heading, 70))
    if names:
        _add_legend(figure, lines, names)
    return figure


def _style(name: Any, position: int) -> dict[str, str]:
    return {"color": MUTED, "linestyle": "--"} if name == "mean" else {"color": f"C{position % 10}"}


def _add_legend(figure: "Figure", lines: Sequence[Any], names: Sequence[Any]) -> None:
    # A leading space keeps a name that starts with an underscore in the legend.
    texts = [f" {canvas.label(str(name))}" for name in names]
    figure.legend(lines, texts, loc="outside lower center", ncols=min(len(texts), 5), frameon=False)
