"""Warnings about series that the model can take but that the user should look at."""

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.dates.calendar import date_text
from gtfactor.dates.in_frames import is_dated, with_dates
from gtfactor.exceptions import (
    ConstantSeriesWarning,
    NonStationaryWarning,
    TransposedWarning,
    collect_warnings,
    warn,
)
from gtfactor.linalg.blocks import spans
from gtfactor.linalg.scaling import Moments, column_dot
from gtfactor.panel.checked import Panel
from gtfactor.panel.labels import Labels
from gtfactor.panel.transforms import NAMES

_LEAST_DATES = 30
_SCREENED_STEPS = 24
# Bhargava's statistic, n times the Durbin-Watson ratio, is about 2n(1 - rho) for an AR(1), and
# below 27 for 95% of random walks.
_ANY_BELOW, _MOST_BELOW = 4.0, 20.0
_LEAST_PERSISTENCE = 0.95
_TREND_SHARE = 0.8
_LEAST_LABELS, _LABELS_READ = 8, 40


def warn_if_transposed(labels: Labels) -> None:
    """Warn where the columns are labelled by dates and the rows are not."""
    columns = labels.columns
    if len(columns) < _LEAST_LABELS or is_dated(labels.index):
        return
    if _read_as_dates(columns[:_LABELS_READ]):
        some = _checks.name_some([date_text(label) for label in columns], 2)
        warn(
            TransposedWarning,
            f"The panel looks transposed: its columns are dates ({some}) and its rows are not, "
            f"so it is read as {len(labels.index):,} dates of "
            f"{len(columns):,} series. Dates must run down: pass df.T.",
        )


def _read_as_dates(labels: pd.Index) -> bool:
    try:
        with collect_warnings():
            return is_dated(with_dates(pd.DataFrame(index=labels)).index)
    except ValueError:
        return False


def warn_of_constants(moments: Moments, labels: Labels) -> None:
    """Name the series that never change."""
    names = labels.columns[moments.constant]
    if len(names) == len(labels.columns):
        raise ValueError(
            f"Every series is constant ({_checks.name_some(names)}), or fully explained by exog, "
            "so there is nothing to model. Check that dates run down and series across."
        )
    if len(names):
        warn(
            ConstantSeriesWarning,
            f"Constant series get zero loadings and a constant forecast: "
            f"{_checks.name_some(names)}. Drop them to silence this warning.",
        )


def warn_of_trends(values: Array, moments: Moments, panel: Panel) -> None:
    """Name series that look integrated or trending.

    A stationary but persistent series often passes for a random walk. So it takes one flagrant
    series, or half the panel looking like one, before anything is said.
    """
    nobs = len(values)
    if nobs < _LEAST_DATES:
        return
    std = np.where(moments.constant, np.inf, moments.std)
    suspects = _suspects(values, moments.mean, std)
    roughness, trend = np.full(len(std), np.inf), np.zeros(len(std))
    time = np.arange(nobs) - (nobs - 1) / 2
    for span in spans(len(suspects), nobs):
        columns = suspects[span]
        unit = (values[:, columns] - moments.mean[columns]) / std[columns]
        steps = np.diff(unit, axis=0)
        roughness[columns] = column_dot(steps, steps)
        trend[columns] = (time @ unit) ** 2 / (time @ time * (nobs - 1))
    ceiling = 2 * nobs * (1 - _LEAST_PERSISTENCE)
    flagrant = (roughness < min(_ANY_BELOW, ceiling)) | (trend > _TREND_SHARE + 8 / nobs)
    smooth = flagrant | (roughness < min(_MOST_BELOW, ceiling))
    if flagrant.any() or smooth.sum() >= 0.5 * np.count_nonzero(~moments.constant):
        found = np.flatnonzero(smooth)
        found = found[np.argsort(roughness[found])]
        warn(
            NonStationaryWarning,
            f"{len(found):,} of {len(std):,} series look integrated or trending: "
            f"{_checks.name_some(panel.labels.columns[found])}. The model assumes stationary "
            f"data, so {_way_to_stationarity(panel, found)}",
        )


def _way_to_stationarity(panel: Panel, columns: Array) -> str:
    """Advise on some series, given the transforms that they have had already."""
    if panel.levels is None:
        return "difference them first, as with transform='auto', from_levels or df.diff().dropna()."
    columns = columns[panel.differencing.orders[columns] < 2]
    if not columns.size:
        return "leave them out or start the sample later: they are differenced twice already."
    name, code = panel.labels.columns[columns[0]], panel.differencing.codes[columns[0]]
    return (
        "give them one more difference than their transforms take, as in "
        f"transform={{**results.transforms, {_checks.quoted(name)}: {NAMES[code + 1]!r}}}."
    )


def _suspects(values: Array, mean: Array, std: Array) -> Array:
    """Rule out most stationary series on a few dates, so that a wide panel is not read again."""
    dates = np.linspace(1, len(values) - 1, _SCREENED_STEPS).astype(int)
    levels, steps = (values[dates] - mean) / std, (values[dates] - values[dates - 1]) / std
    smooth = column_dot(steps, steps) / len(dates) < 5 * _MOST_BELOW / len(values)
    time = dates - dates.mean()
    trending = (time @ levels) ** 2 > 0.5 * (time @ time) * column_dot(levels, levels)
    return np.flatnonzero((smooth | trending) & np.isfinite(std))
