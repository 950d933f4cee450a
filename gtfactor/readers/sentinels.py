"""Numbers such as -99.99 that stand for a gap."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.exceptions import SkippedDataWarning, warn

_NINES = [float("9" * n + tail) for n in range(2, 10) for tail in ("", ".9", ".99", ".999")]
_SENTINELS = np.array([*(-n for n in _NINES), *(n for n in _NINES if n >= 999)])
_SPEAKS_OF_GAPS = re.compile(r"missing|\bgaps?\b|not available|no data|no value", re.IGNORECASE)
_STATED = re.compile(r"(?<![\w.,-])-?99{1,8}(?:\.9{1,3}|\.0{1,3})?(?![\w%]|\.\d)")
_LONG_RUN = 3
_FEWEST_OTHERS = 10


def blank_listed(values: Array, marks: list[Any]) -> None:
    """Set to NaN the numbers among the user's marks, however the file writes them."""
    for mark in map(str, marks):
        if re.fullmatch(r"-?\d+(\.\d*)?", mark):
            values[values == float(mark)] = np.nan


def blank_sentinels(values: Array, names: list[str], notes: Sequence[str]) -> None:
    """Set to NaN the nines that the notes declare, or that cannot belong to their series."""
    lines = [line for line in notes if _SPEAKS_OF_GAPS.search(line)]
    found = {float(text) for line in lines for text in _STATED.findall(line)} & set(_SENTINELS)
    ends = np.array([np.fmin.reduce(values), np.fmax.reduce(values)])
    suspects = np.flatnonzero(np.isin(ends, _SENTINELS).any(axis=0)).tolist()
    own = {j: _out_of_place(values[:, j]) for j in suspects}
    # A whole number may be a figure in another series; -99.99 hardly is.
    found |= {code for codes in own.values() for code in codes if code % 1 and code < 0}
    blanked: dict[float, int] = {}
    series = []
    for j in range(len(names)) if found else own:
        for code in sorted(found | own.get(j, set())):
            if (is_code := values[:, j] == code).any():
                values[is_code, j] = np.nan
                blanked[code] = blanked.get(code, 0) + int(is_code.sum())
                series.append(names[j])
    if blanked:
        codes = " and ".join(f"{code:.12g}" for code in blanked)
        warn(
            SkippedDataWarning,
            f"Values of {codes} are taken as codes for missing data, and read as NaN: "
            f"{sum(blanked.values()):,} in {_checks.name_some(list(dict.fromkeys(series)))}. To "
            "keep them, use keep_sentinels=True; to confirm it, list them in na_values.",
        )


def _out_of_place(column: Array) -> set[float]:
    """Return the nines that lie far beyond the other values of a series, or stay there."""
    is_nines = np.isin(column, _SENTINELS)
    others = column[~is_nines & np.isfinite(column)]
    low, high = (others.min(), others.max()) if others.size else (0.0, 0.0)
    codes = set()
    for code in map(float, np.unique(column[is_nines])):
        rows = np.flatnonzero(column == code)
        has_run = bool(np.any(rows[_LONG_RUN - 1 :] - rows[: 1 - _LONG_RUN] == _LONG_RUN - 1))
        if code > 0:
            fits = len(rows) > 1 and others.size > 1 and code - high > 5 * max(high - low, high)
        else:
            is_far = low - code > high - low and (len(rows) > 1 or others.size >= _FEWEST_OTHERS)
            fits = is_far or (code < low and (has_run or (code == -99.99 and len(rows) > 1)))
        if fits:
            codes.add(code)
    return codes
