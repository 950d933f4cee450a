"""Outside models: functions of the past, and what they return."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.dates.calendar import date_text, wall_clock
from gtfactor.evaluation.schedule import Schedule
from gtfactor.evaluation.targets import Targets, put
from gtfactor.forecasting.iterated import last_dates
from gtfactor.forecasting.units import Marginals
from gtfactor.panel.checked import Panel
from gtfactor.panel.labels import Labels
from gtfactor.panel.values import as_frame, frame_values, is_labelled

_DATES = pd.DatetimeIndex | pd.PeriodIndex


@dataclass(frozen=True, kw_only=True)
class Outsider:
    """A ``function(past, steps)``, and the panel whose past it is given."""

    name: Any
    function: Callable[[pd.DataFrame, int], Any]
    panel: Panel
    targets: Targets
    schedule: Schedule

    def __call__(self, origins: range) -> dict[Any, Marginals]:
        """Return the function's forecasts from some origins, with any bands that it gives."""
        forecasts = self.targets.blank(len(origins), self.schedule.steps, bands=True)
        for position, origin in enumerate(origins):
            past = self.panel.rows(self.schedule.training(origin))
            found = self.ask(copy_of(past), past.labels.text(-1), origin, self.schedule.steps)
            put(forecasts, position, found, slice(None))
        return {self.name: forecasts}

    def ask(self, past: pd.DataFrame, date: str, known: int, steps: int) -> Marginals:
        """Call the function on a date when the targets' first `known` rows are out."""
        where = f"Model {self.name!r} at origin {date}"
        labels = replace(self.targets.panel.rows(slice(known)).labels, columns=past.columns)
        try:
            answer = self.function(past, steps)
        except Exception as error:
            raise ValueError(f"{where} raised {type(error).__name__}: {error}") from error
        try:
            mean, std_errors = self._read(answer, labels, steps)
            self._require_numbers(mean, std_errors, known)
        except (ValueError, TypeError) as error:
            raise ValueError(f"{where}: {error}") from error
        return self._in_units(mean, std_errors, known)

    def _read(self, answer: Any, past: Labels, steps: int) -> tuple[Array, Array]:
        """Return the forecasts and standard errors of the targets; NaN for errors not given."""
        names = self.targets.panel.labels.columns
        if not isinstance(answer, Mapping):
            return _read_prediction(answer, names, past, steps)
        _require_targets(names, pd.Index(list(answer), tupleize_cols=False))
        parts = [
            _read_prediction(answer[name], names[j : j + 1], past, steps)
            for j, name in enumerate(names)
        ]
        return np.hstack([part[0] for part in parts]), np.hstack([part[1] for part in parts])

    def _require_numbers(self, mean: Array, std_errors: Array, origin: int) -> None:
        """Refuse gaps, or a model could pass over the dates that it finds hard."""
        panel = self.targets.panel
        is_excused = np.isnan(mean) & np.isnan(panel.values[origin - 1])
        is_bad = ~(np.isfinite(mean) | is_excused) | np.isinf(std_errors) | (std_errors < 0)
        if is_bad.any():
            raise ValueError(
                "its forecasts are NaN or inf, or their standard errors negative or inf, for "
                f"{_checks.name_some(panel.labels.columns[is_bad.any(axis=0)])}. Only a series "
                "that is missing at the origin may be left NaN."
            )

    def _in_units(self, mean: Array, std_errors: Array, origin: int) -> Marginals:
        """Return the figures. With no joint errors, those that read two steps have no bands."""
        units, differencing = self.targets.units, self.targets.scored_transforms
        known = last_dates(self.targets.panel.values[:origin], units.known, np.nan)
        levels = np.vstack([known, mean])
        errors = np.vstack([np.zeros(known.shape), std_errors])[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            spread = np.abs(units.errors(errors, levels, differencing)[:, 0])
        reach = np.minimum(differencing.orders, 1) if units.name == "model" else units.lag
        reads_two = (reach > 0) & (np.arange(len(mean))[:, None] >= reach)
        return replace(self.targets.read(levels), spread=np.where(reads_two, np.nan, spread))


def copy_of(past: Panel) -> pd.DataFrame:
    """Return a panel as a frame that shares nothing with it."""
    index = past.labels.index.copy(deep=True)
    if isinstance(index, pd.DatetimeIndex) and index.freq is None:
        index = pd.DatetimeIndex(index, freq="infer")  # statsmodels warns without one
    labels = replace(past.labels, pandas=True)
    return labels.frame(np.array(past.values, float), index, labels.columns.copy(deep=True))


def _read_prediction(answer: Any, names: pd.Index, past: Labels, steps: int) -> tuple[Array, Array]:
    mean = getattr(answer, "predicted_mean", answer)
    frame = _as_table(mean, names, past, steps)
    _require_next_dates(frame.index, past)
    columns = frame.columns.get_indexer(names)
    values = np.array(frame_values(frame.iloc[:, columns], "its forecast")[0], float)
    if mean is answer or not hasattr(answer, "se_mean"):
        return values, np.full(values.shape, np.nan)
    return values, np.asarray(answer.se_mean, float).reshape(frame.shape)[:, columns]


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
