"""Checks of a file's labels and calendar: cheap to rebuild, and usable once rebuilt."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from gtfactor.dates.in_frames import time_order
from gtfactor.panel.checked import check_unique
from gtfactor.panel.labels import Labels

_SPARE_LABELS = 1_000_000
_LONGEST_STRIDE = 10_000
_CLOCK_UNITS = ("Hour", "Minute", "Second", "Milli", "Micro", "Nano")
_DTYPE_KINDS = {"period": "i", "categorical": "i", "datetime": "M"}


def check_encoded_labels(content: Any, expected: int) -> None:
    """Refuse, before they are decoded, labels whose few bytes stand for vast memory or time.

    `expected` is the number of rows and columns that the labels are for.
    """
    implied = 0
    for part in _parts(content):
        if part.get("kind") == "range":
            implied += len(range(*part["range"]))
        if "kind" in part and "values" in part:
            # pandas trusts what it is given here, and crashes Python on a scalar for periods.
            _require(_is_vector(part["values"], part["kind"]), "its labels are of the wrong type")
        if "class" in part:
            # pandas walks through some business calendars one unit at a time.
            most = math.inf if part["class"] in _CLOCK_UNITS else _LONGEST_STRIDE
            _require(0 < abs(part["n"]) <= most, "its calendar's step is out of range")
    _require(implied <= expected + _SPARE_LABELS, "it has far more labels than values")


def _is_vector(values: Any, kind: str) -> bool:
    if kind == "objects":
        return isinstance(values, list)
    is_vector = isinstance(values, np.ndarray) and values.ndim == 1
    return is_vector and values.dtype.kind in _DTYPE_KINDS.get(kind, "iufbm")


def _parts(content: Any) -> Iterator[dict[str, Any]]:
    if isinstance(content, dict):
        yield content
    if isinstance(content, dict | list):
        for item in content.values() if isinstance(content, dict) else content:
            yield from _parts(item)


def check_labels(labels: Labels) -> None:
    """Refuse labels that no checked panel has, and a calendar that cannot continue them."""
    check_unique(labels.columns, "it")
    _require(time_order(labels.index, "it") is None, "its dates are out of order")
    for end in (0, -1):
        labels.text(end)  # pandas holds some dates that it cannot write.
    # A sample may end at the last date that pandas holds, as a forecast will say.
    with suppress(ValueError):
        labels.future(2)


def _require(condition: Any, otherwise: str) -> None:
    if not condition:
        raise ValueError(otherwise)
