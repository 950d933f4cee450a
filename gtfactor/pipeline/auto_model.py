"""Method "auto" on a panel: its fit, and the smoother with which it fills the gaps."""

import numpy as np

from gtfactor._typing import Array
from gtfactor.dates.seasons import dates_per_year
from gtfactor.estimation.preparation import Preparation
from gtfactor.forecasting.base import Decomposition
from gtfactor.forecasting.bvar.estimation import fit_bvar
from gtfactor.forecasting.bvar.model import BayesianVAR
from gtfactor.forecasting.bvar.priors import MinnesotaPriors
from gtfactor.forecasting.bvar.training import FilledPanel
from gtfactor.forecasting.smoother.sample import Smoother
from gtfactor.linalg.scaling import divide_or_zero
from gtfactor.panel.checked import Panel
from gtfactor.panel.transforms import require_levels


def tune(
    panel: Panel, filled: Array, factor_weights: Array, levels: Array | None = None
) -> BayesianVAR:
    """Fit method "auto" to the values that a panel has observed, on its calendar.

    `filled` is the transformed panel with guesses in its gaps, and `levels` any guesses for the
    data that are better than straight lines.
    """
    index, seen = panel.labels.index, ~np.isnan(panel.values)
    values, explained = np.asarray(filled, float), np.zeros(seen.shape[1])
    if panel.exog is not None:
        explained = divide_or_zero(np.nansum(panel.values - values, axis=0), seen.sum(axis=0))
    if levels is None:
        levels = values if panel.levels is None else panel.guessed_levels
    data = FilledPanel(
        values=values,
        seen=seen,
        levels=levels,
        seen_levels=seen if panel.levels is None else ~np.isnan(panel.adjusted_levels),
        differencing=panel.differencing,
        explained=explained,
    )
    # Undated rows are treated as months, so that an array and its frame agree most often.
    priors = MinnesotaPriors(len(values), dates_per_year(index) or 12)
    return fit_bvar(data, factor_weights, priors)


def smoother_of(panel: Panel, preparation: Preparation, model: BayesianVAR) -> Smoother:
    """Return the smoother of a panel's gaps, net of its regressors."""
    require_levels(panel)
    guessed = None
    if panel.levels is not None:
        transformed = panel.differencing.apply(panel.guessed_levels)[-panel.nobs :]
        guessed = preparation.net_of_regressors(transformed, panel.exog)
    return Smoother(
        model=model,
        observed=preparation.net_of_regressors(panel.values, panel.exog),
        guessed=guessed,
        levels=panel.adjusted_levels,
        guessed_levels=None if guessed is None else panel.guessed_levels,
        differencing=panel.differencing,
    )


def filled_levels(panel: Panel, preparation: Preparation, sample: Decomposition) -> Array:
    """Return a panel's adjusted levels, with their gaps filled."""
    levels = panel.adjusted_levels
    if not panel.in_data_units.incomplete.size:
        return levels
    if panel.levels is None:
        explained = preparation.exog_part(panel.exog)
        guesses = sample.data.values if explained is None else sample.data.values + explained
    else:
        guesses = panel.guessed_levels if sample.smoother is None else sample.filled_levels
    return np.where(np.isnan(levels), guesses, levels)
