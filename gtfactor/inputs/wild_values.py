"""Notice new values that are far out of line with their series' past.

A value's size is its change, in logs if the series is logged, over the series' large changes: the
99th percentile of the earlier ones. An accident, such as a slipped decimal point, strikes a few
series or a whole row. An event, such as April 2020, strikes many and spares many, and is let pass.
"""

import numpy as np
import pandas as pd

from gtfactor._typing import Array
from gtfactor.exceptions import WildValueWarning, warn
from gtfactor.inputs.quarterly import QUARTERLY
from gtfactor.inputs.rebasing import rebasing_factors, rows_in
from gtfactor.linalg.blocks import spans
from gtfactor.panel.checked import Panel

# The size from which a value is wild. With normal changes it is 15 standard deviations.
_WILD = 6.0
_LARGE_QUANTILE, _LEAST_CHANGES = 0.99, 10
# A series whose last few changes were large too has moved to another scale, and is not wild.
_RECENT, _RECENT_QUANTILE = 12, 0.75
# In an event the bar rises with the size that one other series in five reaches, but only so far:
# FRED-MD's sizes in April 2020 stay below the highest bar.
_EVENT_QUANTILE, _EVENT_FACTOR, _HIGHEST_BAR = 0.8, 20.0, 60.0
# If this share of the series is wild, the row as a whole is.
_WHOLE_ROW = 0.6
# The dates at the end of a sample that forecasts lean on most.
_LAST_DATES = 3
_MOST_DATES, _MOST_SERIES, _NAMED = 1000, 300, 3


def warn_of_wild_end(panel: Panel, logged: Array) -> None:
    """Warn of wild values on the last dates of a sample in levels."""
    _warn(panel, wild_end(panel.values, logged))


def wild_end(levels: Array, logged: Array) -> list[tuple[int, int]]:
    """Return the row and column of each wild value on the last dates of some levels."""
    first = len(levels) - _LAST_DATES
    return _wild_cells(levels[:first], levels, logged, first) if first > 0 else []


def warn_of_wild_values(training: Panel, previous: Panel, new: Panel, logged: Array) -> None:
    """Warn of values that are wild beside the `training` data, and that the `previous` lacked."""
    shared = training.labels.columns.get_indexer(new.labels.columns) >= 0
    new, logged = new.series(np.flatnonzero(shared)), logged[shared]
    training, previous = (
        old.series(old.labels.columns.get_indexer(new.labels.columns))
        for old in (training, previous)
    )
    old_rows = rows_in(previous.labels.index, new.labels.index)
    first = _first_difference(previous.values, old_rows, new.values)
    cells = _wild_cells(training.values, new.values, logged, first)
    cells = [cell for cell in cells if not _was_there(previous, old_rows, new, logged, *cell)]
    if cells:
        # A new base has a warning of its own, unless it is spliced into a logged monthly series.
        factors = rebasing_factors(previous, new.rows(slice(first, None)))
        rebased = factors.index.get_indexer(new.labels.columns) >= 0
        rebased &= ~logged | (new.labels.calendar == QUARTERLY)
        _warn(new, [(row, j) for row, j in cells if not (rebased[j] and old_rows[row] >= 0)])


def _first_difference(old: Array, old_rows: Array, new: Array) -> int:
    """Return the first row of the new values that is not among the old, or else their number."""
    for span in spans(*new.shape):
        before, after = old[old_rows[span]], new[span]
        differs = ((before != after) & ~np.isnan(after)).any(axis=1) | (old_rows[span] < 0)
        if differs.any():
            return int(span.start + differs.argmax())
    return len(new)


def _was_there(
    previous: Panel, old_rows: Array, new: Panel, logged: Array, row: int, column: int
) -> bool:
    """Whether the previous data had much the same jump, which a revision has only touched."""
    if old_rows[row] < 0:
        return False
    before, after = (_changes(p.values[:, [column]], logged[[column]]) for p in (previous, new))
    return bool(abs(before[old_rows[row], 0]) > abs(after[row, 0]) / 2)


def _wild_cells(past: Array, values: Array, logged: Array, first: int) -> list[tuple[int, int]]:
    """Return the row and column of each wild value, from the `first` row on."""
    start = max(first - _RECENT - 1, 0)
    past, values, first = past[-_MOST_DATES:], values[start:], first - start
    found = []
    for span in spans(values.shape[1], len(values) + len(past)):
        columns = np.arange(values.shape[1])[span]
        changes = np.abs(_changes(values[:, span], logged[span]))
        # A median of a few changes rules out most series, and spares sorting their whole past.
        usual = _quantile(np.abs(_changes(past[-2 * _RECENT :, span], logged[span])), 0.5)
        columns = columns[(changes[first:] > _WILD * np.nan_to_num(usual)).any(axis=0)]
        sizes = _sizes(past[:, columns], values[:, columns], logged[columns])
        found += [
            (int(row), int(columns[j]), abs(sizes[row, j]))
            for row, j in np.argwhere(np.abs(sizes[first:]) > _WILD) + (first, 0)
            if _stands_out(sizes[: row + 1, j])
        ]
    if not found:
        return []
    judged = np.arange(0, values.shape[1], -(-values.shape[1] // _MOST_SERIES))
    sizes = np.abs(_sizes(past[:, judged], values[:, judged], logged[judged]))
    return [
        (start + row, column)
        for row, column, size in sorted(found, key=lambda cell: -cell[2])
        if size > _bar(sizes[row, judged != column])
    ]


def _stands_out(sizes: Array) -> bool:
    """Whether a series' last change dwarfs its recent ones, and is not the way back from one."""
    earlier = sizes[:-1][~np.isnan(sizes[:-1])][-_RECENT:]
    if not earlier.size:
        return True
    is_return = abs(earlier[-1] + sizes[-1]) < abs(sizes[-1]) / 2
    return not is_return and abs(sizes[-1]) > _WILD * np.quantile(np.abs(earlier), _RECENT_QUANTILE)


def _bar(others: Array) -> float:
    """Return the size that a wild value must pass, given the other series' sizes on its date."""
    others = others[~np.isnan(others)]
    if not others.size or np.mean(others > _WILD) >= _WHOLE_ROW:
        return _WILD
    shared = np.quantile(others, _EVENT_QUANTILE, method="lower")
    return float(np.clip(_EVENT_FACTOR * shared, _WILD, _HIGHEST_BAR))


def _sizes(past: Array, values: Array, logged: Array) -> Array:
    """Return the changes in units of their series' large ones; NaN where there are too few."""
    moves = np.abs(_changes(past, logged))
    # A series that seldom moves, as a policy rate, is judged by the moves that it does make.
    moves[moves == 0] = np.nan
    is_known = np.sum(~np.isnan(moves), axis=0) >= _LEAST_CHANGES
    large = np.where(is_known, _quantile(moves, _LARGE_QUANTILE), np.nan)
    return np.asarray(_changes(values, logged) / large)


def _quantile(values: Array, level: float) -> Array:
    """Return a quantile of each column's numbers; nanquantile would loop over the columns."""
    ranks = level * np.maximum(np.sum(~np.isnan(values), axis=0) - 1, 0)
    return np.asarray(np.sort(values, axis=0)[ranks.astype(int), np.arange(values.shape[1])])


def _changes(levels: Array, logged: Array) -> Array:
    """Return each value's change on the last one before it, per date between them."""
    levels = np.where(logged & (levels <= 0), np.nan, levels).astype(float)
    np.log(levels, out=levels, where=logged)
    rows = np.arange(len(levels))[:, None]
    last = np.maximum.accumulate(np.where(np.isnan(levels), 0, rows), axis=0)[:-1]
    changes = np.full_like(levels, np.nan)
    changes[1:] = (levels[1:] - np.take_along_axis(levels, last, axis=0)) / (rows[1:] - last)
    return changes


def _warn(panel: Panel, cells: list[tuple[int, int]]) -> None:
    if not cells:
        return
    labels, parts = panel.labels, []
    for row, column in cells[:_NAMED]:
        before = pd.Series(panel.values[:row, column]).dropna().iloc[-1]
        parts.append(
            f"{labels.name_of(column)} is {panel.values[row, column]:.6g} at {labels.text(row)}, "
            f"after {before:.6g}"
        )
    more = f"; and {len(cells) - _NAMED:,} more" * (len(cells) > _NAMED)
    warn(
        WildValueWarning,
        f"Some values are far out of line with their series' past: {'; '.join(parts)}{more}. "
        "They are taken as given. If they are mistakes, such as other units or a slipped decimal "
        "point, correct them, or set them to NaN under missing='em'. If they are true, expect the "
        "bands of these series to be a poor guide.",
    )
