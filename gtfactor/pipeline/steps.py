"""A panel's side of the numerical steps that both a fit and later data call on."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from gtfactor._typing import Array
from gtfactor.dates.seasons import season_of
from gtfactor.estimation.folds import FoldMaker, folds_of
from gtfactor.estimation.preparation import Preparation
from gtfactor.estimation.specification import Specification
from gtfactor.forecasting.auto.fit import fit_auto
from gtfactor.forecasting.auto.model import AutoModel
from gtfactor.forecasting.base import Decomposition
from gtfactor.forecasting.fill.sample import Fill
from gtfactor.panel.checked import Panel
from gtfactor.panel.transforms import require_levels


@dataclass(frozen=True)
class Tuned:
    """Hands over a model that is tuned already; unlike a lambda, it can be pickled."""

    model: AutoModel

    def __call__(self) -> AutoModel:
        """Return the model."""
        return self.model


def tune(panel: Panel, filled: Array, factor_weights: Array) -> AutoModel:
    """Fit method "auto" to the values that a panel has observed, on its calendar."""
    # Undated rows are treated as months, so that an array and its frame agree most often.
    seen, season = ~np.isnan(panel.values), season_of(panel.labels.index) or 12
    return fit_auto(np.asarray(filled, float), seen, factor_weights, season)


def fill_of(panel: Panel, preparation: Preparation, tuned: Callable[[], AutoModel]) -> Fill:
    """Return the fill of a panel's gaps, net of its regressors."""
    observed = preparation.net_of_regressors(panel.values, panel.exog)
    levels, differencing = panel.in_data_units.values, panel.differencing
    require_levels(panel)
    start = None
    if panel.levels is not None:
        guesses = differencing.apply(differencing.interpolate(levels))[-panel.nobs :]
        start = preparation.net_of_regressors(guesses, panel.exog)
    return Fill(
        observed=observed,
        start=start,
        missing=np.isnan(levels),
        differences=differencing.orders,
        tuned=tuned,
    )


def filled_levels(panel: Panel, preparation: Preparation, sample: Decomposition) -> Array:
    """Return a panel in the data's units, with its gaps filled."""
    levels, differencing = panel.in_data_units.values, panel.differencing
    if not panel.in_data_units.incomplete.size:
        return levels
    if panel.levels is None:
        explained = preparation.exog_part(panel.exog)
        guesses = sample.data.values if explained is None else sample.data.values + explained
    else:
        guesses = differencing.interpolate(levels)
        if sample.fill is not None:
            shifts, relative = sample.fill.level_shifts, differencing.relative
            guesses = np.where(relative, guesses * np.exp(shifts * relative), guesses + shifts)
    return np.where(np.isnan(levels), guesses, levels)


def folds_for(panel: Panel, spec: Specification) -> FoldMaker:
    """Return the held-out blocks of a panel, for the cross-validated rules."""
    return partial(folds_of, panel.values, panel.exog, **preparation_options(panel, spec))


def preparation_options(panel: Panel, spec: Specification) -> dict[str, bool]:
    """Return how a panel is to be prepared."""
    return {
        "intercept": spec.demean,
        "fills_gaps": bool(panel.incomplete.size),
        "robust": spec.outliers == "robust",
    }
