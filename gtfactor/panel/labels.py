"""A panel's labels, and the way from arrays back to what the user gave."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks, limits
from gtfactor._typing import Array
from gtfactor.dates.calendar import Calendar, date_text
from gtfactor.dates.fiscal import FiscalCalendar
from gtfactor.dates.inference import are_years
from gtfactor.dates.lookup import find_rows, read_label
from gtfactor.panel.fred_codes import record_codes


def factor_names(count: int) -> pd.Index:
    """Return the labels of the factors."""
    return pd.Index([f"f{number}" for number in range(1, count + 1)], name="factor", dtype=object)


def span_text(label: Any) -> str:
    """Write a date or a period; a half-year as its first and last quarters."""
    if isinstance(label, pd.Period) and label.freq.n > 1:
        return " to ".join(str(label.asfreq(label.freq.base, how)) for how in ("start", "end"))
    return date_text(label)


def label_text(label: Any) -> str:
    """Quote a label for a message, whether or not it has been read."""
    return _checks.quoted(
        span_text(label) if isinstance(label, pd.Period | pd.Timestamp) else label
    )


@dataclass(frozen=True)
class Labels:
    """Dates, series names and calendar; `pandas` says whether outputs carry them.

    `tcodes` holds the FRED codes by which the series were transformed, where the data says so.
    """

    index: pd.Index
    columns: pd.Index
    calendar: Calendar
    pandas: bool
    tcodes: dict[Any, int] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "calendar", self.calendar.bound_to(self.index))

    def frame(self, values: Array, index: pd.Index, columns: pd.Index) -> Any:
        """Return a matrix as the user should get it, with no tie to the model's own arrays."""
        values = values if values.flags.writeable else values.copy()
        if not self.pandas:
            return values
        return self._with_codes(pd.DataFrame(values, index, columns, copy=False), columns)

    def panel(self, values: Array) -> Any:
        """Label a matrix of dates by series."""
        return self.frame(values, self.index, self.columns)

    def series(self, values: Array, index: pd.Index, name: Any) -> Any:
        """Return a vector as the user should get it."""
        values = values.copy()
        if not self.pandas:
            return values
        return self._with_codes(pd.Series(values, index, name=name), [name])

    def _with_codes(self, output: Any, names: Any) -> Any:
        if self.tcodes and (codes := {n: self.tcodes[n] for n in names if n in self.tcodes}):
            record_codes(output, codes, transformed=True)
        return output

    def future(self, steps: int) -> pd.Index:
        """Return the labels of the next steps."""
        return self.calendar.after(self.index, steps)

    def between(self, start: int, stop: int) -> pd.Index:
        """Return the labels of some rows, counted from the sample's first, in it or past it."""
        within, steps = self.index[start:stop], stop - len(self.index)
        if steps <= 0:
            return within
        ahead = self.future(steps)[max(start - len(self.index), 0) :]
        return within.append(ahead) if len(within) else ahead

    def text(self, position: int) -> str:
        """Write one date for a reader."""
        label = self.index[position]
        if self.calendar.by_month and isinstance(label, pd.Timestamp):
            return f"{label.year}-{label.month:02}"
        return date_text(label)

    def name_of(self, position: int | np.integer[Any]) -> str:
        """Write one series' name for a reader."""
        label = self.columns[position]
        if not self.pandas:
            return f"column {label}"
        return " / ".join(map(str, label)) if isinstance(label, tuple) else str(label)

    def find_series(self, targets: Any) -> tuple[Array, bool]:
        """Return the positions of some series, and whether one was named on its own."""
        if targets is None:
            return np.arange(len(self.columns)), False
        listed = isinstance(targets, list | set | range | np.ndarray | pd.Index | pd.Series)
        if isinstance(targets, tuple):
            listed = not self._positions([targets])[0] >= 0
        names = list(targets) if listed else [targets]
        if not names:
            raise ValueError("targets is empty. Name at least one series, or leave it out.")
        positions = self._positions(names)
        unknown = [name for name, found in zip(names, positions, strict=True) if found < 0]
        if unknown:
            raise KeyError(
                f"No series is named {_checks.name_some(unknown)}."
                f"{_checks.suggestion(unknown[0], self.columns)} The model has "
                f"{_checks.name_some(self.columns)}."
            )
        return positions, not listed

    def _positions(self, names: list[Any]) -> Array:
        def position(name: Any) -> int:
            try:
                found = self.columns.get_loc(name)
            except (KeyError, TypeError, pd.errors.InvalidIndexError):
                return -1
            return int(found) if _checks.is_integer(found) else -1

        return np.array([position(name) for name in names], dtype=np.intp)

    @property
    def fiscal(self) -> FiscalCalendar:
        """The calendar in which the data's quarters and years are named."""
        return FiscalCalendar.of(self.index, self.calendar)

    def read(
        self,
        label: Any,
        what: str,
        fiscal: FiscalCalendar | None = None,
        dayfirst: bool | None = None,
    ) -> Any:
        """Return the period or moment that a label names, by `read_label`; a number as it is."""
        if _checks.is_integer(label):
            return label
        return read_label(self.index, self.calendar, label, what, fiscal, dayfirst)

    def row(self, key: Any, what: str, last: bool = False) -> int:
        """Return the row of a date or a position; in annual data, a year is taken as a date."""
        if not _checks.is_integer(key):
            return self.position(key, what, last)
        if are_years(self.index) and key >= self.index[0] > len(self.index):
            return self.position(str(key), what)
        if key < -len(self.index):
            raise ValueError(f"{what}={key} is before the first of the {len(self.index)} rows.")
        return int(key + len(self.index) if key < 0 else key)

    def position(self, label: Any, what: str, last: bool = False) -> int:
        """Return the row, counted from the sample's first, of a date in or after the sample.

        Text such as "1996" stands for the first date in that span, or the `last`.
        """
        rows = find_rows(self.index, self.calendar, label, what)
        if not rows.size:
            raise ValueError(
                f"{what}={label_text(label)} is not on the data's calendar, which runs from "
                f"{self.text(0)} to {self.text(-1)} and at most {limits.STEPS.most:,} steps "
                "beyond. Give one of its dates, or a number."
            )
        return int(rows[-1 if last else 0])
