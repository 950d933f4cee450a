"""Stata and Parquet files, read by pandas."""

import importlib
import io
import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import limits
from gtfactor._typing import Array
from gtfactor.dates.in_frames import DATE_HEADINGS, as_dates, is_dated
from gtfactor.dates.long_form import group_numbers, needed_labels
from gtfactor.dates.serials import STATA_ORIGIN
from gtfactor.exceptions import LimitError, collect_warnings
from gtfactor.readers.cells import CellGrid, is_written_date, mostly
from gtfactor.readers.layouts.date_column import find_date_column
from gtfactor.readers.number_formats import is_number
from gtfactor.readers.options import Options
from gtfactor.readers.table import joined_name

_LABELS_A_GAP = re.compile(r"missing|not a(vailable|pplicable)|n/?a|n\.a\.|refused|don't know")
_FISCAL_PERIODS = re.compile(r"period\[([QY]-(?!DEC)[A-Z]{3})\]")
_IF_CUT = "If it may be cut off, download it again."
_BUSINESS_DAYS = re.compile(r"%-?tb(\w*)")


def read_stata(content: bytes, options: Options) -> CellGrid:
    """Return a Stata file's variables under their names."""
    try:
        with pd.read_stata(io.BytesIO(content), convert_categoricals=False, iterator=True) as file:
            frame, has_labels = file.read(), bool(file.value_labels())
            formats = file._fmtlist  # pandas has no public way to the display formats
    except Exception as error:  # a damaged file fails in many ways
        raise ValueError(
            f"It is a Stata file that pandas cannot read ({error}). {_IF_CUT}"
        ) from None
    grid = replace(_as_grid(frame), day_zero=STATA_ORIGIN)
    if calendars := {j: m[1] for j, m in enumerate(map(_BUSINESS_DAYS.match, formats)) if m}:
        _refuse_business_days(grid, calendars, options)
    labelled = frame
    # pandas refuses labels that repeat, and the numbers then stand alone.
    with suppress(ValueError):
        labelled = pd.read_stata(io.BytesIO(content)) if has_labels else frame
    labels = {
        j: np.where(column.isna(), "", _as_cells(column))
        for j, (_, column) in enumerate(labelled.items())
        if column.dtype == "category"
    }
    return _with_value_labels(grid, labels, options) if labels else grid


def _refuse_business_days(grid: CellGrid, calendars: dict[int, str], options: Options) -> None:
    """Keep counts of business days from being read as dates; they may still number the rows."""
    with collect_warnings():
        dates = find_date_column(grid, options)
    if dates is None or (dates.dated and dates.position in calendars):
        position = min(calendars) if dates is None else dates.position
        name, calendar = grid.cells[0, position], calendars[position]
        raise ValueError(
            f"{name!r} counts the business days of the calendar {calendar!r}, which Stata keeps "
            f"in another file. Save ordinary dates in its place: replace {name} = dofb({name}, "
            f'"{calendar}"), then format {name} %td.'
        )


def _with_value_labels(grid: CellGrid, labels: dict[int, Array], options: Options) -> CellGrid:
    """Put in the labels that are dates, mark gaps or name series; figures keep their numbers."""
    cells = grid.cells.copy()
    body = cells[1:]
    for j, texts in labels.items():
        if mostly(is_written_date, texts):
            body[:, j] = texts
        body[[bool(_LABELS_A_GAP.fullmatch(text.lower())) for text in texts], j] = ""
    with collect_warnings():
        dates = find_date_column(replace(grid, cells=cells), options)
    others = [
        j for j in range(body.shape[1]) if not (dates and j in (dates.position, *dates.parts))
    ]
    others.sort(key=lambda j: mostly(is_number, labels.get(j, body[:, j])))
    keys = needed_labels(dates.stamps[1:], {j: body[:, j] for j in others}) if dates else []
    series = group_numbers(body[:, keys].T, len(body))
    for j, texts in labels.items():
        is_fixed = group_numbers([series, texts], len(body)).max() == series.max()
        if is_fixed and not mostly(is_number, texts):
            body[:, j] = texts
    return replace(grid, cells=cells)


def read_parquet(content: bytes) -> CellGrid:
    """Return a Parquet file's columns under their names."""
    try:
        parquet = importlib.import_module("pyarrow.parquet")
    except ImportError as error:
        raise ImportError(
            "Reading Parquet files needs the 'parquet' extra: pip install pyarrow"
        ) from error
    try:
        stated = parquet.read_metadata(io.BytesIO(content))
        limits.FILE_CELLS.check(stated.num_rows * stated.num_columns)
        groups = map(stated.row_group, range(stated.num_row_groups))
        limits.FILE_BYTES.check(sum(group.total_byte_size for group in groups))
        frame = pd.read_parquet(io.BytesIO(content))
    except LimitError:
        raise
    except Exception as error:
        raise ValueError(
            f"It is a Parquet file that pandas cannot read ({error}). {_IF_CUT}"
        ) from None
    return _as_grid(frame)


def _as_grid(frame: pd.DataFrame) -> CellGrid:
    limits.FILE_CELLS.check(frame.size)
    columns = list(frame.items())
    if not _numbers_the_rows(frame):
        levels = map(frame.index.get_level_values, range(frame.index.nlevels))
        columns[:0] = [(level.name or "", pd.Series(level)) for level in levels]
    cells = np.empty((len(frame) + 1, len(columns)), dtype=object)
    for position, (name, column) in enumerate(columns):
        cells[0, position] = joined_name(name) if isinstance(name, tuple) else name
        cells[1:, position] = np.where(column.isna(), "", _as_cells(column))
    fiscal = (_FISCAL_PERIODS.fullmatch(str(column.dtype)) for _, column in columns)
    return CellGrid(cells, fiscal=next((match[1] for match in fiscal if match), None))


def _numbers_the_rows(frame: pd.DataFrame) -> bool:
    """Whether an index is a mere count, rather than years or the like that no column has."""
    if frame.index.dtype.kind != "i" or frame.index.name is not None:
        return False
    has_dates = any(
        kind.kind == "M" or str(name).lower() in DATE_HEADINGS
        for name, kind in frame.dtypes.items()
    )
    return has_dates or not is_dated(as_dates(pd.Index(frame.index.to_numpy())))


def _as_cells(column: pd.Series) -> Any:
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    if column.dtype == np.float32:
        # By way of its shortest digits, so that 1.18 does not become 1.1799999475.
        return column.to_numpy().astype(str).astype(float).astype(object)
    if column.dtype.kind in "fiubM":
        return column.astype(object).to_numpy()
    return np.array([str(cell).strip() for cell in column], dtype=object)
