"""The names that a user gives to factors, and how they follow those factors to new axes."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.estimation.procedure import Estimate
from gtfactor.panel.labels import factor_names
from gtfactor.pipeline.applied_model import AppliedModel

# What `decompose` calls the parts that are no factors.
_OTHER_PARTS = ("mean", "regressors", "spikes", "rest")
# Above this cosine, a factor is nearer to the old one than to anything orthogonal to it.
_SAME_FACTOR = 0.5**0.5


def checked_names(names: Any, applied: AppliedModel) -> tuple[str, ...] | None:
    """Return a name for each factor from a list or a mapping; None if they are the usual ones."""
    current, others = applied.factor_names, [*applied.trend_names, *_OTHER_PARTS]
    if isinstance(names, Mapping | pd.Series):
        new = dict(names)
        if unknown := [name for name in new if name not in current]:
            raise KeyError(
                f"No factor is named {_checks.name_some(unknown)}. The model has "
                f"{_checks.name_some(current) or 'none'}."
            )
        names = [new.get(name, name) for name in current]
    elif isinstance(names, str | set | frozenset) or not isinstance(names, Iterable):
        raise TypeError(
            f"names must be a list, or a mapping as in {{'f1': 'Output'}}, not "
            f"{_checks.quoted(names)}."
        )
    names = list(names)
    if len(names) != len(current):
        raise ValueError(
            f"There are {len(names)} names for {len(current)} factors. Give one for each, or a "
            "mapping for some, as in {'f1': 'Output'}."
        )
    if unfit := [name for name in names if not isinstance(name, str) or not name.strip()]:
        raise ValueError(f"A factor's name must be some text, not {_checks.name_some(unfit)}.")
    every = pd.Index([*others, *names])
    if not every.is_unique:
        raise ValueError(
            f"The name {_checks.name_some(every[every.duplicated()].unique())} is taken. Names "
            f"must differ from each other and from decompose's {_checks.name_some(others)}."
        )
    return None if names == list(factor_names(len(names))) else tuple(map(str, names))


def in_order_of(old: Estimate, rotated: Estimate) -> Estimate:
    """Put each rotated factor in the place of the old one that it is nearest to."""
    order = _nearest(old.loadings.T @ rotated.loadings)[1]
    return replace(rotated, loadings=rotated.loadings[:, order], weights=rotated.weights[:, order])


def names_after_refit(old: AppliedModel, new: AppliedModel) -> tuple[str, ...] | None:
    """Hand each given name to the new factor with much the same loadings, if there is one."""
    if old.names is None:
        return None
    before, after = old.trained.estimate.loadings, new.trained.estimate.loadings
    rows = old.labels.columns.get_indexer(new.labels.columns)
    cosines = before[rows[rows >= 0]].T @ after[rows >= 0]
    usual = factor_names(max(cosines.shape))
    names = list(new.factor_names)
    for was, now in zip(*_nearest(cosines), strict=True):
        if abs(cosines[was, now]) > _SAME_FACTOR and old.names[was] not in usual:
            names[now] = old.names[was]
    return checked_names(names, new)


def _nearest(cosines: Array) -> tuple[Array, Array]:
    return linear_sum_assignment(np.abs(cosines), maximize=True)
