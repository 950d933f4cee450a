"""The table of a forecast round: series by periods, with units, bands and any baseline."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from gtfactor._typing import Array
from gtfactor.dates.calendar import date_text
from gtfactor.forecasting.units import Marginals
from gtfactor.report.names import shorten_apart
from gtfactor.report.tables import Summary, Table, fixed, usual_decimals

_MOST_PERIODS = 8


class LongRuns(NamedTuple):
    """Where each series ends up, or NaN; and if any of that is given, where the model has it."""

    figures: Array
    own_figures: Array | None
    is_growth: Array
    is_given: Array


def fiscal_note(dates: pd.Index) -> list[str]:
    """Say that years or quarters are fiscal, if they are."""
    unit, _, month = dates.freqstr.partition("-") if isinstance(dates, pd.PeriodIndex) else "   "
    if unit not in ("Q", "Y") or month == "DEC":
        return []
    first, last = (dates[0].asfreq("M", how) for how in ("start", "end"))
    return [
        f"{'Years' if unit == 'Y' else 'Quarters'} are fiscal: {dates[0]} is {first} to {last}."
    ]


def summarize(
    title: str,
    dates: pd.Index,
    series: Sequence[tuple[str, str]],
    predicted: Marginals,
    baseline: Marginals | None,
    long_run: LongRuns | None,
    alpha: float,
    notes: Sequence[str],
) -> Summary:
    """Lay out predictions, a few periods to a table.

    Parameters
    ----------
    title : str
        The first table's.
    dates : Index
        The labels of the predictions' rows.
    series : sequence of (str, str)
        The name and the units of each series to show, which are the first of the predictions.
    predicted, baseline : Marginals
        The figures, dates by series; and for a scenario, those without it.
    long_run : LongRuns or None
        Those of the series that are shown.
    alpha : float
        The bands cover ``1 - alpha``.
    notes : sequence of str
        What follows the tables.
    """
    score, median = special.ndtri(alpha / 2), predicted.median
    lines = {
        f"{100 * alpha / 2:.4g}%": predicted.quantile(score),
        f"{100 - 100 * alpha / 2:.4g}%": predicted.quantile(-score),
    }
    is_given = np.zeros(median.shape, bool)
    if baseline is not None:
        lines |= {"Baseline": baseline.median, "Difference": median - baseline.median}
        is_given = (predicted.std_errors == 0) & (baseline.std_errors > 0)
    decimals = [usual_decimals(column) for column in median.T[: len(series)]]
    names = shorten_apart([name for name, _ in series], 24)

    def table(heading: str, periods: Array) -> Table:
        rows: list[list[str]] = []
        bold = set()
        for j, (_, units) in enumerate(series):
            bold |= {(len(rows), 2 + int(k)) for k in np.flatnonzero(is_given[periods, j])}
            rows.append([names[j], units, *(fixed(x, decimals[j]) for x in median[periods, j])])
            for label, values in lines.items():
                sign = "+" * (label == "Difference")
                rows.append(["", label, *(fixed(x, decimals[j], sign) for x in values[periods, j])])
        header = ["", "", *map(date_text, dates[periods])]
        return Table(heading, header, rows, "ll" + "r" * len(periods), frozenset(bold))

    parts = np.array_split(np.arange(len(dates)), -(-len(dates) // _MOST_PERIODS))
    tables = [table("Continued" if k else title, periods) for k, periods in enumerate(parts)]
    if long_run is not None and not np.isnan(long_run.figures).all():
        tables.append(_long_run_table(names, long_run))
    notes = [
        f"Each figure is a median, above the bounds of its {100 - 100 * alpha:.4g}% band.",
        *notes,
    ]
    if any(table.bold for table in tables):
        notes.append("Figures in brackets or in bold are given.")
    return Summary(tables, notes)


def _long_run_table(names: Sequence[str], long_run: LongRuns) -> Table:
    figures, own, is_growth, is_given = long_run
    rows = []
    for j, name in enumerate(names):
        values = [figures[j]] if own is None else [figures[j], own[j]]
        decimals = 2 if is_growth[j] else usual_decimals(values)
        cells = [fixed(value, decimals) for value in values]
        if np.isnan(figures[j]):
            rows.append([name, "None", *[""] * len(cells)])
        else:
            rows.append([name, "% a year" if is_growth[j] else "Level", *cells])
    header = None if own is None else ["", "", "In this forecast", "The model's own"]
    bold = frozenset((int(j), 2) for j in np.flatnonzero(is_given))
    return Table("Long run", header, rows, "ll" + "r" * (len(rows[0]) - 2), bold)
