"""The summary's notes on what the factors leave, each with the step that suits the fit."""

from collections.abc import Iterator

import numpy as np

from gtfactor.diagnostics.remainder import own_autocorrelations
from gtfactor.diagnostics.shares import component_shares
from gtfactor.estimation.procedure import POOR_CONDITIONING
from gtfactor.estimation.rules.pervasive import after_last_rejection, other_answers
from gtfactor.estimation.rules.selection import Row, row_of_test
from gtfactor.exceptions import LimitError
from gtfactor.pipeline import advice
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.whiteness.settings import WhitenessTest


def remainder_notes(applied: AppliedModel) -> Iterator[str]:
    """Say whether the remainder is white, and what to beware of in the factors."""
    spec, estimate = applied.trained.spec, applied.trained.estimate
    if applied.has_noise_to_test:
        yield from _whiteness_notes(applied)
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


def _whiteness_notes(applied: AppliedModel) -> Iterator[str]:
    spec, nobs = applied.trained.spec, applied.sample.nobs
    test = spec.white_noise_test("tsay", nobs)
    result = _outcome(applied, test)
    figures = (
        f"Tsay's test, {test.lags} lags: {result['statistic']:.2f} against "
        f"{result['critical_value']:.2f}, p-value {result['pvalue']:.3f}"
    )
    if result["reject"]:
        selection = applied.trained.estimate.factor_selection
        step = advice.after_rejection(spec, selection, _pervasive_count(applied))
        yield f"The remainder is not white noise ({figures}). {step}"
        return
    yield f"The remainder passes for white noise ({figures})."
    # That test looks at principal components, and can miss what single series keep.
    first = own_autocorrelations(applied.tempered, applied.moments, 1)
    if (share := np.mean(np.abs(first) > 3 / np.sqrt(nobs))) > 0.1:
        yield (
            f"Yet {share:.0%} of the series keep an autocorrelation of their own, over three "
            f"standard errors. {advice.on_own_dynamics(spec)}"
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
