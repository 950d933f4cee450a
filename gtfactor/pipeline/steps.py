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
from gtfactor.forecasting.auto.fit import AutoModel, fit_auto
from gtfactor.forecasting.fill.sample import Fill
from gtfactor.panel.checked import Panel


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
    missing = np.isnan(observed)
    return Fill(
        observed=observed,
        start=np.where(missing, np.nan_to_num(np.fmax.reduce(observed, axis=0)), observed),
        missing=missing,
        differences=np.zeros(observed.shape[1], int),
        tuned=tuned,
    )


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
