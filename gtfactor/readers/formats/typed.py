"""Stata and Parquet files, read by pandas."""

import importlib
import io
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import limits
from gtfactor.exceptions import LimitError
from gtfactor.readers.cells import CellGrid
from gtfactor.readers.table import joined_name


def read_stata(content: bytes) -> CellGrid:
    """Return a Stata file's variables under their names."""
    try:
        frame = pd.read_stata(io.BytesIO(content))
    except Exception as error:  # a damaged file fails in many ways
        raise ValueError(f"It is a Stata file that pandas cannot read ({error}).") from None
    return _as_grid(frame)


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
        raise ValueError(f"It is a Parquet file that pandas cannot read ({error}).") from None
    return _as_grid(frame)


def _as_grid(frame: pd.DataFrame) -> CellGrid:
    limits.FILE_CELLS.check(frame.size)
    columns = list(frame.items())
    if not (frame.index.dtype.kind == "i" and frame.index.name is None):
        levels = map(frame.index.get_level_values, range(frame.index.nlevels))
        columns[:0] = [(level.name or "", pd.Series(level)) for level in levels]
    cells = np.empty((len(frame) + 1, len(columns)), dtype=object)
    for position, (name, column) in enumerate(columns):
        cells[0, position] = joined_name(name) if isinstance(name, tuple) else name
        cells[1:, position] = np.where(column.isna(), "", _as_cells(column))
    return CellGrid(cells)


def _as_cells(column: pd.Series) -> Any:
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    if column.dtype == np.float32:
        # By way of its shortest digits, so that 1.18 does not become 1.1799999475.
        return column.to_numpy().astype(str).astype(float).astype(object)
    if column.dtype.kind in "fiubM":
        return column.astype(object).to_numpy()
    return np.array([str(cell).strip() for cell in column], dtype=object)
