"""The next step to suggest, given what a fit has used already and what it found."""

from collections.abc import Sequence

from gtfactor import _checks
from gtfactor.estimation.rules.selection import Selection
from gtfactor.estimation.specification import DEFAULT_MAX_FACTORS, Specification

# These have tested every factor that they keep, so advice would only lead back to them.
_SPIKE_AWARE_RULES = ("whitened", "pervasive")

ON_OWN_UNIT_ROOTS = (
    "Nearly every series seems to have a unit root of its own, so a few common trends do not "
    "describe this panel. Use GTFactorModel.from_levels, without k_trends: it models the changes."
)


def after_limit(spec: Specification, selection: Selection) -> str:
    """Advise on a search that stopped at its limit with the remainder not yet white."""
    if selection.rule == "pervasive":
        step = f"Use max_factors={selection.components}, which leaves room for every factor found."
    elif _has_low_limit(spec):
        step = "Raise max_factors to let the search finish."
    else:
        step = (
            "That is usual where series have dynamics of their own. To count only the factors "
            f"that run through the whole panel, use {_pervasive(spec)}."
        )
    if spec.forecast_method == "auto" or spec.takes_levels:
        return step
    return f"{step} Forecasts with method='auto' do not need a white remainder."


def after_criterion_limit(spec: Specification) -> str:
    """Advise on an information criterion that was still falling at the last number tried."""
    if _has_low_limit(spec):
        return "Raise max_factors to let the search finish."
    return "It overcounts where series are few or closely related: use k_factors='er'."


def after_rejection(spec: Specification, selection: Selection, pervasive: int | None) -> str:
    """Advise on a remainder that is not white; `pervasive` is that rule's count, if it is known."""
    if selection.rule == "pervasive" and selection.at_limit:
        return after_limit(spec, selection)
    if pervasive is not None and (selection.at_limit or pervasive > selection.count):
        room = spec.max_factors if spec.max_factors is not None else DEFAULT_MAX_FACTORS
        return (
            f"Use {_pervasive(spec)}{f' and max_factors={pervasive}' * (pervasive > room)}: it "
            f"finds {pervasive} factor{'s' * (pervasive != 1)} running through the whole panel."
        )
    found = "" if pervasive is None else "No further factor runs through the whole panel. "
    return found + on_own_dynamics(spec)


def on_own_dynamics(spec: Specification) -> str:
    """Advise on dynamics that single series keep."""
    if spec.forecast_method == "auto":
        return "This model's forecasts already allow for each series' own dynamics."
    way = "ar_lags=1" if spec.takes_levels else "method='auto'"
    return f"To forecast each series' own dynamics too, use {way}."


def on_white_factors(spec: Specification, names: Sequence[str]) -> str:
    """Name factors that have no memory, and say how to do without them."""
    subject = "Factor {} shows" if len(names) == 1 else "Factors {} show"
    if spec.k_factors in _SPIKE_AWARE_RULES:
        return (
            f"{subject.format(_checks.name_some(names))} little autocorrelation. The rule for r "
            "also counts links to other components' past, and plays down volatile dates."
        )
    return (
        f"{subject.format(_checks.name_some(names))} no serial dependence, and may be noise, "
        f"however large. To tell factors from white spikes, use {_pervasive(spec)}."
    )


def on_seasons(seasonal: bool | str) -> str:
    """Advise on autocorrelation at the seasonal lag, given the option of that name."""
    if seasonal:
        return "That is at the seasonal lag, where an adjustment often leaves a trace."
    return "That is a season: seasonal=True takes out its regular part."


def on_memory(spec: Specification, lag: int) -> str:
    """Advise on a spike with autocorrelation at some lag."""
    if lag > spec.cov_lags:
        return f"The split into factors and spikes reads {spec.cov_lags} lags: try cov_lags={lag}."
    return "To count such a component as a factor, give a larger k_factors."


def on_poor_conditioning(spec: Specification) -> str:
    """Advise on a recovery that is close to singular."""
    return "Use a smaller k_spikes" + ("." if spec.standardize else ", or standardize=True.")


def _has_low_limit(spec: Specification) -> bool:
    return spec.max_factors is not None and spec.max_factors < DEFAULT_MAX_FACTORS


def _pervasive(spec: Specification) -> str:
    return "GTFactorModel with " * (spec.estimator != "GT") + "k_factors='pervasive'"
