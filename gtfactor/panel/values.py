"""Turn whatever holds the numbers into one float matrix that the caller cannot change."""

from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks, limits
from gtfactor._typing import Array
from gtfactor.linalg.scaling import EPS

MISSING_MARKS = frozenset(
    ["", ".", "..", "...", "…", "-", "--", "\u2013", "\u2014", ":", "?", "na", "n/a", "n.a.", "n.a"]
    + ["nan", "nd", "null", "none", "<na>", "#n/a", "#na", "#n/a n/a", "missing", "\\n"]
    + ["#value!", "#div/0!", "#num!", "#null!", "#nv"]
)


def frame_values(frame: pd.DataFrame, what: str) -> tuple[Array, float]:
    """Return a frame's numbers, with NaN for gaps, and the relative rounding of their storage."""
    limits.SHORT_SIDE.check(min(frame.shape))
    dtypes = set(frame.dtypes.unique())
    sizes = [getattr(dtype, "numpy_dtype", dtype).itemsize for dtype in dtypes if dtype.kind == "f"]
    precision = float(np.finfo(f"f{min(sizes)}").eps) if min(sizes, default=8) < 8 else EPS
    if all(isinstance(dtype, np.dtype) and dtype.kind in "fiub" for dtype in dtypes):
        return _private(frame.to_numpy()), precision
    values, offenders = np.empty(frame.shape), []
    for position, (label, column) in enumerate(frame.items()):
        if column.dtype.kind in "fiub":
            values[:, position] = column.to_numpy(dtype=float, na_value=np.nan)
            continue
        cells = column.astype(object).tolist()
        numbers = [_number(cell) for cell in cells]
        if None in numbers:
            row = numbers.index(None)
            offenders.append((label, cells[row], frame.index[row]))
        else:
            values[:, position] = numbers
    if offenders:
        label, cell, date = offenders[0]
        raise ValueError(
            f"{what} has columns that are not numeric: "
            f"{_checks.name_some([offender[0] for offender in offenders])}. For example "
            f"{_checks.quoted(label)} holds {_checks.quoted(cell)} at {date}. Drop these columns, "
            "or convert them to numbers."
        )
    return _quiet_copy(values), precision


def _number(cell: Any) -> float | None:
    if isinstance(cell, Real | Decimal | np.bool_):
        return float(cell)
    if cell is None or cell is pd.NA:
        return np.nan
    if not isinstance(cell, str) or "_" in cell:
        return None
    if cell.strip().lower() in MISSING_MARKS:
        return np.nan
    try:
        return float(cell)
    except ValueError:
        return None


def _private(values: Array) -> Array:
    """Copy an array, unless it lies in a memory-mapped file, which is read in place."""
    base: Any = values
    while base is not None and getattr(base, "filename", None) is None:
        base = getattr(base, "base", None)
    if base is not None and values.dtype.kind == "f":
        return values.view(np.ndarray)
    return _quiet_copy(values)


def _quiet_copy(values: Array) -> Array:
    """Copy as floats. R's NA is a signalling NaN, and a product turns it into a quiet one."""
    with np.errstate(invalid="ignore"):
        return np.multiply(values, 1.0, dtype=float, order="K", casting="unsafe")


def as_frame(data: Any, what: str) -> pd.DataFrame:
    """View a frame, series, mapping or array as a frame, without copying it."""
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return data.to_frame("y" if data.name is None else data.name)
    if isinstance(data, dict):
        return pd.DataFrame(data)
    if hasattr(data, "to_pandas"):
        return as_frame(data.to_pandas(), what)
    if isinstance(data, np.ma.MaskedArray):
        data = np.where(np.ma.getmaskarray(data), np.nan, data.data)
    expected = f"{what} must be a DataFrame or a two-dimensional array, dates down, series across"
    try:
        array = np.asarray(data)
    except ValueError:
        raise ValueError(f"{expected}, but its rows differ in length.") from None
    if array.ndim == 0:
        hint = " To read a file, use read_panel." if isinstance(data, str) else ""
        raise TypeError(f"{expected}, not {type(data).__name__}.{hint}")
    if array.ndim > 2:
        raise ValueError(f"{expected}, but its shape is {array.shape}.")
    if not array.dtype.isnative:
        array = array.astype(array.dtype.newbyteorder("="))
    return pd.DataFrame(array, copy=False)


def is_labelled(data: Any) -> bool:
    """Whether data comes with labels, so that results should carry them."""
    return isinstance(data, pd.DataFrame | pd.Series | dict) or hasattr(data, "to_pandas")
