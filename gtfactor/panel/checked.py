"""The checked panel: where a user's frame or array enters the package."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.dates.calendar import Calendar, as_periods_of, date_text
from gtfactor.dates.in_frames import is_dated, time_order, with_dates
from gtfactor.dates.inference import infer_calendar
from gtfactor.linalg.differencing import Differencing
from gtfactor.linalg.scaling import EPS, Moments, column_moments
from gtfactor.panel.adjustment import Adjustment
from gtfactor.panel.fred_codes import applied_codes
from gtfactor.panel.labels import Labels
from gtfactor.panel.values import as_frame, frame_values, is_labelled


class Levels(NamedTuple):
    """The panel that a transformed one came from, and the transforms.

    `offsets`, laid out as that panel, are what any `adjustment` took off its levels or their logs.
    """

    panel: "Panel"
    differencing: Differencing
    adjustment: Adjustment | None = None
    offsets: Array | None = None


@dataclass(frozen=True)
class Panel:
    """Numbers in time order, NaN for gaps, with their labels and any regressors.

    A transformed panel keeps its `levels`. Cut those, and transform them again, for a part of it.
    """

    values: Array
    labels: Labels
    precision: float = EPS
    exog: Array | None = None
    exog_names: pd.Index | None = None
    levels: Levels | None = None

    def __post_init__(self) -> None:
        self.values.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A copied or unpickled array is writeable again.
        vars(self).update(state)
        self.__post_init__()

    @property
    def nobs(self) -> int:
        """The number of dates."""
        return len(self.values)

    @property
    def in_data_units(self) -> "Panel":
        """The panel before any transform."""
        return self if self.levels is None else self.levels.panel

    @property
    def differencing(self) -> Differencing:
        """Each series' transform."""
        if self.levels is None:
            return Differencing(np.ones(self.values.shape[1], int))
        return self.levels.differencing

    @cached_property
    def moments(self) -> Moments:
        """Each series' mean and standard deviation, non-finite where it has gaps."""
        return column_moments(self.values)

    @property
    def adjustment(self) -> Adjustment | None:
        """What came off the levels before they were differenced, if anything did."""
        return None if self.levels is None else self.levels.adjustment

    @property
    def offsets(self) -> Array | None:
        """Its values on the dates of the levels."""
        return None if self.levels is None else self.levels.offsets

    @cached_property
    def adjusted_levels(self) -> Array:
        """The data in its own units, less the `offsets`: the levels that are modelled."""
        levels = self.in_data_units.values
        return levels if self.offsets is None else self.differencing.shifted(levels, -self.offsets)

    @cached_property
    def guessed_levels(self) -> Array:
        """The `adjusted_levels`, with a straight line through each gap."""
        return self.differencing.interpolate(self.adjusted_levels)

    def with_offsets(self, adjusted: Array) -> Array:
        """Return the data in its own units, with its gaps filled from some adjusted levels."""
        levels = self.in_data_units.values
        if self.offsets is not None:
            adjusted = self.differencing.shifted(adjusted, self.offsets)
        return np.where(np.isnan(levels), adjusted, levels)

    @property
    def incomplete(self) -> Array:
        """The positions of the series that have gaps."""
        return np.flatnonzero(~np.isfinite(self.moments.mean))

    def rows(self, rows: slice) -> "Panel":
        """Return a run of dates."""
        return replace(
            self,
            values=self.values[rows],
            labels=replace(self.labels, index=self.labels.index[rows]),
            exog=None if self.exog is None else self.exog[rows],
        )

    def series(self, columns: Array) -> "Panel":
        """Return some series."""
        if np.array_equal(columns, np.arange(self.values.shape[1])):
            return self
        labels = replace(self.labels, columns=self.labels.columns[columns])
        return replace(self, values=self.values[:, columns], labels=labels)


def check_panel(
    endog: Any,
    exog: Any = None,
    dates: Any = None,
    freq: Any = None,
    *,
    what: str = "endog",
    calendar: Calendar | None = None,
) -> Panel:
    """Convert and check a user's data. A `calendar` that is known already is not inferred."""
    given = as_frame(endog, what)
    frame = with_dates(given, dates)
    if 0 in frame.shape:
        raise ValueError(f"{what} is empty: it has {len(frame)} rows and {frame.shape[1]} series.")
    check_unique(frame.columns, what)
    values, precision = frame_values(frame, what)
    index, regressors, names = frame.index, None, None
    if exog is not None:
        regressors, names = align_exog(exog, index, given.index if is_labelled(endog) else None)
    order = time_order(index, what)
    if order is not None:
        order = slice(None, None, -1) if index.is_monotonic_decreasing else order
        values, index = values[order], index[order]
        regressors = None if regressors is None else regressors[order]
    labelled = is_labelled(endog) or dates is not None
    if isinstance(freq, str) and freq == getattr(frame.index, "freqstr", None):
        freq = None  # The index's own frequency knows more than its name: holidays, for one.
    calendar = calendar or infer_calendar(index, freq)
    labels = Labels(index, frame.columns, calendar, labelled, applied_codes(endog))
    panel = Panel(values, labels, precision, regressors, names)
    _refuse_infinite(panel, what)
    return panel


def check_unique(columns: pd.Index, what: str) -> None:
    """Refuse column labels that repeat."""
    if not columns.is_unique:
        raise ValueError(
            f"{what} has duplicate column labels: "
            f"{_checks.name_some(columns[columns.duplicated()].unique())}. Rename or drop them."
        )


def _refuse_infinite(panel: Panel, what: str) -> None:
    suspects = panel.incomplete
    infinite = np.isinf(panel.values[:, suspects])
    if infinite.any():
        names = panel.labels.columns[suspects[infinite.any(axis=0)]]
        first = panel.labels.text(int(infinite.any(axis=1).argmax()))
        raise ValueError(
            f"{what} has infinite values in {_checks.name_some(names)}, the first at {first}; a "
            "log or ratio of zero often causes this. Correct them, or set them to NaN and choose "
            "a missing option."
        )


def align_exog(exog: Any, index: pd.Index, as_given: pd.Index | None) -> tuple[Array, pd.Index]:
    """Return regressors row for row with an index: by date if both have dates, else by position.

    `as_given` is the index that labelled data had before its dates were read.
    """
    frame = as_frame(exog, "exog")
    if is_labelled(exog):
        same_rows = as_given is not None and frame.index.equals(as_given)
        # Among regressors, a numeric column named like a date is a trend or a dummy.
        frame = with_dates(frame, numeric_columns=False)
        if is_dated(frame.index) or not same_rows:
            frame = frame if frame.index.equals(index) else _by_label(frame, index)
    if len(frame) != len(index):
        raise ValueError(f"exog has {len(frame)} rows, but {len(index)} are needed, one a date.")
    if not frame.shape[1]:
        raise ValueError("exog has no columns. Leave it out, or give at least one regressor.")
    check_unique(frame.columns, "exog")
    values = np.array(frame_values(frame, "exog")[0], dtype=float)
    if np.isinf(values).any():
        names = frame.columns[np.isinf(values).any(axis=0)]
        raise ValueError(f"exog has infinite values in {_checks.name_some(names)}. Correct them.")
    return values, frame.columns


def _by_label(frame: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
    labels = frame.index
    if not (is_dated(labels) and is_dated(index)):
        shuffled = labels.is_unique and len(labels) == len(index) and index.isin(labels).all()
        return frame.loc[index] if shuffled else frame
    time_order(labels, "exog")
    labels = as_periods_of(labels, index)
    time_order(labels, "exog")  # two dates may fall in one period
    positions = labels.get_indexer(as_periods_of(index, labels))
    if np.any(positions < 0):
        absent = [date_text(date) for date in index[positions < 0]]
        raise ValueError(
            f"exog has no row for {_checks.name_some(absent, 3)}. Give it these dates, or pass an "
            "array to match rows by position."
        )
    return frame.iloc[positions]
