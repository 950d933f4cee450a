"""Estimate the Bayesian VAR: the scale, the indexes, each series' regression, then the GARCH."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gtfactor._progress import progress
from gtfactor._typing import Array
from gtfactor.forecasting.bvar import settings
from gtfactor.forecasting.bvar.accidents import Accidents
from gtfactor.forecasting.bvar.anchors import Anchors, trendless
from gtfactor.forecasting.bvar.evidence import observed_moments, present_starts
from gtfactor.forecasting.bvar.filter import FIRST_JUDGED, robust_filter
from gtfactor.forecasting.bvar.garch import Garch, extreme_threshold, fit_garch, uncorrelated_garch
from gtfactor.forecasting.bvar.indexes import (
    component_weights,
    index_values,
    leaves_white_noise,
    shared_regressors,
    whitened_weights,
)
from gtfactor.forecasting.bvar.model import BayesianVAR
from gtfactor.forecasting.bvar.priors import MinnesotaPriors, Pulls
from gtfactor.forecasting.bvar.pulls import (
    Distances,
    anchor_pulls,
    stable_reversion,
    with_local_levels,
)
from gtfactor.forecasting.bvar.regression import (
    MOST_TRIAL_SERIES,
    Regressions,
    Tuning,
    common_ridge,
)
from gtfactor.forecasting.bvar.series import (
    ModelledSeries,
    drops_second_difference,
    first_differences,
    modelled_values,
)
from gtfactor.forecasting.bvar.weights import regression_weights
from gtfactor.forecasting.favar import FactorAugmentedVAR, Lags
from gtfactor.linalg.blocks import by_columns, clipped_for_tuning, spread_of
from gtfactor.linalg.differencing import Differencing
from gtfactor.linalg.scaling import column_dot, divide_or_zero

_STAGES = 4


@dataclass(frozen=True, kw_only=True)
class _Sample:
    """A standardised training sample of n dates.

    `values`, `clipped` and `seen` are (n, p). `lags` are what the regressions read, after as many
    zeros as the longest lag. `date_weights`, (n,), are below one on the dates whose size is beyond
    `threshold`.
    """

    values: Array
    clipped: Array
    seen: Array
    lags: Lags
    date_weights: Array
    threshold: float = np.inf

    def errors(self, var: FactorAugmentedVAR, pulls: Pulls | None = None) -> Array:
        """Return a VAR's one-step errors, (n, p), without its intercept corrections."""
        predicted = var.one_step(self.lags, np.ones((len(self.values), 1)))
        if pulls and var.anchored.size:
            predicted -= var.reversion * pulls.distances
        return np.subtract(self.values, predicted, out=predicted)

    def regressions(
        self, weights: Array, sigma: Array, pulls: Pulls, priors: MinnesotaPriors
    ) -> Regressions:
        """Return each series' regression on its lags, its error correction and the indexes."""
        return Regressions(
            target=self.values,
            weights=weights,
            history=self.lags.series,
            lags=priors.own_lags,
            pulls=pulls,
            shared=shared_regressors(self.lags.indexes, priors.filters, len(self.values)),
            sigma=sigma,
        )


class _Fit(NamedTuple):
    """A VAR before its errors are modelled, and the sample that it was fitted to."""

    sample: _Sample
    var: FactorAugmentedVAR
    errors: Array
    tuning: Tuning


def fit_bvar(
    values: Array,
    seen: Array,
    levels: Array,
    seen_levels: Array,
    *,
    differencing: Differencing,
    explained: Array,
    factor_weights: Array,
    priors: MinnesotaPriors,
) -> BayesianVAR:
    """Estimate the Bayesian VAR.

    A pilot autoregression finds the extreme dates and the volatility, which weight each series'
    regression. Those regressions are averaged over Minnesota priors, and their errors get a
    CCC-GARCH model. One more prior is the paper's own model, in which no series has own lags.

    Parameters
    ----------
    values, seen : ndarray, (n, p)
        The transformed panel, net of any regressors, and which values were observed. Its gaps hold
        guesses, which serve as lags.
    levels, seen_levels : ndarray, (n + lost, p)
        The same for the data before its transforms.
    differencing : Differencing
        Those transforms. A series is modelled just as `values` has it if its code is 1.
    explained : ndarray, (p,)
        The mean of what the regressors explain.
    factor_weights : ndarray, (p, r)
        The map from the transformed panel to the model's factors.
    priors : MinnesotaPriors
        The lags and the priors for the panel's calendar.
    """
    with progress('Tuning "auto"', _STAGES) as stage_done:
        may_revert, nobs = differencing.codes == 2, len(values)
        differencing = _without_twice_integrated(levels, differencing)
        modelled = modelled_values(values, levels, differencing, explained.any())
        rows, is_cumulated = np.arange(nobs - len(levels), nobs), differencing.orders > 0
        starts = present_starts(modelled, seen, is_cumulated)
        is_present = rows.clip(0)[:, None] >= starts
        center, scale = observed_moments(modelled, seen & is_present[-nobs:])
        anchored = trendless(levels, seen_levels & is_present, may_revert & (scale > 0))
        anchors = Anchors.of(levels, seen_levels & is_present, anchored, priors.year)
        center[anchored] = -explained[anchored]  # no usual growth
        series = ModelledSeries(
            differencing=differencing, center=center, scale=scale, explained=explained
        )

        def distances_of(columns: Array, retention: Array) -> Array:
            positions = series.positions(values, levels, columns)
            is_seen = (
                seen_levels[:, columns] if len(levels) > nobs else seen[[0, *rows]][:, columns]
            )
            observed = np.where(is_seen[-nobs - 1 :], positions, np.nan)
            return anchors.distances(series, columns, retention, observed, positions)[:-1]

        history = np.zeros((priors.depth + nobs, len(scale)))
        unit = np.subtract(modelled, center, out=history[priors.depth :])
        unit *= divide_or_zero(np.ones_like(scale), scale)
        unit[~is_present[-nobs:]] = 0.0
        clipped = clipped_for_tuning(unit, settings.MOST_IN_AN_INDEX)
        sample = _Sample(
            values=unit,
            clipped=clipped,
            seen=seen & (scale > 0) & (rows[-nobs:, None] >= starts + FIRST_JUDGED),
            lags=Lags(history, history[:, :0]),
            date_weights=np.ones(nobs),
        )
        accidents = Accidents.of(clipped, is_cumulated, starts)
        pulls = anchor_pulls(distances_of, anchored, len(scale), priors.year)
        components, alike = component_weights(clipped), None
        stage_done()

        if leaves_white_noise(clipped, sample.seen, components, priors.season):
            factors = factor_weights[:, : settings.MOST_FACTORS] * scale[:, None]
            alike = _fit_alike(sample, components, factors, accidents, pulls, priors)
        stage_done()

        # Beside own lags the model's factors add nothing to the components.
        fit = alike or _fit_each(
            sample, components, accidents, pulls, priors, distances_of, is_cumulated
        )
        stage_done()

        var, garch = _fit_errors(fit, priors, is_white=alike is not None)
    return BayesianVAR(
        **vars(series),
        anchors=anchors,
        var=var,
        garch=garch,
        accidents=accidents,
        constant_variance=min((1 + settings.CONSTANT_ERROR_DATES / nobs) / nobs, 1.0),
        tuning=fit.tuning,
    )


def _without_twice_integrated(levels: Array, differencing: Differencing) -> Differencing:
    """Give code 1, "as it is", to the series that do need their second difference."""
    twice, codes = np.flatnonzero(drops_second_difference(differencing)), differencing.codes.copy()
    changes = first_differences(levels[:, twice], differencing.select(twice))[1:]
    # Half the variance of a difference, over that of the series, is one less its autocorrelation.
    most = 2 * (1 - settings.MOST_PERSISTENCE) * changes.var(axis=0)
    codes[twice[np.diff(changes, axis=0).var(axis=0) < most]] = 1
    return Differencing(codes)


def _run_pilot(
    sample: _Sample,
    index_weights: Array,
    accidents: Accidents,
    priors: MinnesotaPriors,
    is_white: bool,
) -> tuple[_Sample, Array]:
    """Fit a ridge autoregression to each series, or none if `is_white`, to find the extreme dates.

    Returns the sample with its indexes and with those dates shrunk in its lags, and the errors with
    NaN where unseen.
    """
    (nobs, width), lags = sample.values.shape, priors.own_lags
    lags = lags[lags <= max(priors.span, priors.season) + 1]
    penalty = np.diag(2.0 * np.minimum(lags, 6) ** 2)

    def yule_walker(block: Array) -> Array:
        pairs = ((block[k:], block[: nobs - k]) for k in range(lags[-1] + 1))
        products = np.array([column_dot(*pair) for pair in pairs], float)
        gram = products.T[:, np.abs(lags[:, None] - lags)] + penalty
        return np.linalg.solve(gram, products.T[:, lags, None])[:, :, 0].T

    own = np.zeros((lags[-1], width))
    if not is_white:
        own[lags - 1] = by_columns(yule_walker, sample.clipped)
    pilot = _assemble(own, np.zeros((1, width)), index_weights, priors.filters[:0])
    indexes = np.pad(index_values(sample.clipped, index_weights), ((priors.depth, 0), (0, 0)))
    sample = replace(sample, lags=sample.lags._replace(indexes=indexes))
    errors = sample.errors(pilot)
    errors[~sample.seen] = np.nan
    threshold, is_calm = extreme_threshold(errors)
    if not is_calm:
        garch = replace(uncorrelated_garch(errors), threshold=threshold)
        filtered = robust_filter(pilot, garch, accidents, sample.values, np.zeros((nobs + 1, 0)))
        before = ((priors.depth - pilot.depth, 0), (0, 0))
        shrunk = Lags(*(np.pad(part, before) for part in filtered.lags))
        sample = replace(sample, lags=shrunk, date_weights=filtered.weights)
        errors = np.where(sample.seen, filtered.errors, np.nan)
    return replace(sample, threshold=threshold), errors


def _fit_each(
    sample: _Sample,
    components: Array,
    accidents: Accidents,
    pulls: Pulls,
    priors: MinnesotaPriors,
    distances_of: Distances,
    is_cumulated: Array,
) -> _Fit:
    """Regress each series on its lags, its error correction and the indexes, with its weights."""
    sample, errors = _run_pilot(sample, components, accidents, priors, is_white=False)
    weights, sigma = regression_weights(errors, sample.date_weights, priors.span)
    regressions = sample.regressions(weights, sigma, pulls, priors)
    regressions = with_local_levels(regressions, distances_of, is_cumulated, priors)
    pulls, lags = regressions.pulls, priors.own_lags
    index_priors = priors.index_priors(components.shape[1], 0, len(sigma))
    coefficients, tuning = regressions.average(index_priors, priors.own_priors())
    own = np.zeros((lags[-1], len(sigma)))
    own[lags - 1] = coefficients[: len(lags)]
    var = _assemble(own, coefficients[len(lags) + 1 :], components, priors.filters)
    reversion = stable_reversion(pulls.mean + pulls.std * coefficients[len(lags)], own, pulls)
    memory = 0.5 ** (1 / (settings.CORRECTION_YEARS * priors.year))
    # Correcting an anchored series' constant would undo its anchor.
    gain = settings.CORRECTION_SHARE * (1 - memory) * (reversion == 0)
    var = replace(var, reversion=reversion, retention=pulls.retention, gain=gain, memory=memory)
    var = _stable(var, sample.clipped)
    return _Fit(sample, var, sample.errors(var, pulls) * sample.seen, tuning)


def _fit_alike(
    sample: _Sample,
    components: Array,
    factors: Array,
    accidents: Accidents,
    pulls: Pulls,
    priors: MinnesotaPriors,
) -> _Fit | None:
    """Regress all series on the indexes with the same weights, unless own lags are likelier.

    The errors in such coefficients lie in the space of the loadings, where the same date's other
    series reveal them. Own lags and weights by series would each add noise to a filled value.
    """
    (nobs, width), count = sample.values.shape, components.shape[1]
    index_weights = np.hstack([components, whitened_weights(sample.clipped, factors)])
    sample = _run_pilot(sample, index_weights, accidents, priors, is_white=True)[0]
    index_priors = priors.index_priors(count, index_weights.shape[1] - count, width)
    shared = shared_regressors(sample.lags.indexes, priors.filters, nobs)
    weights = sample.date_weights * sample.seen.any(axis=1)
    target = sample.clipped + pulls.mean * pulls.distances if pulls.mean.any() else sample.clipped
    coefficients, tuning, best = common_ridge(target, weights, shared, index_priors)
    var = _assemble(np.zeros((0, width)), coefficients, index_weights, priors.filters)
    var = _stable(replace(var, reversion=pulls.mean), sample.clipped)
    errors = sample.errors(var, pulls)

    trial = spread_of(width, MOST_TRIAL_SERIES)
    seen, left = sample.seen[:, trial], (target[:, trial] - shared @ coefficients[:, trial])
    sigma = np.sqrt(np.maximum(divide_or_zero(column_dot(left * seen, left), seen.sum(0)), 1e-8))
    rival = Regressions(
        target=sample.clipped[:, trial],
        weights=weights[:, None] * seen / sigma**2,
        history=np.pad(sample.clipped[:, trial], ((priors.depth, 0), (0, 0))),
        lags=priors.own_lags,
        pulls=Pulls(*(part[..., trial] for part in pulls)),
        shared=shared,
        sigma=sigma,
    )
    if rival.needs_own_lags(best, priors.own_priors()):
        return None
    return _Fit(sample, var, errors, tuning)


def _fit_errors(
    fit: _Fit, priors: MinnesotaPriors, is_white: bool
) -> tuple[FactorAugmentedVAR, Garch]:
    """Return the VAR with constants that centre its errors, and the GARCH of those."""
    sample, var, errors, _ = fit
    window = np.ones(round(settings.DISASTER_SPANS * priors.span))
    is_usual = np.convolve(sample.date_weights < settings.DISASTER_WEIGHT, window) == 0
    is_usual[:FIRST_JUDGED] = False
    errors *= (sample.date_weights * is_usual[: len(errors)])[:, None]
    seen = sample.seen & is_usual[: len(errors), None]
    garch = fit_garch(errors, seen, sample.threshold, priors.span, priors.year, is_white)
    if is_white:
        return var, garch
    # Robust weights discount recessions, which would leave the constants too hopeful.
    most = np.sqrt(2 * settings.MOST_SQUARE * garch.long_run)
    bias = divide_or_zero(errors.clip(-most, most).sum(axis=0), seen.sum(axis=0))
    return replace(var, drift=var.drift + bias), garch


def _assemble(own: Array, shared: Array, indexes: Array, filters: Array) -> FactorAugmentedVAR:
    """Lay coefficients out as a VAR, without the longest own lags if they went unused."""
    return FactorAugmentedVAR(
        drift=shared[-1:],
        own=own[: np.max(np.flatnonzero(own.any(axis=1)) + 1, initial=0)],
        index_weights=indexes,
        filters=filters,
        effects=shared[:-1].reshape(len(filters), *indexes.T.shape),
    )


def _stable(var: FactorAugmentedVAR, path: Array) -> FactorAugmentedVAR:
    return var.damped(settings.LARGEST_ROOT / max(var.largest_root(path), settings.LARGEST_ROOT))
