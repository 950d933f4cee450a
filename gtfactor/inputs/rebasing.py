"""Notice a new vintage that has another base year, or other units, than the data before it."""

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.dates.calendar import as_periods_of
from gtfactor.dates.in_frames import is_dated
from gtfactor.exceptions import RebasedSeriesWarning, warn
from gtfactor.linalg.differencing import Differencing
from gtfactor.panel.checked import Panel

# The latest dates that two vintages share are compared: chained indexes drift apart further back.
_DATES_COMPARED, _LEAST_SHARED = 24, 3
# A rebased series' ratios to its old values differ from one by this much, and from each other by
# less than this share of that. Ordinary revisions are smaller or less even.
_LEAST_CHANGE, _MOST_SCATTER = 0.03, 0.1


def warn_of_rebasing(training: Panel, new: Panel, differencing: Differencing) -> None:
    """Warn of rebased series whose transforms, in `differencing`, keep the units of the levels."""
    is_growth_rate = differencing.relative & (differencing.orders > 0)
    factors = rebasing_factors(training.series(np.flatnonzero(~is_growth_rate)), new)
    if len(factors):
        warn(
            RebasedSeriesWarning,
            f"{_describe(factors)} Their transforms do not absorb that, so the parameters are in "
            "the wrong units. Use refit=True, or divide by these factors.",
        )


def warn_of_splice(old: Panel, added: Panel) -> None:
    """Warn of rebased quarters that are laid over only part of the old ones."""
    earlier = old.values[old.labels.index < added.labels.index[0]]
    factors = rebasing_factors(old.series(np.flatnonzero(~np.isnan(earlier).all(axis=0))), added)
    if len(factors):
        warn(
            RebasedSeriesWarning,
            f"{_describe(factors)} The quarters before {added.labels.text(0)} keep the old base, "
            "which leaves a false jump. Pass the whole of the new vintage.",
        )


def rebasing_factors(old: Panel, new: Panel) -> pd.Series:
    """Return, by name, the ratio of new values to old for the series that look rebased."""
    if not (is_dated(old.labels.index) and is_dated(new.labels.index)):
        return pd.Series(dtype=float)
    rows = rows_in(new.labels.index, old.labels.index)
    columns = new.labels.columns.get_indexer(old.labels.columns)
    old_rows = np.flatnonzero(rows >= 0)[-_DATES_COMPARED:]
    old_columns = np.flatnonzero(columns >= 0)
    before = old.values[np.ix_(old_rows, old_columns)]
    after = new.values[np.ix_(rows[old_rows], columns[old_columns])]
    # Most vintages change few series, and a median of each would cost more than the rest of apply.
    changed = np.sum(np.abs(after - before) > _LEAST_CHANGE * np.abs(before), 0) >= _LEAST_SHARED
    ratios = pd.DataFrame(
        after[:, changed] / np.where(before == 0, np.nan, before)[:, changed],
        columns=old.labels.columns[old_columns[changed]],
    )
    factors = ratios.median()
    change, scatter = (factors - 1).abs(), (ratios - factors).abs().median()
    return factors[(change > _LEAST_CHANGE) & (scatter < _MOST_SCATTER * change)]


def rows_in(new: pd.Index, old: pd.Index) -> Array:
    """Return the new vintage's row for each old date, or -1; timestamps may stand for periods."""
    new, old = as_periods_of(new, old), as_periods_of(old, new)
    return np.asarray(new.get_indexer(old)) if new.is_unique else np.full(len(old), -1)


def _describe(factors: pd.Series) -> str:
    sizes = factors.to_numpy()[:3]
    return (
        f"These series look rebased: {_checks.name_some(factors.index, 3)}. On the dates that both "
        f"vintages have, the new values are {', '.join(f'{size:.4g}' for size in sizes)} times the "
        "old."
    )
