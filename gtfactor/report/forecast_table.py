"""The table of a forecast round: series by periods, with units, bands and any baseline."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from gtfactor._typing import Array
from gtfactor.dates.calendar import date_text
from gtfactor.forecasting.units import Marginals
from gtfactor.report.names import shorten_apart
from gtfactor.report.tables import Summary, Table, fixed, usual_decimals

_MOST_PERIODS = 8


def summarize(
    title: str,
    dates: pd.Index,
    series: Sequence[tuple[str, str]],
    predicted: Marginals,
    baseline: Marginals | None,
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
    notes = [
        f"Each figure is a median, above the bounds of its {100 - 100 * alpha:.4g}% band.",
        *notes,
    ]
    if is_given[:, : len(series)].any():
        notes.append("Figures in brackets or in bold are given.")
    return Summary(tables, notes)
