"""What a backtest's summary and its table for a paper say."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.evaluation.comparisons import least_forecasts, overlapping_test
from gtfactor.evaluation.sheet import Sheet, geometric_means, require_scores
from gtfactor.report import backtest_report as report
from gtfactor.report.tables import Summary

# The shares of the dates, and of the series, that count as few.
_FEW_DATES, _FEW_SERIES = 0.05, 0.2


def summary(sheet: Sheet, relative_msfe: pd.DataFrame, forecast_error: pd.DataFrame) -> Summary:
    """Return the design, the measures by step, and what a reader should know of them."""
    grid = sheet.race.grid
    origins = np.unique(grid.origin_rows[sheet.kept])
    counts = {
        "Origins:": f"{grid.origins.text(origins[0])} to {grid.origins.text(origins[-1])}",
        "Forecasts:": f"{len(origins):,}",
        "Series:": f"{len(sheet.labels.columns):,}",
    }
    pairs = zip(counts.items(), grid.design.items(), strict=True)
    facts = [(*left, *right) for left, right in pairs]
    facts.append(("Units:", sheet.race.targets.units.name, "Dates scored:", _dates_scored(sheet)))

    others = [name for name in sheet.names if name not in sheet.race.models and name != "mean"]
    benchmark = "ar4" if "ar4" in sheet.names else next(iter(others), "mean")
    against = sheet.including(benchmark)
    ratios, comparable = against.ratios(against.errors**2, benchmark)
    by_series = sheet.by_step(geometric_means(ratios, comparable)[: len(sheet.names)])

    notes = ["Relative MSFE weights each series by its inverse variance in the first window."]
    if flat := np.count_nonzero(sheet.gains == 0):
        notes.append(f"{flat:,} series had no variance there, and are left out of it.")
    notes += _concentration(sheet)
    if unscored := np.count_nonzero(~sheet.scored[sheet.kept]):
        notes.append(f"{unscored:,} values are not scored: missing, or left out by a model.")
    if exact := np.count_nonzero(~comparable.any(axis=0)):
        notes.append(f"{exact:,} series have no ratio, as {benchmark} has no error to score.")
    return report.summarize(facts, str(benchmark), by_series, relative_msfe, forecast_error, notes)


def _dates_scored(sheet: Sheet) -> str:
    return f"{len(np.unique(sheet.race.grid.rows[sheet.scored.any(axis=2)])):,}"


def _concentration(sheet: Sheet) -> Iterator[str]:
    """Say if a few dates or series make up most of the models' pooled loss at the first step."""
    own = [name for name in sheet.names if name in sheet.race.models]
    losses = sheet.squares(sheet.errors_of(own) * sheet.gains)[:, :, 0].sum(axis=0)
    scored, where = sheet.scored[:, 0], f"of the models' pooled loss at {sheet.steps.name} 1"
    few, share = _largest(losses.sum(axis=1), _FEW_DATES * scored.any(axis=1).sum())
    if few.size:
        dates = [sheet.labels.text(row) for row in np.sort(sheet.race.grid.rows[few, 0])]
        yield (
            f"A few dates make up {share:.0%} {where}: {_checks.name_some(dates)}. To set them "
            "aside, use subset(exclude=...)."
        )
    few, share = _largest(losses.sum(axis=0), _FEW_SERIES * scored.any(axis=0).sum())
    if few.size:
        yield (
            f"A few series make up {share:.0%} {where}: "
            f"{_checks.name_some(sheet.labels.columns[few])}. See the ratio by series instead."
        )


def _largest(losses: Array, most: float) -> tuple[Array, float]:
    """Return the fewest that make up over half of the total, if few enough, and their share."""
    order = np.argsort(-losses, kind="stable")
    totals = np.cumsum(losses[order])
    count = int(np.argmax(totals > totals[-1] / 2)) + 1
    if count > most or not 0 < totals[-1] < np.inf:
        return order[:0], 0.0
    return order[:count], float(totals[count - 1] / totals[-1])


def table(sheet: Sheet, targets: Any, steps: Any, benchmark: Any) -> Summary:
    """Return each target's MSFE ratios by step, with their tests against a benchmark."""
    sheet = sheet.including(benchmark)
    names = [benchmark, *(name for name in sheet.names if name != benchmark)]
    steps = sheet.steps if steps is None else steps if np.iterable(steps) else [steps]
    if not (positions := [sheet.step(step) for step in steps]):
        raise ValueError("steps is empty. Name at least one, or leave it out.")
    errors, comparable, lines = sheet.errors_of(names), sheet.comparable(benchmark), []
    for column in sheet.labels.find_series(targets)[0]:
        target = sheet.labels.name_of(column)
        require_scores(sheet.scored[:, positions, column], repr(target))
        if not comparable[positions, column].all():
            raise ValueError(
                f"{benchmark!r} forecasts {target!r} without error, so there is no ratio to it. "
                "Leave that series out of targets."
            )
        for step in positions:
            losses, overlap = (
                sheet.over_time(errors, column, step)[0],
                sheet.race.grid.overlaps[step],
            )
            pvalues = None
            if losses.shape[1] >= least_forecasts(overlap):
                pvalues = [overlapping_test(own, losses[0], overlap).pvalue for own in losses[1:]]
            lines.append(report.Line(target, step + 1, losses.mean(axis=1), pvalues))
    rows = np.unique(sheet.race.grid.rows[:, positions][sheet.kept[:, positions]])
    period = f"{sheet.labels.text(rows[0])} to {sheet.labels.text(rows[-1])}"
    if skipped := int(np.sum(~sheet.dates[rows[0] : rows[-1]])):
        period += f", less {skipped:,} date{'s' * (skipped > 1)}"
    units = sheet.race.targets.units.name
    return report.starred_table(lines, list(map(str, names)), str(sheet.steps.name), units, period)
