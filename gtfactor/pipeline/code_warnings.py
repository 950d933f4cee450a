"""Notice FRED codes that no longer describe their data, or that pandas has lost on the way.

The codes ride in a frame's ``attrs``, which outlive ``diff()``, keep a renamed column's old name,
and vanish in a join.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.dates.calendar import wall_clock
from gtfactor.exceptions import TransformCodeWarning, warn
from gtfactor.panel.checked import Panel
from gtfactor.panel.fred_codes import applied_codes, noted_codes
from gtfactor.panel.labels import Labels
from gtfactor.panel.unit_roots import choose_code
from gtfactor.readers.fred_groups import fred_groups

_DIFFERENCED, _LOGGED_TOO = (2, 3, 5, 6, 7), (5, 6)
_LEAST_STEPS = 20
# Changes move by this share of their size from one date to the next, and levels by far less.
_ROUGH = 0.25
# The share of steps on which changes turn their sign. A spread, in levels, does so less often.
_TURNS = 0.15
# A series that rises on this share of its steps gets a log difference, with a code or without.
_RISES = 0.7
# A few of FRED's names, such as RETAIL or AAA, may be anyone's: it takes this share, or this many.
_SHARE_OF_NAMES, _MANY_NAMES = 0.25, 8


def warn_of_codes(data: Any, panel: Panel, transform: Any, is_quarterly: bool = False) -> None:
    """Warn where `transform` leaves series to codes that are stale, renamed away or lost."""
    names, is_auto = panel.labels.columns, isinstance(transform, str) and transform == "auto"
    if not (is_auto or isinstance(transform, Mapping | pd.Series)):
        return
    named = {} if is_auto else dict(transform)
    is_open = np.array([name not in named for name in names])
    if codes := noted_codes(data):
        renamed = _maybe_renamed(names, codes, is_open)
        if not applied_codes(data):
            _warn_of_stale(panel, codes, is_open)
            renamed = {
                j: lost
                for j, lost in renamed.items()
                if not (is_auto and _is_chosen_anyway(panel.values[:, j], lost, is_quarterly))
            }
        _warn_of_renamed(names[list(renamed)])
    elif is_auto:
        _warn_of_lost(panel.labels)


def _warn_of_stale(panel: Panel, codes: dict[Any, int], is_open: Array) -> None:
    names = panel.labels.columns
    stale = [
        name
        for name, values, is_used in zip(names, panel.values.T, is_open, strict=True)
        if is_used and codes.get(name) in _DIFFERENCED and _are_changes(values, codes[name])
    ]
    if stale:
        warn(
            TransformCodeWarning,
            f"These series look differenced already, but the codes in attrs['tcodes'] say that "
            f"they are levels, so they are differenced again: {_checks.name_some(stale)}. pandas "
            "keeps attrs through diff() and pct_change(). Pass the levels; or say what the series "
            f"still need, as in transform={{{_checks.quoted(stale[0])}: 'none'}}.",
        )


def _are_changes(values: Array, code: int) -> bool:
    """Whether a series moves as changes do: across zero, or by much of its own size each date."""
    values = values[np.isfinite(values) & (values != 0)]
    if len(values) <= _LEAST_STEPS:
        return False
    if code in _LOGGED_TOO and values.min() > 0:
        return bool(np.median(np.abs(np.diff(np.log(values)))) > _ROUGH)
    # Size says nothing of the others: an interest rate at its floor halves and doubles.
    return bool(np.mean(np.diff(np.sign(values)) != 0) > _TURNS)


def _maybe_renamed(names: pd.Index, codes: dict[Any, int], is_open: Array) -> dict[int, set[int]]:
    """Return the positions of series that may have left a code behind, with those it may have been.

    A selection of columns leaves codes behind too. But a column that is added comes last, whereas
    one that is renamed keeps its place.
    """
    has_code = np.array([name in codes for name in names])
    present, uncoded = set(names), np.flatnonzero(~has_code).tolist()
    left = [code for name, code in codes.items() if name not in present]
    if len(left) == len(uncoded):
        return {j: {code} for j, code in zip(uncoded, left, strict=True) if is_open[j]}
    last_coded = np.flatnonzero(has_code)[-1] if has_code.any() else len(names)
    return {j: set(left) for j in uncoded if left and is_open[j] and j < last_coded}


def _is_chosen_anyway(values: Array, lost: set[int], is_quarterly: bool) -> bool:
    """Whether a series' values lead to whichever code it has lost, as GDP's do under any name."""
    if len(lost) == 1:
        return choose_code(np.asarray(values, float)) in lost
    steps = np.diff(values[np.isfinite(values)])
    return is_quarterly and bool(np.sum(steps > 0) > _RISES * len(steps))


def _warn_of_renamed(renamed: pd.Index) -> None:
    if len(renamed):
        warn(
            TransformCodeWarning,
            f"attrs['tcodes'] has no code for {_checks.name_some(renamed)}, but has codes for "
            "series that are not in the data. A column that is renamed loses its code, and may "
            "then get another transform. Note the code under the new name, as in "
            f"data.attrs['tcodes'][{_checks.quoted(renamed[0])}] = 2, or name it in transform.",
        )


def _warn_of_lost(labels: Labels) -> None:
    names, index = labels.columns, labels.index
    dates = wall_clock(index) if isinstance(index, pd.PeriodIndex) else index
    # The lookup ignores case, but "claims" or "retail" in lower case is a plain word.
    capitals = [n for n in names if isinstance(n, str) and n.removesuffix("x").isupper()]
    known = list(fred_groups(capitals, dates))
    if len(known) >= np.clip(_SHARE_OF_NAMES * len(names), 2, _MANY_NAMES):
        warn(
            TransformCodeWarning,
            f"These series have FRED's names but no codes: {_checks.name_some(known)}. Their "
            "transforms are chosen from their values, which are taken for levels. If they came "
            "from read_fred, a join, merge or concat has dropped its attrs: put them back with "
            "data.attrs = original.attrs. To have them chosen without this warning, pass "
            "transform=dict.fromkeys(data, 'auto').",
        )
