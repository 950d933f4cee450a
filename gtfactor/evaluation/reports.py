"""A backtest's summary, and its starred table for a paper."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.evaluation.benchmarks import benchmark_notes
from gtfactor.evaluation.comparisons import least_forecasts, overlapping_test
from gtfactor.evaluation.losses import LossTable, require_scores
from gtfactor.evaluation.targets import Targets
from gtfactor.report.names import series_names, shorten_apart
from gtfactor.report.tables import Summary, Table
from gtfactor.report.unit_names import in_sentence, in_title

# The shares of the dates, and of the series, that count as few.
_FEW_DATES, _FEW_SERIES = 0.05, 0.2
_STEPS_SHOWN = 6
_STAR_LEVELS = (0.1, 0.05, 0.01)


def summary(
    losses: LossTable, benchmark: str, pooled: pd.DataFrame, fe: pd.DataFrame, ratios: pd.DataFrame
) -> Summary:
    """Return the design, the scores, and what a reader should know of them.

    The scores are steps by models: the `pooled` relative MSFE, the forecast error `fe`, and the
    MSFE `ratios` to a `benchmark`.
    """
    design, date = losses.design, losses.design.panel.labels.text
    origins = np.unique(design.origin_rows[losses.kept])
    dates = np.unique(design.target_rows[losses.scored.any(axis=2)])
    targets, lags, length = design.targets, design.vintages.lags, design.vintages.window
    window = "expanding" if length is None else f"rolling, {length}"
    units = targets.units[0] if len(set(targets.units)) == 1 else "by series"
    horizon = "Steps:", str(design.steps)
    if lags and design.nowcast:
        horizon = "Lag in months:", ", ".join(map(str, np.unique(lags.quarterly[lags.is_target])))
    facts = [
        ("Origins:", f"{date(origins[0])} to {date(origins[-1])}", "Window:", window),
        ("Forecasts:", f"{len(origins):,}", "Estimates:", f"{len(design.runs()):,}"),
        ("Series:", f"{targets.width:,}", *horizon),
        ("Units:", units, "Dates scored:", f"{len(dates):,}"),
    ]
    tables = [
        Table("Backtest", None, facts, "lrlr"),
        _by_step(f"MSFE over that of {benchmark}, by series (geometric mean)", ratios, "{:.3f}"),
        _by_step("Relative MSFE, pooled (the mean's is 1; lower is better)", pooled, "{:.3f}"),
        _by_step("Forecast error FE (in the units scored)", fe, "{:#.4g}"),
    ]
    notes = ["Relative MSFE weights each series by its inverse variance in the first window."]
    if targets.average or units == "by series":
        notes.insert(
            0, f"Forecasts of {_figures(targets, np.arange(targets.width))}.{_steps(targets)}"
        )
    if flat := np.count_nonzero(losses.weights == 0):
        notes.append(f"{flat:,} series had no variance there, and are left out of it.")
    if benchmark not in losses.models:
        notes += benchmark_notes(benchmark, design)
    notes += _concentration(losses)
    if unscored := np.count_nonzero(~losses.scored[losses.kept]):
        notes.append(f"{unscored:,} values are not scored: missing, or left out by a model.")
    if exact := np.count_nonzero(~losses.including(benchmark).comparable(benchmark).any(axis=0)):
        notes.append(f"{exact:,} series have no ratio, as {benchmark} has no error to score.")
    if stuck := losses.including(benchmark).stuck_note():
        notes.append(stuck)
    if lags:
        every = lags.monthly if design.nowcast else pd.concat([lags.monthly, lags.quarterly])
        counts = ", ".join(
            f"{lag} ({n:,} series)" for lag, n in every.groupby(every).size().items()
        )
        if every.any():
            notes.append(f"Publication lags in the first model's panel, in months: {counts}.")
    return Summary(tables, notes)


def _figures(targets: Targets, columns: Array) -> str:
    """Return what completes "Forecasts of", for some of the targets."""
    names, units = targets.labels.columns[columns], targets.units[columns]
    kinds = {
        kind: in_sentence(kind)
        if targets.period is None
        else f"the {in_title(kind, targets.period)}"
        for kind in units
    }
    if len(kinds) == 1:
        return kinds[units[0]]
    return "; and of ".join(
        f"{words} ({_checks.name_some(names[units == kind])})" for kind, words in kinds.items()
    )


def _steps(targets: Targets) -> str:
    is_plain = targets.average is None
    return (
        ""
        if is_plain
        else " A step is one of the panel's dates, from the origin to the period's end."
    )


def _by_step(title: str, scores: pd.DataFrame, form: str) -> Table:
    steps = list(scores.index)
    if len(steps) > _STEPS_SHOWN:
        later = {steps[len(steps) * part // 4 - 1] for part in (2, 3, 4)}
        steps = sorted({*steps[:3], *later})
    rows = [
        [name, *(form.format(value) for value in scores.loc[steps].iloc[:, j])]
        for j, name in enumerate(shorten_apart(map(str, scores.columns), 22))
    ]
    header = ["", *(f"{scores.index.name.capitalize()} {step}" for step in steps)]
    return Table(title, header, rows, "l" + "r" * len(steps))


def _concentration(losses: LossTable) -> Iterator[str]:
    """Say if a few dates or series make up most of the models' pooled loss at the first step."""
    own = [name for name in losses.names if name in losses.models]
    pooled = losses.squares(losses.errors_of(*own) * losses.weights)[:, :, 0].sum(axis=0)
    scored, where = losses.scored[:, 0], f"of the models' pooled loss at {losses.steps.name} 1"
    few, share = _largest(pooled.sum(axis=1), _FEW_DATES * scored.any(axis=1).sum())
    if few.size:
        dates = [losses.labels.text(row) for row in np.sort(losses.design.target_rows[few, 0])]
        yield (
            f"A few dates make up {share:.0%} {where}: {_checks.name_some(dates)}. To set them "
            "aside, use subset(exclude=...)."
        )
    few, share = _largest(pooled.sum(axis=0), _FEW_SERIES * scored.any(axis=0).sum())
    if few.size:
        yield (
            f"A few series make up {share:.0%} {where}: "
            f"{_checks.name_some(losses.labels.columns[few])}. See the ratio by series instead."
        )


def _largest(losses: Array, most: float) -> tuple[Array, float]:
    """Return the fewest that make up over half of the total, if few enough, and their share."""
    order = np.argsort(-losses, kind="stable")
    totals = np.cumsum(losses[order])
    count = int(np.argmax(totals > totals[-1] / 2)) + 1
    if count > most or not 0 < totals[-1] < np.inf:
        return order[:0], 0.0
    return order[:count], float(totals[count - 1] / totals[-1])


def table(losses: LossTable, targets: Any, steps: Any, benchmark: Any) -> Summary:
    """Return each target's MSFE ratios by step, with their tests; see `BacktestResults.table`."""
    losses, labels, scored = losses.including(benchmark), losses.labels, losses.design.targets
    names = [benchmark, *(name for name in losses.names if name != benchmark)]
    steps = losses.steps if steps is None else steps if np.iterable(steps) else [steps]
    if not (positions := [losses.position(step) for step in steps]):
        raise ValueError("steps is empty. Name at least one, or leave it out.")
    errors, comparable = losses.errors_of(*names), losses.comparable(benchmark)
    rows: list[list[str]] = []
    bold, untested = set(), 0
    columns = labels.find_series(targets)[0]
    for column, short in zip(columns, series_names(labels, columns, 30), strict=True):
        target = labels.name_of(column)
        require_scores(losses.scored[:, positions, column], repr(target))
        if not comparable[positions, column].all():
            raise ValueError(
                f"{_checks.quoted(benchmark)} forecasts {target!r} without error, so there is no "
                "ratio to it. Leave that series out of targets."
            )
        for step in losses.steps[positions]:
            squares, overlap = losses.over_time(errors, column, step)[0], losses.overlap(step)
            msfe, is_tested = squares.mean(axis=1), squares.shape[1] >= least_forecasts(overlap)
            cells = [f"{np.sqrt(msfe[0]):#.4g}".removesuffix(".")]
            for own, ratio in zip(squares[1:], msfe[1:] / msfe[0], strict=True):
                pvalue = overlapping_test(own, squares[0], overlap).pvalue if is_tested else 1.0
                cells.append(f"{ratio:.3f}" + "*" * sum(pvalue < level for level in _STAR_LEVELS))
            best = np.flatnonzero(msfe <= msfe.min() * (1 + 1e-9))
            bold |= {(len(rows), 2 + int(model)) for model in best}
            rows.append([short, str(step), *cells])
            untested += not is_tested

    dates = np.unique(losses.design.target_rows[:, positions][losses.kept[:, positions]])
    period = f"{labels.text(dates[0])} to {labels.text(dates[-1])}"
    if skipped := int(np.sum(~losses.dates[dates[0] : dates[-1]])):
        period += f", less {skipped:,} date{'s' * (skipped > 1)}"
    first, *others = shorten_apart(map(str, names), 22)
    notes = [
        f"Forecasts of {_figures(scored, columns)}, for {period}.{_steps(scored)} The lowest MSFE "
        f"in each row is highlighted. *, ** and *** mark a difference from {first} at 10%, 5% and "
        "1% in a two-sided Diebold-Mariano test, with standard errors that allow for overlapping "
        "forecasts and the correction of Harvey, Leybourne and Newbold."
    ]
    if benchmark not in losses.models:
        notes += benchmark_notes(benchmark, losses.design, columns)
    if untested:
        notes.append(f"There are too few forecasts for a test in {untested} of the rows.")
    header = ["Series", losses.steps.name.capitalize(), f"{first} RMSE", *others]
    align = "lrr" + "s" * len(others)
    return Summary(
        [Table(f"MSFE relative to {first}", header, rows, align, frozenset(bold))], notes
    )
