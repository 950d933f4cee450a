"""The ``bounds`` option: the least and the greatest level that some series can take."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor.panel.checked import Panel

Bounds = dict[Any, tuple[float | None, float | None]]


def read_bounds(bounds: Any, panels: Sequence[Panel]) -> Bounds | None:
    """Check the option against the monthly and any quarterly series; an open end becomes None."""
    if bounds is None:
        return None
    if not isinstance(bounds, Mapping | pd.Series):
        raise TypeError(
            "bounds must map series to their (lower, upper) levels, as in "
            f"{{{_checks.quoted(panels[0].labels.columns[0])}: (0, None)}}, and not be a "
            f"{type(bounds).__name__}."
        )
    names = panels[0].labels.columns.append([panel.labels.columns for panel in panels[1:]])
    series = [(panel, j) for panel in panels for j in range(len(panel.labels.columns))]
    found: Bounds = {}
    for name, ends in bounds.items():
        (position,), _ = replace(panels[0].labels, columns=names).find_series([name])
        what, (panel, column) = f"bounds[{_checks.quoted(name)}]", series[position]
        lower, upper = _read_ends(ends, what)
        levels = panel.values[:, column][~np.isnan(panel.values[:, column])]
        if levels.size and not np.any((lower <= levels) & (levels <= upper)):
            raise ValueError(
                f"{what} is {ends!r}, but the series runs from {levels.min():g} to "
                f"{levels.max():g} and never lies there. Give bounds in the data's own units."
            )
        found[names[position]] = (
            None if np.isinf(lower) else lower,
            None if np.isinf(upper) else upper,
        )
    return found or None


def as_limits(ends: Sequence[float | None]) -> tuple[float, float]:
    """Return a pair of bounds with infinities for its open ends."""
    lower, upper = ends
    return -np.inf if lower is None else float(lower), np.inf if upper is None else float(upper)


def _read_ends(ends: Any, what: str) -> tuple[float, float]:
    pair: Any = (ends.left, ends.right) if isinstance(ends, pd.Interval) else ends
    is_pair = isinstance(pair, tuple | list | np.ndarray) and len(pair) == 2
    if not is_pair or not all(end is None or isinstance(end, Real) for end in pair):
        raise TypeError(
            f"{what} must be a pair of numbers, (lower, upper), with None for an open end, and "
            f"not {ends!r}."
        )
    lower, upper = as_limits(pair)
    if not lower < upper:
        raise ValueError(
            f"{what} is {ends!r}. The lower bound must be less than the upper; write None for an "
            "open end."
        )
    return lower, upper
