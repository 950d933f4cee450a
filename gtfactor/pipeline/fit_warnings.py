"""What a user should know about a fit, each with its way out."""

import numpy as np

from gtfactor import _checks
from gtfactor.estimation.preparation import Preparation, regressor_rank
from gtfactor.estimation.procedure import POOR_CONDITIONING, Estimate
from gtfactor.exceptions import (
    ConditioningWarning,
    ConvergenceWarning,
    FactorLimitWarning,
    NotWhiteWarning,
    warn,
)
from gtfactor.linalg.scaling import Moments, column_moments
from gtfactor.panel.checked import Panel
from gtfactor.panel.gaps import observation_counts

_WIDEST_SPREAD = 1e9

NOT_WHITE_ADVICE = (
    "To forecast, use method='auto', which lets each series keep dynamics of its own. To count "
    "the factors, try k_factors='whitened' or a larger max_factors. For a few interpretable "
    "factors, give k_factors as a number or 'cv'."
)


def warn_of_preparation(panel: Panel, preparation: Preparation, intercept: bool) -> None:
    """Warn of a fill that has not settled, and of collinear regressors."""
    if preparation.fill is not None and not preparation.fill.converged:
        sparsest = panel.labels.columns[np.argsort(observation_counts(panel))[:3]]
        warn(
            ConvergenceWarning,
            f"The fill of missing values had not settled after {preparation.fill.iterations} "
            f"iterations. Drop the series with the most gaps ({_checks.name_some(sparsest)}), or "
            "start the sample later.",
        )
    if panel.exog is not None and panel.exog_names is not None:
        varying = ~column_moments(panel.exog).constant
        if regressor_rank(panel.exog, intercept) < varying.sum():
            warn(
                ConditioningWarning,
                f"The regressors ({_checks.name_some(panel.exog_names[varying])}) are collinear, "
                "with each other or with a constant, so exog_params is one solution of many. "
                "Drop a redundant one.",
            )


def warn_of_units(panel: Panel, moments: Moments) -> None:
    """Warn of series that are lost in the rounding of far larger ones."""
    dwarfed = ~moments.constant & (moments.std < moments.std.max() / _WIDEST_SPREAD)
    if dwarfed.any():
        warn(
            ConditioningWarning,
            f"These series vary over a billion times less than the largest, so rounding may swamp "
            f"their results: {_checks.name_some(panel.labels.columns[dwarfed])}. Change their "
            "units, or use standardize=True.",
        )


def warn_of_estimate(fit: Estimate) -> None:
    """Warn of a search that hit its limit, and of a recovery that is close to singular."""
    selection = fit.factor_selection
    if selection.at_limit and selection.rule.startswith("icp"):
        warn(
            FactorLimitWarning,
            f"{selection.rule} is smallest at {selection.count} factors, the most that were "
            "tried. Raise max_factors, or use k_factors='er' or a number.",
        )
    elif selection.at_limit:
        warn(
            NotWhiteWarning,
            f"The search stopped at max_factors={selection.count} with the remainder still not "
            f"white noise, as is usual for macro panels. {NOT_WHITE_ADVICE}",
        )
    if fit.conditioning < POOR_CONDITIONING:
        warn(
            ConditioningWarning,
            f"With k_spikes={fit.spike_selection.count} the factor recovery is close to singular "
            f"(conditioning {fit.conditioning:.1e}), so the factors may be mostly noise. Use a "
            "smaller k_spikes, or standardize=True.",
        )
