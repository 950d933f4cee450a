"""statsmodels' VAR of some named components, for its tables, tests and plots."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning
from statsmodels.tsa.base.tsa_model import TimeSeriesModel
from statsmodels.tsa.vector_ar.var_model import VAR

# statsmodels solves for the constant and the slopes in the data's units, and beyond this loses one.
_WIDEST_UNITS = 1e10


class _OneSeriesVAR(VAR):
    """`VAR` refuses one series, though its estimator and its results take it."""

    def __init__(self, endog: pd.DataFrame) -> None:
        TimeSeriesModel.__init__(self, endog)
        self.endog = endog.to_numpy()
        self.data.ynames = list(endog.columns)
        self.neqs, self.n_totobs = 1, len(endog)

    @property
    def endog_names(self) -> list[str]:
        return list(self.data.orig_endog.columns)


def fit_named_var(paths: pd.DataFrame, order: int) -> Any:
    """Fit a constant and `order` lags, and return statsmodels' results."""
    sizes = np.r_[paths.std(), 1.0]
    if sizes.max() > _WIDEST_UNITS * sizes.min():
        raise ValueError(
            f"The factors' standard deviations, {sizes[:-1].min():.1g} to {sizes[:-1].max():.1g}, "
            "are too extreme for statsmodels' VAR. Change the units, or use standardize=True."
        )
    with warnings.catch_warnings():
        # It warns of dates that have no frequency, which a VAR does not need.
        warnings.simplefilter("ignore", ValueWarning)
        model = (VAR if paths.shape[1] > 1 else _OneSeriesVAR)(paths)
    return model.fit(order)
