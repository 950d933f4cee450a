"""The summary's notes on how far its factors and spikes can be believed."""

from collections.abc import Iterator

import numpy as np

from gtfactor import _checks
from gtfactor.dates.seasons import season_of
from gtfactor.diagnostics.memory import Memory, long_memory
from gtfactor.diagnostics.transform_split import splitting_factors
from gtfactor.estimation.rules import caps
from gtfactor.estimation.rules.pervasive import other_answers
from gtfactor.pipeline import advice
from gtfactor.pipeline.applied_model import AppliedModel

_MOST_NAMED = 3


def share_text(share: float) -> str:
    """Write a component's share of the variance, which beside a trend's can be very small."""
    return "<0.1%" if 0 < share < 0.0005 else f"{share:.1%}"


def spike_memory(applied: AppliedModel) -> list[Memory]:
    """Test the spikes at the lags that the search for r did not read, the season's included."""
    spec, season = applied.trained.spec, season_of(applied.labels.index)
    return long_memory(applied.tempered_spikes.factors, max(spec.test_lags, spec.cov_lags), season)


def memory_notes(applied: AppliedModel, memories: list[Memory]) -> Iterator[str]:
    """Name the spikes that are not white noise, each with its plainest autocorrelation."""
    if not memories:
        return
    season, worst = season_of(applied.labels.index), memories[0]
    found = [
        f"{applied.spike_names[j]} has an autocorrelation of {value:.2f} at lag {lag}"
        for j, lag, value in memories[:_MOST_NAMED]
    ]
    if len(memories) > _MOST_NAMED:
        found.append(f"{len(memories) - _MOST_NAMED} more fail as well")
    is_season = season > 1 and worst.lag % season == 0 and worst.autocorrelation > 0
    step = (
        advice.on_seasons(applied.training.adjusting.seasonal)
        if is_season
        else advice.on_memory(applied.trained.spec, worst.lag)
    )
    yield f"Not every spike is white noise: {'; '.join(found)}. {step}"


def removal_notes(applied: AppliedModel) -> Iterator[str]:
    """Say what K counts, where that is not the spikes that are listed."""
    removed, listed = applied.trained.estimate.spike_selection.count, len(applied.spike_names)
    if applied.trained.spec.estimator == "GT" and removed != listed:
        yield f"K counts noise directions of any size. The panel has {_counted(listed, 'spike')}."


def is_capped(applied: AppliedModel) -> tuple[bool, bool]:
    """Return whether r, and whether K, is as large as its search allowed."""
    estimate, space = applied.trained.estimate, applied.trained.analysis.space
    factors, spikes = estimate.factor_selection, estimate.spike_selection
    of_spikes = caps.ends_on_last_candidate(spikes, "k_spikes", space.rank - factors.count)
    if factors.rule == "pervasive" and spikes.rule == "auto":
        is_all = 0 < spikes.count == factors.components - factors.count
        of_spikes = is_all and caps.components_are_capped(factors, space)
    return caps.factors_are_capped(factors, space), of_spikes


def cap_notes(applied: AppliedModel, has_spikes: bool) -> Iterator[str]:
    """Name each count that ended on its cap, with the way to look further."""
    trained = applied.trained
    factors, spikes = trained.estimate.factor_selection, trained.estimate.spike_selection
    of_factors, of_spikes = is_capped(applied)
    is_pervasive = factors.rule == "pervasive"
    # The note on the remainder speaks of a test that stopped at max_factors.
    if of_factors and not is_pervasive and not factors.at_limit:
        yield (
            f"r = {factors.count} is the most that the search tried, so there may be more. "
            "max_factors sets that limit."
        )
    if of_spikes and spikes.rule != "auto":
        yield (
            f"K = {spikes.count} is the most that the search tried, so there may be more. Give "
            "k_spikes as a number to go further."
        )
    if is_pervasive or has_spikes:
        split = factors if is_pervasive else trained.split
        if caps.components_are_capped(split, trained.analysis.space):
            yield (
                f"The count of pervasive components, {split.components}, is the most that a panel "
                "of this size allows, so there may be more factors or spikes. See "
                "plot_eigenvalues()."
            )


def borderline_notes(applied: AppliedModel) -> Iterator[str]:
    """Name the other split into factors and spikes, where the tests came close to it."""
    split, own = applied.trained.split, applied.trained.estimate.factor_selection
    others = other_answers(split)
    if split is not own:
        # Another rule chose r, so all that is in doubt is whether the spikes listed are white.
        others = [r for r in others if len(applied.spike_names) and r > max(split.count, own.count)]
    answers = [
        f"{_counted(r, 'factor')} and {_counted(max(split.components - r, 0), 'spike')}"
        for r in others
    ]
    if answers:
        yield (
            "The split into factors and spikes is borderline, and a few more dates could change "
            f"it. The other answer is {', or '.join(answers)}."
        )


def _counted(number: int, noun: str) -> str:
    return f"{number or 'no'} {noun}{'s' * (number != 1)}"


def transform_notes(applied: AppliedModel) -> Iterator[str]:
    """Name the factors whose loadings follow the series' transforms."""
    requested = applied.source.codes
    # FRED's codes follow the kind of series, and so do true factors.
    if requested is None or (applied.source.transform == "auto" and requested.all()):
        return
    varying, differencing = ~applied.moments.constant, applied.differencing
    loadings, named = applied.trained.estimate.loadings[varying], np.zeros(0, int)
    sides = {
        "differenced": differencing.orders > 0,
        "differenced twice": differencing.orders > 1,
        "in logs": differencing.logged,
    }
    for side, members in sides.items():
        found = np.setdiff1d(np.flatnonzero(splitting_factors(loadings, members[varying])), named)
        named = np.r_[named, found]
        if found.size:
            subject = "Factor {} coincides" if found.size == 1 else "Factors {} coincide"
            yield (
                f"{subject.format(_checks.name_some(applied.factor_names[found]))} with a "
                f"transform: the loadings set the {members[varying].sum():,} series that are "
                f"{side} apart from the other {np.sum(~members[varying]):,}. If the series are "
                "alike, give them one transform, as in transform='diff'."
            )
