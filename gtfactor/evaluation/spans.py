"""Spans of dates, as a user names them."""

from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.panel.labels import Labels


def dates_between(labels: Labels, first: Any, last: Any, names: tuple[str, str]) -> Array:
    """Return which rows lie from one date to another, both included; None is open."""
    rows = np.arange(len(labels.index))
    low = 0 if first is None else labels.row(first, names[0])
    high = max(len(rows), low) if last is None else labels.row(last, names[1], last=True)
    if high < low:
        raise ValueError(
            f"{names[1]} has {_checks.quoted(last)}, which comes before {_checks.quoted(first)}. "
            "Swap them."
        )
    return (rows >= low) & (rows <= high)


def dates_named(labels: Labels, spans: Any, name: str) -> Array:
    """Return which rows lie in a date, a (first, last) pair or a slice, or in a list of those."""
    named = np.zeros(len(labels.index), bool)
    if spans is None:
        return named
    is_listed = isinstance(spans, list | set | range | np.ndarray | pd.Index)
    for span in spans if is_listed else [spans]:
        ends = span if isinstance(span, tuple) else (span, span)
        ends = (span.start, span.stop) if isinstance(span, slice) else ends
        if len(ends) != 2:
            raise ValueError(
                f"A tuple in {name} is a first and a last date, unlike {_checks.quoted(span)}. Put "
                "separate dates in a list."
            )
        if any(isinstance(end, int) and labels.row(end, name) > len(named) for end in ends):
            raise ValueError(
                f"{name} has {_checks.quoted(span)}, but a number is a position among the "
                f"{len(named)} rows. Write a year as text, such as '2020'."
            )
        named |= dates_between(labels, ends[0], ends[1], (name, name))
    return named
