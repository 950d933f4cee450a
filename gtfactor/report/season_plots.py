"""The plot of each period's pattern, as it is at the end of the training sample."""

import calendar
from typing import Any

import numpy as np

from gtfactor._typing import Array
from gtfactor.dates.calendar import wall_clock
from gtfactor.panel.adjustment import Adjustment
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.report import canvas
from gtfactor.report.canvas import MUTED, Figure, Target
from gtfactor.report.season_notes import period_name
from gtfactor.seasons.pattern import Pattern

MOST_SERIES = 6
_LINE_STYLES = ("-", "--", "-.", ":")


def plot_seasonal(
    applied: AppliedModel, adjustment: Adjustment, columns: Array, target: Target
) -> "Figure":
    """Draw a panel for each period, with a line for each series.

    Series in logs are drawn in per cent, and the others in a column of panels of their own.
    """
    periods = [
        (own, period) for own in adjustment.seasons.patterns for period in own.cycles.periods
    ]
    is_relative = applied.differencing.relative[columns]
    kinds = [kind for kind in (True, False) if kind in is_relative]
    figure, axes = target.rows_of(len(periods) * len(kinds), len(kinds), 2.8)
    names = np.array(canvas.legend_labels(applied.labels.name_of(j) for j in columns))
    for number, ax in enumerate(axes):
        (pattern, period), in_per_cent = periods[number // len(kinds)], kinds[number % len(kinds)]
        places, values = _one_cycle(applied, adjustment, pattern, period, ax)
        ax.axhline(0, color=MUTED, linewidth=0.7)
        for k in np.flatnonzero(is_relative == in_per_cent):
            line = values[:, pattern.columns == columns[k]].sum(axis=1)
            style = {"color": f"C{k}", "linestyle": _LINE_STYLES[k % len(_LINE_STYLES)]}
            line = 100 * np.expm1(line) if in_per_cent else line
            ax.plot(places, line, marker="." if period < 30 else None, label=names[k], **style)
        ax.set_title(period_name(adjustment.clock, period).capitalize(), loc="left", fontsize=10)
        ax.set_ylabel("Per cent" if in_per_cent else "In the data's units", fontsize=9)
        if number < len(kinds):
            ax.legend(frameon=False, fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5))
    target.title(figure, f"Seasonal patterns at {applied.trained.panel.labels.text(-1)}")
    return figure


def _one_cycle(
    applied: AppliedModel, adjustment: Adjustment, pattern: Pattern, period: float, ax: Any
) -> tuple[Array, Array]:
    """Return the places in a cycle and the pattern on them, and label those on the axis.

    A week's pattern includes the day's, so that a weekend shows as it is.
    """
    clock, index = adjustment.clock, applied.trained.panel.in_data_units.labels.index
    ticks, last = np.unique(clock.ticks(index), return_index=True)
    kind = next((name for name, own in clock.periods.items() if abs(period / own - 1) < 0.01), "")
    start = ticks[-1] + 1 + -(ticks[-1] + 1) % round(period)
    if kind == "year" and clock.kind != "rows":
        dates = wall_clock(index[last[-1:]])[0]
        elapsed = (dates.month - 1) / 12 if clock.kind == "months" else dates.day_of_year / 365.25
        start = ticks[-1] + round(period) - int(elapsed * period + 1e-6)
        firsts = np.arange(0, 12, max(round(12 / period), 1))
        ax.set_xticks(firsts * period / 12, [calendar.month_abbr[m + 1] for m in firsts.tolist()])
    elif kind == "week" and clock.times:
        days = [calendar.day_abbr[day] for day in clock.weekdays]
        ax.set_xticks(len(clock.times) * np.arange(len(days)), days)
    elif kind == "day" and clock.times:
        shown = np.arange(0, len(clock.times), -(-len(clock.times) // 8))
        minutes = (np.array(clock.times)[shown] * clock.step + clock.origin) // 60
        ax.set_xticks(shown, [f"{m // 60:02.0f}:{m % 60:02.0f}" for m in minutes])
    else:
        canvas.whole_number_ticks(ax)
        ax.set_xlabel("Rows into the cycle", fontsize=9)
    places = np.arange(round(period))
    return places, pattern.repeating_after(period).at(start + places)
