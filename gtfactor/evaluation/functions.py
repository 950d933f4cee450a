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
from gtfactor.evaluation.targets import Targets, combined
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
        For a nowcast, the function forecasts all unpublished quarters up to the current one.
    origins : range
        One of the design's `runs`.

    Returns
    -------
    dict of Marginals
        Under its name, origins by steps by targets, with any bands that the function gives.
    """
    targets, lags, forecasts = design.targets, design.lags, []
    for origin in origins:
        known = int(lags.published(origin).min()) if lags else origin
        steps = lags.quarter_of(origin) + 1 - known if lags else design.steps
        past, history = _past(design, origin), targets.panel.rows(slice(known))
        labels = replace(history.labels, columns=past.columns)
        where = f"Model {_checks.quoted(name)} at origin {design.panel.labels.text(origin - 1)}"
        try:
            answer = function(past, steps)
        except Exception as error:
            raise ValueError(f"{where} raised {type(error).__name__}: {error}") from error
        try:
            mean, std_errors = _read(answer, history.labels.columns, labels, steps)
            _require_numbers(mean, std_errors, history.values[-1], history.labels.columns)
        except (ValueError, TypeError) as error:
            raise ValueError(f"{where}: {error}") from error
        forecasts.append(_in_units(targets, history.values, mean, std_errors))
    last_steps = slice(-design.steps, None)
    return {name: combined(forecasts, lambda parts: np.vstack([p[:, last_steps] for p in parts]))}


def _past(design: Design, origin: int) -> pd.DataFrame:
    """Return a copy of the data known at an origin, with any quarters beside their last months."""
    window, targets = design.training(origin), design.targets.panel.labels.columns
    past = design.panel.rows(window)
    values, names = past.values, past.labels.columns
    if design.lags:
        quarters = design.lags.known_quarters(origin)
        ends = design.lags.quarter_ends[: quarters.nobs]
        beside = np.full((origin, len(targets)), np.nan)
        beside[ends[ends >= 0]] = quarters.values[ends >= 0]
        values = np.hstack([design.lags.known_months(past).values, beside[window]])
        names = names.append(targets)
    elif len(targets) == len(names):
        # An unlabelled answer could follow the targets or the data, so give both the same order.
        values, names = design.targets.panel.values[window], targets
    index = past.labels.index.copy(deep=True)
    if isinstance(index, pd.DatetimeIndex) and index.freq is None:
        index = pd.DatetimeIndex(index, freq="infer")  # statsmodels warns without one
    labels = replace(past.labels, pandas=True)
    return labels.frame(np.array(values, float), index, names.copy(deep=True))


def _in_units(targets: Targets, past: Array, mean: Array, std_errors: Array) -> Marginals:
    """Return one origin's figures, from forecasts and standard errors of steps by series."""
    transforms, origin = targets.scored_transforms, range(len(past), len(past) + 1)
    variances = (std_errors / np.where(transforms.relative & (mean != 0), mean, 1.0)) ** 2

    def covariance(earlier: Array, later: Array) -> Array:
        # That of two steps is unknown, so a figure that reads both has no bands.
        ahead = np.where((earlier == later)[..., None], variances[earlier.clip(0)], np.nan)
        return np.where(earlier[..., None] < 0, 0.0, ahead)

    return targets.in_units(past, mean[None], origin, transforms, covariance)


def _read(answer: Any, names: pd.Index, past: Labels, steps: int) -> tuple[Array, Array]:
    """Return the forecasts and standard errors in a function's answer, as steps by `names`."""
    if isinstance(answer, Mapping):
        _require_targets(names, pd.Index(list(answer), tupleize_cols=False))
        parts = [_read(answer[name], names[j : j + 1], past, steps) for j, name in enumerate(names)]
        return np.hstack([part[0] for part in parts]), np.hstack([part[1] for part in parts])
    mean = getattr(answer, "predicted_mean", answer)
    frame = _as_table(mean, names, past, steps)
    _require_next_dates(frame.index, past)
    columns = frame.columns.get_indexer(names)
    values = np.array(frame_values(frame.iloc[:, columns], "its forecast")[0], float)
    if mean is answer or (std_errors := _forecast_std_errors(answer)) is None:
        return values, np.full(values.shape, np.nan)
    return values, np.asarray(std_errors, float).reshape(frame.shape)[:, columns]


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


def _as_table(mean: Any, names: pd.Index, past: Labels, steps: int) -> pd.DataFrame:
    """Return forecasts as steps by named series."""
    if not isinstance(mean, pd.DataFrame | pd.Series | np.ndarray | list):
        raise ValueError(
            f"it returned a {type(mean).__name__}. Return a DataFrame of steps by series, a "
            "statsmodels prediction, or a dict of those by series."
        )
    frame = as_frame(mean, "its forecast")
    # statsmodels calls a lone series "predicted_mean".
    is_named = is_labelled(mean) and (frame.shape[1] > 1 or frame.columns.isin(past.columns).any())
    if not is_named and frame.shape[1] in (len(names), len(past.columns)):
        own = past.columns if frame.shape[1] == len(past.columns) else names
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


def _require_next_dates(index: pd.Index, past: Labels) -> None:
    """Refuse dated forecasts that start at the wrong date, as after dropping a ragged end."""
    if not (isinstance(index, _DATES) and isinstance(past.index, _DATES)):
        return
    first, last = wall_clock(index[:1]), wall_clock(past.index[-1:])
    is_next = first[0] > last[0]
    if past.calendar.by_month:
        is_next = past.position(first[0], "its first date") == len(past.index)
    if not is_next:
        raise ValueError(
            f"its forecast starts at {date_text(index[0])}. Start on the date after the origin, "
            "even for a series that is missing there."
        )
