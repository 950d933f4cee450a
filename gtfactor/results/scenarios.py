"""The arguments ``given`` and ``given_units``: a user's assumed values, as figures of the model."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.dates.calendar import date_text
from gtfactor.dates.fiscal import MONTHS
from gtfactor.dates.lookup import find_rows
from gtfactor.dates.seasons import dates_per_year
from gtfactor.exceptions import CalendarWarning, warn
from gtfactor.forecasting.base import ForecastOptions
from gtfactor.forecasting.units import Figures, Units
from gtfactor.panel.labels import Labels, span_text
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.pipeline.bounds import limits_of
from gtfactor.pipeline.calendar_units import (
    period_units,
    read_units,
    require_bases,
    units_by_series,
)
from gtfactor.pipeline.quarters import published_quarters, quarter_ends
from gtfactor.pipeline.resting_point import RestingPoint
from gtfactor.results.assumed_values import Assumed, read_values
from gtfactor.results.forecast_arguments import labels_of_table


def read_given(
    given: Any,
    given_units: Any,
    applied: AppliedModel,
    columns: Array,
    steps: int,
    average: Any,
    is_nowcast: bool,
) -> list[Figures]:
    """Check assumed values, and return them as figures.

    Parameters
    ----------
    given, given_units
        As the user passed them.
    applied : AppliedModel
        The model and its sample.
    columns : ndarray
        The targets, on whose calendar quarters and years are named.
    steps : int
        The months that are asked for, which one number fills.
    average : str or None
        The periods that are reported. One such as "Y-MAR" names the years here too.
    is_nowcast : bool
        A nowcast starts with the first unpublished quarter, and a sequence may run past its end.
        A forecast starts after the sample.
    """
    if given is None:
        return []
    if isinstance(given, pd.Series) and given.name is not None:
        given = given.to_frame()
    if not isinstance(given, Mapping | pd.DataFrame):
        raise TypeError(
            f"given must map series to future values, as a dict or a DataFrame, not "
            f"{type(given).__name__}. Write "
            f"given={{{_checks.quoted(applied.labels.columns[0])}: [...]}}."
        )
    assumptions, every = [], applied.series_labels
    for name, path in given.items():
        column = every.find_series([name])[0]
        (units_name,) = units_by_series(given_units, every, column, "given_units")
        series = _Series(
            applied, int(column[0]), name, is_nowcast, labels_of_table(applied, columns), average
        )
        for units, assumed in series.figures(series.dated(path, steps), units_name):
            values, stds, *ends = np.array(assumed).T[:, :, None]
            figures = applied.figures(column, units, values)
            assumptions.append(replace(figures, stds=stds, ranges=np.array(ends)))
    return assumptions


def read_long_run(
    long_run: Any, applied: AppliedModel, options: ForecastOptions
) -> dict[int, float]:
    """Check assumed long runs, and return them by the series' positions. NaN is free."""
    if long_run is None:
        return {}
    if not isinstance(long_run, Mapping | pd.Series):
        raise TypeError(
            f"long_run must map series to the figures that they end up at, and not be of type "
            f"{type(long_run).__name__}. res.long_run has the model's own."
        )
    own, assumed = RestingPoint(applied, options), {}
    for name, figure in long_run.items():
        (column,), what = applied.series_labels.find_series([name])[0], _checks.quoted(name)
        if not isinstance(figure, Real) or isinstance(figure, bool):
            raise TypeError(f"long_run must have one number for {what}, not {figure!r}.")
        if np.isnan(value := float(figure)):
            continue
        if np.isnan(own.figures[column]):
            raise ValueError(f"{what} has no long run to set. {own.why_none(column)}")
        units = "yoy" if own.is_growth[column] else "data"
        limits, is_logged = (
            limits_of(applied, column[None])[:, 0],
            applied.all_differencing.logged[column],
        )
        if problem := Assumed.exactly(value).problem(units, is_logged, limits):
            raise ValueError(f"long_run has {value:g} for {what}. {problem.partition(' For ')[0]}")
        assumed[int(column)] = value
    return assumed


def _kind(when: Any) -> Any:
    """Return what the periods that tile one calendar share; None for a row."""
    return (when.freq, when.ordinal % when.freq.n) if isinstance(when, pd.Period) else None


class _Series:
    """One series' calendar, on which its assumed values are placed."""

    def __init__(
        self,
        applied: AppliedModel,
        column: int,
        name: Any,
        is_nowcast: bool,
        table: Labels,
        average: Any,
    ) -> None:
        self.label, self.name, self.labels = (
            name,
            _checks.quoted(name),
            applied.panel_of(column).labels,
        )
        self.is_logged, self.may_outrun = applied.all_differencing.logged[column], is_nowcast
        self.bounds = limits_of(applied, np.array([column]))[:, 0]
        # The rows that are known; the row on which a sequence starts, and the months to its end.
        self.known = self.first = len(self.labels.index)
        self.months_to_first, self.months = 1, 1
        self.fiscal = self.rival = table.fiscal.under(average)
        # Monthly targets keep calendar periods beside fiscal quarterly series. `rival` is the
        # calendar that a label may have been meant in instead.
        if (quarterly := applied.source.quarterly) is not None and average is None:
            self.rival = quarterly.labels.fiscal
        if column >= len(applied.labels.columns) and quarterly is not None:
            self.fiscal = self.labels.fiscal.under(average)
            self.rival = self.fiscal.under(average and table.fiscal.frequency(average))
            self.known = int(published_quarters(quarterly)[column - len(applied.labels.columns)])
            months = applied.source.panel.in_data_units
            to_row_zero = int(quarter_ends(quarterly, months)[0]) + 1 - months.nobs
            self.first = self.known if is_nowcast else max(self.known, -to_row_zero // 3 + 1)
            self.months_to_first, self.months = to_row_zero + 3 * self.first, 3

    def figures(
        self, dated: list[tuple[Any, Assumed]], name: str
    ) -> Iterator[tuple[Units, list[Assumed]]]:
        """Yield figures in the units of that name, with their assumed values."""
        assumed: dict[Any, Assumed] = {}
        for when, value in dated:
            problem = value.problem(name, self.is_logged, self.bounds)
            if assumed.setdefault(when, value) != value:
                problem = "It has another value for that date too. Keep one."
            if problem:
                date = self._text(when)
                raise ValueError(f"given has {value} for {self.name} at {date}. {problem}")
        assumed = {
            when: opened
            for when, value in assumed.items()
            if (opened := value.opened(name, self.is_logged, self.bounds)) is not None
        }
        kinds = {when: _kind(when) for when in assumed}
        for kind in dict.fromkeys(kinds.values()):
            dates = [when for when in assumed if kinds[when] == kind]
            if kind is None:
                units = read_units(name, self.labels, np.array(dates))
            else:
                units = period_units(name, self.labels, pd.PeriodIndex(dates))
            yield require_bases(units, self.labels), [assumed[when] for when in dates]

    def dated(self, path: Any, steps: int) -> list[tuple[Any, Assumed]]:
        """Return each value that is not NaN with its row, or with a period of several rows."""
        count = (steps - self.months_to_first) // self.months + 1
        if isinstance(path, Mapping):
            path = pd.Series(list(path.values()), pd.Index(list(path), dtype=object), object)
        elif not isinstance(path, pd.Series):
            if np.ndim(path) > 1:
                raise ValueError(f"given has a table for {self.name}. Give it one value a step.")
            path = pd.Series(list(path) if np.ndim(path) else [path] * max(count, 1), dtype=object)
        values = read_values(path, self.label)
        if not path.index.equals(pd.RangeIndex(len(path))):
            dates = self._as_periods(path.index)
            return [(self._place(dates[k]), value) for k, value in values.items()]
        if not self.may_outrun and values and (last := max(values)) >= count:
            raise ValueError(
                f"given has a value for {self.name} at {self._text(self.first + last)}, past the "
                f"forecast's last date. Leave it out, give it by date, or ask for "
                f"{self.months_to_first + self.months * last} steps."
            )
        return [(self.first + k, value) for k, value in values.items()]

    def _place(self, date: Any) -> Any:
        labels, what = self.labels, f"given[{self.name}]"
        if labels.calendar.kind == "none":
            return self.first + _checks.integer("a step in given", date) - 1
        date = self._read(str(date) if _checks.is_integer(date) else date, what)
        last = labels.position(date, what, last=True)
        if last < self.known:
            raise ValueError(
                f"given has a value for {self.name} at {labels.text(last)}, which is in the "
                f"sample. Give dates after {labels.text(self.known - 1)}, or put the value in the "
                "data and use apply."
            )
        return last if len(find_rows(labels.index, labels.calendar, date, what)) == 1 else date

    def _read(self, label: Any, what: str) -> Any:
        date = self.labels.read(label, what, self.fiscal)
        is_named = isinstance(date, pd.Period) and date.freq.rule_code[0] in "QY"
        if is_named and date.freq != self.labels.read(label, what, self.rival).freq:
            first, last = (date.asfreq("M", how) for how in ("start", "end"))
            warn(
                CalendarWarning,
                f"{what} has {_checks.quoted(label)}, which is read as {first} to {last}. The "
                "targets have calendar periods, and the quarterly series fiscal ones. To name "
                "both alike, put a quarterly series among the targets; or give a pandas Period.",
            )
        return date

    def _text(self, when: Any) -> str:
        return span_text(
            when if isinstance(when, pd.Period) else self.labels.between(when, when + 1)[0]
        )

    def _as_periods(self, index: pd.Index) -> pd.Index:
        """Read dates whose frequency is the start of each quarter or year as those periods."""
        if not isinstance(index, pd.DatetimeIndex) or index.empty:
            return index
        freq, per_year = index.freq, dates_per_year(self.labels.index) or 0
        # Not the first of a quarter's last month: FRED-QD dates calendar quarters so.
        if isinstance(freq, pd.offsets.QuarterBegin) and index.month[0] % 3 and per_year > 4:
            return index.tz_localize(None).to_period(f"Q-{MONTHS[index.month[0] - 2]}")
        if isinstance(freq, pd.offsets.YearBegin) and per_year > 1:
            return index.tz_localize(None).to_period(f"Y-{MONTHS[index.month[0] - 2]}")
        unit = (index.freqstr or pd.DatetimeIndex(index, freq="infer").freqstr or "")[:1]
        if {"Q": 4, "Y": 1}.get(unit, np.inf) < per_year:
            warn(
                CalendarWarning,
                f"given has dates a {'quarter' if unit == 'Q' else 'year'} apart for {self.name}, "
                f"from {date_text(index[0])}, and each sets that date alone. To set the periods' "
                f"means, pass path.to_period({unit!r}). To keep the single "
                "dates, pass them as a dict.",
            )
        return index
