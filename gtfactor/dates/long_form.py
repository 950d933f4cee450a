"""Data with one row for each date and series: find the labels that tell its series apart."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array

Key = TypeVar("Key")

VALUE_HEADINGS = (
    "obs_value",
    "obs value",
    "obsvalue",
    "observation value",
    "value",
    "values",
    "val",
    "y",
)

_ANNOTATION = re.compile(
    r"(?<![a-z])(?:flags?|status|(?:foot)?notes?|comments?|remarks?|obs_conf|decimals|mult|revised"
    r"|updated?|terminated|pre_break|obs_com)(?![a-z])",
    re.IGNORECASE,
)


def is_annotation(heading: Any) -> bool:
    """Whether a column's heading says that it holds flags or notes on the figures."""
    return bool(_ANNOTATION.search(str(heading)))


def group_numbers(columns: Iterable[Any], length: int) -> Array:
    """Give each distinct row of some columns a number, in order of appearance."""
    groups = np.zeros(length, dtype=np.int64)
    for column in columns:
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
        groups = pd.factorize(groups * len(distinct) + codes)[0]
    return groups


def identifying_labels(dates: Any, labels: Mapping[Key, Any]) -> tuple[list[Key], bool]:
    """Return the first labels that it takes to tell rows of one date apart, and whether they do."""
    length = len(dates)
    groups, chosen = group_numbers([dates], length), []
    for key, column in labels.items():
        if groups.max() + 1 == length:
            break
        finer = group_numbers([groups, column], length)
        if finer.max() > groups.max():
            groups = finer
            chosen.append(key)
    return chosen, bool(groups.max() + 1 == length)


def needed_labels(dates: Any, labels: Mapping[Key, Any]) -> list[Key]:
    """Return labels that identify each row of a date, with none to spare; [] if none do."""
    chosen, complete = identifying_labels(dates, labels)
    # A flag that comes early tells some rows apart, but would cut series into pieces.
    for key in list(chosen) if complete else ():
        rest = {other: labels[other] for other in chosen if other != key}
        if identifying_labels(dates, rest)[1]:
            chosen.remove(key)
    return chosen if complete else []


def refuse_long_frame(frame: pd.DataFrame, date_column: Any) -> None:
    """Show the pivot that a frame needs, if its dates repeat for each of some series."""
    if frame.index.is_unique or not frame.columns.is_unique:
        return
    kinds = {name: dtype.kind for name, dtype in frame.dtypes.items()}
    numeric = [name for name, kind in kinds.items() if kind in "fiu"]
    named = [name for word in VALUE_HEADINGS for name in numeric if str(name).lower() == word]
    candidates = [name for name, kind in kinds.items() if kind not in "fiuM"]
    candidates += [name for name in numeric if kinds[name] != "f" and name not in named]
    candidates.sort(key=is_annotation)
    labels = needed_labels(frame.index, {name: frame[name].astype(str) for name in candidates})
    values = named[:1] or [name for name in numeric if name not in labels]
    if not (labels and values) or 2 * frame.index.duplicated().sum() < frame.index.nunique():
        return
    index = "" if date_column is None else f"index={_checks.quoted(date_column)}, "
    columns, values = (names[0] if len(names) == 1 else names for names in (labels, values))
    raise ValueError(
        "The data has duplicate dates, since it has one row for each date and series. Give it "
        f"one column a series with data.pivot({index}columns={columns!r}, values={values!r})."
    )
