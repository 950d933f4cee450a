"""The arguments ``impulse`` and ``slow``: the responses to one series, and their plot."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.forecasting.base import ForecastOptions
from gtfactor.limits import check_forecast_size
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.pipeline.impulse import series_responses
from gtfactor.report import canvas, history_plots
from gtfactor.results.forecast_arguments import read_options

_DEFAULT_PANELS = 6


@dataclass(frozen=True)
class Impulse:
    """A checked request for the responses to the series in `column`, with some others `slow`."""

    applied: AppliedModel
    options: ForecastOptions
    column: int
    slow: Array
    is_one_std: bool
    cumulative: bool

    @classmethod
    def read(
        cls,
        applied: AppliedModel,
        impulse: Any,
        slow: Any,
        order: int | str,
        orthogonalized: bool,
        cumulative: bool,
    ) -> "Impulse | None":
        """Check a call's arguments; None if it names no impulse."""
        has_slow = slow is not None and not (pd.api.types.is_list_like(slow) and not len(slow))
        if impulse is None:
            if has_slow:
                raise ValueError("slow needs an impulse: name the series that is surprised.")
            return None
        column, *others = _find(applied, impulse, "impulse")
        if others:
            raise ValueError("impulse must name one series. Ask for each in turn.")
        held = np.unique(_find(applied, slow, "slow")) if has_slow else np.zeros(0, int)
        if column in held:
            name = _checks.quoted(applied.labels.columns[column])
            raise ValueError(f"{name} is the impulse, so it cannot be slow. Take it out of slow.")
        return cls(
            applied,
            read_options(applied, {"order": order}),
            int(column),
            held,
            _checks.flag("orthogonalized", orthogonalized),
            _checks.flag("cumulative", cumulative),
        )

    def responses(self, steps: int) -> Array:
        """Return steps 0 to `steps` by series, in levels or log levels."""
        steps = _checks.integer("steps", steps, 0)
        check_forecast_size(steps + 1, len(self.applied.labels.columns))
        responses, std = series_responses(self.applied, self.options, steps, self.column, self.slow)
        responses *= std if self.is_one_std else 1.0
        return responses.cumsum(axis=0) if self.cumulative else responses

    def plot(self, steps: int, targets: Any, target: canvas.Target) -> "canvas.Figure":
        """Draw some series' responses, with logs in per cent."""
        labels, in_logs = self.applied.labels, self.applied.differencing.relative
        if targets is None:
            columns = pd.unique(np.r_[self.column, : len(in_logs)])[:_DEFAULT_PANELS]
        else:
            columns = _find(self.applied, targets, "targets")
        responses, size = self.responses(steps) * np.where(in_logs, 100, 1), "one unit"
        if self.is_one_std:
            size = "one s.d."
        elif in_logs[self.column]:
            responses, size = responses / 100, "1%"
        (name,) = canvas.series_labels(labels, [self.column])
        subject = "Cumulative responses" if self.cumulative else "Responses"
        slow = f", with {len(self.slow):,} slow series" if len(self.slow) else ""
        return history_plots.plot_series_responses(
            responses[:, columns],
            canvas.series_labels(labels, columns),
            ["% from baseline" if is_log else "Less baseline" for is_log in in_logs[columns]],
            f"{subject} to a surprise of {size} in {name}{slow}",
            target,
        )


def _find(applied: AppliedModel, names: Any, what: str) -> Array:
    columns = applied.series_labels.find_series(names)[0]
    if (quarterly := columns[columns >= len(applied.labels.columns)]).size:
        raise ValueError(
            f"{what} has the quarterly series "
            f"{_checks.name_some(applied.series_labels.columns[quarterly])}, and responses run "
            "month by month. Name series of endog, or compare forecasts with and without given."
        )
    return columns
