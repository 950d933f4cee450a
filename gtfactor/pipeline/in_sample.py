"""One-step predictions of the sample's own dates."""

import numpy as np

from gtfactor.forecasting.base import ForecastOptions
from gtfactor.forecasting.levels import refusing_overflow
from gtfactor.forecasting.units import Figures, Marginals
from gtfactor.linalg.differencing import MEMORY
from gtfactor.pipeline.applied_model import AppliedModel


def predict_within(
    applied: AppliedModel, options: ForecastOptions, figures: Figures, bands: bool
) -> Marginals:
    """Predict figures in the sample, each from the dates before it.

    The first dates, which differencing uses up, are returned as they were observed.
    """
    identities = applied.identities_for(options, figures.columns, always=False)
    columns = (
        np.union1d(figures.columns, identities.members) if len(identities) else figures.columns
    )
    targets = np.searchsorted(columns, figures.columns) if len(identities) else slice(None)
    mean, std = applied.trained.predict(
        applied.sample, options, None, columns, applied.source.panel.exog, bands
    )
    units, rows, lost = figures.units, figures.units.dates, len(applied.levels) - len(mean)
    is_lost, own = (rows < lost)[:, None], (rows - lost).clip(0)
    mean, std = mean[own], None if std is None else np.where(is_lost, 0.0, std[own][:, targets])
    offsets, differencing = applied.source.panel.offsets, applied.differencing.select(columns)
    is_plain = offsets is None and not len(identities) and not is_lost.any()
    if is_plain and units.is_transformed(figures.differencing):
        return Marginals(center=mean, std=std, relative=np.zeros(len(columns), bool))

    earlier = np.add.outer(np.arange(-MEMORY, 0), rows).clip(0)
    before = np.asarray(applied.adjusted_levels[earlier[..., None], columns], float)
    with refusing_overflow():
        levels = differencing.undo(mean[None], before)[0]
        if offsets is not None:
            levels = differencing.shifted(levels, offsets[np.ix_(rows, columns)])
        if not np.isfinite(levels).all():
            raise OverflowError
        levels = identities.among(columns).reconcile(levels)[:, targets]
    terms = units.terms(applied.levels_on(units.rows, figures.columns))
    terms[0] = np.where(is_lost, terms[0], levels)
    return units.one_step_marginals(terms, figures.differencing, std)
