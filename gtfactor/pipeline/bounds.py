"""A model's ``bounds``, placed on its series and on the levels of a forecast."""

from collections.abc import Sequence

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.bounds import Cut, censored
from gtfactor.forecasting.levels import LevelPath
from gtfactor.forecasting.ties import Ties
from gtfactor.forecasting.units import Figures, Marginals
from gtfactor.inputs.bounds import as_limits
from gtfactor.panel.checked import Panel
from gtfactor.pipeline.applied_model import AppliedModel

_OPEN = np.array([[-np.inf], [np.inf]])


def limits_of(applied: AppliedModel, columns: Array) -> Array:
    """Return some series' lower and upper bounds, (2, columns); infinite where they have none."""
    if not (bounds := applied.source.bounds):
        return _OPEN.repeat(len(columns), axis=1)
    names = applied.series_labels.columns[columns]
    return np.array([as_limits(bounds.get(name, (None, None))) for name in names]).T


def cut_of(
    applied: AppliedModel,
    quarters: Panel | None,
    paths: Sequence[LevelPath],
    held: Array,
    ties: Ties | None,
) -> Cut | None:
    """Return the bounds of some paths' unpublished levels, if they have any."""
    if not applied.source.bounds:
        return None
    width, parts = len(applied.labels.columns), []
    for path in paths:
        is_monthly = quarters is None or path is paths[0]
        panel = applied.source.panel.in_data_units if is_monthly else quarters
        assert panel is not None
        is_published = np.zeros((len(path.rows), len(path.columns)), bool)
        rows = path.rows[path.rows < panel.nobs].clip(0)
        is_published[: len(rows)] = ~np.isnan(
            panel.values[np.ix_(rows, path.columns - width * (not is_monthly))]
        )
        limits = np.tile(limits_of(applied, path.columns), len(path.rows)).reshape(2, -1)
        parts.append(np.where(is_published.ravel(), _OPEN, limits))
    limits = np.hstack(parts)
    if np.isinf(limits).all():
        return None
    return Cut(paths=paths, limits=limits, held=held, ties=ties)


def cut_within(applied: AppliedModel, figures: Figures, found: Marginals) -> Marginals:
    """Cut one-step predictions of the sample's own dates, but for those that differencing uses."""
    limits, units = limits_of(applied, figures.columns), figures.units
    if np.isinf(limits).all():
        return found
    is_lost = units.dates < len(applied.data_labels.index) - len(applied.labels.index)
    limits = np.where(is_lost[:, None], _OPEN[:, None], limits[:, None])
    return censored(
        found, figures, units.terms(applied.levels_on(units.rows, figures.columns)), limits
    )
