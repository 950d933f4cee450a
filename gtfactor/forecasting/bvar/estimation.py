"""Estimate the Bayesian VAR: the indexes, each series' regression, then the GARCH."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gtfactor._progress import progress
from gtfactor._typing import Array
from gtfactor.forecasting.bvar import settings
from gtfactor.forecasting.bvar.filter import FIRST_JUDGED
from gtfactor.forecasting.bvar.garch import LEAST_VARIANCE, Garch, fit_garch
from gtfactor.forecasting.bvar.indexes import (
    component_weights,
    leaves_white_noise,
    shared_regressors,
    whitened_weights,
)
from gtfactor.forecasting.bvar.model import BayesianVAR
from gtfactor.forecasting.bvar.priors import MinnesotaPriors, Pulls
from gtfactor.forecasting.bvar.pulls import anchor_pulls, stable_reversion, with_local_levels
from gtfactor.forecasting.bvar.regression import (
    MOST_TRIAL_SERIES,
    Regressions,
    Tuning,
    common_ridge,
)
from gtfactor.forecasting.bvar.training import FilledPanel, TrainingSample, assemble
from gtfactor.forecasting.bvar.weights import regression_weights
from gtfactor.forecasting.favar import FactorAugmentedVAR
from gtfactor.linalg.blocks import spread_of
from gtfactor.linalg.scaling import column_dot, divide_or_zero

_STAGES = 3


class _Fit(NamedTuple):
    """A VAR before its errors are modelled, and the sample that it was fitted to."""

    sample: TrainingSample
    var: FactorAugmentedVAR
    errors: Array
    tuning: Tuning


def fit_bvar(panel: FilledPanel, factor_weights: Array, priors: MinnesotaPriors) -> BayesianVAR:
    """Estimate the Bayesian VAR.

    A pilot autoregression finds the extreme dates and the volatility, which weight each series'
    regression. Those regressions are averaged over Minnesota priors, and their errors get a
    CCC-GARCH model. One more prior is the paper's own model, in which no series has own lags.

    Parameters
    ----------
    panel : FilledPanel
        The data.
    factor_weights : ndarray, (p, r)
        The map from the transformed panel to the model's factors.
    priors : MinnesotaPriors
        The lags and the priors for the panel's calendar.
    """
    with progress('Tuning "auto"', _STAGES) as stage_done:
        sample, alike = TrainingSample.of(panel, priors), None
        components = component_weights(sample.clipped)
        stage_done()

        if leaves_white_noise(sample.clipped, sample.seen, components):
            factors = factor_weights[:, : settings.MOST_FACTORS] * sample.series.scale[:, None]
            alike = _fit_alike(sample, components, whitened_weights(sample.clipped, factors))
        # Beside own lags the model's factors add nothing to the components.
        fit = alike or _fit_each(sample, components)
        stage_done()

        var, garch = _fit_errors(fit, is_white=alike is not None)
    return BayesianVAR(
        **vars(sample.series),
        anchors=sample.anchors,
        var=var,
        garch=garch,
        accidents=sample.accidents,
        constant_variance=min((1 + settings.CONSTANT_ERROR_DATES / priors.nobs) / priors.nobs, 1.0),
        tuning=fit.tuning,
    )


def _fit_each(sample: TrainingSample, components: Array) -> _Fit:
    """Regress each series on its lags, its error correction and the indexes, with its weights."""
    (sample, errors), priors = sample.piloted(components, own_lags=True), sample.priors
    weights, sigma = regression_weights(errors, sample.date_weights, priors.span)
    regressions = Regressions(
        target=sample.values,
        weights=weights,
        history=sample.lags.series,
        lags=priors.own_lags,
        pulls=anchor_pulls(sample),
        shared=shared_regressors(sample.lags.indexes, priors.filters, priors.nobs),
        sigma=sigma,
    )
    regressions = with_local_levels(regressions, sample)
    pulls, lags = regressions.pulls, priors.own_lags
    index_priors = priors.index_priors(components.shape[1], 0, len(sigma))
    coefficients, tuning = regressions.average(index_priors, priors.own_priors())
    own = coefficients[: len(lags)]
    var = assemble(own, coefficients[len(lags) + 1 :], components, priors.filters)
    reversion = stable_reversion(pulls.mean + pulls.std * coefficients[len(lags)], own, pulls)
    half_life = settings.CORRECTION_YEARS * priors.year
    memory = 0.5 ** (1 / min(half_life, settings.MOST_CORRECTION_DATES))
    # A correction would undo an anchor, and a quick one would take noise for a change in growth.
    is_slow = (half_life <= settings.MOST_CORRECTION_DATES) & (reversion == 0)
    gain = settings.CORRECTION_SHARE * (1 - memory) * (is_slow | ~sample.series.is_cumulated)
    var = replace(var, reversion=reversion, retention=pulls.retention, gain=gain, memory=memory)
    var = _stable(var, sample.clipped)
    return _Fit(sample, var, sample.errors(var, pulls) * sample.seen, tuning)


def _fit_alike(sample: TrainingSample, components: Array, factors: Array) -> _Fit | None:
    """Regress all series on the indexes with the same weights, unless own lags are likelier.

    The errors in such coefficients lie in the space of the loadings, where the same date's other
    series reveal them. Own lags and weights by series would each add noise to a filled value.
    """
    index_weights, priors, width = np.hstack([components, factors]), sample.priors, len(factors)
    sample, pulls = sample.piloted(index_weights, own_lags=False)[0], anchor_pulls(sample)
    index_priors = priors.index_priors(components.shape[1], factors.shape[1], width)
    shared = shared_regressors(sample.lags.indexes, priors.filters, priors.nobs)
    weights = sample.date_weights * sample.seen.any(axis=1)
    target = sample.clipped + pulls.mean * pulls.distances if pulls.mean.any() else sample.clipped
    coefficients, tuning, likeliest = common_ridge(target, weights, shared, index_priors)

    trial = spread_of(width, MOST_TRIAL_SERIES)
    seen = sample.seen[:, trial]
    left = (target[:, trial] - shared @ coefficients[:, trial]) * seen
    variances = np.maximum(divide_or_zero(column_dot(left, left), seen.sum(axis=0)), LEAST_VARIANCE)
    rival = Regressions(
        target=sample.clipped[:, trial],
        weights=weights[:, None] * seen / variances,
        history=np.pad(sample.clipped[:, trial], ((priors.depth, 0), (0, 0))),
        lags=priors.own_lags,
        pulls=Pulls(*(part[..., trial] for part in pulls)),
        shared=shared,
        sigma=np.sqrt(variances),
    )
    if rival.needs_own_lags(likeliest, priors.own_priors()):
        return None
    var = assemble(np.zeros((0, width)), coefficients, index_weights, priors.filters)
    var = _stable(replace(var, reversion=pulls.mean), sample.clipped)
    return _Fit(sample, var, sample.errors(var, pulls), tuning)


def _fit_errors(fit: _Fit, is_white: bool) -> tuple[FactorAugmentedVAR, Garch]:
    """Return the VAR with its final constants, and the GARCH of its errors."""
    (sample, var, errors, _), priors = fit, fit.sample.priors
    window = np.ones(round(settings.DISASTER_SPANS * priors.span))
    is_usual = np.convolve(sample.date_weights < settings.DISASTER_WEIGHT, window) == 0
    is_usual[:FIRST_JUDGED] = False
    errors *= (sample.date_weights * is_usual[: len(errors)])[:, None]
    seen = sample.seen & is_usual[: len(errors), None]
    garch = fit_garch(errors, seen, sample.threshold, priors.span, priors.year, is_white)
    drift = var.drift
    if not is_white:
        # Robust weights discount recessions, which would leave the constants too hopeful.
        most = np.sqrt(2 * settings.MOST_SQUARE * garch.long_run)
        drift = drift + divide_or_zero(errors.clip(-most, most).sum(axis=0), seen.sum(axis=0))
    # A constant would take a rate past its anchor, by carrying on the sample's rise or fall.
    has_anchor = (var.reversion > 0) & (var.retention == 1)
    return replace(var, drift=np.where(has_anchor, 0.0, drift)), garch


def _stable(var: FactorAugmentedVAR, path: Array) -> FactorAugmentedVAR:
    return var.damped(settings.LARGEST_ROOT / max(var.largest_root(path), settings.LARGEST_ROOT))
