"""What a user should know about a fit, each with its way out."""

from dataclasses import replace

import numpy as np

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.estimation.extremes import ExtremeChanges, ExtremeRule, variance_share
from gtfactor.estimation.preparation import Preparation, regressor_rank
from gtfactor.estimation.procedure import POOR_CONDITIONING, Estimate
from gtfactor.estimation.specification import Specification
from gtfactor.exceptions import (
    ConditioningWarning,
    ConvergenceWarning,
    FactorLimitWarning,
    NonStationaryWarning,
    NotWhiteWarning,
    OutlierWarning,
    WhiteFactorWarning,
    warn,
)
from gtfactor.forecasting.base import ForecastOptions
from gtfactor.inputs.rebasing import warn_of_rebasing
from gtfactor.inputs.wild_values import warn_of_wild_end, warn_of_wild_values
from gtfactor.linalg.scaling import Moments, column_moments
from gtfactor.panel.checked import Panel
from gtfactor.panel.gaps import observation_counts
from gtfactor.panel.labels import Labels
from gtfactor.pipeline import advice
from gtfactor.pipeline.applied_model import AppliedModel

_MOST_STD_RATIO = 1e9
_FLAGRANT, _DOMINANT_SHARE = 1.5, 0.1
_DATES_NAMED = 5
# M grows with a component's size, so these can count a large white one.
_RULES_ON_M = ("tsay", "cyz", "ljung-box", "ratio", "two-step")


def warn_of_preparation(panel: Panel, preparation: Preparation, intercept: bool) -> None:
    """Warn of a fill that has not settled or cannot be trusted, and of collinear regressors."""
    if (growth := np.flatnonzero(panel.differencing.codes == 7)).size:
        gaps = np.isnan(panel.in_data_units.values[:, growth])
        turns = np.diff(np.sign(panel.guessed_levels[:, growth]), axis=0) != 0
        if (is_crossing := np.any(turns & (gaps[1:] | gaps[:-1]), axis=0)).any():
            names = _checks.name_some(panel.labels.columns[growth[is_crossing]])
            warn(
                ConditioningWarning,
                "These series change sign within a gap, where their growth rate has no meaning, so "
                f"the fill may be far off: {names}. Give them transform 'diff'.",
            )
    if preparation.fill is not None and not preparation.fill.converged:
        sparsest = panel.labels.columns[np.argsort(observation_counts(panel))[:3]]
        warn(
            ConvergenceWarning,
            f"The fill of missing values had not settled after {preparation.fill.iterations} "
            f"iterations. Drop the series with the most gaps ({_checks.name_some(sparsest)}), or "
            "start the sample later.",
        )
    given = panel.in_data_units if panel.exog is None else panel
    if given.exog is not None and given.exog_names is not None:
        varying = ~column_moments(given.exog).constant
        if regressor_rank(given.exog, intercept) < varying.sum():
            warn(
                ConditioningWarning,
                f"The regressors ({_checks.name_some(given.exog_names[varying])}) are collinear, "
                "with each other or with a constant, so exog_params is one solution of many. "
                "Drop a redundant one.",
            )


def warn_of_units(panel: Panel, moments: Moments) -> None:
    """Warn of series that are lost in the rounding of far larger ones."""
    dwarfed = ~moments.constant & (moments.std < moments.std.max() / _MOST_STD_RATIO)
    if dwarfed.any():
        warn(
            ConditioningWarning,
            f"These series vary over a billion times less than the largest, so rounding may swamp "
            f"their results: {_checks.name_some(panel.labels.columns[dwarfed])}. Change their "
            "units, or use standardize=True.",
        )


def warn_of_estimate(estimate: Estimate, spec: Specification) -> None:
    """Warn of a search that hit its limit, and of a recovery that is close to singular."""
    selection = estimate.factor_selection
    if estimate.trends is not None and estimate.trends.selection.at_limit:
        warn(NonStationaryWarning, advice.ON_OWN_UNIT_ROOTS)
    elif selection.at_limit and selection.rule.startswith("icp"):
        warn(
            FactorLimitWarning,
            f"{selection.rule} is smallest at {selection.count} factors, the most that were "
            f"tried. {advice.after_criterion_limit(spec)}",
        )
    elif selection.at_limit:
        warn(
            NotWhiteWarning,
            f"The search stopped at max_factors={selection.count} with the remainder still not "
            f"white noise. {advice.after_limit(spec, selection)}",
        )
    if estimate.conditioning < POOR_CONDITIONING:
        warn(
            ConditioningWarning,
            f"With k_spikes={estimate.spike_selection.count} the factor recovery is close to "
            f"singular (conditioning {estimate.conditioning:.1e}), so the factors may be mostly "
            "noise. " + advice.on_poor_conditioning(spec),
        )


def warn_of_white_factors(applied: AppliedModel) -> None:
    """Warn of factors with no memory, where a rule has passed them off as dynamic."""
    spec = applied.trained.spec
    if spec.k_factors in _RULES_ON_M and (names := applied.white_factors):
        warn(WhiteFactorWarning, advice.on_white_factors(spec, names))


def warn_of_new_base(applied: AppliedModel) -> None:
    """Warn of monthly or quarterly levels that were rebased since the parameters were estimated."""
    training, source, bridges = applied.training, applied.source, applied.trained.bridges
    if training.codes is None:
        return
    warn_of_rebasing(training.panel.in_data_units, source.given, applied.differencing)
    if training.quarterly is not None and source.quarterly is not None and bridges is not None:
        warn_of_rebasing(training.quarterly, source.quarterly, bridges.differencing)


def warn_of_wild_ends(applied: AppliedModel) -> None:
    """Warn of wild values at the end of a fit's monthly or quarterly levels."""
    if applied.source.codes is not None:
        for panel, logged in _levels(applied):
            warn_of_wild_end(panel, logged)


def warn_of_wild_news(previous: AppliedModel, updated: AppliedModel) -> None:
    """Warn of wild values, monthly or quarterly, that came in with new data."""
    training = replace(previous, source=previous.training)
    for (past, _), (old, _), (new, logged) in zip(
        _levels(training), _levels(previous), _levels(updated), strict=True
    ):
        warn_of_wild_values(past, old, new, logged)


def _levels(applied: AppliedModel) -> list[tuple[Panel, Array]]:
    """Return the panel in the data's units, and any quarterly one, with which series are logged."""
    panel, quarterly = applied.source.panel.in_data_units, applied.source.quarterly
    monthly_logs, quarterly_logs = np.split(applied.all_differencing.logged, panel.values.shape[1:])
    return [(panel, monthly_logs)] + ([] if quarterly is None else [(quarterly, quarterly_logs)])


def warn_of_dominant_dates(
    values: Array, rule: ExtremeRule, labels: Labels, spec: Specification
) -> None:
    """Warn where a few extreme dates hold much of the panel's variance."""
    sizes = rule.sizes(values)
    if sizes.max() < _FLAGRANT * rule.threshold:
        return
    rows = np.flatnonzero(sizes > rule.threshold)
    decided = "the variance, and so decide much of the scale, the loadings"
    if isinstance(rule, ExtremeChanges):
        values = np.diff(values, axis=0, prepend=values[:1])
        decided = "the changes' variance, and so decide much of the factors' VAR"
    if (share := variance_share(values, rows)) > _DOMINANT_SHARE:
        way = "from_levels, without k_trends," if spec.takes_levels else "outliers='robust'"
        warn(
            OutlierWarning,
            f"Extreme dates hold {share:.0%} of {decided} and the bands: "
            f"{name_dates(labels, rows, sizes[rows])}. Use {way} to have them count for little; "
            "results.outliers lists them.",
        )


def warn_of_extreme_origin(
    values: Array, rule: ExtremeRule, labels: Labels, options: ForecastOptions
) -> None:
    """Warn where the dates that a forecast starts from are extreme."""
    lags = max(options.order if isinstance(options.order, int) else 1, options.ar_lags, 1)
    sizes = rule.sizes(values[-lags - 1 :])[-lags:]  # a change reads the date before
    if (rows := np.flatnonzero(sizes > rule.threshold)).size:
        way = "outliers='robust' or method='auto'"
        if isinstance(rule, ExtremeChanges):
            way = "from_levels, without k_trends"
        effect = (
            "method='auto' carries little of its surprise forward, so read the bands as well. "
            "outliers='robust' treats the rest of the model alike."
            if options.method == "auto"
            else f"method={options.method!r} carries it forward in full, which may be absurd. Use "
            f"{way}."
        )
        dates = name_dates(labels, rows - len(sizes), sizes[rows])
        warn(OutlierWarning, f"The forecast starts from an extreme date, {dates}: {effect}")


def name_dates(labels: Labels, rows: Array, sizes: Array) -> str:
    """List the largest few of some extreme dates, with their sizes."""
    shown = np.sort(np.argsort(-sizes, kind="stable")[:_DATES_NAMED])
    parts = [f"{labels.text(rows[j])} ({sizes[j]:.1f} times the usual size)" for j in shown[:1]]
    parts += [f"{labels.text(rows[j])} ({sizes[j]:.1f})" for j in shown[1:]]
    return ", ".join(parts) + (f" and {len(rows) - len(shown):,} more" * (len(rows) > len(shown)))
