"""The summary's notes on what the factors leave, each with the step that suits the fit."""

from collections.abc import Iterator

import numpy as np

from gtfactor.dates.seasons import season_of
from gtfactor.diagnostics.remainder import own_autocorrelations
from gtfactor.diagnostics.shares import component_shares
from gtfactor.estimation.procedure import POOR_CONDITIONING
from gtfactor.estimation.rules.pervasive import after_last_rejection
from gtfactor.estimation.rules.selection import Row, row_of_test
from gtfactor.exceptions import LimitError
from gtfactor.pipeline import advice
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.whiteness.settings import WhitenessTest

_SOME_SERIES, _MANY_SERIES = 0.1, 0.2


def remainder_notes(applied: AppliedModel, has_memory: bool) -> Iterator[str]:
    """Say whether the remainder is white, and what to beware of in the factors.

    The spikes are part of the remainder, so it is not white if one of them `has_memory`.
    """
    spec, estimate = applied.trained.spec, applied.trained.estimate
    if applied.has_noise_to_test:
        yield from _whiteness_notes(applied, has_memory)
    else:
        yield "The remainder is not tested: too few dates or directions are left."
    if names := applied.white_factors:
        yield advice.on_white_factors(spec, names)
    if estimate.conditioning < POOR_CONDITIONING:
        yield f"The factor recovery is close to singular. {advice.on_poor_conditioning(spec)}"
    total = component_shares(applied.tempered, applied.moments).sum()
    if applied.rsquared.min() < -0.0005 or total > 1.0005:
        yield (
            "Factors are chosen for their dynamics, not their variance, so an R-squared can be "
            "negative and the factors' variances need not add up to their share."
        )


def _whiteness_notes(applied: AppliedModel, has_memory: bool) -> Iterator[str]:
    spec, nobs = applied.trained.spec, applied.sample.nobs
    test, season = spec.white_noise_test("tsay", nobs), season_of(applied.labels.index)
    result = _outcome(applied, test)
    figures = (
        f"Tsay's test, {test.lags} lags: {result['statistic']:.2f} against "
        f"{result['critical_value']:.2f}, p-value {result['pvalue']:.3f}, "
        f"level {100 * test.alpha:.3g}%"
    )
    if result["reject"]:
        selection = applied.trained.estimate.factor_selection
        step = advice.after_rejection(spec, selection, _pervasive_count(applied))
        yield f"The remainder is not white noise ({figures}). {step}"
        yield from _seasonal_notes(applied, season)
        return
    doubts = list(_doubts(applied, season))
    if doubts or has_memory:
        yield f"One test passes the remainder ({figures}), but it is not white noise."
        yield from doubts
    else:
        yield f"The remainder passes for white noise ({figures})."


def _doubts(applied: AppliedModel, season: int) -> Iterator[str]:
    """Report what Tsay's test of a few lags of principal components can miss in single series."""
    first = own_autocorrelations(applied.tempered, applied.moments, 1)
    if (share := np.mean(np.abs(first) > 3 / np.sqrt(applied.sample.nobs))) > _SOME_SERIES:
        yield (
            f"{share:.0%} of the series keep an autocorrelation of their own, over three "
            f"standard errors. {advice.on_own_dynamics(applied.trained.spec)}"
        )
    yield from _seasonal_notes(applied, season)


def _seasonal_notes(applied: AppliedModel, season: int) -> Iterator[str]:
    nobs = applied.sample.nobs
    if not 1 < season <= nobs // 2:
        return
    before, at, after = own_autocorrelations(applied.tempered, applied.moments, season + 1)[-3:]
    # A season is a peak, which a persistent series does not have.
    peak = at - np.maximum((before + after) / 2, 0)
    if (share := np.mean(peak > 3 / np.sqrt(nobs))) > _MANY_SERIES:
        yield (
            f"{share:.0%} of the series keep a peak of autocorrelation at lag {season}. "
            + advice.on_seasons(applied.training.adjusting.seasonal)
        )


def _outcome(applied: AppliedModel, test: WhitenessTest) -> Row:
    """Test the remainder, unless that very test was the last step of the search for r."""
    selection = applied.trained.estimate.factor_selection
    if applied.is_training and selection.rule == "tsay":
        for row in selection.rows(selection.count):
            if row.keys() >= {"statistic", "critical_value", "pvalue", "reject"}:
                return row
    return row_of_test(selection.count, applied.whiteness(test))


def _pervasive_count(applied: AppliedModel) -> int | None:
    """Count the training panel's pervasive factors, if that bears on the data at hand."""
    selection = applied.trained.estimate.factor_selection
    if not applied.is_training:
        return None
    if selection.rule == "pervasive":
        return selection.count
    try:
        return after_last_rejection(applied.trained.split)
    except LimitError:
        return None
