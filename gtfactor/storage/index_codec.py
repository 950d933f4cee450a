"""pandas labels and calendars as JSON values and plain arrays.

Decoding trusts nothing: damaged content gives a ValueError, TypeError or KeyError, quickly.
"""

import datetime
import re
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import limits
from gtfactor._typing import Array
from gtfactor.dates.calendar import Calendar, wall_clock
from gtfactor.dates.offsets import completed_offset
from gtfactor.dates.spellings import date_index
from gtfactor.storage.offset_codec import decode_offset, encode_offset, is_incomplete
from gtfactor.storage.zone_codec import decode_zone, encode_zone

# A range takes no room in a file, but is written out in memory when it is part of another index.
_LONGEST_INNER_RANGE = 1_000_000
_ISO_READERS = {"date": datetime.date.fromisoformat, "time": datetime.time.fromisoformat}
_LONGEST_STEP = {"months": 12_000, "period": 2**63 // (2 * limits.STEPS.most), "number": 2**63}


@contextmanager
def _ordinary_errors() -> Iterator[None]:
    """Turn the other errors that pandas has for nonsense into ValueError."""
    try:
        yield
    except (
        ArithmeticError,
        AssertionError,
        AttributeError,
        IndexError,
        OSError,
        RuntimeError,
    ) as e:
        raise ValueError(f"its labels cannot be read: {e!r}") from None


def encode_index(index: pd.Index) -> dict[str, Any]:
    """Describe an index, with its type and name."""
    if isinstance(index, pd.MultiIndex):
        levels = [_written_out(index.get_level_values(i)) for i in range(index.nlevels)]
        return {"kind": "multi", "levels": [encode_index(level) for level in levels]}
    content: dict[str, Any]
    if isinstance(index, pd.RangeIndex):
        content = {"kind": "range", "range": [index.start, index.stop, index.step]}
    elif isinstance(index, pd.PeriodIndex):
        content = {"kind": "period", "values": index.asi8, "freq": index.freqstr}
    elif isinstance(index, pd.DatetimeIndex):
        instants = index if index.tz is None else index.tz_convert(None)
        content = {"kind": "datetime", "values": instants.to_numpy(), "zone": encode_zone(index)}
        content["freq"] = None if index.freq is None else encode_offset(index.freq)
    elif isinstance(index, pd.CategoricalIndex):
        content = {"kind": "categorical", "values": index.codes, "ordered": bool(index.ordered)}
        content["categories"] = encode_index(_written_out(index.categories))
    elif isinstance(index.dtype, np.dtype) and index.dtype.kind in "iufbm":
        content = {"kind": "array", "values": index.to_numpy()}
    else:
        content = {"kind": "objects", "values": [_encode_label(label) for label in index]}
        content["inferred"] = index.dtype != object
    return {**content, "name": _encode_label(index.name)}


def _written_out(index: pd.Index) -> pd.Index:
    is_range = isinstance(index, pd.RangeIndex)
    return pd.Index(index.to_numpy(), name=index.name) if is_range else index


@_ordinary_errors()
def decode_index(content: dict[str, Any]) -> pd.Index:
    """Rebuild an index."""
    kind = str(content["kind"])
    if kind == "multi":
        return _multi_index(_decode_parts(content["levels"]))
    if kind == "range":
        start, stop, step = content["range"]
        index = pd.RangeIndex(start, stop, step)
        if len(index) > limits.OUTPUT_CELLS.most:
            raise ValueError("a range of labels is longer than any panel")
    elif kind == "period":
        if not re.fullmatch(r"\d{0,15}[A-Za-z]{1,3}(-[A-Z]{3})?", content["freq"]):
            raise ValueError("the periods have no valid frequency")
        index = pd.PeriodIndex.from_ordinals(_vector(content, "i"), freq=content["freq"])
    elif kind == "datetime":
        index = _decode_dates(content)
    elif kind == "categorical":
        (categories,) = _decode_parts([content["categories"]])
        codes = _vector(content, "i")
        index = pd.Index(pd.Categorical.from_codes(codes, categories, content["ordered"]))
    elif kind == "array":
        index = pd.Index(_vector(content, "iufbm"))
    elif kind == "objects":
        labels = [_decode_label(label) for label in content["values"]]
        index = pd.Index(labels, dtype=None if content["inferred"] else object, tupleize_cols=False)
    else:
        raise ValueError("an index is of no known kind")
    index.name = _decode_label(content["name"])
    return index


def _decode_parts(contents: list[dict[str, Any]]) -> list[pd.Index]:
    parts = [decode_index(content) for content in contents]
    if sum(len(part) for part in parts if isinstance(part, pd.RangeIndex)) > _LONGEST_INNER_RANGE:
        raise ValueError("a range inside an index is too long")
    return parts


def _multi_index(levels: list[pd.Index]) -> pd.MultiIndex:
    if not any(isinstance(x, tuple) for level in levels if level.dtype == object for x in level):
        return pd.MultiIndex.from_arrays(levels)
    # from_arrays sorts each level, and beside tuples it sorts text with a column for each letter.
    codes, distinct = zip(*(level.factorize() for level in levels), strict=True)
    return pd.MultiIndex(distinct, codes, names=[level.name for level in levels])


def _vector(content: dict[str, Any], kinds: str) -> Array:
    values = content["values"]
    if not (isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in kinds):
        raise TypeError("an index's values are not an array of the right type")
    return values


def _decode_dates(content: dict[str, Any]) -> pd.DatetimeIndex:
    index = pd.DatetimeIndex(_vector(content, "M"))
    if content["zone"] is not None:
        index = index.tz_localize("UTC").tz_convert(decode_zone(content["zone"]))
    if content["freq"] is None:
        return index
    freq = decode_offset(content["freq"])
    if is_incomplete(content["freq"]):
        freq = completed_offset(freq, wall_clock(index))
    try:
        return pd.DatetimeIndex(index, freq=freq)
    except ValueError:
        # pandas lets an index keep a frequency that it would refuse to set, as after tz_convert.
        return index


def _encode_label(label: Any) -> Any:
    if isinstance(label, np.generic) and label.dtype.kind not in "mM":
        label = label.item()
    if label is None or isinstance(label, str | bool | int | float):
        return label
    if label is pd.NA or label is pd.NaT:
        return None
    if isinstance(label, tuple):
        return {"tuple": [_encode_label(part) for part in label]}
    if isinstance(label, datetime.datetime | np.datetime64):
        return {"index": encode_index(date_index([label]))}
    if isinstance(label, pd.Period | datetime.timedelta):
        return {"index": encode_index(pd.Index([label]))}
    if isinstance(label, pd.Interval):
        return {"interval": [_encode_label(label.left), _encode_label(label.right), label.closed]}
    for name, kind in (("date", datetime.date), ("time", datetime.time), ("decimal", Decimal)):
        if isinstance(label, kind):
            return {name: str(label)}
    raise TypeError(
        f"The label {label!r}, of type {type(label).__name__}, cannot be saved without pickling. "
        "Rename it to text or a number, or pickle the results."
    )


def _decode_label(label: Any) -> Any:
    if isinstance(label, str | int | float | None):
        return label
    ((kind, content),) = label.items()
    if kind in ("tuple", "interval"):
        parts = tuple(map(_decode_label, content))
        return parts if kind == "tuple" else pd.Interval(*parts)
    if kind == "index":
        if str(content["kind"]) not in ("datetime", "period", "array"):
            raise ValueError("a label is not a date or a duration")
        return decode_index(content)[0]
    if kind == "decimal":
        return Decimal(content)
    return _ISO_READERS[kind](content)


def encode_calendar(calendar: Calendar) -> dict[str, Any]:
    """Describe a calendar."""
    rule = encode_offset(calendar.rule) if calendar.kind == "offset" else calendar.rule
    return {"kind": calendar.kind, "step": calendar.step, "rule": rule, "name": calendar.name}


@_ordinary_errors()
def decode_calendar(content: dict[str, Any]) -> Calendar:
    """Rebuild a calendar."""
    kind, step, rule, name = str(content["kind"]), content["step"], content["rule"], content["name"]
    incomplete = False
    if kind == "offset":
        rule, incomplete = decode_offset(rule), is_incomplete(rule)
    is_step = isinstance(step, int | float if kind == "number" else int)
    if not (is_step and 0 < step <= _LONGEST_STEP.get(kind, 1)):
        raise ValueError("the calendar's step is impossible")
    if not (isinstance(name, str) and _is_rule(kind, rule)):
        raise ValueError("the calendar's rule is impossible")
    return Calendar(kind, step, rule, name, incomplete)


def _is_rule(kind: str, rule: Any) -> bool:
    if kind == "offset":
        return bool(rule.n > 0)
    if kind == "weekdays":
        return bool(re.fullmatch("[01]{7}", rule)) and "1" in rule
    rules: dict[str, list[Any]] = {
        "months": [*range(1, 32), "first weekday", "last weekday"],
        "weeks": [*range(7)],
        **{plain: [None] for plain in ("period", "number", "none")},
    }
    return isinstance(rule, int | str | None) and rule in rules[kind]


def encode_frame(frame: pd.DataFrame) -> dict[str, Any]:
    """Describe a small frame of mixed types, without its index."""
    columns = [encode_index(pd.Index(column.array)) for _, column in frame.items()]
    return {"names": encode_index(frame.columns), "columns": columns}


@_ordinary_errors()
def decode_frame(content: dict[str, Any], index: pd.Index) -> pd.DataFrame:
    """Rebuild a frame on an index."""
    columns = {i: column.array for i, column in enumerate(_decode_parts(content["columns"]))}
    return pd.DataFrame(columns, index).set_axis(decode_index(content["names"]), axis=1)
