"""Method "auto" on a panel: its fit, and the smoother with which it fills the gaps."""

import numpy as np

from gtfactor._typing import Array
from gtfactor.dates.seasons import season_of
from gtfactor.estimation.preparation import Preparation
from gtfactor.forecasting.base import Decomposition
from gtfactor.forecasting.bvar.estimation import fit_bvar
from gtfactor.forecasting.bvar.model import BayesianVAR
from gtfactor.forecasting.smoother.sample import Smoother
from gtfactor.linalg.differencing import Differencing
from gtfactor.panel.checked import Panel
from gtfactor.panel.transforms import require_levels


def tune(
    panel: Panel, filled: Array, factor_weights: Array, levels: Array | None = None
) -> BayesianVAR:
    """Fit method "auto" to the values that a panel has observed, on its calendar.

    `filled` is the transformed panel with guesses in its gaps, and `levels` any guesses for the
    data that are better than straight lines.
    """
    # Undated rows are treated as months, so that an array and its frame agree most often.
    seen, season = ~np.isnan(panel.values), season_of(panel.labels.index) or 12
    differencing = panel.differencing
    if panel.exog is not None:
        # Regressors explain the transformed series, so those are what is left to forecast.
        differencing = Differencing(np.ones_like(differencing.codes))
    values = np.asarray(filled, float)
    if levels is None:
        levels = values if panel.levels is None else panel.guessed_levels
    return fit_bvar(values, seen, levels, differencing, factor_weights, season)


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
        levels=panel.in_data_units.values,
        guessed_levels=None if guessed is None else panel.guessed_levels,
        differencing=panel.differencing,
    )


def filled_levels(panel: Panel, preparation: Preparation, sample: Decomposition) -> Array:
    """Return a panel in the data's units, with its gaps filled."""
    levels = panel.in_data_units.values
    if not panel.in_data_units.incomplete.size:
        return levels
    if panel.levels is None:
        explained = preparation.exog_part(panel.exog)
        guesses = sample.data.values if explained is None else sample.data.values + explained
    else:
        guesses = panel.guessed_levels if sample.smoother is None else sample.filled_levels
    return np.where(np.isnan(levels), guesses, levels)
