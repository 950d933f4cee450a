"""Checks of the arguments of news: which figures are explained, and which vintages compared."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.dates.lookup import find_rows
from gtfactor.inputs.model_input import regressors_for
from gtfactor.panel.labels import label_text
from gtfactor.panel.transforms import NAMES
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.pipeline.calendar_units import check_period, periods_of
from gtfactor.pipeline.quarters import default_quarters
from gtfactor.pipeline.trained_model import TrainedModel
from gtfactor.report.unit_names import in_title, on_axis
from gtfactor.results.forecast_arguments import labels_of_table

WAY_OUT = "Set one fit against both vintages: previous.apply(new_data).news(previous)."


def impacted_columns(applied: AppliedModel, names: Any) -> Array:
    """Return the positions of some series; by default the quarterly ones, or else all."""
    columns, width = applied.series_labels.find_series(names)[0], len(applied.labels.columns)
    return columns[width:] if names is None and len(columns) > width else columns


def impact_dates(
    applied: AppliedModel, columns: Array, date: Any, average: Any
) -> tuple[Any, pd.Index]:
    """Return one row or one period, as `read_targets` takes it, and its label.

    It is a period under `average`, for a date that spans several rows, and for monthly series
    beside quarterly ones.
    """
    table, width = labels_of_table(applied, columns), len(applied.labels.columns)
    quarterly = columns[columns >= width] - width
    freq = None if average is None else table.fiscal.frequency(average)
    if freq == "M" and quarterly.size:
        name = _checks.quoted(applied.series_labels.columns[columns.max()])
        raise ValueError(f"{name} is quarterly, and has no monthly mean. Use average='Q' or 'Y'.")
    if freq is not None:
        check_period(freq, table)
    if date is None:
        date = len(table.index)
        if quarterly.size:
            date = default_quarters(applied.panel_of(width), applied.source.panel, quarterly)[1] - 1
    date = table.read(date, "impact_date", table.fiscal.under(average))
    row = table.row(date, "impact_date", last=True)
    label = table.between(row, row + 1)
    if isinstance(date, pd.Period) and len(find_rows(table.index, table.calendar, date, "")) > 1:
        ends = [date] if freq is None else [date.asfreq(freq, how) for how in ("start", "end")]
        label = pd.PeriodIndex(ends).unique()
    elif freq is not None:
        label = periods_of(label, freq)
    elif quarterly.size in (0, columns.size):
        return np.array([row]), label
    if len(label) > 1:
        raise ValueError(
            f"impact_date={label_text(date)} spans {label[0]} to {label[1]}, and "
            f"average={average!r} asks for one of them. Name one, or leave average out for the "
            "mean of the whole span."
        )
    return label, label


def describe_units(applied: AppliedModel, columns: Array, units: list[str], when: Any) -> list[str]:
    """Return each figure's units in words, for an axis or a title."""
    is_quarterly, is_period = (
        columns >= len(applied.labels.columns),
        isinstance(when, pd.PeriodIndex),
    )
    period = when.freqstr.partition("-")[0] if is_period else "Q" if is_quarterly.any() else None
    if period not in (None, "M", "Q", "Y"):
        return [f"Average, {in_title(name)}" for name in units]
    transform = NAMES[applied.all_differencing.codes[columns[0]]] if len(columns) == 1 else None
    return [
        on_axis(name, period, transform, is_mean=is_period and not (own and period == "Q"))
        for name, own in zip(units, is_quarterly, strict=True)
    ]


def with_previous_parameters(previous: AppliedModel, updated: AppliedModel) -> AppliedModel:
    """Return the earlier parameters on the later data: `updated` itself, unless it is a refit."""
    old, new = previous.source, updated.source
    unshared = previous.series_labels.columns.difference(new.names, sort=False)
    unshared = unshared.append(updated.series_labels.columns.difference(old.names, sort=False))
    if len(unshared):
        raise ValueError(
            f"The vintages differ in their series: {_checks.name_some(unshared)}. Fit the series "
            f"that both have. {WAY_OUT}"
        )
    if previous.trained is updated.trained or _same_parameters(previous.trained, updated.trained):
        return updated
    if _layout(previous) != _layout(updated):
        raise ValueError(
            f"The two fits differ in their regressors, or in their quarterly series. {WAY_OUT}"
        )
    given, quarterly = new.given, new.quarterly
    if given.exog is not None and old.formula and new.formula:
        # A refit has its own knots and centres, which the earlier coefficients do not suit.
        exog = regressors_for(previous.training, new.formula.variables, given.labels.index)
        given = replace(given, exog=exog)
    if quarterly is not None and old.quarterly is not None:
        quarterly = quarterly.series(
            quarterly.labels.columns.get_indexer(old.quarterly.labels.columns)
        )
    applied = previous.on(replace(old, given=given, quarterly=quarterly, formula=new.formula))
    if not applied.data_labels.index.equals(updated.data_labels.index):
        raise ValueError(f"The two fits keep different dates of the later data. {WAY_OUT}")
    return applied


def shared_rows(previous: AppliedModel, updated: AppliedModel) -> int:
    """Return the number of the later vintage's rows up to the earlier one's end."""
    old, new = previous.data_labels, updated.data_labels
    row = int(new.index.get_indexer(old.index[-1:])[0])
    if row < 0:
        raise ValueError(
            f"The previous vintage ends at {old.text(-1)}, which is not among this one's dates, "
            f"{new.text(0)} to {new.text(-1)}. Call news on the later results, and give both "
            "the same kind of index."
        )
    return row + 1


def _layout(applied: AppliedModel) -> tuple[Any, ...]:
    """Return the names of the regressors and of the quarterly series, and the latter's calendar."""
    regressors, quarterly = applied.source.given.exog_names, applied.source.quarterly
    return (
        None if regressors is None else list(regressors),
        None if quarterly is None else (set(quarterly.labels.columns), quarterly.labels.fiscal),
    )


def _same_parameters(first: TrainedModel, second: TrainedModel) -> bool:
    """Whether two fits are one, as after saving: the same options on the same training data."""

    def arrays(trained: TrainedModel) -> list[Array]:
        bridges = [] if trained.bridges is None else trained.bridges.by_series
        return [trained.filled, trained.estimate.mean, *(bridge.slopes for bridge in bridges)]

    return first.spec == second.spec and all(map(np.array_equal, arrays(first), arrays(second)))
