"""Each series' error correction: towards an anchor, towards a local level, or none."""

from dataclasses import replace

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.bvar import settings
from gtfactor.forecasting.bvar.priors import IndexPrior, Pulls
from gtfactor.forecasting.bvar.regression import Regressions
from gtfactor.forecasting.bvar.training import TrainingSample
from gtfactor.linalg.blocks import spans
from gtfactor.linalg.scaling import divide_or_zero


def anchor_pulls(sample: TrainingSample) -> Pulls:
    """Return the pulls of the series that have an anchor; the others get none."""
    (nobs, width), year = sample.values.shape, sample.priors.year
    distances, is_anchored = np.zeros((nobs, width)), np.isin(np.arange(width), sample.anchored)
    if is_anchored.any():
        distances[:, is_anchored] = sample.distances(sample.anchored, 1.0)
    mean, std = (x / year * is_anchored for x in (settings.REVERSION, settings.REVERSION_STD))
    return Pulls(distances, mean, std, np.ones(width))


def with_local_levels(regressions: Regressions, sample: TrainingSample) -> Regressions:
    """Give a local level to each series for which one raises the marginal likelihood.

    The half-lives are compared in regressions on the own lags alone, under their first prior.
    """
    if not (priors := sample.priors).local_levels:
        return regressions
    (nobs, width), best = regressions.target.shape, regressions.pulls
    own = priors.own_priors()[:1]
    constant = [IndexPrior("mean", 0, 0, 0.0, np.array([settings.CONSTANT_STD]))]

    def fit(pulls: Pulls) -> tuple[Array, Array]:
        trial = replace(regressions, shared=np.ones((nobs, 1)), pulls=pulls)
        parts = [trial.posteriors(block, constant, own) for block in spans(width, 4 * nobs)]
        evidence, means = (np.concatenate(part, axis=1)[0] for part in zip(*parts, strict=True))
        return evidence, means[:, -2]

    most = fit(best)[0] + settings.LOCAL_LEVEL_LOG_PENALTY
    for rate in priors.local_levels:
        # The coefficient is the share of the local level in the prediction.
        unit = np.where(sample.series.is_cumulated, 1.0, -(1 - rate) / rate)
        distances, std = sample.distances(np.arange(width), rate), settings.LOCAL_LEVEL_STD * unit
        pulls = Pulls(distances, np.zeros(width), std, np.full(width, rate))
        evidence, share = fit(pulls)
        is_better = (evidence > most) & (share > 0)
        most = np.where(is_better, evidence, most)
        best = Pulls(*(np.where(is_better, *pair) for pair in zip(pulls, best, strict=True)))
    return replace(regressions, pulls=best)


def stable_reversion(reversion: Array, own: Array, pulls: Pulls) -> Array:
    """Return kappa within the range in which no series explodes, given its `own` lags."""
    # An undifferenced series' own lags and local level have weights that add up to one at most.
    # Least squares leaves them short of that, by a bias that would draw a forecast to the mean.
    is_level, forgetting = pulls.std < 0, 1 - pulls.retention
    bias = divide_or_zero(settings.UNIT_ROOT_BIAS * is_level, len(pulls.distances) * forgetting)
    room = np.maximum(1 - own.sum(axis=0), 0.0) * forgetting / pulls.retention
    return (reversion * (1 + bias)).clip(-room * is_level, 1.0 * (pulls.std > 0))
