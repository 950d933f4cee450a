"""The past errors that a bootstrap simulation draws from."""

import numpy as np

from gtfactor._typing import Array
from gtfactor.dates.seasons import dates_per_year
from gtfactor.forecasting.bootstrap import BlockBootstrap
from gtfactor.forecasting.iterated import IteratedForecaster
from gtfactor.forecasting.moving_average import MovingAverage
from gtfactor.linalg.scaling import divide_or_zero
from gtfactor.pipeline.trained_model import TrainedModel

# A run should hold a whole recession, and the sample many runs.
_YEARS_IN_A_RUN, _LEAST_RUNS = 2, 8


def bootstrapped(
    future: MovingAverage, trained: TrainedModel, forecaster: IteratedForecaster, columns: Array
) -> BlockBootstrap:
    """Return the errors of some series with their shocks drawn from the training sample.

    Extreme dates, such as the spring of 2020, are left out. So is the year after each, whose
    errors are the rebound. A year is twelve dates unless the calendar has fewer.
    """
    training, needed = forecaster.training, np.union1d(columns, forecaster.var.index_members)
    year = max(round(min(dates_per_year(trained.panel.labels.index) or 12, 12)), 1)
    is_extreme = trained.extremes.sizes(trained.filled) > trained.extremes.threshold
    kept = np.convolve(is_extreme, np.ones(year + 1))[: training.nobs] == 0
    if kept.sum() < 2 * _LEAST_RUNS:
        raise ValueError(
            f"random_errors='bootstrap' needs {2 * _LEAST_RUNS} dates to draw from, apart from "
            f"extreme dates and the year after each, and there are {kept.sum()}. Use a longer "
            "sample, or normal errors."
        )
    # The VAR of "var" and "ar" has the factors after the panel's series.
    actual = np.hstack([training.data.columns(), training.factors])[:, needed]
    missing = np.pad(np.isnan(trained.panel.values), ((0, 0), (0, training.factors.shape[1])))
    errors = (actual - forecaster.one_step(training, needed, False).mean)[kept]
    return BlockBootstrap(
        **vars(future),
        residuals=divide_or_zero(errors - errors.mean(axis=0), forecaster.scale[needed]),
        missing=missing[np.ix_(kept, needed)],
        length=min(_YEARS_IN_A_RUN * year, len(errors) // _LEAST_RUNS),
    )
