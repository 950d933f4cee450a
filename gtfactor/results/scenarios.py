"""The arguments ``given`` and ``given_units``: a user's assumed values, as figures of the model."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.dates.calendar import date_text
from gtfactor.dates.lookup import find_rows, period_of_label
from gtfactor.forecasting.units import RATES, Figures, Units
from gtfactor.panel.values import frame_values
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.pipeline.calendar_units import period_units, read_units, require_bases
from gtfactor.pipeline.quarters import published_quarters, quarter_ends
from gtfactor.results.forecast_arguments import units_by_series


def read_given(
    given: Any, given_units: Any, fit: AppliedModel, steps: int, may_outrun: bool = False
) -> list[Figures]:
    """Check assumed values, and return them as figures.

    Parameters
    ----------
    given, given_units
        As the user passed them.
    fit : AppliedModel
        The model and its sample.
    steps : int
        The months that are asked for, which one number fills.
    may_outrun : bool
        Whether a sequence may run past them. Values by date always may.
    """
    if given is None:
        return []
    if isinstance(given, pd.Series) and given.name is not None:
        given = given.to_frame()
    if not isinstance(given, Mapping | pd.DataFrame):
        raise TypeError(
            f"given must map series to future values, as a dict or a DataFrame, not "
            f"{type(given).__name__}. Write "
            f"given={{{_checks.quoted(fit.labels.columns[0])}: [...]}}."
        )
    assumptions, every = [], fit.series_labels
    for name, path in given.items():
        columns = every.find_series([name])[0]
        (units_name,) = units_by_series(given_units, every, columns, "given_units")
        series = _Series(fit, int(columns[0]), name)
        for units, values in series.figures(series.dated(path, steps, may_outrun), units_name):
            assumptions.append(fit.figures(columns, units, values[:, None]))
    return assumptions


class _Series:
    """One series' calendar, on which its assumed values are placed."""

    def __init__(self, fit: AppliedModel, column: int, name: Any) -> None:
        self.name, self.labels = _checks.quoted(name), fit.panel_of(column).labels
        self.is_logged = fit.all_differencing.logged[column]
        # The row of its first unknown value, the months to that row's end, and those in each row.
        self.first, self.months_to_first, self.months = len(self.labels.index), 1, 1
        if column >= len(fit.labels.columns) and (quarterly := fit.source.quarterly) is not None:
            self.first = int(published_quarters(quarterly)[column - len(fit.labels.columns)])
            months = fit.source.panel.in_data_units
            end = quarter_ends(quarterly, months)[0] + 3 * self.first
            self.months_to_first, self.months = int(end) + 1 - months.nobs, 3

    def figures(self, dated: list[tuple[Any, float]], name: str) -> Iterator[tuple[Units, Array]]:
        """Yield figures in the units of that name, with their assumed values."""
        assumed: dict[Any, float] = {}
        for when, value in dated:
            problem = ""
            if assumed.setdefault(when, value) != value:
                problem = "It has another value for that date too. Keep one."
            elif name in RATES and not -100 < value < np.inf:
                problem = "A rate in per cent must be finite and above -100."
            elif np.isinf(value) or (name == "data" and self.is_logged and value <= 0):
                problem = (
                    "Values are levels: finite, and positive for a series in logs. For rates or "
                    "changes, set given_units."
                )
            if problem:
                date = self._text(when)
                raise ValueError(f"given has {value:g} for {self.name} at {date}. {problem}")
        kinds = {when: when.freq if isinstance(when, pd.Period) else None for when in assumed}
        for kind in dict.fromkeys(kinds.values()):
            dates = [when for when in assumed if kinds[when] == kind]
            if kind is None:
                units = read_units(name, self.labels, np.array(dates))
            else:
                units = period_units(name, self.labels, pd.PeriodIndex(dates))
            yield require_bases(units, self.labels), np.array([assumed[when] for when in dates])

    def dated(self, path: Any, steps: int, may_outrun: bool) -> list[tuple[Any, float]]:
        """Return each value that is not NaN with its row, or with a period of several rows."""
        count = (steps - self.months_to_first) // self.months + 1
        if isinstance(path, Mapping):
            path = pd.Series(list(path.values()), pd.Index(list(path), dtype=object))
        elif not isinstance(path, pd.Series):
            if np.ndim(path) > 1:
                raise ValueError(f"given has a table for {self.name}. Give it one value a step.")
            path = pd.Series(list(path) if np.ndim(path) else [path] * max(count, 1), dtype=object)
        values = (
            frame_values(path.to_frame(self.name), "given")[0][:, 0] if len(path) else np.zeros(0)
        )
        fixed = np.flatnonzero(~np.isnan(values))
        if not path.index.equals(pd.RangeIndex(len(path))):
            dates = _as_periods(path.index)
            return [(self._place(dates[k]), values[k]) for k in fixed]
        if not may_outrun and fixed.size and (last := int(fixed[-1])) >= count:
            raise ValueError(
                f"given has a value for {self.name} at {self._text(self.first + last)}, past the "
                f"forecast's last date. Leave it out, give it by date, or ask for "
                f"{self.months_to_first + self.months * last} steps."
            )
        return [(self.first + int(k), values[k]) for k in fixed]

    def _place(self, date: Any) -> Any:
        labels, what = self.labels, f"given[{self.name}]"
        if labels.calendar.kind == "none":
            return self.first + _checks.integer("a step in given", date) - 1
        date = str(date) if _checks.is_integer(date) else date
        last = labels.position(date, what, last=True)
        if last < self.first:
            raise ValueError(
                f"given has a value for {self.name} at {labels.text(last)}, which is in the "
                f"sample. Give dates after {labels.text(self.first - 1)}, or put the value in the "
                "data and use apply."
            )
        if len(find_rows(labels.index, labels.calendar, date, what)) == 1:
            return last
        return period_of_label(labels.index, date)

    def _text(self, when: Any) -> str:
        return date_text(
            when if isinstance(when, pd.Period) else self.labels.between(when, when + 1)[0]
        )


def _as_periods(index: pd.Index) -> pd.Index:
    """Read dates whose frequency is the start of each quarter or year as those periods."""
    starts = {pd.offsets.QuarterBegin: "Q", pd.offsets.YearBegin: "Y"}
    kind = starts.get(type(index.freq)) if isinstance(index, pd.DatetimeIndex) else None
    if kind is None or not (index.is_quarter_start if kind == "Q" else index.month == 1).all():
        return index
    return index.tz_localize(None).to_period(kind)
