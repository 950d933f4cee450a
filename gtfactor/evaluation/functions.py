"""Outside models: the user's functions of the past, and what they return."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.dates.calendar import date_text, wall_clock
from gtfactor.evaluation.design import Design
from gtfactor.evaluation.distributions import put
from gtfactor.evaluation.groups import Group, summing
from gtfactor.forecasting.units import Marginals
from gtfactor.panel.labels import Labels
from gtfactor.panel.values import as_frame, frame_values, is_labelled

_DATES = pd.DatetimeIndex | pd.PeriodIndex


def function_forecasts(
    name: Any, function: Callable[[pd.DataFrame, int], Any], design: Design, origins: range
) -> dict[Any, Marginals]:
    """Call ``function(past, steps)`` at each of some origins.

    Parameters
    ----------
    name, function
        The model, as the user listed it.
    design : Design
        With publication lags, the function forecasts each target from its first date that is not
        out, in its own frequency. For a nowcast, all start with the slowest.
    origins : range
        One of the design's `runs`.

    Returns
    -------
    dict of Marginals
        Under its name, the run's cells by targets, with any bands that the function gives.
    """
    groups, names = design.targets.groups, design.targets.labels.columns
    forecasts, done = design.targets.blank(len(design.cells_of(origins)[0])), 0
    for origin in origins:
        if not (due := design.figures_from(origin)).size:
            continue
        known = np.array([group.known(origin) for group in groups])
        known = np.full_like(known, known.min()) if design.nowcast else known
        lasts = np.array([group.units.dates[due[-1]] for group in groups])
        steps = int(np.max(lasts + 1 - known)) if design.vintages.lags else design.steps
        past = _past(design, origin)
        columns = past.columns
        where = f"Model {_checks.quoted(name)} at origin {design.panel.labels.text(origin - 1)}"
        try:
            answer = function(past, steps)
        except Exception as error:
            raise ValueError(f"{where} raised {type(error).__name__}: {error}") from error
        cells, done = done + np.arange(len(due))[:, None], done + len(due)
        try:
            mean, std_errors, dates = _read(answer, names, columns, steps)
            for group, rows in zip(groups, known, strict=True):
                history, own = group.panel.rows(slice(rows)), group.columns
                for index in {id(dates[j]): dates[j] for j in own}.values():
                    _require_next_dates(index, history.labels, design.vintages.lags is not None)
                _require_numbers(mean[:, own], std_errors[:, own], history.values[-1], names[own])
                found = _in_units(group, history.values, due, mean[:, own], std_errors[:, own])
                forecasts = put(forecasts, (cells, own), found)
        except (ValueError, TypeError) as error:
            raise ValueError(f"{where}: {error}") from error
    return {name: forecasts}


def _past(design: Design, origin: int) -> pd.DataFrame:
    """Return a copy of the data known at an origin, with any quarters beside their last months."""
    window, targets = design.vintages.training(origin), design.targets.labels.columns
    past = design.panel.rows(window)
    values, names = past.values, past.labels.columns
    if lags := design.vintages.lags:
        quarterly = targets[targets.isin(lags.quarterly.index)]
        quarters = lags.known_quarters(origin).series(lags.quarterly.index.get_indexer(quarterly))
        ends = lags.quarter_ends[: quarters.nobs]
        beside = np.full((origin, len(quarterly)), np.nan)
        beside[ends[ends >= 0]] = quarters.values[ends >= 0]
        values = np.hstack([lags.known_months(past).values, beside[window]])
        names = names.append(quarterly)
    if len(targets) == len(names):
        # An unlabelled answer could follow the targets or the data, so give both the same order.
        values, names = values[:, names.get_indexer(targets)], targets
    index = past.labels.index.copy(deep=True)
    if isinstance(index, pd.DatetimeIndex) and index.freq is None:
        index = pd.DatetimeIndex(index, freq="infer")  # statsmodels warns without one
    labels = replace(past.labels, pandas=True)
    return labels.frame(np.array(values, float), index, names.copy(deep=True))


def _in_units(group: Group, past: Array, due: Array, mean: Array, std_errors: Array) -> Marginals:
    """Return the figures `due` at an origin, from forecasts and standard errors by step."""
    transforms = group.scored_transforms
    variances = (std_errors / np.where(transforms.relative & (mean != 0), mean, 1.0)) ** 2

    def variance(owners: Array, leads: Array, weights: Array) -> Array:
        is_read, by_cell = (leads[:, None] >= 0) & (weights != 0), summing(owners)
        total = by_cell @ np.where(is_read, weights**2 * variances[leads.clip(0)], 0.0)
        # The covariance of two steps is unknown, so a figure that reads both has no bands.
        return np.where(by_cell @ is_read > 1, np.nan, total)

    cells = np.full(len(due), len(past)), due
    return group.in_units(past, mean[None], cells, transforms, variance)


def _read(
    answer: Any, names: pd.Index, columns: pd.Index, steps: int
) -> tuple[Array, Array, list[pd.Index]]:
    """Return a function's forecasts and standard errors, as steps by `names`, and each one's dates.

    `columns` are those of the data that it was given.
    """
    if isinstance(answer, Mapping):
        _require_targets(names, pd.Index(list(answer), tupleize_cols=False))
        parts = [_read(answer[name], names[[j]], columns, steps) for j, name in enumerate(names)]
        means, errors, dates = zip(*parts, strict=True)
        return np.hstack(means), np.hstack(errors), [own[0] for own in dates]
    mean = getattr(answer, "predicted_mean", answer)
    frame = _as_table(mean, names, columns, steps)
    positions = frame.columns.get_indexer(names)
    values = np.array(frame_values(frame.iloc[:, positions], "its forecast")[0], float)
    if mean is answer or (std_errors := _forecast_std_errors(answer)) is None:
        std_errors = np.full(frame.shape, np.nan)
    std_errors = np.asarray(std_errors, float).reshape(frame.shape)[:, positions]
    return values, std_errors, [frame.index] * len(names)


def _forecast_std_errors(prediction: Any) -> Any:
    """Return the standard errors of a statsmodels prediction's outcomes, if it has them."""
    if hasattr(prediction, "var_resid"):
        # A regression's se_mean is that of its fitted line, and a GLM gives nothing else.
        return getattr(prediction, "se_obs", None)
    if hasattr(prediction, "se_mean"):
        return prediction.se_mean
    return np.sqrt(prediction.var_pred_mean) if hasattr(prediction, "var_pred_mean") else None


def _require_numbers(mean: Array, std_errors: Array, latest: Array, names: pd.Index) -> None:
    """Refuse gaps, or a model could pass over the dates that it finds hard."""
    is_excused = np.isnan(mean) & np.isnan(latest)
    is_bad = ~(np.isfinite(mean) | is_excused) | np.isinf(std_errors) | (std_errors < 0)
    if is_bad.any():
        raise ValueError(
            "its forecasts are NaN or inf, or their standard errors negative or inf, for "
            f"{_checks.name_some(names[is_bad.any(axis=0)])}. Only a series that is missing at "
            "the origin may be left NaN."
        )


def _as_table(mean: Any, names: pd.Index, columns: pd.Index, steps: int) -> pd.DataFrame:
    """Return forecasts as steps by named series."""
    if not isinstance(mean, pd.DataFrame | pd.Series | np.ndarray | list):
        raise ValueError(
            f"it returned a {type(mean).__name__}. Return a DataFrame of steps by series, a "
            "statsmodels prediction, or a dict of those by series."
        )
    frame = as_frame(mean, "its forecast")
    # statsmodels calls a lone series "predicted_mean".
    is_named = is_labelled(mean) and (frame.shape[1] > 1 or frame.columns.isin(columns).any())
    if not is_named and frame.shape[1] in (len(names), len(columns)):
        own = columns if frame.shape[1] == len(columns) else names
        frame, is_named = frame.set_axis(own, axis=1), True
    if len(frame) != steps or not is_named or not frame.columns.is_unique:
        raise ValueError(
            f"its forecast has the shape {np.shape(mean)}. Return {steps} row{'s' * (steps > 1)}, "
            f"one a step, and one column for each of {_checks.name_some(names)}."
        )
    _require_targets(names, frame.columns)
    return frame


def _require_targets(names: pd.Index, given: pd.Index) -> None:
    if len(absent := names[~names.isin(given)]):
        raise ValueError(
            f"its forecast has no {_checks.name_some(absent)}. Return these series too, or name "
            "those to score in targets."
        )


def _require_next_dates(index: pd.Index, past: Labels, has_lags: bool) -> None:
    """Refuse dated forecasts that start at the wrong date, as after dropping a ragged end."""
    if not (isinstance(index, _DATES) and isinstance(past.index, _DATES)):
        return
    first, last = wall_clock(index[:1]), wall_clock(past.index[-1:])
    is_next = first[0] > last[0]
    if past.calendar.by_month:
        is_next = past.position(first[0], "its first date") == len(past.index)
    if not is_next:
        way_out = "Start on the date after the origin, even for a series that is missing there."
        if has_lags:
            way_out = (
                f"For {_checks.name_some(past.columns)}, start on the date after {past.text(-1)}, "
                "the last that is out. Return a dict by series where they differ."
            )
        raise ValueError(f"its forecast starts at {date_text(index[0])}. {way_out}")
