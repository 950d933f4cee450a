"""Checks of a forecast's arguments: its method, targets, steps, units and average."""

from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks, limits
from gtfactor._typing import Array
from gtfactor.forecasting.base import ForecastOptions
from gtfactor.forecasting.units import Figures
from gtfactor.panel.labels import Labels, label_text
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.pipeline.calendar_units import (
    check_period,
    period_units,
    periods_ending,
    periods_of,
    read_units,
    require_bases,
)
from gtfactor.pipeline.forecast import Forecast


def read_options(applied: AppliedModel, options: dict[str, Any]) -> ForecastOptions:
    """Check a call's forecast options; with no method, the model's own applies."""
    if options.get("method") is None:
        options = {**options, "method": applied.trained.spec.forecast_method}
    return ForecastOptions.from_keywords(options)


def regressors_through(applied: AppliedModel, steps: int, exog: Any) -> Array | None:
    """Return the sample's regressors and then those of some steps past it; None without any."""
    known = applied.source.panel.in_data_units.exog
    if known is not None and not steps:
        return known
    future = applied.training.future_regressors(exog, applied.data_labels, steps)
    return None if known is None else np.vstack([known, future])


def labels_of_table(applied: AppliedModel, columns: Array) -> Labels:
    """Return the dates of the least frequent of some series, whose calendar their table has."""
    return applied.panel_of(int(columns.max())).labels


def steps_until(labels: Labels, steps: Any) -> Any:
    """Return the number of steps, given that or the last date to forecast."""
    if _checks.is_integer(steps):
        return steps
    count = labels.position(steps, "steps", last=True) + 1 - len(labels.index)
    if count < 1:
        raise ValueError(
            f"steps={label_text(steps)} is not after the sample's last date, {labels.text(-1)}. "
            "Give a later date, or use predict for dates in the sample."
        )
    return count


def read_start(start: Any, applied: AppliedModel, stop: int, units: list[str]) -> int:
    """Return the row on which a table starts; `stop` is the one after its last."""
    labels = applied.data_labels
    if (first := labels.row(start, "start")) >= stop:
        raise ValueError(
            f"start={label_text(start)} is after the last date that is forecast. Give an earlier "
            f"date{' as text: a number is a position' * _checks.is_integer(start)}."
        )
    if "model" in units and first < (lost := len(labels.index) - len(applied.labels.index)):
        raise ValueError(
            f"Dates up to {labels.text(lost - 1)} have no figures in units='model'. Start later."
        )
    return first


def periods_from(labels: Labels, first: int, periods: pd.PeriodIndex) -> pd.PeriodIndex:
    """Return the periods from that of some row to the last of some others."""
    start = periods_of(labels.between(first, first + 1), periods.freq)[0]
    if start > periods[-1]:
        raise ValueError(
            f"start lies in {start}, which does not end within the steps. Start earlier, or "
            "forecast further."
        )
    return pd.period_range(start, periods[-1], name=periods.name)


def read_targets(
    applied: AppliedModel, columns: Array, units: list[str], when: Any
) -> list[Figures]:
    """Return the figures of some series, each in its own units, in the series' order.

    `when` holds their rows, or else the calendar periods over which they are averaged.
    """
    width, targets = len(applied.labels.columns), []
    kinds = zip(columns >= width, units, strict=True)
    for (_, name), run in groupby(zip(kinds, columns, strict=True), key=lambda pair: pair[0]):
        own = np.array([column for _, column in run])
        labels = applied.panel_of(own[0]).labels
        read = period_units if isinstance(when, pd.PeriodIndex) else read_units
        targets.append(applied.figures(own, read(name, labels, when)))
    return targets


def periods_ahead(applied: AppliedModel, columns: Array, average: Any, steps: int) -> Any:
    """Return the calendar periods that end within some steps; None if nothing is averaged."""
    labels, table = applied.data_labels, labels_of_table(applied, columns)
    is_quarterly = columns.max() >= len(labels.columns)
    if average is None and not is_quarterly:
        return None
    freq = table.fiscal.frequency("Q" if average is None else average)
    if is_quarterly and freq == "M":
        name = _checks.quoted(applied.series_labels.columns[columns.max()])
        raise ValueError(f"{name} is quarterly, so average must be 'Q' or 'Y', not 'M'.")
    check_period(freq, table)
    first, periods = periods_ending(labels.future(steps + 1), freq)
    if periods.empty:
        raise ValueError(
            f"{first} does not end within {steps} step{'s' * (steps > 1)}, so it has no "
            f"average. Forecast further, as with steps={str(first)!r}."
        )
    return periods


def checked_forecast(forecast: Forecast, exog: Any) -> Forecast:
    """Refuse a request that lacks its bases or is too long, and give it its regressors."""
    applied = forecast.applied
    for figures in forecast.targets:
        require_bases(figures.units, applied.panel_of(figures.columns[0]).labels)
    limits.STEPS.check(steps := max(forecast.months_read, forecast.least_steps))
    regressors = regressors_through(applied, steps, exog)
    return replace(
        forecast, exog=None if regressors is None else regressors[len(applied.data_labels.index) :]
    )
