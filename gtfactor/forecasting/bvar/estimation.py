"""Estimate the Bayesian VAR: the scale, the indexes, each series' regression, then the GARCH."""

from dataclasses import dataclass, replace

import numpy as np

from gtfactor._progress import progress
from gtfactor._typing import Array
from gtfactor.forecasting.bvar import settings
from gtfactor.forecasting.bvar.filter import FIRST_JUDGED, robust_filter
from gtfactor.forecasting.bvar.garch import Garch, extreme_threshold, fit_garch, uncorrelated_garch
from gtfactor.forecasting.bvar.indexes import (
    component_weights,
    index_values,
    leaves_white_noise,
    shared_regressors,
    whitened_weights,
)
from gtfactor.forecasting.bvar.model import (
    BayesianVAR,
    first_differences,
    is_twice_differenced,
    modelled_values,
)
from gtfactor.forecasting.bvar.priors import IndexPrior, MinnesotaPriors
from gtfactor.forecasting.bvar.regression import Regressions, Tuning, common_ridge
from gtfactor.forecasting.bvar.weights import regression_weights
from gtfactor.forecasting.favar import FactorAugmentedVAR, Lags
from gtfactor.linalg.blocks import by_columns, clipped_for_tuning
from gtfactor.linalg.differencing import Differencing
from gtfactor.linalg.scaling import column_dot, divide_or_zero, winsorised_moments

_STAGES = 4


@dataclass(frozen=True, kw_only=True)
class _Sample:
    """A standardised training sample of n dates.

    `values`, `clipped` and `seen` are (n, p). `lags` are what the regressions read, after as many
    zeros as the longest lag. `date_weights`, (n,), are below one on extreme dates.
    """

    values: Array
    clipped: Array
    seen: Array
    lags: Lags
    date_weights: Array

    def errors(self, var: FactorAugmentedVAR) -> Array:
        """Return a VAR's one-step errors, (n, p), with its constants alone as intercepts."""
        predicted = var.one_step(self.lags, np.ones((len(self.values), 1)))
        return np.subtract(self.values, predicted, out=predicted)


def fit_bvar(
    values: Array,
    seen: Array,
    levels: Array,
    differencing: Differencing,
    factor_weights: Array,
    season: int,
) -> BayesianVAR:
    """Estimate the Bayesian VAR.

    A pilot autoregression finds the extreme dates and the volatility, which weight each series'
    regression. Those regressions are averaged over Minnesota priors, and their errors get a
    CCC-GARCH model. Where the indexes leave white noise, one ridge regression serves all series.

    Parameters
    ----------
    values : ndarray, (n, p)
        The transformed panel. Its gaps hold guesses, which serve as lags.
    seen : ndarray, (n, p)
        Which values were observed.
    levels : ndarray, (n + lost, p)
        The data before its transforms, with guesses in its gaps.
    differencing : Differencing
        Those transforms. A series is modelled just as `values` has it if its code is 1.
    factor_weights : ndarray, (p, r)
        The map from the transformed panel to the model's factors.
    season : int
        The number of dates after which the calendar repeats.
    """
    priors, codes = MinnesotaPriors(len(values), season), differencing.codes
    differencing = _without_twice_integrated(levels, differencing)
    values = modelled_values(values, levels, differencing)
    with progress('Tuning "auto"', _STAGES) as stage_done:
        center, scale = winsorised_moments(values)
        anchored, anchors = _trendless(levels, (codes == 2) & (scale > 0)), np.zeros(len(scale))
        # An anchored series is not centred, so that it adds up to its level.
        center[anchored], anchors[anchored] = 0.0, levels[:, anchored].mean(axis=0)
        history = np.zeros((priors.depth + len(values), len(scale)))
        unit = np.subtract(values, center, out=history[priors.depth :])
        unit *= divide_or_zero(np.ones_like(scale), scale)
        seen = seen & (scale > 0) & (np.arange(len(unit)) >= FIRST_JUDGED)[:, None]
        clipped = clipped_for_tuning(unit, settings.MOST_IN_AN_INDEX)
        components = component_weights(clipped)
        is_white = leaves_white_noise(clipped, seen, components, season)
        # Beside own lags the model's factors add nothing to the components.
        factors = factor_weights[:, : settings.MOST_FACTORS * is_white] * scale[:, None]
        index_weights = np.hstack([components, whitened_weights(clipped, factors)])
        stage_done()

        indexes = np.pad(index_values(clipped, index_weights), ((priors.depth, 0), (0, 0)))
        sample = _Sample(
            values=unit,
            clipped=clipped,
            seen=seen,
            lags=Lags(history, indexes),
            date_weights=np.ones(len(unit)),
        )
        sample, errors, threshold = _run_pilot(sample, index_weights, priors, is_white)
        stage_done()

        if is_white:
            count = components.shape[1]
            index_priors = priors.index_priors(count, index_weights.shape[1] - count, len(scale))
            var, tuning = _fit_alike(sample, index_weights, index_priors, priors)
            errors = sample.errors(var)
        else:
            distances = np.zeros_like(unit)
            if anchored.size:
                before = levels[-len(unit) - 1 : -1, anchored]
                distances[:, anchored] = (before - anchors[anchored]) / scale[anchored]
            var, tuning = _fit_each(sample, errors, distances, components, priors)
            errors = (sample.errors(var) + var.reversion * distances) * seen
        stage_done()

        var, garch = _fit_errors(var, errors, sample, threshold, priors.year, is_white)
    return BayesianVAR(
        differencing=differencing,
        center=center,
        scale=scale,
        anchors=anchors,
        var=var,
        garch=garch,
        constant_variance=0.0 if np.any(var.gain) else 2 / len(unit),
        tuning=tuning,
    )


def _without_twice_integrated(levels: Array, differencing: Differencing) -> Differencing:
    """Give code 1, "as it is", to the series that do need their second difference."""
    twice, codes = np.flatnonzero(is_twice_differenced(differencing)), differencing.codes.copy()
    changes = first_differences(levels[:, twice], differencing.select(twice))[1:]
    # Half the variance of a difference, over that of the series, is one less its autocorrelation.
    most = 2 * (1 - settings.MOST_PERSISTENCE) * changes.var(axis=0)
    codes[twice[np.diff(changes, axis=0).var(axis=0) < most]] = 1
    return Differencing(codes)


def _trendless(levels: Array, candidates: Array) -> Array:
    """Return the positions of those candidates that a straight line explains little of."""
    columns, time = np.flatnonzero(candidates), np.arange(len(levels)) - (len(levels) - 1) / 2
    series = levels[:, columns] - levels[:, columns].mean(axis=0)
    series /= np.abs(series).max(axis=0)
    shares = (time @ series) ** 2 / (time @ time) / column_dot(series, series)
    return columns[shares < settings.TREND_SHARE]


def _run_pilot(
    sample: _Sample, index_weights: Array, priors: MinnesotaPriors, is_white: bool
) -> tuple[_Sample, Array, float]:
    """Fit a ridge autoregression to each series, or none if `is_white`, to find the extreme dates.

    Returns the sample with those dates shrunk in its lags, the errors with NaN where unseen, and
    the size beyond which a date is extreme.
    """
    (nobs, width), lags = sample.values.shape, priors.own_lags
    lags = lags[lags <= max(priors.year, priors.season) + 1]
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
    errors = sample.errors(pilot)
    errors[~sample.seen] = np.nan
    threshold, is_calm = extreme_threshold(errors)
    if not is_calm:
        garch = replace(uncorrelated_garch(errors), threshold=threshold)
        filtered = robust_filter(pilot, garch, sample.values, np.zeros((nobs + 1, 0)))
        before = ((priors.depth - pilot.depth, 0), (0, 0))
        shrunk = Lags(*(np.pad(part, before) for part in filtered.lags))
        sample = replace(sample, lags=shrunk, date_weights=filtered.weights)
        errors = np.where(sample.seen, filtered.errors, np.nan)
    return sample, errors, threshold


def _fit_each(
    sample: _Sample, errors: Array, distances: Array, components: Array, priors: MinnesotaPriors
) -> tuple[FactorAugmentedVAR, Tuning]:
    """Regress each series on its lags, its level's `distances` from its anchor, and the indexes.

    The pilot's `errors` set the weights.
    """
    (nobs, width), lags = sample.values.shape, priors.own_lags
    weights, sigma = regression_weights(errors, sample.date_weights, priors.year)
    anchor_prior = settings.REVERSION / priors.year, settings.REVERSION_STD / priors.year
    coefficients, tuning = Regressions(
        target=sample.values,
        weights=weights,
        history=sample.lags.series,
        lags=lags,
        levels=-distances,
        shared=shared_regressors(sample.lags.indexes, priors.filters, nobs),
        sigma=sigma,
    ).average(
        priors.index_priors(components.shape[1], 0, width),
        [prior.with_regressor(*anchor_prior) for prior in priors.own_priors()],
    )
    own = np.zeros((lags[-1], width))
    own[lags - 1] = coefficients[: len(lags)]
    var = _assemble(own, coefficients[len(lags) + 1 :], components, priors.filters)
    memory = 0.5 ** (1 / (settings.CORRECTION_YEARS * priors.year))
    reversion = coefficients[len(lags)].clip(0, 1) * distances.any(axis=0)
    # Correcting an anchored series' constant would undo its anchor.
    gain = settings.CORRECTION_SHARE * (1 - memory) * (reversion == 0)
    var = replace(var, reversion=reversion, gain=gain, memory=memory)
    return _stable(var, sample.clipped), tuning


def _fit_alike(
    sample: _Sample, index_weights: Array, index_priors: list[IndexPrior], priors: MinnesotaPriors
) -> tuple[FactorAugmentedVAR, Tuning]:
    """Regress all series on the indexes alone, with the same weights and priors.

    The errors in such coefficients lie in the space of the loadings, where the same date's other
    series reveal them. Own lags and weights by series would each add noise to a filled value.
    """
    nobs, width = sample.values.shape
    shared = shared_regressors(sample.lags.indexes, priors.filters, nobs)
    weights = sample.date_weights * sample.seen.any(axis=1)
    coefficients, tuning = common_ridge(sample.clipped, weights, shared, index_priors)
    var = _assemble(np.zeros((0, width)), coefficients, index_weights, priors.filters)
    return _stable(var, sample.clipped), tuning


def _fit_errors(
    var: FactorAugmentedVAR,
    errors: Array,
    sample: _Sample,
    threshold: float,
    year: int,
    is_white: bool,
) -> tuple[FactorAugmentedVAR, Garch]:
    """Return the VAR with constants that centre its `errors`, and the GARCH of those."""
    window = np.ones(max(round(settings.DISASTER_YEARS * year), 1))
    is_usual = np.convolve(sample.date_weights < settings.DISASTER_WEIGHT, window) == 0
    is_usual[:FIRST_JUDGED] = False
    errors *= (sample.date_weights * is_usual[: len(errors)])[:, None]
    seen = sample.seen & is_usual[: len(errors), None]
    garch = fit_garch(errors, seen, threshold, year, is_white)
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
