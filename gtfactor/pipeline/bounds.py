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


def limits_of(fit: AppliedModel, columns: Array) -> Array:
    """Return some series' lower and upper bounds, (2, columns); infinite where they have none."""
    if not (bounds := fit.source.bounds):
        return _OPEN.repeat(len(columns), axis=1)
    names = fit.series_labels.columns[columns]
    return np.array([as_limits(bounds.get(name, (None, None))) for name in names]).T


def cut_of(
    fit: AppliedModel,
    quarters: Panel | None,
    paths: Sequence[LevelPath],
    held: Array,
    ties: Ties | None,
) -> Cut | None:
    """Return the bounds of some paths' unpublished levels, if they have any."""
    if not fit.source.bounds:
        return None
    width, parts = len(fit.labels.columns), []
    for path in paths:
        is_monthly = quarters is None or path is paths[0]
        panel = fit.source.panel.in_data_units if is_monthly else quarters
        assert panel is not None
        is_published = np.zeros((len(path.rows), len(path.columns)), bool)
        rows = path.rows[path.rows < panel.nobs].clip(0)
        is_published[: len(rows)] = ~np.isnan(
            panel.values[np.ix_(rows, path.columns - width * (not is_monthly))]
        )
        limits = np.tile(limits_of(fit, path.columns), len(path.rows)).reshape(2, -1)
        parts.append(np.where(is_published.ravel(), _OPEN, limits))
    limits = np.hstack(parts)
    if np.isinf(limits).all():
        return None
    return Cut(paths=paths, limits=limits, held=held, ties=ties)


def cut_within(fit: AppliedModel, figures: Figures, found: Marginals) -> Marginals:
    """Cut one-step predictions of the sample's own dates, but for those that differencing uses."""
    limits, units = limits_of(fit, figures.columns), figures.units
    if np.isinf(limits).all():
        return found
    is_lost = units.dates < len(fit.data_labels.index) - len(fit.labels.index)
    limits = np.where(is_lost[:, None], _OPEN[:, None], limits[:, None])
    return censored(found, figures, units.terms(fit.levels_on(units.rows, figures.columns)), limits)
