"""The results' impulse responses and variance decomposition."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.forecasting.base import ForecastOptions
from gtfactor.forecasting.effort import check_forecast_effort
from gtfactor.forecasting.factor_var import FactorVarForecaster
from gtfactor.pipeline.requirements import check_forecast_size

if TYPE_CHECKING:
    from gtfactor.results.fit_results import GTFactorResults


def impulse_responses(
    self: "GTFactorResults",
    steps: int = 10,
    *,
    order: int | str = 1,
    orthogonalized: bool = False,
    cumulative: bool = False,
) -> Any:
    """Return the response of every series to a shock to each factor.

    Parameters
    ----------
    steps : int, default 10
        The last step; step 0 is the impact.
    order : int or {"aic", "bic", "hqic"}, default 1
        The lags of the factors' VAR.
    orthogonalized : bool, default False
        Use uncorrelated shocks of one standard deviation (Cholesky, in the factors' order)
        in place of unit shocks. They have no structural meaning.
    cumulative : bool, default False
        Add the responses up over the steps.

    Returns
    -------
    DataFrame or ndarray
        In the transformed series' units, with columns by shock and then series. An array is steps
        by series by shocks.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> res = GTFactorModel(datasets.load_macro(), k_factors=3).fit()
    >>> res.impulse_responses(8)["f1"].shape
    (9, 9)
    """
    effects = response_array(self, steps, order, orthogonalized, cumulative)
    if not self._labels.pandas:
        return effects
    index = pd.RangeIndex(steps + 1, name="step")
    frames = [
        self._labels.frame(effect, index, self._labels.columns)
        for effect in np.moveaxis(effects, 2, 0)
    ]
    return pd.concat(frames, axis=1, keys=self._fit.factor_names)


def response_array(
    self: "GTFactorResults", steps: int, order: int | str, orthogonalized: bool, cumulative: bool
) -> Array:
    """Return the figures of `impulse_responses`, steps by series by shocks."""
    check_forecast_size(max(_checks.integer("steps", steps, 0), 1), self._estimate.loadings.size)
    if not self.k_factors:
        raise ValueError("The model has no factors to shock. Fit it with k_factors of 1 or more.")
    forecaster = _var(self, order, 0, steps)
    shocks = np.eye(self.k_factors)
    if _checks.flag("orthogonalized", orthogonalized):
        # The QR route to the Cholesky factor also copes with a singular covariance.
        shocks = np.linalg.qr(forecaster.innovations)[1]
        shocks *= np.where(np.diag(shocks) < 0, -1, 1)[:, None]
    responses = forecaster.dynamics.system.responses(shocks, steps + 1).swapaxes(1, 2)
    if _checks.flag("cumulative", cumulative):
        responses = responses.cumsum(axis=0)
    return self._estimate.scale[:, None] * self._estimate.loadings @ responses


def variance_decomposition(
    self: "GTFactorResults", steps: int = 10, *, order: int | str = 1, ar_lags: int = 0
) -> Any:
    """Return the share of each series' forecast-error variance that is due to the factors.

    Parameters
    ----------
    steps : int, default 10
        The last step.
    order, ar_lags
        As in `forecast`, for method "var".

    Returns
    -------
    DataFrame or ndarray
        Steps by series: the factors' part over the sum of it and the idiosyncratic part.
        Their covariance is left out, which keeps the share between 0 and 1.

    Examples
    --------
    >>> from gtfactor import GTFactorModel, datasets
    >>> res = GTFactorModel(datasets.load_macro(), k_factors=3).fit()
    >>> bool(res.variance_decomposition(4).stack().between(0, 1).all())
    True
    """
    check_forecast_size(steps, self.k_endog)
    shares = _var(self, order, ar_lags, steps).variance_shares(steps)
    index = pd.RangeIndex(1, steps + 1, name="step")
    return self._labels.frame(shares, index, self._labels.columns)


def _var(
    self: "GTFactorResults", order: int | str, ar_lags: int, steps: int
) -> FactorVarForecaster:
    fitted, options = self._fit.fitted, ForecastOptions(order=order, ar_lags=ar_lags)
    check_forecast_effort(fitted.training, options, steps, self.k_endog, errors=True)
    forecaster = fitted.forecaster(options)
    assert isinstance(forecaster, FactorVarForecaster)
    return forecaster
