"""What a panel and a request must meet before any work starts."""

import numpy as np

from gtfactor import _checks, limits
from gtfactor._typing import Array
from gtfactor.estimation import imputation
from gtfactor.estimation.specification import Specification
from gtfactor.exceptions import (
    MissingDataError,
)
from gtfactor.panel.checked import Panel
from gtfactor.panel.gaps import observation_counts


def check_forecast_size(steps: int, width: int) -> None:
    """Refuse a number of steps that is not a count, or is beyond the limits."""
    limits.STEPS.check(_checks.integer("steps", steps))
    limits.OUTPUT_CELLS.check(int(steps) * width)


def check_fittable(panel: Panel, spec: Specification) -> None:
    """Refuse a panel that is too short or too empty for a specification."""
    nobs, width = panel.values.shape
    regressors = 0 if panel.exog is None else panel.exog.shape[1]
    if nobs < spec.least_nobs + regressors:
        raise ValueError(
            f"Too few rows: {nobs} dates, where cov_lags={spec.cov_lags}"
            f"{f' and {regressors} regressors' if regressors else ''} need at least "
            f"{spec.least_nobs + regressors}. Use a longer sample, and check that dates run down "
            "and series across."
        )
    for name in ("k_factors", "k_spikes"):
        if isinstance(count := getattr(spec, name), int) and count > width:
            raise ValueError(f"{name}={count} is more than the {width} series. Use fewer.")
    sparse = np.flatnonzero(~usable_series(panel))
    if sparse.size:
        raise MissingDataError(
            f"These series have fewer than {imputation.LEAST_OBSERVATIONS + regressors} values, "
            f"too few to fill: {_checks.name_some(panel.labels.columns[sparse])}. Drop them."
        )


def usable_series(panel: Panel) -> Array:
    """Return which series have enough values to be filled."""
    regressors = 0 if panel.exog is None else panel.exog.shape[1]
    return observation_counts(panel) >= imputation.LEAST_OBSERVATIONS + regressors
