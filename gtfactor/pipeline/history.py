"""One series' history as a sum of parts."""

import numpy as np

from gtfactor._typing import Array
from gtfactor.pipeline.applied_model import AppliedModel

OTHER_PARTS = ("mean", "regressors", "spikes", "rest")


def parts_of(applied: AppliedModel, column: int) -> dict[str, Array]:
    """Return parts that add up to a transformed series, with its gaps filled."""
    fitted, sample, spikes = applied.fitted, applied.sample, applied.spikes
    mean, scale = fitted.estimate.mean[column], fitted.estimate.scale[column]
    of_factors = sample.factors * (scale * sample.loadings[column])
    of_spikes = spikes.factors @ (scale * spikes.loadings[column])
    parts = {"mean": np.full(sample.nobs, mean)}
    exog, params = applied.source.panel.exog, fitted.preparation.exog_params
    if exog is not None and params is not None:
        parts["regressors"] = exog @ params[:, column]
    parts |= dict(zip(applied.factor_names, of_factors.T, strict=True))
    rest = sample.data.values[:, column] - mean - of_factors.sum(axis=1) - of_spikes
    return {**parts, "spikes": of_spikes, "rest": rest}
