"""Find a frame's dates, wherever it keeps them, and put its rows in time order."""

from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from gtfactor import _checks
from gtfactor.dates.calendar import date_text
from gtfactor.dates.inference import are_years
from gtfactor.dates.long_form import refuse_long_frame
from gtfactor.dates.serials import as_days, as_quarters
from gtfactor.dates.spellings import NotDatesError, date_index, looks_like_date, parse_dates

DATE_HEADINGS = frozenset(
    ["date", "dates", "sasdate", "observation_date", "datetime", "timestamp", "time", "period"]
    + ["time_period", "year", "quarter", "month", "day", "yyyymm", "yyyyq", "yyyy", "yyyymmdd"]
)

_SEARCHED_NAMES = 1000


def with_dates(
    frame: pd.DataFrame, dates: Any = None, numeric_columns: bool = True
) -> pd.DataFrame:
    """Index a frame by its dates: those given, its own index, or a column that holds them."""
    if dates is not None:
        return _with_given_dates(frame, dates)
    index = as_dates(frame.index)
    if not is_dated(index) and numeric_columns and (parts := _year_and_part(frame)):
        years, within = (frame[name].astype(int).astype(str) for name in parts)
        joint = "Q" if parts[1].lower() == "quarter" else "M"
        return frame.drop(columns=parts).set_axis(parse_dates(years + joint + within))
    for position in _candidate_columns(frame, numeric_columns and not is_dated(index)):
        found = as_dates(pd.Index(frame.iloc[:, position]))
        # A column that repeats the index's dates is no series either.
        if found.equals(index) if is_dated(index) else is_dated(found):
            others = np.delete(np.arange(frame.shape[1]), position)
            dated = frame.iloc[:, others].set_axis(found)
            refuse_long_frame(dated, frame.columns[position])
            return dated
    frame = frame if index is frame.index else frame.set_axis(index)
    if is_dated(index):
        refuse_long_frame(frame, None)
    return frame


def _year_and_part(frame: pd.DataFrame) -> list[str]:
    """Return the names of a column of years and one of their months or quarters, if both exist."""
    names = {str(label).lower(): label for label in frame.columns[:_SEARCHED_NAMES]}
    for part, most in (("month", 12), ("quarter", 4)):
        if {"year", part} <= names.keys() and frame.columns.is_unique:
            years, within = frame[names["year"]], frame[names[part]]
            if (
                are_years(pd.Index(years))
                and years.notna().all()
                and within.isin(range(1, most + 1)).all()
            ):
                return [names["year"], names[part]]
    return []


def _with_given_dates(frame: pd.DataFrame, dates: Any) -> pd.DataFrame:
    if np.ndim(dates) == 0:
        if dates not in frame.columns:
            raise ValueError(
                f"dates={_checks.quoted(dates)} is not a column. Give a column's name, or one date "
                "per row."
            )
        column, frame, dates = dates, frame.drop(columns=dates), frame[dates]
        refuse_long_frame(frame.set_axis(dates), column)
    if len(dates) != len(frame):
        raise ValueError(f"dates has {len(dates)} entries, but the data has {len(frame)} rows.")
    index = as_dates(pd.Index(dates))
    if not is_dated(index) and index.dtype.kind not in "iuf":
        index = parse_dates(index)
    return frame.set_axis(index)


def _candidate_columns(frame: pd.DataFrame, numeric_columns: bool) -> list[int]:
    """Return the columns that are not numeric, then those of the first few named like a date."""
    textual = [
        position
        for position, dtype in enumerate(frame.dtypes)
        if dtype.kind not in "fiub" and len(frame) and _is_written_date(frame.iat[0, position])
    ]
    named = [
        position
        for position, label in enumerate(frame.columns[:_SEARCHED_NAMES])
        if isinstance(label, str) and label.strip().lower() in DATE_HEADINGS
    ]
    candidates = textual + named if numeric_columns else textual
    if len(candidates) < 2:
        return candidates
    # A stamp of the last revision is the same on every row.
    return sorted(candidates, key=lambda position: frame.iloc[:, position].nunique() == 1)


def _is_written_date(cell: Any) -> bool:
    is_number = str(cell).strip().replace(".", "", 1).isdigit()
    return isinstance(cell, pd.Period) or (not is_number and looks_like_date(cell))


def is_dated(index: pd.Index) -> bool:
    """Whether an index's labels say when each row was observed."""
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) or are_years(index)


def as_dates(index: pd.Index) -> pd.Index:
    """Convert an index of written dates; return any other as it is."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.RangeIndex) or not len(index):
        return index
    if isinstance(index, pd.MultiIndex):
        return index
    if index.dtype.kind == "M":
        return date_index(index.tolist()).rename(index.name)
    if index.dtype.kind in "iuf":
        return _numbers_as_dates(index)
    labels = index.astype(object)
    if infer_dtype(labels) == "period":
        return pd.PeriodIndex(labels.tolist(), name=index.name)
    if infer_dtype(labels) == "integer":
        return as_dates(labels.astype(int))
    if infer_dtype(labels) == "datetime" and len({str(d.tzinfo) for d in labels.dropna()}) == 1:
        return date_index(labels.tolist()).rename(index.name)
    sample = labels[:: max(len(labels) // 20, 1)]
    if np.mean([looks_like_date(label) for label in sample]) <= 0.5:
        return index
    return parse_dates(labels).rename(index.name)


def _numbers_as_dates(index: pd.Index) -> pd.Index:
    if index.hasnans:
        return index
    numbers = index.to_numpy(dtype=float)
    if np.any(numbers % 1) or numbers.min() < 1500:
        return index
    whole = pd.Index(numbers.astype(int), name=index.name)
    if are_years(whole):
        return whole
    name = str(index.name).lower()
    if quarters := as_quarters(numbers, expected=name in ("yyyyq", "quarter")):
        return parse_dates(quarters).rename(index.name)
    if "date" in name and (days := as_days(numbers)) is not None:
        return date_index(list(days.to_pydatetime())).rename(index.name)
    try:
        return parse_dates(whole).rename(index.name) if whole.min() > 150000 else index
    except NotDatesError:
        return index


def time_order(index: pd.Index, what: str) -> Any:
    """Return the positions that sort dated rows, or None if they need no sorting."""
    if not is_dated(index):
        return None
    if index.hasnans:
        rows = np.flatnonzero(index.isna()).tolist()
        raise ValueError(
            f"{what} has no date in rows {_checks.name_some(rows)} (counting from 0). Give these "
            "rows their dates, or drop them."
        )
    if not index.is_unique:
        repeated = [date_text(date) for date in index[index.duplicated()].unique()]
        raise ValueError(
            f"{what} has duplicate dates: {_checks.name_some(repeated)}. Keep one row for each "
            "date; if the data has one row for each date and series, pivot it first."
        )
    return None if index.is_monotonic_increasing else index.argsort()


def in_time_order(frame: pd.DataFrame, what: str) -> pd.DataFrame:
    """Return a frame with its rows sorted, if they are dated; `what` names it in any error."""
    order = time_order(frame.index, what)
    return frame if order is None else frame.iloc[order]
